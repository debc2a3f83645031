test_that("the simple models simulate in a box, and are fitted there", {
  box <- box3(c(-1, 1), c(0, 3), c(5, 6), unitname = "um")
  for (model in list(model_poisson(20, 3), model_matern_hardcore(20, 0.15, 3))) {
    patterns <- simulate(model, 100, seed = 1, window = box)
    expect_identical(domain(patterns[[1]]), box)
    expect_mean(sapply(patterns, npoints), 120)
  }
  X <- patterns[[1]]
  n <- npoints(X)
  expect_equal(
    coef(fit_matern_hardcore(X)), c(intensity = n / 6, hardcore = brute_hardcore(X))
  )
  expect_equal(npoints(simulate(fit_poisson(X), n = 0)[[1]]), 0)
  expect_result(fit_poisson(X), "in 3D.*lengths in um")
})

test_that("an envelope test in 3D sees a hard core, and estimates K as brute force does", {
  set.seed(1)
  X <- simulate(model_matern_hardcore(100, 0.12, 3), window = c(1, 1, 2))[[1]]
  expect_lte(envelope_test(X, nsim = 99)$p_value, 0.05)
  expect_gt(envelope_test(fit_matern_hardcore(X), nsim = 99)$p_value, 0.05)
  d <- pairdist(X)
  gaps <- lapply(coords(X), function(axis) abs(outer(axis, axis, "-")))
  weights <- 2 / ((1 - gaps$x) * (1 - gaps$y) * (2 - gaps$z))
  expected <- 2 * sum(weights[d > 0 & d <= 0.2]) / (npoints(X) * (npoints(X) - 1))
  expect_equal(envelope_test(X, statistic = "K", r = 0.2, nsim = 19)$curves$observed, expected)
})

test_that("the fits of a 3D study are compared, and a stray 2D image is left out", {
  set.seed(2)
  study <- simulated_study(c(5, 5), function(group) {
    simulate(model_poisson(50 * group, 3), window = c(1, 1, 1))[[1]]
  })
  expect_lt(compare_groups(fit_poisson(study), nperm = 999)$p_value, 0.05)
  mixed <- list(study$pattern[[1]], study$pattern[[2]], flat = uniform_pattern(9))
  expect_warning(fit_poisson(mixed), "flat: It is a 2D pattern")
})

test_that("dimensions must agree", {
  X <- simulate(model_poisson(50, 3), seed = 1, window = c(1, 1, 1))[[1]]
  expect_refusal(simulate(model_poisson(5), window = X), "model is 2D, but the window is 3D")
  expect_refusal(envelope_test(X, model_poisson(5)), "model is 2D, but the window is 3D")
})
