#' Do the groups differ?
#'
#' A permutation test of whether groups of subjects differ in a summary function, in intensity, in
#' the shares or the [colocalisation()] of their types, in fitted parameters or in clusters. The
#' subject is the unit: its images are pooled first, as in [pool_summary()], and whole subjects are
#' moved between the groups.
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
#' G, F, J, the collinearity and a Strauss model's `beta` depend on the density, so groups that
#' differ in density differ in these too. The result says so, and `adjust = ~ log(density)` asks
#' what differs beyond that, with each subject's cells over its area. K, L and the pair correlation
#' describe the arrangement alone.
#'
#' A fitted parameter keeps a small bias that depends on the number of cells, and the result says
#' when the groups differ in that number. With very few subjects, groups that differ much in their
#' spread are also told apart somewhat too often. In simulations, neither raised a level of 5% much
#' above 10%.
#'
#' @section Paired and blocked designs:
#' A subject that has images in several groups, such as tumour and normal tissue of one patient, is
#' compared with itself: labels are permuted within the subject. So different subjects need
#' different labels. With `block`, such as the litter or the staining batch, subjects are permuted
#' within their blocks. In both cases each block's level is taken out before the contrast is formed;
#' for one number a subject and pairs, that is the paired t. Subjects with no partner in another
#' group are left out with a warning. Six pairs are the fewest that can give p below 0.05.
#'
#' @section Covariates and ordered groups:
#' With `adjust = ~ age + sex`, the groups are compared at equal values of those columns of the
#' study, in a linear model. What the covariates leave unexplained is permuted (Freedman and Lane
#' 1983), within any blocks. The contrasts are adjusted too, while `$pooled` stays as observed.
#' Without blocks, their intervals let the groups differ in variance, as Welch's does: they have the
#' sandwich error (HC2) and Satterthwaite's degrees of freedom, not those of [stats::lm()]. A
#' subject that lacks a covariate is left out with a warning.
#'
#' If `group` is an ordered factor of three or more levels, as from
#' `study$group <- ordered(study$group, c("early", "middle", "late"))`, `$trend` also tests the
#' `slope` from one level to the next, between the `first` and the `last` that take part. To test
#' against a number, use [outcome_test()].
#'
#' @section Pairs of groups and effect sizes:
#' `$contrasts` has a row for each statistic and pair of groups. Its `p_value` permutes those two
#' groups alone, and `p_adjusted` holds the chance of any false finding in the table to `alpha`
#' (Holm's method). `difference` is the `second` group less the `first`, with a t interval in which
#' subjects count equally unless one is very small (see [pool_summary()]). `g` is that in standard
#' deviations between subjects (Hedges' g), with an approximate interval. The intervals are not
#' adjusted. A curve is first averaged over its distances, so opposite differences cancel there;
#' `$differences` has each distance.
#'
#' @section Cell types:
#' To ask which types lie together differently, compare the study's [colocalisation()]. To compare
#' their abundance, use `"share"`, or `"intensity"` with `from`. With `from` and `to`, curves are
#' compared for each pair of types. Those include the tissue's own structure, so groups that differ
#' in holes differ in every pair; `relative = TRUE` leaves that out.
#'
#' Each type or pair rests on the subjects that have it, and its `note` in `$tests` says who is
#' missing. `p_adjusted` holds the chance of any false finding to `alpha`, by the step-down method
#' of Westfall and Young (1993). It ranks the tests by their own p-values, so rare types do not hide
#' the others, and unlike Holm's method it can find one pair among many with few subjects.
#' Where tests rest on different subjects their chances are added, which errs on the safe side.
#' `$p_value` is the least of them. `q_value` is the false discovery rate (Benjamini and Hochberg
#' 1995): of the rows up to a `q_value` of 0.05, at most 5% are expected to be false.
#'
#' @section Could one group be the other, thinned:
#' With `thinning`, the denser of two groups is first thinned by [thin_fibres()] to the mean density
#' of the other's subjects, and the curves are then compared as usual. A small p-value says that
#' this kind of loss does not explain the sparser group. The curves are those of the ends;
#' `from = "base", to = "base"` takes the bases, which show best which trees were lost. For the ends
#' the test of a loss of trees is conservative, and L is blind to a random loss of ends; compare
#' their `"intensity"`, without `thinning`, for that. The thinning is drawn once, so p varies
#' with the seed. `$thinning` has the share that was kept.
#'
#' @param x A study (see [as_study()]); its [colocalisation()], [cell_neighbourhoods()] or
#'   [niches][find_niches]; its [fits] by image or subject; or its [cluster_shapes()] or their
#'   [summary][summary.cytopoint_shapes]. Or the result of [estimate_number()].
#' @inheritParams pool_summary
#' @param nperm The number of random permutations. If there are no more than this or 1,000 in all,
#'   every one is taken, and the p-value is exact.
#' @param alpha The level of the test.
#' @param block The name of the study's column of blocks, or a vector of them named by subject.
#' @param adjust A formula of covariates among the study's columns, such as `~ age + sex`.
#' @param thinning `"trees"` or `"ends"`: what the sparser group may have lost.
#' @param isolation With `thinning`, how much the isolated go first, as in [thin_fibres()].
#' @return An object with `$p_value`, which prints and [plots][plot.cytopoint_pooled]. `$tests` has
#'   each statistic's own `p_value`, `p_adjusted` (for all but types, by Holm's method) and
#'   `q_value`. `$pooled` is the [pool_summary()] of the groups. For curves, `as.data.frame()` gives
#'   the `contrast` at each distance, its `critical` value and whether the groups `differ` there;
#'   otherwise `$tests`, for two groups with each `difference` and its interval.
#' @references Hahn, U. (2012) A studentized permutation test for the comparison of spatial point
#'   patterns. *Journal of the American Statistical Association* 107, 754-764.
#'
#'   Freedman, D. and Lane, D. (1983) A nonstochastic interpretation of reported significance
#'   levels. *Journal of Business and Economic Statistics* 1, 292-298.
#'
#'   Benjamini, Y. and Hochberg, Y. (1995) Controlling the false discovery rate. *Journal of the
#'   Royal Statistical Society B* 57, 289-300.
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
  to = NULL, intensity = NULL, sigma = NULL, normpower = NULL, adjust = NULL, relative = FALSE,
  mark = NULL, thinning = NULL, isolation = 0
) {
  check_no_dots(...)
  check_given(x)
  x <- study_if_cells(x)
  if (!is.null(thinning) || !isTRUE(all.equal(isolation, 0))) {
    return(compare_thinned(environment()))
  }
  request <- curve_request(
    environment(), statistic = if (!missing(statistic)) statistic, relative = check_flag(relative),
    compared = TRUE
  )
  setup <- list(
    weights = request$weights, level = 1 - check_share(alpha), alpha = alpha, nboot = 1999,
    nperm = check_nperm(nperm, alpha)
  )
  measures <- as_measures(x, request)
  setup$blocks <- check_blocks(block, x)
  setup$adjust <- check_formula(adjust, x)
  screen <- function(cohort) comparable_cohort(cohort, setup)
  if (!is.null(measures)) {
    measures <- screen(measures)
    warn_left_out(measures$left_out)
    return(compare_measures(measures, setup))
  }
  all <- study_curves(x, request, screen)
  if (!is_one_pair(all)) {
    return(compare_types(all, setup))
  }
  measured <- comparable_pair(all, seq_along(all$bases), setup)
  warn_left_out(measured$left_out)
  compare_curves(measured, setup)
}

