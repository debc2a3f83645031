# Simulated cells of four images, in no order.
some_cells <- function(n = 200) {
  set.seed(1)
  image <- c(1:4, sample(4, n - 4, replace = TRUE))
  data.frame(
    image = paste0("i", image), subject = c("007", "007", "8", "9")[image],
    group = c("wt", "wt", "ko", "ko")[image], x = round(runif(n, 0, 99), 2),
    y = round(runif(n, 0, 99), 2), type = sample(c("T", "B"), n, replace = TRUE),
    age = c(61.5, 61.5, NA, 74)[image], time = c(30, 30, 812, 95)[image],
    died = c(TRUE, TRUE, FALSE, NA)[image], sex = c("F", "F", "M", NA)[image],
    id = sprintf("%04d", seq_len(n)), CD3 = round(runif(n), 4)
  )
}

csv_file <- function(table, path = tempfile()) {
  utils::write.csv(table, path, row.names = FALSE)
  path
}

test_that("columns that are constant in each image become the study's, with their types", {
  cells <- some_cells()
  expect_message(study <- as_study(cells, window = c(99, 99)), "2 columns.*\"id\",\\s+\"CD3\"")
  own <- c("image", "subject", "age", "time", "died", "sex")
  expect_equal(as.data.frame(study[, own]), cells[1:4, own], ignore_attr = TRUE)
  expect_equal(study$pattern[[3]]$x, cells$x[cells$image == "i3"])
  file <- csv_file(cells)
  expect_identical(quietly(read_study(file, c(99, 99))), study)
  packed <- bytes_file(gzip_bytes(file_bytes(file)))
  expect_identical(quietly(as_study(packed, window = c(99, 99))), study)
  cells$age[200] <- 1
  expect_message(study <- as_study(cells, window = c(99, 99)), "\"age\"")
  expect_false("age" %in% names(study))
})

test_that("a data frame's factors and dates stay what they are", {
  cells <- some_cells()[1:6]
  cells$stage <- factor(cells$group, c("ko", "het", "wt"), ordered = TRUE)
  cells$type <- factor(cells$type, c("T", "B"))
  cells$day <- as.Date("2020-01-01") + (cells$group == "wt")
  study <- as_study(cells, window = c(99, 99))
  expect_equal(unname(study$stage), cells$stage[1:4])
  expect_equal(unname(study$day), cells$day[1:4])
  expect_equal(marks(study$pattern[[1]]), cells$type[cells$image == "i1"])
  cells$group <- NULL
  expect_message(expect_message(
    study <- as_study(cells, group = "stage", window = c(99, 99)), "taken as the group"
  ), "1 group without an image: \"het\"")
  expect_equal(unname(study$group), droplevels(cells$stage[1:4]))
})

test_that("no group or subject is dropped without a word", {
  cells <- some_cells()
  expect_loss(
    expect_loss(expect_loss(
      quietly(read_study(csv_file(cells), c(99, 99), time = 30)), "1 group .*ko"
    ), "2 subjects"), "2 images"
  )
  cells$group[cells$image == "i4"] <- NA
  expect_refusal(as_study(cells), "group is missing in rows 4,")
})

test_that("a numeric group of many values points to outcome_test(), once", {
  cells <- data.frame(image = 1:6, group = 20 + 1:6 / 2, x = 1:12, y = 1:12)
  expect_loss(study <- quietly(as_study(cells, window = c(20, 20))), "outcome_test")
  expect_silent(as_study(study))
  expect_loss(quietly(read_study(csv_file(cells), c(20, 20))), "outcome_test")
  expect_loss(as_study(study$pattern, group = 1:6), "outcome_test")
  expect_silent(as_study(study$pattern, group = c(0, 0, 5, 5, 10, 10)))
})

