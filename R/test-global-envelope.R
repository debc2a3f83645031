envelope_types <- c(
  erl = "extreme rank length",
  rank = "extreme rank",
  cont = "continuous rank",
  area = "area rank",
  st = "studentised deviation",
  qdir = "directional quantile deviation",
  integral = "integral"
)

#' Global envelope of given curves
#'
#' Tests whether an observed curve is extreme among simulated ones, at all distances at once
#' (Myllymäki et al. 2017). The observed curve leaves the global envelope somewhere if the test
#' rejects, so the envelope shows where the departure lies. To simulate from a model as well, use
#' [envelope_test()].
#'
#' `type` says how curves are ordered:
#'
#' * `"erl"`: by their most extreme pointwise rank, with ties broken by how often they reach it.
#' * `"rank"`: by that rank alone. It ties often, so `$p_interval` gives the p-value with ties
#'   broken either way, and `$p_value` is that of `"erl"`.
#' * `"cont"`, `"area"`: by a continuous version of the rank, or the area beyond the extreme rank.
#' * `"st"`, `"qdir"`: by the largest departure from the mean curve, scaled by the standard
#'   deviation, or by the 2.5% and 97.5% quantiles.
#' * `"integral"`: by the area between a curve and the mean of all curves, as in Mattfeldt et al.
#'   (2007). This test has no global envelope; its plot shows the pointwise band.
#'
#' The p-value is the share of all curves, the observed one included, that are at least as extreme
#' as the observed one. Several functions are combined so that each counts equally.
#'
#' The pointwise band holds `1 - alpha` of the curves at each distance by itself. A curve leaves
#' it somewhere far more often than `alpha`, so it is no test.
#'
#' @param observed The observed curve, a numeric vector. For a combined test, a list of them.
#' @param simulated A matrix with a row for each distance and a column for each simulation, or a
#'   list of such matrices.
#' @param r The distances, or a list of them. By default 1, 2, and so on.
#' @param type How curves are ordered; see Details.
#' @param alternative `"two.sided"`, or `"less"` or `"greater"` if only a low or a high observed
#'   curve counts as extreme.
#' @param ... Must be empty.
#' @param alpha The level of the test, and so of the envelope.
#' @return An object with `$p_value`, which prints and [plots][plot.cytopoint_envelope].
#'   `as.data.frame()` gives a row for each distance, with `statistic`, `r`, `observed`, the mean
#'   of the simulations `central`, the global envelope `lower` and `upper`, `pointwise_lower`,
#'   `pointwise_upper`, and whether the observed curve is `outside` the global envelope (for
#'   `"integral"`, the pointwise band).
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017) Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79,
#'   381-404.
#' @examples
#' walks <- replicate(199, cumsum(rnorm(50)))
#' test <- global_envelope(cumsum(rnorm(50, mean = 0.5)), walks)
#' test
#' plot(test)
#' @export
global_envelope <- function(
  observed, simulated, r = NULL, type = "erl", alternative = "two.sided", ..., alpha = 0.05
) {
  check_no_dots(...)
  check_given(observed, simulated)
  settings <- test_settings(type, alternative, alpha)
  if (!is.list(observed)) {
    observed <- list(custom = observed)
    simulated <- list(simulated)
  }
  if (!is.list(r)) {
    r <- rep(list(r), length(observed))
  }
  if (
    !is.list(simulated) ||
      length(observed) == 0 ||
      any(lengths(list(simulated, r)) != length(observed))
  ) {
    fail("For a combined test, {.arg observed} and {.arg simulated} must be lists of equal length.")
  }
  names <- make.unique(as.character(list_names(observed)))
  if (!is.null(names(simulated)) && setequal(names(simulated), names)) {
    simulated <- simulated[names]
  }
  if (!is.null(names(r)) && setequal(names(r), names)) {
    r <- r[names]
  }
  functions <- unname(Map(check_curves, observed, simulated, r))
  test <- engine_call(engine_global_envelope, functions = functions, settings = settings)
  new_envelope(test, names, settings, nsim = ncol(as.matrix(simulated[[1]])))
}

test_settings <- function(type, alternative, alpha) {
  list(
    type = check_choice(type, names(envelope_types)),
    alternative = check_choice(alternative, c("two.sided", "less", "greater")),
    alpha = check_share(alpha)
  )
}

