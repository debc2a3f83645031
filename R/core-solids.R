# Windows in 3D that are no boxes. Each is the box3 around it, with an `outline` or `voxels` added.
# So it is the domain of its pattern, and goes wherever spatstat or this package takes that.

#' A window in 3D that is no box
#'
#' An epidermis or an organoid fills only a part of its bounding box, and in that box its cells look
#' clustered. `prism_window()` makes a window from an outline and a range of depth, and
#' [read_window()] makes one from a mask in an image stack.
#'
#' Give it as `window` to [read_points()], [read_fibres()], [as_study()] or
#' [simulate()][simulate.cytopoint_model], or to a summary, fit or test of one pattern. A study has
#' it in its column `window`, which you may also set yourself. Volumes, edge corrections and
#' simulations then follow the true shape. A mask is the exact union of its voxels. Only the
#' isotropic correction is not available.
#'
#' The window becomes the pattern's `domain()`, so it stays through subsetting, marking and saving.
#' As with any window of spatstat, `X[box]` replaces it by that box. To spatstat it is a
#' [box3][spatstat.geom::box3]: `volume()` and `intensity()` are right, but its `summary()`, its
#' plots and estimators such as `K3est()` see the bounding box.
#'
#' @section What follows the shape:
#' | Work | In a prism or mask |
#' |---|---|
#' | G, F, J, collinearity | Censored by the exact distance to the boundary |
#' | Intensities | The true volume, and a kernel's mass inside it |
#' | Heights | A point may take any height at which its column lies in the window |
#' | Nerve fibres | Bases are uniform as seen from above, at the bottom of their column |
#' | Default distances in a mask | From its mean thickness along the thinnest axis |
#' | Margins of nerve fibres, and pictures in the report | From the silhouette |
#'
#' @section Limits:
#' * In a sheet, no pair spans more than its thickness across it. K is too small at longer
#'   distances, as it is in a flat box, while tests by simulation still hold their level.
#' * A sheet that lies aslant is thinner than along any axis. Give `r` yourself there.
#' * Smooth a speckled mask first: every hole is boundary, which leaves G, F and the border
#'   correction few points.
#' * `window = "tissue"` is for 2D only.
#'
#' @param outline A 2D window, which may have holes and several pieces: an `owin`, as from
#'   [read_window()] or [tissue_window()], or `c(width, height)`.
#' @param z The lowest and the highest z in the unit of the outline, or one number for a depth from
#'   zero.
#' @return A window, which prints and plots; a plain `box3` if the outline is a rectangle.
#'   `as.data.frame()` gives the corners of a prism's outline, or a mask's runs along x.
#' @examples
#' ring <- setminus.owin(disc(100), disc(50))
#' tube <- prism_window(ring, c(0, 60))
#' tube
#' plot(tube)
#'
#' # Simulated random cells look clustered in the bounding box, but not in their window.
#' cells <- coords(simulate(model_poisson(3e-4, 3), seed = 1, window = tube)[[1]])
#' X <- pp3(cells$x, cells$y, cells$z, box3(c(-100, 100), c(-100, 100), c(0, 60)))
#' envelope_test(X, statistic = "L", nsim = 99)
#' envelope_test(X, statistic = "L", nsim = 99, window = tube)
#' @export
prism_window <- function(outline, z) {
  check_given(outline, z)
  if (is.numeric(outline)) outline <- attempt(check_window(outline))$value %||% outline
  if (!is.owin(outline)) fail_argument("outline", "a 2D window (owin) or c(width, height)", outline)
  if (is.empty(outline)) fail(c("The {.arg outline} is empty.", ">" = "Give one with an area."))
  new_prism(outline, check_depth_range(z))
}

