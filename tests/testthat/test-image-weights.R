set.seed(1)
slide <- stained_slide()
image <- read_image(png_file(slide$values))
classifier <- train_pixel_classifier(image, slide$regions)

test_that("the classifier is the linear Bayes rule of its examples", {
  set.seed(2)
  truth <- matrix(rep(1:3, each = 600), 30)
  means <- rbind(c(0.8, 0.8, 0.8), c(0.7, 0.6, 0.7), c(0.6, 0.55, 0.5))
  pixels <- means[truth, ] + matrix(rnorm(5400, sd = 0.04), ncol = 3) %*% chol(0.5 + diag(3) / 2)
  values <- array(pixels, c(30, 60, 3))
  regions <- list(a = owin(c(0, 20), c(0, 30)), b = truth == 2, c = owin(c(40, 60), c(0, 30)))
  trained <- train_pixel_classifier(values, regions, prior = c(c = 1, a = 6, b = 3))
  pooled <- crossprod(pixels - (rowsum(pixels, c(truth)) / 600)[truth, ]) / (1800 - 3)
  expected <- max.col(vapply(1:3, function(k) {
    log(c(6, 3, 1)[k]) - mahalanobis(pixels, colMeans(pixels[truth == k, ]), pooled) / 2
  }, numeric(1800)), "first")
  expect_equal(as.integer(predict(trained, values)$v), expected)
  areas <- field_weights(values, c(7, 30), trained, "b")$fields$amount
  expect_equal(areas, as.vector(tapply(expected == 2, (col(truth) - 1) %/% 7, sum)))
  expect_result(trained, "Linear Bayes")
})

test_that("a classifier from a file of annotations serves at any depth", {
  values <- outer(matrix(rep(c(0.2, 0.8), each = 200), 20), c(1, 0.5, 1))
  classed <- function(from, name) {
    feature("Polygon", list(square_ring(from, from + 5)), classification = list(name = name))
  }
  annotations <- geojson_file(classed(12, "b"), classed(1, "a"))
  trained <- train_pixel_classifier(png_file(values), annotations)
  for (white in c(1, 255, 65535)) {
    expect_equal(field_weights(white * values, c(10, 20), trained)$fields$amount, c(200, 0))
  }
  expect_refusal(field_weights(values[, , 1], 5, trained), "trained on 3 channels")
  expect_refusal(train_pixel_classifier(values, list(a = square(3))), "two named classes")
  expect_refusal(train_pixel_classifier(values, list(a = square(3), b = square(0.1))), "no pixel")
  expect_loss(train_pixel_classifier(values, list(a = square(3), b = square(4))), "same colours")
})

test_that("every field that a region touches counts, with the pixels inside alone", {
  ring <- setminus.owin(disc(170, c(300.3, 250.6), npoly = 11), disc(75, c(320, 230), npoly = 5))
  sliver <- owin(poly = list(x = c(20, 60.2, 60.2, 20), y = c(10, 10, 40, 40)))
  stained <- predict(classifier, image)$v == "cell"
  for (region in list(ring, sliver, as.mask(ring, eps = 9))) {
    weights <- field_weights(image, c(40, 30), classifier, window = region)
    fields <- as.data.frame(weights)
    inside <- inside.owin(c(col(slide$regions$cell)) - 0.5, rep(1:480 - 0.5, 640), region)
    expect_equal(sum(fields$amount), sum(stained & inside), tolerance = is.mask(region) * 0.01)
    outline <- as.polygonal(region)
    overlaps <- mapply(function(x, y) {
      overlap.owin(outline, owin(x + c(-20, 20), y + c(-15, 15)))
    }, fields$x, fields$y)
    expect_equal(sum(overlaps), area(outline))
    expect_gt(min(overlaps), 0)
    expect_equal(fields$weight, log(fields$amount + 1) + 1)
  }
  expect_result(weights, "fields of 40 x 30 pixels")
  drawn <- draw_sample(weights, 8)
  expect_equal(as.matrix(weights)[drawn$unit], 4^-1 * drawn$expected_hits * sum(fields$weight))
})

test_that("stains are unmixed by their optical densities", {
  colours <- stain_colours / sqrt(rowSums(stain_colours^2))
  amounts <- cbind(haematoxylin = c(0.6, 0, 0.3), eosin = c(0, 0, 0.2), dab = c(0, 0.9, 0.4))
  values <- array((10^-(amounts %*% colours))[rep(1:3, each = 100), ], c(10, 30, 3))
  for (stain in colnames(amounts)) {
    for (source in list(values, png_file(values))) {
      weights <- field_weights(source, 10, stain = stain, background = 0, transform = "none")
      expect_lt(max(abs(weights$fields$weight / 100 - amounts[, stain])), 0.01)
    }
  }
  bright <- field_weights(values, 5, stain = 2, background = 0.3, pixel_size = 0.5)
  expected <- 100 * pmax(values[1, c(1, 11, 21), 2] - 0.3, 0)
  expect_equal(bright$fields$amount, expected, tolerance = 1e-5)
})

test_that("weights are the same with any threads and instructions", {
  weigh <- function(threads) {
    withr::local_options(cytopoint.threads = threads, cytopoint.portable = threads == 1)
    list(field_weights(image, 600, stain = "dab"), field_weights(image, 33, classifier))
  }
  expect_identical(weigh(1), weigh(3))
})

