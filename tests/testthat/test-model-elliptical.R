healthy <- model_healthy_cartilage()

cartilage <- function(...) {
  do.call(model_elliptical_cluster, utils::modifyList(as.list(coef(healthy)), list(...)))
}

paper_windows <- rep(list(c(628, 469), c(896, 671)), c(3, 5))

pooled_fit <- function(images, ...) {
  fit_elliptical_cluster(images, 7.5, by = "study", ...)$fits[[1]]
}

test_that("healthy cartilage has the intensity and the shares of the paper's Tables 1 and 3", {
  X <- simulate(healthy, seed = 1, window = c(25000, 25000))[[1]]
  expect_relative(c(intensity(unmark(X)), intensity(healthy)), c(4.38e-4, 4.38e-4), 0.02)
  expect_lt(max(abs(100 * proportions(table(marks(X)$kind)) - c(32, 35, 33))), 1)
  ellipses <- as.data.frame(cluster_ellipses(X))
  expect_lt(abs(100 * mean(ellipses$kind == "thin") - 54), 1)
  expect_equal(mean(ellipses$orientation), 90, tolerance = 0.02)
})

test_that("simulated points lie in their own ellipses, in any window", {
  window <- scalardilate(holed_window(), 100)
  for (n in list(NULL, 0, 1, 90, 900)) {
    X <- simulate(healthy, seed = 2, window = window, n = n)[[1]]
    expect_equal(npoints(X), n %||% npoints(X))
    expect_true(all(inside.owin(X, w = window)))
    expect_identical(marks(X)$ellipse == 0, marks(X)$kind == "background")
    members <- X[marks(X)$ellipse > 0]
    own <- as.data.frame(cluster_ellipses(X))[marks(members)$ellipse, ]
    offset <- (members$x - own$x + 1i * (members$y - own$y)) / exp(1i * own$orientation * pi / 180)
    expect_true(all((Re(offset) / own$major)^2 + (Im(offset) / own$minor)^2 <= 1 + 1e-9))
    expect_identical(own$kind, marks(members)$kind)
    expect_identical(own$kind == "thick", own$minor > 7.5)
  }
})

test_that("the model's own count leaves the share of background as it is", {
  share <- function(n) {
    patterns <- simulate(healthy, 200, seed = 3, window = c(896, 671), n = n)
    vapply(patterns, function(X) mean(marks(X)$kind == "background"), 0)
  }
  expect_same_mean(share(265), share(NULL))
})

test_that("without ellipses the process is its background", {
  model <- cartilage(proposal_intensity = 0)
  expect_equal(intensity(model), 2.47e-4)
  expect_mean(sapply(simulate(model, 100, seed = 1, window = c(1000, 1000)), npoints), 247)
})

test_that("impossible models and simulations are refused, with the limit", {
  dense <- "cytopoint_error_too_dense"
  expect_error(cartilage(thick_intensity = 0.006), "thick_intensity.*0.005659", class = dense)
  expect_error(cartilage(thin_intensity = 0.07), "thin_intensity.*0.06667", class = dense)
  expect_error(cartilage(background_intensity = 1), "background_int.*0.005659", class = dense)
  expect_error(cartilage(proposal_intensity = 125), "same unit", class = dense)
  for (bad in list(NA, -1, Inf, "1", 1:2, 0, 1e-300)) {
    expect_error(cartilage(major_rate = bad), "major_rate", class = "cytopoint_error")
  }
  expect_error(simulate(healthy, window = c(100, 100), n = 5000), "fullest", class = dense)
  expect_error(simulate(healthy, window = c(1e9, 1e9)), class = "cytopoint_error_too_large")
  expect_error(simulate(healthy, window = c(9, 9, 9)), "3D", class = "cytopoint_error")
  expect_error(simulate(healthy, window = c(9, 9), steps = 9), "Gibbs", class = "cytopoint_error")
  expect_error(simulate(healthy), "no window", class = "cytopoint_error")
  expect_error(simulate(healthy, window = owin(unitname = "mm")), "is in um")
  expect_length(simulate(healthy, window = owin(unitname = "microns")), 1)
})

