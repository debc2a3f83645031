read_rows <- function(..., .with = list()) {
  quietly(do.call(read_points, c(text_file(...), list(c(100, 100)), .with)))
}

test_that("QuPath's other objects are not cells, and its detections are where no cells are", {
  head <- "Image,Object type,Centroid X px,Centroid Y px"
  rows <- c("a,Annotation,1,1", "a,Cell,2,2", "a,Detection,3,3", "a,TMA core,4,4", "a,Tile,5,5")
  expect_message(X <- read_points(text_file(head, rows), c(9, 9)), "4 rows")
  expect_equal(X$x, 2)
  expect_equal(read_rows(head, rows, .with = list(columns = c(object = NA)))$x, 1:5)
  file <- text_file(head, rows, "b,Detection,6,6", "c,Annotation,7,7")
  expect_loss(study <- quietly(read_study(file, c(9, 9))), "1 image without cells.*\"c\"")
  expect_equal(c(study$pattern[[1]]$x, study$pattern[[2]]$x), c(2, 6))
  expect_equal(read_rows("Name,x,y", "PathAnnotationObject,1,1", "PathCellObject,2,2")$x, 2)
  expect_equal(read_rows("Object type,x,y", "neuron,1,1", "glia,2,2")$x, 1:2)
  expect_refusal(read_rows(head, rows[c(1, 4)]), "not cells", "cytopoint_not_cells")
  for (role in c("tile", "tmaCore", "tma_core")) {
    square <- feature("Polygon", list(square_ring(0, 2)), objectType = role)
    expect_refusal(read_points(geojson_file(square, square)), "no points or detected cells")
  }
})

test_that("tables of other things are refused with what to export, and passed over in a folder", {
  tables <- list(
    "cell_seg_data" = c("Cell ID,Total Cells,Cell X Position,Cell Y Position", "all,10,,"),
    "cells or detections" = c("Centroid X px,Centroid Y px,Num Detections", "1,2,30"),
    "cells.parquet" = c("transcript_id,x_location,y_location", "1,2,3"),
    "cell_metadata" = c("barcode_id,global_x,global_y,x,y", "1,2,3,4,5"),
    "one object" = c(
      "ImageNumber,Count_N,Mean_N_Location_Center_X,Mean_N_Location_Center_Y", "1,2,3,4"
    )
  )
  for (cure in names(tables)) {
    expect_refusal(read_study(text_file(tables[[cure]])), cure, "cytopoint_not_cells")
    folder <- folder_of(a.csv = two_cells, b.csv = tables[[cure]])
    expect_loss(study <- quietly(read_study(folder, c(9, 9))), "b.csv")
    expect_equal(nrow(study), 1)
  }
})

test_that("the tables of Xenium, CosMx, MERSCOPE, TrackMate and Cell Counter give their cells", {
  tables <- list(
    um = c("cell_id,x_centroid,y_centroid,transcript_counts", "aa-1,1,2,9", "ab-1,3,4,9"),
    pixel = c(
      "fov,CenterX_local_px,CenterY_local_px,CenterX_global_px,CenterY_global_px",
      "1,7,7,1,2", "1,8,8,3,4"
    ),
    um = c(",fov,volume,center_x,center_y,min_x", "1,0,9,1,2,0", "2,1,9,3,4,0"),
    um = c(
      "LABEL,POSITION_X,POSITION_Y,FRAME", "Label,X,Y,Frame", "Label,X,Y,Frame",
      ",(micron),(micron),", "ID0,1,2,0", "ID1,3,4,0"
    ),
    mm = c("Slice,X,Y,C-pos,Z-pos,T-pos,X(mm),Y(mm)", "1,2,4,1,1,1,1,2", "2,6,8,2,1,1,3,4")
  )
  for (i in seq_along(tables)) {
    X <- read_rows(tables[[i]])
    expect_points(X, x = c(1, 3), y = c(2, 4))
    expect_equal(unit_of(X), names(tables)[i])
  }
})

