# Mask images as windows.

mask_window <- function(source, name) {
  file <- source$name
  values <- mask_values(source)
  if (is.null(name)) {
    check_mask_levels(values, file)
    inside <- values != 0
  } else {
    wanted <- if (is.numeric(name)) name else parse_numbers(name, ".")
    if (!all(wanted %in% values)) {
      fail(c(
        "{.file {file}} has no pixels of value {.val {name[!wanted %in% values]}}.",
        "i" = "Its values are {some_of(sort(unique(c(values))))}."
      ), class = "cytopoint_choice")
    }
    inside <- array(values %in% wanted, dim(values))
  }
  if (!any(inside)) fail("The mask {.file {file}} is empty: all its pixels are 0.")
  note("mask", file, sprintf(
    "The window is the %.3g%% of the mask that is %s.", 100 * mean(inside),
    if (is.null(name)) "not 0 (black)" else paste("of value", toString(name))
  ))
  # spatstat's first row has the smallest y, as an image's has, so nothing is flipped.
  owin(c(0, ncol(inside)), c(0, nrow(inside)), mask = inside)
}

check_mask_levels <- function(values, file) {
  limits <- range(values)
  if (limits[1] > 0 && limits[1] < limits[2]) {
    fail(c(
      "{.file {file}} has no background: none of its pixels is 0.",
      "i" = "Its values are {some_of(sort(unique(c(values))))}.",
      ">" = "Threshold it, or give the value of the region as {.arg name} or {.arg window_name}."
    ), class = "cytopoint_choice")
  }
}

# A matrix of the pixels' values; for a colour image, of their brightest channel.
mask_values <- function(source) {
  read <- switch(source$kind, png = png_values, tiff = tiff_values, jpeg = jpeg_values)
  values <- parse_or_fail(read(source), source$name, paste("a", toupper(source$kind), "image"))
  values[is.na(values)] <- 0
  if (is.matrix(values)) {
    return(values)
  }
  channels <- lapply(seq_len(dim(values)[3]), function(k) matrix(values[, , k], nrow(values)))
  if (!length(channels) %in% c(2, 4)) {
    return(do.call(pmax, channels))
  }
  colour <- do.call(pmax, channels[-length(channels)])
  opaque <- channels[[length(channels)]] > 0
  # A region painted in black on a transparent layer shows only in its opacity.
  if (any(colour[opaque] > 0) || all(opaque)) colour * opaque else opaque + 0
}

check_pixel_count <- function(size, file) {
  if (prod(size) > read_limits$pixels) fail_limit(file, "pixels", read_limits$pixels)
}

# The image libraries warn of harmless things: colour profiles, and ImageJ's own TIFF tags.
png_values <- function(source) {
  bytes <- first_bytes(source$path, 26)
  check_pixel_count(256^(3:0) %*% matrix(as.integer(bytes[17:24]), 4), source$name)
  # Given bytes in place of a path, readPNG() brings R down if they are cut short.
  image <- suppressWarnings(png::readPNG(source$path))
  has_palette <- bytes[26] == as.raw(3)
  round(image * if (has_palette) 255 else 2^as.integer(bytes[25]) - 1)
}

tiff_values <- function(source) {
  read <- function(...) suppressWarnings(tiff::readTIFF(source$path, ...))
  pages <- read(payload = FALSE, all = TRUE)
  if (sum(pages$width == pages$width[1]) > 1) {
    fail(c(
      "{.file {source$name}} is a stack of {nrow(pages)} images, but a mask must be one.",
      ">" = "Save one slice, or a projection."
    ))
  }
  check_pixel_count(as.double(c(pages$width[1], pages$length[1])), source$name)
  bits <- pages$bits.per.sample[1] %||% 1
  if (identical(pages$color.space[1], "palette")) {
    values <- read(indexed = TRUE)
    # The indices are the pixels' values, whatever colours show them; R counts them from 1.
    return(matrix(values - 1, nrow(values)))
  }
  if (bits < 8) {
    return(round(read(convert = TRUE) * (2^bits - 1)))
  }
  if (bits < 32) {
    return(round(read() * (2^bits - 1)))
  }
  if (identical(pages$sample.format[1], "float")) read() else round(read() * 2^32)
}

# Compression blurs a mask, so it is cut at half brightness.
jpeg_values <- function(source) {
  bytes <- all_bytes(source)
  number <- function(at) 256 * as.integer(bytes[at]) + as.integer(bytes[at + 1])
  at <- 3
  while (at < length(bytes) && !number(at) %in% 0xffc0:0xffc2) at <- at + 2 + number(at + 2)
  check_pixel_count(c(number(at + 5), number(at + 7)), source$name)
  255 * (stop_if_printed(jpeg::readJPEG(source$path)) > 0.5)
}
