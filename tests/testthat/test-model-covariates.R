quiet_ppm <- function(...) suppressWarnings(suppressMessages(spatstat.model::ppm(...)))

# A fit's coefficients on the scale and in the order of ppm's.
as_ppm <- function(fit) {
  gammas <- fit$parameters[base_names(names(fit$parameters)) == "gamma"]
  unname(c(fit$trend$coefficients %||% log(fit$parameters[[1]]), log(gammas)))
}

expect_near_ppm <- function(fit, theirs, errors = sqrt(diag(vcov(theirs)))) {
  testthat::expect_lt(max(abs(as_ppm(fit) - coef(theirs)) / errors), 0.25)
}

test_that("a Poisson trend in images has the estimates, errors and likelihood of ppm", {
  X <- spatstat.data::bei
  covariates <- spatstat.data::bei.extra
  ours <- fit_poisson(X, trend = ~ elev + grad, covariates = covariates)
  theirs <- quiet_ppm(X, ~ elev + grad, covariates = covariates, nd = c(400, 200))
  expect_near_ppm(ours, theirs)
  expect_relative(unname(sqrt(diag(vcov(ours)))[-1]), unname(sqrt(diag(vcov(theirs)))[-1]), 0.05)
  expect_equal(c(logLik(ours)), c(logLik(theirs)), tolerance = 1e-3)
  expect_equal(attr(logLik(ours), "df"), 3)
  expect_equal(integral(predict(ours)), npoints(X), tolerance = 0.01)
})

test_that("a Poisson trend in classes, in a polygon, has the density of each class", {
  X <- unmark(unique(spatstat.data::gorillas))
  heat <- spatstat.data::gorillas.extra$heat
  fit <- fit_poisson(X, covariates = list(heat = heat))
  areas <- c(table(heat[as.ppp(rasterxy.mask(as.mask(X, dimyx = 600), drop = TRUE), Frame(X))]))
  counts <- c(table(heat[X, drop = FALSE]))
  logs <- log(counts / areas)
  errors <- sqrt(1 / counts[1] + 1 / counts[-1])
  expect_lt(max(abs(coef(fit)[-1] - (logs[-1] - logs[1])) / errors), 0.25)
  expect_relative(unname(sqrt(diag(vcov(fit)))[-1]), unname(errors), 0.05)
})

test_that("a Strauss trend in an image agrees with ppm", {
  X <- spatstat.data::bei[owin(c(0, 150), c(200, 350))]
  grad <- spatstat.data::bei.extra["grad"]
  ours <- fit_strauss_hardcore(X, 3, 0.05, covariates = grad, correction = "none")
  interaction <- spatstat.model::StraussHard(3, 0.05)
  theirs <- quiet_ppm(X, ~grad, interaction, covariates = grad, correction = "none", nd = 600)
  errors <- coef(summary(ours))[c("beta", "grad", "gamma"), "error"]
  expect_near_ppm(ours, theirs, errors / c(coef(ours)[["beta"]], 1, coef(ours)[["gamma"]]))
})

test_that("a window or a pattern stands for the distance to it, as a function of it would", {
  set.seed(1)
  vessel <- disc(0.1, c(0.3, 0.6))
  others <- uniform_pattern(5)
  X <- spatstat.random::rpoispp(function(x, y) 900 * exp(-3 * distfun(vessel)(x, y)), 900)
  slope <- function(covariate) coef(fit_poisson(X, covariates = list(d = covariate)))[["d"]]
  from_centre <- function(x, y) pmax(sqrt((x - 0.3)^2 + (y - 0.6)^2) - 0.1, 0)
  expect_equal(slope(vessel), slope(from_centre), tolerance = 1e-3)
  nearest <- function(x, y) apply(crossdist(x, y, others$x, others$y), 1, min)
  expect_equal(slope(others), slope(nearest))
  theirs <- quiet_ppm(X, ~d, covariates = list(d = from_centre), nd = 200)
  expect_near_ppm(fit_poisson(X, covariates = list(d = vessel)), theirs)
})

