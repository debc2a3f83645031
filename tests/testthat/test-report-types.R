test_that("the report finds the planted pair of types, whose names stay text", {
  set.seed(1)
  study <- simulated_study(c(7, 7), function(group) {
    X <- three_types(40, bound = group == 2)
    marks(X) <- factor(rep(c("<b>", "=b", "c", c("c", "rare")[group]), c(40, 40, 39, 1)))
    X
  })
  output <- withr::local_tempdir()
  analysis <- analyse_quickly(study, output, r = 1:20 / 200, radius = 0.05)
  found <- page_text(analysis, "//dl")
  expect_match(
    found, "differ in the colocalisation of <b> with =b within 0.05 units: it is higher in B"
  )
  expect_match(found, "The groups differ in the share of c: it is lower in B than in A")
  expect_match(found, "The groups differ in the density of rare")
  expect_match(found, "The group A has no cells of rare")
  claims <- claimed_pairs(analysis)
  expect_identical(c(claims$from[1], claims$to[1], claims$second[1]), c("<b>", "=b", "B"))
  expect_gt(claims$lower[1], 0)
  expect_length(page_text(analysis, "//b"), 0)
  expect_false(grepl("could not be drawn", page_text(analysis)))
  counts <- utils::read.csv(file.path(output, "types.csv"))
  expect_equal(c(tapply(counts$n, counts$type, sum))[c("'=b", "rare")], c("'=b" = 560, rare = 7))
})

test_that("the report on the cortex finds its layers and its uneven density", {
  X <- cortex_cells()
  analysis <- analyse_quickly(X, withr::local_tempdir())
  pairs <- labelling_table(analysis)
  own <- pairs[pairs$from == pairs$to & pairs$from %in% paste("Layer", 2:5), ]
  # By chance, each type has the K of all cells. The mean of 39 labellings is within a few percent.
  ratio <- function(type, r) k_function(X, r, from = type, to = type)$trans / k_function(X, r)$trans
  expect_relative(own$ratio, unlist(Map(ratio, own$from, own$r), use.names = FALSE), 0.1)
  expect_match(page_text(analysis, "//dl"), "Layer 2 and Layer 5 keep apart")
  expect_match(page_text(analysis, "//dl"), "uneven density accounts for most")
})

test_that("a slide's report is small, uses all cells for curves and says what was sampled", {
  set.seed(2)
  X <- with_types(ppp(runif(6e4), runif(6e4), check = FALSE), c("a", "b", "rare"), c(600, 399, 1))
  r <- 1:10 / 1000
  analysis <- analyse_quickly(X, withr::local_tempdir(), r = r)
  curves <- analysis$results$curves$groups
  expect_equal(curves$estimate[curves$statistic == "L"], l_function(X, r)$trans)
  expect_match(page_text(analysis, "//dl"), "random sample, 17,321 cells")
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

test_that("groups that differ in their tissue alone give no claim about a pair", {
  set.seed(3)
  windows <- list(square(1), setminus.owin(square(1), disc(0.35, c(0.5, 0.5))))
  study <- simulated_study(c(6, 6), function(group) {
    X <- uniform_pattern(200, windows[[group]])
    with_types(ppp(X$x, X$y), letters[1:3])
  })
  analysis <- analyse_quickly(study)
  expect_true(all(analysis$results$compare_types$tests$p_adjusted < 0.05))
  expect_false(any(analysis$finding_table$claimed & nzchar(analysis$finding_table$to)))
  expect_match(toString(analysis$findings$Pairs), "no evidence.*any pair.*could have been missed")
})

test_that("all types are compared unless they are chosen or merged", {
  set.seed(4)
  study <- simulated_study(c(3, 3), function(group) with_types(uniform_pattern(150), letters[1:12]))
  expect_equal(nrow(analyse_quickly(study, r = 1:2 / 10)$results$compare_pairs$tests), 78)
  analysis <- analyse_quickly(study, types = list(ab = c("a", "b"), "c"), radius = 0.1)
  merged <- study$pattern[[1]]
  levels(marks(merged))[1:2] <- "ab"
  columns <- c("from", "to", "n_from", "observed", "expected")
  expected <- as.data.frame(colocalisation(merged, 0.1, c("ab", "c"), c("ab", "c")))
  expect_equal(report_table(analysis, "colocalisation")[1:4, columns], expected[columns])
  expect_match(toString(analysis$findings$Types), "counted as other cells: d, e")
  expect_refusal(analyse(study, types = "z"), "No cell has the type")
  expect_refusal(analyse(study, types = list(c = c("a", "b"))), "two meanings")
})

test_that("the report adjusts its comparisons, and finds a pair that is tied to the outcome", {
  skip_if_not_installed("survival")
  set.seed(5)
  bound <- rep(c(FALSE, TRUE), 12)
  study <- as_study(hyperframe(
    pattern = lapply(bound, three_types, n = 30), group = gl(2, 12), age = rnorm(24, 60, 5),
    days = rexp(24, ifelse(bound, 12, 1)), died = rep(1, 24)
  ))
  analysis <- analyse_quickly(study, radius = 0.05, adjust = ~age, outcome = Surv(days, died) ~ 1)
  claims <- claimed_pairs(analysis)
  expect_setequal(claims$topic, "Outcome")
  expect_match(
    claims$text[claims$from == "a" & claims$to == "b"],
    "survival with .*adjusted for age: where it is higher, the hazard is higher"
  )
  rows <- analysis$finding_table
  pairs <- rows[grepl("colocalisation", rows$statistic) & nzchar(rows$to), ]
  expect_equal(pairs$q_value, p.adjust(pairs$p_value, "BH"))
  expect_identical(analysis$results$compare_curves$adjusted, "age")
  expect_false(grepl("could not be drawn", page_text(analysis)))
  expect_refusal(analyse(study, outcome = "weight"), "weight, which the study does not have")
  expect_refusal(analyse(study, adjust = ~group), "cannot be told apart")
})
