# The comparison of groups in many pairs of types, with control of the family-wise error.

compare_types <- function(x, plan) {
  types <- type_pair_curves(x, plan)
  screen <- function(row) {
    pair <- unique(unlist(types$plan$members[row, c("from", "to")]))
    function(parts) comparable_parts(check_groups_have_pair(parts, types, pair), plan)
  }
  if (is_one_pair(types)) {
    measured <- pair_curves(types, seq_along(types$plan$bases), screen(1))
    warn_left_out(measured$left_out)
    return(compare_curves(measured, plan))
  }
  # What stands in the way of every pair is said once.
  left_out <- comparable_parts(types$parts, plan)$left_out
  warn_left_out(left_out)
  # With one seed, pairs that have the same subjects get the same permutations.
  run <- open_run()
  found <- each_pair(types, function(row) {
    measured <- pair_curves(types, row, screen(row))
    with_run_seed(run, compare_curves(measured, c(plan, keep_areas = TRUE)))
  })
  comparisons <- found$values
  tested <- lengths(comparisons) > 0
  tests <- data.frame(
    types$plan$members,
    subjects = NA_real_, p_value = NA_real_, p_adjusted = NA_real_, note = found$notes
  )
  subjects <- lapply(comparisons[tested], function(own) {
    unique(own$pooled$subjects[c("subject", "group")])
  })
  tests$subjects[tested] <- vapply(subjects, nrow, 0)
  tests$p_value[tested] <- vapply(comparisons[tested], `[[`, 0, "p_value")
  sets <- vapply(subjects, function(own) paste(own$subject, own$group, collapse = "\n"), "")
  family <- Map(comparisons[tested], match(sets, sets), f = function(own, set) {
    list(statistics = own$areas, set = set)
  })
  tests$p_adjusted[tested] <- engine_call(engine_adjust_family, tests = family)
  tests <- with_adjustments(tests)

  alpha <- plan$alpha
  nperm <- plan$nperm
  for (row in which(tested)) {
    curves <- comparisons[[row]]$curves
    comparisons[[row]]$curves$differ <- curves$differ & tests$p_adjusted[row] <= alpha
  }
  # A pair that cannot be compared may still have curves.
  plan["nperm"] <- list(NULL)
  pools <- lapply(seq_along(comparisons), function(row) {
    comparisons[[row]]$pooled %||%
      attempt(pool_curves(pair_curves(types, row), plan))$value$pooled
  })
  differences <- stack_pairs(types$plan$members, comparisons, "contrasts")
  fields <- list(
    p_value = min(tests$p_adjusted, na.rm = TRUE),
    tests = tests,
    curves = stack_pairs(types$plan$members, comparisons, "curves"),
    contrasts = differences[!names(differences) %in% c("p_value", "p_adjusted", "q_value")],
    pooled = new_type_pool(types, pools),
    nperm = nperm,
    alpha = alpha,
    left_out = left_out,
    smallest_p = min(vapply(comparisons[tested], `[[`, 0, "smallest_p")),
    design = comparisons[tested][[1]]$design,
    adjusted = covariate_names(plan$adjust$formula)
  )
  trend <- stack_pairs(types$plan$members, comparisons, "trend")
  if (!is.null(trend)) {
    fields$trend <- with_adjustments(trend[!names(trend) %in% c("p_adjusted", "q_value")])
  }
  new_result(fields, "cytopoint_type_comparison")
}

# `parts` has the images with a curve for a `pair` of types.
check_groups_have_pair <- function(parts, types, pair) {
  kept <- unique(as.character(parts$images$group))
  lost <- setdiff(as.character(types$parts$images$group), kept)
  if (length(kept) < 2 && length(lost) > 0) {
    fail(c(
      "No image of {.val {lost}} has enough cells of {.val {pair}} for a curve, so only one group
       is left.",
      ">" = "To compare how common a type is, use the statistic {.val intensity} with {.arg from}."
    ))
  }
  parts
}

# For each row of `pairs`, where the groups differ.
pair_differences <- function(comparison, pairs) {
  vapply(seq_len(nrow(pairs)), function(row) {
    comparison$curves <- rows_of_pair(comparison$curves, pairs[row, ])
    paste(differences(comparison), collapse = "; ")
  }, "")
}

#' @export
print.cytopoint_type_comparison <- function(x, ...) {
  say(
    "Permutation tests of ", pooled_titles(x$pooled), " for each pair of types, between ",
    group_sizes(x$pooled), design_clause(x), "."
  )
  say_pooled_notes(x$pooled)
  say_verdict(x)
  say_pairs(x$tests, x$alpha, c("differs", "differ"), function(pairs) pair_differences(x, pairs))
  say_trend(x)
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_type_comparison <- function(x, ...) {
  x$tests
}

#' @rdname plot.cytopoint_pooled
#' @export
plot.cytopoint_type_comparison <- function(x, subjects = FALSE, ...) {
  draw_type_pool(x$pooled, x$tests, check_flag(subjects), ...)
  invisible(x)
}
