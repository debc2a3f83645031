# Units of length. A unit is "pixel", one of `micrometres`, or NA where none is stated.

micrometres <- c(nm = 1e-3, um = 1, mm = 1e3, cm = 1e4, m = 1e6, inch = 25400)

unit_spellings <- c(
  pixel = "px|pix|pixels?|voxels?", nm = "nm|nanomet(er|re)s?",
  um = "um|microns?|micromet(er|re)s?|u00b5m", mm = "mm|millimet(er|re)s?",
  cm = "cm|centimet(er|re)s?", m = "m|met(er|re)s?", inch = "inch|inches"
)

parse_unit <- function(text) {
  key <- name_key(text)
  unit <- rep(NA_character_, length(key))
  for (name in names(unit_spellings)) {
    unit[grepl(paste0("^(", unit_spellings[name], ")$"), key)] <- name
  }
  unit
}

# The names of columns as keys without their units, and those units.
split_unit <- function(names) {
  key <- name_key(names)
  pattern <- paste0("^(.+?)(?: in)? (", paste(unit_spellings, collapse = "|"), ")$")
  has_unit <- grepl(pattern, key, perl = TRUE)
  unit <- rep(NA_character_, length(key))
  if (any(has_unit)) unit[has_unit] <- parse_unit(sub(pattern, "\\2", key[has_unit], perl = TRUE))
  list(key = sub(pattern, "\\1", key, perl = TRUE), unit = unit)
}

check_unit <- function(x, arg = caller_arg(x)) {
  if (is.null(x)) {
    return(NULL)
  }
  unit <- parse_unit(check_string(x, arg))
  if (is.na(unit)) fail_argument(arg, paste("one of", some_of(names(unit_spellings))), x)
  unit
}

check_pixel_size <- function(x) {
  if (!is.null(x) && !(is.numeric(x) && length(x) %in% 1:3 && all(is.finite(x) & x > 0))) {
    fail_argument("pixel_size", "one positive number, or one for each of x, y and z", x)
  }
  if (!is.null(x)) as.double(x)
}

is_length_unit <- function(unit) isTRUE(unit %in% names(micrometres))

unit_ratio <- function(from, to) unname(micrometres[from] / micrometres[to])

as_spatstat_unit <- function(unit) {
  as.unitname(if (identical(unit, "pixel")) c("pixel", "pixels") else if (!is.na(unit)) unit)
}

# What multiplies x, y and z to take them from the unit `from` to `to`, or NULL if that needs a
# pixel size that is not known. `pixel` is list(size, unit).
unit_factors <- function(from, to, pixel) {
  if (is.na(from) || is.na(to) || from == to) {
    c(1, 1, 1)
  } else if (is_length_unit(from) && is_length_unit(to)) {
    rep(unit_ratio(from, to), 3)
  } else if (from == "pixel" && !is.null(pixel)) {
    sizes <- if (length(pixel$size) == 1) rep(pixel$size, 3) else pixel$size[1:3]
    sizes * unit_ratio(pixel$unit, to)
  }
}

# The pixel size that the user gave, or else the one in the file; NULL if there is none.
pixel_scale <- function(settings, in_file = NULL) {
  if (is.null(settings$pixel_size)) {
    return(in_file)
  }
  unit <- settings$pixel_unit %||% settings$unit
  list(size = settings$pixel_size, unit = if (is_length_unit(unit)) unit else "um")
}

# The unit that the cells are in (`from`) and the unit of the result (`to`).
unit_conversion <- function(cells, settings) {
  # An image has already taken the given size in, and kept its own distance between slices.
  pixel <- if (is.null(cells$frame)) pixel_scale(settings, cells$pixel) else cells$pixel
  from <- cells$unit
  if (is.na(from)) from <- settings$file_unit %||% if (is.null(pixel)) settings$unit else "pixel"
  from <- from %||% NA_character_
  natural <- if (identical(from, "pixel") && !is.null(pixel)) pixel$unit else from
  asked <- settings$study_unit %||% settings$unit
  list(
    from = from, to = if (is_length_unit(asked) && !is.na(from)) asked else natural, pixel = pixel,
    assumed = is.na(cells$unit) && is.null(settings$file_unit) && !is.null(pixel)
  )
}

fail_pixel_size <- function(file, cause) {
  fail(c(
    "The size of a pixel is needed to read {.file {file}}.",
    "i" = "{cause}",
    ">" = "Give it with {.arg pixel_size}."
  ), class = "cytopoint_pixel_size")
}

# The coordinates (a list of x, y and perhaps z) in the unit of the result.
convert_coordinates <- function(xyz, conversion, file) {
  factors <- unit_factors(conversion$from, conversion$to, conversion$pixel)[seq_along(xyz)]
  if (is.null(factors)) {
    fail_pixel_size(
      file, paste0("The points are in pixels, but are wanted in ", conversion$to, ".")
    )
  }
  if (anyNA(factors)) {
    fail(c(
      "{.file {file}} is in 3D, but {.arg pixel_size} has two numbers.",
      ">" = "Add the distance between slices as the third."
    ), class = "cytopoint_pixel_size")
  }
  if (!identical(conversion$from, conversion$to)) note_conversion(conversion, factors, file)
  if (all(factors == 1)) xyz else Map(`*`, xyz, factors)
}

note_conversion <- function(conversion, factors, file) {
  if (conversion$from != "pixel") {
    return(
      note("converted", file, sprintf("Converted from %s to %s.", conversion$from, conversion$to))
    )
  }
  note("converted", file, paste0(
    if (conversion$assumed) "The file states no unit, and was taken to be in pixels. ",
    "Converted from pixels of ", size_text(factors), " ", conversion$to, ".",
    if (length(factors) == 3 && length(conversion$pixel$size) == 1) {
      " Slices were taken to be one pixel apart, as the pixel size is one number."
    }
  ), if (conversion$assumed) "If the coordinates are not in pixels, give `file_unit`.")
}
