#' Ripley's K and L functions
#'
#' \eqn{K(r)} is the mean number of other cells within distance \eqn{r} of a cell, divided by the
#' number of cells in unit area. \eqn{L(r) = \sqrt{K(r) / \pi}} equals \eqn{r} if cells lie at
#' random. It is smaller where they keep apart and larger where they cluster.
#'
#' With \eqn{n} points in a window \eqn{W}, the estimate is
#' \deqn{\hat K(r) = \frac{|W|}{n (n - 1)} \sum_{i \ne j} e_{ij} 1\{d_{ij} \le r\}.}
#' The weight \eqn{e_{ij}} makes up for pairs that the window cuts off. It is capped at 100.
#'
#' * `"translate"`: \eqn{|W|} over the area that \eqn{W} shares with a copy shifted by the
#'   pair's difference (Ohser 1983). In a polygon that area is interpolated from a fine table.
#' * `"isotropic"`: one over the share of the circle around \eqn{i} through \eqn{j} that lies in
#'   \eqn{W} (Ripley 1977).
#' * `"border"`: no weights, but only points at least \eqn{r} from the boundary are centres. The
#'   intensity is \eqn{n / |W|}, and the value is `NA` where no centre is left.
#' * `"none"`: no correction, which makes the estimate too small.
#'
#' In 3D, read volume for area and sphere for circle, and \eqn{L(r) = (3 K(r) / 4 \pi)^{1/3}}.
#' spatstat's `K3est()` divides by \eqn{n^2} instead.
#'
#' A mask window is taken as the exact union of its pixels. Memory is linear in the number of
#' points.
#'
#' @section Between types:
#' With `from` and `to`, \eqn{i} runs over the cells of one type and \eqn{j} over those of the
#' other, and the divisor is the product of their numbers, as in spatstat's `Kcross()`. Defaults
#' follow the density of `to`. Otherwise marks are ignored. [type_pairs()] gives all pairs of types.
#'
#' @section Uneven density:
#' Cells that are denser in some parts look clustered. With an `intensity` \eqn{\lambda}, each pair
#' is divided by the intensity at its two cells (Baddeley et al. 2000), as in spatstat's `Kinhom()`
#' and `Kcross.inhom()`:
#' \deqn{\hat K(r) = \frac{c^p}{|W|} \sum_{i \ne j}
#'   \frac{e_{ij} 1\{d_{ij} \le r\}}{\lambda_i \lambda_j}, \quad c = |W| / \sum_i 1 / \lambda_i,}
#' with \eqn{p} the `normpower`. Between types, \eqn{c} is the geometric mean of the two.
#'
#' `"kernel"` estimates the intensity at each cell from all others of its type, with a Gaussian
#' kernel divided by its mass inside the window. It is computed on a lattice, to about 0.1%.
#' Structure much larger than `sigma` counts as density, and much smaller as interaction; the data
#' cannot draw that line, so try more than one value. A cell with no other within about three
#' `sigma` is treated as if it had one there, with a warning.
#'
#' @param X A point pattern in 2D or 3D (`ppp` or `pp3`), for example from [read_points()].
#' @param r Increasing distances, in the unit of `X`; they need not be even or start at zero. By
#'   default 513 values out to a quarter of the window's shorter side (half in 3D), or to the
#'   radius that holds 1,000 neighbours at the mean density, or 3,000 around the typical cell,
#'   whichever is least.
#' @param correction One or more edge corrections: `"translate"`, `"isotropic"`, `"border"`,
#'   `"none"`.
#' @param from,to The type of the centres and that of their neighbours, among the marks of `X`.
#' @param intensity For the inhomogeneous function: `"kernel"`, a value for each cell of `X`, a
#'   pixel image, or a function of x and y (and z). With types, each cell needs the intensity of its
#'   own type: give values, a list of images or functions named by type, or a function whose next
#'   argument is the type. One image or plain function is taken as the intensity of all cells, of
#'   which each type has its share.
#' @param sigma The standard deviation of the `"kernel"`, or one named for each type. By default an
#'   eighth of the window's shorter side, but from 1 to 20 mean spacings of the cells (5 in 3D).
#'   It is printed with the result, and is its attribute `"sigma"`.
#' @param normpower 0, 1 or 2; with 2, only the shape of the `intensity` matters. That is the
#'   default for `"kernel"`, where less makes small samples look clustered. For a given intensity it
#'   is that of `Kinhom`: 1 for all cells and 0 between types. Below 2, there is a warning if
#'   \eqn{\sum_i 1 / \lambda_i} is far from \eqn{|W|}, as it is with a wrong unit.
#' @param window The true window of `X`, such as a [prism_window()] or a stack from [read_window()]
#'   in place of the box of a 3D pattern, or `"tissue"` for its [tissue_window()]. Points outside it
#'   are left out with a warning.
#' @return A spatstat [fv][spatstat.explore::fv.object] object, which prints and plots. Its
#'   columns are `r`, the Poisson value `theo`, and one for each correction: `trans`, `iso`,
#'   `border`, `un`.
#' @references Ripley, B. D. (1977) Modelling spatial patterns. *Journal of the Royal Statistical
#'   Society B* 39, 172-212.
#'
#'   Ohser, J. (1983) On estimators for the reduced second moment measure of point processes.
#'   *Statistics* 14, 63-71.
#'
#'   Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric estimation of
#'   interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54, 329-350.
#' @seealso [pair_correlation()], [g_function()], and [pool_summary()] for a study.
#' @examples
#' plot(k_function(spatstat.data::cells, correction = c("translate", "isotropic")))
#' plot(l_function(spatstat.data::redwood), . - r ~ r)
#' plot(k_function(spatstat.data::amacrine, from = "on", to = "off"))
#' l_function(spatstat.data::bei, intensity = "kernel")
#' @export
k_function <- function(X, r = NULL, correction = "translate", from = NULL, to = NULL,
                       intensity = NULL, ..., sigma = NULL, normpower = NULL, window = NULL) {
  check_summary_dots(...)
  check_given(X)
  rlang::exec(summary_function, "K", in_window(X, window), r, correction, !!!mget(type_arguments))
}

#' @rdname k_function
#' @param ... Must be empty, but for the `zerocor` that spatstat's `envelope()` passes.
#' @export
l_function <- function(X, r = NULL, correction = "translate", from = NULL, to = NULL,
                       intensity = NULL, ..., sigma = NULL, normpower = NULL, window = NULL) {
  check_summary_dots(...)
  check_given(X)
  rlang::exec(summary_function, "L", in_window(X, window), r, correction, !!!mget(type_arguments))
}

k_kind <- function() new_kind("K", between = TRUE, weighted = TRUE)

l_kind <- function() new_kind("L", between = TRUE, weighted = TRUE, linear = TRUE, root = TRUE)
