#' Find cells in an image
#'
#' Marks each nucleus, or other round object, by a point at its brightest or darkest place, in a
#' flat image or a stack. The settings are chosen from the image, and a message says what they are.
#' Check the result by eye with `plot = TRUE`. To compare images, give all of them the same
#' `diameter`.
#'
#' The image is smoothed by a Gaussian whose standard deviation is 0.22 `diameter`, and its
#' background, from a Gaussian 1.6 times as wide, is taken away. A maximum of what remains is a cell
#' if it is higher than `threshold`, and if every path from it to a higher one first descends by
#' more than `prominence`. That is the rule of ImageJ's *Find Maxima*; with `diameter = 0` it is
#' applied to the grey values themselves. Otherwise maxima along a step in brightness, such as the
#' border of the tissue, are left out.
#'
#' By default, `diameter` and `cells` come from the typical round blob in scale space. `threshold`
#' is a fifth of the typical cell's height, and `prominence` is 3% of it, but they are at least 4.5
#' and 1.5 standard deviations of the noise. In a colour image on a light background, cells are
#' dark.
#'
#' Cells that overlap much are found as one, and a long or hollow object may be found twice. It also
#' fails on cells that differ severalfold in size, or are about 4 pixels wide in heavy noise. Specks
#' and a textured background pass for cells: give `diameter` and raise `threshold`.
#'
#' @section Cells at the edge:
#' A cell that the edge of the image cuts is found even if its centre lies outside, often on the
#' outermost pixel. Such cells inflate the density. To leave them out, shrink the window by half a
#' diameter, which also corrects the area: `X[erosion(Window(X), attr(X, "detection")$diameter /
#' 2)]`.
#'
#' @param image An image from [read_image()], a file, a matrix, an array or a spatstat image.
#' @param diameter The diameter of a typical cell, in the image's unit.
#' @param prominence How far a maximum must stand out from the ridge to a higher one, in grey values
#'   of the smoothed image. Lower it if touching cells are found as one.
#' @param threshold How high a maximum must be, in the same values. Lower it to find fainter cells.
#' @param cells `"bright"`, `"dark"` or `"auto"`.
#' @param channel The number of the channel to use, or `"red"`, `"green"` or `"blue"`. By default
#'   the channels are averaged. `"haematoxylin"`, `"eosin"` or `"dab"` gives the grey image of that
#'   stain alone, unmixed as in [field_weights()], in which stained cells are dark.
#' @param window For a flat image, the region of interest: an `owin`, a logical matrix of the
#'   image's size, or a file that [read_window()] reads.
#' @param pixel_size The size of a pixel in micrometres, in place of the image's own: one number, or
#'   x and y, and for a stack the distance between slices as the third.
#' @param plot Whether to show the image with the points on top.
#' @return A `ppp`, or for a stack a `pp3`, in the image's unit, with the most distinct cell first.
#'   Its attribute `detection` lists the `diameter`, `prominence`, `threshold` and `cells` used.
#'   spatstat draws y upwards; `plot(image, points)` draws the cells as they lie in the image.
#' @references Meinhardt et al. (2012), on maxima as the centres of chondrocytes.
#' @seealso [read_study()], whose sample sheet may name images.
#' @examples
#' # Simulated nuclei with noise.
#' set.seed(1)
#' nucleus <- function(x, y) outer(dnorm(1:200, y, 4), dnorm(1:300, x, 4)) * 100
#' nuclei <- Reduce(`+`, Map(nucleus, runif(40, 0, 300), runif(40, 0, 200)))
#' detect_points(nuclei + rnorm(200 * 300, sd = 0.2), plot = TRUE)
#' @export
detect_points <- function(image, diameter = NULL, prominence = NULL, threshold = NULL,
                          cells = "auto", channel = NULL, window = NULL, pixel_size = NULL,
                          plot = FALSE) {
  check_given(image)
  check_flag(plot)
  options <- detection_options(diameter, prominence, threshold, cells, channel)
  image <- as_image(image, pixel_size)
  axes <- seq_len(2 + (image$size[3] > 1))
  if (length(axes) == 3 && !is.null(window)) fail("A stack cannot have a {.arg window}.")
  window <- if (length(axes) == 3) image_frame(image, axes) else image_region(window, image)
  if (is.owin(window)) window <- clip_region(window, image)
  found <- find_cells(image, options, if (nzchar(image$name)) image$name else "image")
  points <- Map(from_pixels, found$points[axes], axes, list(image))
  X <- pattern_in(lapply(points, `[`, within_window(points, window)), window)
  attr(X, "detection") <- found$used
  if (plot) plot(image, points = X, main = counted(npoints(X), "cell"))
  X
}

detection_options <- function(diameter = NULL, prominence = NULL, threshold = NULL, cells = "auto",
                              channel = NULL) {
  if (!is.null(threshold) && !is_number(threshold)) {
    fail_argument("threshold", "one number", threshold)
  }
  list(
    diameter = if (!is.null(diameter)) check_non_negative(diameter),
    prominence = if (!is.null(prominence)) check_non_negative(prominence), threshold = threshold,
    cells = check_choice(cells, c("auto", "bright", "dark")), channel = channel
  )
}

