# The places of the map's pixels that have a colour, as shares of its side.
painted <- function(page, colour) {
  page_value(page, "{
    const { data, width } = cells.getContext('2d').getImageData(0, 0, cells.width, cells.height);
    const places = [];
    for (let at = 0; at < data.length / 4; at++) {
      if (%s.every((part, k) => data[4 * at + k] === part)) {
        places.push([at %% width / width, Math.floor(at / width) / width]);
      }
    }
    places;
  }", c(grDevices::col2rgb(colour)))
}

save_by <- function(page, selector, name) {
  download_by(page, selector, file.path(attr(page, "folder"), name))
}

test_that("a finding leads to its subjects, and a subject to the cells of its images", {
  analysis <- typed_analysis()
  page <- local_report(analysis)
  design <- page_values(page, ".design li", "textContent")
  expect_identical(design[1:3], c("2 groups", "14 subjects", "28 images"))
  expect_lt(page_boxes(page, ".claim")$top[1], 500)
  claim <- page_values(page, ".claim:has(+ [data-measure])", "textContent")[1]
  click_on(page, ".claim + [data-measure]")
  name <- page_values(page, "#measure", "value")
  expect_match(claim, paste("colocalisation of", name), fixed = TRUE)
  expect_true(claim %in% page_values(page, "#said p", "textContent"))

  scores <- report_table(analysis, "subject_measures")
  own <- name == gsub("'", "", with(scores, paste(from, "with", to, "within", radius, "units")))
  dots <- "#plots figure:first-child circle"
  expect_equal(cor(page_boxes(page, dots)$y, scores$value[own]), -1, tolerance = 1e-4)
  expect_length(page_values(page, "#plots figure:last-child circle", "id"), 14)
  click_on(page, paste0(dots, "[data-subject='8']"))
  images <- analysis$images$image
  expect_equal(sub(":.*", "", page_values(page, "#images button", "textContent")), images[17:18])
  click_on(page, "#images button:last-child")
  X <- analysis$patterns[[18]]
  shown <- function(types) paste(sum(marks(X) %in% types), "of", npoints(X), "cells shown.")
  expect_identical(text_by_id(page, "shown"), shown(hostile_types[1:2]))
  click_on(page, "#no-types")
  click_on(page, "#legend button")
  first <- map_types(analysis)[1]
  expect_identical(text_by_id(page, "shown"), shown(first))
  expect_length(painted(page, "#D55E00"), 0)

  svg <- save_by(page, "#plots button", paste0(gsub("[^[:alnum:]]+", "_", name), ".svg"))
  expect_length(xml2::xml_find_all(xml2::read_xml(svg), "//*[local-name() = 'circle']"), 14)
  saved <- save_by(page, "#save-map", paste0(gsub("\\W+", "_", images[18]), ".png"))
  expect_equal(ncol(png::readPNG(saved)), 2400)
  for (width in c(400, 850, 1400)) {
    resize_window(page, width)
    for (box in c("html", "dialog")) {
      expect_lte(page_values(page, box, "scrollWidth"), page_values(page, box, "clientWidth"))
    }
  }
  press_keys(page, "Escape")
  expect_false(is_shown(page, "dialog"))

  # By keyboard, from the heatmap's first square to the second of its second row.
  page_values(page, "#heatmap select", "focus()")
  press_keys(page, "Tab", "ArrowRight", "ArrowDown", "Enter")
  expect_identical(page_values(page, "#measure", "value"), "=b with =b within 0.05 units")
  press_keys(page, "Escape")
  click_on(page, ".thumbnails a:nth-child(3)")
  expect_match(page_values(page, "#cells", "ariaLabel"), paste0("of ", images[3], "[.]"))
  expect_length(page_values(page, "b", "id"), 0)
})

