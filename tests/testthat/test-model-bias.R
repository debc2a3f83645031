test_that("the estimated hard core does not follow the density", {
  set.seed(1)
  for (n in c(60, 190)) {
    patterns <- simulate(model_matern_hardcore(n / 1.24e6, 15), 300, window = c(1240, 1000))
    estimates <- vapply(patterns, function(X) coef(fit_matern_hardcore(X))[["hardcore"]], 0)
    expect_equal(estimates, vapply(patterns, brute_hardcore, 0), ignore_attr = TRUE)
    expect_mean(estimates^2, 15^2)
  }
})

test_that("the Strauss fits of a study search the same ranges", {
  set.seed(2)
  fits <- suppressWarnings(fit_strauss_hardcore(list(uniform_pattern(60), uniform_pattern(150))))
  expect_equal(max(fits$fits[[1]]$profile$range), max(fits$fits[[2]]$profile$range))
})

test_that("a Strauss fit has the intensity of its data, and so have its simulations", {
  set.seed(3)
  for (X in list(spatstat.data::cells, spatstat.data::swedishpines)) {
    fit <- suppressWarnings(fit_strauss_hardcore(X))
    expect_relative(intensity(fit), intensity(X), 0.05)
    expect_relative(mean(vapply(simulate(fit, 100, steps = 2e4), npoints, 0)), npoints(X), 0.05)
  }
})

test_that("the intensity of a strongly inhibited model is that of spatstat's chain on a torus", {
  set.seed(4)
  parameters <- list(beta = 1500, gamma = 0.1, r = 0.07, hc = 0.02)
  counts <- replicate(12, npoints(spatstat.random::rmh(
    list(cif = "straush", par = parameters, w = square(1)), list(n.start = 150),
    list(nrep = 2e5, periodic = TRUE, expand = 1), verbose = FALSE
  )))
  expect_relative(intensity(model_strauss_hardcore(1500, 0.1, 0.07, 0.02)), mean(counts), 0.03)
})

test_that("a fit says that it pools types, and a comparison what follows the density", {
  expect_message(fit <- fit_poisson(spatstat.data::amacrine), "pooled: off and on")
  expect_result(fit, "pooled")
  set.seed(5)
  study <- simulated_study(
    c(8, 8), function(group) uniform_pattern(round(runif(1, 40, 90) * group))
  )
  plain <- compare_groups(study, "G", nperm = 199)
  expect_lt(plain$p_value, 0.05)
  expect_result(plain, "adjust = ~ log\\(density\\)")
  study$own <- vapply(study$pattern, npoints, 0)
  adjusted <- lapply(list(~ log(density), ~ log(own)), function(adjust) {
    set.seed(6)
    compare_groups(study, "G", nperm = 199, adjust = adjust)$contrasts
  })
  expect_equal(adjusted[[1]], adjusted[[2]])
})

test_that("a comparison of fits says when the groups differ in the cells of a fit", {
  set.seed(8)
  said <- function(sizes, fit) {
    study <- simulated_study(c(4, 4), function(group) uniform_pattern(sizes[group]))
    paste(utils::capture.output(compare_groups(fit(study), nperm = 99)), collapse = " ")
  }
  expect_match(said(c(40, 80), fit_matern_hardcore), "rests on 40 cells in .* and on 80 in")
  expect_false(grepl("rests on", said(c(40, 50), fit_matern_hardcore)))
  expect_false(grepl("rests on", said(c(40, 80), fit_poisson)))
})

test_that("duplicates are named, and not read as cells that keep apart", {
  set.seed(7)
  doubled <- function(group) uniform_pattern(40)[rep(1:40, 2)]
  study <- simulated_study(c(3, 3), doubled)
  expect_warning(compare_groups(study, "pcf", nperm = 19), "repeat", class = "cytopoint_warning")
  study$pattern[[1]] <- uniform_pattern(80)
  analysis <- suppressWarnings(suppressMessages(
    analyse_study(study, withr::local_tempdir(), nsim = 19, nperm = 19, trend = FALSE)
  ))
  expect_equal(sum(grepl("duplicates", analysis$left_out$reason)), 5)
})

test_that("groups are tested in the mean of gamma over the profile, and shown with the estimates", {
  model <- model_strauss_hardcore(3e-4, 0.5, 55, 15)
  patterns <- simulate(model, 8, seed = 1, window = c(1240, 1000), n = 100, steps = 1e4)
  fits <- suppressWarnings(fit_strauss_hardcore(as_study(patterns, group = rep(1:2, 4))))
  averaged <- vapply(fits$fits, FUN.VALUE = 0, function(fit) {
    profile <- stats::na.omit(fit$profile)
    heights <- profile$log_pseudolikelihood
    stats::weighted.mean(profile$gamma, exp((heights - max(heights)) / 2))
  })
  # With equal groups, Welch's t orders the splits as the difference of the means does.
  gaps <- utils::combn(8, 4, function(first) abs(mean(averaged[first]) - mean(averaged[-first])))
  observed <- abs(diff(tapply(averaged, fits$table$group, mean)))
  comparison <- compare_groups(fits, "gamma")
  expect_equal(comparison$p_value, mean(gaps >= observed[[1]] - 1e-12))
  means <- tapply(coef(fits)[, "gamma"], fits$table$group, mean)
  expect_equal(comparison$pooled$groups$estimate, as.vector(means))
})

test_that("the hard core that groups are tested in has no bias, even where cells are very few", {
  patterns <- simulate(model_matern_hardcore(30, 0.02), 400, seed = 1, window = c(1, 1))
  areas <- vapply(patterns, function(X) fit_matern_hardcore(X)$compared[["hardcore"]], 0)
  expect_lt(abs(mean(areas) - pi * 0.02^2), 3 * stats::sd(areas) / 20)
})

test_that("the fits of heights to a study search the same cylinders, whatever the density", {
  model <- model_heights(3, 10, 4.3, 2)
  draw <- function(n, width) simulate(model, seed = n, window = c(200, width, 50), n = n)[[1]]
  study <- as_study(list(draw(300, 200), draw(150, 200), draw(60, 50)))
  radii <- lapply(suppressWarnings(fit_heights(study))$fits, function(x) unique(x$profile$radius))
  expect_equal(radii[[1]], radii[[2]])
  expect_equal(radii[[3]], radii[[1]][radii[[1]] <= 50 / 6])
})