test_that("a column for each marker gives types, or is pointed to", {
  X <- read_rows("x,y,Phenotype CD8,Phenotype-CK", "1,1,CD8+,CK-", "2,2,CD8+,CK+", "3,3,CD8-,Other")
  expect_equal(as.character(marks(X)), c("CD8+", "CD8+ CK+", "negative"))
  file <- text_file("x,y,CD3 Positive,CD8 Positive", "1,1,1,0", "2,2,0,0")
  expect_message(read_points(file, c(9, 9)), "CD3\\s+Positive")
  X <- read_points(file, c(9, 9), columns = list(type = c("CD3 Positive", "CD8 Positive")))
  expect_equal(as.character(marks(X)), c("CD3+", "negative"))
})

test_that("slices, cores and regions are images of their own", {
  lines <- function(name, values) c(paste0(name, ",x,y"), paste0(values, ",", 1:4, ",", 1:4))
  for (name in c("Z-slice", "z_plane", "TMA core", "ROI", "Metadata_Site", "Parent")) {
    file <- text_file(lines(name, c("A-1", "A-1", "A-2", "A-2")))
    expect_refusal(read_points(file), name, "cytopoint_choice")
    expect_equal(quietly(read_study(file, c(9, 9)))$image, c("A-1", "A-2"))
  }
  expect_equal(npoints(read_rows(lines("ROI", c("Polygon", "Ellipse")))), 4)
  expect_equal(npoints(read_rows(lines("ROI", 1:4))), 4)
  for (labels in list(
    c("a.tif:1", "a.tif:2"), paste0("a.tif:0010-002", 1:4, ":", c(1, 1, 2, 2)),
    paste0("a.tif:z:", 1:4, "/9 - a"), paste0("a.tif:cell", 1:4, ":", 1:2)
  )) {
    expect_refusal(read_rows(lines("Label", labels)), "Label", "cytopoint_choice")
  }
  for (labels in list(paste0("a.tif:0010-002", 1:4), paste0("a.tif:cell", 1:4, ":7"))) {
    expect_equal(npoints(read_rows(lines("Label", labels))), 4)
  }
  stack <- lines("Label,Slice", c("a.tif:1,1", "a.tif:2,2"))
  expect_s3_class(read_rows(stack, .with = list(columns = c(z = "Slice"))), "pp3")
  cores <- c("Image,TMA core,x,y", paste0(rep(c("p,", "q,"), each = 4), 1:2, ",", 1:8, ",1"))
  study <- read_sheet(c("file,image", "a.csv,q"), c(9, 9), files = list(a.csv = cores))
  expect_equal(study$pattern[[2]]$x, c(6, 8))
  expect_refusal(read_rows(cores, .with = list(image = "q")), "2 images")
})

test_that("outlines on different planes are not pooled", {
  on_plane <- function(z, role) {
    shape <- feature("Polygon", list(square_ring(z, z + 2)), objectType = role)
    shape$geometry$plane <- if (z > 0) list(c = -1, z = z, t = 0)
    shape
  }
  cells <- geojson_file(on_plane(0, "cell"), on_plane(1, "cell"))
  expect_refusal(read_points(cells), "z = \"Slice\"", "cytopoint_choice")
  expect_points(quietly(read_points(cells, columns = c(z = "Slice"))), x = 1:2, y = 1:2, z = 0:1)
  expect_points(quietly(read_points(cells, c(9, 9, 9))), x = 1:2, y = 1:2, z = 0:1)
  regions <- geojson_file(on_plane(0, "annotation"), on_plane(1, "annotation"))
  expect_refusal(read_window(regions), "different slices", "cytopoint_choice")
  expect_equal(area(read_window(regions, 2)), 4)
})

