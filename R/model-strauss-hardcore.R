#' The Strauss hard-core process
#'
#' Cells that cannot overlap, and that avoid or attract each other out to some range. A pattern
#' of \eqn{n} points, with \eqn{s} pairs within `range`, has a density proportional to
#' \eqn{\beta^n \gamma^s}, or zero if any pair is within `hardcore`. Mattfeldt et al. (2007) use
#' it for capillary profiles.
#'
#' @section The fit:
#' The hard core is estimated as in [fit_matern_hardcore()]. For each candidate range,
#' \eqn{\beta} and \eqn{\gamma} maximise the pseudolikelihood (Baddeley and Turner 2000), and the
#' range with the highest maximum is chosen. The integral is taken over at least 32,768 evenly
#' spread locations, which leaves no visible bias.
#'
#' A fit that ends on a bound or rests on few points warns, and keeps the text in `$cautions`.
#'
#' @section Reading gamma with care:
#' * The search picks the range at which \eqn{\gamma} is farthest from 1. So even a pure hard core
#'   gives values other than 1; test [fit_matern_hardcore()] first.
#' * `grid = 30`, the paper's setting, invents attraction: a pure hard core then gives a mean
#'   \eqn{\gamma} near 1.6. Use it only to reproduce such an analysis.
#' * The images of one fit share \eqn{\beta}. If their densities differ much, that also looks
#'   like attraction; fit `by = "image"` then.
#'
#' @inheritParams model_poisson
#' @param beta The activity. It would be the intensity if the points did not interact.
#' @param gamma Below 1, points within `range` avoid each other; above 1 they attract. With several
#'   increasing values of `range`, a model has one for each ring between them.
#' @param range The distance out to which points interact. For the fit, one value or several
#'   candidates, of which those within the hard core are skipped. By default 81 candidates from
#'   0.25 to 1.25 times the mean spacing, starting beyond the hard core. In a study that is the
#'   spacing of its typical image, so that all fits search the same ranges.
#' @param hardcore The distance that no two points come within. The fit estimates it by default.
#' @param trend A formula for the log activity in the coordinates and any `covariates`, such as
#'   `~ x + y` or `~ z`. If it is not given, all `covariates` enter.
#'   `~ harmonic(x, y, 2)`, or `"harmonic"` for short, is the paper's: \eqn{x}, \eqn{y}, \eqn{xy}
#'   and \eqn{x^2 - y^2}. Without covariates it is evaluated on 128 by 128 pixels, or 32 a side in
#'   3D, so a jump is slightly blurred. With a trend, `beta` is the activity where all its terms are
#'   zero.
#' @param correction `"translate"` weights each neighbour as [k_function()] does. `"border"`
#'   leaves out a margin as wide as the largest range. `"none"` suits a pattern that truly ends
#'   at the window's edge, as a simulation of a model does.
#' @param grid A whole number, to integrate with the data points and a `grid` by `grid` array of
#'   dummy points, as the paper does with 30.
#' @param breaks Increasing distances in place of `range`, to fit a `gamma[1]` out to the first, a
#'   `gamma[2]` from there to the second, and so on. Such steps can follow the oscillations that
#'   one range leaves in the pair correlation.
#' @return A model or a fit, which work with [simulate()][simulate.cytopoint_model],
#'   [envelope_test()] and the [model methods][model-methods]. A fit has the table `$profile`.
#'   For a study, a set of [fits].
#' @references Mattfeldt, T., Eckel, S., Fleischer, F. and Schmidt, V. (2007) Statistical
#'   modelling of the geometry of prostatic capillaries on the basis of stationary Strauss
#'   hard-core processes.
#'
#'   Baddeley, A. and Turner, R. (2000) Practical maximum pseudolikelihood for spatial point
#'   patterns. *Australian and New Zealand Journal of Statistics* 42, 283-322.
#' @seealso [compare_trend()] to ask whether a trend improves the fit.
#' @examples
#' fit <- fit_strauss_hardcore(spatstat.data::swedishpines)
#' fit
#' plot(fit, "profile")
#' envelope_test(spatstat.data::swedishpines, fit, nsim = 99)
#'
#' fit_strauss_hardcore(spatstat.data::swedishpines, range = 9, trend = ~ x + y)
#' summary(fit_strauss_hardcore(spatstat.data::swedishpines, breaks = c(7, 10, 14)))
#' @export
model_strauss_hardcore <- function(beta, gamma, range, hardcore, dimension = 2) {
  check_given(beta, gamma, range, hardcore)
  steps <- is.numeric(gamma) && length(gamma) > 1
  if (steps && length(range) != length(gamma)) {
    fail("{.arg gamma} has {length(gamma)} values, so {.arg range} needs as many.")
  }
  parameters <- indexed(list(
    beta = check_positive(beta),
    gamma = if (steps) vapply(gamma, check_non_negative, 0, "gamma") else check_non_negative(gamma),
    range = if (steps) check_breaks(range, "range") else check_positive(range),
    hardcore = check_non_negative(hardcore)
  ))
  new_model("strauss_hardcore", parameters, dimension)
}

