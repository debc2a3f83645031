# Records what the program.R in the given folder of tests/testthat/released/ reads from its calls.
# Run it with that release installed.
suppressPackageStartupMessages(library(cytopoint))
source("tests/testthat/helper-release.R")
folder <- commandArgs(trailingOnly = TRUE)
stopifnot(basename(folder) == packageVersion("cytopoint"))
program <- read_program(folder)
record <- function(name) {
  runs <- lapply(1:5, run_program_call, program = program, name = name)
  steady_part(runs, exact = name %in% names(program$exact))
}
results <- lapply(stats::setNames(nm = names(c(program$exact, program$random))), record)
saveRDS(results, file.path(folder, "results.rds"), compress = "xz", version = 2)