test_that("the proportionator is unbiased, and needs under half the fields of uniform sampling", {
  set.seed(3)
  weights <- field_weights(image, 20, classifier)
  fields <- as.data.frame(weights)
  counts <- cells_in_fields(slide$centres, fields, 20)
  expect_equal(sum(counts), nrow(slide$centres))
  census <- replace(as.matrix(weights), cbind(fields$row, fields$column), counts)
  needed <- as.data.frame(compare_designs(weights, census, 60, 0.15, c("systematic", "uniform")))
  needed <- setNames(needed$fields_needed, needed$design)
  expect_lt(needed[["systematic"]], needed[["uniform"]] / 2)

  small <- stained_slide(c(200, 150), 2, 40)
  sections <- list(small$values, small$values[150:1, , ])
  centres <- list(small$centres, cbind(small$centres[, 1], 150 - small$centres[, 2]))
  sample <- proportionator(sections, 30, 20, classifier)
  # The sample's own probabilities, applied to many draws from its weights.
  all <- do.call(rbind, lapply(1:2, function(index) {
    fields <- as.data.frame(field_weights(sections[[index]], 20, classifier))
    cbind(fields, section = index, count = cells_in_fields(centres[[index]], fields, 20))
  }))
  columns <- c("section", "x", "y", "weight")
  expect_equal(as.list(as.data.frame(sample)[columns]), as.list(all[sample$unit, columns]))
  expect_equal(sample$expected_hits, 15 * sample$weight / sum(all$weight))
  many <- proportionator(sections, 15 * 1000, 20, classifier, replicates = 1000)
  expect_mean(estimate_total(many, all$count[many$unit])$replicates, 2 * nrow(small$centres))
  expect_result(sample, "systematic, proportional to weight")
})

test_that("exported fields are read back as the sampled rectangles", {
  set.seed(4)
  sections <- list(image, slide$values[480:1, , ])
  sample <- proportionator(sections, 12, 10, classifier, pixel_size = 0.5)
  files <- write_fields(sample, tempfile(fileext = ".geojson"), downsample = 4)
  expect_match(files[2], "-2[.]geojson$")
  for (id in which(!duplicated(sample$unit))) {
    field <- quietly(read_window(files[sample$section[id]], paste("id", id), pixel_size = 0.125))
    expected <- c(sample$x[id] + c(-5, 5), sample$y[id] + c(-5, 5))
    expect_equal(c(field$xrange, field$yrange), expected)
  }
})

test_that("bad input names its cause", {
  expect_refusal(field_weights(image, 0.2, classifier), "would measure 0 x 0")
  expect_refusal(field_weights(image, NA, classifier), "a width")
  expect_refusal(field_weights(image, 20), "either")
  expect_refusal(field_weights(image, 20, classifier, "nucleus"), "Choose from")
  expect_refusal(field_weights(diag(9), 3, stain = "dab"), "needs a colour image")
  expect_refusal(field_weights(image, 20, classifier, window = disc(5, c(-50, 0))), "no pixel")
  expect_refusal(field_weights(image, 20, classifier, window = "tissue"), "needs cells")
  expect_loss(field_weights(image, 20, classifier, window = square(900)), "beyond the image")
  expect_refusal(proportionator(list(image, "absent.tif"), 4, 20, classifier), "Section 2")
  expect_refusal(proportionator(image, 4, 20, classifier, transform = "none"), "weight of zero")
  expect_loss(proportionator(matrix(1, 9, 9), 4, 3, stain = "bright"), "cannot guide")
})

test_that("a mask file must have the image's size", {
  mask <- png_file(matrix(1, 48, 64))
  expect_refusal(quietly(field_weights(image, 20, classifier, window = mask)), "64 x 48")
  expect_refusal(quietly(detect_points(image, window = mask)), "64 x 48")
})

test_that("the default background keeps a stain that fills half the image", {
  set.seed(5)
  values <- cbind(matrix(0.95, 40, 40), matrix(runif(2400, 0.35, 0.7), 40))
  weights <- field_weights(values, 20, stain = "dark")
  expect_equal(weights$fields$amount > 0, weights$fields$x > 40)
  expect_result(weights, "10 fields of 20 x 20 pixels. The.*lower `background`")
})

test_that("weights do not depend on the unused range, and sections share one scale", {
  values <- round(250 * slide$values[1:120, 1:160, 1]^3)
  words <- function(values) {
    new_image(writeBin(as.integer(t(values)), raw(), 2, "little"), c(160, 120, 1), 1, "word", 65535)
  }
  for (stain in c("bright", "dark")) {
    weigh <- function(image) field_weights(image, 20, stain = stain)$fields$weight
    expect_equal(weigh(words(values)), weigh(words(257 * values)), tolerance = 1e-3)
  }
  sample <- proportionator(list(diag(8), diag(8) / 4), 40, 8, stain = "bright", background = 0)
  expect_equal(sample$weight, log1p(c(8, 2))[sample$section] + 1)
})

test_that("mixed-up sections are pointed out, and a sample names what was weighted", {
  set.seed(6)
  folder <- withr::local_tempdir()
  files <- file.path(folder, paste0("sec", c(1, 10, 2), ".png"))
  for (file in files) png_file(diag(runif(20)), path = file)
  draw <- function(files, ...) proportionator(files, 12, 10, stain = "bright", ...)
  expect_loss(draw(files), "order of their numbers")
  expect_loss(draw(files[c(1, 3, 1)]), "1 and 3 are the same")
  expect_no_warning(draw(files[c(1, 1)], window = list(square(9), square(c(10, 20)))))
  sample <- draw(files[c(1, 3, 2)])
  expect_result(sample, "come from the amount of the stain \"bright\"")
  sample$count <- 1
  sheet <- read_sample(write_sample(sample, tempfile()))
  expect_refusal(write_fields(sheet, tempfile()), "saveRDS")
  drawn <- withr::local_tempfile()
  withr::with_pdf(drawn, plot(sheet), compress = FALSE, useKerning = FALSE)
  expect_length(grepRaw("(Section ", readBin(drawn, raw(), 1e6), fixed = TRUE, all = TRUE), 3)
})