check_depth_range <- function(z) {
  ends <- if (is_number(z)) c(0, z) else z
  if (!is.numeric(ends) || length(ends) != 2 || !all(is.finite(ends))) {
    fail_argument("z", "a positive depth, or c(lowest, highest)", z)
  }
  if (diff(ends) <= 0) {
    fail("{.arg z} must be a positive depth, or c(lowest, highest), but goes from {ends[1]} to
          {ends[2]}.")
  }
  as.double(ends)
}

new_prism <- function(outline, heights) {
  frame <- boundingbox(outline)
  box <- box3(frame$xrange, frame$yrange, heights, unitname = unitname(outline))
  if (is.rectangle(outline)) box else new_solid(box, outline = outline)
}

new_solid <- function(box, ...) new_result(c(unclass(box), list(...)), c("cytopoint_solid", "box3"))

is_solid <- function(window) inherits(window, "cytopoint_solid")

is_prism <- function(window) !is.null(window[["outline"]])

# `window` with its lengths multiplied by `factors`, and without a unit.
scale_solid <- function(window, factors) {
  window[box_sides] <- Map(`*`, window_ranges(window), factors[1:3])
  if (is_prism(window)) window$outline <- scale_window(window$outline, factors)
  set_unit(window, NA)
}

# For points within the bounding box, give or take `slack`.
within_solid <- function(xyz, window, slack) {
  if (is_prism(window)) {
    return(within_window(xyz[1:2], window$outline))
  }
  within_voxels(xyz, window, slack)
}

engine_solid <- function(window) {
  shape <- if (is_prism(window)) {
    list(type = "prism", outline = engine_window(window$outline))
  } else {
    c(list(type = "voxels"), window$voxels[c("size", "edges")])
  }
  c(shape, list(dimension = 3L), engine_frame(window))
}

# The 2D window that is seen along the axis that is not in `axes`.
window_view <- function(window, axes = c("x", "y")) {
  ranges <- unname(unclass(window)[paste0(axes, "range")])
  flat <- if (is.owin(window)) window else window[["outline"]]
  view <- if (!is.null(flat) && !"z" %in% axes) {
    if (axes[1] == "y") flipxy(flat) else flat
  } else if (!is.null(window[["voxels"]])) {
    owin(ranges[[1]], ranges[[2]], mask = t(voxel_depths(window$voxels, axes)) > 0)
  } else {
    owin(ranges[[1]], ranges[[2]])
  }
  unitname(view) <- unitname(window)
  view
}

# The shortest side. A sheet that curves through its box has its mean thickness instead.
window_width <- function(window) {
  sides <- window_sides(window)
  voxels <- window[["voxels"]]
  min(if (is.null(voxels)) sides else sides * voxels$thickness / voxels$size)
}

# As in "a box of 10 x 20 x 5 um".
window_text <- function(window) {
  size <- with_unit(size_text(window_sides(window)), unit_label(window))
  if (is_solid(window)) {
    paste("a", if (is_prism(window)) "prism" else "mask", "within", size)
  } else if (is.owin(window)) {
    paste(if (is.rectangle(window)) "a rectangle of" else "an outline within", size)
  } else {
    paste("a box of", size)
  }
}

#' @export
volume.cytopoint_solid <- function(x) {
  sides <- window_sides(x)
  if (is_prism(x)) area(x$outline) * sides[3] else x$voxels$count * prod(sides / x$voxels$size)
}

#' @export
print.cytopoint_solid <- function(x, ...) {
  cubed <- sub("(.)$", "\\1^3", unit_label(x))
  say(
    "Window: ", window_text(x),
    if (!is_prism(x)) paste0(", in voxels of ", size_text(window_sides(x) / x$voxels$size)),
    ". Its volume is ", with_unit(show_number(volume(x), 4), cubed),
    ", or ", show_percent(volume(x) / prod(window_sides(x))), " of that box."
  )
  invisible(x)
}

#' @export
summary.cytopoint_solid <- function(object, ...) {
  check_no_dots(...)
  object
}

#' @export
as.data.frame.cytopoint_solid <- function(x, ...) {
  if (!is_prism(x)) {
    return(voxel_runs_table(x))
  }
  rings <- as.polygonal(x$outline)$bdry
  column <- function(axis) lapply(rings, `[[`, axis)
  data.frame(
    ring = rep(seq_along(rings), lengths(column("x"))), x = unlist(column("x")),
    y = unlist(column("y")), z_from = x$zrange[1], z_to = x$zrange[2], row.names = NULL
  )
}

#' @rdname prism_window
#' @param x A prism or a mask. A mask is drawn darker where more of it lies along the line of sight.
#' @param view The two axes to draw; several views give several panels.
#' @param y_down Whether y runs downwards, as in an image.
#' @param ... Graphical arguments.
#' @export
plot.cytopoint_solid <- function(x, view = c("xy", "xz", "yz"), y_down = FALSE, ...) {
  check_flag(y_down)
  with_panels(check_choice(view, c("xy", "xz", "yz"), multiple = TRUE), function(view) {
    axes <- strsplit(view, "")[[1]]
    open_pattern_view(pp3(numeric(), numeric(), numeric(), x), axes, y_down, ...)
    if (!is_prism(x)) {
      depths <- voxel_depths(x$voxels, axes)
      lines <- Map(unclass(x)[paste0(axes, "range")], dim(depths), f = function(range, count) {
        seq(range[1], range[2], length.out = count + 1)
      })
      graphics::image(
        lines[[1]], lines[[2]], depths, add = TRUE,
        zlim = c(0.5, max(depths)), col = grDevices::grey.colors(32, 0.92, 0.45),
        useRaster = identical(grDevices::dev.capabilities()$rasterImage, "yes")
      )
    }
    draw_window(x, axes, col = if (is_prism(x)) band_colour)
  })
  invisible(x)
}