test_that("kept columns stay with their cells, after the type", {
  cells <- some_cells()
  cells$x[cells$image == "i1"][2] <- 500
  inside <- cells[cells$image == "i1" & cells$x < 500, c("type", "id", "CD3")]
  inside <- data.frame(type = factor(inside$type), inside[-1], row.names = NULL)
  file <- csv_file(cells)
  expect_loss(X <- read_points(file, c(99, 99), image = "i1", keep = c("id", "CD3")), "outside")
  expect_equal(marks(X), inside)
  expect_loss(study <- as_study(cells, window = c(99, 99), keep = c("id", "CD3")), "outside")
  expect_equal(marks(study$pattern[[1]]), inside)
  footed <- text_file("x\uff08um\uff09,y\uff08um\uff09,CD3", "1,2,0.5", ",,checked")
  expect_loss(X <- read_points(footed, c(9, 9), keep = "CD3"), "line 3")
  expect_equal(list(marks(X)$CD3, unit_of(X)), list(0.5, "um"))
  expect_refusal(as_study(cells, keep = "CD4"), "no column \"CD4\"")
})

test_that("window = \"tissue\" is the tissue's window wherever cells are read", {
  set.seed(1)
  X <- spatstat.random::runifpoint(600, disc(50, c(50, 50)))
  cells <- data.frame(image = rep(c("a", "b"), c(600, 2)), x = c(X$x, 1, 9), y = c(X$y, 2, 8))
  boxed <- quietly(as_study(cells))
  expected <- tissue_window(boxed$pattern[[1]])
  expect_lt(area(expected), 0.9 * area(boxed$pattern[[1]]))
  file <- csv_file(cells)
  studies <- quietly(list(
    as_study(cells, window = "tissue"), read_study(file, "tissue"),
    as_study(boxed, window = "tissue"), as_study(boxed$pattern, window = "tissue"),
    read_sheet(c("file,image,window", paste0(file, c(",a", ",b"), ",Tissue")))
  ))
  for (study in studies) {
    expect_equal(Window(study$pattern[[1]]), expected)
    expect_equal(study$pattern[[2]], boxed$pattern[[2]])
    expect_equal(study$notes[[1]], "The window was estimated as the tissue around the cells.")
    expect_match(study$notes[[2]], "too few")
  }
  expect_equal(Window(quietly(read_points(file, "tissue", image = "a"))), expected)
  expect_equal(k_function(boxed$pattern[[1]], window = "tissue"), k_function(X, window = expected),
               ignore_attr = TRUE)
  around <- quietly(cell_neighbourhoods(cells, 5, outline = disc(9), window = "tissue"))
  expect_equal(as.data.frame(around)$to_edge[1:600], bdist.points(X[expected]))
  expect_equal(area(as_study(boxed, window = c(101, 101))$pattern[[1]]), 101^2)
  cells$z <- runif(602)
  expect_refusal(as_study(cells, window = "tissue"), "for 2D images")
  expect_refusal(as_study(quietly(as_study(cells)), window = "tissue"), "for 2D images")
})

test_that("the published studies read with their own columns", {
  file <- shared_file("studies", "lung.csv.gz")
  cells <- utils::read.csv(file)
  study <- quietly(read_study(file))
  first <- cells[!duplicated(cells$image), c("image", "age", "sex", "days", "died")]
  expect_equal(as.data.frame(study[, names(first)]), first, ignore_attr = TRUE)
  expect_equal(sum(vapply(study$pattern, npoints, 0)), 285412)
  expect_match(study$notes, "estimated as a box")
  expect_equal(quietly(as_study(cells)), study)
})

test_that("a value that one row of its image lacks is still the image's", {
  cells <- data.frame(image = rep(c("a", "b", "c"), each = 4), x = 1:12, y = c(2, 9, 4))
  cells$age <- c(NA, 61, 61, 61, rep(c(70, NA), each = 4))
  expect_identical(suppressMessages(as_study(cells, window = c(13, 10)))$age, c(61, 70, NA))
})

test_that("cells that are given straight to a test become a study once", {
  set.seed(1)
  cells <- data.frame(image = rep(1:8, each = 30), x = runif(240), y = runif(240))
  cells <- transform(cells, group = letters[1 + image %% 2], age = image^2, size = sqrt(image))
  told <- capture_messages(as_study(cells))
  expect_gt(length(told), 0)
  expect_identical(capture_messages(compare_groups(cells, "intensity", adjust = ~age)), told)
  expect_identical(capture_messages(outcome_test(cells, size ~ age, nperm = 99)), told)
})
