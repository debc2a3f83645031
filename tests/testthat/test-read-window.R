roi_window <- function(...) read_window(bytes_file(roi_bytes(...)))

test_that("a hole stays a hole in every winding and order", {
  for (outer in list(1:5, 5:1)) {
    for (inner in list(1:5, 5:1)) {
      rings <- list(square_ring(0, 10)[outer, ], square_ring(4, 6)[inner, ])
      for (order in list(1:2, 2:1)) {
        window <- read_window(geojson_file(feature("Polygon", rings[order])))
        expect_equal(area(window), 96)
        expect_equal(inside.owin(c(1, 5), c(1, 5), window), c(TRUE, FALSE))
        expect_equal(area(roi_window(1, 0:1, 0:1, path = sapply(rings[order], ring_path))), 96)
      }
    }
  }
  island <- list(list(square_ring(0, 10), square_ring(2, 8)), list(square_ring(4, 6)))
  expect_equal(area(read_window(geojson_file(feature("MultiPolygon", island)))), 100 - 36 + 4)
})

test_that("each kind of ImageJ outline has its area", {
  for (type in c(0, 7, 8)) {
    expect_equal(area(roi_window(type, c(2, 8, 2), c(1, 1, 5))), 12)
  }
  expect_equal(area(roi_window(0, c(0, 1.5, 0), c(0, 0, 1), subpixel = TRUE)), 0.75)
  box <- owin(c(-2, 8), c(1, 5), unitname = c("pixel", "pixels"))
  expect_equal(roi_window(1, c(-2, 8), c(1, 5)), box)
  expect_equal(area(roi_window(2, c(0, 20), c(0, 10))), 50 * pi, tolerance = 1e-4)
  expect_equal(area(roi_window(1, c(0, 20), c(0, 10), arc = 4)), 184 + 4 * pi, tolerance = 1e-5)
  # Archimedes: a parabola fills two thirds of its box.
  parabola <- roi_window(1, 0:1, 0:1, path = c(0, 0, 0, 2, 3, 8, 6, 0, 4))
  expect_equal(area(parabola), 16, tolerance = 1e-3)
  expect_equal(area(roi_window(7, c(0, 4, 4, 0), c(0, 4, 0, 4))), 8)
  expect_refusal(roi_window(3, 0:1, 0:1), "no outline")
  expect_refusal(roi_window(0, 1:3, 1:3), "no area")
})

test_that("outlines are chosen by name, class or number, and joined", {
  file <- geojson_file(
    feature(
      "Polygon",
      list(square_ring(0, 2)),
      name = "left",
      classification = list(name = "Tumor")
    ),
    feature("Polygon", list(square_ring(1, 4)), classification = list(name = "Tumor")),
    feature("Polygon", list(square_ring(0, 9)), classification = list(name = "Tissue")),
    feature("Polygon", list(square_ring(20, 21)), objectType = "cell")
  )
  areas <- vapply(list("left", "tumor", 3), function(x) area(quietly(read_window(file, x))), 0)
  expect_equal(areas, c(4, 4 + 9 - 1, 81))
  expect_refusal(read_window(file), "\"left\", \"Tumor\", \"Tissue\"", "cytopoint_choice")
  expect_refusal(read_window(file, "Stroma"), "no outline \"Stroma\"")
  expect_equal(sidelengths(Frame(read_window(file, 3, c(1, 2)))), c(9, 18))

  set <- bytes_file(zip_bytes(list(
    "1.roi" = roi_bytes(1, c(0, 2), c(0, 2), name = "r\u00e9gion"),
    b.roi = roi_bytes(1, 5:6, 5:6)
  )))
  expect_equal(area(read_window(set, "r\u00e9gion")), 4)
  expect_equal(area(quietly(read_window(set, c("b", "r\u00e9gion")))), 5)
})

test_that("points on the boundary are inside, also after scaling", {
  outline <- geojson_file(feature(
    "Polygon",
    list(cbind(c(0, 30, 0), c(0, 0, 30)), square_ring(4, 6))
  ))
  file <- text_file("x,y", paste(0:30, 30:0, sep = ","), "4,5", "6,6", "0,7", "5,5")
  for (size in c(1, 0.1, 0.346013)) {
    expect_loss(quietly(read_points(file, outline, size)), "1 point outside .*line 36")
  }
})

test_that("a mask is read unflipped in each image format", {
  skip_if_not_installed("tiff")
  image <- matrix(0, 16, 32)
  image[1:8, 9:32] <- 1
  tiff_file <- function(image, bits) {
    path <- tempfile()
    tiff::writeTIFF(image, path, bits)
    path
  }
  files <- c(
    bytes_file(png::writePNG(image)),
    bytes_file(png::writePNG(image / 255)),
    bytes_file(png::writePNG(array(c(0 * image, image, 0 * image), c(16, 32, 3)))),
    bytes_file(png::writePNG(array(c(0 * image, image), c(16, 32, 2)))),
    bytes_file(jpeg::writeJPEG(image, raw())),
    tiff_file(image, 8),
    tiff_file(image / 6e4, 16)
  )
  for (file in files) {
    window <- quietly(read_window(file, pixel_size = c(2, 1)))
    expect_equal(area(window), 8 * 24 * 2)
    expect_equal(inside.owin(c(60, 60, 2), c(1, 15, 1), window), c(TRUE, FALSE, FALSE))
  }
  edge <- text_file("x,y", "8,3", "20,8", "32,0", "8,8", "7.9,3")
  expect_loss(quietly(read_points(edge, files[1])), "1 point outside .*line 6")

  labels <- bytes_file(png::writePNG((image + 1) / 255))
  expect_refusal(read_window(labels), "no background")
  expect_equal(area(quietly(read_window(labels, 1))), 16 * 32 - 8 * 24)
  expect_refusal(read_window(bytes_file(png::writePNG(0 * image))), "empty")
  expect_equal(volume(quietly(read_window(tiff_file(list(image, image), 8)))), 2 * 8 * 24)
  expect_refusal(read_points(files[1]), "is an image")
})

