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
#' A test of a model on the data that it was fitted to is conservative: at a nominal 5% it rejects
#' a true Strauss hard-core model about 2% of the time. Distances at which some curve is undefined
#' are left out for all curves, and simulations with fewer than two points are drawn again.
#'
#' The test of Mattfeldt et al. (2007) is `type = "integral"` with \code{r = 1:200} (pixels) and
#' `bandwidth = 0.1 / sqrt(intensity(X))`. Its pointwise band is their local test.
#'
#' @param X A point pattern (`ppp`) or a study. A fit, or the [fits] to a study, stands for both
#'   its data and `model`.
#' @param model A model or a fit. For a study also its [fits], so that each image has its own.
#' @param statistic `"pcf"`, `"K"`, `"L"`, `"G"`, `"F"` or `"J"`, or several for a combined test.
#'   Or an R function of a pattern that returns numbers or an `fv` object, which is much slower;
#'   if it has an argument `r`, it is given the distances. It sees no marks.
#' @param nsim The number of simulations.
#' @param r The distances, or a list of them named by statistic. By default 128, out to the default
#'   reach of the summary function.
#' @param calibrate Must be `FALSE`: this version has no calibrated test.
#' @inheritParams global_envelope
#' @param correction The edge correction; by default `"translate"` for K, L and the pair
#'   correlation, and `"km"` for G, F and J.
#' @param bandwidth The half-width of the kernel of the pair correlation.
#' @param fix_n Whether simulations have the observed number of points. By default they do for
#'   complete spatial randomness, a Poisson fit and Gibbs models.
#' @param steps The length of the Markov chain of a Gibbs model; see
#'   [simulate()][simulate.cytopoint_model], also for the warning that it has not mixed.
#' @param weights How subjects count in a pooled curve: by their `"points"`, or all `"equal"`.
#' @return For one pattern, the same as [global_envelope()]. For a study, `$p_value` is that of all
#'   images pooled, `as.data.frame()` has a row for each image and `$groups` one for each group.
#'   The tests themselves are `$pooled`, `$group_tests` and `$image_tests`, and `$left_out` names
#'   the images that were not used.
#' @examples
#' X <- spatstat.data::swedishpines
#' envelope_test(X, statistic = "L")
#' test <- envelope_test(X, fit_strauss_hardcore(X), statistic = c("pcf", "G"), nsim = 99)
#' plot(test)
#'
#' study <- as_study(spatstat.data::pyramidal)
#' envelope_test(study, statistic = "L", nsim = 199)
#' @export
envelope_test <- function(
  X,
  model = NULL,
  statistic = "pcf",
  nsim = 999,
  r = NULL,
  type = "erl",
  calibrate = FALSE,
  ...,
  alternative = "two.sided",
  alpha = 0.05,
  correction = NULL,
  bandwidth = NULL,
  fix_n = NULL,
  steps = NULL,
  weights = "points"
) {
  check_no_dots(...)
  check_given(X)
  if (check_flag(calibrate)) {
    fail(c("This version has no calibrated test.", "i" = "The plain test errs on the safe side."))
  }
  plan <- list(
    statistic = statistic,
    r = r,
    correction = correction,
    bandwidth = bandwidth,
    nsim = check_count(nsim),
    settings = test_settings(type, alternative, alpha),
    fix_n = if (!is.null(fix_n)) check_flag(fix_n),
    steps = steps,
    weights = check_weights(weights)
  )
  if (inherits(X, c("cytopoint_fit", "cytopoint_fits")) && is.null(model)) {
    model <- X
    X <- fitted_data(model)
  }
  if (!is.null(model) && !inherits(model, c("cytopoint_model", "cytopoint_fits"))) {
    fail_argument("model", "a model or a fit of this package, such as fit_poisson(X)", model)
  }
  if (is_study_like(X)) test_study(usable_parts(X), model, plan) else test_pattern(X, model, plan)
}

check_weights <- function(weights) check_choice(weights, c("points", "equal"))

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
  run$dress(image$test, image$chain)
}

test_study <- function(parts, model, plan) {
  if (inherits(model, "cytopoint_fits")) {
    parts <- match_fits(parts, model)
    models <- model$fits[parts$images$fit]
    parts$images$fit <- NULL
  } else {
    models <- rep(list(model), nrow(parts$images))
  }
  run <- run_envelope_test(parts, models, plan)
  groups <- levels(droplevels(parts$images$group))
  failures <- vapply(run$images, function(image) gsub("\n", " ", image$message %||% ""), "")
  parts <- leave_out(parts, failures)
  warn_left_out(parts$left_out)
  tests <- lapply(run$images[!nzchar(failures)], function(image) run$dress(image$test, image$chain))
  field <- function(tests, name, type) vapply(tests, `[[`, type, name, USE.NAMES = FALSE)
  images <- data.frame(
    parts$images,
    p_value = field(tests, "p_value", 0),
    note = field(tests, "note", ""),
    row.names = NULL
  )
  warn_unmixed_images(images)

  group_tests <- lapply(Filter(length, stats::setNames(run$groups, groups)), run$dress)
  group <- droplevels(images$group)
  pooled <- run$dress(run$all)
  fields <- list(
    p_value = pooled$p_value,
    images = images,
    groups = data.frame(
      group = levels(group),
      images = as.vector(table(group)),
      rejected = as.vector(tapply(images$p_value <= plan$settings$alpha, group, sum)),
      p_value = field(group_tests, "p_value", 0)
    ),
    pooled = pooled,
    group_tests = group_tests,
    image_tests = stats::setNames(tests, images$image),
    left_out = parts$left_out
  )
  shared <- pooled[c("type", "alpha", "nsim", "null_model", "fitted", "fixed_n", "unit")]
  new_result(c(fields, shared), "cytopoint_study_test")
}

