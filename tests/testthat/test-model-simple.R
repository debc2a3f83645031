test_that("Poisson counts have the right mean and variance, in a polygon", {
  window <- holed_window()
  patterns <- simulate(model_poisson(0.5), 2000, seed = 1, window = window)
  counts <- vapply(patterns, npoints, 0)
  expect_mean(counts, 0.5 * area(window))
  expect_mean((counts - mean(counts))^2, 0.5 * area(window))
  expect_true(all(inside.owin(patterns[[1]], w = window)))
})

test_that("Matern II patterns have the model's intensity, hard core and pair correlation", {
  model <- model_matern_hardcore(intensity = 100, hardcore = 0.05)
  patterns <- simulate(model, 300, seed = 2, window = c(2, 1))
  expect_mean(vapply(patterns, npoints, 0), 200)
  expect_gt(min(vapply(patterns, minnndist, 0)), 0.05)
  pcf <- spatstat.model::pcfmodel(model)
  expect_equal(pcf(c(0.049, 0.11)), c(0, 1))
  pairs <- vapply(patterns, function(X) k_function(X, 0.08)$trans * X$n * (X$n - 1) / 4, 0)
  expect_mean(pairs, 100^2 * integrate(function(r) 2 * pi * r * pcf(r), 0.05, 0.08)$value)
})

test_that("simple fits are the count and the corrected smallest distance", {
  X <- spatstat.data::japanesepines
  expect_equal(coef(fit_poisson(X)), c(intensity = 65))
  fit <- fit_matern_hardcore(X)
  expect_equal(coef(fit), c(intensity = 65, hardcore = brute_hardcore(X)))
  expect_identical(Window(simulate(fit)[[1]]), Window(X))
  expect_result(fit, "fitted to 65 points")
  expect_result(model_poisson(3), "Poisson process")
  lattice <- as.ppp(gridcentres(square(1), 6, 6), square(1))
  expect_warning(fit_matern_hardcore(lattice), "bound", class = "cytopoint_warning_fit")
})

test_that("a study is fitted by image, subject, group or as a whole", {
  set.seed(3)
  study <- simulated_study(c(2, 1), function(group) uniform_pattern(10 * group), images = 2)
  expected <- list(image = rep(1:2, c(4, 2)), subject = c(1, 1, 2), group = 1:2, study = 4 / 3)
  for (by in names(expected)) {
    expect_equal(as.data.frame(fit_poisson(study, by = by))$intensity, 10 * expected[[by]])
  }
  study$pattern[[1]] <- study$pattern[[1]][0]
  expect_warning(fits <- fit_matern_hardcore(study, by = "image"), "1 failed")
  expect_equal(is.na(fits$table$hardcore), 1:6 == 1)
  expect_result(fits, "6 fits")
})

test_that("a seed fixes the patterns and leaves R's random numbers alone", {
  draw <- function(...) simulate(model_poisson(20), 2, window = c(1, 1), ...)
  set.seed(4)
  expected <- draw()
  state <- .Random.seed
  expect_identical(draw(seed = 4), expected)
  expect_identical(.Random.seed, state)
  expect_false(identical(expected[[1]], expected[[2]]))
})

test_that("impossible models and sizes are refused with their limit", {
  expect_refusal(model_matern_hardcore(200, 0.05), "must be below 127.3")
  expect_refusal(model_strauss_hardcore(1, 1, range = 1, hardcore = 2), "larger than `hardcore`")
  expect_refusal(model_poisson(-1), "zero or more")
  expect_refusal(simulate(model_poisson(1)), "no window")
  expect_refusal(simulate(model_poisson(1e6), window = c(1e4, 1e4)), "same unit")
  expect_refusal(simulate(model_poisson(1), window = c(1, 1), steps = 10), "Gibbs")
  crowded <- model_strauss_hardcore(1, 1, 0.2, 0.1)
  expect_refusal(simulate(crowded, window = c(1, 1), n = 500), "Cannot place 500")
})

test_that("the fits to a study have intensities, and a summary by group", {
  study <- as_study(spatstat.data::pyramidal)
  fits <- fit_poisson(study)
  counts <- vapply(study$pattern, npoints, 0)
  expect_equal(unname(intensity(fits)), unname(counts))
  table <- summary(fits)
  expect_equal(table$mean, as.vector(tapply(counts, study$group, mean)))
  expect_equal(table$max, as.vector(tapply(counts, study$group, max)))
  expect_output(print(summary(fits$fits[[1]])), "Poisson process, fitted to 43 points")
})