# Unlike distances, the arguments of given curves may be negative.
check_arguments <- function(r, count) {
  sound <- is.numeric(r) && length(r) == count && all(is.finite(r))
  if (!sound || is.unsorted(r, strictly = TRUE)) {
    fail_argument("r", paste(count, "increasing numbers"), r)
  }
  r
}

check_curves <- function(observed, simulated, r) {
  if (is.data.frame(simulated)) {
    simulated <- as.matrix(simulated)
  }
  if (!is.numeric(observed) || length(observed) == 0) {
    fail_argument("observed", "numbers", observed)
  }
  if (!is.numeric(simulated) || !is.matrix(simulated)) {
    fail_argument("simulated", "a numeric matrix with a column for each simulation", simulated)
  }
  if (nrow(simulated) != length(observed)) {
    fail(c(
      "{.arg simulated} needs a row for each value of {.arg observed}.",
      "i" = "It has {nrow(simulated)} row{?s} for {length(observed)} value{?s}.",
      ">" = if (ncol(simulated) == length(observed)) "Each simulation is a column: use {.fn t}."
    ))
  }
  r <- check_arguments(r %||% seq_along(observed), length(observed))
  undefined <- which(!is.finite(observed) | rowSums(!is.finite(simulated)) > 0)
  if (length(undefined) > 0) {
    fail(c(
      "Some curves are missing or infinite in {cli::qty(length(undefined))}row{?s} {undefined}.",
      ">" = "Leave those distances out of all curves."
    ))
  }
  list(r = as.double(r), values = as.double(c(observed, simulated)))
}

# The engine's curves of one test as a table.
envelope_curves <- function(test, names, pointwise = FALSE) {
  column <- function(name) as_missing(unlist(lapply(test$curves, `[[`, name), use.names = FALSE))
  curves <- list2DF(c(
    list(statistic = rep(unname(names), lengths(lapply(test$curves, `[[`, "r")))),
    lapply(stats::setNames(nm = names(test$curves[[1]])), column)
  ))
  bounds <- curves[paste0(if (pointwise) "pointwise_", c("lower", "upper"))]
  # The bounds of the deviation envelopes are rounded, and may pass through the observed value.
  slack <- 1e-12 * abs(curves$observed)
  curves$outside <- curves$observed < bounds[[1]] - slack | curves$observed > bounds[[2]] + slack
  curves
}

new_envelope <- function(test, names, settings, nsim, ...) {
  curves <- envelope_curves(test, names, pointwise = settings$type == "integral")
  fields <- list(p_value = test$p_value, p_interval = test$p_interval, curves = curves, nsim = nsim)
  new_result(c(fields, settings, list(...)), "cytopoint_envelope")
}

# A test between types also has a row for each pair in `pairs`. One of several pairs has a class
# of its own.
dress_test <- function(test, wanted, setup, about) {
  design <- wanted$design
  tested <- if (design$typed) test$members$index else seq_along(wanted$bases)
  about <- c(about, list(
    statistics = wanted$bases,
    inhomogeneous = !is.null(design$intensity),
    sigma = design$sigma
  ))
  arguments <- list(test, wanted$members$statistic[tested], setup$settings, setup$nsim)
  result <- do.call(new_envelope, c(arguments, about))
  if (!design$typed) {
    return(result)
  }
  result$pairs <- data.frame(wanted$members, p_value = NA_real_, p_adjusted = NA_real_)
  result$pairs[tested, c("p_value", "p_adjusted")] <- test$members[c("p_value", "p_adjusted")]
  rows <- rep(tested, vapply(test$curves, function(curve) length(curve$r), 0L))
  curves <- result$curves
  if (length(tested) > 1) {
    # An envelope is the hull of the curves that the test keeps. The joint one drops the data from
    # every pair once any is rejected, so they are put back for the others.
    kept <- result$pairs$p_adjusted[rows] > result$alpha
    curves$lower[kept] <- pmin(curves$lower, curves$observed)[kept]
    curves$upper[kept] <- pmax(curves$upper, curves$observed)[kept]
    curves$outside <- curves$outside & !kept
  }
  result$curves <- data.frame(wanted$members[rows, ], curves[-1], row.names = NULL)
  if (nrow(design$pairs) > 1) class(result) <- c("cytopoint_type_test", class(result))
  result
}
