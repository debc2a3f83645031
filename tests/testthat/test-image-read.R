read_tiff <- function(..., .options = list()) {
  do.call(read_image, c(bytes_file(tiff_bytes(...)), .options))
}

test_that("each format, depth and kind of colour gives the stored values", {
  skip_if_not_installed("tiff")
  set.seed(1)
  for (layers in 1:4) {
    values <- array(sample(0:255, 35 * layers, replace = TRUE), c(5, 7, layers))
    expected <- values[, , if (layers < 3) 1 else 1:3]
    expect_equal(as.array(read_image(png_file(values / 255))), expected)
    if (layers == 2) next
    for (bits in c(8, 16)) {
      file <- tempfile()
      tiff::writeTIFF(values / 255, file, bits, if (bits == 8) "LZW" else "deflate", reduce = FALSE)
      # libtiff warns that its own writer did not name the fourth layer.
      stored <- round(suppressWarnings(tiff::readTIFF(file)) * (2^bits - 1))
      expect_equal(as.array(read_image(file)), if (layers == 4) stored[, , 1:3] else stored)
    }
  }
  smooth <- outer(outer(1:40, 1:50, `+`), 1:3) / 270
  file <- bytes_file(jpeg::writeJPEG(smooth, raw(), 0.95))
  image <- read_image(file)
  expect_lt(max(abs(as.array(image) - 255 * jpeg::readJPEG(file))), 4)
  expect_result(image, "50 x 40 pixels, colour, 8 bits")
  expect_identical(unserialize(serialize(image, NULL)), image)
})

test_that("a 16-bit PNG keeps its values", {
  # Two grey pixels, 258 and 65280.
  file <- bytes_file(base64enc::base64decode(paste0(
    "iVBORw0KGgoAAAANSUhEUgAAAAIAAAABEAAAAACB2fwVAAAADU",
    "lEQVR4nGNgZPrPAAACDQEDpLbWrAAAAABJRU5ErkJggg=="
  )))
  expect_equal(as.matrix(read_image(file)), cbind(258, 65280))
})

test_that("tiles, planes, palettes and rare depths of TIFF give the values that they show", {
  cases <- unusual_tiffs()
  for (name in names(cases)) {
    values <- as.array(read_image(bytes_file(cases[[name]]$bytes)))
    lossy <- name %in% c("jpeg", "tables")
    expect_lte(max(abs(values - cases[[name]]$values)), if (lossy) 4 else 0, label = name)
  }
  mask <- function(name, ...) quietly(read_window(bytes_file(cases[[name]]$bytes), ...))$m
  expect_equal(mask("inverted", 200), cbind(FALSE, TRUE))
  expect_equal(mask("palette", 2), cbind(FALSE, FALSE, TRUE, FALSE))
  expect_equal(mask("opacity"), cbind(TRUE, FALSE))
  expect_equal(mask("bit", 1), cases$bit$values > 0)
  for (tags in list(list("258" = 12), list("259" = 50000))) {
    expect_refusal(read_tiff(list(diag(2)), tags = tags), "kind of TIFF")
  }
})

test_that("pages become channels, slices and times as the description says", {
  pages <- lapply(1:12, matrix, 2, 3)
  imagej <- "ImageJ=1.54\nchannels=2\nslices=3\nframes=2\nunit=\\u00B5m\nspacing=1.5\n"
  image <- read_tiff(pages, imagej, 4, .options = list(time = 2))
  expect_equal(as.array(image)[1, 1, , ], matrix(7:12, 2))
  expect_equal(image$pixel_size, c(0.25, 0.25, 1.5))
  expect_refusal(read_tiff(pages, imagej), "2 time points")
  expect_refusal(read_tiff(pages[1:5], imagej), "describes 12 planes")
  ome <- paste(
    "<OME><Image><Pixels DimensionOrder=\"XYZCT\" SizeZ=\"6\" SizeC=\"2\" SizeT=\"1\"",
    "PhysicalSizeX=\"0.5\" PhysicalSizeY=\"400\" PhysicalSizeYUnit=\"nm\"></Pixels></Image></OME>"
  )
  image <- read_tiff(pages, ome, .options = list(slice = 2:3, unit = "nm"))
  expect_equal(as.array(image)[1, 1, , ], rbind(2:3, 8:9))
  expect_equal(image$pixel_size, c(500, 400))
  latin <- rawToChar(c(charToRaw("ImageJ=1\nunit="), as.raw(0xb5), charToRaw("m\n")))
  expect_equal(read_tiff(pages[1], latin, 4)$pixel_size, c(0.25, 0.25))
  # A smaller page is a preview.
  expect_equal(read_tiff(c(pages[1:2], list(matrix(0))))$size, c(3, 2, 2))
})