test_that("a table of corners is an outline, but a table of cells is not", {
  expect_equal(area(read_window(text_file("0\t0", "0\t4", "3\t0"))), 6)
  set.seed(1)
  expect_refusal(read_window(text_file("x,y", paste0(runif(50), ",", runif(50)))), "no outline")
})

test_that("a table's outlines are chosen by name, and its columns can be named", {
  corners <- rbind(square_ring(0, 2), square_ring(5, 8))
  rows <- paste(rep(c("a", "b"), each = 5), corners[, 1], corners[, 2], sep = ",")
  file <- text_file("Region,U,V", rows)
  expect_equal(area(read_window(file, "b", columns = c(x = "U", y = "V"))), 9)
  expect_refusal(read_window(file, columns = c(x = "U", y = "V")), "several outlines")
  expect_refusal(read_points(text_file(two_cells), file), "read_window.file, columns")
})

test_that("HALO's layers are outlines, less their negative regions", {
  region <- function(type, ring, negative = 0) {
    vertices <- paste(sprintf("<V X='%g' Y='%g'/>", ring[, 1], ring[, 2]), collapse = "")
    tag <- "<Region Type='%s' NegativeROA='%d'><Vertices>%s</Vertices></Region>"
    sprintf(tag, type, negative, vertices)
  }
  layer <- function(name, ...) {
    c(sprintf("<Annotation Name='%s'><Regions>", name), ..., "</Regions></Annotation>")
  }
  file <- text_file(
    "<Annotations>",
    layer(
      "Tissue", region("Polygon", square_ring(8, 12), 1), region("Polygon", square_ring(0, 10)),
      region("Rectangle", cbind(c(1, 5), c(1, 5)), 1), region("Polygon", square_ring(2, 3)),
      region("Ruler", cbind(1:2, 3:4))
    ),
    layer("Core", region("Ellipse", cbind(c(0, 20), c(0, 10)))), "</Annotations>"
  )
  expect_equal(area(read_window(file, "Tissue")), 100 - 4 - 16 + 1)
  expect_equal(area(read_window(file, "Core")), 50 * pi, tolerance = 1e-4)
  expect_refusal(read_window(file), "\"Tissue\", \"Core\"")
  set.seed(1)
  expect_null(foreign_conditions(file_bytes(file), function(path) read_window(path, 1), 20))
})

test_that("outlines far along a slide, or wider than 60,535 pixels, keep their place", {
  for (x in list(c(59000, 61000), c(61000, 63000), c(-20, 100), c(10, 65000))) {
    expect_equal(roi_window(1, x, c(0, 2))$xrange, x)
    expect_equal(roi_window(0, x[c(1, 2, 2)], c(0, 0, 2))$xrange, x)
  }
})

test_that("rings that cross and touch enclose what an odd number of them surround", {
  set.seed(1)
  at <- list(x = runif(500, 1, 5), y = runif(500, 1, 5))
  surrounds <- function(ring) {
    to <- ring[c(2:nrow(ring), 1), ]
    crosses <- function(x, y) {
      share <- (y - ring[, 2]) / (to[, 2] - ring[, 2])
      sum(share > 0 & share < 1 & x < ring[, 1] + share * (to[, 1] - ring[, 1])) %% 2 == 1
    }
    mapply(crosses, at$x, at$y)
  }
  for (i in 1:20) {
    rings <- replicate(3, matrix(sample(5, 14, replace = TRUE), 7), simplify = FALSE)
    window <- read_window(geojson_file(feature("MultiPolygon", list(rings[1:2], rings[3]))))
    inside <- lapply(rings, surrounds)
    expect_equal(inside.owin(at$x, at$y, window), xor(inside[[1]], inside[[2]]) | inside[[3]])
  }
  expect_refusal(read_window(text_file("x,y", paste0(runif(2e4), ",", runif(2e4)))), "tangle")
})

test_that("a mask with a palette is its indices, in PNG as in TIFF", {
  indices <- matrix(0, 6, 9)
  indices[2:3, 2:6] <- 1
  areas <- function(indices, colours, bits) {
    padded <- rbind(colours, matrix(0, 256 - nrow(colours), 3))
    files <- list(
      palette_png(indices, colours, bits),
      tiff_bytes(list(indices), tags = list("262" = 3, "320" = 257 * padded))
    )
    vapply(files, function(bytes) area(quietly(read_window(bytes_file(bytes)))), 0)
  }
  for (bits in c(1, 2, 4, 8)) {
    expect_equal(areas(indices, rbind(255, c(255, 0, 0)), bits), c(10, 10))
  }
  inverted <- matrix(255:0, 256, 3)
  expect_equal(areas(255 * indices, inverted, 8), c(10, 10))
  file <- bytes_file(palette_png(200 * indices, inverted, 8))
  expect_equal(as.array(read_image(file)), 200 * indices)
  for (values in list(indices, 1 - indices)) {
    result <- attempt(areas(values, matrix(c(255, 0), 2, 3), 1))
    expect_equal(result$value, c(10, 10))
    expect_match(result$warnings, "background")
  }
})
