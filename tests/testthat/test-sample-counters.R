# Five rows for four fields, since the heavy unit 4 is in both replicates.
recounted <- function() {
  columns <- list(
    unit = c(1, 4, 2, 3, 4), hits = c(1, 2, 1, 1, 1), expected_hits = c(0.5, 1.25, 0.25, 1, 1.25),
    replicate = c(1, 1, 2, 2, 2)
  )
  new_sample(columns, list(design = "systematic", excluded = 0))
}

# A file with a count for each of the four units, and any further columns.
counts_file <- function(counts, ..., sample = recounted()) {
  sample$count <- counts[sample$unit]
  sample[names(list(...))] <- list(...)
  write_sample(sample, tempfile(fileext = ".csv"))
}

test_that("the agreement of two counters is that of the formulas", {
  both <- read_sample(c(A = counts_file(c(0, 2, 4, 6)), B = counts_file(c(1, 2, 4, 9))))
  expect_equal(both$count_B, c(1, 9, 2, 4, 9))
  expect_equal(both$count, c(0.5, 7.5, 2, 4, 7.5))
  # The weights of the units are 2, 4, 1 and 2.4. The covariance is 6.5, the variances 5 and 9.5.
  expected <- data.frame(
    first = "A", second = "B", fields = 4L, equal = 2L, difference = 1, sd = sqrt(2),
    concordance = 2 * 6.5 / (5 + 9.5 + 1), ratio = 35.6 / 26.4
  )
  total <- estimate_total(both)
  expect_equal(total$agreement, expected)
  expect_equal(total$estimate, (35.6 + 26.4) / 4)
  expect_equal(estimate_total(both[5:1, ])$agreement, expected)
  expect_result(total, "Agreement.*A B 4 2 1 1.41 0.839 1.35")

  alone <- read_sample(counts_file(1:4))
  expect_false("agreement" %in% names(estimate_total(alone)))
  number <- estimate_number(list(m1 = alone, m2 = both), section_fraction = 1)
  expect_equal(number$agreement, data.frame(subject = "m2", expected))
  expect_result(number, "Agreement.*m2 A B")
})

test_that("counters may recount a part, but each field needs a count that is used", {
  files <- c(
    A = counts_file(c(0, 2, 4, 6)), B = counts_file(c(NA, 3, 4, NA)),
    C = counts_file(c(0, NA, NA, NA))
  )
  sample <- read_sample(files, counter = "A")
  expect_equal(sample$count, c(0, 6, 2, 4, 6))
  agreement <- estimate_total(sample)$agreement
  expect_equal(agreement$fields, c(2, 1, 0))
  expect_equal(agreement$difference, c(0.5, 0, NA))
  expect_equal(agreement$ratio, c(16 / 12, NA, NA))
  expect_result(estimate_total(sample), "B C 0 0 NA")
  expect_loss(mixed <- read_sample(files[1:2]), "finished id 1, 2, 5")
  expect_equal(mixed$count, c(0, 6, 2.5, 4, 6))
  expect_refusal(read_sample(files[2:3]), "no count for id 2, 5", "cytopoint_missing")
  expect_refusal(read_sample(files, counter = "B"), "id 1, 2, 5", "cytopoint_missing")
  expect_refusal(read_sample(c(files[1], counts_file(c(1, "x", 1, 1)))), "It says \"x\"")
  expect_refusal(read_sample(files, counter = "D"), "Choose from")
})

test_that("a counter is named by the call, the column or the file, and the name stays text", {
  names <- c("007", "NA", "=1+{1}, \"\u00b5\"")
  files <- vapply(names, function(name) counts_file(1:4, counted_by = name), "", USE.NAMES = FALSE)
  plain <- counts_file(1:4)
  sample <- read_sample(c(files, plain, A = files[1]))
  agreement <- estimate_total(sample)$agreement
  expected <- c(names, sub(".csv", "", basename(plain), fixed = TRUE), "A")
  expect_equal(c(agreement$first[1], agreement$second[1:4]), expected)
  expect_equal(agreement$concordance, rep(1, 10))
  expect_refusal(read_sample(files[c(3, 3)]), "all from the counter", "cytopoint_bad_sheet")

  own <- read_sample(c(A = counts_file(1:4, count_A = 9), B = counts_file(1:4, directions = 2)))
  expect_equal(own$count_A, rep(9, 5))
  expect_equal(estimate_total(own)$agreement$equal, 4)
  expect_equal(estimate_number(own, section_fraction = 1)$directions, 2)
})

test_that("files of different samples, subjects or directions are not joined", {
  first <- counts_file(1:4, subject = "m1", directions = 1)
  set.seed(1)
  others <- c(
    unit = counts_file(1:4, sample = draw_sample(1:4, 2)),
    subject = counts_file(1:4, subject = "m2"), directions = counts_file(1:4, directions = 2)
  )
  for (column in names(others)) {
    files <- c(first, others[[column]])
    expect_refusal(read_sample(files), paste("differ in", column), "cytopoint_bad_sheet")
  }
  expect_refusal(read_sample(c(first, NA)), "one for each counter")
})

test_that("a counting sheet's columns are known in any case, and its marks are left out", {
  file <- counts_file(1:4, Directions = 2, LOOKUP = "failed", Counted_by = "A", Page_marks = "r=1")
  sample <- read_sample(file)
  expect_named(sample, c(sample_columns, "directions", "lookup", "counted_by", "count"))
  number <- estimate_number(sample, section_fraction = 1)
  expect_equal(number$subjects$estimate, sum(c(2, 4, 1, 2.4) * 1:4) / 4)
})
