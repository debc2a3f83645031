# Lints the given files, or all R code: the package, its tests, the tools and the benchmarks.
suppressPackageStartupMessages({
  library(cytopoint)
  library(testthat)
})
files <- commandArgs(trailingOnly = TRUE)
if (length(files) == 0) {
  folders <- c("R", "tests", "tools", "bench", "vignettes")
  files <- list.files(folders, "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE)
}
found <- parallel::mclapply(setdiff(files, "R/extendr-wrappers.R"), lintr::lint, mc.cores = 2)
for (lints in found[lengths(found) > 0]) print(lints)
quit(status = as.integer(sum(lengths(found)) > 0))