check_nperm <- function(nperm, alpha) {
  nperm <- check_count(nperm)
  if (floor(alpha * (nperm + 1) + 1e-9) < 1) {
    fail("{nperm} permutation{?s} {?is/are} too few for a test at level {alpha}.")
  }
  nperm
}

compare_curves <- function(measured, setup, keep_areas = FALSE) {
  alpha <- setup$alpha
  subjects <- design_subjects(measured$images, setup)
  designs <- full_designs(subjects, setup)
  several <- length(designs$pairs) > 1
  pairs <- if (several) Filter(length, designs$pairs)
  tested <- Filter(length, c(list(designs$all), pairs, list(designs$trend)))
  result <- pool_curves(measured, setup, tested)
  names <- names(measured$statistics)
  curves <- envelope_curves(result$comparison$overall, names, pointwise = TRUE)
  p_value <- result$comparison$overall$p_value
  exact <- result$comparison$enumerated > 0
  p_values <- result$comparison$p_values
  rejected <- p_value <= alpha & p_values[match(curves$statistic, names)] <= alpha
  fields <- list(
    p_value = p_value,
    tests = with_adjustments(data.frame(statistic = names, p_value = p_values)),
    curves = data.frame(
      curves[c("statistic", "r")],
      contrast = curves$observed,
      critical = curves$pointwise_upper,
      differ = curves$outside & rejected
    ),
    pooled = result$pooled,
    nperm = if (exact) result$comparison$enumerated else setup$nperm,
    exact = exact,
    alpha = alpha,
    left_out = measured$left_out,
    smallest_p = smallest_p(designs$all),
    design = designs$kind,
    by_density = Filter(function(name) !is.null(kind_of(name)$empty), names),
    adjusted = covariate_names(setup$adjust$formula)
  )
  fields$areas <- if (keep_areas) result$comparison$areas
  further <- result$comparison$pair_p_values
  weights <- subject_weights(measured$images, subjects$of_image)
  if (!is.null(designs$trend)) {
    fields$trend <-
      curve_trend(result$pooled, weights, designs$trend, further[[length(further)]], setup$level)
  }
  pair_p_values <- if (several) further[seq_along(pairs)] else list(p_values)
  contrasts <- curve_contrasts(result$pooled, weights, designs, pair_p_values, setup$level)
  new_result(c(fields, contrasts), "cytopoint_comparison")
}
