# Weights for a simulated colour slide of 100 megapixels, against decoding it, and the peak memory.
source("tests/testthat/helper-image.R", local = TRUE)
side <- as.numeric(Sys.getenv("CYTOPOINT_BENCH_SIDE", 10000))
tile <- stained_slide(c(1000, 1000), 25, 600)
classifier <- train_pixel_classifier(tile$values, c(
  list(glass = owin(c(0, 3), c(0, 3))), tile$regions
)) |> suppressWarnings()

# The slide repeats the tile. A nativeRaster holds a pixel in one integer, and goes row by row.
packed <- matrix(as.integer(matrix(round(255 * tile$values), ncol = 3) %*% 256^(0:2)), 1000)
slide <- t(packed - 16777216L)[rep_len(1:1000, side), rep_len(1:1000, side)]
slide <- structure(slide, class = "nativeRaster", channels = 4L)
folder <- tempfile()
dir.create(folder)
files <- file.path(folder, c("slide.jpg", "slide.png", "slide.tif"))
jpeg::writeJPEG(slide, files[1], 0.9)
png::writePNG(slide, files[2])
rm(slide)

# The TIFF file is written from the decoded bytes, which have no opacity.
write_plain_tiff <- function(bytes, file) {
  tags <- rbind(c(256, 257, 258, 262, 273, 277, 279), c(side, side, 8, 2, 98, 3, length(bytes)))
  entries <- rbind(tags[1, ] + 65536 * c(4, 4, 3, 3, 4, 3, 4), 1, tags[2, ])
  connection <- file(file, "wb")
  on.exit(close(connection))
  writeBin(as.raw(c(73, 73, 42, 0, 8, 0, 0, 0, 7, 0)), connection)
  writeBin(as.integer(c(entries, 0)), connection, endian = "little")
  writeBin(bytes, connection)
}
image <- read_image(files[1])
write_plain_tiff(image$pixels, files[3])

region <- disc(side / 2, c(side, side) / 2, npoly = 1000)
weigh <- function(...) seconds(function() field_weights(image, 200, ...), 3)
weights <- c(weigh(classifier), weigh(classifier, window = region), weigh(stain = "dab"))
decoding <- vapply(files, function(file) seconds(function() read_image(file), 3), 0)

saveRDS(classifier, file.path(folder, "classifier.rds"))
peak_memory <- function(file) {
  code <- "suppressMessages(library(cytopoint)); options(cytopoint.threads = 2)
    files <- commandArgs(TRUE); classifier <- readRDS(files[2])
    status <- function() grep('VmHWM', readLines('/proc/self/status'), value = TRUE)
    peak <- function() as.numeric(gsub('[^0-9]', '', status())) * 1024 / 1e6
    cat('5', file = '/proc/self/clear_refs'); before <- peak()
    weights <- field_weights(files[1], 200, classifier); cat(round(peak() - before))"
  arguments <- shQuote(c("-e", code, file, file.path(folder, "classifier.rds")))
  if (can_measure_memory()) paste(system2("Rscript", arguments, stdout = TRUE), "MB") else ""
}
memory <- vapply(files, peak_memory, "")
unlink(folder, recursive = TRUE)

list(
  data.frame(
    Format = c("JPEG", "PNG, with opacity", "TIFF, uncompressed"),
    "`read_image()`" = show_time(decoding),
    "Weights by class over decoding" = show_ratio(weights[1] / decoding),
    "Added peak memory, file to weights" = memory, check.names = FALSE
  ),
  data.frame(
    Weights = c("Area of one of three classes", "The same in a disc of 1,000 corners", "DAB"),
    "`field_weights()`" = show_time(weights), check.names = FALSE
  )
)
