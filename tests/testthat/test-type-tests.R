test_that("random labelling holds its level over all pairs, on clustered cells", {
  set.seed(1)
  p_values <- replicate(150, {
    X <- with_types(spatstat.data::redwood, c("a", "b", "c"), c(5, 3, 2))
    envelope_test(X, "random_labelling", "L", nsim = 19, r = 1:8 / 40)$p_value
  })
  expect_level(p_values)
})

test_that("the inhomogeneous Poisson null holds its level where randomness is rejected", {
  set.seed(2)
  image <- as.im(function(x, y) 20 * exp(3 * x), square(1), dimyx = 16)
  patterns <- spatstat.random::rpoispp(image, nsim = 150)
  p_value <- function(X, ...) envelope_test(X, NULL, "L", nsim = 19, r = 1:8 / 40, ...)$p_value
  expect_level(vapply(patterns, p_value, 0, intensity = image))
  expect_gt(mean(vapply(patterns[1:20], p_value, 0) <= 0.05), 0.8)
  expect_gt(mean(vapply(patterns[1:20], p_value, 0, intensity = "kernel") > 0.05), 0.7)
})

test_that("a planted pair is found, and the data's curve is that of l_function", {
  set.seed(3)
  X <- three_types(80, bound = TRUE)
  r <- 1:10 / 100
  test <- envelope_test(X, "poisson", "L", nsim = 199, r = r, from = "all")
  found <- test$pairs[test$pairs$p_adjusted <= 0.05, ]
  expect_identical(paste(found$from, found$to), "a b")
  expect_true(all(test$pairs$p_adjusted >= test$pairs$p_value))
  expect_result(test, "a to b .*L is too high")
  curves <- envelope_test(X, "random_labelling", "L", nsim = 19, r = r)$curves
  expect_equal(
    curves$observed[curves$from == "a" & curves$to == "c"],
    l_function(X, r, from = "a", to = "c")$trans
  )
  # Under random labelling, every pair has the K of all cells on average.
  curves <- envelope_test(X, "random_labelling", "K", nsim = 999, r = 0.2)$curves
  expect_relative(curves$central, rep(k_function(X, 0.2)$trans, 6), 0.01)
})

test_that("labellings do not depend on threads or on a checkpoint's blocks", {
  X <- withr::with_seed(4, three_types(200))
  test <- function(...) {
    withr::with_seed(5, envelope_test(X, "random_labelling", c("pcf", "G"), nsim = 99, ...))
  }
  expected <- test()
  expect_identical(withr::with_options(list(cytopoint.threads = 1), test()), expected)
  expect_identical(test(checkpoint = withr::local_tempfile()), expected)
})

# Group B binds b to a. The type c is missing from some images, and "rare" has one cell in all.
patchy_study <- function() {
  study <- simulated_study(c(6, 6), function(group) three_types(40, bound = group == 2))
  for (image in c(1, 2, 7)) study$pattern[[image]] <- study$pattern[[image]][1:80, drop = TRUE]
  X <- study$pattern[[3]]
  marks(X) <- factor(c("rare", as.character(marks(X))[-1]))
  study$pattern[[3]] <- X
  study
}

test_that("rare and missing types stop no study, and each pair rests on its own images", {
  set.seed(6)
  study <- patchy_study()
  r <- 1:10 / 100
  comparison <- compare_groups(study, "L", nperm = 999, r = r, from = "all")
  tests <- comparison$tests
  expect_identical(is.na(tests$p_value), tests$from == "rare" | tests$to == "rare")
  expect_identical(tests$subjects[tests$from == "a" & tests$to != "rare"], c(12, 12, 9))
  expect_identical(with(tests, paste(from, to)[which(p_adjusted <= 0.05)]), "a b")
  expect_result(comparison, "a to b .*Not tested")

  test <- envelope_test(study, "random_labelling", "L", nsim = 99, r = r)
  expect_identical(nrow(test$images), 12L)
  expect_identical(test$group_tests$B$p_value, 0.01)
  expect_result(test, "Not tested, for lack of cells: rare to rare")

  pooled <- pool_summary(study, "K", r, from = "all")
  expect_result(pooled, "No curve for rare to rare")
  # Images count by the product of the two numbers of cells.
  own <- study$pattern[3:6]
  curves <- vapply(own, function(X) k_function(X, r, from = "a", to = "c")$trans, r)
  weights <- vapply(own, function(X) prod(table(marks(X))[c("a", "c")]), 0)
  expect_equal(
    with(pooled$groups, estimate[from == "a" & to == "c" & group == "A"]),
    drop(curves %*% weights) / sum(weights)
  )
})

test_that("the step-down adjustment is that of the least p-value", {
  set.seed(1)
  # Scales that differ a thousandfold; the first test's own statistic is high.
  areas <- sapply(c(1, 1000, 0.1, 5), function(scale) scale * rexp(200))
  areas[1, 1] <- sort(areas[, 1])[197] + 1e-6
  own <- apply(-areas, 2, rank) / 200
  ranked <- order(own[1, ])
  beyond <- function(step, compare) {
    mean(compare(apply(own[, ranked[step:4], drop = FALSE], 1, min), own[1, ranked[step]]))
  }
  tests <- lapply(ranked, function(k) list(statistics = areas[, k], set = 1))
  adjusted <- engine_call(engine_adjust_family, tests = tests)
  # Draws that tie in their p-value may fall on either side.
  expect_true(all(adjusted <= cummax(sapply(1:4, beyond, `<=`))))
  expect_true(all(adjusted > cummax(sapply(1:4, beyond, `<`))))
  expect_lte(adjusted[1], 4 * own[1, 1])
})

test_that("nulls that make no sense are refused", {
  X <- spatstat.data::amacrine
  expect_refusal(envelope_test(X[marks(X) == "on"], "random_labelling"), "all have one type")
  expect_refusal(envelope_test(X, intensity = rep(1, 294)), "say nothing of the places")
  expect_refusal(envelope_test(X, model_poisson(9), from = "on"), "has no types")
})

test_that("the abundance of types is pooled and compared, also where a group lacks one", {
  set.seed(1)
  study <- simulated_study(c(4, 4), function(group) {
    with_types(ppp(runif(90), runif(90)), c("L", "b", "c"), c(4, 4, group == 1))
  })
  counts <- vapply(study$pattern, function(X) sum(marks(X) == "c"), 0)
  pooled <- pool_summary(study, "intensity", from = "c")
  expect_equal(pooled$groups$estimate, c(mean(counts[1:4]), 0))
  comparison <- compare_groups(study, "intensity", from = "all")
  expect_equal(with(comparison$tests, p_adjusted[statistic == "intensity of c"]), 2 / choose(8, 4))
  expect_result(comparison, "the groups differ")
  expect_refusal(compare_groups(study, "intensity", from = "b", to = "c"), "alone")
  expect_refusal(compare_groups(study, from = "b", to = "c"), "No image of .B. has enough cells")
  expect_output(print(compare_groups(study, "intensity")), "length density, twice")

  study$pattern[[1]] <- unmark(study$pattern[[1]])
  for (statistic in c("L", "intensity")) {
    expect_warning(compare_groups(study, statistic, from = "b"), "cells have no types")
  }
})
