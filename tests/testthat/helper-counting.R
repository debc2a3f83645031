# Using the counting sheet in a browser.

sheet_data <- function(file, ...) {
  page <- xml2::read_html(file)
  jsonlite::fromJSON(xml2::xml_text(xml2::xml_find_first(page, "//script[@id='data']")), ...)
}

# Four fields of 20 pixels, in pictures of 30. The page shows them in the order of id 1, 3, 2, 4.
four_fields <- function() {
  record <- testthat::test_path("released", "0.1.0", "objects.rds")
  testthat::skip_if_not(file.exists(record), "The source package has no records of releases.")
  readRDS(record)$objects$proportionator
}

# A new browser that shows a sheet, with `counter` at work. It downloads to the page's `folder`.
local_sheet <- function(sample = four_fields(), ..., counter = "A", frame = parent.frame()) {
  folder <- normalizePath(withr::local_tempdir(.local_envir = frame))
  page <- structure(local_browser(folder, frame), folder = folder)
  load_page(page, counting_sheet(sample, file.path(folder, "m.html"), ...))
  if (!is.null(counter)) begin_as(page, counter)
  page
}

local_disector <- function(directions, frame = parent.frame()) {
  section <- simulated_section(c(120, 100))
  sample <- proportionator(section, 4, 30, stain = "dark", replicates = 1)
  local_sheet(sample, t(section[100:1, ]), directions = directions, frame = frame)
}

begin_as <- function(page, counter) {
  type_text(page, counter)
  press_keys(page, "Enter")
}

# Reloads the page, and goes on as the first counter that it offers.
reopen <- function(page) {
  load_page(page)
  click_on(page, "#counters button")
}

download_counts <- function(page, counter = "A") {
  file <- file.path(attr(page, "folder"), paste0("m-counts-", counter, ".csv"))
  download_by(page, "#download", file)
}

# The downloaded count of each field, in the order of the page.
saved_counts <- function(page, counter = "A") {
  table <- utils::read.csv(download_counts(page, counter))
  as.double(table$count[match(sort(unique(table$unit)), table$unit)])
}

# Waits until the page has taken the file, or refused it.
load_counts <- function(page, file) {
  choose_file(page, "#file", file)
  wait_for(function() page_values(page, "#file", "value") == "")
}

field_states <- function(page) page_values(page, "#fields button", "className")

# Where the marks are seen, as shares of the picture's width and height.
mark_places <- function(page, side = "reference") {
  picture <- page_boxes(page, paste0("#", side, " image.own"))
  marks <- page_boxes(page, paste0("#", side, " .mark"))
  cbind(
    (marks$x + marks$width / 2 - picture$x) / picture$width,
    (marks$y + marks$height / 2 - picture$y) / picture$height
  )
}

# A click falls on a whole pixel of the window, so a mark is right to within one.
expect_marks <- function(page, expected, side = "reference") {
  places <- mark_places(page, side)
  testthat::expect_equal(nrow(places), nrow(expected))
  width <- page_boxes(page, paste0("#", side, " image.own"))$width
  testthat::expect_lt(max(abs(places - expected)) * width, 1.5)
}
