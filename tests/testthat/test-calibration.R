test_that("calibration mends a test that is far too conservative", {
  set.seed(1)
  # At so short a distance F mostly counts the points, and the fit has matched their number.
  test <- function(X) {
    envelope_test(
      fit_poisson(X),
      statistic = "F", r = 0.03, correction = "none", nsim = 19, fix_n = FALSE, calibrate = TRUE,
      nrefit = 9, alpha = 0.2
    )
  }
  tests <- lapply(simulate(model_poisson(30), 80, window = c(1, 1)), test)
  p_values <- sapply(tests, `[[`, "p_value")
  # The plain test lies over three standard errors below its level.
  expect_lt(mean(sapply(tests, function(x) x$calibration$plain_p_value) <= 0.2), 0.2 - 3 * 0.045)
  expect_mean(p_values, 0.55, errors = 3)
  expect_mean(p_values <= 0.2, 0.2, errors = 3)
  expect_result(tests[[1]], "Calibrated by 9 refits")
})

test_that("the calibrated envelope is left just when the test rejects", {
  set.seed(2)
  tests <- lapply(simulate(model_matern_hardcore(40, 0.04), 25, window = c(1, 1)), function(X) {
    envelope_test(
      fit_matern_hardcore(X),
      r = 1:10 / 50, nsim = 19, type = "area", calibrate = TRUE, alpha = 0.4
    )
  })
  rejected <- sapply(tests, function(x) x$p_value <= 0.4)
  expect_setequal(rejected, c(TRUE, FALSE))
  expect_identical(sapply(tests, function(x) any(x$curves$outside)), rejected)
})

test_that("a study is calibrated by image, by group and as a whole", {
  set.seed(3)
  models <- list(model_matern_hardcore(60, 0.03), model_thinned_cox(8, 0.08, 10, 0.01))
  study <- simulated_study(c(2, 2), function(g) simulate(models[[g]], window = c(1, 1))[[1]], 2)
  study$pattern[[1]] <- study$pattern[[1]][1]
  fits <- fit_matern_hardcore(study)
  expect_warning(
    test <- envelope_test(fits, nsim = 39, r = 1:10 / 60, calibrate = TRUE, nrefit = 19),
    class = "cytopoint_warning_left_out"
  )
  plain <- sapply(test$image_tests, function(x) x$calibration$plain_p_value)
  expect_equal(unname(plain[4:7]), rep(1 / 40, 4))
  expect_lte(max(test$groups$p_value[2], test$images$p_value[4:7]), 0.15)
  expect_equal(test$images$p_value * 20, round(test$images$p_value * 20))
  expect_result(test, "Calibrated by 19 refits")
})

test_that("an R function is calibrated too", {
  set.seed(4)
  fit <- fit_matern_hardcore(spatstat.data::redwood)
  spacing <- function(X) mean(nndist(X))
  test <- envelope_test(fit, statistic = spacing, nsim = 9, calibrate = TRUE, alpha = 0.2)
  expect_lte(test$p_value, 0.2)
  expect_equal(test$calibration$nrefit, 9)
})

test_that("a plain test owns up, and calibration needs a fit to the same data", {
  X <- spatstat.data::swedishpines
  fit <- fit_matern_hardcore(X)
  expect_result(envelope_test(fit, nsim = 19), "conservative")
  expect_refusal(envelope_test(X[-1], fit, nsim = 19, calibrate = TRUE), "fitted to")
  expect_refusal(envelope_test(fit, calibrate = TRUE, nrefit = 5), "at least 19")
  expect_message(envelope_test(X, nsim = 19, calibrate = TRUE), "needs no calibration")
})
