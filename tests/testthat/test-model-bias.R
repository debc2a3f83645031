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
