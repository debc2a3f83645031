#' The Poisson process
#'
#' Complete spatial randomness: points fall uniformly and independently of each other. The fitted
#' intensity is the number of points over the area.
#'
#' @param intensity The mean number of points in unit area or volume.
#' @param dimension The dimension of space, 2 or 3.
#' @param X A point pattern (`ppp` or `pp3`), or a study (see [as_study()]).
#' @param by For a study: one fit for each `"subject"`, `"image"` or `"group"`, or one for the
#'   whole `"study"`. The images of one fit share all its parameters.
#' @param ... Must be empty.
#' @param window The true window of the data, as in [k_function()].
#' @return A model or a fit, which work with [simulate()][simulate.cytopoint_model],
#'   [envelope_test()] and the [model methods][model-methods]. For a study, a set of [fits].
#' @examples
#' simulate(model_poisson(50), window = c(2, 1))[[1]]
#' fit_poisson(spatstat.data::japanesepines)
#' @export
model_poisson <- function(intensity, dimension = 2) {
  check_given(intensity)
  new_model("poisson", list(intensity = check_non_negative(intensity)), dimension)
}

#' @rdname model_poisson
#' @export
fit_poisson <- function(X, by = "subject", ..., window = NULL) {
  check_no_dots(...)
  check_given(X)
  fit_by(in_window(X, window), by, function(patterns) finish_fit(fit_family("poisson", patterns)))
}

poisson_family <- function() {
  new_family(
    "Poisson", fit_poisson, fixed_count = "fit", conditional_title = "complete spatial randomness",
    typical = function(share) list(model = model_poisson(130 * share), window = c(1, 1)),
    powers = c(intensity = NA), interval = function(name, fit, refits, level) {
      counts <- stats::qgamma((1 + c(-level, level)) / 2, sum(point_counts(fit$data)) + 0:1)
      interval_row(counts / sum(window_areas(fit$data)))
    }
  )
}