test_that("a resolution is a pixel size, unless it is one for printing", {
  size <- function(image) list(image$pixel_size, image$unit)
  expect_equal(size(read_image(png_file(diag(3), dpi = 50800))), list(c(0.5, 0.5), "um"))
  expect_equal(size(read_image(png_file(diag(3), dpi = 300))), list(c(1, 1), "pixel"))
  expect_equal(read_tiff(list(diag(2)), " ", 5000, list("296" = 3))$pixel_size, c(2, 2))
  expect_equal(read_tiff(list(diag(2)), "Aperio|MPP = 0.499|Left = 2")$pixel_size, c(0.499, 0.499))
  expect_equal(size(read_image(png_file(diag(3), dpi = 50800), 2, "mm")), list(c(2, 2), "mm"))
  expect_refusal(read_image(png_file(diag(3)), unit = "um"), "size of a pixel")
})

test_that("an image past the limit is refused from its header, with advice", {
  huge <- list("256" = 30000, "257" = 30000)
  expect_refusal(read_tiff(list(diag(2)), tags = huge), "250 million.*QuPath", "cytopoint_limit")
  expect_refusal(read_image(text_file("ZISRAWFILE")), "not a PNG, JPEG or TIFF.*QuPath")
})

test_that("damaged files give this package's errors", {
  set.seed(2)
  values <- matrix(runif(400), 20)
  files <- list(
    png::writePNG(values, raw()), jpeg::writeJPEG(values, raw()),
    tiff_bytes(list(diag(4), diag(4)), "ImageJ=1\nslices=2\nunit=um\n"),
    unusual_tiffs()$tables$bytes, unusual_tiffs()$palette$bytes
  )
  for (bytes in files) {
    expect_refusal(read_image(bytes_file(head(bytes, -20))), "damaged", "cytopoint_damaged")
    expect_null(foreign_conditions(bytes, read_image, 25))
  }
})

test_that("a file cannot claim memory or time out of all proportion to its size", {
  refused <- function(page, cause) {
    expect_refusal(read_image(bytes_file(tiff_file_bytes(list(page)))), cause, "cytopoint_damaged")
  }
  refused(tiff_page(c(15000, 15000), list(raw(9))), "too short")
  refused(tiff_page(c(4, 4), list(raw(16)), "322" = 2^30, "323" = 16), "far larger")
  stream <- jpeg::writeJPEG(diag(16), raw())
  frame <- grepRaw(as.raw(c(0xff, 0xc0)), stream, fixed = TRUE)
  stream[frame + c(5, 7)] <- as.raw(63)
  refused(tiff_page(c(16, 16), list(stream), "259" = 7), "fit")
  # The last page names the first as the next.
  bytes <- tiff_bytes(list(diag(2), diag(2)))
  looped <- replace(bytes, length(bytes) - 3:0, bytes[5:8])
  expect_refusal(read_image(bytes_file(looped)), "cycle", "cytopoint_damaged")
})

test_that("a description of other dimensions does not give the size of a pixel", {
  size <- function(text, ...) read_tiff(list(matrix(1, 2, 3)), text, ...)$pixel_size
  aperio <- function(sizes) paste0("Aperio v11.0\n", sizes, " (240x240) LZW;v10\n9x9|MPP = 0.5")
  expect_equal(size(aperio("30x20 [4,5 3x2]")), c(0.5, 0.5))
  expect_equal(size(aperio("3x2")), c(0.5, 0.5))
  expect_equal(size(aperio("30x20 -> 3x2")), c(1, 1))
  expect_equal(size(aperio("40x30 [4,5 30x20]"), 2000, list("296" = 3)), c(5, 5))
  ome <- '<OME><Pixels SizeX="%d" SizeY="2" PhysicalSizeX="4" PhysicalSizeY="4"></OME>'
  expect_equal(c(size(sprintf(ome, 3)), size(sprintf(ome, 30))), c(4, 4, 1, 1))
})

