# Records what this version offers and stores, in tests/testthat/released/<version>/. The tests
# hold every later version to each such folder, so one that has been released is never rewritten.
suppressPackageStartupMessages(library(cytopoint))
for (helper in Sys.glob("tests/testthat/helper-*.R")) source(helper)
folder <- file.path("tests", "testthat", "released", packageVersion("cytopoint"))
# A version between releases has four parts, and its record follows the code.
if (length(unlist(packageVersion("cytopoint"))) > 3) unlink(folder, recursive = TRUE)
if (dir.exists(folder)) stop(folder, " exists. Raise the version in DESCRIPTION first.")
dir.create(folder, recursive = TRUE)
writeLines(signature_lines(), file.path(folder, "interface.txt"))

set.seed(1)
data <- example_data()
objects <- suppressMessages(suppressWarnings(lapply(example_calls, eval, data)))
is_ours <- function(x) any(startsWith(class(x), "cytopoint_"))
objects <- c(Filter(is_ours, objects), list(study = data$study))

# The folders of the machine that records are no part of a result.
homes <- c(tempdir(), system.file(package = "cytopoint"))
without_folders <- function(x) {
  if (is.character(x)) {
    for (home in homes) x[] <- gsub(home, ".", x, fixed = TRUE)
  }
  if (is.list(x)) {
    kept <- attributes(x)
    x <- lapply(unclass(x), without_folders)
    attributes(x) <- kept
  }
  x
}
objects <- lapply(objects, without_folders)
stopifnot(file.copy(data$sheet, file.path(folder, "sheet.csv")))
stored <- list(
  objects = objects,
  tables = lapply(Filter(is_ours, objects), as.data.frame),
  sheet_total = estimate_total(read_sample(data$sheet))$estimate,
  intervals = confint(objects$fit_matern_hardcore, nsim = 39, checkpoint = file.path(folder, "run"))
)
saveRDS(stored, file.path(folder, "objects.rds"), compress = "xz", version = 2)

# The present values of the results that were corrected since each release.
records <- Sys.glob(file.path(dirname(folder), "*", "results.rds"))
corrections <- lapply(stats::setNames(records, basename(dirname(records))), function(record) {
  program <- read_program(dirname(record))
  recorded <- readRDS(record)
  do.call(c, lapply(names(recorded), function(name) {
    now <- run_program_call(program, name, 1)
    changed <- sub(" has another value$", "", lost_from_record(recorded[[name]], now))
    lapply(now[grep(corrected_fields, changed, value = TRUE)], `[[`, "value")
  }))
})
saveRDS(corrections, file.path(dirname(folder), "corrections.rds"), compress = "xz", version = 2)
