# Writes small images of every kind that is decoded into the folder given as the argument.
source("tests/testthat/helper-tiff.R")
name <- function(...) file.path(commandArgs(trailingOnly = TRUE), paste(..., sep = "-"))

for (layers in 1:4) {
  values <- outer(outer(1:18, 1:20, `+`), seq_len(layers)) / 160
  png::writePNG(values, name(layers, "png"), dpi = 300)
  if (layers != 2) jpeg::writeJPEG(values, name(layers, "jpeg"))
  for (compression in c("none", "LZW", "PackBits", "deflate")) {
    for (bits in c(8, 16, 32)) {
      tiff::writeTIFF(list(values, values), name(layers, compression, bits), bits, compression)
    }
  }
}
files <- lapply(unusual_tiffs(), `[[`, "bytes")
invisible(Map(writeBin, files, name(names(files))))
