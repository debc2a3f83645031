counts <- function(study) unname(vapply(study$pattern, npoints, 0))
areas <- function(study) unname(vapply(study$pattern, function(X) volume(domain(X)), 0))

test_that("a sheet gives labels as text, windows of every kind and its other columns", {
  study <- read_sheet(
    c(
      "Study of May;;", "File;Subject; GROUP ;Window;Age;Cage",
      "Cells\\A.csv;007;ko;10,5 x 10;1,5;01", "b.csv;7;wt;10 x 10.roi;2;02",
      "none.csv;8;wt;5\u00d75;;03", "one.csv;8;wt;6X6;3;04"
    ),
    unit = "pixel",
    files = list(
      "cells/a.csv" = two_cells, b.csv = two_cells, "10 x 10.roi" = roi_bytes(1, c(0, 8), c(0, 8)),
      none.csv = "x,y", one.csv = two_cells[1:2]
    )
  )
  expect_named(study, c("pattern", "image", "subject", "group", "y_down", "notes", "Age", "Cage"))
  expect_equal(as.data.frame(study[, -1]), ignore_attr = TRUE, data.frame(
    c("A", "b", "none", "one"), c("007", "7", "8", "8"), factor(c("ko", "wt", "wt", "wt")), TRUE,
    "", c(1.5, 2, NA, 3), c("01", "02", "03", "04")
  ))
  expect_equal(counts(study), c(2, 2, 0, 1))
  expect_equal(areas(study), c(105, 64, 25, 36))
})

test_that("a sheet can hold sizes, pixel sizes and units", {
  study <- read_sheet(c(
    "file,width,height,pixel_size,unit,y_down", "a.csv,10,20,0.5,um,no", "b.csv,8,8,,mm,"
  ))
  expect_points(study$pattern[[1]], x = c(0.5, 1.5), y = c(1, 2))
  expect_points(study$pattern[[2]], x = c(1000, 3000), y = c(2000, 4000))
  expect_equal(areas(study), c(200, 64e6))
  expect_equal(study$y_down, c(FALSE, TRUE))
  expect_match(study$notes[2], "from mm to um")

  study <- read_sheet(c("file,window,Pixel size (nm)", "a.csv,10 x 10 px,500 x 250"), unit = "um")
  expect_equal(areas(study), 12.5)
  files <- list(a.csv = c("x,y,z", "1,2,3"))
  study <- read_sheet(c("file,window", "a.csv,4 x 5 x 6"), files = files)
  expect_s3_class(study$pattern[[1]], "pp3")
  expect_equal(areas(study), 120)
})

test_that("a sheet may be a workbook, with its own names for columns", {
  folder <- folder_of(a.csv = two_cells)
  rows <- list(list("Export", "Mouse", "Arm", "Width", "Height"), list("a.csv", 12, "wt", 5.125, 8))
  file <- workbook_file(Samples = rows, path = file.path(folder, "sheet.xlsx"))
  expect_refusal(read_study(file), "neither a sample sheet")
  study <- quietly(read_study(file, columns = c(file = "Export", group = "Arm")))
  expect_equal(c(study$subject[[1]], levels(study$group[[1]]), areas(study)), c("12", "wt", "41"))
})

test_that("a label NA stays a name, with a warning", {
  lines <- c("file,subject,group,window", "a.csv,1,wt,9 x 9", "b.csv,2,NA,9 x 9")
  expect_warning(
    study <- read_sheet(lines, files = list(a.csv = two_cells, b.csv = two_cells)),
    "NA.*name of a group"
  )
  expect_identical(levels(study$group), c("wt", "NA"))
})

test_that("all problems are reported together, with file and row", {
  error <- expect_error(class = "cytopoint_study", read_sheet(
    c(
      "file,subject,group,window", "a.csv,1,wt,9 x 9", "gone.csv,,wt,9 x 9", "b.csv,3,wt,9 x 0",
      "", "b.csv,4,wt,gone.roi", "c.csv,5,wt,9 x 9", "a.csv,6,wt,9 x 9", ",7,wt,"
    ),
    files = list(a.csv = two_cells, b.csv = two_cells, c.csv = c("u,v", "1,2"))
  ))
  expected <- c(
    "line 3 .gone.csv. The subject is missing", "line 3 .* no file", "line 4 .*9 x 0",
    "line 6 .*gone.roi", "line 7 .*coordinates", "line 8 .*already listed in line 2",
    "line 9 The file is missing"
  )
  found <- paste(error$problems$place, error$problems$problem)
  expect_length(found, 7)
  for (i in 1:7) expect_match(found[i], expected[i])
  expect_match(plain_message(error), "7 problems.*line 9")
})