# The part of a region that lies in the image.
clip_region <- function(window, image) {
  frame <- image_frame(image)
  unitname(window) <- unitname(frame)
  if (!is.subset.owin(Frame(window), frame)) window <- intersect.owin(window, frame, fatal = FALSE)
  if (is.null(window) || is.empty(window)) fail_outside_image(image)
  window
}

fail_outside_image <- function(image, what = "The region") {
  fail(c(
    "{what} holds no pixel of the image.",
    "i" = "The image spans {with_unit(ranges_text(window_ranges(image_frame(image))),
           image_unit(image))}.",
    ">" = "Check that both are in the same unit, and check {.arg pixel_size}."
  ), class = "cytopoint_outside")
}

# The `points` in pixels, and the settings that were `used`.
find_cells <- function(image, options, file) {
  spacing <- c(image$pixel_size, image$pixel_size[1])[1:3]
  if (isTRUE(options$diameter > max(spacing[1:2] * image$size[1:2]))) {
    fail("{.arg diameter} is {with_unit(options$diameter, image_unit(image))}, which is more than
          the whole image.")
  }
  if (image$size[3] > 1 && length(image$pixel_size) < 3) {
    note("slices", file, "The slices were taken to be one pixel apart.",
      "Give their distance as the third number of `pixel_size`."
    )
  }
  stain <- channel_stain(options$channel, image)
  if (options$cells == "auto" && (!is.null(stain) || is_brightfield(image))) options$cells <- "dark"
  if (!is.null(stain)) {
    image <- stain_image(stain, image)
    options["channel"] <- list(NULL)
  }
  found <- engine_call(
    engine_detect_points,
    image = image, mix = channel_mix(options$channel, image, "channel"), spacing = spacing,
    sign = switch(options$cells, bright = 1, dark = -1), diameter = options$diameter,
    prominence = options$prominence, threshold = options$threshold, .task = "Finding cells"
  )
  used <- c(found[c("diameter", "prominence", "threshold")],
    cells = if (found$sign > 0) "bright" else "dark"
  )
  note_detection(used, options, length(found$points$x), image_unit(image), file)
  list(points = found$points, used = used)
}

# The stain that `channel` names, if any.
channel_stain <- function(channel, image) {
  if (is.character(channel) && image$colour) {
    choices <- c("red", "green", "blue", rownames(stain_colours))
    channel <- check_choice(channel, choices, FALSE, c(hematoxylin = "haematoxylin"))
    if (channel %in% rownames(stain_colours)) channel
  }
}

# The light that one stain alone would let through.
stain_image <- function(stain, image) {
  measure <- stain_function(stain, image)
  count <- prod(image$size)
  pixels <- unlist(lapply(seq(1, count, by = 5e5), function(first) {
    density <- stain_amounts(measure, image, first:min(count, first + 5e5 - 1))
    writeBin(measure$white * 10^-pmax(density, 0), raw(), size = 4, endian = "little")
  }))
  utils::modifyList(image, list(pixels = pixels, channels = 1, colour = FALSE, sample = "float"))
}

is_brightfield <- function(image) {
  image$colour && stats::median(pixel_values(image, spread_pixels(image, 5000))) > image$white / 2
}

note_detection <- function(used, options, count, unit, file) {
  if (count == 0) {
    note("no_cells", file, "No cell stands out of the background.", serious = TRUE,
      "If there are cells, give `diameter` and `cells`, or lower `threshold` and `prominence`."
    )
  } else if (options$cells == "auto" || any(lengths(options[1:3]) == 0)) {
    note("detection", file, paste0(
      "Looked for ", used$cells, " cells with a diameter of ",
      with_unit(show_number(used$diameter), unit), ", a prominence of ",
      show_number(used$prominence), " and a threshold of ", show_number(used$threshold), "."
    ))
  }
}

# The argument `detect` of read_study().
check_detect <- function(detect) {
  known <- names(formals(detection_options))
  if (!is.list(detect) || !all(rlang::names2(detect) %in% known) || anyDuplicated(names(detect))) {
    fail("{.arg detect} must be a list with any of {.arg {known}}.")
  }
  do.call(detection_options, detect, quote = TRUE)
}

# The cells of an image that a sample sheet names, as `load_cells()` gives them.
image_cells <- function(source, settings) {
  time <- settings$time
  image <- tryCatch(load_image(source), cytopoint_choice = function(condition) {
    if (is.null(time)) stop(condition)
    load_image(source, time = suppressWarnings(as.double(time)))
  })
  pixel <- pixel_scale(settings)
  if (!is.null(pixel)) image <- calibrate_image(image, pixel$size, pixel$unit)
  if (is_length_unit(settings$unit) && is_length_unit(image$unit)) {
    size <- image$pixel_size * unit_ratio(image$unit, settings$unit)
    image <- calibrate_image(image, size, settings$unit)
  }
  axes <- seq_len(2 + (image$size[3] > 1))
  points <- find_cells(image, settings$detect, source$name)$points[axes]
  calibrated <- image$unit != "pixel"
  size <- c(image$pixel_size, image$pixel_size[1])[1:3]
  list(
    rows = c(points, list(line = seq_along(points$x))), file = source$name, row_word = "cell",
    unit = "pixel", pixel = if (calibrated) list(size = size, unit = image$unit), y_down = TRUE,
    frame = box_window(lapply(image$size[axes], function(side) c(0, side)), "pixel")
  )
}
