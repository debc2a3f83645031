test_that("a table keeps its cells as text, with the line of each row", {
  table <- read_text_table(text_file(
    "Counts, day 1;;", "", "unit;note;count;", "007; \"a;\"\"b\"\"", "c\" ;;", ";;;",
    "2;5\" disc;1,5;"
  ))
  expect_equal(table, ignore_attr = TRUE, data.frame(
    unit = c("007", "2"), note = c("a;\"b\"\nc", "5\" disc"), count = c("", "1,5")
  ))
  expect_named(table, c("unit", "note", "count"))
  expect_equal(attr(table, "line"), c(4, 7))
  expect_equal(attr(table, "decimal"), ",")
})

test_that("any way of saving a table gives the same points", {
  set.seed(1)
  pick <- function(...) sample(c(...), 1)
  for (i in 1:60) {
    x <- round(runif(8, 0, 3000), 2)
    y <- round(runif(8, 0, 90), 1)
    type <- rep(c("T h\u00e9lper", "B"), 4)
    separator <- pick(",", ";", "\t", "|")
    mark <- pick(".", ",")
    encoding <- pick("UTF-8", "UTF-16LE", "UTF-16BE", "CP1252")
    micro <- if (encoding == "CP1252") "\u00b5" else pick("\u00b5", "\u03bc", "u")
    header <- paste0(pick("Centroid", "CENTROID", "centroid"), c(" X ", " Y "), micro, "m")
    cells <- rbind(c("Class", header), cbind(type, chartr(".", mark, x), chartr(".", mark, y)))
    frame <- if (separator == mark) "\"%s\"" else pick("%s", "\"%s\"", " %s ")
    lines <- apply(cells, 1, function(row) paste(sprintf(frame, row), collapse = separator))
    lines <- append(paste0(lines, pick("", separator)), pick("", strrep(separator, 2)), pick(1:9))
    lines <- c(pick("", "Cells, slide 3; May", "sep=;"), lines)
    if (encoding != "CP1252") lines[1] <- paste0(pick("", "\ufeff"), lines[1])
    bytes <- text_bytes(lines, encoding, pick("\n", "\r\n", "\r"))
    X <- quietly(read_points(bytes_file(if (i %% 4 == 0) gzip_bytes(bytes) else bytes)))
    expect_points(X, x = x, y = y)
    expect_equal(as.character(marks(X)), type)
    expect_equal(unit_of(X), "um")
  }
})

test_that("the locale and R's decimal option change nothing", {
  file <- text_file("X \u00b5m;Y \u00b5m;Type", "1,5;2;\u00e4", "3;4,5;B")
  expected <- read_points(file, c(9, 9))
  withr::local_locale(LC_CTYPE = "C", LC_COLLATE = "C")
  withr::local_options(OutDec = ",")
  expect_identical(read_points(file, c(9, 9)), expected)
})

test_that("a code page is named, and can be chosen", {
  file <- bytes_file(text_bytes(c("x,y,type", "1,2,\u0436"), "CP1251"))
  expect_message(read_points(file, c(9, 9)), "Windows-1252")
  expect_equal(levels(marks(read_points(file, c(9, 9), encoding = "CP1251"))), "\u0436")
  expect_refusal(read_points(file, encoding = "Klingon"), "encoding")
})

test_that("spaces separate where nothing else does, and row numbers shift no column", {
  read <- function(...) read_points(text_file(...), c(9, 9))
  expect_points(read("# x y", " 1.5   2", "3 4"), x = c(1.5, 3), y = c(2, 4))
  expect_points(read("x y", "1,5 2,5", "3,5 4,5"), x = c(1.5, 3.5), y = c(2.5, 4.5))
  expect_points(read("x\ty", "1\t5\t6", "2\t7\t8"), x = c(5, 7), y = c(6, 8))
  expect_points(read("X,x,y", "1,5,6", "2,7,8"), x = c(5, 7), y = c(6, 8))
})

test_that("numbers are read in every common spelling", {
  text <- c("1,5", "1.234,5", "1,234.5", "1 234,5", "1'234.5", "\u22122", "1,5E+02", "1.234.567")
  expect_equal(vapply(text, parse_numbers, 0, USE.NAMES = FALSE),
    c(1.5, rep(1234.5, 4), -2, 150, 1234567)
  )
  expect_equal(parse_numbers(c("", NA, "#N/A", "Inf", "0x1A", "1,2,3", "1e999")), rep(NA_real_, 7))
  expect_equal(parse_numbers(c("(1.5)", "2-", "\uff11\uff0e\uff15", "1-2")), c(-1.5, -2, 1.5, NA))
  expect_equal(parse_numbers(c("1,234", "2,5")), c(1.234, 2.5))
  expect_equal(parse_numbers(c("1,234", "2.5")), c(1234, 2.5))
  expect_equal(parse_numbers(c("1.234", "2,5")), c(1234, 2.5))
})

