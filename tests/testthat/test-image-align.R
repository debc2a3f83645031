test_that("a known rotation and shift is found within half a pixel, whatever the contrast", {
  set.seed(1)
  cases <- list(
    list(c(96, 80), 11, "rigid", identity), list(c(200, 150), 180, "affine", function(v) 1 - v^2),
    list(c(150, 260), -107, "rigid", function(v) 4000 * abs(v - 0.45))
  )
  for (case in cases) {
    size <- case[[1]]
    section <- simulated_section(size)
    turned <- turned_image(section, case[[2]], 6.3 - 4.6i, rep(max(size) + 10, 2))
    lookup <- case[[4]](with_noise(turned$values, 0.02))
    alignment <- align_sections(with_noise(section, 0.02), lookup, case[[3]])
    places <- section_places(size)
    expect_lt(max(alignment_errors(alignment, places, turned$map(places))), 0.5)
    expect_lt(max(alignment_errors(alignment, places, turned$map(places), local = FALSE)), 0.5)
    expect_lt(Mod(exp(1i * (alignment$angle - case[[2]]) * pi / 180) - 1), 0.005)
  }
  expect_equal(crossprod(alignment$matrix[, 1:2]), diag(2))
  expect_result(alignment, "Rigid alignment of quality 0.[6-9]")
})

test_that("local shifts follow a section that is sheared and bent", {
  set.seed(2)
  lookup <- simulated_section(c(320, 280))
  map <- function(z) 0.95 * z + 0.05 * Im(z) + 4 * sin(Im(z) / 45) + 4i * cos(Re(z) / 50)
  alignment <- align_sections(warped_image(lookup, c(320, 280), map), lookup)
  places <- section_places(c(320, 280))
  expect_gt(max(alignment_errors(alignment, places, map(places), local = FALSE)), 3)
  expect_lt(max(alignment_errors(alignment, places, map(places))), 0.5)
})

test_that("smooth shading without sharp edges is aligned", {
  set.seed(5)
  along <- function() exp(-outer(1:200, runif(30, 0, 200), `-`)^2 / 200)
  blobs <- along() %*% t(along())
  turned <- turned_image(blobs, 140, 5 + 3.3i)
  places <- section_places(c(200, 200))
  alignment <- align_sections(blobs, turned$values)
  expect_lt(max(alignment_errors(alignment, places, turned$map(places))), 0.5)
})

test_that("a mirrored section of another pixel size is aligned, with any number of threads", {
  set.seed(3)
  section <- simulated_section(c(150, 120))
  finer <- warped_image(section, c(300, 240), function(z) (300 - Conj(z)) / 2)
  images <- Map(function(v, size) read_image(png_file(v), size), list(section, finer), c(2, 1))
  align <- function(threads) {
    withr::local_options(cytopoint.threads = threads, cytopoint.portable = threads == 1)
    align_sections(images[[1]], images[[2]], mirrored = TRUE)
  }
  places <- section_places(c(150, 120))
  expect_lt(max(alignment_errors(align(3), places, 300 - 2 * Conj(places))), 0.5)
  expect_identical(align(1), align(2))
})

test_that("unrelated or empty sections fail with a warning, and bad input is refused", {
  set.seed(4)
  section <- simulated_section(c(80, 70))
  for (other in list(simulated_section(c(80, 70)), matrix(1, 70, 80))) {
    expect_loss(alignment <- align_sections(section, other), "could not be aligned")
    expect_true(alignment$failed)
  }
  expect_refusal(align_sections(section, section[1:9, ]), "too small")
  expect_refusal(align_sections(section, array(0, c(40, 40, 6))), "stack")
  expect_refusal(predict(alignment, 1:3), "two columns")
  expect_equal(predict(alignment, data.frame(id = 1, Y = 5, X = 2)), predict(alignment, c(2, 5)))
  expect_true(all(is.na(predict(alignment, c(NA, 1)))))
  expect_equal(nrow(predict(alignment, matrix(0, 0, 2))), 0)
})

test_that("two stains of a kidney are aligned to within 6 pixels of its landmarks", {
  file <- function(name) shared_file("files", "image", paste0("serial-kidney-", name))
  alignment <- align_sections(file("he.jpg"), file("panck.jpg"))
  landmarks <- lapply(c(file("he.csv"), file("panck.csv")), kidney_landmarks)
  expect_lt(median(alignment_errors(alignment, landmarks[[1]], landmarks[[2]])), 6)
})
