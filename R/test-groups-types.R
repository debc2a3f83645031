# The comparison of groups in many pairs of types, with control of the family-wise error.

compare_types <- function(all, setup) {
  # What stands in the way of every pair is said once.
  left_out <- comparable_cohort(all$cohort, setup)$left_out
  warn_left_out(left_out)
  # With one seed, pairs that have the same subjects get the same permutations.
  run <- open_run()
  found <- each_pair(all, function(row) {
    with_run_seed(run, compare_curves(comparable_pair(all, row, setup), setup, keep_areas = TRUE))
  })
  comparisons <- found$values
  tested <- lengths(comparisons) > 0
  tests <- data.frame(
    all$members,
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

  alpha <- setup$alpha
  nperm <- setup$nperm
  for (row in which(tested)) {
    curves <- comparisons[[row]]$curves
    comparisons[[row]]$curves$differ <- curves$differ & tests$p_adjusted[row] <= alpha
  }
  # A pair that cannot be compared may still have curves.
  setup["nperm"] <- list(NULL)
  pools <- lapply(seq_along(comparisons), function(row) {
    comparisons[[row]]$pooled %||%
      attempt(pool_curves(pair_curves(all, row), setup))$value$pooled
  })
  differences <- stack_pairs(all$members, comparisons, "contrasts")
  fields <- list(
    p_value = min(tests$p_adjusted, na.rm = TRUE),
    tests = tests,
    curves = stack_pairs(all$members, comparisons, "curves"),
    contrasts = differences[!names(differences) %in% c("p_value", "p_adjusted", "q_value")],
    pooled = new_type_pool(all, pools, setup),
    nperm = nperm,
    alpha = alpha,
    left_out = left_out,
    smallest_p = min(vapply(comparisons[tested], `[[`, 0, "smallest_p")),
    by_density = unique(unlist(lapply(comparisons, `[[`, "by_density"))),
    design = comparisons[tested][[1]]$design,
    adjusted = covariate_names(setup$adjust$formula)
  )
  trend <- stack_pairs(all$members, comparisons, "trend")
  if (!is.null(trend)) {
    fields$trend <- with_adjustments(trend[!names(trend) %in% c("p_adjusted", "q_value")])
  }
  new_result(fields, "cytopoint_type_comparison")
}

# pair_curves() of the subjects that can be compared.
comparable_pair <- function(all, rows, setup) {
  pair_curves(all, rows, function(cohort) {
    kept <- unique(as.character(cohort$images$group))
    lost <- setdiff(as.character(all$cohort$images$group), kept)
    if (length(kept) < 2 && length(lost) > 0) {
      fail(c(
        "No image of {.val {lost}} has enough cells of
         {.val {unique(unlist(all$members[rows, -1]))}} for a curve, so only one group is left.",
        ">" = "For how common a type is, use the statistic {.val intensity} with {.arg from}."
      ))
    }
    comparable_cohort(cohort, setup)
  })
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
  say_by_density(x)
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
