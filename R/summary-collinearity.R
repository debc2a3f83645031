#' Do the cells lie in strings?
#'
#' Functions of distances hardly tell strings and columns of cells from round clusters. The
#' collinearity looks at angles, and needs no common direction.
#'
#' Let \eqn{\theta} be the angle at a cell between its two nearest neighbours. In \eqn{d}
#' dimensions the cell scores \eqn{(d \cos^2 \theta - 1) / (d - 1)}, which is 1 if the three lie in
#' a line. \eqn{C(r)} is the mean score of all cells, where those whose second neighbour is farther
#' than \eqn{r} score 0. It is 0 if cells lie at random, and rises over the distances at which they
#' form strings.
#'
#' A hard core or a tight cluster also shifts the angles, so compare with a fitted model: give
#' `statistic = "collinearity"` to [envelope_test()]. A cell that coincides with another scores 0,
#' and between equally near neighbours the choice is arbitrary.
#'
#' @inheritParams g_function
#' @param r Increasing distances; by default those of [g_function()].
#' @param correction `"km"`, `"none"` or both. With `"km"`, a cell counts only if its second
#'   neighbour is nearer than the boundary, and weighs its step of the Kaplan-Meier estimate.
#' @return A spatstat [fv][spatstat.explore::fv.object] object with the columns `r`, the Poisson
#'   value `theo`, and one for each correction: `km`, `raw`.
#' @examples
#' set.seed(1)
#' X <- simulate(model_healthy_cartilage(), window = c(896, 671))[[1]]
#' plot(collinearity(X))
#' envelope_test(fit_thinned_cox(X), statistic = "collinearity", nsim = 99)
#' @export
collinearity <- function(X, r = NULL, correction = "km", window = NULL) {
  check_given(X)
  summary_function("collinearity", in_window(X, window), r, correction)
}

collinearity_kind <- function() {
  new_kind(
    "C", "the collinearity", distance_corrections[c("none", "km")], empty = 1e-3, least = 3,
    ylab = "Collinearity C(r)"
  )
}
