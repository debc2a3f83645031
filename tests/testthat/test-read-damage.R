test_that("damaged input gives a result or a classed error", {
  set.seed(1)
  table <- c("Title", "Image;X \u00b5m;Y \u00b5m;Z;Type", "a;1,5;2;1;\"b;c\"", "a;3;4,5;2;d")
  points <- roi_bytes(10, 1:3, c(4, 6, 5), subpixel = TRUE, counters = 0:2, name = "cells")
  composite <- roi_bytes(
    1,
    0:1,
    0:1,
    path = c(ring_path(square_ring(0, 9)), 0, 1, 1, 2, 3, 8, 6, 1, 4)
  )
  json <- file_bytes(geojson_file(
    feature(
      "Polygon",
      list(square_ring(0, 9), square_ring(4, 6)),
      classification = list(name = "a")
    ),
    feature("MultiPoint", cbind(1:2, 3:4), objectType = "detection")
  ))
  cells <- basename(text_file("x,y", "1,2", "3,4"))
  sheet <- c("file,subject,window,pixel_size", paste0(cells, c(",1,9 x 9,0.5", ",2,8x8 um,1")))
  inputs <- list(
    read_points = list(
      text_bytes(table),
      text_bytes(table, "UTF-16LE"),
      gzip_bytes(text_bytes(table)),
      points,
      json,
      text_bytes(cell_counter_lines()),
      zip_bytes(list(a.roi = points, b.roi = composite)),
      file_bytes(workbook_file(a = list(list("x", "y"), list(1, 2), list(3, 4))))
    ),
    read_window = list(
      composite,
      roi_bytes(2, c(0, 9), c(0, 5)),
      roi_bytes(0, c(0, 9, 0), c(0, 0, 9)),
      json,
      png::writePNG(diag(4))
    ),
    read_study = list(text_bytes(sheet), text_bytes(c(table, "b;5;6;3;d", "b;7;8;4;d")))
  )
  for (reader in names(inputs)) {
    for (bytes in inputs[[reader]]) {
      expect_null(collect_notes(get(reader)(bytes_file(bytes)))$error)
      expect_equal(foreign_conditions(bytes, get(reader), 20), NULL)
    }
  }
})

test_that("a packed file that is cut short or altered is not read in part", {
  set.seed(1)
  packed <- gzip_bytes(text_bytes(c("x,y", paste0(runif(500), ",", runif(500)))))
  expect_refusal(read_points(bytes_file(packed[1:3000])), "gzip", "cytopoint_damaged")
  files <- list(a.roi = roi_bytes(10, 1:2, 3:4))
  expect_refusal(read_points(bytes_file(zip_bytes(files)[1:80])), "zip", "cytopoint_damaged")
  expect_refusal(read_points(bytes_file(zip_bytes(files, stated = 70))), "cannot be unpacked")
  expect_refusal(read_points(bytes_file(files$a.roi[1:68])), "ends too early")
  expect_refusal(read_window(bytes_file(png::writePNG(diag(4))[1:45])), "PNG", "cytopoint_damaged")
  cut <- utils::head(jpeg::writeJPEG(diag(40), raw()), -20)
  expect_refusal(read_window(bytes_file(cut)), "JPEG", "cytopoint_damaged")
})

test_that("the limits are kept", {
  beyond <- function(file, what) expect_refusal(read_window(file), what, "cytopoint_limit")
  beyond(text_file(paste0(strrep("[", 1e4), "{}", strrep("]", 1e4))), "nesting")
  beyond(text_file(paste0("{\"a\":", strrep("[", 70), strrep("]", 70), "}")), "nesting")
  beyond(bytes_file(zip_bytes(list(a.roi = raw(9)), stated = 2.1e9)), "bytes when unpacked")
  beyond(bytes_file(zip_bytes(list("xl/a" = raw(9)), stated = 2e8)), "times its own size")
  beyond(bytes_file(rep(gzip_bytes(raw(1e7)), 11)), "times its own size")
  beyond(bytes_file(tiff_bytes(list(diag(2)), tags = list("256" = 2e4, "257" = 2e4))), "pixels")
  beyond(text_file(strrep("1,", 2e5)), "columns")
  deep <- cell_counter_lines(paste0(strrep("<a>", 70), strrep("</a>", 70)))
  expect_refusal(read_points(text_file(deep)), "nesting", "cytopoint_limit")
})

test_that("XML loads no entities and no document type", {
  lines <- sub("glia", "&name;", cell_counter_lines())
  declared <- sprintf("<!DOCTYPE a [<!ENTITY name SYSTEM \"%s\">]>", text_file("private"))
  for (encoding in c("UTF-8", "UTF-16LE")) {
    file <- bytes_file(text_bytes(append(lines, declared, 1), encoding))
    expect_refusal(read_points(file), "entities")
  }
  external <- sprintf("<!DOCTYPE a SYSTEM \"%s\">", text_file("<!ENTITY name \"private\">"))
  expect_refusal(read_points(text_file(append(lines, external, 1))), "not defined")
})
