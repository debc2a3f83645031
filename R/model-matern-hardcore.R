#' The Matérn II hard-core process
#'
#' Cells that cannot overlap but are otherwise at random. Poisson proposals arrive in random
#' order, and each is deleted if an earlier one, deleted or not, lies within `hardcore`.
#'
#' The intensity must be below \eqn{1 / (\pi h^2)}, with \eqn{h} the hard core, or in 3D
#' below \eqn{3 / (4 \pi h^3)}. The fit takes the intensity from the count.
#'
#' The smallest distance lies beyond the hard core, the further the fewer points there are. So the
#' estimate takes off the mean gap between the four closest pairs, in terms of area or volume
#' (Robson and Whitlock 1964). Groups that differ in density can then be compared in their hard
#' cores. Where those pairs tie, it is the smallest distance times \eqn{n / (n + 1)}.
#' If the points are packed more tightly than the model allows, the hard core is set to its
#' bound, with a warning.
#'
#' @inheritParams model_poisson
#' @param intensity The mean number of points in unit area or volume, after thinning.
#' @param hardcore The distance that no two points come within.
#' @inherit model_poisson return
#' @references Robson, D. S. and Whitlock, J. H. (1964) Estimation of a truncation point.
#'   *Biometrika* 51, 33-39.
#' @examples
#' plot(model_matern_hardcore(intensity = 100, hardcore = 0.05))
#' fit_matern_hardcore(spatstat.data::cells)
#' @export
model_matern_hardcore <- function(intensity, hardcore, dimension = 2) {
  check_given(intensity, hardcore)
  parameters <- list(
    intensity = check_non_negative(intensity), hardcore = check_non_negative(hardcore)
  )
  new_model("matern_hardcore", parameters, dimension)
}

#' @rdname model_matern_hardcore
#' @export
fit_matern_hardcore <- function(X, by = "subject", ..., window = NULL) {
  check_no_dots(...)
  check_given(X)
  X <- in_window(X, window)
  fit_by(X, by, function(patterns) finish_fit(fit_family("matern_hardcore", patterns)))
}

matern_family <- function() {
  new_family("Mat\u00e9rn II hard-core", fit_matern_hardcore, typical = function(share) {
    list(model = model_matern_hardcore(1.6e-4 * share, 15), window = c(1240, 1000))
  })
}
