#' Read a microscope image
#'
#' Reads a PNG, JPEG or TIFF file: grey or colour, of 8, 16 or 32 bits, a single image or a stack.
#' The pixels are kept as they are stored, so a colour image of 100 megapixels takes 300 MB.
#'
#' Wherever this package takes an image, you may also give the name of a file, a spatstat image, a
#' matrix (rows are y), or an array. An array with up to four layers holds channels, of which a
#' fourth is the opacity and is ignored. One with more layers is a stack. To leave no doubt, give
#' four dimensions: rows, columns, channels and slices.
#'
#' A palette that changes smoothly, such as ImageJ's *Green*, is only a way of showing the values,
#' which are kept; so is ImageJ's inverted table. Any other palette gives a colour image. A TIFF
#' from another program that says "0 is white" is turned round, so that bright is high. A fourth
#' sample is a channel unless it is the opacity. An OME-TIFF must hold one image, besides previews.
#'
#' The origin is the top left corner, and the first pixel's centre is at (0.5, 0.5).
#'
#' @section The size of a pixel:
#' It is taken from the descriptions that ImageJ, OME-TIFF (QuPath, Bio-Formats) and Aperio write,
#' or else from the file's resolution. A resolution coarser than 10 micrometres a pixel, such as
#' 300 dpi, is a setting for printers and is ignored. Without a size, lengths are in pixels.
#' A description that states other dimensions than the image's, as after resizing, is ignored too.
#'
#' @section Limits:
#' An image may have 250 million pixels over all its slices, and take 2 GB. A larger one is refused
#' before it is decoded. From a whole-slide format (SVS, NDPI, CZI, MRXS), export an overview or a
#' part. In QuPath, choose *File > Export images > Original pixels* and a downsample factor. In
#' Fiji, open a lower series with Bio-Formats and save it as TIFF. Both keep the size of a pixel.
#'
#' @param file The path of the image.
#' @param pixel_size The size of a pixel in `unit`, in place of the file's: one number, or x and y,
#'   and for a stack the distance between slices as the third.
#' @param unit The unit of length of the result; by default micrometres, if the size is known.
#' @param slice The slices of a stack to read; by default all.
#' @param time The time point to read, if the file has several.
#' @return A list of class `cytopoint_image`, with the `size` (width, height and slices), the number
#'   of `channels`, and the `pixel_size` in `unit`. [plot()][plot.cytopoint_image] shows it.
#'   `as.array()` gives the stored values by row, column, channel and slice, without the last two
#'   where there is only one. `as.data.frame()` gives a row for each pixel.
#' @seealso [detect_points()], [proportionator()] and `vignette("images")`.
#' @examples
#' file <- tempfile(fileext = ".png")
#' png::writePNG(volcano / 200, file)
#' image <- read_image(file, pixel_size = 0.5)
#' image
#' plot(image)
#' unlink(file)
#' @export
read_image <- function(file, pixel_size = NULL, unit = NULL, slice = NULL, time = NULL) {
  check_given(file)
  check_string(file)
  settings <- list(pixel_size = check_pixel_size(pixel_size), unit = check_unit(unit))
  if (dir.exists(native_path(file))) {
    fail(c("{.file {file}} is a folder, not an image.", ">" = "Give one file.", sheet_advice))
  }
  source <- open_source(file)
  image <- load_image(source, slice, time)
  pixel <- pixel_scale(settings)
  if (!is.null(pixel)) image <- calibrate_image(image, pixel$size, pixel$unit)
  unit <- settings$unit
  if (is.null(unit) || unit == image$unit) {
    image
  } else if (unit == "pixel") {
    utils::modifyList(image, list(pixel_size = c(1, 1), unit = unit))
  } else if (image$unit == "pixel") {
    fail_pixel_size(file, paste0("The file does not state it, but lengths are wanted in ", unit))
  } else {
    calibrate_image(image, image$pixel_size * unit_ratio(image$unit, unit), unit)
  }
}

