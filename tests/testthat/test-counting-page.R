test_that("clicking through a sheet, reloading and downloading gives the right estimate", {
  set.seed(1)
  centres <- spaced_centres(24, c(160, 120), 12)
  slide <- painted_cells(centres, c(160, 120), 6)$values
  label <- "=\"a\", </script><b>\u00b5"
  sample <- proportionator(slide, 10, 40, stain = "bright", subject = label)
  truth <- cells_in_fields(centres, sample, 40)
  expect_gt(anyDuplicated(sample$unit), 0)
  page <- local_sheet(sample, counter = label)
  in_file_name <- "_a_script_b_\u00b5"
  expect_refusal(read_sample(download_counts(page, in_file_name)), "Finish these fields")
  expect_match(text_by_id(page, "notice"), "lacks the counts")
  expect_match(text_by_id(page, "place"), paste0("(id ", which.min(sample$unit), ")"), fixed = TRUE)
  expect_equal(text_by_id(page, "subject"), paste("Subject:", label))
  expect_match(text_by_id(page, "reference"), "10 pixel")

  for (row in match(sort(unique(sample$unit)), sample$unit)) {
    # A view is the field with 10 pixels around it.
    places <- t((t(centres) - c(sample$x[row], sample$y[row])) / 60 + 0.5)
    for (cell in which(rowSums(abs(places - 0.5) < 1 / 3) == 2)) {
      click_on(page, "#reference image", places[cell, ])
    }
    press_keys(page, if (truth[row] == 0) "0", "Enter")
  }
  expect_match(text_by_id(page, "notice"), "All fields are finished")
  load_page(page)
  expect_match(text_by_id(page, "counters"), label, fixed = TRUE)
  click_on(page, "#counters button")
  file <- download_counts(page, in_file_name)
  # No spreadsheet may run the name.
  expect_equal(unique(read.csv(file, encoding = "UTF-8")$counted_by), paste0("'", label))
  counted <- read_sample(file)
  expect_equal(counted$count, truth)
  expect_equal(unique(c(counted$subject, counted$counted_by)), label)
  expected <- sum(truth * sample$hits / sample$expected_hits) / 2
  expect_equal(rough_total(counted)$estimate, expected)
  expect_result(estimate_number(counted, section_fraction = 1), "not of cells.*without a look-up")

  other <- local_sheet(sample, counter = NULL)
  load_counts(other, file)
  expect_equal(text_by_id(other, "counter"), label)
  expect_equal(readLines(download_counts(other, in_file_name)), readLines(file))
})

test_that("only a field that the counter finished has a count", {
  page <- local_sheet()
  click_on(page, "#reference image")
  press_keys(page, "Enter", "Enter", "Enter")
  expect_match(text_by_id(page, "notice"), "type 0")
  expect_equal(saved_counts(page), c(1, NA, NA, NA))

  # A field that is marked and left is not finished, nor by the presses that finish the one before.
  press_keys(page, "ArrowRight")
  click_on(page, "#reference image")
  press_keys(page, "ArrowLeft")
  expect_match(text_by_id(page, "notice"), "Field 3 is unfinished")
  click_on(page, "#zero", clicks = 2)
  click_on(page, "#finish", clicks = 2)
  click_on(page, "#finish")
  expect_equal(saved_counts(page), c(1, 0, NA, NA))
  press_keys(page, "7", "Enter", "Enter")
  expect_equal(field_states(page), c("finished", "finished", "unfinished", "finished"))
  expect_equal(saved_counts(page), c(1, 0, NA, 7))

  # Nor by the presses that open the sheet at that field.
  press_keys(page, "n")
  load_page(page)
  press_keys(page, "Shift+Tab", "Enter", "Enter", "Enter")
  expect_match(text_by_id(page, "place"), "^Field 3")
  expect_equal(saved_counts(page), c(1, 0, NA, 7))
  click_on(page, "#finish")
  expect_equal(saved_counts(page), c(1, 0, 1, 7))

  # A change opens a field again, and taking its last mark away does not make it a 0.
  click_on(page, "#reference image")
  press_keys(page, "Enter")
  expect_equal(saved_counts(page), c(1, 0, NA, 7))
})

