pcf_of <- function(...) {
  skip_if_not_installed("spatstat.model")
  spatstat.model::pcfmodel(...)
}

test_that("retention and intensity are those recomputed for Table DD.1", {
  table <- utils::read.csv(shared_file("reference", "retention.csv"))
  models <- Map(model_thinned_cox, table$kappa, table$R, table$mu, table$h)
  each <- function(moment, ...) vapply(models, moment, 0, ...)
  expect_relative(100 * each(retention_probability), table$recomputed, 1e-5)
  expect_relative(each(intensity), table$rho_exact, 1e-5)
  expect_relative(100 * each(retention_probability, "approximate"), table$pct_approx, 1e-6)
  expect_relative(each(intensity, theory = "approximate"), table$rho_approx, 1e-6)
})

test_that("both pair correlations match the reference values", {
  table <- utils::read.csv(shared_file("reference", "pcf_approx.csv"))
  for (rows in split(table, table$setting)) {
    model <- with(rows[1, ], model_thinned_cox(kappa, scale, mu, h, model))
    expect_lt(max(abs(pcf_of(model, theory = "approximate")(rows$r) - rows$recomputed)), 1e-4)
    expect_lt(max(abs(pcf_of(model)(rows$r) - rows$g_exact)), 1e-3)
  }
})

test_that("the megakaryocyte fits have their recomputed intensities", {
  table <- utils::read.csv(shared_file("reference", "megakaryocyte_fits.csv"))
  models <- Map(model_thinned_cox, table$kappa, table$scale, table$mu, table$h, table$model)
  expect_relative(vapply(models, intensity, 0, theory = "approximate"), table$recomputed, 1e-6)
  expect_relative(vapply(models, intensity, 0), table$rho_exact, 1e-5)
})

test_that("setting VIII hr has the paper's intensity and ceiling", {
  expect_equal(round(intensity(model_thinned_cox(50, 0.1, 22.8, 0.1 / 3))), 228)
  expect_equal(round(intensity(model_thinned_cox(50, 0.1, 1e6, 0.1 / 3))), 239)
})

test_that("a hard core of zero gives the plain cluster process", {
  r <- c(0, 0.02, 0.07, 0.3)
  for (dimension in 2:3) {
    model <- model_thinned_cox(20, 0.03, 4, 0, "thomas", dimension)
    expect_equal(intensity(model), 80)
    bump <- exp(-r^2 / (4 * 0.03^2)) / (4 * pi * 0.03^2)^(dimension / 2)
    expect_equal(pcf_of(model)(r), 1 + bump / 20)
  }
  theirs <- spatstat.random::spatstatClusterModelInfo("MatClust")
  expect_equal(
    pcf_of(model_thinned_cox(20, 0.05, 4, 0))(r),
    theirs$pcf(c(kappa = 20, R = 0.05), r, funaux = theirs$funaux)
  )
})

test_that("the smoothed curve is the convolution with the kernel", {
  for (theory in c("exact", "approximate")) {
    model <- model_thinned_cox(25, 0.04, 20, 0.03, "thomas")
    pcf <- pcf_of(model, theory = theory)
    convolved <- function(r) {
      weighted <- function(s) pcf(s) * 0.75 * (1 - ((s - r) / 0.02)^2) / 0.02
      stats::integrate(weighted, max(0.03, r - 0.02), r + 0.02, rel.tol = 1e-6)$value
    }
    r <- c(0.02, 0.045, 0.1)
    smoothed <- pcf_of(model, theory = theory, bandwidth = 0.02)
    expect_relative(smoothed(r), sapply(r, convolved), 1e-5)
    expect_equal(smoothed(c(0, 5, Inf)), c(0, 1, 1))
  }
})

test_that("a hard core wider than the clusters breaks only the approximation", {
  model <- model_thinned_cox(25, 0.05, 5, 0.0625)
  expect_lt(min(pcf_of(model, theory = "approximate")(seq(0.063, 0.125, 0.001))), 0)
  counts <- sapply(simulate(model, 300, seed = 1, window = c(2, 2)), npoints)
  expect_mean(counts, 4 * intensity(model))
})

test_that("simulations have the exact intensity and the hard core, for random models", {
  set.seed(1)
  for (case in 1:8) {
    dimension <- 2 + case %% 2
    kernel <- c("matern", "thomas")[1 + (case > 4)]
    scale <- exp(runif(1, -1, 2.5))
    model <- model_thinned_cox(runif(1, 0.05, 0.3), scale, runif(1, 1, 12), 0.6, kernel, dimension)
    window <- if (dimension == 2) holed_window() else box3(c(-2, 2), c(1, 6), c(0, 3))
    patterns <- simulate(model, 150, window = window)
    expect_mean(sapply(patterns, npoints), intensity(model) * volume(window))
    expect_gt(min(unlist(lapply(patterns[1:10], nndist))), 0.6)
  }
})

test_that("counts vary as those of spatstat's cluster process do", {
  set.seed(2)
  ours <- simulate(model_thinned_cox(10, 0.3, 8, 0, "thomas"), 2000, window = c(1, 1))
  theirs <- spatstat.random::rThomas(10, 0.3, 8, nsim = 400)
  expect_same_mean((sapply(ours, npoints) - 80)^2, (sapply(theirs, npoints) - 80)^2)
})