sheet_advice <- c(">" = "To find the cells in many images, give {.fn read_study} a sample sheet: a
  CSV file with the columns {.field file}, {.field subject} and {.field group}.")

image_kinds <- c("png", "jpeg", "tiff")
readable_extension <- "[.](png|jpe?g|tiff?)$"

load_image <- function(source, slice = NULL, time = NULL) {
  header <- image_header(source)
  stack <- describe_stack(header, source$name)
  pages <- choose_pages(stack$pages, stack, slice, time, source$name)
  if (source$kind == "png" && is_ramp(palette_colours(header$palette))) header <- as_indices(header)
  image <- apply_palette(decode_image(source, header, pages), header$palette)
  # ImageJ means "0 is white" only as a way of showing the values.
  if (header$inverted && startsWith(header$description, "ImageJ=")) image <- invert_image(image)
  if (image$sample == "float") {
    image$white <- usual_white(max(pixel_values(image, spread_pixels(image))))
  }
  if (is.null(stack$pixel_size)) image else calibrate_image(image, stack$pixel_size, "um")
}

image_header <- function(source) {
  if (!source$kind %in% image_kinds) {
    fail(c("{.file {source$name}} is not a PNG, JPEG or TIFF image.", overview_advice))
  }
  header <- call_decoder(engine_image_header, source)
  if (header$sample == "other") {
    fail(c(
      "{.file {source$name}} is a kind of TIFF that cannot be read.",
      "i" = "Packed 12-bit values, CMYK, and JPEG 2000 or Zstandard compression are such kinds.",
      overview_advice
    ))
  }
  header
}

# `pages` has a row for each channel and a column for each slice.
decode_image <- function(source, header, pages, opacity = FALSE) {
  size <- c(header$size, ncol(pages))
  channels <- (header$channels + opacity) * nrow(pages)
  bytes <- sample_bytes[[header$sample]]
  check_image_size(size, channels * bytes, source$name)
  stated <- prod(size) * channels * bytes
  if (stated > max(read_limits$ratio_from, read_limits$image_ratio * file.size(source$path))) {
    fail_damaged(source$name, "an image", "It is far too short for the size that it states.")
  }
  pixels <- call_decoder(
    engine_image_decode, source,
    pages = as.vector(pages), group = nrow(pages), pixels = raw(stated)
  )
  colour <- header$colour && channels == 3
  new_image(pixels, size, channels, header$sample, 256^bytes - 1, colour, file_name(source$name))
}

# A palette that changes smoothly is a look-up table, as ImageJ's "Green" or "Fire": it only
# displays the values, which are kept. Any other holds the colours of the image.
apply_palette <- function(image, palette) {
  colours <- palette_colours(palette)
  if (nrow(colours) == 0 || image$channels > 1 || mean(abs(diff(colours))) < 4) {
    return(image)
  }
  check_image_size(image$size, 3, image$name)
  pixels <- matrix(as.raw(t(colours)), 3)[, decode_values(image$pixels, image) + 1L]
  new_image(as.vector(pixels), image$size, 3, "byte", 255, name = image$name)
}

palette_colours <- function(palette) matrix(palette %/% 256, ncol = 3)

# A full palette without jumps. That of a PNG may else be any colours, in order of likeness.
is_ramp <- function(colours) nrow(colours) == 256 && max(abs(diff(colours))) <= 12

as_indices <- function(header) {
  utils::modifyList(header, list(channels = 1, colour = FALSE, opacity = FALSE))
}

invert_image <- function(image) {
  image$pixels <- if (image$sample == "float") {
    writeBin(1 - decode_values(image$pixels, image), raw(), 4, endian = "little")
  } else {
    !image$pixels
  }
  image
}

call_decoder <- function(entry, source, ...) {
  path <- charToRaw(if (.Platform$OS.type == "unix") source$path else enc2utf8(source$path))
  tryCatch(
    engine_call(entry, path = path, format = source$kind, ..., .task = "Reading the image"),
    cytopoint_error_invalid = function(condition) {
      cause <- substr(plain_message(condition), 1, 200)
      fail_damaged(source$name, paste("a", toupper(source$kind), "image"), cause)
    }
  )
}

# The pages to read, with a row for each channel and a column for each slice.
choose_pages <- function(pages, stack, slice, time, file) {
  counts <- stack$counts
  if (prod(counts) != length(pages)) {
    if (prod(counts) > length(pages)) {
      fail_damaged(file, "a stack", paste(
        "It describes", prod(counts), "planes, but holds", paste0(length(pages), ".")
      ))
    }
    if (prod(counts) > 1) fail_series(file)
    counts[["Z"]] <- length(pages)
  }
  if (is.null(time) && counts[["T"]] > 1) {
    fail(c(
      "{.file {file}} holds {counts[['T']]} time points.",
      ">" = "Choose one with {.code read_image(file, time = )}."
    ), class = "cytopoint_choice")
  }
  time <- check_count(time %||% 1, max = counts[["T"]], arg = "time")
  slice <- slice %||% seq_len(counts[["Z"]])
  if (!is.numeric(slice) || length(slice) == 0) fail_argument("slice", "numbers of slices", slice)
  slice <- vapply(unique(slice), check_count, 0, max = counts[["Z"]], arg = "slice")
  if (length(slice) > 1 && any(diff(slice) != 1)) fail("{.arg slice} must be consecutive slices.")
  pages <- aperm(array(pages, counts), match(c("C", "Z", "T"), names(counts)))
  matrix(pages[, slice, time], counts[["C"]])
}