test_that("an unknown column whose sets overlie each other is asked about", {
  set.seed(1)
  solid <- function() as.data.frame(spatstat.random::rSSI(7, 80, square(99)))
  read <- function(cells, ...) quietly(as_study(cells, window = c(99, 99), ...))
  cells <- cbind(sample = "s", rbind(solid(), solid()), Scan = rep(1:2, each = 80))
  expect_refusal(read(cells), "Scan.*image = c..sample., .Scan")
  expect_refusal(read(cells[sample(160), ]), "Scan")
  expect_equal(read(cells, columns = list(image = c("sample", "Scan")))$image, c("1", "2"))
  for (settled in list(list(columns = c(type = "Scan")), list(keep = "Scan"))) {
    expect_equal(nrow(do.call(read, c(list(cells), settled))), 1)
  }
  cells[c("x", "y")] <- runif(320, 0, 99)
  expect_loss(read(cells), "Scan")
  one <- solid()
  expect_no_warning(read(cbind(one, marker = sample(3, 80, replace = TRUE))))
  expect_no_warning(read(cbind(one[order(one$x), ], layer = rep(1:2, each = 40))))
})

test_that("labels that differ only in case or spaces are pointed out wherever they come from", {
  expect_loss(X <- read_rows("x,y,type", "1,1,glia", "2,2,GLIA"), "types .*case or spaces")
  expect_loss(as_study(list(X)), "types .*case or spaces")
  expect_loss(as_study(rep(list(unmark(X)), 2), group = c("wt", "WT ")), "groups .*case or spaces")
  files <- list(a.csv = c("x,y,type", "1,1,T cell"), b.csv = c("x,y,type", "1,1,Tcell"))
  expect_loss(read_sheet(c("file", names(files)), c(9, 9), files = files), "types")
})

test_that("a header is found below a long preamble, and among decimal commas", {
  for (separator in c(",", ";", "\t", " ")) {
    rows <- gsub(",", separator, two_cells)
    expect_equal(read_rows(paste0("# Size of x, setting ", 1:300), rows)$x, c(1, 3))
  }
  rows <- c(rep(list(list("setting", 1)), 150), list(list("x", "y"), list(1, 2)))
  expect_equal(read_points(workbook_file(a = rows), c(9, 9))$y, 2)
  files <- stats::setNames(rep(list(two_cells), 30), paste0(1:30, ".csv"))
  sheet <- c("file;group;pixel_size", paste0(names(files), ";wt;0,5"))
  expect_equal(read_sheet(sheet, c(9, 9), files = files)$pattern[[30]]$x, c(0.5, 1.5))
})

test_that("what is empty is read as empty, or named", {
  files <- list(a.csv = two_cells, b.csv = "Image\tName")
  sheet <- c("file,group", "a.csv,", "b.csv,")
  expect_loss(study <- read_sheet(sheet, c(9, 9), files = files), "without cells")
  expect_equal(c(npoints(study$pattern[[2]]), levels(study$group)), c("0", "all"))
  file <- text_file("image,group,x,y", "a,,1,1", "b,,,", "b,,,")
  expect_loss(study <- quietly(read_study(file, c(9, 9))), "2 rows")
  expect_equal(npoints(study$pattern[[2]]), 0)
  folder <- folder_of("wt/a.csv" = two_cells, "ko/a.pdf" = "text")
  expect_loss(quietly(read_study(folder, c(9, 9))), "1 folder .*\"ko\"")
})

test_that("Cell Counter's raw names are text, and its channels are suspected", {
  lines <- cell_counter_lines("<Image_Filename>H&E <1>.tif</Image_Filename>")
  X <- quietly(read_points(text_file(sub("glia", "\u00b5 &amp; b & <c", lines))))
  expect_equal(as.character(marks(X))[3], "\u00b5 & b & <c")
  file <- text_file(sub("Z>[56]<", "Z>8<", lines))
  expect_loss(quietly(read_points(file)), "channels")
  expect_s3_class(quietly(read_points(file, columns = c(z = NA))), "ppp")
})