test_that("each image of a study has its own covariate, by order or by name", {
  set.seed(2)
  ramps <- list(a = function(x, y) x, b = function(x, y) 1 - x, c = function(x, y) y)
  draw <- function(ramp) spatstat.random::rpoispp(function(x, y) 200 * exp(2 * ramp(x, y)), 1500)
  study <- as_study(lapply(ramps, draw))
  fit <- function(ramp) fit_poisson(study, "study", covariates = list(ramp = ramp))$fits[[1]]
  table <- coef(summary(fit(unname(ramps))))
  expect_lt(abs(table["ramp", "estimate"] - 2), 4 * table["ramp", "error"])
  expect_identical(coef(fit(rev(ramps))), coef(fit(unname(ramps))))
  expect_error(fit(ramps[1:2]), "lacks an entry", class = "cytopoint_error")
})

test_that("a trend in 3D is recovered, and its simulations follow it", {
  set.seed(3)
  X <- uniform_solid(6000)
  X <- X[runif(6000) < exp(-2 * coords(X)$z)]
  fit <- fit_poisson(X, covariates = list(depth = function(x, y, z) z))
  table <- coef(summary(fit))
  expect_lt(abs(table["depth", "estimate"] + 2), 4 * table["depth", "error"])
  depths <- vapply(simulate(fit, 20), function(Y) mean(coords(Y)$z), 0)
  expect_mean(depths, mean(coords(X)$z))
})

test_that("a thinned Cox trend has the Poisson slope, and the clusters at its peak", {
  set.seed(4)
  model <- model_thinned_cox(60, 0.03, 10, 0.005)
  thinned <- function(X) X[runif(X$n) < exp(-X$x / 2)]
  patterns <- lapply(simulate(model, 30, window = c(2, 2)), thinned)
  fits <- suppressWarnings(lapply(patterns, fit_thinned_cox, 0.005, trend = ~x, rmax = 0.1))
  estimates <- t(vapply(fits, coef, numeric(5)))
  expect_equal(estimates[[1, "x"]], coef(fit_poisson(patterns[[1]], trend = ~x))[["x"]])
  expect_mean(estimates[, "x"], -0.5)
  for (name in c("kappa", "scale", "mu")) {
    expect_mean(log(estimates[, name]), log(coef(model)[[name]]))
  }
  simulations <- simulate(fits[[1]], 60)
  expect_mean(vapply(simulations, npoints, 0), npoints(patterns[[1]]))
  expect_mean(vapply(simulations, function(X) mean(X$x), 0), mean(patterns[[1]]$x))
  expect_gt(min(vapply(simulations, function(X) min(nndist(X)), 0)), 0.005)
})

test_that("steps at several ranges agree with ppm, and are recovered", {
  set.seed(5)
  breaks <- c(0.04, 0.07, 0.1)
  model <- model_strauss_hardcore(200, c(0.3, 1.2, 0.8), breaks, 0.01)
  patterns <- simulate(model, 30, window = c(1, 1), n = 150, steps = 2e4)
  fit <- function(X, hardcore = 0.01) {
    fit_strauss_hardcore(X, hardcore = hardcore, breaks = breaks, correction = "none")
  }
  interaction <- spatstat.model::PairPiece(breaks)
  part <- patterns[[1]][square(0.5)]
  theirs <- quiet_ppm(part, ~1, interaction, correction = "none", nd = 200)
  expect_lt(max(abs(as_ppm(fit(part, 0)) - coef(theirs))), 0.02)
  logs <- vapply(patterns, function(X) as_ppm(fit(X))[-1], numeric(3))
  for (ring in 1:3) expect_mean(logs[ring, ], log(c(0.3, 1.2, 0.8)[ring]))
})

test_that("covariates that cannot be used are refused by their cause", {
  X <- spatstat.data::redwood
  refused <- function(covariate, text) {
    expect_error(fit_poisson(X, covariates = covariate), text, class = "cytopoint_error")
  }
  refused(list(d = as.im(1, square(0.5))), "does not cover")
  refused(list(d = function(x, y) 1), "one value for each")
  refused(list(d = function(x, y) ifelse(x > 0.5, NA, x)), "is missing in")
  refused(list(d = function(x, y) 0 * x), "constant")
  refused(list(x = function(x, y) y), "is a coordinate")
  refused(list(intensity = function(x, y) y), "is a parameter")
  refused(list(function(x, y) y), "a named list")
  expect_error(fit_poisson(X, trend = ~depth), "depth", class = "cytopoint_error")
})
