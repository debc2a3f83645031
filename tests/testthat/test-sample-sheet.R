# A sheet of format 1, which every release must read. Its replicates estimate 21 and 28.
first_format <- c(
  "id,unit,count,same_as,hits,expected_hits,replicate,key",
  "1,3,12,,2,1.142857,1,cytopoint1_systematic_0_3_275502_1_3_1_2_1.1428571428571428",
  "2,2,10,,1,0.571429,2,cytopoint1_systematic_0_3_275502_2_2_2_1_0.5714285714285714",
  "3,3,12,1,1,1.142857,2,cytopoint1_systematic_0_3_275502_3_3_2_1_1.1428571428571428"
)

counted_sample <- function() {
  set.seed(1)
  fields <- data.frame(subject = "007", section = rep(1:3, 4), file = paste0("=\u00b5", 1:12))
  sample <- draw_sample(matrix(c(runif(11), 5), 3), 10, fields = fields)
  sample$count <- (sample$unit %% 5) * 1.5
  sample
}

# Writes the sample, lets `change` edit its table, and reads what `save` makes of that.
round_trip <- function(change = identity, save = utils::write.csv) {
  file <- withr::local_tempfile(fileext = ".csv")
  write_sample(counted_sample(), file)
  sheet <- utils::read.csv(file, colClasses = c(subject = "character"))
  save(change(sheet), file, row.names = FALSE, na = "")
  read_sample(file)
}

test_that("a sheet gives back the sample, its labels and its estimate", {
  sample <- counted_sample()
  file <- withr::local_tempfile(fileext = ".csv")
  write_sample(sample, file)
  expect_match(readLines(file)[2], "\"'=", fixed = TRUE)
  expect_equal(as.data.frame(read_sample(file)), as.data.frame(sample))
  expect_equal(
    estimate_number(read_sample(file), section_fraction = 0.1),
    estimate_number(sample, section_fraction = 0.1)
  )
  expect_error(write_sample(sample, file), class = "cytopoint_file_exists")
  expect_error(write_sample(sample, file.path(file, "a.csv")), "Cannot write")
})

test_that("a sheet of the first format stays readable", {
  file <- withr::local_tempfile(lines = first_format, fileext = ".csv")
  expect_equal(estimate_total(read_sample(file))$replicates, c(21, 28))
})

test_that("sorting, rounding, remarks and decimal commas change nothing", {
  read <- round_trip(save = utils::write.csv2, function(sheet) {
    sheet$expected_hits <- round(sheet$expected_hits, 1)
    sheet <- sheet[c(order(-sheet$count), NA), rev(names(sheet))]
    sheet$count[nrow(sheet)] <- 99
    cbind(sheet, remark = "folded; recount")
  })
  expect_equal(rough_total(read), rough_total(counted_sample()), tolerance = 1e-14)
})

test_that("positions and left-out zeros survive a sheet", {
  sample <- draw_positions(matrix(0:5, 2), c(2, 3), epsilon = 0)
  sample$count <- sample$x - 2
  file <- withr::local_tempfile(fileext = ".csv")
  expect_equal(estimate_total(read_sample(write_sample(sample, file))), estimate_total(sample))
})

test_that("a missing count and a damaged sheet are errors that name the row", {
  refused <- function(change, text) {
    expect_error(round_trip(change), text, class = "cytopoint_error")
  }
  edit <- function(name, row, value) function(sheet) `[<-`(sheet, row, name, value)
  refused(edit("count", 3, NA), "count for id 3, on line 4")
  refused(edit("count", 3, "many"), "many")
  refused(edit("count", 3, -1), "id 3")
  refused(edit("hits", 2, 9), "line 3")
  refused(edit("key", 2, "x"), "line 3")
  refused(function(sheet) sheet[-2, ], "for id 2")
  refused(function(sheet) sheet[c(1, seq_len(nrow(sheet))), ], "several rows with id 1")
  refused(function(sheet) transform(sheet, key = rev(key)), "select all columns")
  refused(function(sheet) transform(sheet, key = sub("_0[.]", "_1.", key)), "was changed")
  refused(function(sheet) transform(sheet, key = sub("t1_", "t2_", key)), "later version")
  refused(function(sheet) sheet[names(sheet) != "count"], "no column count")
})
