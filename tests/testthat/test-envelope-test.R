test_that("the test of randomness holds its level", {
  set.seed(1)
  p <- replicate(300, envelope_test(uniform_pattern(40), statistic = "L", nsim = 39)$p_value)
  expect_lt(abs(mean(p <= 0.1) - 0.1), 4 * sqrt(0.1 * 0.9 / 300))
  expect_mean(p, 41 / 80)
})

test_that("regular and clustered cells are told from random ones, by every statistic", {
  set.seed(2)
  for (statistic in list("K", "L", "pcf", "G", "J", c("L", "F", "G"))) {
    for (X in list(spatstat.data::cells, spatstat.data::redwood)) {
      expect_lte(envelope_test(X, statistic = statistic, nsim = 199)$p_value, 0.05)
    }
  }
  expect_result(envelope_test(spatstat.data::cells, statistic = "L", nsim = 199), "L is too low")
})

test_that("the observed curve is the summary function, and simulations are treated alike", {
  set.seed(3)
  X <- uniform_pattern(80, holed_window())
  r <- c(0.5, 1, 1.5)
  curves <- envelope_test(X, r = r, bandwidth = 0.3, correction = "isotropic")$curves
  expect_equal(curves$observed, pair_correlation(X, r, "isotropic", 0.3)$iso)
  error <- (curves$pointwise_upper - curves$pointwise_lower) / 4 / sqrt(999)
  expect_lt(max(abs(curves$central - 1) / error), 4)
})

test_that("an R function serves as the statistic", {
  set.seed(4)
  X <- spatstat.data::cells
  expect_equal(envelope_test(X, statistic = minnndist, nsim = 39)$curves$observed, minnndist(X))
  test <- envelope_test(X, statistic = spatstat.explore::Lest, nsim = 39, r = 0:10 / 50)
  expect_equal(test$curves$observed, spatstat.explore::Lest(X, r = 0:10 / 50)$iso)
  expect_refusal(envelope_test(X, statistic = function(X) "a"), "must return numbers")
})

test_that("tests of Gibbs models keep the number of points unless told otherwise", {
  set.seed(5)
  model <- model_strauss_hardcore(500, 0.5, 0.05, 0.01)
  counts <- function(...) {
    envelope_test(spatstat.data::cells, model, npoints, nsim = 19, steps = 2e4, ...)$curves
  }
  expect_equal(counts()$central, 42)
  expect_gt(counts(fix_n = FALSE)$central, 150)
})

test_that("a study is tested by image, by group and as a whole", {
  set.seed(6)
  models <- list(model_poisson(80), model_matern_hardcore(80, 0.05))
  make <- function(group) simulate(models[[group]], window = c(1, 1))[[1]]
  study <- simulated_study(c(3, 3), make, images = 2)
  study$pattern[[1]] <- study$pattern[[1]][1]
  expect_warning(
    test <- envelope_test(study, statistic = "L", nsim = 199), "1 image was left out",
    class = "cytopoint_warning_left_out"
  )
  expect_equal(test$images$image, as.character(2:12))
  expect_equal(test$groups$rejected[2], 6)
  expect_lte(test$groups$p_value[2], 0.01)
  pooled <- pool_summary(study[-1, ], "L", r = test$group_tests$B$curves$r)$groups
  expect_equal(test$group_tests$B$curves$observed, pooled$estimate[pooled$group == "B"])
  expect_result(test, "Left out")
})

test_that("each image is tested against its own fit", {
  set.seed(7)
  make <- function(group) {
    simulate(model_matern_hardcore(60, c(0.02, 0.06)[group]), window = c(1, 1))[[1]]
  }
  fits <- fit_matern_hardcore(simulated_study(c(2, 2), make), by = "image")
  test <- envelope_test(fits, statistic = minnndist, nsim = 39)
  lowest <- vapply(test$image_tests, function(test) test$curves$lower, 0)
  expect_true(all(lowest > coef(fits)[, "hardcore"] & lowest < 1.1 * coef(fits)[, "hardcore"]))
})

test_that("a trend lowers the residual where the density has one", {
  set.seed(8)
  make <- function(group) spatstat.random::rpoint(150, function(x, y) exp(4 * x), fmax = exp(4))
  study <- simulated_study(4, make)
  # Without the trend the fit takes the crowding for attraction, with which the model condenses.
  expect_warning(
    result <- compare_trend(study, nsim = 19, range = 0.03, steps = 1e4),
    class = "cytopoint_warning_mixing"
  )
  expect_gt(result$groups$reduction, 0.7)
  paired <- t.test(result$subjects$stationary, result$subjects$trend, paired = TRUE)
  expect_equal(result$p_value, paired$p.value)
  expect_result(result, "paired t-tests")
})

test_that("a fit in another unit, and a statistic that needs marks, are refused", {
  X <- spatstat.data::swedishpines
  expect_refusal(envelope_test(rescale(X), fit_matern_hardcore(X)), "was fitted in 0.1 metres")
  by_type <- function(X) spatstat.explore::Kcross(X)
  expect_refusal(envelope_test(spatstat.data::amacrine, statistic = by_type), "have no marks")
})
