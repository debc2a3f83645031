# What an image file says of its pages and of the size of a pixel.

# `counts` of channels (C), slices (Z) and times (T), the one that varies fastest first, and the
# `pixel_size` in micrometres or NULL.
describe_stack <- function(header) {
  text <- header$description
  stack <- if (startsWith(text, "ImageJ=")) {
    imagej_stack(text, header)
  } else if (grepl("<(\\w+:)?OME[ >]", text)) {
    ome_stack(text, header)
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
  list(counts = counts, pixel_size = if (all(is_size(size[1:2]))) size[is_size(size)])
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
  # ImageJ leaves out a spacing of 1.
  spacing <- if (is.na(number("spacing")) && isTRUE(counts[["Z"]] > 1)) 1 else number("spacing")
  size <- c(1 / header$resolution, abs(spacing)) * units
  # ImageJ reports a printer's resolution as a size in inches.
  list(counts = counts, pixel_size = if (!identical(units[1], micrometres[["inch"]])) size)
}

ome_stack <- function(text, header) {
  pixels <- c(regmatches(text, regexpr("<(\\w+:)?Pixels\\s[^>]*", text)), "")[1]
  before <- function(name) paste0("\\s", name, "=[\"']")
  number <- function(name) stated_number(pixels, before(name))
  counts <- c(C = number("SizeC") / header$channels, Z = number("SizeZ"), T = number("SizeT"))
  order <- strsplit(stated_text(pixels, before("DimensionOrder")), "")[[1]][3:5]
  size <- vapply(paste0("PhysicalSize", c("X", "Y", "Z")), function(name) {
    unit <- stated_text(pixels, before(paste0(name, "Unit")))
    number(name) * if (is.na(unit)) 1 else stated_length(unit)
  }, 0, USE.NAMES = FALSE)
  if (!describes_image(c(number("SizeX"), number("SizeY")), header)) size <- NULL
  list(counts = if (setequal(order, names(counts))) counts[order] else counts, pixel_size = size)
}
