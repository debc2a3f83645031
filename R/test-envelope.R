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
#' holds its level exactly. It is the default with `from` or `to`, but for the points of trees,
#' which are shifted, or scattered if they are of one kind. `model = "poisson"` instead scatters
#' each type independently, so it also rejects if cells merely cannot overlap.
#'
#' `model = "random_shift"` keeps each type as it is, clustered or regular, and moves the types in
#' `to` as a whole against those in `from`. Which of the two to take depends on the question:
#' * *Did one population of cells come to have these types regardless of its neighbours?* That is
#'   random labelling. It fits cells that are switched on, infected or stained.
#' * *Were two populations laid out independently of each other?* That is random shifts. It fits
#'   cells of different origin or in different layers. Two independent types that each keep their
#'   own kind at a distance, as in `amacrine`, would look attracted under random labelling.
#'
#' Shifts assume that the density of each type is even. In a box they wrap around, as on a torus. In
#' other windows only the part that overlaps is used, and its larger scatter is allowed for
#' (Mrkvička et al. 2021). That costs power, and for regular types the test is then conservative. A
#' 3D mask is refused.
#'
#' All pairs of the types in `from` and `to` are tested, by default all; a pair and its mirror image
#' count once where their estimates are the same. `$pairs` has each one's own `p_value`, and
#' `p_adjusted`, which holds the chance of any false finding to `alpha` (Westfall and Young 1993).
#' `$p_value` is the least of those, the envelopes hold for all pairs together, and `outside` marks
#' only pairs that are found. If one type clusters, the others are pushed together, so their pairs
#' depart too. A pair with too few cells has `NA`; in a study it rests on the images that have it.
#'
#' One call takes at most 100 types. Random labelling is fastest with K, L or the pair correlation,
#' without an `intensity` or the border correction.
#'
#' @section Uneven density:
#' With an `intensity`, K, L and the pair correlation are the inhomogeneous ones of [k_function()],
#' and the default null model is the Poisson process of that intensity, for each type by itself. A
#' function is tabulated on about 260,000 pixels, for data and simulations alike. With `"kernel"`,
#' cells are drawn from the data's estimate, and each simulation gets its own estimate with the same
#' `sigma`. That test is approximate: on simulated Poisson patterns of about 250 cells it rejected
#' 1 to 2% of the time at a nominal 5%. A test with an `intensity` cannot be calibrated.
#'
#' @references Westfall, P. H. and Young, S. S. (1993) *Resampling-Based Multiple Testing*. Wiley.
#'
#'   Mrkvička, T., Dvořák, J., González, J. A. and Mateu, J. (2021) Revisiting the random shift
#'   approach for testing in spatial statistics. *Spatial Statistics* 42, 100430.
#'
#'   Baddeley, A., Hardegen, A., Lawrence, T., Milne, R. K., Nair, G. and Rakshit, S.
#'   (2017) On two-stage Monte Carlo tests of composite hypotheses. *Computational Statistics and
#'   Data Analysis* 114, 75-87.
#' @param X A point pattern (`ppp` or `pp3`) or a study. A fit, or the [fits] to a study, stands
#'   for both its data and `model`.
#' @param model A model or a fit. For a study also its [fits], so that each image has its own.
#'   Or `"random_labelling"`, `"random_shift"` or `"poisson"`; see the sections below.
#' @param statistic `"pcf"`, `"K"`, `"L"`, `"G"`, `"F"`, `"J"`, `"collinearity"` or `"cylindrical"`,
#'   or several for a combined test. For numeric marks, `"mark_correlation"` or `"mark_variogram"`.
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
#' @param mark The numeric mark of [mark_correlation()] and [mark_variogram()].
#' @param sigma,normpower As in [k_function()]. All images share them.
#' @param window The true window of the data, as in [k_function()].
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
  checkpoint = NULL, from = NULL, to = NULL, intensity = NULL, sigma = NULL, normpower = NULL,
  window = NULL, mark = NULL
) {
  check_no_dots(...)
  check_given(X)
  X <- study_if_cells(tested_in(X, window, model))
  request <- curve_request(environment(), statistic = statistic)
  setup <- list(
    nsim = check_count(nsim), settings = test_settings(type, alternative, alpha),
    fix_n = if (!is.null(fix_n)) check_flag(fix_n), steps = steps,
    calibrate = check_flag(calibrate),
    nrefit = if (calibrate) check_repetitions(nrefit, nsim, alpha), checkpoint = checkpoint
  )
  if (!calibrate && !is.null(nrefit)) fail("{.arg nrefit} goes with {.code calibrate = TRUE}.")
  if (inherits(X, c("cytopoint_fit", "cytopoint_fits")) && is.null(model)) {
    model <- X
    X <- fitted_data(model)
  }
  model <- named_null(model %||% point_types_null(X, request), request)
  X <- as_point_types(X, from, to)
  if (is_study_like(X)) {
    test_study(usable_cohort(X), model, request, setup)
  } else {
    test_pattern(X, model, request, setup)
  }
}