test_that("a comma that may mark thousands is never guessed at silently", {
  file <- text_file("x\ty", "1,234\t5", "987\t6")
  expect_refusal(read_points(file), "1,234", "cytopoint_ambiguous")
  expect_equal(quietly(read_points(file, decimal = "."))$x, c(1234, 987))
  expect_loss(expect_equal(parse_numbers(c("1,234", "5,000")), c(1.234, 5)), "decimals")
  expect_loss(expect_equal(parse_numbers(c("1.234", "987")), c(1.234, 987)), "decimals")
  expect_refusal(read_points(text_file("x,y", "7,5,2,5", "3,5,4,5")), "Line 2 .* 4 cells")
})

test_that("a large table reads as a small one does, whatever lies far down in it", {
  set.seed(2)
  n <- 3000
  x <- sample(1e5, n) / 10
  y <- sample(1e5, n) / 10
  type <- c(rep("a", n - 1), "\u00e4 \"b\"")
  rows <- paste(x, y, c(type[-n], "\"\u00e4 \"\"b\"\"\""), strrep("z", 100), sep = ";")
  read <- function(rows, ...) {
    lines <- c("Title", "", "x;y;type;other", rows)
    quietly(read_points(bytes_file(text_bytes(lines, ...)), c(1e4, 1e4)))
  }
  expected <- ppp(x, y, c(0, 1e4), c(0, 1e4), marks = factor(type, unique(type)))
  expect_equal(read(rows), expected)
  expect_equal(read(chartr(".", ",", rows), "CP1252", "\r\n"), expected)
  expect_equal(read(rows, "UTF-16LE"), expected)
  expect_equal(read(rows, end = "\r"), expected)
  for (empty in c("", ";;;")) expect_equal(read(append(rows, empty, 2900)), expected)
  for (bad in c(";;;z", "?;1;a;z", "Inf;1;a;z", "1")) {
    expect_loss(expect_equal(read(append(rows, bad, 2900)), expected), "1 row .*line 2904")
  }
  expect_refusal(read(append(rows, "1;2;a;z;z", 2900)), "Line 2904")
})

test_that("a workbook reads like text, and several worksheets are not chosen among", {
  rows <- list(list("Cells"), list(), list("X", "Y"), list(1.234, "2,5"), list(3, 4), list("?", 1))
  misnamed <- tempfile(fileext = ".xls")
  file <- workbook_file(About = list(list("Notes")), Cells = rows, path = misnamed)
  expect_loss(X <- read_points(file, c(9, 9)), "row 6")
  expect_points(X, x = c(1.234, 3), y = c(2.5, 4))

  file <- workbook_file(a = rows[3:4], b = rows[c(3, 5)])
  expect_refusal(read_points(file), "\"a\", \"b\"", "cytopoint_choice")
  expect_points(read_points(file, c(9, 9), sheet = "b"), x = 3, y = 4)
  expect_refusal(read_points(file, sheet = 3), "no worksheet")
})

test_that("the old binary workbook format is read", {
  file <- readxl::readxl_example("datasets.xls")
  X <- suppressWarnings(quietly(read_points(file, columns = c("long", "lat"))))
  expect_points(X, x = datasets::quakes$long, y = datasets::quakes$lat)
})

test_that("labels that look the same are the same", {
  file <- text_file("x,y,type", "1,1,T \u00e9", "2,2,T\u00a0e\u0301", "3,3,\u200bT \u00e9\u00a0")
  expect_equal(levels(marks(read_points(file, c(9, 9)))), "T \u00e9")
  mixed <- c(text_bytes(c("x,y,type", "1,1,\u00e9")), text_bytes("2,2,\u00e9", "CP1252"))
  expect_equal(levels(marks(quietly(read_points(bytes_file(mixed), c(9, 9))))), "\u00e9")
})

test_that("neither a short header nor a short first row is taken for a title", {
  expect_refusal(read_points(text_file(",X", "1,5", "2,7")), "no columns known")
  expect_loss(read_points(text_file("\t1", "2\t3", "4\t5"), c(9, 9)), "line 1")
})
