# What an image is, and how matrices, arrays, spatstat images and files become one.
#
# An image is a list of
# * `pixels`: raw bytes, the channel varying fastest, then x, y and z;
# * `size` (width, height, slices), `channels`, and `colour`, whether these are red, green and blue;
# * `sample`, the type of one value, and `white`, the value of full brightness;
# * `pixel_size` (x, y and perhaps z) in `unit`, and `origin`, the corner of the first pixel;
# * `name`, `y_down`, and for a spatstat image with missing pixels its `window`.

sample_bytes <- c(byte = 1, word = 2, float = 4)

new_image <- function(pixels, size, channels, sample, white, colour = channels == 3, name = "") {
  new_result(list(
    pixels = pixels, size = as.double(size), channels = as.double(channels), colour = colour,
    sample = sample, white = white, pixel_size = c(1, 1), unit = "pixel", origin = c(0, 0),
    name = name, y_down = TRUE
  ), "cytopoint_image")
}

# `pixel_size` is in micrometres, and overrules the image's own.
as_image <- function(image, pixel_size = NULL, arg = caller_arg(image)) {
  force(arg)
  pixel_size <- check_pixel_size(pixel_size)
  if (rlang::is_string(image)) {
    image <- read_image(image)
  } else if (is.im(image)) {
    image <- spatstat_image(image, arg)
  } else if (!inherits(image, "cytopoint_image")) {
    image <- array_image(image, arg)
  }
  if (is.null(pixel_size)) image else calibrate_image(image, pixel_size, "um")
}

as_flat_image <- function(image, pixel_size = NULL, arg = caller_arg(image)) {
  force(arg)
  image <- as_image(image, pixel_size, arg)
  if (image$size[3] > 1) {
    fail(c(
      "{.arg {arg}} is a stack of {image$size[3]} slices, but must be one section.",
      ">" = "Choose one with {.code read_image(file, slice = )}."
    ))
  }
  image
}

calibrate_image <- function(image, pixel_size, unit) {
  if (length(pixel_size) == 1) pixel_size <- rep(pixel_size, 2)
  # The distance between slices does not follow from the size of a pixel.
  if (length(pixel_size) == 2 && length(image$pixel_size) == 3 && is_length_unit(image$unit)) {
    pixel_size[3] <- image$pixel_size[3] * unit_ratio(image$unit, unit)
  }
  factors <- pixel_size[1:2] / image$pixel_size[1:2]
  if (!is.null(image$window)) image$window <- set_unit(scale_window(image$window, factors), unit)
  image[c("origin", "pixel_size", "unit")] <- list(image$origin * factors, pixel_size, unit)
  image
}

check_image_size <- function(size, bytes, name) {
  if (prod(size) > read_limits$pixels || prod(size) * bytes > read_limits$image) {
    fail(c(
      "{.file {name}} has {size_text(size[size > 1])} pixels, beyond the limit of
       {read_limits$pixels / 1e6} million pixels and {read_limits$image / 1e9} GB.",
      overview_advice
    ), class = "cytopoint_limit")
  }
  check_memory(paste("The image", name), prod(size) * bytes, "Export it at a lower resolution.")
}