#' @rdname model_strauss_hardcore
#' @export
fit_strauss_hardcore <- function(
  X, range = NULL, hardcore = NULL, trend = ~1, by = "subject", ..., correction = "translate",
  grid = NULL, window = NULL, covariates = NULL, breaks = NULL
) {
  check_no_dots(...)
  check_given(X)
  settings <- c(
    gibbs_settings(range, hardcore, correction),
    list(grid = if (!is.null(grid)) check_count(grid, min = 2, max = 2000))
  )
  if (!is.null(breaks)) {
    if (!is.null(range) || !is.null(grid)) {
      fail(c(
        "{.arg breaks} go without {.arg range} and {.arg grid}.",
        ">" = "For one range, give {.code breaks = NULL}."
      ))
    }
    settings$breaks <- check_breaks(breaks)
  }
  given <- with_trend(in_window(X, window), if (!missing(trend)) trend, covariates)
  X <- given$X
  trend <- given$trend
  if (is_study_like(X)) {
    X <- as_study(X)
    settings$spacing <- if (is.null(range)) typical_image(X)$spacing
  }
  fit_by(X, by, function(patterns) {
    fit <- fit_family("strauss_hardcore", patterns, settings, trend = trend)
    profile <- fit$details[c("range", "gamma", "log_pseudolikelihood")]
    finish_fit(fit, profile = if (is.null(breaks)) list2DF(lapply(profile, as_missing)))
  })
}

gibbs_settings <- function(range, hardcore, correction) {
  aliases <- correction_aliases$translate
  list(
    range = if (!is.null(range)) check_ranges(range),
    hardcore = if (!is.null(hardcore)) check_non_negative(hardcore),
    correction = check_choice(correction, c("translate", "border", "none"), aliases = aliases)
  )
}

check_breaks <- function(breaks, arg = "breaks") {
  breaks <- check_ranges(breaks, arg, most = 30)
  if (is.unsorted(breaks, strictly = TRUE)) fail_argument(arg, "increasing distances", breaks)
  breaks
}

check_ranges <- function(range, arg = "range", most = 2000) {
  if (
    !is.numeric(range) || !length(range) %in% seq_len(most) || !all(is.finite(range) & range > 0)
  ) {
    fail_argument(arg, paste("from 1 to", most, "positive distances"), range)
  }
  as.double(range)
}

strauss_family <- function() {
  new_family(
    "Strauss hard-core", fit_strauss_hardcore, chain = TRUE, fixed_count = c("model", "fit"),
    powers = c(beta = NA, range = 1, hardcore = 1), draw_profile = draw_range_profile,
    typical = function(share) {
      list(
        model = model_strauss_hardcore(3e-4, 0.5, 55, 15), window = c(1240, 1000), n = 200 * share
      )
    },
    by_density = "beta", likelihood = "composite", engine = is_surrounded,
    describe = best_range_sentence
  )
}

is_surrounded <- function(model, window) {
  list(surrounded = !is.null(model$settings) && model$settings$correction != "none")
}

best_range_sentence <- function(fit) {
  if (NROW(fit$profile) > 1) {
    span <- paste(show_number(range(fit$profile$range)), collapse = " to ")
    paste0("The range is the best of ", nrow(fit$profile), ", from ", span, ".")
  }
}

draw_range_profile <- function(x, ...) {
  open_plot(
    list(
      x = x$profile$range, y = x$profile$log_pseudolikelihood, type = "l",
      xlab = axis_label("Range", unit_label(x$window)), ylab = "Log pseudolikelihood", las = 0
    ),
    ...
  )
  graphics::abline(v = x$parameters[["range"]], lty = 2)
}
