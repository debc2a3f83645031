# Runs testthat on the built package. An argument selects test files by name.
Sys.setenv(NOT_CRAN = "true")
filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0) filter,
  package = "cytopoint",
  load_package = "installed",
  reporter = testthat::SummaryReporter$new(show_praise = FALSE, max_reports = 100),
  stop_on_failure = FALSE
))
# A warning that no test expected is a failure.
failed <- results$failed > 0 | results$error | results$warning > 0
cat(sprintf(
  "test result: %d passed; %d failed; %d skipped\n",
  sum(!failed & !results$skipped),
  sum(failed),
  sum(results$skipped)
))
quit(status = as.integer(any(failed)))