test_that("the count can be fixed, and threads change nothing", {
  model <- model_thinned_cox(25, 0.05, 10, 0.02)
  draw <- function(threads, ...) {
    withr::local_options(cytopoint.threads = threads)
    simulate(model, 3, seed = 1, window = c(1, 1), ...)
  }
  expect_identical(draw(1), draw(3))
  for (n in c(0, 1, 140, 500)) expect_equal(unname(sapply(draw(2, n = n), npoints)), rep(n, 3))
  expect_error(draw(1, n = 2000), "at most", class = "cytopoint_error_too_dense")
})

test_that("models print and plot, and bad ones are refused", {
  expect_result(model_thinned_cox(25, 0.05, 5.4, 0.05 / 3), "74.7% survive")
  expect_result(model_thinned_cox(25, 0.05, 5, 0.01, "thomas", 3), "in 3D \\(Thomas kernel\\)")
  expect_refusal(model_thinned_cox(25, 0, 5, 0.01), "scale")
  expect_refusal(model_thinned_cox(25, 0.1, 5, 0.01, "cauchy"), "kernel")
  expect_refusal(intensity(model_thinned_cox(25, 0.1, 5, 0.01), theory = "rough"), "theory")
  expect_refusal(retention_probability(model_poisson(1)), "thinned")
  for (model in list(model_thinned_cox(1e6, 1, 1e4, 0), model_thinned_cox(1, 0.1, 1e7, 0.1))) {
    expect_error(simulate(model, window = c(1, 1)), class = "cytopoint_error_too_large")
  }
})

test_that("a point survives thinning with one chance in one more than its neighbours", {
  set.seed(3)
  x <- c(0, 0.8, 1.6, 1.7, 5)
  flat <- ppp(x, rep(1, 5), c(0, 5), c(0, 2), marks = 1:5)
  kept <- replicate(500, 1:5 %in% marks(thin_matern(flat, 1)))
  for (point in 1:4) expect_mean(kept[point, ], 1 / c(2, 4, 3, 3)[point])
  expect_true(all(kept[5, ]))
  deep <- thin_matern(pp3(rep(1, 5), rep(1, 5), x, box3(c(0, 5))), 1)
  expect_s3_class(deep, "pp3")
  expect_gt(min(nndist(deep)), 1)
  expect_identical(thin_matern(flat, 0), flat)
})

test_that("a flat image gives the Matern II process away from its edge", {
  model <- model_thinned_poisson(as.im(300, owin(c(0, 1), c(0, 2)), dimyx = c(7, 5)), 0.05)
  plain <- model_matern_hardcore((1 - exp(-300 * pi * 0.05^2)) / (pi * 0.05^2), 0.05)
  expect_relative(as.vector(intensity(model)$v), rep(intensity(plain), 35), 1e-6)
  r <- c(0.03, 0.06, 0.09, 0.2)
  others <- cbind(0.4 + 0.6 * r, 1 + 0.8 * r)
  expect_equal(pcf_of(model)(c(0.4, 1), others), pcf_of(plain)(r), tolerance = 1e-5)
  expect_result(model, "5 by 7 pixels")
})

test_that("an uneven image follows eqs 22 and 23, and so do its simulations", {
  driving <- as.im(function(x, y) 400 * x^2 + 150 * (y > 0.3), owin(c(0, 1), c(0, 0.6)), eps = 0.01)
  driving[owin(c(0, 0.2), c(0, 0.2))] <- NA
  model <- model_thinned_poisson(driving, 0.06)
  u <- c(0.505, 0.275)
  v <- c(0.56, 0.33)
  grid <- expand.grid(x = 0.4 + (1:600 - 0.5) / 2000, y = 0.15 + (1:600 - 0.5) / 2000)
  mass <- lookup.im(driving, grid$x, grid$y) / 2000^2
  near <- function(place) (grid$x - place[1])^2 + (grid$y - place[2])^2 < 0.06^2
  first <- function(cells) (1 - exp(-sum(mass[cells]))) / sum(mass[cells])
  a <- near(u)
  b <- near(v)
  both <- (first(a) - first(a | b)) / sum(mass[b & !a]) +
    (first(b) - first(a | b)) / sum(mass[a & !b])
  expect_equal(lookup.im(retention_probability(model), u[1], u[2]), first(a), tolerance = 1e-3)
  expect_equal(pcf_of(model)(u, v), both / (first(a) * first(b)), tolerance = 1e-3)

  part <- owin(c(0.1, 0.7), c(0.1, 0.5))
  counts <- sapply(simulate(model, 1000, seed = 1, window = part), npoints)
  expect_mean(counts, sum(intensity(model)[part, drop = TRUE], na.rm = TRUE) * 0.01^2)
  expect_refusal(model_thinned_poisson(driving - 1000, 0.06), "not negative")
  expect_refusal(pcf_of(model)(1:3, v), "c\\(x, y\\)")
})