test_that("pixels and unstated units beside lengths are refused", {
  files <- list(a.csv = c("x um,y um", "1,2"), b.csv = c("x px,y px", "1,2"), c.csv = two_cells)
  sheet <- c("file", names(files))
  expect_refusal(read_sheet(sheet, c(9, 9), files = files), "b.csv.*pixel_size.*c.csv.*no unit")
  study <- read_sheet(sheet, c(9, 9), 2, files = files)
  expect_equal(unname(sapply(study$pattern, function(X) X$x[1])), c(1, 2, 2))
})

test_that("losses are warned of once and noted for each image", {
  expect_loss(
    study <- read_sheet(c("file,window", "a.csv,2 x 2", "b.csv,9 x 9")), "a.csv.*1 point outside"
  )
  expect_equal(study$notes, c("Left out 1 point outside the window, of 2 (line 3).", ""))
})

test_that("images too sparse for an estimate get the usual window", {
  files <- list(a.csv = two_cells, b.csv = c("x,y", "50,60"), c.csv = raw())
  result <- attempt(read_sheet(c("file", names(files)), files = files))
  expect_equal(counts(result$value), c(2, 1, 0))
  expect_equal(areas(result$value), c(36, 36, 36))
  expect_match(result$value$notes[2:3], "median size")
  expect_match(result$warnings, "median size|empty")
  expect_refusal(read_sheet(c("file", "b.csv"), files = files), "No window can be estimated")
})

test_that("doubtful labels are pointed out and left alone", {
  sheet <- function(...) read_sheet(c("file,subject,group", paste0(c("a.csv,", "b.csv,"), c(...))))
  expect_loss(study <- sheet("1,Wild type", "2,wildtype"), "case or spaces")
  expect_equal(nlevels(study$group), 2)
  expect_loss(sheet("1,CD8+", "1,CD8-"), "more than one group")
})

test_that("a sheet chooses among the images of a file, or takes them all", {
  files <- list(a.csv = c("Image,x,y", "p.tif,1,1", "q.tif,2,2", "q.tif,3,3"))
  study <- read_sheet(c("file,image,subject", "a.csv,q,1", "a.csv,p.tif,2"), c(9, 9), files = files)
  expect_equal(counts(study), c(2, 1))
  study <- read_sheet(c("file,subject", "a.csv,1"), c(9, 9), files = files)
  expect_equal(study$image, c("a/p.tif", "a/q.tif"))
  expect_equal(study$subject, c("1", "1"))
})

test_that("a long table is split by group, subject and image", {
  file <- text_file(
    "group,subject,image,x,y,type", "wt,007,1,1,1,a", "ko,08,1,2,2,b", "wt,007,1,3,3,a",
    "ko,08,2,,,"
  )
  expect_loss(study <- read_study(file, c(9, 9)), "line 5")
  expect_equal(study$image, c("007/1", "08/1", "08/2"))
  expect_equal(study$group, factor(c("wt", "ko", "ko"), c("wt", "ko")))
  expect_equal(counts(study), c(2, 1, 0))
  for (X in study$pattern) expect_equal(levels(marks(X)), c("a", "b"))
  expect_refusal(read_study(text_file("image,x,y", "a,1,1", ",2,2"), c(9, 9)), "missing in line 3")
  movie <- text_file("image,time,x,y", "a,1,1,1", "a,2,2,2")
  expect_refusal(read_study(movie, c(9, 9)), "time points")
  expect_equal(quietly(read_study(movie, c(9, 9), time = 2))$pattern[[1]]$x, 2)
})

