# The comparison of groups in many pairs of types, with control of the family-wise error.

compare_types <- function(x, plan, blocks) {
  types <- measure_types(x, plan)
  screen <- function(row) {
    pair <- unique(unlist(types$plan$members[row, c("from", "to")]))
    function(parts) comparable_parts(check_groups_have_pair(parts, types, pair), blocks)
  }
  if (is_one_pair(types)) {
    measured <- measure_pair(types, seq_along(types$plan$bases), screen(1))
    warn_left_out(measured$left_out)
    return(compare_measured(measured, plan, blocks))
  }
  # What stands in the way of every pair is said once.
  left_out <- comparable_parts(types$parts, blocks)$left_out
  warn_left_out(left_out)
  # With one seed, pairs that have the same subjects get the same permutations.
  run <- open_run()
  found <- each_pair(types, function(row) {
    measured <- measure_pair(types, row, screen(row))
    with_run_seed(run, compare_measured(measured, c(plan, keep_areas = TRUE), blocks))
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
  adjusted <- step_down(lapply(comparisons[tested], `[[`, "areas"), sets)
  tests$p_adjusted[tested] <- pmax(adjusted, tests$p_value[tested])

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
      attempt(pool_measured(measure_pair(types, row), plan))$value$pooled
  })
  differences <- stack_pairs(types$plan$members, comparisons, "contrasts")
  fields <- list(
    p_value = min(tests$p_adjusted, na.rm = TRUE),
    tests = tests,
    curves = stack_pairs(types$plan$members, comparisons, "curves"),
    contrasts = differences[!names(differences) %in% c("p_value", "p_adjusted")],
    pooled = new_type_pool(types, pools),
    nperm = nperm,
    alpha = alpha,
    left_out = left_out,
    smallest_p = min(vapply(comparisons[tested], `[[`, 0, "smallest_p")),
    design = comparisons[tested][[1]]$design
  )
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

# As compare_measured(), but adjusted over the types by their largest statistic. With few subjects
# Holm's method could find none.
compare_type_intensities <- function(measured, plan, blocks) {
  run <- open_run()
  result <- with_run_seed(run, compare_measured(measured, plan, blocks))
  count <- length(measured$statistics)
  if (count == 1) {
    return(result)
  }
  values <- matrix(measured$supplied$values, count)
  areas <- lapply(seq_len(count), function(index) {
    measured$statistics <- measured$statistics[index]
    measured$supplied$values <- values[index, ]
    with_run_seed(run, compare_measured(measured, c(plan, keep_areas = TRUE), blocks))$areas
  })
  result$tests$p_adjusted <- pmax(step_down(areas, rep("", count)), result$tests$p_value)
  result$p_value <- min(result$tests$p_adjusted)
  result$curves$differ <- result$tests$p_adjusted <= plan$alpha
  if (nlevels(result$pooled$groups$group) == 2) {
    result$contrasts$p_adjusted <- result$tests$p_adjusted
  }
  result
}

# Westfall and Young's step-down adjustment by the largest statistic. Each of `areas` has the
# observed value, first, and those of the permutations. Tests of one of the `sets` share their
# permutations; the chances of different sets are added, which errs on the safe side.
step_down <- function(areas, sets) {
  observed <- vapply(areas, `[`, 0, 1)
  order <- order(observed)
  largest <- list()
  sets <- as.character(match(sets, sets))
  adjusted <- vapply(order, function(index) {
    largest[[sets[index]]] <<- pmax(areas[[index]], largest[[sets[index]]] %||% -Inf)
    sum(vapply(largest, function(own) mean(own >= observed[index]), 0))
  }, 0)
  pmin(1, rev(cummax(rev(adjusted))))[order(order)]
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
    group_sizes(x$pooled),
    switch(x$design, paired = ", paired within subjects", blocked = ", within blocks"), "."
  )
  say_curve_kind(x$pooled)
  verdict <- if (x$p_value <= x$alpha) "the groups differ" else "no evidence that the groups differ"
  say(show_p(x$p_value), ": ", verdict, " at level ", x$alpha, ". ", too_few_subjects(x))
  say_pairs(x$tests, x$alpha, c("differs", "differ"), function(pairs) pair_differences(x, pairs))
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