test_that("tables sort, filter and save, and the page reads on paper and without scripts", {
  analysis <- typed_analysis()
  page <- local_report(analysis)
  part <- function(selector) paste("section:has(#all-tests)", selector)
  rows <- analysis$finding_table[!is.na(analysis$finding_table$p_value), ]
  column <- match("Estimate", page_values(page, part("th"), "textContent"))
  click_on(page, part(sprintf("th:nth-child(%d) button", column)), clicks = 2)
  values <- page_values(page, part(sprintf("td:nth-child(%d)", column)), "dataset.value")
  expect_equal(as.double(values), sort(rows$estimate, decreasing = TRUE, na.last = TRUE))
  click_on(page, part("input"))
  type_text(page, "SHARE =b")
  number <- page_value(page, "[...document.querySelectorAll('table')].findIndex(
    (table) => table.closest('section:has(#all-tests)'))") + 1
  file <- save_by(page, part(".tools button"), paste0("all-tests-", number, ".csv"))
  saved <- utils::read.csv(file, fileEncoding = "UTF-8-BOM")
  expect_identical(saved$Type, c("'=b", "'=b"))
  own <- grepl("share", rows$statistic) & rows$from == "=b"
  expect_equal(sort(saved$Estimate), sort(rows$estimate[own]))
  click_on(page, part("tbody tr:not([hidden]) button"))
  expect_identical(page_values(page, "#measure", "value"), "share of =b")
  press_keys(page, "Escape")
  figure <- "section:has(#density) img"
  number <- match(page_values(page, figure, "src"), page_values(page, "img", "src"))
  is_vector <- startsWith(page_values(page, figure, "src"), "data:image/svg")
  name <- paste0("density-", number, if (is_vector) ".svg" else ".png")
  file <- save_by(page, "section:has(#density) figcaption button", name)
  expect_true(endsWith(page_values(page, figure, "src"), base64enc::base64encode(file)))

  expect_false(any(is_shown(page, ".still img")))
  page("Emulation.setEmulatedMedia", media = "print")
  expect_true(all(is_shown(page, ".still img")))
  expect_false(any(is_shown(page, "nav, .tools, #heatmap")))
  page("Emulation.setEmulatedMedia", media = "")
  page("Emulation.setScriptExecutionDisabled", value = TRUE)
  load_page(page)
  expect_length(page_values(page, ".live", "id"), 0)
  expect_true(all(is_shown(page, "dd > div .claim, .still img, section > figure img")))
  expect_true(all(page_values(page, "img", "naturalWidth") > 0))
})

test_that("a 3D map has a slider through depth, and zooms, pans and keeps its scale", {
  set.seed(1)
  # One cell alone has the type b. It lies at a quarter of x, and three quarters of y.
  X <- pp3(
    c(25, runif(60, 50, 100)), c(75, runif(60, 0, 100)), c(3, runif(60, 0, 20)),
    box3(c(0, 100), c(0, 100), c(0, 20))
  )
  marks(X) <- factor(rep(c("b", "a"), c(1, 60)))
  analysis <- analyse_quickly(X)
  page <- local_report(analysis)
  click_on(page, "nav button")
  side <- page_values(page, "#cells", "width")
  # The window is a square, 8 pixels from the top and 38 from the bottom.
  window <- side - 46
  place <- function() side * colMeans(painted(page, "#D55E00"))
  bar <- function() {
    black <- side * painted(page, "#000000")
    sum(round(black[, 2]) == side - 15 & black[, 1] < 8 + 0.2 * window + 4)
  }
  start <- c(23, 8) + window / 4
  expect_lt(max(abs(place() - start)), 1.5)
  expect_lt(abs(bar() - 0.2 * window), 2)
  click_on(page, "#closer")
  closer <- start - window / 8
  expect_lt(max(abs(place() - closer)), 1.5)
  drag_on(page, "#cells", c(30, 20))
  page_values(page, "#cells", "focus()")
  press_keys(page, "ArrowLeft")
  expect_lt(max(abs(place() - closer - c(90, 20))), 1.5)

  page_values(page, "#depth", "focus()")
  press_keys(page, "ArrowRight", "ArrowRight")
  expect_identical(text_by_id(page, "depth-text"), "z from 2 to 4")
  within <- coords(X)$z >= 2 & coords(X)$z < 4
  expect_identical(text_by_id(page, "shown"), paste(sum(within), "of 61 cells shown."))
  map <- calls_of("draw_pattern", plot(analysis, image = analysis$images$image, depth = c(2, 4)))
  expect_identical(!is.na(map[[1]]$colour), within)

  lines <- sub("\"drawn\":61", "\"drawn\":60", readLines(analysis$file), fixed = TRUE)
  writeLines(lines, analysis$file)
  load_page(page)
  click_on(page, "nav button")
  expect_match(text_by_id(page, "shown"), "Thinned at random to 60 cells")
})
