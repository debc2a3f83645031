#' Show an image, with points on top
#'
#' Shows an image at the resolution of a screen, to check detected cells by eye. A stack is shown
#' as its maximum over the slices. Grey values are stretched to fill the range of brightness, and
#' the channels of a fluorescence image are green, magenta and blue. A colour image on a black
#' background is stretched too.
#'
#' @param x An image from [read_image()].
#' @param points A point pattern to draw on top, as from [detect_points()]. It is converted to the
#'   image's unit, with a warning if that cannot be done.
#' @param xlim,ylim The part to show, in the image's unit.
#' @param ... Graphical arguments such as `main`, passed to [plot.default()].
#' @return `x`, invisibly.
#' @inherit read_image examples
#' @export
plot.cytopoint_image <- function(x, points = NULL, xlim = NULL, ylim = NULL, ...) {
  if (!is.null(points)) points <- points_on_image(check_pattern(points), x)
  ends <- Map(function(limits, axis, arg) {
    if (is.null(limits)) {
      return(c(0, x$size[axis]))
    }
    if (!is.numeric(limits) || length(limits) != 2 || !isTRUE(abs(diff(limits)) > 0)) {
      fail_argument(arg, "two different numbers", limits)
    }
    pmin(pmax(sort(to_pixels(limits, axis, x)), 0), x$size[axis])
  }, list(xlim, ylim), 1:2, c("xlim", "ylim"))
  corner <- vapply(ends, min, 0)
  sides <- vapply(ends, diff, 0)
  if (any(sides == 0)) fail("{.arg xlim} and {.arg ylim} lie outside the image.")
  draw_picture(image_picture(x, corner, sides, 1200), x, corner, sides, ...)
  if (!is.null(points)) {
    size <- min(1.2, max(0.3, 14 / sqrt(length(points$x) * prod(sides / x$size[1:2]))))
    graphics::points(points$x, points$y, pch = 21, bg = "#E69F00", lwd = 0.5, cex = 0.8 * size)
  }
  invisible(x)
}

# The `x` and `y` of a pattern in the image's unit.
points_on_image <- function(X, image) {
  unit <- window_unit(domain(X))
  pixel <- if (is_length_unit(image$unit)) list(size = image$pixel_size[1:2], unit = image$unit)
  factors <- if (is.na(unit) || is.na(image$unit)) 1 else unit_factors(unit, image$unit, pixel)[1:2]
  convertible <- length(factors) > 0 && !anyNA(factors)
  factors <- if (convertible) factors * unitname(domain(X))$multiplier else 1
  points <- Map(`*`, engine_points(X)[c("x", "y")], factors)
  if (!convertible) {
    warn(c(
      "The points are in {unit_label(X)}, but the image is in {image_unit(image)}.",
      ">" = "Give {.fn read_image} the {.arg pixel_size}."
    ), class = "cytopoint_pixel_size")
  } else if (npoints(X) > 0 && !any(within_window(points, image_frame(image)))) {
    warn(c("No point lies on the image.", ">" = "Check that both are in the same unit."),
      class = "cytopoint_outside"
    )
  }
  points
}

# A rectangle of the image, in pixels, as an array of red, green and blue from 0 to 1 that is at
# most `longest` a side. With a `map`, the rectangle is in the reference section.
image_picture <- function(image, corner = c(0, 0), sides = image$size[1:2], longest = 600,
                          map = NULL, limits = display_limits(image)) {
  size <- pmax(1, round(sides * min(1, longest / max(sides))))
  values <- -Inf
  for (slice in seq_len(image$size[3])) {
    values <- pmax(values, engine_call(
      engine_image_view,
      image = image, slice = slice, corner = corner, sides = sides, size = size, map = map
    ))
  }
  values <- matrix(values, ncol = image$channels)
  values <- t((t(values) - limits[1, ]) / (limits[2, ] - limits[1, ]))
  colours <- pmin(pmax(values, 0), 1) %*% channel_colours(image)
  colours[is.na(colours)] <- 0.5
  aperm(array(pmin(colours, 1), c(size, 3)), c(2, 1, 3))
}

# The darkest and the brightest value to show, in a column for each channel.
display_limits <- function(image) {
  values <- pixel_values(image, spread_pixels(image))
  # A colour image keeps its colours. Cameras often fill only 12 of 16 bits.
  limits <- if (image$colour && stats::median(values) < min(image$white, max(values)) / 8) {
    matrix(c(0, max(apply(values, 2, stats::quantile, 0.999))), 2, 3)
  } else if (image$colour) {
    matrix(c(0, if (image$sample == "word") max(values) else image$white), 2, 3)
  } else {
    apply(values, 2, stats::quantile, c(0.001, 0.999))
  }
  flat <- limits[2, ] <= limits[1, ]
  limits[2, flat] <- pmax(limits[1, flat] + 1, image$white)
  limits
}

# A row of red, green and blue for each channel.
channel_colours <- function(image) {
  if (image$colour) {
    return(diag(3))
  }
  colours <- if (image$channels == 1) "white" else c("green", "magenta", "blue", "gold", "cyan")
  t(grDevices::col2rgb(rep_len(colours, image$channels))) / 255
}

