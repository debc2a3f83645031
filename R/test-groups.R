#' Do the groups differ?
#'
#' A permutation test of whether groups of subjects differ in a summary function, in intensity, in
#' fitted parameters or in clusters. The subject is the unit: its images are pooled first, as in
#' [pool_summary()], and whole subjects are moved between the groups.
#'
#' At each distance, the contrast between two groups is Welch's t on the scale of a normal score,
#' so that groups of unequal size and precision are treated fairly (after Hahn 2012). With more
#' groups it is the root mean square over all pairs. The test statistic is the area by which the
#' contrast exceeds its mean over the permutations. L is compared through K, whose estimate does
#' not drift with the number of points. Several statistics give one p-value together.
#'
#' If the test rejects, the groups are said to differ at the distances where the contrast is above
#' `1 - alpha` of the permutations. These locate the difference; they are not tests of their own.
#'
#' A group with one subject is left out with a warning. If there are too few subjects for any
#' p-value to reach `alpha`, the result says so, and `$smallest_p` is the least possible.
#'
#' G and F depend on the intensity, so groups that differ in intensity
#' differ in these too; K, L and the pair correlation describe the arrangement alone. Even so, with
#' one group at half the intensity of the other, the test of the pair correlation rejects up to 9%
#' of the time at a nominal 5%, and that of L about 6%.
#'
#' @section Paired and blocked designs:
#' A subject that has images in several groups, such as tumour and normal tissue of one patient, is
#' compared with itself: labels are permuted within the subject. So different subjects need
#' different labels. With `block`, such as the litter or the staining batch, subjects are permuted
#' within their blocks. In both cases each block's level is taken out before the contrast is formed;
#' for one number a subject and pairs, that is the paired t. Subjects with no partner in another
#' group are left out with a warning. Six pairs are the fewest that can give p below 0.05.
#'
#' @section Pairs of groups and effect sizes:
#' `$contrasts` has a row for each statistic and pair of groups. Its `p_value` permutes those two
#' groups alone, and `p_adjusted` holds the chance of any false finding in the table to `alpha`
#' (Holm's method). `difference` is the `second` group less the `first`, with a t interval in which
#' subjects count equally, and `g` is that in standard deviations between subjects (Hedges' g), with
#' an approximate interval. The intervals are not adjusted. A curve is first averaged over its
#' distances, so opposite differences cancel there; `$differences` has each distance.
#'
#' @section Cell types:
#' With `from = "all"`, or several types in `from` and `to`, each pair of types is compared on the
#' subjects that have both. A pair with too few of those has `NA` and a `note` in `$tests`, which
#' `as.data.frame()` gives. `p_adjusted` holds the chance of any false finding among the pairs to
#' `alpha`, by the step-down method of Westfall and Young (1993) on the largest test statistic;
#' unlike Holm's, it can find one pair among many with few subjects. `$p_value` is the least of
#' them. For tests between each two of several groups, ask for one pair of types.
#'
#' `compare_groups(study, "intensity", from = )` compares the abundance of those types, or of
#' `"all"`, with the same adjustment in `$tests`. An image that lacks a type has none of it.
#'
#' @param x A study (see [as_study()]), its [fits] by image or subject, or its [cluster_shapes()]
#'   or their [summary][summary.cytopoint_shapes].
#' @inheritParams pool_summary
#' @param nperm The number of random permutations. If there are no more than this or 1,000 in all,
#'   every one is taken, and the p-value is exact.
#' @param alpha The level of the test.
#' @param block The name of the study's column of blocks, or a vector of them named by subject.
#' @return An object with `$p_value`, which prints and [plots][plot.cytopoint_pooled]. `$tests`
#'   has the p-value of each statistic by itself and with Holm's adjustment, and `$pooled` the
#'   [pool_summary()] of the groups. For curves, `as.data.frame()` gives the `contrast` at each
#'   distance, its `critical` value and whether the groups `differ` there; otherwise `$tests`.
#' @references Hahn, U. (2012) A studentized permutation test for the comparison of spatial point
#'   patterns. *Journal of the American Statistical Association* 107, 754-764.
#' @examples
#' study <- as_study(spatstat.data::pyramidal)
#' comparison <- compare_groups(study, "L", nperm = 999)
#' comparison
#' plot(comparison)
#'
#' compare_groups(study, "intensity", nperm = 999)
#' @export
compare_groups <- function(
  x, statistic = "L", nperm = 9999, r = NULL, ..., correction = NULL, bandwidth = NULL,
  radius = NULL, direction = NULL, weights = "points", alpha = 0.05, block = NULL, from = NULL,
  to = NULL, intensity = NULL, sigma = NULL, normpower = NULL
) {
  check_no_dots(...)
  check_given(x)
  plan <- curve_plan(
    environment(), statistic = if (!missing(statistic)) statistic, level = 1 - check_share(alpha),
    alpha = alpha, nboot = 1999, nperm = check_count(nperm)
  )
  if (floor(alpha * (nperm + 1) + 1e-9) < 1) {
    fail("{nperm} permutation{?s} {?is/are} too few for a test at level {alpha}.")
  }
  blocks <- check_blocks(block, x)
  if (asks_for_type_curves(plan)) {
    return(compare_types(x, plan, blocks))
  }
  measured <- measure_images(x, plan, function(parts) comparable_parts(parts, blocks))
  warn_left_out(measured$left_out)
  compare <- if (names_types(plan)) compare_type_intensities else compare_measured
  compare(measured, plan, blocks)
}