test_that("a folder gives groups and subjects, and pairs outlines with tables", {
  folder <- folder_of(
    "wt/m1/f10.csv" = two_cells, "wt/m1/f2.csv" = two_cells, "wt/m1/f2.tif" = "a micrograph",
    "wt/m1/f2.roi" = roi_bytes(1, c(0, 5), c(0, 5)), "ko/m1/f1.csv" = two_cells,
    "ko/m1/f1_mask.png" = png::writePNG(matrix(1, 6, 6)), "ko/m1/Summary.csv" = c("n,mean", "2,3"),
    "README.txt" = "Notes"
  )
  result <- attempt(quietly(read_study(folder, c(9, 9), unit = "pixel")))
  expect_equal(result$value$image, c("f1", "f2", "f10"))
  expect_equal(result$value$subject, c("ko/m1", "wt/m1", "wt/m1"))
  expect_equal(areas(result$value), c(36, 25, 81))
  expect_match(toString(result$warnings), "README.txt.*Summary.csv")
  expect_refusal(read_study(folder_of(a.pdf = "text")), "no files of points")
})

test_that("the example study reads alike from its sheet and from its folders", {
  folder <- system.file("extdata", "simulated", package = "cytopoint")
  study <- expect_silent(read_study(file.path(folder, "sheet.csv")))
  expect_equal(c(table(study$group)), c(control = 8, treated = 8))
  expect_equal(quietly(read_study(folder)), study)
  copy <- tempfile()
  dir.create(copy)
  file.copy(file.path(folder, c("control", "treated")), copy, recursive = TRUE)
  expect_equal(read_study(copy, c(400, 300)), study)
})

test_that("a sheet may have units, totals, stage positions or only files", {
  sheet <- c("file,subject,width,height,x,y", ",,mm,mm,,", "a.csv,1,9,9,1,1", "Total,,9,9,,")
  expect_loss(study <- read_sheet(sheet[1:4], columns = c(file = "file")), "lines 2, 4")
  expect_equal(unit_of(study$pattern[[1]]), "mm")
  expect_equal(counts(read_sheet(sheet[c(1, 3)])), 2)
  files <- list("mouse a.csv" = two_cells, "mouse b.csv" = two_cells)
  expect_equal(read_sheet(c("file", names(files)), files = files)$image, c("mouse a", "mouse b"))
})

test_that("a 3D study keeps its empty images and its types", {
  files <- list(a.csv = c("x,y,z,type", "1,2,3,p", "2,3,4,q"), b.csv = "x,y,z,type")
  files$c.csv <- c("x,y,z,type", "1,1,1,q")
  for (window in list(c(9, 9, 9), NULL)) {
    study <- suppressWarnings(read_sheet(c("file", names(files)), window, files = files))
    expect_equal(counts(study), c(2, 0, 1))
    expect_true(all(vapply(study$pattern, is.pp3, NA)))
    expect_equal(marks(study$pattern[[3]]), factor("q", c("p", "q")))
  }
})

test_that("a file with an accent in its name is found in any locale", {
  skip_on_os("windows")
  folder <- folder_of(sheet.csv = c("file,group", "\u00e4.csv,\u00f6", "\u00f6.csv,\u00f6"))
  for (name in c("\u00e4.csv", "o\u0308.csv")) {
    text_file(two_cells, path = rawToChar(charToRaw(paste0(folder, "/", name))))
  }
  withr::local_locale(LC_CTYPE = "C")
  expect_equal(quietly(read_study(file.path(folder, "sheet.csv")))$image, c("\u00e4", "\u00f6"))
})

test_that("a long table without an image column says that it pools each subject", {
  file <- withr::local_tempfile(lines = c("subject,group,ROI,x,y", "a,c,r1,1,2", "a,c,r2,3,4"))
  expect_loss(quietly(read_study(file, window = c(10, 10))), "no image column")
})

test_that("a report inside a study's folder is passed over, and files beside it are read", {
  set.seed(1)
  lines <- function() c("x,y", paste(runif(30, 0, 9), runif(30, 0, 9), sep = ","))
  folder <- folder_of(a.csv = lines(), b.csv = lines())
  study <- quietly(read_study(folder, c(9, 9)))
  for (output in c(folder, file.path(folder, "report"))) {
    quietly(suppressWarnings(analyse_study(study, output, nsim = 19, nperm = 19)))
    expect_equal(quietly(read_study(folder, c(9, 9))), study)
  }
  text_file(lines(), path = file.path(folder, "c.csv"))
  expect_equal(quietly(read_study(folder, c(9, 9)))$image, c("a", "b", "c"))
})
