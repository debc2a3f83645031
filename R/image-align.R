#' Align two neighbouring sections
#'
#' Finds where each place of a reference section lies in the look-up section, for the physical
#' disector. The sections may lie at any angle, and may be stained differently.
#'
#' The sections are compared by the directions of their edges, not by brightness or colour. Every
#' rotation and shift is tried on small copies. The best few are refined by matching blocks from
#' coarse to fine, first with one affine map and then, if `local`, with smooth local shifts
#' that follow the stretching of the tissue. That ends on copies of at most 2048 pixels a side;
#' [counting_sheet()] refines each sampled field on the images themselves.
#'
#' For the `quality`, each of about a hundred blocks is searched for on its own. It is the share of
#' the detail that is found where the map, or the blocks around it, put it: about 0.9 for equal
#' sections, and up to 0.3 for unrelated ones. Below 0.35 the alignment has failed, and there is a
#' warning.
#'
#' The sections must be at the same magnification to within about a tenth, unless both know the size
#' of their pixels. Each needs 32 pixels a side.
#' Torn sections cannot be aligned.
#'
#' @param reference,lookup Images from [read_image()], files, matrices, arrays or spatstat images.
#' @param map `"affine"`, or `"rigid"` for the rotation and shift that are nearest to it.
#' @param local Whether to add local shifts.
#' @param mirrored Whether one section was mounted face down.
#' @return A list of class `cytopoint_alignment`, with the `quality`, whether it `failed`, the
#'   `angle` in degrees (clockwise in an image) and the `matrix` that takes `c(x, y, 1)` in the
#'   reference to the look-up section, before local shifts. `predict()` gives a matrix with the
#'   columns `x` and `y`. `plot()` overlays the sections in green and magenta, so that what agrees
#'   is grey, and `as.data.frame()` gives one row. All positions are in pixels.
#' @references Haber and Modersitzki (2006), on normalised gradient fields; Ourselin et al. (2001),
#'   on block matching of serial sections; Andersen (2016), Paper B, on the autodisector.
#' @examples
#' # A simulated section, and the same one turned by a right angle and in reversed contrast.
#' set.seed(1)
#' blob <- function(x, y) outer(dnorm(1:120, y, 3), dnorm(1:160, x, 3))
#' reference <- Reduce(`+`, Map(blob, runif(150, 0, 160), runif(150, 0, 120)))
#' lookup <- -t(reference[120:1, ])
#' alignment <- align_sections(reference, lookup)
#' alignment
#' predict(alignment, cbind(10, 20))
#' plot(alignment)
#' @export
align_sections <- function(reference, lookup, map = "affine", local = TRUE, mirrored = FALSE) {
  check_given(reference, lookup)
  map <- check_choice(map, c("affine", "rigid"))
  check_flag(local)
  check_flag(mirrored)
  reference <- as_flat_image(reference)
  lookup <- as_flat_image(lookup)
  found <- engine_call(
    engine_align_sections,
    reference = reference, lookup = lookup, rigid = map == "rigid", local = local,
    mirrored = mirrored, scale = pixel_ratio(reference, lookup), .task = "Aligning"
  )
  found$matrix <- matrix(found$matrix, 2)
  linear <- found$matrix[, 1:2] %*% diag(c(if (mirrored) -1 else 1, 1))
  angle <- 180 / pi * atan2(linear[2, 1] - linear[1, 2], sum(diag(linear)))
  grey <- function(...) pack_picture(rowMeans(image_picture(..., longest = 500), dims = 2))
  alignment <- new_result(c(found, list(
    angle = angle, map = map, mirrored = mirrored, reference = image_layout(reference),
    lookup = image_layout(lookup),
    pictures = list(grey(reference), grey(lookup, sides = reference$size[1:2], map = found))
  )), "cytopoint_alignment")
  if (found$failed) warn_unaligned(alignment, "try {.code mirrored = {!alignment$mirrored}}.")
  alignment
}

warn_unaligned <- function(alignment, last_cure) {
  warn(c(
    "The sections could not be aligned: the quality is only {round(alignment$quality, 2)}.",
    ">" = paste("Check that they are neighbours at the same magnification, crop each image to its
                 section, or", last_cure)
  ), class = "cytopoint_alignment")
}

# How many pixels of the look-up section span one of the reference.
pixel_ratio <- function(reference, lookup) {
  if (!is_length_unit(reference$unit) || !is_length_unit(lookup$unit)) {
    return(1)
  }
  sqrt(prod(reference$pixel_size[1:2] / lookup$pixel_size[1:2])) *
    unit_ratio(reference$unit, lookup$unit)
}

#' @rdname align_sections
#' @param object An alignment.
#' @param xy Positions in the reference, in pixels: a matrix or data frame with two columns or with
#'   columns `x` and `y`, a `ppp`, or `c(x, y)`.
#' @param ... Not used.
#' @export
predict.cytopoint_alignment <- function(object, xy, local = TRUE, ...) {
  check_no_dots(...)
  check_given(xy)
  if (is.ppp(xy) && is_length_unit(window_unit(Window(xy)))) {
    fail("{.arg xy} must be in pixels, not in {unit_label(xy)}.")
  }
  xy <- position_columns(xy)
  map <- object[c("matrix", if (check_flag(local)) "local")]
  do.call(cbind, engine_call(engine_map_points, map = map, x = xy[[1]], y = xy[[2]]))
}

position_columns <- function(xy) {
  columns <- if (is.matrix(xy)) as.data.frame(xy) else xy
  if (is.numeric(columns)) columns <- as.list(columns)
  named <- match(c("x", "y"), tolower(names(columns)))
  if (!anyNA(named)) columns <- unclass(columns)[named]
  usable <- is.list(columns) && length(columns) == 2 && all(vapply(columns, is.numeric, NA))
  if (!usable || length(columns[[1]]) != length(columns[[2]])) {
    fail_argument("xy", "two columns of numbers, x and y", xy)
  }
  lapply(columns, as.double)
}

#' @export
as.data.frame.cytopoint_alignment <- function(x, ...) {
  local <- sqrt(x$local$x^2 + x$local$y^2)
  data.frame(
    angle = x$angle, scale = sqrt(abs(det(x$matrix[, 1:2]))), shift_x = x$matrix[1, 3],
    shift_y = x$matrix[2, 3], largest_local_shift = max(0, local), quality = x$quality,
    failed = x$failed
  )
}

#' @export
print.cytopoint_alignment <- function(x, ...) {
  row <- as.data.frame(x)
  say(
    if (x$map == "rigid") "Rigid" else "Affine", " alignment of quality ", round(x$quality, 2),
    if (x$failed) ", which has failed." else "."
  )
  say(
    "The look-up section is ", if (x$mirrored) "mirrored, ", "turned by ", round(x$angle, 1),
    " degrees and scaled by ", round(row$scale, 3), ".",
    if (!is.null(x$local)) {
      paste(" Local shifts are up to", round(row$largest_local_shift, 1), "pixels.")
    }
  )
  invisible(x)
}

#' @export
plot.cytopoint_alignment <- function(x, ...) {
  # Ranks put two stains on one scale of brightness.
  ranked <- lapply(x$pictures, function(bytes) {
    grey <- png::readPNG(bytes)
    array(rank(grey) / length(grey), dim(grey))
  })
  picture <- simplify2array(ranked[c(2, 1, 2)])
  layout <- utils::modifyList(x$reference, list(
    pixel_size = c(1, 1), origin = c(0, 0), unit = "pixel",
    name = "Reference (green), look-up (magenta)"
  ))
  draw_picture(picture, layout, ...)
  invisible(x)
}
