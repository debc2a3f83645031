analyse_quickly <- function(study, output, ...) {
  suppressMessages(analyse_study(
    study, output,
    nsim = 39, nperm = 199, seed = 1, trend = FALSE, max_points = 10, ...
  ))
}

text_of <- function(analysis, path = "//body") {
  xml2::xml_text(xml2::xml_find_all(xml2::read_html(analysis$file), path))
}

test_that("the report finds the planted pair of types, whose names stay text", {
  set.seed(1)
  study <- simulated_study(c(5, 5), function(group) {
    X <- three_types(40, bound = group == 2)
    marks(X) <- factor(rep(c("<b>", "=b", "c", c("c", "rare")[group]), c(40, 40, 39, 1)))
    X
  })
  output <- withr::local_tempdir()
  analysis <- analyse_quickly(study, output, r = 1:20 / 200)
  found <- text_of(analysis, "//dl")
  expect_match(found, "In B, the types are not.*lie together[a-z ]*: (<b> / =b|=b / <b>)\\.")
  expect_match(found, "The groups differ in how their types lie")
  expect_match(found, "The groups differ in the density of c ")
  expect_match(found, "Rarer types, with no pairs of their own: rare")
  expect_length(text_of(analysis, "//b"), 0)
  expect_false(grepl("could not be drawn", text_of(analysis)))
  counts <- utils::read.csv(file.path(output, "types.csv"))
  expect_equal(c(tapply(counts$n, counts$type, sum))[c("'=b", "rare")], c("'=b" = 400, rare = 5))
})

test_that("the report on the cortex finds its layers and its uneven density", {
  X <- cortex_cells()
  analysis <- analyse_quickly(X, withr::local_tempdir())
  pairs <- labelling_table(analysis)
  own <- pairs[pairs$from == pairs$to & pairs$from %in% paste("Layer", 2:5), ]
  # By chance, each type has the K of all cells. The mean of 39 labellings is within a few percent.
  ratio <- function(type, r) k_function(X, r, from = type, to = type)$trans / k_function(X, r)$trans
  expect_relative(own$ratio, unlist(Map(ratio, own$from, own$r), use.names = FALSE), 0.1)
  expect_match(text_of(analysis, "//dl"), "keep apart[a-z ]*: .*Layer 2 / Layer 5")
  expect_match(text_of(analysis, "//dl"), "uneven density accounts for most")
})

test_that("a slide's report is small, uses all cells for curves and says what was sampled", {
  set.seed(2)
  X <- with_types(ppp(runif(6e4), runif(6e4), check = FALSE), c("a", "b", "rare"), c(600, 399, 1))
  r <- 1:10 / 1000
  analysis <- analyse_quickly(X, withr::local_tempdir(), r = r)
  curves <- analysis$results$curves$groups
  expect_equal(curves$estimate[curves$statistic == "L"], l_function(X, r)$trans)
  expect_match(text_of(analysis, "//dl"), "random sample, 17,321 cells")
  expect_lt(file.size(analysis$file), 2e6)
  counts <- table(marks(sample_by_type(X, 5000, levels(marks(X)))))
  expect_identical(counts[["rare"]], sum(marks(X) == "rare"))
  expect_equal(counts[["a"]], round(sum(marks(X) == "a") / 12))
})

test_that("the findings lead with the largest departure, and give densities per square mm", {
  curves <- data.frame(r = 1:3, observed = c(8, 1, 0.9), central = 1, outside = 1:3 != 2)
  expect_match(toString(arrangement_clauses(curves, "")), "^cluster.*keep apart, far less")
  curves$observed <- c(1.3, 1, 0)
  expect_match(arrangement_clauses(curves, "")[1], "^keep apart")
  expect_length(arrangement_clauses(curves[2, ], ""), 0)
  analysis <- list(unit = "\u00b5m", dimension = 2)
  expect_match(mean_densities(data.frame(estimate = 0.002), analysis), "2,000 per mm")
})
