read_lines <- function(..., window = c(100, 100)) quietly(read_points(text_file(...), window))

test_that("each program's table gives its coordinates, unit and types", {
  tables <- list(
    unit = c(" ,Area,XM,YM,X,Y", "1,9,7,7,1,2", "2,9,8,8,3,4"),
    unit = c("1.0000\t2.0000", "3.0000\t4.0000"),
    pixel = c("Image\tCentroid X px\tCentroid Y px", "a\t1\t2", "a\t3\t4"),
    pixel = c(
      "ImageNumber,AreaShape_Center_X,AreaShape_Center_Y,Location_Center_X,Location_Center_Y",
      "1,7,7,1,2", "1,8,8,3,4"
    ),
    pixel = c("index,axis-0,axis-1", "0.0,2,1", "1.0,4,3"),
    um = c("Cell X Position\tCell Y Position\tArea (square microns)", "1\t2\t#N/A", "3\t4\t5"),
    pixel = c("Object Id,Area (\u03bcm\u00b2),XMin,XMax,YMin,YMax", "0,9,0,2,1,3", "1,9,2,4,3,5"),
    mm = c("x [mm],y [um]", "1,2000", "3,4000")
  )
  for (i in seq_along(tables)) {
    X <- read_lines(tables[[i]])
    expect_points(X, x = c(1, 3), y = c(2, 4))
    expect_equal(unit_of(X), names(tables)[i])
  }
  X <- read_lines("x,y,Phenotype", "1,1,L10", "2,2,", "3,3,L2")
  expect_equal(marks(X), factor(c("L10", "unclassified", "L2"), c("L2", "L10", "unclassified")))
})

test_that("a varying z gives 3D, and a constant one 2D with a message", {
  X <- read_lines(
    "", "Position", " ==== ", "Position X,Position Y,Position Z,Unit,Time,", "1,2,3,um,1,",
    "4,5,6,um,1,",
    window = c(9, 9, 9)
  )
  expect_points(X, x = c(1, 4), y = c(2, 5), z = c(3, 6))
  expect_equal(c(unit_of(X), volume(domain(X))), c("um", 729))
  napari <- function(z) text_file("axis-0,axis-1,axis-2", "3,2,1", paste0(z, ",5,4"))
  expect_points(quietly(read_points(napari(6))), x = c(1, 4), y = c(2, 5), z = c(3, 6))
  expect_message(X <- read_points(napari(3), c(9, 9)), "2D")
  expect_points(X, x = c(1, 4), y = c(2, 5))
  expect_s3_class(read_points(napari(6), c(9, 9), columns = c(z = NA)), "ppp")
  expect_message(read_points(napari(6), c(9, 9)), "depth")
  expect_equal(volume(domain(quietly(read_points(napari(6), disc(9))))), 9 * area(disc(9)))
  expect_refusal(read_lines("x,y", "1,2", window = c(9, 9, 9)), "no z")
})

test_that("unknown columns are asked for, and taken by name", {
  file <- text_file("Kind,Atlas_X,Atlas_Y", "a,1,2", "b,3,4")
  expect_refusal(read_points(file), "x = \"Atlas_X\"", "cytopoint_no_coordinates")
  X <- read_points(file, c(9, 9), columns = c(x = "atlas y", y = "Atlas_X", type = "Kind"))
  expect_points(X, x = c(2, 4), y = c(1, 3))
  expect_equal(marks(X), factor(c("a", "b")))
  expect_refusal(read_points(file, columns = c("u", "v")), "no column \"u\"")
  expect_refusal(read_points(file, columns = c(x = "Kind")), "both x and y")
  expect_refusal(read_lines("1,2,3", "4,5,6"), "V1")
  expect_refusal(read_lines("X,Y,X,Y", "1,2,3,4"), "X.1")
})

test_that("images, time points and subjects are never pooled", {
  file <- text_file("ImageNumber,Time,x,y", "1,1,1,1", "2,1,2,2", "2,2,3,3")
  expect_refusal(read_points(file), "2 images.*ImageNumber.*image = \"1\"", "cytopoint_choice")
  expect_refusal(read_points(file, image = 2), "2 time points")
  expect_points(read_points(file, c(9, 9), image = 2, time = "2"), x = 3, y = 3)
  expect_refusal(read_points(file, image = 3), "no image 3")
  expect_equal(npoints(read_points(file, c(9, 9), columns = c(image = NA, time = NA))), 3)
  expect_refusal(read_lines("mouse,x,y", "a,1,1", "b,2,2"), "2 subjects")
  expect_refusal(read_lines("Label,X,Y", "a.tif:1,1,1", "b.tif:1,2,2"), "a.tif")
  expect_equal(npoints(read_lines("Label,X,Y", "a.tif:1,1,1", "a.tif:2,2,2")), 2)
  expect_refusal(read_lines("X,Y,Slice", "1,1,1", "2,2,2"), "z = \"Slice\"")
  expect_refusal(read_lines("axis-0,axis-1,axis-2,axis-3", "0,1,1,1", "1,2,2,2"), "time points")
})

