#' Test a model by simulation
#'
#' Simulates the model in the window of the data, computes the same summary function for data and
#' simulations, and ranks them with [global_envelope()]. With no model it tests complete spatial
#' randomness.
#'
#' Given a study, it tests each image, and also the pooled curves of each group and of the whole
#' study. All images share one grid of distances and one bandwidth, and the simulations are pooled
#' just like the data (see [pool_summary()]). An image with fewer than two points, or whose fit or
#' simulation fails, is left out with a warning.
#'
#' Distances at which some curve is undefined are left out for all curves, and simulations with
#' fewer than two points are drawn again.
#'
#' The test of Mattfeldt et al. (2007) is `type = "integral"` with \code{r = 1:200} (pixels) and
#' `bandwidth = 0.1 / sqrt(intensity(X))`. Its pointwise band is their local test.
#'
#' @section The calibrated test:
#' A test of a model on the data that it was fitted to tends to be conservative: at a nominal 5%
#' it rejects a true thinned Cox model about 2% of the time, and misses misfits to match.
#' `calibrate = TRUE` mends that (Baddeley et al. 2017). It draws `nrefit` fresh data sets from the
#' fit, repeats the whole fit and test on each, and ranks the plain p-value among theirs, with ties
#' broken at random. The envelope is drawn at the level that this ranking gives. In a study, each
#' image, each group and the whole are calibrated. A refit that fails is counted and drawn again.
#'
#' That costs `nrefit` plain tests, so `nsim = 99` or `199` is a good choice with it. The result's
#' `$calibration` holds the `plain_p_value`, the envelope's `level`, and the counts of refits.
#'
#' @section Cell types:
#' `model = "random_labelling"` keeps the cells where they are and shuffles their types. It asks
#' whether the types are mixed at random, whatever the density and the spacing of the cells, and
#' holds its level exactly. It is the default with `from` or `to`. `model = "poisson"` instead
#' scatters each type independently, so it also rejects if cells merely cannot overlap.
#'
#' All pairs of the types in `from` and `to` are tested, by default all; a pair and its mirror image
#' count once where their estimates are the same. `$pairs` has each one's own `p_value`, and
#' `p_adjusted`, which holds the chance of any false finding to `alpha` (Westfall and Young 1993).
#' `$p_value` is the least of those, the envelopes hold for all pairs together, and `outside` marks
#' only pairs that are found. If one type clusters, the others are pushed together, so their pairs
#' depart too. A pair with too few cells has `NA`; in a study it rests on the images that have it.
#'
#' @section Uneven density:
#' With an `intensity`, K, L and the pair correlation are the inhomogeneous ones of [k_function()],
#' and the default null model is the Poisson process of that intensity, for each type by itself. A
#' function is tabulated on about 260,000 pixels, for data and simulations alike. With `"kernel"`,
#' cells are drawn from the data's estimate, and each simulation gets its own estimate with the same
#' `sigma`. That test is approximate: on simulated Poisson patterns of about 250 cells it rejected
#' 6% of the time with L and 9% with the pair correlation, at a nominal 5%.
#'
#' @references Westfall, P. H. and Young, S. S. (1993) *Resampling-Based Multiple Testing*. Wiley.
#'
#'   Baddeley, A., Hardegen, A., Lawrence, T., Milne, R. K., Nair, G. and Rakshit, S.
#'   (2017) On two-stage Monte Carlo tests of composite hypotheses. *Computational Statistics and
#'   Data Analysis* 114, 75-87.
#' @param X A point pattern (`ppp` or `pp3`) or a study. A fit, or the [fits] to a study, stands
#'   for both its data and `model`.
#' @param model A model or a fit. For a study also its [fits], so that each image has its own.
#'   Or `"random_labelling"` or `"poisson"`; see the sections on types and uneven density.
#' @param statistic `"pcf"`, `"K"`, `"L"`, `"G"`, `"F"`, `"J"`, `"collinearity"` or `"cylindrical"`,
#'   or several for a combined test.
#'   Or an R function of a pattern that returns numbers or an `fv` object, which is much slower;
#'   if it has an argument `r`, it is given the distances. It sees no marks, except under random
#'   labelling.
#' @param nsim The number of simulations.
#' @param r The distances, or a list of them named by statistic. By default 128, out to the default
#'   reach of the summary function.
#' @param calibrate Whether to allow for the fit by the two-stage test.
#' @inheritParams global_envelope
#' @param correction The edge correction; by default `"translate"` for K, L and the pair
#'   correlation, and `"km"` for G, F, J and the collinearity.
#' @param bandwidth The half-width of the kernel of the pair correlation.
#' @param radius,direction For `"cylindrical"`, as in [cylindrical_k()]; `direction` may be several
#'   axes or a list of vectors. By default all axes, and a radius equal to the default `bandwidth`.
#' @param fix_n Whether simulations have the observed number of points. By default they do for
#'   complete spatial randomness, a Poisson fit and Gibbs models.
#' @param steps The length of the Markov chain of a Gibbs model; see
#'   [simulate()][simulate.cytopoint_model], also for the warning that it has not mixed.
#' @param weights How subjects count in a pooled curve: by their `"points"`, or all `"equal"`.
#' @param nrefit The number of refits of a calibrated test; by default `nsim`, up to 99.
#' @param checkpoint A folder in which the work is kept as it is done, so that a stopped run can
#'   resume; see [long-runs].
#' @param from,to The types of the centres and of their neighbours, or `"all"`; for K, L, the pair
#'   correlation and G. If only one is given, the other is all types. A type that is itself
#'   named "all" is `I("all")`.
#' @param intensity `"kernel"`, an image or a function, or a list of those named by type, as in
#'   [k_function()].
#' @param sigma,normpower As in [k_function()]. All images share them.
#' @return For one pattern, the same as [global_envelope()]. For a study, `$p_value` is that of all
#'   images pooled, `as.data.frame()` has a row for each image and `$groups` one for each group.
#'   The tests themselves are `$pooled`, `$group_tests` and `$image_tests`, and `$left_out` names
#'   the images that were not used.
#' @examples
#' X <- spatstat.data::swedishpines
#' envelope_test(X, statistic = "L")
#' test <- envelope_test(X, fit_strauss_hardcore(X), statistic = c("pcf", "G"), nsim = 99)
#' plot(test)
#' envelope_test(fit_matern_hardcore(X), nsim = 39, calibrate = TRUE)
#' plot(envelope_test(spatstat.data::amacrine, "random_labelling", nsim = 199))
#' envelope_test(spatstat.data::mucosa, intensity = "kernel", nsim = 99)
#'
#' study <- as_study(spatstat.data::pyramidal)
#' envelope_test(study, statistic = "L", nsim = 199)
#' @export
envelope_test <- function(
  X, model = NULL, statistic = "pcf", nsim = 999, r = NULL, type = "erl", calibrate = FALSE, ...,
  alternative = "two.sided", alpha = 0.05, correction = NULL, bandwidth = NULL, radius = NULL,
  direction = NULL, fix_n = NULL, steps = NULL, weights = "points", nrefit = NULL,
  checkpoint = NULL, from = NULL, to = NULL, intensity = NULL, sigma = NULL, normpower = NULL
) {
  check_no_dots(...)
  check_given(X)
  plan <- curve_plan(
    environment(),
    statistic = statistic,
    nsim = check_count(nsim),
    settings = test_settings(type, alternative, alpha),
    fix_n = if (!is.null(fix_n)) check_flag(fix_n),
    steps = steps,
    calibrate = check_flag(calibrate),
    checkpoint = checkpoint
  )
  if (calibrate) {
    plan$nrefit <- check_repetitions(nrefit, nsim, alpha)
  } else if (!is.null(nrefit)) {
    fail("{.arg nrefit} goes with {.code calibrate = TRUE}.")
  }
  if (inherits(X, c("cytopoint_fit", "cytopoint_fits")) && is.null(model)) {
    model <- X
    X <- fitted_data(model)
  }
  plan$null <- type_null(model, plan)
  model <- if (!is.character(model)) model
  if (!is.null(model) && !inherits(model, c("cytopoint_model", "cytopoint_fits"))) {
    fail_argument("model", "a model or a fit of this package, such as fit_poisson(X)", model)
  }
  if (is_study_like(X)) {
    test_study(usable_parts(X), model, plan)
  } else {
    test_pattern(X, model, plan)
  }
}

