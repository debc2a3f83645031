analyse <- function(study, output, nsim = 19, ...) {
  suppressMessages(analyse_study(study, output, nsim = nsim, nperm = 99, seed = 1, ...))
}

small_study <- function() {
  withr::with_seed(1, simulated_study(c(2, 2), function(group) uniform_pattern(30 * group)))
}

page_text <- function(analysis, path = "//body") {
  xml2::xml_text(xml2::xml_find_all(xml2::read_html(analysis$file), path))
}

test_that("the report finds a planted difference, and stands alone", {
  set.seed(1)
  study <- simulated_study(c(5, 5), function(group) {
    simulate(model_matern_hardcore(70, c(0, 0.06)[group]), window = c(1, 1))[[1]]
  })
  output <- withr::local_tempdir()
  analysis <- analyse(study, output, nsim = 39)
  expect_match(page_text(analysis, "//dl"), "The groups differ in the arrangement")
  expect_match(page_text(analysis, "//dl"), "In B, the cells keep apart")
  expect_identical(page_text(analysis, "//h2")[1], "Findings")
  expect_match(page_text(analysis), "Following Mattfeldt.*Stationarity.*The seed was 1;")
  expect_false(grepl("could not be drawn|not done", page_text(analysis)))
  expect_true(all(grepl("^(data:image/png|#)", page_text(analysis, "//@src | //@href"))))
  expect_equal(utils::read.csv(file.path(output, "images.csv"))$n, sapply(study$pattern, npoints),
               ignore_attr = TRUE)
  files <- list.files(output, all.files = TRUE, no.. = TRUE)
  unused <- grepl("^(directions|ellipse|type|uneven)", report_files())
  expect_setequal(files, report_files()[!unused])
  expect_result(analysis, "Report:")
})

test_that("images of 0, 1, 2, 50 and 3,001 points are read and analysed, or named", {
  set.seed(2)
  folder <- withr::local_tempdir()
  n <- c(0, 1, 2, 50, 3001)
  files <- paste0("n", n, ".csv")
  for (index in seq_along(n)) {
    cells <- data.frame(x = runif(n[index], 0, 100), y = runif(n[index], 0, 100))
    utils::write.csv(cells, file.path(folder, files[index]), row.names = FALSE)
  }
  sheet <- data.frame(file = files, subject = 1:5, group = c("a", "b", "a", "b", "a"))
  utils::write.csv(sheet, file.path(folder, "sheet.csv"), row.names = FALSE)
  study <- suppressWarnings(read_study(file.path(folder, "sheet.csv"), window = c(100, 100)))
  analysis <- analyse(study, file.path(folder, "out"), trend = FALSE)
  expect_setequal(analysis$left_out$n, 0:2)
  expect_equal(analysis$results$fits$table$n, c(50, 3001))
  expect_match(page_text(analysis, "//section[h2 = 'Left out']"), "n0.*It has 0 points.*n1.*n2")
})

test_that("labels stay text in the page and in the tables", {
  labels <- c("<script>alert(1)</script>", "=1+1 {stop()} %s \u00b5")
  study <- small_study()
  study$group <- factor(rep(labels, each = 2))
  study$subject <- c("007", "@a", "\"b\"", "-c")
  study$image <- c("<img src=x>", "+1", "a,b", "{")
  study$pattern[[1]] <- study$pattern[[1]][1:3]
  output <- withr::local_tempdir()
  analysis <- analyse(study, output, title = "<b>&", trend = FALSE)
  expect_length(page_text(analysis, "//script | //b | //img[@src = 'x']"), 0)
  for (label in labels) expect_match(page_text(analysis, "//dl"), label, fixed = TRUE)
  for (file in list.files(output, "csv$", full.names = TRUE)) {
    text <- unlist(Filter(is.character, utils::read.csv(file, encoding = "UTF-8")))
    expect_false(any(grepl("^[-=+@]", text)), label = basename(file))
  }
  subjects <- utils::read.csv(file.path(output, "images.csv"))$subject
  expect_identical(subjects, c("007", "'@a", "\"b\"", "'-c"))
})

test_that("a failed run leaves the earlier report whole, and the same seed repeats it", {
  output <- withr::local_tempdir()
  sums <- function() tools::md5sum(list.files(output, full.names = TRUE))
  run <- function(study) analyse(study, output, trend = FALSE)
  run(small_study())
  before <- sums()
  expect_refusal(run(list(uniform_pattern(1))), "No image can be used")
  expect_identical(sums(), before)
  # A folder in the way of the last table makes the swap fail half-way.
  dir.create(file.path(output, "trend.csv", "blocked"), recursive = TRUE)
  expect_refusal(analyse(small_study()[-1, ], output), "earlier report is unchanged")
  unlink(file.path(output, "trend.csv"), recursive = TRUE)
  expect_identical(sums(), before)
  run(small_study())
  tables <- grep("csv$", names(before))
  expect_identical(sums()[tables], before[tables])
})

test_that("an image whose fitted model condenses is left out of that model's test", {
  # The first has gamma above 1 and next to no hard core.
  study <- unname(spatstat.data::pyramidal$Neurons[c(20, 3)])
  analysis <- analyse(study, withr::local_tempdir(), trend = FALSE)
  expect_match(analysis$left_out$reason[analysis$left_out$image == "1"], "has not mixed")
  expect_match(page_text(analysis, "//dl"), "draws the cells into clumps")
})

test_that("files that are not a report's are never replaced", {
  output <- withr::local_tempdir()
  writeLines("mine", file.path(output, "images.csv"))
  expect_refusal(analyse(small_study(), output), "nothing is overwritten")
  expect_identical(readLines(file.path(output, "images.csv")), "mine")
})

test_that("a damaged image is left out, and one image is a study", {
  outside <- ppp(c(0.5, 2), c(0.5, 0.5), check = FALSE)
  study <- list(good = spatstat.data::japanesepines, bad = outside)
  unitname(study$good) <- NULL
  analysis <- analyse(study, withr::local_tempdir())
  expect_match(analysis$left_out$reason, "outside the window")
  expect_match(page_text(analysis, "//dl"), "one group, so there is nothing to compare")
})
