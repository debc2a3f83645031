#' The Poisson process
#'
#' Complete spatial randomness: points fall uniformly and independently of each other. The fitted
#' intensity is the number of points over the area. With a `trend`, its logarithm is linear in the
#' coordinates or in covariates, and is fitted by maximum likelihood.
#'
#' @section Covariates:
#' A covariate is an image (`im`) of numbers or classes, or a function of `x`, `y` and in 3D `z`. A
#' pattern, line segments or a window stand for the distance to them, which is zero within a window;
#' `edges(W)` gives the distance to its outline from both sides. In 3D, all that is planar holds at
#' every depth. For a study, give one for all images, or a list with one for each, in their order or
#' named by image. A column of the study that holds such a list is found by its name.
#'
#' Covariates are taken as constant on 65,000 to a million pixels, which follow those of the finest
#' image. `plot()` of the fit maps the fitted surface, and [summary()][fit-methods] or
#' [confint()][confint.cytopoint_fit] gives intervals for the coefficients.
#'
#' @param intensity The mean number of points in unit area or volume.
#' @param dimension The dimension of space, 2 or 3.
#' @param X A point pattern (`ppp` or `pp3`), or a study (see [as_study()]).
#' @param by For a study: one fit for each `"subject"`, `"image"` or `"group"`, or one for the
#'   whole `"study"`. The images of one fit share all its parameters.
#' @param ... Must be empty.
#' @param window The true window of the data, as in [k_function()].
#' @param trend A formula in the coordinates and the covariates, such as `~ x + depth`. By default
#'   it has all of `covariates`.
#' @param covariates A named list; see the section on covariates in [fit_poisson()].
#' @return A model or a fit, which work with [simulate()][simulate.cytopoint_model],
#'   [envelope_test()] and the [model methods][model-methods]. For a study, a set of [fits].
#' @examples
#' simulate(model_poisson(50), window = c(2, 1))[[1]]
#' fit_poisson(spatstat.data::japanesepines)
#'
#' fit <- fit_poisson(spatstat.data::bei, trend = ~grad, covariates = spatstat.data::bei.extra)
#' plot(fit)
#' @export
model_poisson <- function(intensity, dimension = 2) {
  check_given(intensity)
  new_model("poisson", list(intensity = check_non_negative(intensity)), dimension)
}

#' @rdname model_poisson
#' @export
fit_poisson <- function(X, by = "subject", ..., window = NULL, trend = NULL, covariates = NULL) {
  check_no_dots(...)
  check_given(X)
  given <- with_trend(in_window(X, window), trend, covariates)
  trend <- given$trend
  fit_by(given$X, by, function(patterns) finish_fit(fit_family("poisson", patterns, trend = trend)))
}

poisson_family <- function() {
  new_family(
    "Poisson", fit_poisson, fixed_count = "fit", conditional_title = "complete spatial randomness",
    typical = function(share) list(model = model_poisson(130 * share), window = c(1, 1)),
    likelihood = "full", powers = c(intensity = NA), interval = function(name, fit, refits, level) {
      counts <- stats::qgamma((1 + c(-level, level)) / 2, sum(point_counts(fit$data)) + 0:1)
      interval_row(counts / sum(window_areas(fit$data)))
    }
  )
}
