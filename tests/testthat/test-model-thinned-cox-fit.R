clustered_model <- function(...) model_thinned_cox(25, 0.05, 10, 0.05 / 3, ...)

clustered_pattern <- function(seed = 1) simulate(clustered_model(), 1, seed, window = c(1, 1))[[1]]

test_that("a plain cluster process agrees with kppm under the same settings", {
  skip_if_not_installed("spatstat.model")
  X <- spatstat.data::redwood
  for (kernel in c("MatClust", "Thomas")) {
    theirs <- suppressWarnings(spatstat.model::kppm(
      X, ~1, kernel, statistic = "pcf", statargs = c(list(divisor = "r"), plain_pcf)
    ))
    ours <- fit_thinned_cox(X, 0, kernel,
                            method = "M1", rmin = 0, correction = "isotropic", divisor = "r")
    expected <- unlist(spatstat.model::parameters(theirs))[c("kappa", "scale", "mu")]
    expect_relative(coef(ours)[1:3], expected, 0.05)
  }
})

test_that("patterns without clusters say so", {
  expect_warning(
    fit <- fit_thinned_cox(spatstat.data::cells), "no clustering",
    class = "cytopoint_warning_fit"
  )
  expect_false(fit$clustered)
  expect_mean(sapply(simulate(fit, 100, seed = 1), npoints), 42)
  # The criterion has a level of 5% or less; at that, 9 of 60 has a chance below 1%.
  for (hardcore in c(0, 0.03)) {
    patterns <- simulate(model_matern_hardcore(120, hardcore), 60, seed = 1, window = c(1, 1))
    fits <- suppressWarnings(fit_thinned_cox(patterns, theory = "approximate"))
    expect_lt(sum(!grepl("no clustering", as.data.frame(fits)$note)), 9)
  }
})

test_that("full clusters, and points too tightly packed, say that mu cannot be told", {
  X <- simulate(model_thinned_cox(15, 0.1, 300, 0.1 / 3), seed = 1, window = c(3, 3))[[1]]
  expect_warning(fit <- fit_thinned_cox(X, rmax = 0.25), "so dense that `mu` cannot be told")
  expect_lte(coef(fit)[["mu"]] * (coef(fit)[["hardcore"]] / coef(fit)[["scale"]])^2, 30)
  lattice <- ppp(rep(1:10, 10) - 0.5, rep(1:10, each = 10) - 0.5, c(0, 10), c(0, 10))
  fit <- suppressWarnings(fit_thinned_cox(lattice))
  expect_match(fit$cautions[1], "more densely packed")
  expect_equal(intensity(fit), 1, tolerance = 1e-6)
})

test_that("a fit that rests on a few close pairs says so", {
  X <- simulate(model_thinned_cox(25, 0.1, 8, 0), seed = 1, window = c(1, 1))[[1]]
  twins <- ppp(0.998 * X$x[1:20 * 5] + 0.001, 0.998 * X$y[1:20 * 5] + 0.001)
  X <- superimpose(X, twins)
  expect_match(suppressWarnings(fit_thinned_cox(X, 0))$cautions, "less than half", all = FALSE)
  expect_length(fit_thinned_cox(X, 0, rmin = 0.02)$cautions, 0)
})

test_that("a fit has the observed intensity, and its curves are the public ones", {
  skip_if_not_installed("spatstat.model")
  X <- clustered_pattern()
  for (theory in c("exact", "approximate")) {
    fit <- suppressWarnings(fit_thinned_cox(X, 0.05 / 3, "thomas", theory = theory))
    expect_equal(intensity(fit, theory = theory), X$n, tolerance = 1e-6)
    r <- fit$curve$r
    expect_equal(fit$curve$observed, pair_correlation(X, r, bandwidth = 0.05 / 3)$trans)
    smoothed <- spatstat.model::pcfmodel(fit, theory = theory, bandwidth = 0.05 / 3)(r)
    expect_lt(max(abs(fit$curve$fitted - smoothed)), 2e-3)
    expect_equal(fit$contrast, 0.25 * mean((fit$curve$observed^0.25 - fit$curve$fitted^0.25)^2))
  }
  expect_result(fit, "Thomas kernel.*Method M3 on the approximate")
})

test_that("M1 starts beyond the blur, and M2 reflects the estimate", {
  X <- clustered_pattern()
  h <- 0.016
  expect_equal(fit_thinned_cox(X, h, method = "M1", theory = "approximate")$settings$rmin, 2 * h)
  curve <- fit_thinned_cox(X, h, method = "M2", theory = "approximate")$curve[1:10, ]
  estimate <- function(r) pair_correlation(X, r, bandwidth = h)$trans
  expect_equal(curve$observed, estimate(curve$r) + rev(estimate(rev(2 * h - curve$r))))
})

