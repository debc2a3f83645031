#' Nearest-neighbour, empty-space and J functions
#'
#' \eqn{G(r)} is the share of cells whose nearest neighbour is within \eqn{r}. \eqn{F(r)} is the
#' share of the window within \eqn{r} of a cell. \eqn{J = (1 - G) / (1 - F)} is 1 if cells lie at
#' random, above 1 if they keep apart and below 1 if they cluster.
#'
#' The true nearest cell may lie outside the window, so each distance is censored at the
#' distance to the boundary (Baddeley and Gill 1997).
#'
#' * `"km"`: the Kaplan-Meier estimate. It uses the exact distances, so unlike spatstat's it
#'   does not depend on the spacing of `r`.
#' * `"rs"`: the reduced sample, of only those points at least \eqn{r} from the boundary.
#' * `"none"`: no correction.
#'
#' With `from` and `to`, \eqn{G} is the share of the cells of one type that have a cell of the other
#' within \eqn{r}.
#'
#' @inheritParams k_function
#' @param r Increasing distances. By default 513 values out to where a Poisson process has
#'   \eqn{F = 0.999}, or 0.9 for \eqn{J}, and at most to half the window's shorter side.
#' @param correction One or more of `"km"`, `"rs"` and `"none"`.
#' @param locations The number of evenly spread locations from which \eqn{F} is measured; by
#'   default 10,000, or two for each point if that is more.
#' @return A spatstat [fv][spatstat.explore::fv.object] object with the columns `r`, the Poisson
#'   value `theo`, and one for each correction: `km`, `rs`, `raw` (for \eqn{J}, `un`).
#' @references Baddeley, A. and Gill, R. D. (1997) Kaplan-Meier estimators of distance
#'   distributions for spatial point processes. *Annals of Statistics* 25, 263-292.
#' @examples
#' plot(g_function(spatstat.data::cells))
#' plot(j_function(spatstat.data::redwood))
#' @export
g_function <- function(X, r = NULL, correction = "km", from = NULL, to = NULL, ...,
                       window = NULL) {
  check_summary_dots(...)
  check_given(X)
  summary_function("G", in_window(X, window), r, correction, from = from, to = to)
}

#' @rdname g_function
#' @export
f_function <- function(X, r = NULL, correction = "km", ..., locations = NULL, window = NULL) {
  check_summary_dots(...)
  check_given(X)
  summary_function("F", in_window(X, window), r, correction, locations = locations)
}

#' @rdname g_function
#' @export
j_function <- function(X, r = NULL, correction = "km", ..., locations = NULL, window = NULL) {
  check_summary_dots(...)
  check_given(X)
  summary_function("J", in_window(X, window), r, correction, locations = locations)
}

g_kind <- function() new_kind("G", columns = distance_corrections, empty = 1e-3, between = TRUE)

f_kind <- function() {
  new_kind("F", columns = distance_corrections, empty = 1e-3, least = 1, settle = with_locations)
}

j_kind <- function() {
  columns <- c(none = "un", rs = "rs", km = "km")
  new_kind("J", columns = columns, empty = 0.1, settle = with_locations)
}

with_locations <- function(statistic, patterns, request, density) {
  locations <- request$locations %||% max(1e4, 2 * point_counts(patterns))
  list(c(statistic, locations = check_count(locations, min = 16)))
}
