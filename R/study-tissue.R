#' The window that the tissue fills
#'
#' Draws a window around the cells, with holes where there are none. Use it when the tissue fills
#' only a part of the image and there is no outline; otherwise the empty parts look like clustering.
#'
#' A place is outside the tissue if an empty disc of diameter `gap` covers it. The cells that such
#' discs touch are joined by straight lines (the alpha shape of Edelsbrunner et al. 1983). They lie
#' a little inside the true edge, so the outline is widened by one cell's share of the area for each
#' of them, which makes the area nearly unbiased for random cells. A lone cell gets an island of
#' that size. The result is cut to the window of `X`, and slivers along its edge count as tissue.
#'
#' The default `gap` is the width of an empty disc that random cells leave in one image of a
#' hundred: about four mean spacings for 200 cells, and five for a million. The spacing is
#' measured within the tissue, so that empty parts do not count. Where the density varies, the
#' sparser parts widen the gap by up to a quarter.
#'
#' @section Limits:
#' * Cells alone cannot tell a hole from a gap between clusters. A window drawn around sparse, truly
#'   clustered cells erases their clustering, so it is used only when you ask for it. Draw it around
#'   all cells, not those of one type.
#' * One `gap` serves the whole image. A part that is much sparser than the rest may break into
#'   holes and islands. Plot the window, and raise `gap` if it does.
#' * Holes narrower than `gap` are missed, and the area is then too large.
#' * Tests take the window as known. For random cells, that of the pair correlation then rejects
#'   in 7 to 8% of images at a nominal 5%.
#'
#' @param X A point pattern in 2D, with at least three cells that are not on one line. Cells at the
#'   same place count once.
#' @param gap The width of the narrowest hole, in the unit of `X`.
#' @return A spatstat [owin][spatstat.geom::owin] that holds every cell and has the unit of `X`. It
#'   is polygonal, or the window of `X` if the cells fill that. Its attribute `"gap"` is the gap.
#' @references Edelsbrunner, H., Kirkpatrick, D. and Seidel, R. (1983) On the shape of a set of
#'   points in the plane. *IEEE Transactions on Information Theory* 29, 551-559.
#' @seealso [read_window()] for an outline that was drawn.
#' @examples
#' set.seed(1)
#' ring <- setminus.owin(disc(500), disc(200))
#' X <- simulate(model_poisson(0.003), window = ring)[[1]]
#' Window(X) <- Frame(X)
#' tissue <- tissue_window(X)
#' area(tissue) / area(ring)
#' plot(X[tissue], pch = ".")
#' @export
tissue_window <- function(X, gap = NULL) {
  check_given(X)
  X <- check_pattern(X, 3, dimensions = 2)
  if (!is.null(gap)) gap <- check_positive(gap)
  tissue <- engine_call(
    engine_tissue,
    pattern = engine_pattern(X), gap = gap, .task = "Outlining the tissue"
  )
  structure(widen_within(tissue, Window(X)), gap = tissue$gap)
}

# The engine's outline, widened by its margin and cut to `window`.
widen_within <- function(tissue, window) {
  frame <- engine_frame(window)
  step <- 2^(ceiling(log2(max(abs(unlist(frame))))) - 48)
  clipper <- function(operation, ...) {
    notice_interrupt()
    operation(..., x0 = 0, y0 = 0, eps = step)
  }
  widen <- function(rings, by) clipper(polyclip::polyoffset, rings, by, jointype = "miter")
  # The clipper rounds to its step, which must not leave out a cell on the window's edge.
  whole <- widen(as.polygonal(window)$bdry, 4 * step)
  without <- function(rings) clipper(polyclip::polyclip, whole, rings, "minus", fillB = "positive")

  empty <- without(widen(tissue$rings, tissue$margin))
  areas <- vapply(empty, signed_area, 0)
  least <- min(pi * tissue$gap^2 / 16, 6 * tissue$cell_area)
  sliver <- areas >= 0 & areas < least
  if (sum(areas[!sliver]) < least) {
    return(window)
  }
  rings <- without(empty[!sliver])
  if (is.rectangle(window)) {
    clamp <- function(values, low, high) pmin(pmax(values, low), high)
    rings <- lapply(rings, function(ring) Map(clamp, ring, frame$low, frame$high))
  }
  range_of <- function(axis) range(unlist(lapply(rings, `[[`, axis)))
  owin(range_of("x"), range_of("y"), poly = rings, unitname = unitname(window), check = FALSE)
}

# Negative for a hole.
signed_area <- function(ring) {
  x <- ring$x - ring$x[1]
  after <- c(seq_along(x)[-1], 1)
  sum((x + x[after]) * (ring$y[after] - ring$y)) / 2
}

# The share of the window that lies outside the tissue, or NA if the cells cannot tell. Under a
# hundred random cells often leave a tenth of it empty by chance.
empty_share <- function(X) {
  if (dimension_of(X) == 3 || npoints(X) < 100) {
    return(NA_real_)
  }
  tryCatch(
    max(0, 1 - area(tissue_window(X)) / area(Window(X))),
    cytopoint_error_invalid = function(condition) NA_real_,
    cytopoint_error_too_large = function(condition) NA_real_
  )
}