test_that("each kind of loss gives one warning with a count and lines", {
  file <- text_file("x,y", "1,1", ",2", "", "NaN,3", "11,1", "1,1", "10,10", "-1,0")
  result <- attempt(read_points(file, c(10, 10)))
  expect_points(result$value, x = c(1, 1, 10), y = c(1, 1, 10))
  expect_length(result$warnings, 3)
  expect_match(result$warnings[1], "2 rows without coordinates (lines 3, 5)", fixed = TRUE)
  expect_match(result$warnings[2], "2 points outside the window, of 5 (lines 6, 9)", fixed = TRUE)
  expect_match(result$warnings[3], "1 duplicate point.*line 7")
  expect_refusal(read_lines("x,y", "200,1", "300,1"), "None of the 2 points")
  expect_loss(X <- read_lines(" ,Label,X,Y", "1,,1,1", "2,,3,3", "3,Mean,2,2"), "1 summary row")
  expect_equal(X$x, c(1, 3))
})

test_that("a missing window is estimated without bias, or asked for", {
  expect_message(X <- read_points(text_file("x,y", "2,10", "3,30", "4,20")), "estimated")
  expect_equal(Window(X), owin(c(1, 5), c(0, 40)))
  expect_refusal(read_lines("x,y", "1,1", window = NULL), "1 point", "cytopoint_no_window")
  expect_refusal(read_lines("x,y", "1,1", "2,1", window = NULL), "on one line")
  expect_equal(npoints(read_lines("x,y")), 0)
})

test_that("pixel_size converts what is in pixels, and nothing else", {
  pixels <- text_file("x px,y px,z px", "2,4,1", "6,8,3")
  microns <- text_file("x um,y um", "2,4", "6,8")
  bare <- text_file("x,y", "2,4", "6,8")
  outline <- bytes_file(roi_bytes(1, c(0, 20), c(0, 20)))
  read <- function(...) quietly(read_points(...))
  expect_points(read(pixels, NULL, c(0.5, 2, 10)), x = c(1, 3), y = c(8, 16), z = c(10, 30))
  expect_refusal(read(pixels, NULL, c(1, 2)), "between slices")
  expect_message(X <- read_points(microns, c(9, 9), 0.5), "not used")
  expect_equal(X$x, c(2, 6))
  expected <- ppp(c(2, 6), c(4, 8), c(0, 10), c(0, 10), unitname = "um")
  expect_equal(read(microns, outline, 0.5), expected)
  expect_equal(read(bare, outline, 0.5, file_unit = "um"), expected)
  expect_equal(read(bare, outline, 0.5)$x, c(1, 3))
  expect_equal(unit_of(read(bare, outline)), "pixel")
  expect_equal(read(microns, unit = "nm")$x, c(2000, 6000))
  expect_equal(area(Window(read(microns, owin(unitname = "mm")))), 1e6)
  halves <- owin(c(0, 20), c(0, 20), unitname = list("um", "um", 0.5))
  expect_equal(read(microns, halves), expected)
  expect_refusal(read(microns, outline), "pixel_size", "cytopoint_pixel_size")
  expect_refusal(read(microns, read_window(outline)), "pixel_size")
  expect_refusal(read(pixels, box3(unitname = "um")), "pixel_size")
  expect_refusal(read(pixels, unit = "um"), "pixel_size")
})

test_that("a window given in pixels by mistake is pointed out", {
  file <- text_file("x,y", paste(1:30 * 3, 30:1 * 3, sep = ","))
  expect_loss(quietly(read_points(file, c(100, 100), 0.5)), "corner")
  expect_equal(npoints(quietly(read_points(file, c(50, 50), 0.5))), 30)
})