# No point of a tree could have been of another kind, so by default those are not shuffled.
point_types_null <- function(X, request) {
  if (names_point_types(request$from, request$to) && is.null(request$intensity)) {
    first <- if (is_study_like(X)) as.list(as_study(X))$pattern[[1]] else as_pattern(X)
    if (is_traced(first)) {
      if (identical(request$from, request$to)) "poisson" else "random_shift"
    }
  }
}

fitted_data <- function(fit) {
  if (inherits(fit, "cytopoint_fits")) {
    cohort_study(fit)
  } else if (length(fit$data) > 1) {
    as_study(fit$data, subject = "all")
  } else {
    fit$data[[1]]
  }
}

test_pattern <- function(X, model, request, setup) {
  if (inherits(model, "cytopoint_fits")) {
    fail(c(
      "{.arg model} holds the fits of a study, but {.arg X} is one pattern.",
      ">" = "Choose one fit, as in {.code fits$fits[[1]]}."
    ))
  }
  cohort <- as_cohort(list(check_pattern(X, 2)))
  run <- run_envelope_test(cohort, list(model), request, setup)
  image <- run$images[[1]]
  if (!is.null(image$failure)) {
    raise_failure(image)
  }
  warn_unmixed(image$chain)
  note_untyped(run$dress(image$test, image$chain), cohort$patterns)
}

# Returns the engine's tests, and `dress`, which makes a result of one of them. Images with the same
# `fit_of` share a fit.
run_envelope_test <- function(cohort, models, request, setup, fit_of = 1) {
  nulls <- Map(null_hypothesis, cohort$patterns, models, list(setup))
  curves <- test_curves(request, cohort, nulls[[1]])
  family_of(nulls[[1]]$model)$check(cohort$patterns, curves, setup)
  about <- describe_null(nulls[[1]], curves)
  if (setup$calibrate && !about$fitted) {
    inform("Nothing was fitted, so the plain test holds its level and needs no calibration.")
  } else if (setup$calibrate && (!is.null(request$intensity) || curves$design$typed)) {
    fail("There is no calibrated test with an {.arg intensity}, or between types.")
  }
  run <- setup$run %||% open_test_run(cohort, models, request, setup, curves)
  result <- test_images(cohort, nulls, curves, setup, run)
  if (setup$calibrate && about$fitted) {
    result <- calibrate_tests(result, cohort, nulls, fit_of, curves, setup, run)
  }
  result$dress <- function(test, chain = NULL) {
    more <- list(steps = chain$steps, note = mixing_note(chain), calibration = test$calibration)
    dress_test(test, curves, setup, c(about, list(unit = cohort$unit), more))
  }
  result
}

# The layout of what identifies the test is that of release 0.1.0, whose checkpoints thus resume.
open_test_run <- function(cohort, models, request, setup, curves) {
  name <- if (!is.object(models[[1]])) models[[1]]$name
  typed <- !is.null(name) || asks_for_types(request)
  settled <- if (typed && is.null(curves$custom)) curves[c("bases", "design", "members")]
  open_run(
    setup$checkpoint,
    if (typed) {
      list(data_identity(cohort$patterns, cohort$images), lapply(cohort$patterns, cell_types))
    } else {
      data_identity(cohort$patterns, cohort$images)
    },
    list(
      "envelope", lapply(if (is.null(name)) models, model_identity),
      c(
        request, setup[names(setup) != "checkpoint"], list(null = if (typed) name %||% "model"),
        settled, list(statistics = curves$bases[curves$members$statistic])
      ),
      curves$custom$first
    ),
    probe = if (!is.null(request$intensity) || of_marks(request$statistic)) {
      lapply(cohort$patterns, function(X) {
        fingerprint(engine_request(X, curves$design, curves$bases, TRUE))
      })
    }
  )
}

# The setup of envelope_test() with its defaults, for other functions that test a model.
test_setup <- function(nsim, alpha = 0.05, ...) {
  list(nsim = nsim, settings = test_settings("erl", "two.sided", alpha), calibrate = FALSE, ...)
}