overview_advice <- c(">" = "Export an overview or a part as TIFF or PNG. In QuPath: File > Export
  images > Original pixels, with a downsample factor. In Fiji: open a lower series with Bio-Formats,
  and save that.")

# The dimensions of an array as rows, columns, channels and slices.
array_shape <- function(values, arg) {
  shape <- dim(values)
  if (!(is.numeric(values) || is.logical(values)) || !length(shape) %in% 2:4 || any(shape == 0)) {
    fail_argument(arg, "an image, a file, a matrix, an array or a spatstat image", values)
  }
  if (length(shape) == 3 && shape[3] > 4) c(shape[1:2], 1, shape[3]) else c(shape, 1, 1)[1:4]
}

array_image <- function(values, arg) {
  shape <- array_shape(values, arg)
  check_image_size(shape[c(2, 1, 4)], 4 * shape[3], arg)
  limits <- range(values)
  if (anyNA(limits) || max(abs(limits)) > 1e15) {
    fail(c(
      "{.arg {arg}} has missing, infinite or absurdly large values.",
      ">" = "Replace them, for example by the value of the background."
    ), class = "cytopoint_missing")
  }
  # The fourth layer of a colour image is its opacity.
  opacity <- length(dim(values)) == 3 && shape[3] == 4
  channels <- if (opacity) 3L else as.integer(shape[3])
  # A few rows at a time need no copy of the whole, and leave room for Ctrl-C.
  rows <- split(seq_len(shape[1]), seq_len(shape[1]) %/% ceiling(1e6 / (shape[2] * channels)))
  in_row <- outer((seq_len(channels) - 1) * shape[2], seq_len(shape[2]) - 1, `+`) * shape[1]
  pixels <- lapply((seq_len(shape[4]) - 1) * prod(shape[1:3]), function(slice) {
    lapply(rows, function(block) {
      notice_interrupt()
      places <- rep(slice + block, each = length(in_row)) + c(in_row)
      writeBin(as.double(values[places]), raw(), size = 4, endian = "little")
    })
  })
  pixels <- unlist(pixels, use.names = FALSE)
  new_image(pixels, shape[c(2, 1, 4)], channels, "float", usual_white(limits[2]))
}

# Values may pass the top of their scale a little, as after adding noise.
usual_white <- function(largest) {
  scales <- c(1, 255, 65535)
  c(scales[largest < 2 * scales], largest)[1]
}

spatstat_image <- function(x, arg) {
  if (!x$type %in% c("real", "integer", "logical") || all(is.na(x$v))) {
    fail("The spatstat image {.arg {arg}} must hold numbers.")
  }
  image <- array_image(replace(x$v, is.na(x$v), stats::median(x$v + 0, na.rm = TRUE)), arg)
  frame <- without_multiplier(if (anyNA(x$v)) as.owin(x) else Frame(x))
  image$pixel_size <- window_sides(frame) / image$size[1:2]
  image$origin <- engine_frame(frame)$low
  image[c("unit", "y_down")] <- list(window_unit(frame), FALSE)
  if (is.mask(frame)) image$window <- frame
  image
}

# Positions along one axis, from pixels to the image's unit.
from_pixels <- function(values, axis, image) {
  c(image$origin, 0)[axis] + values * c(image$pixel_size, image$pixel_size[1])[axis]
}

to_pixels <- function(values, axis, image) (values - image$origin[axis]) / image$pixel_size[axis]

image_frame <- function(image, axes = 1:2) {
  box_window(lapply(axes, function(a) from_pixels(c(0, image$size[a]), a, image)), image$unit)
}

image_unit <- function(image) unit_label(image_frame(image))

# The readers have the methods that take a region, or regions named by class, from a file.
load_region <- function(file, image, name) UseMethod("load_region")
load_classes <- function(file) UseMethod("load_classes")

# A region of interest as an owin in the image's unit, from whatever a user may give for one.
image_region <- function(window, image, name = NULL) {
  if (is.null(window)) {
    return(image$window %||% image_frame(image))
  }
  if (is.logical(window) && is.matrix(window)) {
    if (any(dim(window) != image$size[2:1]) || anyNA(window)) {
      fail("A mask must have the image's {image$size[2]} rows and {image$size[1]} columns, all TRUE
            or FALSE.")
    }
    frame <- image_frame(image)
    return(set_unit(owin(frame$xrange, frame$yrange, mask = window), image$unit))
  }
  window <- check_window_source(window)
  if (is_tissue(window)) {
    fail(c(
      "{.code window = \"tissue\"} needs cells, and cannot be found in an image.",
      ">" = "Give an outline drawn in QuPath or ImageJ, or a mask."
    ))
  }
  if (is.character(window)) window <- load_region(window, image, name)
  if (!is.owin(window)) fail("A region of an image must be in 2D.")
  pixel <- list(size = image$pixel_size[1:2], unit = image$unit)
  convert_window(window, window_unit(window), list(to = image$unit, pixel = pixel), "window")
}

# The boundary of a region in pixels: a column for each edge, with x and y of both its ends.
region_edges <- function(window, image) {
  ends <- if (is.empty(window)) {
    matrix(0, 4, 0)
  } else if (is.mask(window)) {
    mask_edges(window)
  } else {
    do.call(cbind, lapply(as.polygonal(window)$bdry, function(ring) {
      after <- c(seq_along(ring$x)[-1], 1)
      rbind(ring$x, ring$y, ring$x[after], ring$y[after])
    }))
  }
  to_pixels(ends, c(1, 2, 1, 2), image)
}

mask_edges <- function(window) {
  inside <- window$m
  x <- seq(window$xrange[1], window$xrange[2], length.out = ncol(inside) + 1)
  y <- seq(window$yrange[1], window$yrange[2], length.out = nrow(inside) + 1)
  upright <- which(cbind(FALSE, inside) != cbind(inside, FALSE), arr.ind = TRUE)
  level <- which(rbind(FALSE, inside) != rbind(inside, FALSE), arr.ind = TRUE)
  cbind(
    rbind(x[upright[, 2]], y[upright[, 1]], x[upright[, 2]], y[upright[, 1] + 1]),
    rbind(x[level[, 2]], y[level[, 1]], x[level[, 2] + 1], y[level[, 1]])
  )
}

# The values in `bytes`, which are some of an image's.
decode_values <- function(bytes, image) {
  size <- sample_bytes[[image$sample]]
  type <- if (size == 4) "double" else "integer"
  readBin(bytes, type, length(bytes) / size, size, signed = size == 4, endian = "little")
}

# The pixels with the given indices, as a matrix with a row for each and a column for each channel.
pixel_values <- function(image, index) {
  step <- sample_bytes[[image$sample]] * image$channels
  bytes <- image$pixels[rep((index - 1) * step, each = step) + seq_len(step)]
  matrix(decode_values(bytes, image), ncol = image$channels, byrow = TRUE)
}

# The indices of up to `most` pixels all over the image. The golden ratio keeps them from lining up.
spread_pixels <- function(image, most = 50000) {
  count <- prod(image$size)
  if (count <= most) seq_len(count) else floor(count * ((1:most * (sqrt(5) - 1) / 2) %% 1)) + 1
}

# The share of each channel in a grey value: all alike, or one alone.
channel_mix <- function(channel, image, arg = caller_arg(channel)) {
  force(arg)
  if (is.null(channel)) {
    return(rep(1 / image$channels, image$channels))
  }
  if (is.character(channel) && image$colour) {
    names <- c("red", "green", "blue")
    channel <- match(check_choice(channel, names, arg = arg), names)
  }
  if (image$channels == 1 && !isTRUE(is_number(channel) && channel == 1)) {
    fail("The image is grey, with one channel only, so {.arg {arg}} cannot choose another.")
  }
  as.double(seq_len(image$channels) == check_count(channel, max = image$channels, arg = arg))
}