test_that("Cell Counter markers keep their types, and the file's calibration is used", {
  X <- quietly(read_points(text_file(cell_counter_lines())))
  expect_points(X, x = c(1, 2, 7), y = c(3, 4, 8), z = c(5, 6, 9))
  expect_equal(marks(X), factor(c("2", "2", "glia")))
  X <- quietly(read_points(text_file(cell_counter_lines(c(
    sprintf("<%1$s_Calibration>%2$s</%1$s_Calibration>", c("X", "Y", "Z"), c(2, 2, 10)),
    "<Calibration_Unit>micron</Calibration_Unit>"
  )))))
  expect_points(X, x = c(2, 4, 14), y = c(6, 8, 16), z = c(50, 60, 90))
  lines <- sub("<MarkerX>1</MarkerX>", "", cell_counter_lines())
  expect_loss(X <- read_lines(lines, window = c(9, 9, 9)), "marker 1")
  expect_points(X, x = c(2, 7), y = c(4, 8), z = c(6, 9))
})

test_that("point ROIs give their points, counters and slices", {
  read <- function(bytes, ...) quietly(read_points(bytes_file(bytes), ...))
  points <- roi_bytes(10, c(1.25, 3), c(2, 4.5), subpixel = TRUE, counters = c(0, 2))
  expect_points(read(points), x = c(1.25, 3), y = c(2, 4.5))
  expect_equal(marks(read(points)), factor(c(0, 2)))
  expect_points(read(roi_bytes(10, c(40000, 40007), 1:2)), x = c(40000, 40007), y = 1:2)
  stack <- roi_bytes(10, 1:2, 3:4, counters = 256 * 5:6)
  expect_refusal(read(stack), "Slice")
  expect_points(read(stack, columns = c(z = "Slice")), x = 1:2, y = 3:4, z = 5:6)
  ovals <- list(a.roi = roi_bytes(2, c(0, 2), c(0, 4)), b.roi = roi_bytes(2, c(4, 8), c(4, 6)))
  expect_points(read(zip_bytes(ovals)), x = c(1, 6), y = c(2, 5))
  expect_points(read(zip_bytes(c(ovals, list(c.roi = points)))), x = c(1.25, 3), y = c(2, 4.5))
  expect_refusal(read(ovals[[1]]), "read_window")
})

test_that("GeoJSON gives the centroids of cells, not vertices or annotations", {
  file <- geojson_file(
    feature("Polygon", list(square_ring(0, 50)), objectType = "annotation"),
    feature("Polygon", list(cbind(c(0, 3, 6, 0, 0), c(0, 0, 0, 3, 0))),
      objectType = "cell", classification = list(names = c("CD3", "CD8")), area = "NaN"
    ),
    feature("Polygon", list(square_ring(10, 14), square_ring(10, 12)), objectType = "cell"),
    feature("Point", c(9, 9), objectType = "annotation")
  )
  X <- read_lines(sub("\"NaN\"", "NaN", readLines(file)))
  centre <- (16 * 12 - 4 * 11) / 12
  expect_points(X, x = c(2, centre), y = c(1, centre))
  expect_equal(levels(marks(X)), c("CD3: CD8", "unclassified"))
  file <- geojson_file(feature("MultiPoint", cbind(1:2, 3:4)), feature("Point", c(5, 6)))
  expect_points(read_points(file, c(9, 9)), x = c(1, 2, 5), y = c(3, 4, 6))
  members <- list(feature("Point", c(1, 2)), feature("Polygon", list(square_ring(0, 3))))
  members <- lapply(members, `[[`, "geometry")
  collection <- function(members) list(type = "GeometryCollection", geometries = members)
  file <- geojson_file(list(geometry = collection(list(members[[1]], collection(members)))))
  expect_loss(X <- quietly(read_points(file, c(9, 9))), "duplicate")
  expect_equal(c(X$x, area(read_window(file))), c(1, 1, 9))
})

test_that("wrong arguments and files are named", {
  file <- text_file("x,y", "1,2")
  expect_refusal(read_points(), "missing")
  expect_refusal(read_points("{absent}.csv"), "no file .*absent")
  expect_refusal(read_points(tempdir()), "read_study")
  expect_refusal(read_points(bytes_file(raw())), "empty")
  expect_refusal(read_points(file, c(1, -1)), "window")
  expect_refusal(read_points(file, pixel_size = 0), "pixel_size")
  expect_refusal(read_points(file, unit = "ell"), "unit")
  expect_refusal(read_lines("image,x,y", "{stop()},1,1", "b,2,2"), "[{]stop")
})
