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
  expect_true(all(grepl("^(data:image/|#)", page_text(analysis, "//@src | //@href"))))
  expect_equal(utils::read.csv(file.path(output, "images.csv"))$n, sapply(study$pattern, npoints),
               ignore_attr = TRUE)
  files <- list.files(output, all.files = TRUE, no.. = TRUE)
  listed <- sub(":.*", "", page_text(analysis, "//li[contains(., '.csv: ')]"))
  expect_setequal(files, c(listed, "report.html"))
  expect_true(all(paste0(c("findings", "fits", "trend", "image_measures"), ".csv") %in% listed))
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
  analysis <- analyse(study, output, title = "<b>&", trend = ~x)
  expect_match(page_text(analysis), "refitting with the trend ~x")
  expect_length(page_text(analysis, "//b | //img[@src = 'x']"), 0)
  expect_identical(page_text(analysis, "//script/@type"), c("application/json", "module"))
  for (label in labels) expect_match(page_text(analysis, "//dl"), label, fixed = TRUE)
  for (file in list.files(output, "csv$", full.names = TRUE)) {
    text <- unlist(Filter(is.character, utils::read.csv(file, encoding = "UTF-8")))
    expect_false(any(grepl("^[-=+@]", text)), label = basename(file))
  }
  subjects <- utils::read.csv(file.path(output, "images.csv"))$subject
  expect_identical(subjects, c("007", "'@a", "\"b\"", "'-c"))
})

test_that("an image whose fitted model condenses is left out of that model's test", {
  # The first has gamma above 1 and next to no hard core.
  set.seed(1)
  study <- list(spatstat.random::rThomas(25, 0.03, 5), uniform_pattern(60))
  analysis <- analyse(study, withr::local_tempdir(), trend = FALSE)
  expect_match(analysis$left_out$reason[analysis$left_out$image == "1"], "has not mixed")
  expect_match(page_text(analysis, "//dl"), "draws the cells into clumps")
})

test_that("a damaged image is left out, and one image is a study", {
  outside <- ppp(c(0.5, 2), c(0.5, 0.5), check = FALSE)
  study <- list(good = spatstat.data::japanesepines, bad = outside)
  unitname(study$good) <- NULL
  analysis <- analyse(study, withr::local_tempdir())
  expect_match(analysis$left_out$reason, "outside the window")
  expect_match(page_text(analysis, "//dl"), "one group, so there is nothing to compare")
})

test_that("the page's sentences are the rows of findings.csv, which are those of the results", {
  set.seed(3)
  study <- simulated_study(c(5, 5), function(group) uniform_pattern(30 * group + sample(9, 1)))
  analysis <- analyse_quickly(study)
  rows <- report_table(analysis, "findings")
  expect_named(rows, c(
    "topic", "statistic", "from", "to", "first", "second", "estimate", "lower", "upper", "p_value",
    "p_adjusted", "q_value", "claimed", "text"
  ))
  expect_true(all(page_text(analysis, "//dd//p") %in% rows$text))
  expect_setequal(page_text(analysis, "//p[@class = 'claim']"), rows$text[rows$claimed])
  counts <- sapply(study$pattern, npoints)
  welch <- t.test(counts[6:10], counts[1:5])
  density <- rows[rows$statistic == "density", ]
  expect_equal(c(density$lower, density$upper, density$p_value), c(welch$conf.int, 2 / 252))
  expect_match(
    density$text, paste0("higher in B than in A.*", signif(welch$conf.int[1], 3), ".*p = 0.0079")
  )
  expect_match(
    rows$text[rows$statistic == "L"], "no evidence.*up to [0-9.]+ could have been missed"
  )
  expect_equal(report_table(analysis, "subject_measures")$value, counts, ignore_attr = TRUE)
})

test_that("a sentence says so when its interval and its test disagree", {
  set.seed(1)
  said <- function(a, b) {
    images <- lapply(c(a, b), function(n) spatstat.random::runifpoint(n))
    study <- as_study(images, group = rep(c("A", "B"), c(length(a), length(b))))
    comparison <- suppressWarnings(compare_groups(study, "intensity"))
    evidence_findings("Density", group_evidence(comparison, "density", "density"))$text
  }
  # Three against three cannot give less than 2 / 20, however far apart they are.
  expect_gt(t.test(50:52, 10:12)$conf.int[1], 0)
  expect_match(said(10:12, 50:52), "^There is no evidence.*p = 0.1.*leaves out zero.*missed")
  # The groups do not overlap, but one large value widens Welch's interval.
  expect_lt(t.test(c(20:23, 900), 10:14)$conf.int[1], 0)
  expect_match(said(10:14, c(20:23, 900)), "^The groups differ.*includes zero")
  expect_no_match(said(10:14, 50:54), "zero")
  expect_no_match(said(10:14, 11:15), "zero")
})

test_that("nothing is claimed from models that are all rejected, and their screen is enough", {
  set.seed(4)
  # Cells on the lines of a grid, further apart in the second group.
  study <- simulated_study(c(5, 4), function(group) {
    side <- c(12, 9)[group]
    places <- expand.grid(x = 1:side, y = 1:side) - 0.5 + rnorm(2 * side^2, sd = 0.1)
    ppp(places$x / side, places$y / side)
  })
  analysis <- analyse(study, nsim = 999, effort = 0.2)
  rows <- analysis$finding_table
  claims <- rows$text[rows$claimed & rows$topic %in% c("Model", "Clusters")]
  expect_match(claims, "^None of these models fits")
  expect_length(claims, 1)
  expect_lte(analysis$results$compare_parameters$p_value, 0.05)
  expect_equal(analysis$results$strauss_hardcore$nsim, 39)
  expect_match(
    page_text(analysis),
    "is rejected \\(p = 0.025, on . images\\), so its parameters do not describe"
  )
})

test_that("bounded work samples images over groups and subjects, and never the comparisons", {
  set.seed(5)
  study <- simulated_study(c(3, 3), function(group) uniform_pattern(60), images = 4)
  run <- function(effort, rows = 1:24) {
    analyse(study[rows, ], nsim = 199, trend = FALSE, max_points = 10, effort = effort)
  }
  bounded <- run(0.004)
  sampled <- bounded$results$poisson$images
  expect_setequal(sampled$image, bounded$samples$poisson)
  expect_true(nrow(sampled) %in% 6:11)
  expect_setequal(sampled$subject, study$subject)
  expect_setequal(run(0.004, 24:1)$samples$poisson, sampled$image)
  expect_match(toString(unlist(bounded$findings)), "random sample of the images.*in a sample of")
  whole <- run(Inf)
  expect_length(whole$samples, 0)
  expect_equal(nrow(whole$results$poisson$images), 24)
  expect_identical(bounded$results$compare_curves, whole$results$compare_curves)
  expect_identical(bounded$results$curves, whole$results$curves)
})

test_that("the page warns of empty windows, repeated cells and small images", {
  set.seed(6)
  patch <- uniform_pattern(400, disc(0.3, c(0.5, 0.5)))
  study <- list(
    patch = ppp(patch$x, patch$y), twice = uniform_pattern(300)[c(1:300, 1:7)],
    narrow = uniform_pattern(20, square(0.1))
  )
  findings <- analyse_quickly(study)$findings
  expect_match(
    toString(findings$Arrangement), "image patch, .*may be the tissue's.*window = \"tissue\""
  )
  expect_match(toString(findings$Cautions), "7 cells in image twice.*Too small.*image narrow")
  expect_false(any(grepl("window empty", analyse_quickly(study[1:2], window = "tissue")$findings)))
})