test_that("the paper's estimator agrees with hclust, prcomp and spatstat's areas", {
  X <- simulate(healthy, seed = 4, window = scalardilate(holed_window(), 130))[[1]]
  fit <- fit_elliptical_cluster(X, 7.5, estimator = "paper")
  groups <- split(coords(X), stats::cutree(stats::hclust(dist(coords(X)), "single"), h = 26.25))
  groups <- Filter(function(group) nrow(group) >= 3, groups)
  axes <- unname(sapply(groups, function(group) 2 * stats::prcomp(group)$sdev))
  found <- as.data.frame(cluster_ellipses(fit))
  expect_equal(rbind(found$major, found$minor), axes)

  values <- as.list(coef(fit))
  x <- values$minor_rate / (values$major_rate + values$minor_rate)
  means <- c(3 / values$major_rate * pbeta(x, 4, 4), 4 / values$minor_rate * pbeta(x, 5, 3))
  expect_equal(means / pbeta(x, 4, 3), rowMeans(axes))

  turn <- found$orientation * pi / 180
  shapes <- lapply(seq_len(nrow(found)), function(k) {
    ellipse(found$major[k], found$minor[k], c(found$x[k], found$y[k]), turn[k], npoly = 64)
  })
  inside <- function(shapes) area(intersect.owin(Window(X), do.call(union.owin, shapes)))
  thick <- found$kind == "thick"
  half <- found$major * cbind(cos(turn), sin(turn))
  majors <- psp(
    found$x - half[, 1], found$y - half[, 2], found$x + half[, 1], found$y + half[, 2],
    grow.rectangle(Frame(X), 500)
  )
  room <- c(
    inside(shapes[thick]), sum(lengths_psp(majors[!thick][Window(X)])),
    area(Window(X)) - inside(lapply(shapes, dilation, 26.25))
  )
  counts <- c(sum(found$n[thick]), sum(found$n[!thick]), npoints(X) - sum(found$n))
  expect_relative(unname(coef(fit)[4:6]), counts / room, 0.01)
  expect_relative(intensity(fit), intensity(unmark(X)), 0.03)
})

test_that("the paper's estimator has the refit means of its Table 2", {
  set.seed(5)
  refits <- as.data.frame(simulate_refits(healthy, 100, paper_windows, estimator = "paper"))
  expect_relative(refits$mean[1], 1.07e-4, 0.08)
  expect_relative(refits$mean[2:6], c(7.98e-2, 0.456, 3.04e-3, 5.37e-2, 2.77e-4), 0.04)
  expect_identical(refits$sd[7:8], c(0, 0))
})

test_that("the corrected estimator finds the truth, also far from healthy cartilage", {
  set.seed(6)
  other <- model_elliptical_cluster(6e-5, 0.06, 0.4, 4.2e-3, 0.06, 1.2e-4, 7.5)
  for (model in list(healthy, other)) {
    refits <- simulate_refits(model, 20, c(2800, 2800))
    for (name in names(coef(model))[1:6]) expect_mean(refits$estimates[, name], coef(model)[[name]])
  }
})

test_that("fits follow set.seed(), whatever the threads", {
  X <- simulate(healthy, seed = 7, window = c(1200, 1200))[[1]]
  fit <- function(threads) {
    withr::local_options(cytopoint.threads = threads)
    withr::with_seed(1, fit_elliptical_cluster(X, 7.5))
  }
  expect_identical(fit(1), fit(2))
})

