# Gives the figures inside HTML pages a palette, which saves about two thirds of their size.
# Usage: Rscript tools/shrink.R <page> ...
shrink <- function(text) {
  file <- tempfile(fileext = ".png")
  writeBin(base64enc::base64decode(text), file)
  stopifnot(system2("pngquant", c("--force", "--nofs", "--strip", "--output", file, 64, file)) == 0)
  base64enc::base64encode(file)
}

for (page in commandArgs(trailingOnly = TRUE)) {
  lines <- readLines(page, encoding = "UTF-8")
  figures <- gregexpr("(?<=data:image/png;base64,)[^\"]+", lines, perl = TRUE)
  regmatches(lines, figures) <- lapply(regmatches(lines, figures), vapply, shrink, "")
  writeLines(lines, page, useBytes = TRUE)
}
