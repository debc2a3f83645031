shown_picture <- function(address) {
  jpeg::readJPEG(base64enc::base64decode(sub("^[^,]*,", "", address)))[, , 1]
}

test_that("a sheet shows the sampled pixels, beside the same place of the look-up section", {
  set.seed(2)
  section <- simulated_section(c(240, 200))
  colour <- function(values) array(values, c(dim(values), 3))
  region <- owin(c(72, 168), c(52, 148))
  sample <- proportionator(colour(section), 4, 48, stain = "dark", window = region, background = 0)
  lookup <- colour(turned_image(section, 70, 4 - 3i, c(260, 260))$values)
  # Each field is refined on its own, which mends an alignment that is a little off.
  alignment <- align_sections(colour(section), lookup)
  alignment$matrix[, 3] <- alignment$matrix[, 3] + c(3, -2)
  file <- counting_sheet(sample, tempfile(), lookup, alignments = alignment)
  fields <- sheet_data(file)$fields
  for (i in seq_len(nrow(fields))) {
    at <- sample[match(fields$unit[i], sample$unit), ]
    expected <- section[at$y + -35:36, at$x + -35:36]
    expect_lt(mean(abs(shown_picture(fields$reference[i]) - expected)), 0.01)
    expect_gt(cor(c(shown_picture(fields$lookup[i])), c(expected)), 0.98)
  }
  expect_false(any(grepl("(src|href)=(?!\"#)", readLines(file), perl = TRUE)))
  expect_refusal(counting_sheet(sample, file), "exists", "cytopoint_file_exists")

  finer <- colour(section[rep(1:200, each = 2), rep(1:240, each = 2)])
  fine <- sheet_data(counting_sheet(sample, tempfile(), images = finer))$fields
  expect_equal(fine$frame[[1]], c(24, 24, 96, 96))
  halved <- shown_picture(fine$reference[1])[2 * 1:72, 2 * 1:72]
  expect_lt(mean(abs(halved - shown_picture(fields$reference[1]))), 0.015)

  expect_refusal(counting_sheet(sample, tempfile(), images = section[1:100, ]), "same view")
  expect_refusal(counting_sheet(sample, tempfile(), directions = 2), "need a")
  expect_refusal(counting_sheet(sample, tempfile(), list(lookup, lookup)), "2 items")
  expect_refusal(counting_sheet(sample[-1, ], tempfile()), "removed")
  expect_refusal(counting_sheet(draw_sample(1:9, 2), tempfile()), "proportionator")
})

test_that("a wrong look-up section is refused, or noted down to the estimate", {
  set.seed(3)
  section <- simulated_section(c(120, 100))
  sample <- proportionator(section, 4, 30, stain = "dark")
  expect_refusal(counting_sheet(sample, tempfile(), section), "reference itself")
  file <- tempfile()
  expect_loss(counting_sheet(sample, file, matrix(runif(12000), 100)), "give `alignments`")
  data <- sheet_data(file)
  sample$lookup <- data$rows[, data$header == "lookup"]
  expect_result(estimate_number(sample, rep(1, nrow(sample)), 1), "could not be aligned")
})