test_that("the fits to a study are the same on workers", {
  skip_if_not_installed("future")
  skip_on_os("windows")
  skip_on_cran()
  images <- simulate(healthy, 2, seed = 7, window = c(1200, 1200))
  fit <- function() {
    withr::with_seed(1, list(coef(fit_elliptical_cluster(images, estimator = "paper")), runif(1)))
  }
  expected <- fit()
  previous <- future::plan(future::multicore, workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(fit(), expected)
})

test_that("the hard core is estimated once, and stray pairs do not mislead it", {
  images <- simulate(healthy, 3, seed = 8, window = c(1500, 1500))
  stray <- unmark(images[[1]])
  images[[1]] <- superimpose(stray, ppp(stray$x[1:3] + 1e-3, stray$y[1:3], window = Window(stray)))
  estimates <- coef(fit_elliptical_cluster(images, estimator = "paper"))
  expect_relative(unname(estimates[, "hardcore"]), rep(7.5, 3), 0.02)
  expect_length(unique(estimates[, "hardcore"]), 1)
  expect_equal(estimates[, "link"], 3.5 * estimates[, "hardcore"])
})

test_that("one of each close pair is dropped at random, and the fit says so", {
  set.seed(9)
  chain <- ppp(c(1, 2, 3, 6, 7.5), rep(1, 5), c(0, 9), c(0, 2), marks = 1:5)
  kept <- replicate(90, toString(marks(suppressMessages(drop_close_pairs(chain, 1.5)))))
  expect_setequal(kept, c("1, 3, 4, 5", "2, 4, 5"))
  expect_mean(kept == "2, 4, 5", 1 / 3)

  X <- suppressMessages(drop_close_pairs(simulate(healthy, window = c(1500, 1500))[[1]], 7.5))
  doubled <- superimpose(unmark(X), unmark(X)[1:100], check = FALSE)
  expect_warning(fit_elliptical_cluster(doubled, 7.5, estimator = "paper"), "200 points have")
  expect_message(
    fits <- fit_elliptical_cluster(list(doubled), 7.5, estimator = "paper", drop_close = TRUE),
    "Dropped 100 points"
  )
  expect_equal(npoints(fits$patterns[[1]]), npoints(X))
  expect_result(fits$fits[[1]], "Dropped 100 points")
  expect_error(fit_elliptical_cluster(X, drop_close = TRUE), "hardcore", class = "cytopoint_error")
})

test_that("too few clusters, none of a kind, or none beyond chance are reported", {
  set.seed(10)
  unknown <- "cytopoint_error_unidentifiable"
  for (n in 0:2) {
    expect_error(fit_elliptical_cluster(uniform_pattern(n)), class = unknown)
    expect_error(fit_elliptical_cluster(uniform_pattern(n), 0.01), "Too few", class = unknown)
  }
  X <- simulate(healthy, window = c(896, 671))[[1]]
  expect_error(fit_elliptical_cluster(X, 7.5, 1e6), "shorter `link`", class = unknown)
  expect_error(fit_elliptical_cluster(spatstat.data::cells), "shorter `link`", class = unknown)
  expect_error(fit_elliptical_cluster(X, 7.5, 5), "joins no points", class = "cytopoint_error")
  expect_error(fit_elliptical_cluster(uniform_solid(50)), "2D", class = "cytopoint_error")

  places <- expand.grid(x = c(outer(c(0, 11, 24, 40), 1:5 * 150, "+")), y = 1:5 * 150)
  strings <- ppp(places$x, places$y, c(0, 900), c(0, 900))
  plain <- simulate(cartilage(proposal_intensity = 0), window = c(2000, 2000))[[1]]
  for (estimator in c("paper", "corrected")) {
    fit <- function(X) suppressWarnings(fit_elliptical_cluster(X, 7.5, estimator = estimator))
    lines <- fit(strings)
    expect_match(lines$cautions, "No cluster is thick", all = FALSE)
    expect_identical(coef(lines)[["thick_intensity"]], 0)
    expect_match(fit(plain)$cautions, "chance", all = FALSE)
  }
})

test_that("samples are tested against the reference, and groups compared by their fits", {
  set.seed(11)
  loose <- cartilage(proposal_intensity = 6e-5, background_intensity = 4.5e-4)
  models <- list(healthy, loose)
  make <- function(g) simulate(models[[g]], window = owin(c(0, 1500), c(0, 1500), unitname = "um"))
  study <- simulated_study(c(4, 4), function(g) make(g)[[1]])
  test <- envelope_test(study, healthy, c("pcf", "G", "F"), nsim = 99)
  expect_identical(test$groups$p_value <= 0.01, c(FALSE, TRUE))

  fits <- suppressWarnings(fit_elliptical_cluster(study, 7.5, estimator = "paper"))
  expect_lt(compare_groups(fits, "background_intensity")$p_value, 0.05)
  expect_identical(compare_groups(fits)$tests$statistic, names(coef(healthy))[1:6])
  expect_match(as.data.frame(confint(fits$fits[[1]], 1:6, nsim = 39))$note, "use the corrected")
  intervals <- as.data.frame(confint(fit_elliptical_cluster(study$pattern[[1]], 7.5), nsim = 39))
  expect_equal(sqrt(intervals$lower * intervals$upper), c(intervals$estimate[1:6], NA, NA))
  tests <- lapply(c(FALSE, TRUE), function(calibrate) {
    withr::with_seed(1, envelope_test(fits$fits[[1]], nsim = 19, calibrate = calibrate))
  })
  expect_equal(
    tests[[2]]$calibration[c("nrefit", "plain_p_value", "failed")],
    list(nrefit = 19, plain_p_value = tests[[1]]$p_value, failed = 0)
  )
  expect_identical(unique(as.data.frame(cluster_ellipses(fits))$image), study$image)

  candidates <- c("poisson", "matern_hardcore", "elliptical_cluster")
  comparison <- suppressWarnings(compare_models(study$pattern[[1]], candidates, nsim = 39))
  expect_identical(as.data.frame(comparison)$model[1], "elliptical_cluster")
})

test_that("models, fits and ellipses print, plot and convert", {
  set.seed(12)
  fit <- pooled_fit(simulate(healthy, 2, window = c(1200, 900)))
  expect_result(cartilage(proposal_intensity = 0), "Elliptical cluster process")
  expect_result(fit, "in 2 images.*thin ones hold.*corrected")
  expect_result(cluster_ellipses(simulate(fit, 2)), "mean half-axes are .* um")
  expect_error(plot(cluster_ellipses(fit), images = 3), "up to 2", class = "cytopoint_error")
  for (bad in list(1, list(), healthy, spatstat.data::cells, fit_poisson(spatstat.data::cells))) {
    expect_error(cluster_ellipses(bad), "simulation or a fit", class = "cytopoint_error")
  }
})

test_that("the report on simulated cartilage has its ellipses, and the shares that linkage gives", {
  set.seed(13)
  field <- owin(c(0, 896), c(0, 671), unitname = "um")
  study <- simulated_study(c(2, 2), function(group) simulate(healthy, window = field)[[1]])
  output <- withr::local_tempdir()
  # `max_points` leaves out the slow Strauss model, and the choice between models.
  analysis <- suppressMessages(
    analyse_study(study, output, nsim = 39, nperm = 19, seed = 1, max_points = 1)
  )
  expect_s3_class(analysis$results$elliptical_cluster, "cytopoint_study_test")
  table <- utils::read.csv(file.path(output, "ellipse_fits.csv"))
  alone <- vapply(study$pattern, function(X) {
    sizes <- table(stats::cutree(stats::hclust(dist(coords(X)), "single"), h = table$link[1]))
    sum(sizes[sizes < 3]) / npoints(X)
  }, 0)
  expect_equal(table$background_share, unname(alone))
  page <- xml2::xml_text(xml2::read_html(analysis$file))
  expect_match(page, "fitted ellipses over the cells.*Meinhardt et al. 2012")
  expect_no_match(page, "could not be drawn")

  analysis$results$models <- list(table = data.frame(model = "elliptical_cluster", p_value = 1))
  expect_match(ellipse_findings(analysis)$text[1], paste0(round(100 * mean(alone[1:2])), "% alone"))
  analysis$results$models$table$p_value <- 0.01
  expect_null(ellipse_findings(analysis))
})