test_that("a double click is one mark, and undo and redo go across fields and reloads", {
  page <- local_sheet()
  places <- rbind(c(0.3, 0.4), c(0.6, 0.7))
  for (i in 1:2) click_on(page, "#reference image", places[i, ], clicks = 2)
  expect_marks(page, places)
  press_keys(page, "h")
  expect_equal(is_shown(page, "#reference .mark"), c(FALSE, FALSE))
  click_on(page, "#reference image", c(0.5, 0.2))
  expect_marks(page, places)
  press_keys(page, "Enter", "4", "Enter")
  reopen(page)
  press_keys(page, "u", "Ctrl+z")
  expect_equal(field_states(page), c("finished", "new", "new", "new"))
  press_keys(page, "u", "u")
  expect_match(text_by_id(page, "place"), "^Field 1")
  expect_marks(page, places[1, , drop = FALSE])
  expect_equal(saved_counts(page), rep(NA_real_, 4))
  press_keys(page, "r", "r", "r", "r")
  expect_equal(saved_counts(page), c(2, 4, NA, NA))
})

test_that("each counter has their own work, can start again, and is compared in R", {
  page <- local_sheet()
  click_on(page, "#reference image")
  press_keys(page, "Enter", "2", "Enter", "3", "Enter", "4", "Enter")
  load_page(page)
  expect_false(is_shown(page, "#desk"))
  press_keys(page, "Enter")
  expect_match(text_by_id(page, "problem"), "Type your name")
  begin_as(page, " a ")
  expect_match(text_by_id(page, "problem"), "has work here")
  load_page(page)
  begin_as(page, "B")
  expect_equal(field_states(page), rep("new", 4))
  expect_length(page_boxes(page, ".mark"), 0)
  press_keys(page, "u", "1", "Enter", "2", "Enter", "5", "Enter", "4", "Enter")

  click_on(page, "#restart")
  press_keys(page, "Enter")
  expect_equal(field_states(page), rep("finished", 4))
  click_on(page, "#restart")
  click_on(page, "#yes")
  expect_equal(saved_counts(page, "B"), rep(NA_real_, 4))
  press_keys(page, "u")
  second <- download_counts(page, "B")
  click_on(page, "#switch")
  click_on(page, "#counters button")
  both <- read_sample(c(download_counts(page), second))
  expect_equal(both$count_A, c(1, 3, 2, 4))
  expect_equal(both$count_B, c(1, 5, 2, 4))
  expect_equal(rough_total(both)$agreement$equal, 3)
})

test_that("a browser that stores nothing says so, and the page keeps each counter's work", {
  page <- local_sheet(counter = NULL)
  page_value(page, "Storage.prototype.setItem = () => { throw Error('full') }; 0")
  begin_as(page, "A")
  press_keys(page, "3", "Enter")
  expect_match(text_by_id(page, "notice"), "does not save")
  click_on(page, "#switch")
  begin_as(page, "B")
  click_on(page, "#switch")
  click_on(page, "#counters button")
  expect_equal(saved_counts(page), c(3, NA, NA, NA))
})

test_that("zooming and panning keep marks on their cells, and set none", {
  page <- local_sheet()
  picture <- function() page_boxes(page, "#reference image")
  whole <- picture()
  cell <- c(0.4, 0.6)
  place <- round(place_of(page, "#reference image", cell))
  mouse_event(page, "mouseWheel", place, deltaX = 0, deltaY = -600)
  wait_for(function() picture()$width > whole$width)
  expect_equal(picture()$width / whole$width, 4, tolerance = 1e-4)
  expect_lt(max(abs(place_of(page, "#reference image", cell) - place)), 3)
  expect_match(text_by_id(page, "reference"), "^2 pixel")
  before <- picture()
  drag_on(page, "#reference", c(-50, 30))
  expect_equal(c(picture()$x - before$x, picture()$y - before$y), c(-50, 30), tolerance = 1e-3)
  press_keys(page, "Shift+ArrowLeft")
  expect_gt(picture()$x, before$x)
  expect_equal(field_states(page)[1], "new")

  # In the whole field, the second click would fall on the first mark.
  cells <- rbind(cell, cell + c(4 / whole$width, 0))
  for (i in 1:2) click_on(page, "#reference image", cells[i, ])
  press_keys(page, "w")
  expect_equal(picture(), whole)
  expect_marks(page, cells)
  press_keys(page, "+", "Enter")
  expect_equal(picture(), whole)
})

