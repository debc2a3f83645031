strauss_pattern <- function(gamma, n = 190, nsim = 1) {
  model <- model_strauss_hardcore(1e-4, gamma, 55, 15)
  simulate(model, nsim, window = c(1240, 1000), n = n, steps = 3e4)
}

by_ppm <- function(X, trend = ~1, ...) {
  suppressMessages(spatstat.model::ppm(X, trend, spatstat.model::StraussHard(55, 15), ...))
}

test_that("estimates agree with ppm on a fine grid, for each correction", {
  set.seed(1)
  for (gamma in c(0.5, 1.2)) {
    X <- strauss_pattern(gamma)[[1]]
    for (correction in c("translate", "border", "none")) {
      ours <- coef(fit_strauss_hardcore(X, 55, 15, correction = correction))
      theirs <- coef(by_ppm(X, correction = correction, nd = 400))
      expect_lt(max(abs(log(ours[c("beta", "gamma")]) - theirs)), 0.02)
    }
  }
})

test_that("the harmonic trend agrees with ppm on a fine grid", {
  set.seed(2)
  X <- strauss_pattern(0.6)[[1]]
  ours <- coef(fit_strauss_hardcore(X, 55, 15, trend = "harmonic"))
  theirs <- by_ppm(X, ~ x + y + I(x * y) + I(x^2 - y^2), correction = "translate", nd = 400)
  terms <- cbind(1, X$x, X$y, X$x * X$y, X$x^2 - X$y^2)
  gaps <- c(log(ours[["beta"]]), ours[c("x", "y", "xy", "x2_y2")]) - coef(theirs)[1:5]
  expect_lt(max(abs(terms %*% gaps)), 0.03)
  expect_lt(abs(log(ours[["gamma"]]) - coef(theirs)[[6]]), 0.02)
})

test_that("the paper's grid gives ppm's estimate on that grid", {
  set.seed(3)
  X <- strauss_pattern(0.6)[[1]]
  scheme <- quadscheme(X, nd = 30, method = "grid", ntile = c(30, 30))
  ours <- coef(fit_strauss_hardcore(X, 55, 15, grid = 30))
  theirs <- coef(by_ppm(scheme, correction = "translate"))
  expect_lt(max(abs(log(ours[c("beta", "gamma")]) - theirs)), 0.002)
})

test_that("a pure hard core shows no attraction", {
  set.seed(4)
  gamma <- function(X) coef(fit_strauss_hardcore(X, range = 55))[["gamma"]]
  expect_lt(abs(mean(log(vapply(strauss_pattern(1, nsim = 60), gamma, 0)))), 0.1)
})

test_that("the profile is the fit at each range, and its maximum is chosen", {
  set.seed(5)
  X <- strauss_pattern(0.3)[[1]]
  fit <- fit_strauss_hardcore(X, range = 10:100)
  expect_equal(coef(fit)[["hardcore"]], brute_hardcore(X))
  expect_equal(fit$profile$range, (10:100)[10:100 > coef(fit)[["hardcore"]]])
  expect_lt(abs(coef(fit)[["range"]] - 55), 4)
  for (row in c(10, 40, which.max(fit$profile$log_pseudolikelihood))) {
    alone <- fit_strauss_hardcore(X, range = fit$profile$range[row])
    expect_equal(alone$profile, fit$profile[row, ], tolerance = 1e-6, ignore_attr = TRUE)
  }
  expect_equal(coef(fit), coef(alone), tolerance = 1e-6)
  expect_warning(fit_strauss_hardcore(X, range = 30:45), "the largest of those tried")
})

test_that("one fit to several images agrees with mppm", {
  set.seed(6)
  patterns <- strauss_pattern(0.5, nsim = 3)
  ours <- fit_strauss_hardcore(patterns, 55, 15, by = "study", correction = "none")$fits[[1]]
  data <- hyperframe(scheme = lapply(patterns, quadscheme, nd = 250))
  interaction <- spatstat.model::StraussHard(55, 15)
  theirs <- spatstat.model::mppm(scheme ~ 1, data, interaction, correction = "none")
  expect_lt(max(abs(log(coef(ours)[c("beta", "gamma")]) - coef(theirs))), 0.03)
})

test_that("a fit with a trend is the same after saving", {
  fit <- local({
    centre <- 50
    fit_strauss_hardcore(spatstat.data::swedishpines, 9, trend = ~ I((x - centre)^2) + poly(y, 2))
  })
  file <- withr::local_tempfile()
  saveRDS(fit, file)
  expect_identical(simulate(readRDS(file), seed = 1), simulate(fit, seed = 1))
  expect_identical(readRDS(file)$format_version, 1L)
})

test_that("what cannot be fitted says why", {
  X <- spatstat.data::cells
  expect_refusal(fit_strauss_hardcore(X[1]), "two points")
  expect_refusal(fit_strauss_hardcore(X, hardcore = 0.1), "forbids")
  expect_refusal(fit_strauss_hardcore(X, range = 0.01), "larger than the hard core")
  expect_refusal(fit_strauss_hardcore(X, trend = ~altitude), "altitude")
  expect_refusal(fit_strauss_hardcore(X, trend = ~ x + I(2 * x)), "repeat each other")
  expect_warning(fit_strauss_hardcore(X, 0.08, 0.05), "bound of 0")
})
