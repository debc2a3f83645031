#' The pair correlation function
#'
#' \eqn{g(r)} is the density of cells at distance \eqn{r} from a cell, relative to their overall
#' density. It is 1 if cells lie at random, below 1 at distances that they avoid and above 1 at
#' distances that they favour.
#'
#' The estimate is
#' \deqn{\hat g(r) = \frac{|W|}{n (n - 1)} \sum_{i \ne j}
#'   \frac{e_{ij} k(r - d_{ij})}{2 \pi d_{ij}},}
#' with the Epanechnikov kernel \eqn{k} and the edge weights of [k_function()] (Stoyan and
#' Stoyan 1994). The sum is exact: distances are not binned. Within one bandwidth of zero the
#' estimate is too low, because part of the kernel falls on negative distances. The border
#' correction takes as centres the points at least \code{r + bandwidth} from the boundary. In 3D
#' the divisor is \eqn{4 \pi d_{ij}^2}. `from`, `to` and `intensity` work as in [k_function()].
#'
#' @inheritParams k_function
#' @param bandwidth The half-width of the kernel; by default \eqn{0.15 / \sqrt{n / |W|}}, and in
#'   3D \eqn{0.26 / (n / |W|)^{1/3}}.
#'   spatstat's `bw` is the standard deviation, `bandwidth / sqrt(5)`.
#' @param divisor `"d"` divides each pair by its own distance, as above, and leaves out
#'   coincident points with a warning. `"r"` divides by \eqn{r}, and gives `NA` at zero.
#' @inherit k_function return
#' @references Stoyan, D. and Stoyan, H. (1994) *Fractals, Random Shapes and Point Fields*.
#'   Wiley.
#' @examples
#' plot(pair_correlation(spatstat.data::cells))
#' @export
pair_correlation <- function(X, r = NULL, correction = "translate", bandwidth = NULL,
                             divisor = "d", from = NULL, to = NULL, intensity = NULL, ...,
                             sigma = NULL, normpower = NULL, window = NULL) {
  check_summary_dots(...)
  check_given(X)
  X <- check_pattern(as_point_types(in_window(X, window), from, to), 2, "X")
  settings <- mget(c("bandwidth", "divisor", type_arguments))
  curve <- rlang::exec(summary_function, "pcf", X, r, correction, !!!settings)
  if (!identical(divisor, "r")) warn_repeats(list(X), 0)
  curve
}

# The half-width of the pair correlation's kernel, by spatstat's rules for the plane and for space.
default_bandwidth <- function(patterns, intensity = typical_intensity(patterns)) {
  if (dimension_of(patterns[[1]]) == 2) 0.15 / sqrt(intensity) else 0.26 / intensity^(1 / 3)
}

check_bandwidth <- function(bandwidth, patterns, density) {
  check_positive(bandwidth %||% default_bandwidth(patterns, density$one), "bandwidth")
}

pcf_kind <- function() {
  new_kind(
    "g", "the pair correlation", between = TRUE, weighted = TRUE, arguments = "bandwidth",
    check = function(patterns) warn_repeats(patterns, 0.1),
    settle = function(statistic, patterns, request, density) {
      statistic$bandwidth <- check_bandwidth(request$bandwidth, patterns, density)
      statistic$divisor <- check_choice(request$divisor %||% "d", c("d", "r"), arg = "divisor")
      list(statistic)
    }
  )
}

# Warns if more than this `share` of the points lie on another.
warn_repeats <- function(patterns, share) {
  repeats <- sum(repeat_counts(patterns))
  if (repeats > share * sum(point_counts(patterns))) {
    warn(c(
      "{repeats} point{?s} repeat{?s/} another; pairs at distance zero are left out.",
      ">" = "If they are the same cell, drop them with {.code unique(X)}."
    ))
  }
}
