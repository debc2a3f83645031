# What an image file says of its pages and of the size of a pixel.

# `counts` of channels (C), slices (Z) and times (T), the one that varies fastest first; the
# `pages` in that order; and the `pixel_size` in micrometres or NULL.
describe_stack <- function(header, file) {
  text <- header$description
  stack <- if (startsWith(text, "ImageJ=")) {
    imagej_stack(text, header)
  } else if (grepl("<(\\w+:)?OME[ >]", text)) {
    ome_stack(text, header, file)
  } else {
    aperio_stack(text, header)
  }
  counts <- stack$counts %||% c(C = 1, Z = 1, T = 1)
  counts[is.na(counts) | counts < 1 | counts != round(counts)] <- 1
  is_size <- function(size) is.finite(size) & size > 0
  size <- c(stack$pixel_size, NA, NA, NA)[1:3]
  if (!all(is_size(size[1:2]))) {
    size <- c(header$unit / header$resolution, NA)
    # Anything coarser is a setting for screens or printers.
    size[size > 10] <- NA
  }
  pages <- header$pages
  if (length(stack$blocks) > 0 && prod(counts) <= length(pages)) {
    pages <- ome_pages(stack$blocks, counts, pages, file)
  }
  size <- if (all(is_size(size[1:2]))) size[is_size(size)]
  list(counts = counts, pages = pages, pixel_size = size)
}

# What follows the pattern `before`, up to the end of its line or field; NA if there is none.
stated_text <- function(text, before) {
  regmatches(text, regexec(paste0(before, "([^\n\"'|]*)"), text))[[1]][2]
}

stated_number <- function(text, before) suppressWarnings(as.double(stated_text(text, before)))

# A unit as a file spells it, in micrometres.
stated_length <- function(unit) {
  if (is.na(unit)) {
    return(NA)
  }
  unit <- sub("^(\\\\u00[Bb]5|&#(181|x[Bb]5);|\u00b5|\u03bc|\ufffd)", "u", unit)
  unname(micrometres[parse_unit(unit)])
}

# Programs that resize an image often copy its description, whose size of a pixel is then wrong.
describes_image <- function(size, header) all(size == header$size, na.rm = TRUE)

# The dimensions are stated as "scanned [left,top kept]", or alone.
aperio_stack <- function(text, header) {
  first <- sub("(?s)[;|].*", "", text, perl = TRUE)
  stated <- regmatches(first, regexec("(\\d+)x(\\d+)(?: \\[\\d+,\\d+ (\\d+)x(\\d+))?", first))[[1]]
  size <- utils::tail(as.double(stated[-1][nzchar(stated[-1])]), 2)
  list(pixel_size = if (describes_image(size, header)) rep(stated_number(text, "[|]MPP = "), 2))
}

imagej_stack <- function(text, header) {
  number <- function(name) stated_number(text, paste0("\n", name, "="))
  units <- vapply(c("\nunit=", "\nyunit=", "\nzunit="), stated_text, "", text = text)
  units <- vapply(replace(units, is.na(units), units[1]), stated_length, 0, USE.NAMES = FALSE)
  counts <- c(C = number("channels"), Z = number("slices"), T = number("frames"))
  # It counts the colours of a page of 48 bits as channels.
  planes <- prod(counts, na.rm = TRUE)
  if (isTRUE(counts[["C"]] == header$channels) && planes > length(header$pages)) counts[["C"]] <- 1
  # ImageJ leaves out a spacing of 1.
  spacing <- if (is.na(number("spacing")) && isTRUE(counts[["Z"]] > 1)) 1 else number("spacing")
  size <- c(1 / header$resolution, abs(spacing)) * units
  # Beside a unit of micrometres, the resolution may still be for a centimetre.
  if (isTRUE(units[1] == 1 && header$unit == 1e4)) {
    plain <- stated_text(text, "\nunit=") == "um"
    if (plain || isTRUE(header$resolution[1] >= 1000)) size[1:2] <- 1e4 / header$resolution
  }
  # ImageJ reports a printer's resolution as a size in inches.
  list(counts = counts, pixel_size = if (!identical(units[1], micrometres[["inch"]])) size)
}

fail_series <- function(file) {
  fail(c(
    "{.file {file}} holds several images.",
    ">" = "Save each to a file of its own. In Fiji, Bio-Formats opens one series at a time."
  ), class = "cytopoint_choice")
}

