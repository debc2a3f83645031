image <- owin(c(0, 1240), c(0, 1000))
close_pairs <- function(X, range = 55) sum(pairdist(X)[lower.tri(diag(X$n))] <= range)

by_rmh <- function(beta, gamma, window, start, trend = NULL, ...) {
  parameters <- list(beta = beta, gamma = gamma, r = 55, hc = 15)
  model <- spatstat.random::rmhmodel(cif = "straush", par = parameters, w = window, trend = trend)
  control <- list(nrep = 2e4, expand = 1, periodic = FALSE, ...)
  spatstat.random::rmh(model, list(n.start = start), control, nsim = 60, verbose = FALSE)
}

test_that("with n fixed, neighbour counts agree with rmh", {
  set.seed(1)
  for (gamma in c(0.3, 1.25)) {
    model <- model_strauss_hardcore(1e-4, gamma, 55, 15)
    ours <- simulate(model, 200, window = image, n = 130, steps = 2e4)
    theirs <- by_rmh(1e-4, gamma, image, 130, p = 1)
    expect_same_mean(vapply(ours, close_pairs, 0), vapply(theirs, close_pairs, 0))
    expect_true(all(vapply(ours, npoints, 0) == 130))
    expect_gt(min(vapply(ours, minnndist, 0)), 15)
  }
})

test_that("with n free, counts and neighbour counts agree with rmh, in a polygon too", {
  set.seed(2)
  for (case in list(
    list(2e-4, 0.5, affine(holed_window(), diag(100, 2))),
    list(8e-5, 1.2, image)
  )) {
    model <- model_strauss_hardcore(case[[1]], case[[2]], 55, 15)
    ours <- simulate(model, 200, window = case[[3]], steps = 2e4)
    theirs <- by_rmh(case[[1]], case[[2]], case[[3]], 100)
    for (measure in list(npoints, close_pairs)) {
      expect_same_mean(vapply(ours, measure, 0), vapply(theirs, measure, 0))
    }
  }
})

test_that("a fitted trend is simulated", {
  set.seed(3)
  X <- spatstat.random::rpoint(120, function(x, y) exp(x / 500), fmax = 12, win = image)
  fit <- fit_strauss_hardcore(X, range = 55, hardcore = 0, trend = ~x)
  fit$parameters[["gamma"]] <- 1
  slope <- coef(fit)[["x"]]
  expected <- 1240 / (1 - exp(-1240 * slope)) - 1 / slope
  for (n in list(120, NULL)) {
    expect_mean(unlist(lapply(simulate(fit, 50, n = n, steps = 2e4), `[[`, "x")), expected)
  }
})

test_that("with gamma 0 the range is a hard core", {
  patterns <- simulate(model_strauss_hardcore(1, 0, 55, 15), 20, seed = 4, window = image, n = 150)
  expect_gt(min(vapply(patterns, minnndist, 0)), 55)
})

test_that("a chain that runs away is stopped", {
  model <- model_strauss_hardcore(1e-4, 1.792, 55, 15)
  expect_error(simulate(model, seed = 5, window = image), class = "cytopoint_error_runaway")
})

test_that("a chain warns if it condenses or is too short, and not otherwise", {
  run <- function(gamma, n, ...) {
    simulate(model_strauss_hardcore(1e-4, gamma, 55, 15), seed = 6, window = image, n = n, ...)
  }
  expect_warning(run(1.792, 130), class = "cytopoint_warning_mixing")
  expect_warning(run(1.5, 200), class = "cytopoint_warning_mixing")
  expect_warning(run(0.2, 200, steps = 100), class = "cytopoint_warning_mixing")
  for (n in c(61, 130, 200, 341)) {
    expect_silent(run(1.3, n))
  }
})