test_that("a folder of images leads to sample sheets", {
  folder <- withr::local_tempdir()
  png_file(diag(3), path = file.path(folder, "a.png"))
  expect_refusal(read_image(folder), "sample sheet")
  expect_refusal(read_study(folder), "sample sheet")
})

test_that("points are shown in the image's unit, and dim colour images are stretched", {
  file <- png_file(outer(diag(20), c(0, 0, 0.2)))
  image <- read_image(file, pixel_size = 500)
  X <- ppp(2, 3, window = set_unit(square(10), "mm"))
  expect_equal(points_on_image(X, image), list(x = 2000, y = 3000))
  unitname(X) <- "pixel"
  expect_equal(points_on_image(X, image), list(x = 1000, y = 1500))
  withr::local_pdf(NULL)
  unitname(X) <- "um"
  expect_loss(plot(read_image(file), X), "points are in um")
  expect_loss(plot(read_image(file), ppp(50, 50, window = square(60))), "No point")
  expect_equal(max(image_picture(image)), 1)
})

test_that("ImageJ's files give the values and sizes that ImageJ shows", {
  one_directory <- test_path("fixtures", "ij_one_ifd.tif")
  expect_equal(as.array(read_image(one_directory))[3, 4, ], 1:3)
  expect_refusal(read_image(bytes_file(head(file_bytes(one_directory), -1))), "describes 3 planes")
  colour <- read_image(test_path("fixtures", "ij_rgb48.tif"))
  expect_equal(c(as.array(colour)[1, 1, ], colour$pixel_size[1]), c(1000, 2000, 3000, 0.5))
  inverted <- read_tiff(list(cbind(0, 200)), "ImageJ=1.54\n", tags = list("262" = 0))
  expect_equal(as.array(inverted), cbind(0, 200))
  for (unit in c("um", "micron")) {
    image <- read_tiff(list(diag(2)), paste0("ImageJ=1.54\nunit=", unit), 20000, list("296" = 3))
    expect_equal(image$pixel_size, c(0.5, 0.5))
  }
})

test_that("a fourth sample is a channel unless it is the opacity", {
  for (kind in 0:2) {
    page <- tiff_page(c(2, 1), list(as.raw(1:8)), "262" = 2, "277" = 4, "338" = kind)
    image <- read_image(bytes_file(tiff_file_bytes(list(page))))
    expect_equal(as.array(image)[1, 2, ], if (kind == 0) 5:8 else 5:7)
  }
})

test_that("an OME-TIFF is one image, with its planes where its list puts them", {
  image <- function(..., sizes = "SizeZ='2' SizeC='2'", name = "") {
    tag <- "<Image Name='%s'><Pixels DimensionOrder='XYCZT' %s>%s</Pixels></Image>"
    sprintf(tag, name, sizes, paste0(c(...), collapse = ""))
  }
  pages <- lapply(1:4, matrix, 2, 3)
  read <- function(...) read_tiff(pages, paste0("<OME UUID='u1'>", ..., "</OME>"))
  runs <- image("<TiffData IFD='2' PlaneCount='2'/><TiffData IFD='0' FirstZ='1' PlaneCount='2'/>")
  expect_equal(c(as.array(read(runs))[1, 1, , ]), c(3, 4, 1, 2))
  expect_equal(c(as.array(read(image("<TiffData/>"), image(name = "macro")))[1, 1, , ]), 1:4)
  elsewhere <- "<TiffData FirstZ='1' PlaneCount='2'><UUID>u2</UUID></TiffData>"
  expect_equal(c(as.array(read(image(elsewhere), runs))[1, 1, , ]), c(3, 4, 1, 2))
  expect_refusal(read(image("<TiffData PlaneCount='2'/>", elsewhere)), "other files")
  expect_refusal(read(image(sizes = ""), image(sizes = "")), "several images", "cytopoint_choice")
  expect_refusal(read(image("<TiffData IFD='3' PlaneCount='4'/>")), "planes", "cytopoint_damaged")
})