compare_measured <- function(measured, plan, blocks) {
  alpha <- plan$alpha
  designs <- group_designs(study_subjects(measured$images)$table, blocks)
  several <- length(designs$pairs) > 1
  plan$designs <- c(list(designs$all), if (several) Filter(length, designs$pairs))
  result <- pool_measured(measured, plan)
  names <- names(measured$statistics)
  curves <- envelope_curves(result$comparison$overall, names, pointwise = TRUE)
  p_value <- result$comparison$overall$p_value
  exact <- result$comparison$enumerated > 0
  p_values <- result$comparison$p_values
  rejected <- p_value <= alpha & p_values[match(curves$statistic, names)] <= alpha
  fields <- list(
    p_value = p_value,
    tests = data.frame(
      statistic = names, p_value = p_values, p_adjusted = stats::p.adjust(p_values)
    ),
    curves = data.frame(
      curves[c("statistic", "r")],
      contrast = curves$observed,
      critical = curves$pointwise_upper,
      differ = curves$outside & rejected
    ),
    pooled = result$pooled,
    nperm = if (exact) result$comparison$enumerated else plan$nperm,
    exact = exact,
    alpha = alpha,
    left_out = measured$left_out,
    smallest_p = smallest_p(designs$all),
    design = designs$kind
  )
  fields$areas <- if (isTRUE(plan$keep_areas)) result$comparison$areas
  pair_p_values <- if (several) result$comparison$pair_p_values else list(p_values)
  pairs <- pairwise_contrasts(result$pooled, designs, pair_p_values, plan$level)
  new_result(c(fields, pairs), "cytopoint_comparison")
}

# One clause for each function that differs somewhere.
differences <- function(comparison) {
  found <- Filter(function(curves) any(curves$differ), by_statistic(comparison$curves))
  vapply(
    found,
    function(curves) {
      paste(
        statistic_title(curves$statistic[1]),
        show_stretches(curves$r, curves$differ, comparison$pooled$unit)
      )
    },
    ""
  )
}

too_few_subjects <- function(comparison) {
  if (comparison$smallest_p > comparison$alpha * (1 + 1e-9)) {
    paste0(
      "With so few subjects the test cannot reach a p-value below ",
      show_number(comparison$smallest_p, 2),
      "."
    )
  }
}

#' @export
print.cytopoint_comparison <- function(x, ...) {
  say(
    "Permutation test of ",
    pooled_titles(x$pooled),
    " between ",
    group_sizes(x$pooled),
    switch(x$design, paired = ", paired within subjects", blocked = ", within blocks"),
    if (x$exact) ", with all " else ", with ",
    counted(x$nperm, "permutation"),
    "."
  )
  say_curve_kind(x$pooled)
  verdict <- if (x$p_value <= x$alpha) "the groups differ" else "no evidence that the groups differ"
  say(show_p(x$p_value), ": ", verdict, " at level ", x$alpha, ". ", too_few_subjects(x))
  if (x$pooled$scalar) {
    print_scalars(x$pooled)
  } else if (any(x$curves$differ)) {
    say("They differ in ", paste(differences(x), collapse = "; in "), ".")
  }
  if (nrow(x$tests) > 1) {
    print_table(x$tests)
  }
  say_contrasts(x)
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_comparison <- function(x, ...) {
  if (x$pooled$scalar) x$tests else x$curves
}

#' @rdname plot.cytopoint_pooled
#' @export
plot.cytopoint_comparison <- function(x, subjects = FALSE, ...) {
  check_flag(subjects)
  names <- x$tests$statistic
  if (x$pooled$scalar) {
    with_panels(names, function(name) {
      p_value <- x$tests$p_adjusted[names == name]
      title <- paste0(if (length(names) > 1) "adjusted ", show_p(p_value))
      arguments <- utils::modifyList(list(main = title, font.main = 1), list(...))
      rlang::exec(draw_pooled, x$pooled, name, FALSE, !!!arguments)
    })
    return(invisible(x))
  }
  previous <- graphics::par(mfrow = c(length(names), 2), mar = c(4.5, 5, 2.5, 1))
  on.exit(graphics::par(previous))
  for (name in names) {
    draw_pooled(x$pooled, name, subjects, ...)
    draw_group_contrast(x, name)
  }
  invisible(x)
}

draw_group_contrast <- function(comparison, name) {
  curves <- comparison$curves[comparison$curves$statistic == name, ]
  p_value <- comparison$tests$p_value[comparison$tests$statistic == name]
  open_plot(list(
    xlim = range(curves$r),
    ylim = with_headroom(finite_range(0, curves$contrast, curves$critical), rows = 2),
    xlab = curve_view(name, curves$r, comparison$pooled$unit)$xlab,
    ylab = "Contrast (standard errors)",
    main = paste0(name, ": ", show_p(p_value)),
    font.main = 1
  ))
  draw_band(curves$r, 0 * curves$r, curves$critical)
  graphics::lines(curves$r, curves$contrast, lwd = 1.8, type = if (nrow(curves) > 1) "l" else "p")
  graphics::points(
    curves$r[curves$differ], curves$contrast[curves$differ], pch = 16, cex = 0.7, col = alert_colour
  )
  top_legend(
    c("Observed", "Pointwise chance", "Groups differ"), lty = c(1, NA, NA), lwd = 1.8,
    pch = c(NA, 15, 16), pt.cex = c(1, 1.8, 0.8), col = c("black", band_colour, alert_colour),
    ncol = 2
  )
}