test_that("a first region that is long and thin is no soma", {
  nodes <- c("1 1 0 0 0 0.5 -1", "2 1 1 1 20 0.5 1", "3 2 4 3 25 0.5 2", "4 2 -2 2 24 0.5 2")
  count <- function(lines) c(table(quietly(read_fibres(text_file(lines)))$points$type))
  expect_equal(count(nodes), c(base = 1, branch = 1, end = 2))
  expect_equal(count(sub("0.5", "10", nodes)), c(base = 2, branch = 0, end = 2))
})

test_that("a pattern can be drawn as in its picture", {
  withr::local_pdf(NULL)
  X <- read_rows(two_cells)
  plot(X, ylim = rev(X$window$yrange))
  expect_lt(diff(graphics::par("usr")[3:4]), 0)
  plot(spanning_tree(X), y_down = TRUE)
  expect_lt(diff(graphics::par("usr")[3:4]), 0)
})

table_file <- function(table) {
  file <- tempfile(fileext = ".csv")
  utils::write.csv(table, file, row.names = FALSE, na = "")
  file
}

test_that("slices beside lengths take their spacing, and a selection's name tells its slice", {
  set.seed(1)
  cells <- data.frame(runif(20, 0, 90), runif(20, 0, 90), rep(0:1, 10))
  names(cells) <- c("Centroid X um", "Centroid Y um", "Z index")
  stack <- function(...) {
    read_points(table_file(cells), c(90, 90, 4), columns = c(z = "Z index"), ...)
  }
  expect_equal(coords(suppressMessages(stack(pixel_size = c(0.5, 0.5, 2))))$z, rep(c(0, 2), 10))
  expect_warning(stack(), "counts slices")
  labels <- sprintf("a.tif:%04d-%04d-0100", 1 + cells[[3]], 1:20)
  imagej <- data.frame(Label = labels, X = cells[[1]], Y = cells[[2]])
  expect_refusal(read_points(table_file(imagej), c(90, 90)), "holds 2 images")
})

test_that("closing rows, spots, tracks and a second unit are not taken for cells", {
  set.seed(2)
  n <- 9000
  labels <- c(rep("a.tif", n), "Mean", "SD", "Min", "Max")
  large <- table_file(data.frame(Label = labels, X = runif(n + 4), Y = runif(n + 4)))
  expect_gt(file.size(large), 2^18)
  expect_warning(expect_equal(npoints(read_points(large, c(1, 1))), n), "4 summary rows")
  spots <- data.frame(Name = c("Tumor", "Subcellular spot: Channel 2 object"), x = 1:6, y = 6:1)
  expect_equal(suppressMessages(read_points(table_file(spots), c(7, 7)))$x, c(1, 3, 5))
  tracks <- data.frame(TRACK_X_LOCATION = 1:3, TRACK_Y_LOCATION = 1:3)
  expect_refusal(read_points(table_file(tracks)), "table of spots")
  mixed <- data.frame(
    rep(c("a", "b"), each = 2), c(1, 2, NA, NA), c(2, 1, NA, NA), c(NA, NA, 3, 4), c(NA, NA, 4, 3)
  )
  names(mixed) <- c("Image", paste("Centroid", c("X um", "Y um", "X px", "Y px")))
  expect_refusal(read_study(table_file(mixed), c(9, 9)), "in another unit")
})

test_that("samples of Seurat's are images, and tables of the same cells are noticed", {
  set.seed(3)
  cells <- data.frame(orig.ident = c("s1", "s2"), x = runif(80, 1, 99), y = runif(80, 1, 99))
  read <- function(cells) suppressMessages(as_study(cells, window = c(100, 100)))
  expect_identical(expect_silent(read(cells))$image, c("s1", "s2"))
  cells[c(FALSE, TRUE), 2:3] <- cells[c(TRUE, FALSE), 2:3] + runif(80, -1, 1)
  expect_warning(read(cells), "same cells", class = "cytopoint_warning_twins")
})
