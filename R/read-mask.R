# Mask images as windows.

mask_window <- function(source, name) {
  file <- source$name
  wanted <- mask_labels(name)
  header <- image_header(source)
  if (length(header$pages) > 1) {
    return(stack_window(source, header, name, wanted))
  }
  values <- mask_values(source, header, wanted)
  check_mask_values(values, name, wanted, file)
  inside <- if (is.null(name)) values != 0 else array(values %in% wanted, dim(values))
  if (!any(inside)) fail("The mask {.file {file}} is empty: all its pixels are 0.")
  note_mask(mean(inside), name, file)
  # spatstat's first row has the smallest y, as an image's has, so nothing is flipped.
  owin(c(0, ncol(inside)), c(0, nrow(inside)), mask = inside)
}

mask_labels <- function(name) if (is.character(name)) parse_numbers(name, ".") else name

check_mask_values <- function(values, name, wanted, file) {
  if (is.null(name)) {
    check_mask_levels(values, file)
  } else if (!all(wanted %in% values)) {
    fail(c(
      "{.file {file}} has no pixels of value {.val {name[!wanted %in% values]}}.",
      "i" = "Its values are {some_of(sort(unique(c(values))))}."
    ), class = "cytopoint_choice")
  }
}

note_mask <- function(share, name, file) {
  note("mask", file, sprintf(
    "The window is the %.3g%% of the mask that is %s.", 100 * share,
    if (is.null(name)) "not background (0)" else paste("of value", toString(name))
  ))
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
mask_values <- function(source, header, wanted) {
  check_memory(
    paste0("The mask ", source$name, ", of ", size_text(header$size), " pixels,"),
    prod(header$size) * (16 + 9 * (header$channels + header$opacity)),
    "Save it at a lower resolution, or give the outline as a polygon."
  )
  if (length(header$palette) > 0 && !header$opacity) {
    return(palette_values(source, header, wanted))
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

# The indices are the values, and 0 is the background.
palette_values <- function(source, header, wanted) {
  image <- decode_image(source, as_indices(header), matrix(header$pages))
  values <- matrix(decode_values(image$pixels, image), image$size[2], byrow = TRUE)
  colours <- palette_colours(header$palette)
  if (max(values) >= nrow(colours)) fail_damaged(source$name, "a mask", "A pixel has no colour.")
  if (!all(wanted %in% values) && source$kind == "png") {
    return(array(apply(colours, 1, max)[values + 1], dim(values)))
  }
  if (is.null(wanted)) without_background(values, colours, source$name) else values
}

# Programs that shrink files reorder a palette. So where another index than 0 is black or white, the
# one that fills the border is the background.
without_background <- function(values, colours, file) {
  blank <- intersect(which(rowSums(colours) %in% c(0, 765)) - 1, c(values))
  rivals <- setdiff(blank, 0)
  if (length(rivals) == 0 || all(colours[1, ] == 0) || is_ramp(colours)) {
    return(values)
  }
  border <- c(values[c(1, nrow(values)), ], values[, c(1, ncol(values))])
  background <- c(0, rivals)[which.max(tabulate(match(border, c(0, rivals))))]
  note("palette", file, serious = TRUE,
    sprintf("The background is unclear, and was taken to be index %d of the palette.", background),
    "Give the indices of the region as `name` or `window_name`."
  )
  (values != background) + 0
}

# A mask's values are the numbers in its file, however they are shown: ImageJ saves its masks with
# 255 as black. With one bit a pixel, the region is what is white.
stored_values <- function(values, header) {
  if (header$bits < 8) {
    values * (2^header$bits - 1) / 255
  } else if (header$inverted) {
    (if (header$sample == "float") 1 else 2^header$bits - 1) - values
  } else {
    values
  }
}