test_that("no other start finds a lower contrast, for random patterns", {
  skip_if_not_installed("spatstat.model")
  for (seed in 1:3) {
    X <- clustered_pattern(seed)
    h <- 0.05 / 3
    fit <- fit_thinned_cox(X, h, method = "M1", theory = "approximate")
    contrast <- function(logs) {
      scale <- exp(logs[1])
      mu <- exp(logs[2])
      kappa <- -log(1 - X$n * pi * h^2) / (pi * scale^2 * (1 - exp(-mu * (h / scale)^2)))
      model <- model_thinned_cox(kappa, scale, mu, h)
      pcf <- spatstat.model::pcfmodel(model, theory = "approximate")(fit$curve$r)
      (0.25 - 2 * h) * mean((fit$curve$observed^0.25 - pmax(pcf, 0)^0.25)^2)
    }
    expect_lt(fit$contrast, stats::optim(log(c(0.05, 10)), contrast)$value * 1.001)
  }
})

test_that("a fit does not depend on the unit or on the threads", {
  X <- clustered_pattern()
  fit <- function(X, threads) {
    withr::local_options(cytopoint.threads = threads)
    coef(fit_thinned_cox(X))
  }
  expect_identical(fit(X, 1), fit(X, 3))
  expect_relative(fit(scalardilate(X, 1e4), 2), fit(X, 2) * c(1e-8, 1e4, 1, 1e4), 1e-4)
})

test_that("coincident points give a hard core of zero and the usual bandwidth", {
  X <- superimpose(spatstat.data::redwood, spatstat.data::redwood[1], check = FALSE)
  expect_warning(fit <- fit_thinned_cox(X), "coincide")
  expect_equal(c(coef(fit)[["hardcore"]], fit$settings$bandwidth), c(0, 0.15 / sqrt(63)))
})

test_that("settings that leave nothing to fit are refused", {
  X <- clustered_pattern()
  expect_refusal(fit_thinned_cox(X, hardcore = 0.05), "forbids")
  expect_refusal(fit_thinned_cox(X, rmax = 0.01), "No distances are left")
  expect_refusal(fit_thinned_cox(X, rmax = 200), "unit of the pattern")
  expect_refusal(fit_thinned_cox(X, q = 0), "`q`")
  expect_refusal(fit_thinned_cox(X[1]), "two points")
  expect_refusal(fit_thinned_cox(X[0]), "two points")
})

test_that("replicates in 3D give back the parameters", {
  model <- model_thinned_cox(60, 0.08, 15, 0.035, dimension = 3)
  patterns <- simulate(model, 40, seed = 1, window = c(1.5, 1.5, 1))
  fits <- fit_thinned_cox(as_study(patterns, subject = rep(1:10, 4)), 0.035, rmax = 0.25)
  for (name in c("kappa", "scale", "mu")) expect_mean(coef(fits)[, name], coef(model)[[name]])
  expect_result(fits$fits[[1]], "in 3D.*4 images")
})

test_that("a slab is fitted beyond a quarter of its depth", {
  model <- model_thinned_cox(60, 0.08, 15, 0.035, dimension = 3)
  fit <- fit_thinned_cox(simulate(model, seed = 1, window = c(4, 4, 0.3))[[1]])
  expect_equal(fit$settings$rmax, 0.225)
  expect_length(fit$cautions, 0)
})

test_that("the model is tested, compared between groups and reported", {
  set.seed(1)
  study <- simulated_study(c(4, 4), function(group) {
    simulate(model_thinned_cox(25, c(0.04, 0.08)[group], 5, 0.015), window = c(1, 1))[[1]]
  })
  X <- study$pattern[[1]]
  expect_lte(envelope_test(X, fit_matern_hardcore(X), nsim = 99)$p_value, 0.05)
  expect_gt(envelope_test(fit_thinned_cox(X), nsim = 99)$p_value, 0.05)
  analysis <- suppressMessages(
    analyse_study(study, withr::local_tempdir(), nsim = 19, nperm = 999, seed = 1, trend = FALSE)
  )
  # One of the four fits needs care, and no finding rests on it.
  expect_equal(sum(with(analysis$results$cox_fits$table, group == "A" & nzchar(note))), 1)
  expect_match(analysis$findings$Clusters[1], "In A, .* finds clusters in 3 of 3 subjects with a")
  tests <- analysis$results$compare_cox$tests
  expect_lt(tests$p_value[tests$statistic == "scale"], 0.05)
  page <- xml2::xml_text(xml2::read_html(analysis$file))
  expect_match(page, "against the fitted Mat.rn-thinned Cox processes.*Andersen and Hahn")
  expect_false(grepl("could not be drawn", page))
})
