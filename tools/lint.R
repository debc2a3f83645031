# Lints the given files, or all R code: the package, its tests, the tools and the benchmarks.
suppressPackageStartupMessages({
  library(cytopoint)
  library(testthat)
  library(lintr)
})
# The tests and benchmarks see these functions when they run.
for (helper in c(Sys.glob("tests/testthat/helper-*.R"), "bench/helpers.R")) source(helper)
files <- commandArgs(trailingOnly = TRUE)
if (length(files) == 0) {
  folders <- c("R", "tests", "tools", "bench", "vignettes")
  files <- list.files(folders, "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE)
}
found <- parallel::mclapply(setdiff(files, "R/extendr-wrappers.R"), lintr::lint, mc.cores = 2)
if (!all(vapply(found, inherits, NA, "lints"))) stop("Some files were not linted.")
for (lints in found[lengths(found) > 0]) print(lints)

# R/ is one namespace, in which a second definition silently replaces the first.
definitions <- unlist(lapply(list.files("R", full.names = TRUE), function(file) {
  lapply(Filter(is.call, parse(file, encoding = "UTF-8")), function(code) deparse(code[[2]]))
}))
repeated <- unique(definitions[duplicated(definitions)])
if (length(repeated) > 0) message("Defined twice in R/: ", toString(repeated))
quit(status = as.integer(sum(lengths(found)) + length(repeated) > 0))