# Draws a picture of a rectangle of `image`, on axes in the image's unit.
draw_picture <- function(picture, image, corner = c(0, 0), sides = image$size[1:2], ...) {
  x <- from_pixels(corner[1] + c(0, sides[1]), 1, image)
  y <- from_pixels(corner[2] + c(0, sides[2]), 2, image)
  unit <- image_unit(image)
  upwards <- if (image$y_down) rev(y) else y
  settings <- utils::modifyList(list(
    xlim = x, ylim = upwards, asp = 1, xaxs = "i", yaxs = "i",
    main = shorten(image$name, 40), xlab = axis_label("x", unit), ylab = axis_label("y", unit)
  ), list(...))
  open_wide_plot(utils::modifyList(settings, list(axes = FALSE, ann = FALSE)))
  graphics::rasterImage(picture, x[1], y[2], x[2], y[1], interpolate = FALSE)
  annotate_picture(x, upwards, settings)
}

# Axes and titles keep to the picture, which seldom fills the plot. `y` is its bottom and top.
annotate_picture <- function(x, y, settings) {
  if (!isFALSE(settings[["axes"]])) {
    graphics::axis(1, ticks_within(x), pos = y[1])
    graphics::axis(2, ticks_within(y), pos = x[1])
  }
  shares <- c(graphics::grconvertX(x[1], to = "npc"), graphics::grconvertY(y, to = "npc"))
  gaps <- pmax(0, c(shares[1:2], 1 - shares[3])) * graphics::par("pin")[c(1, 2, 2)] /
    (graphics::par("mai")[1] / max(graphics::par("mar")[1], 1e-9))
  lines <- c(ylab = 2.3, xlab = 2.3, sub = 3.5, main = 0.8) - gaps[c(1, 2, 2, 3)]
  styles <- settings[grepl("^(cex|col|font)[.]", names(settings))]
  for (name in intersect(names(lines), names(settings))[!isFALSE(settings[["ann"]])]) {
    do.call(graphics::title, c(settings[name], line = lines[[name]], styles), quote = TRUE)
  }
}

ticks_within <- function(ends) {
  ticks <- pretty(ends)
  ticks[ticks >= min(ends) & ticks <= max(ends)]
}

# As with_panels(), in the rows and columns that show pictures of these `sides` largest.
# `top` is the margin above each.
with_picture_panels <- function(items, sides, draw, top = 2) {
  if (length(items) > 1) {
    columns <- seq_along(items)
    rows <- ceiling(length(items) / columns)
    room <- graphics::par("din")
    best <- which.max(pmin((room[1] / columns - 0.7) / sides[1], (room[2] / rows - 0.9) / sides[2]))
    previous <- graphics::par(
      mfrow = c(rows[best], best), mar = c(3.5, 3.5, top, 0.8), mgp = c(2.3, 1, 0)
    )
    on.exit(graphics::par(previous))
  }
  for (item in items) draw(item)
}

#' @export
print.cytopoint_image <- function(x, ...) {
  kind <- if (x$colour) "colour" else if (x$channels == 1) "grey" else paste(x$channels, "channels")
  say(
    "Image", if (nzchar(x$name)) paste0(" ", x$name), ": ", size_text(x$size[1:2]), " pixels, ",
    if (x$size[3] > 1) paste0(x$size[3], " slices, "), kind, ", ", 8 * sample_bytes[[x$sample]],
    " bits."
  )
  if (identical(x$unit, "pixel")) {
    say("The size of a pixel is not known, so lengths are in pixels.")
  } else {
    size <- x$pixel_size[seq_len(min(length(x$pixel_size), 2 + (x$size[3] > 1)))]
    say("A pixel measures ", with_unit(size_text(size), image_unit(x)), ".")
  }
  invisible(x)
}

#' @export
as.array.cytopoint_image <- function(x, ...) {
  values <- aperm(array(decode_values(x$pixels, x), c(x$channels, x$size)), c(3, 2, 1, 4))
  array(values, dim(values)[c(TRUE, TRUE, dim(values)[3:4] > 1)])
}

#' @export
as.matrix.cytopoint_image <- function(x, ...) {
  if (x$channels * x$size[3] > 1) {
    fail(c("The image has several channels or slices.", ">" = "Use {.fn as.array}."))
  }
  as.array(x)
}

#' @export
as.data.frame.cytopoint_image <- function(x, ...) {
  axes <- c(x = 1, y = 2, z = 3)[c(TRUE, TRUE, x$size[3] > 1)]
  places <- lapply(axes, function(axis) from_pixels(seq_len(x$size[axis]) - 0.5, axis, x))
  values <- matrix(decode_values(x$pixels, x), ncol = x$channels, byrow = TRUE)
  colnames(values) <- channel_names(x)
  cbind(expand.grid(places, KEEP.OUT.ATTRS = FALSE), values)
}

channel_names <- function(image) {
  if (image$colour) {
    c("red", "green", "blue")
  } else if (image$channels == 1) {
    "value"
  } else {
    paste0("channel_", seq_len(image$channels))
  }
}