warn_unmixed_images <- function(images) {
  unmixed <- images[nzchar(images$note), ]
  if (nrow(unmixed) > 0) {
    warn(
      c(
        "The simulations of {nrow(unmixed)} image{?s} depend on their start.",
        bullets_for(unmixed$image, unmixed$note)
      ),
      class = "cytopoint_warning_mixing"
    )
  }
}

# What is simulated for an image: the model, and the `n` and `steps` of simulate().
null_hypothesis <- function(X, model, plan) {
  model <- model %||% fit_poisson(X)
  fitted <- inherits(model, "cytopoint_fit")
  fixed <- plan$fix_n %||% family_of(model)$fixed_count[[if (fitted) "fit" else "model"]]
  list(model = model, n = if (fixed) X$n, steps = check_steps(plan$steps, model))
}

describe_null <- function(null) {
  random <- null$model$family == "poisson" && !is.null(null$n)
  fitted <- inherits(null$model, "cytopoint_fit") && !random
  title <- paste(
    c("a", if (fitted) "fitted", family_of(null$model)$title, "process"),
    collapse = " "
  )
  list(
    null_model = if (random) "complete spatial randomness" else title,
    fitted = fitted,
    fixed_n = !is.null(null$n)
  )
}

# Returns the engine's tests, and `dress`, which makes a result of one of them.
run_envelope_test <- function(parts, models, plan) {
  nulls <- Map(null_hypothesis, parts$patterns, models, list(plan))
  source <- if (is.function(plan$statistic)) custom_draws else built_in_draws
  draws <- source(parts$patterns, nulls, plan)
  run <- engine_call(
    engine_envelope_test,
    statistics = draws$statistics,
    cases = draws$cases,
    supplied = draws$supplied,
    subject = study_subjects(parts$images)$of_image,
    group = as.integer(droplevels(parts$images$group)),
    nsim = plan$nsim,
    settings = plan$settings,
    weights = plan$weights,
    seed = draw_seed(),
    .task = "Simulating"
  )
  for (index in seq_along(draws$chains)) {
    run$images[[index]]$chain <- draws$chains[[index]]
  }
  run$dress <- function(test, chain = NULL) {
    about <- list(
      unit = parts$unit,
      statistics = draws$statistics,
      steps = chain$steps,
      note = mixing_note(chain)
    )
    arguments <- list(test, names(draws$statistics), plan$settings, plan$nsim)
    do.call(new_envelope, c(arguments, describe_null(nulls[[1]]), about))
  }
  run
}

built_in_draws <- function(patterns, nulls, plan) {
  cases <- Map(
    function(X, null) {
      list(
        pattern = engine_pattern(X),
        model = engine_model(null$model, Window(X)),
        n = null$n,
        steps = null$steps
      )
    },
    patterns,
    nulls
  )
  list(
    statistics = study_statistics(
      plan$statistic,
      patterns,
      plan[["r"]],
      plan$correction,
      plan$bandwidth
    ),
    cases = cases
  )
}

# A user's function runs in R, on patterns that are simulated a block at a time.
custom_draws <- function(patterns, nulls, plan) {
  hint <- if (any(vapply(patterns, is.marked, NA))) {
    "The models have no marks, so it is given all patterns without them."
  }
  patterns <- lapply(patterns, function(X) if (is.marked(X)) unmark(X) else X)
  custom <- custom_statistic(plan$statistic, patterns[[1]], plan, hint)
  images <- Map(
    function(X, null) {
      block <- max(1, floor(1e6 / X$n))
      drawn <- list(values = custom$values(X), size = as.double(X$n), power = 2)
      for (count in diff(unique(c(seq(0, plan$nsim, by = block), plan$nsim)))) {
        simulations <- simulate_patterns(null$model, Window(X), count, null$n, null$steps)
        values <- lapply(
          cli::cli_progress_along(simulations$patterns, "Summarising"),
          function(index) {
            custom$values(simulations$patterns[[index]])
          }
        )
        drawn$values <- c(drawn$values, unlist(values))
        drawn$size <- c(drawn$size, point_counts(simulations$patterns))
        drawn$chain <- simulations$chain
      }
      drawn
    },
    patterns,
    nulls
  )
  list(
    statistics = custom$statistics,
    cases = list(),
    supplied = images,
    chains = lapply(images, `[[`, "chain")
  )
}
