test_that("a failed run leaves the earlier report whole, and the same seed repeats it", {
  output <- withr::local_tempdir()
  sums <- function() tools::md5sum(list.files(output, full.names = TRUE))
  run <- function(study) analyse(study, output, trend = FALSE)
  run(small_study())
  before <- sums()
  expect_refusal(run(list(uniform_pattern(1))), "No image can be used")
  expect_identical(sums(), before)
  # The last file of the new report is missing, so the swap fails half-way.
  staging <- withr::local_tempdir()
  dir.create(file.path(staging, "old"))
  writeLines("new", file.path(staging, "images.csv"))
  expect_refusal(
    swap_in(staging, output, report_own_files(output), c("images.csv", "report.html")),
    "earlier report is unchanged"
  )
  expect_identical(sums(), before)
  run(small_study())
  tables <- grep("csv$", names(before))
  expect_identical(sums()[tables], before[tables])
})

test_that("files that no report wrote are neither removed nor replaced", {
  output <- withr::local_tempdir()
  run <- function() analyse_quickly(small_study(), output)
  mine <- function(name) writeLines("mine", file.path(output, name))
  expect_mine <- function(name) expect_identical(readLines(file.path(output, name)), "mine")
  mine("images.csv")
  expect_refusal(run(), "images.csv.*nothing is overwritten")
  expect_mine("images.csv")
  unlink(file.path(output, "images.csv"))
  run()
  # A study without types needs no table of them.
  mine("types.csv")
  run()
  expect_mine("types.csv")
  # One that this report might need, and one of the earlier report's that has been written over.
  for (name in c("trend.csv", "intensity.csv")) {
    mine(name)
    expect_refusal(run(), paste0(name, ".*earlier report is unchanged"))
    expect_mine(name)
    unlink(file.path(output, name))
  }
  skip_on_os("windows")
  file.symlink(file.path(output, "nowhere"), file.path(output, "trend.csv"))
  expect_refusal(run(), "trend.csv")
})

test_that("of a report of 0.1.0, the tables that its page lists are replaced or removed", {
  output <- withr::local_tempdir()
  page <- c(
    "<!DOCTYPE html>", "<meta name=\"generator\" content=\"cytopoint\">",
    "    <li>images.csv: the cells</li>", "    <li>directions.csv: the cylindrical L</li>"
  )
  writeLines(page, file.path(output, "report.html"))
  for (name in c("images", "directions", "types")) {
    writeLines("old", file.path(output, paste0(name, ".csv")))
  }
  analysis <- analyse_quickly(small_study(), output)
  expect_equal(nrow(report_table(analysis, "images")), 4)
  expect_false(file.exists(file.path(output, "directions.csv")))
  expect_identical(readLines(file.path(output, "types.csv")), "old")
})

test_that("a report inside the study's folder is not read as cells", {
  folder <- withr::local_tempdir()
  file.copy(example_file("simulated", c("control", "treated")), folder, recursive = TRUE)
  study <- read_study(folder, c(400, 300))
  for (output in c(folder, file.path(folder, "control", "report"))) analyse_quickly(study, output)
  expect_identical(read_study(folder, c(400, 300)), study)
})