test_that("the keyboard alone sets marks, types counts and downloads them", {
  page <- local_sheet()
  press_keys(page, "k", " ", " ", rep("ArrowRight", 3), " ", rep("ArrowUp", 2), " ", "Delete")
  press_keys(page, "Shift+ArrowUp", " ", "Escape")
  width <- page_boxes(page, "#reference image")$width
  expect_marks(page, 0.5 + rbind(c(0, 0), c(24, 0), c(24, -17)) / width)
  press_keys(page, "9")
  expect_match(text_by_id(page, "notice"), "marks are the count")
  press_keys(page, "Enter", "1", "2", "Enter", "1", ".", "5")
  expect_match(text_by_id(page, "notice"), "whole number")
  press_keys(page, "Enter")
  expect_equal(field_states(page), c("finished", "finished", "new", "new"))
  press_keys(page, "6", "k", " ")
  expect_match(text_by_id(page, "notice"), "count is typed")
  press_keys(page, "Enter", "0", "Enter")
  for (i in 1:20) {
    if (page_value(page, "document.activeElement.id") != "download") press_keys(page, "Shift+Tab")
  }
  press_keys(page, "Enter")
  file <- file.path(attr(page, "folder"), "m-counts-A.csv")
  wait_for(function() isTRUE(file.size(file) > 0))
  expect_equal(read_sample(file)$count, c(3, 6, 12, 0))
})

test_that("the sections of a pair flip and overlay in place, and both directions add up", {
  set.seed(2)
  page <- local_disector(directions = 2)
  shown <- function() is_shown(page, "figure > svg")
  expect_match(page_values(page, "#rules", "innerText"), "forbidden line.*second direction")
  expect_equal(shown(), c(TRUE, TRUE))
  press_keys(page, "+", "+", "Shift+ArrowDown", "f")
  expect_equal(shown(), c(FALSE, TRUE))
  expect_equal(page_boxes(page, "#lookup image.own"), page_boxes(page, "#reference image.own"))
  press_keys(page, "f", "o")
  expect_equal(shown(), c(TRUE, FALSE))
  field <- sheet_data(file.path(attr(page, "folder"), "m.html"))$fields[1, ]
  layers <- page_values(page, "#reference image", "getAttribute('href')")
  expect_equal(layers, c(field$reference, field$lookup))
  opacity <- "getComputedStyle(document.querySelector('#reference .other')).opacity"
  expect_equal(page_value(page, opacity), "0.5")

  # One direction does not finish a field.
  press_keys(page, "w", "f", "f")
  expect_equal(page_value(page, opacity), "0")
  click_on(page, "#reference image", c(0.3, 0.3))
  press_keys(page, "Enter", "Enter")
  expect_equal(shown(), c(FALSE, TRUE))
  expect_equal(saved_counts(page), rep(NA_real_, 4))
  click_on(page, "#lookup image", c(0.6, 0.4))
  expect_marks(page, cbind(0.6, 0.4), "lookup")
  press_keys(page, "Enter", "3", "Enter", "4", "Enter", rep(c("0", "Enter"), 4))
  expect_equal(saved_counts(page), c(2, 7, 0, 0))
  file <- download_counts(page)
  counted <- read_sample(file)
  number <- estimate_number(counted, section_fraction = 1)$subjects$estimate
  expect_equal(number, sum(counted$count / counted$expected_hits) / 2)
  expect_refusal(estimate_number(counted, section_fraction = 1, directions = 1), "does not agree")

  set.seed(2)
  page <- local_disector(directions = 1)
  expect_false(grepl("second direction", page_values(page, "#rules", "innerText")))
  click_on(page, "#lookup image")
  expect_match(text_by_id(page, "notice"), "reference section only")
  expect_equal(field_states(page)[1], "new")
  click_on(page, "#switch")
  load_counts(page, file)
  expect_match(text_by_id(page, "problem"), "directions 2, not 1")
})

test_that("at each width the controls fit and do not overlap, and the picture stays put", {
  set.seed(2)
  page <- local_disector(directions = 2)
  for (width in c(400, 850, 1400)) {
    resize_window(page, width)
    reopen(page)
    parts <- "#desk button, #desk input, figure > svg"
    boxes <- page_boxes(page, parts)[is_shown(page, parts), ]
    expect_true(all(boxes$left >= 0 & boxes$right <= width))
    before <- function(starts, ends) outer(starts + 0.5, ends, "<")
    across <- before(boxes$left, boxes$right) & before(boxes$top, boxes$bottom)
    expect_equal(sum(across & t(across)), nrow(boxes))
    picture <- page_boxes(page, "#reference image.own")
    expect_gt(picture$width, 350)
    expect_lt(picture$bottom, 850)
    click_on(page, "#reference image")
    press_keys(page, "9")
    expect_equal(page_boxes(page, "#reference image.own"), picture)
    click_on(page, "#clear")
  }
})

