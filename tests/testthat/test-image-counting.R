sheet_data <- function(file) {
  page <- xml2::read_html(file)
  jsonlite::fromJSON(xml2::xml_text(xml2::xml_find_first(page, "//script[@id='data']")))
}

shown_picture <- function(address) {
  jpeg::readJPEG(base64enc::base64decode(sub("^[^,]*,", "", address)))[, , 1]
}

test_that("clicking through a sheet, reloading and downloading gives the right estimate", {
  folder <- normalizePath(withr::local_tempdir())
  page <- local_browser(folder)
  set.seed(1)
  centres <- spaced_centres(24, c(160, 120), 12)
  slide <- painted_cells(centres, c(160, 120), 6)$values
  label <- "=\"a\", </script><b>\u00b5"
  sample <- proportionator(slide, 10, 40, stain = "bright", subject = label)
  truth <- cells_in_fields(centres, sample, 40)
  expect_gt(anyDuplicated(sample$unit), 0)
  load_page(page, counting_sheet(sample, file.path(folder, "m1.html")))
  counts <- file.path(folder, "m1-counts.csv")
  expect_refusal(read_sample(download_counts(page, counts)), "no usable count")
  expect_match(page_text(page, "notice"), "lacks the counts")
  expect_match(page_text(page, "place"), paste0("(id ", which.min(sample$unit), ")"), fixed = TRUE)
  expect_equal(page_text(page, "subject"), paste("Subject:", label))
  expect_match(page_text(page, "reference"), "10 pixel")

  shown <- match(sort(unique(sample$unit)), sample$unit)
  for (row in shown) {
    # A view is the field with 10 pixels around it.
    places <- t((t(centres) - c(sample$x[row], sample$y[row])) / 60 + 0.5)
    for (cell in which(rowSums(abs(places - 0.5) < 1 / 3) == 2)) {
      click_on(page, "#reference image", places[cell, ])
    }
    if (row == shown[2]) {
      for (place in c(0.03, 0.97, 0.97, 0.08)) click_on(page, "#reference image", c(place, 0.03))
      load_page(page)
      expect_match(page_text(page, "place"), "^Field 2")
      # The second click at one place took its mark away, and undoing goes back through all four.
      expect_match(page_text(page, "progress"), paste(sum(truth[shown[1:2]]) + 2, "cells"))
      for (key in c("ArrowRight", "u", "u", "u", "u", "ArrowLeft")) press_key(page, key)
      expect_match(page_text(page, "place"), "^Field 1")
      press_key(page, "ArrowRight")
    }
    press_key(page, "Enter")
  }
  load_page(page)
  counted <- read_sample(download_counts(page, counts))
  expect_equal(counted$count, truth)
  expect_equal(unique(counted$subject), label)
  expected <- sum(truth * sample$hits / sample$expected_hits) / 2
  expect_equal(estimate_total(counted)$estimate, expected)
  expect_result(estimate_number(counted, section_fraction = 1), "not of cells.*without a look-up")

  # Both directions of a disector add up, in a sheet that keeps its own work.
  file <- counting_sheet(sample, file.path(folder, "m2.html"), t(slide[120:1, ]), directions = 2)
  load_page(page, file)
  for (side in c("#reference image", "#lookup image")) click_on(page, side)
  for (row in shown) press_key(page, "Enter")
  counted <- read_sample(download_counts(page, file.path(folder, "m2-counts.csv")))
  expect_equal(counted$count, 2 * (sample$unit == min(sample$unit)))
  number <- estimate_number(counted, section_fraction = 1)$subjects$estimate
  expect_equal(number, estimate_total(counted)$estimate / 2)
  expect_refusal(estimate_number(counted, section_fraction = 1, directions = 1), "does not agree")
})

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
  expect_false(any(grepl("(src|href)=", readLines(file))))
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