xml_attribute <- function(tags, name) {
  pattern <- paste0("(?s)^[^>]*?\\s", name, "\\s*=\\s*([\"'])(.*?)\\1.*")
  ifelse(grepl(pattern, tags, perl = TRUE), sub(pattern, "\\2", tags, perl = TRUE), NA)
}

xml_number <- function(tags, name) suppressWarnings(as.double(xml_attribute(tags, name)))

# What follows each opening of `element`, up to the next.
xml_pieces <- function(text, element) {
  marked <- gsub(paste0("<(\\w+:)?", element, "(?=[\\s/>])"), "\x01 ", text, perl = TRUE)
  strsplit(marked, "\x01", fixed = TRUE)[[1]][-1]
}

ome_stack <- function(text, header, file) {
  series <- ome_series(text, file)
  number <- function(name) xml_number(series$pixels, name)
  counts <- c(C = number("SizeC") / header$channels, Z = number("SizeZ"), T = number("SizeT"))
  order <- strsplit(as.character(xml_attribute(series$pixels, "DimensionOrder")), "")[[1]][3:5]
  size <- vapply(paste0("PhysicalSize", c("X", "Y", "Z")), function(name) {
    unit <- xml_attribute(series$pixels, paste0(name, "Unit"))
    number(name) * if (is.na(unit)) 1 else stated_length(unit)
  }, 0, USE.NAMES = FALSE)
  if (!describes_image(c(number("SizeX"), number("SizeY")), header)) size <- NULL
  if (setequal(order, names(counts))) counts <- counts[order]
  list(counts = counts, pixel_size = size, blocks = series$blocks)
}

# The `pixels` element and the TiffData `blocks` of the one image in this file. The description may
# also list those of other files, and previews: a label, or the same scene at half the size or less.
ome_series <- function(text, file) {
  uuid <- xml_attribute(xml_pieces(text, "OME")[1], "UUID")
  all <- lapply(c(xml_pieces(text, "Image"), if (!grepl("Image[ >]", text)) text), function(image) {
    pixels <- c(xml_pieces(image, "Pixels"), "")[1]
    blocks <- xml_pieces(pixels, "TiffData")
    own <- !grepl("UUID", blocks, fixed = TRUE) |
      grepl(if (is.na(uuid)) file_name(file) else uuid, blocks, fixed = TRUE)
    list(
      pixels = sub("(?s)>.*", "", pixels, perl = TRUE), blocks = blocks, own = own,
      name = xml_attribute(image, "Name"),
      size = c(xml_number(pixels, "SizeX"), xml_number(pixels, "SizeY"))
    )
  })
  here <- Filter(function(one) length(one$own) == 0 || any(one$own), all)
  series <- c(here, all, list(list(pixels = "")))[[1]]
  is_preview <- function(one) {
    scale <- one$size / series$size
    grepl("label|macro|overview|thumbnail", lower_ascii(one$name)) ||
      isTRUE(max(scale) < 0.51 && abs(diff(scale)) <= 2 / min(series$size))
  }
  if (!all(vapply(here[-1], is_preview, NA))) fail_series(file)
  if (any(series$own) && !all(series$own)) {
    fail(c(
      "{.file {file}} holds only a part of an image, whose other planes are in other files.",
      ">" = "Open it with Bio-Formats in Fiji, and save it as one TIFF."
    ))
  }
  series
}

# Each block puts a run of pages, from `IFD` on, at a plane and those that follow it.
ome_pages <- function(blocks, counts, pages, file) {
  or <- function(name, default) {
    value <- xml_number(blocks, name)
    ifelse(is.na(value), default, value)
  }
  planes <- prod(counts)
  steps <- cumprod(c(1, counts[-3]))
  first <- Reduce(`+`, Map(function(axis, step) or(paste0("First", axis), 0) * step,
    names(counts), steps
  ))
  run <- pmin(or("PlaneCount", ifelse(is.na(or("IFD", NA)), planes, 1)), planes - first)
  fits <- all(first >= 0 & run >= 0) && sum(run) == planes && all(or("IFD", 0) %in% (pages - 1))
  found <- if (fits) sequence(run, or("IFD", 0) + 1)[order(sequence(run, first))]
  if (!fits || !all(found %in% pages) || anyDuplicated(sequence(run, first))) {
    fail_damaged(file, "an OME-TIFF", "Its list of planes does not fit its pages.")
  }
  found
}