test_that("a download goes on in another browser, and a wrong file changes nothing", {
  page <- local_sheet()
  places <- rbind(c(0.3, 0.4), c(0.6, 0.7))
  press_keys(page, "5", "Enter")
  for (i in 1:2) click_on(page, "#reference image", places[i, ])
  file <- download_counts(page)

  # With a guard of 10 pixels in place of 5, the marks are still on their cells.
  other <- local_sheet(guard = 0.5, counter = NULL)
  load_counts(other, file)
  expect_equal(field_states(other), c("finished", "unfinished", "new", "new"))
  expect_marks(other, (30 * places + 5) / 40)
  click_on(other, "#finish")
  click_on(other, "#switch")

  table <- read.csv(file)
  load_table <- function(table) {
    edited <- withr::local_tempfile(fileext = ".csv")
    write.csv2(table, edited, row.names = FALSE, na = "", eol = "\r\n")
    load_counts(other, edited)
    text_by_id(other, "problem")
  }
  expect_match(load_table(cars), "lacks the columns")
  expect_match(load_table(table[-1, ]), "not those of this sample")
  expect_match(load_table(table[c(1:4, 1), ]), "not those of this sample")
  expect_match(load_table(transform(table, image = "b.png")), "image b.png, not section 1")
  expect_match(load_table(transform(table, count = count + 1)), "id 1, count and page_marks")
  expect_match(load_table(transform(table, count = -count)), "id 1, the count is no whole")
  expect_match(load_table(transform(table, page_marks = "r:1")), "damaged")
  expect_match(load_table(transform(table, counted_by = c("A", "B"))), "several counters")

  # An older file replaces newer work only on request, and that can be undone.
  load_table(table[4:1, ])
  expect_match(text_by_id(other, "question"), "2 of 4.*1 of 4")
  click_on(other, "#yes")
  press_keys(other, "Enter")
  expect_equal(saved_counts(other), c(5, NA, NA, NA))
  press_keys(other, "u")
  expect_equal(saved_counts(other), c(5, 2, NA, NA))
})

test_that("what a sheet of 0.1.0 stored and downloaded can be taken over", {
  # Both come from 0.1.0's page, after two marks, Enter, Enter and one mark.
  stored <- paste0(
    '{"current":2,"tallies":[{"marks":[{"side":"reference","x":11.98,"y":11.95},',
    '{"side":"reference","x":17.96,"y":20.95}],"confirmed":true},{"marks":[],"confirmed":true},',
    '{"marks":[{"side":"reference","x":15,"y":14.97}],"confirmed":false},',
    '{"marks":[],"confirmed":false}],',
    '"history":[{"index":2,"tally":{"marks":[],"confirmed":false}}]}'
  )
  download <- normalizePath(test_path("counts-0.1.0.csv"))
  page <- local_sheet(counter = NULL)
  expect_false(is_shown(page, "#adopt"))

  # The key is a hash of these rows and of the pictures, whose bytes depend on the JPEG library.
  data <- sheet_data(file.path(attr(page, "folder"), "m.html"), simplifyDataFrame = FALSE)
  rows <- as.matrix(transform(read.csv(download, colClasses = "character"), count = ""))
  pictures <- lapply(data$fields, `[`, c("reference", "lookup"))
  key <- paste0("cytopoint-", rlang::hash(list(unname(rows), pictures)))
  page_value(page, "localStorage.setItem(%s, %s)", key, stored)
  load_page(page)
  begin_as(page, "B")
  expect_equal(field_states(page), rep("new", 4))
  click_on(page, "#switch")
  type_text(page, "A")
  click_on(page, "#adopt")
  click_on(page, "#begin")
  expect_equal(saved_counts(page), c(2, 0, NA, NA))
  expect_marks(page, cbind(15, 14.97) / 30)
  expect_equal(page_value(page, "localStorage.getItem(%s)", key), stored)

  click_on(page, "#switch")
  load_counts(page, download)
  expect_match(text_by_id(page, "problem"), "names no counter")
  type_text(page, "B")
  load_counts(page, download)
  press_keys(page, "3", "Enter")
  expect_equal(saved_counts(page, "B"), c(2, 0, 1, 3))
  both <- read_sample(c(A = download, download_counts(page, "B")), counter = "B")
  expect_equal(both$count_A, c(2, 1, 0, NA))
})