fitted_data <- function(fit) {
  if (inherits(fit, "cytopoint_fits")) {
    parts_as_study(fit)
  } else if (length(fit$data) > 1) {
    as_study(fit$data, subject = "all")
  } else {
    fit$data[[1]]
  }
}

test_pattern <- function(X, model, plan) {
  if (inherits(model, "cytopoint_fits")) {
    fail(c(
      "{.arg model} holds the fits of a study, but {.arg X} is one pattern.",
      ">" = "Choose one fit, as in {.code fits$fits[[1]]}."
    ))
  }
  parts <- study_parts(list(check_pattern(X, 2)))
  run <- run_envelope_test(parts, list(model), plan)
  image <- run$images[[1]]
  if (!is.null(image$failure)) {
    raise_failure(image)
  }
  warn_unmixed(image$chain)
  note_untyped(run$dress(image$test, image$chain), parts$patterns)
}

# Returns the engine's tests, and `dress`, which makes a result of one of them. Images with the same
# `fit_of` share a fit.
run_envelope_test <- function(parts, models, plan, fit_of = 1) {
  if (!is.null(plan$null)) {
    return(run_type_test(parts, models, plan))
  }
  nulls <- Map(null_hypothesis, parts$patterns, models, list(plan))
  about <- describe_null(nulls[[1]])
  if (plan$calibrate && !about$fitted) {
    inform("Nothing was fitted, so the plain test holds its level and needs no calibration.")
  }
  plan <- settle_statistics(plan, parts$patterns)
  run <- plan$run %||%
    open_run(
      plan$checkpoint,
      data_identity(parts$patterns, parts$images),
      list(
        "envelope",
        lapply(models, model_identity),
        plan[setdiff(names(plan), c("checkpoint", "custom"))],
        if (!is.null(plan$custom)) plan$custom$values(without_marks(parts$patterns[[1]]))
      )
    )
  result <- test_images(parts, nulls, plan, run)
  if (plan$calibrate && about$fitted) {
    result <- calibrate_tests(result, parts, nulls, fit_of, plan, run)
  }
  result$dress <- function(test, chain = NULL) {
    more <- list(
      unit = parts$unit, statistics = plan$statistics, steps = chain$steps,
      note = mixing_note(chain), calibration = test$calibration
    )
    do.call(
      new_envelope,
      c(list(test, names(plan$statistics), plan$settings, plan$nsim), about, more)
    )
  }
  result
}

# The plan of envelope_test() with its defaults, for other functions that test a model.
envelope_plan <- function(..., run, nsim, alpha = 0.05) {
  list(
    ..., nsim = nsim, settings = test_settings("erl", "two.sided", alpha), weights = "points",
    calibrate = FALSE, run = run
  )
}
