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
  header <- image_header(source)
  if (length(header$pages) > 1) {
    fail(c(
      "{.file {source$name}} is a stack of {length(header$pages)} images, but a mask must be one.",
      ">" = "Save one slice, or a projection."
    ))
  }
  image <- decode_image(source, header, matrix(header$pages), header$opacity)
  values <- matrix(decode_values(image$pixels, image), image$channels)
  channel <- function(index) matrix(values[index, ], image$size[2], byrow = TRUE)
  brightest <- stored_values(Reduce(pmax, lapply(seq_len(header$channels), channel)), header)
  if (source$kind == "jpeg") {
    # Compression blurs a mask, so it is cut at half brightness.
    return(255 * (brightest > 127))
  }
  if (!header$opacity) {
    return(brightest)
  }
  opaque <- channel(image$channels) > 0
  # A region painted in black on a transparent layer shows only in its opacity.
  if (any(brightest[opaque] > 0) || all(opaque)) brightest * opaque else opaque + 0
}

# A mask's values are the numbers in its file, however they are shown: ImageJ saves its masks with
# 255 as black. With one bit a pixel, the region is what is white.
stored_values <- function(values, header) {
  if (header$bits < 8 && length(header$palette) == 0) {
    values * (2^header$bits - 1) / 255
  } else if (header$inverted) {
    (if (header$sample == "float") 1 else 2^header$bits - 1) - values
  } else {
    values
  }
}
