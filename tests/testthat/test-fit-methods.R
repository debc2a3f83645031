pines <- spatstat.data::swedishpines

test_that("a Strauss fit has the conditional intensity, errors and likelihood of ppm", {
  ours <- fit_strauss_hardcore(pines, 9, 2, correction = "none")
  interaction <- spatstat.model::StraussHard(9, 2)
  theirs <- spatstat.model::ppm(pines, ~1, interaction, correction = "none", nd = 300)
  own <- coef(ours)
  near <- pairdist(pines) <= 9
  expect_equal(fitted(ours), own[["beta"]] * own[["gamma"]]^(rowSums(near) - 1))
  places <- ppp(c(20.3, 50.1, pines$x[1] + 1), c(70.2, 44.4, pines$y[1]), window = Window(pines))
  distances <- crossdist(places, pines)
  expected <- own[["beta"]] * own[["gamma"]]^rowSums(distances <= 9) *
    (rowSums(distances <= 2) == 0)
  expect_equal(predict(ours, places, "cif"), expected)
  expect_equal(range(predict(ours)), rep(own[["beta"]], 2))
  expect_equal(c(logLik(ours)), c(logLik(theirs, warn = FALSE)), tolerance = 0.005)
  expect_output(print(logLik(ours)), "composite")
  expect_message(AIC(ours), "composite")
})

test_that("the errors of a Strauss fit are the scatter of its estimates", {
  set.seed(1)
  model <- model_strauss_hardcore(300, 0.5, 0.06, 0.01)
  patterns <- simulate(model, 100, window = c(1, 1), steps = 2e4)
  scores <- vapply(patterns, FUN.VALUE = 0, function(X) {
    gamma <- coef(summary(fit_strauss_hardcore(X, 0.06, 0.01, correction = "none")))["gamma", ]
    log(gamma[["estimate"]] / 0.5) / (gamma[["error"]] / gamma[["estimate"]])
  })
  expect_mean(scores^2, 1)
})

test_that("residuals are the cells less those expected, and show a missing trend", {
  set.seed(2)
  X <- spatstat.random::rpoispp(function(x, y) 200 * exp(2 * x), 1500)
  even <- as.data.frame(residuals(fit_poisson(X)))
  side <- sqrt(nrow(even))
  expect_equal(even$expected, rep(npoints(X) / side^2, side^2), tolerance = 0.03)
  expect_equal(even$observed, c(table(floor(X$x * side), floor(X$y * side))))
  expect_gt(cor(even$pearson, even$x), 0.8)
  sloped <- residuals(fit_poisson(X, trend = ~x))
  expect_lt(abs(sum(as.data.frame(sloped)$residual)), 1)
  expect_mean(as.data.frame(sloped)$pearson^2, 1)
  expect_result(sloped, "Pearson residuals")
})

test_that("update() repeats a fit with what is changed", {
  extra <- spatstat.data::bei.extra
  X <- spatstat.data::bei
  first <- fit_poisson(X, trend = ~grad, covariates = extra)
  both <- fit_poisson(X, trend = ~ grad + elev, covariates = extra)
  expect_equal(coef(update(first, ~ . + elev)), coef(both))
  expect_equal(AIC(first, both)$AIC, -2 * c(logLik(first), logLik(both)) + 2 * 2:3)
  strauss <- fit_strauss_hardcore(pines, 9, correction = "border")
  expect_equal(
    coef(update(strauss, range = 7)), coef(fit_strauss_hardcore(pines, 7, correction = "border"))
  )
  cells <- spatstat.data::cells
  expect_equal(coef(update(fit_matern_hardcore(pines), cells)), coef(fit_matern_hardcore(cells)))
})

test_that("spatstat's envelope() takes a fit", {
  set.seed(3)
  fit <- fit_matern_hardcore(pines)
  band <- spatstat.explore::envelope(fit, spatstat.explore::Gest, nsim = 19, verbose = FALSE)
  expect_s3_class(band, "envelope")
  expect_equal(max(band$hi[band$r < 0.9 * coef(fit)[["hardcore"]]]), 0)
  expect_identical(Window(fit), Window(pines))
  expect_identical(as.owin(fit), Window(pines))
})

test_that("the fits of a study have their intensities, and tidy tables", {
  skip_if_not_installed("generics")
  set.seed(4)
  fits <- fit_poisson(counted_study(c(10, 20, 30, 40), 1:4, gl(2, 2)))
  expect_equal(unname(intensity(fits)), c(10, 20, 30, 40))
  table <- generics::tidy(fits)
  expect_equal(table$std.error, sqrt(c(10, 20, 30, 40)), tolerance = 1e-6)
  counts <- c(10, 20, 30, 40)
  expect_equal(generics::glance(fits)$logLik, counts * log(counts) - counts, tolerance = 1e-6)
})

test_that("every method of every fit gives a result, or says why it has no meaning", {
  skip_if_not_installed("generics")
  set.seed(5)
  methods <- list(
    summary = summary, predict = function(fit) predict(fit, fit$data[[1]]), fitted = fitted,
    residuals = residuals, vcov = function(fit) vcov(fit, nsim = 3), logLik = logLik, AIC = AIC,
    update = update, Window = Window, tidy = generics::tidy, glance = generics::glance
  )
  refusals <- character()
  hushed <- function(code) quietly(suppressWarnings(code, "cytopoint_warning"))
  for (name in names(model_families())) {
    family <- family_named(name)
    if (is.null(family$fit)) next
    typical <- family$typical(1)
    X <- simulate(typical$model, window = typical$window, n = typical$n, trees = family$traced)[[1]]
    fit <- hushed(do.call(family$fit, c(list(X), typical$given)))
    for (method in names(methods)) {
      found <- tryCatch(hushed(methods[[method]](fit)), cytopoint_error = identity)
      expect_false(is.null(found) || inherits(found, "cytopoint_error_internal"))
      if (inherits(found, "error")) refusals <- c(refusals, paste(name, method))
    }
  }
  unlikely <- c(
    "matern_hardcore", "thinned_cox", "nerve_fibres", "elliptical_cluster", "planar_fibres"
  )
  expect_setequal(refusals, c(
    outer(unlikely, c("logLik", "AIC"), paste), paste(c("heights", "nerve_fibres"), "Window"),
    outer(c("heights", "nerve_fibres", "planar_fibres"), c("predict", "fitted", "residuals"), paste)
  ))
  expect_error(predict(model_poisson(1)), "not fitted", class = "cytopoint_error")
})

test_that("the tidy intervals of fits by group rest on the subjects", {
  set.seed(11)
  study <- simulated_study(c(4, 4), function(group) uniform_pattern(sample(c(30, 200), 1)))
  fits <- fit_poisson(study, by = "group")
  table <- withr::with_seed(1, generics::tidy(fits, conf.int = TRUE))
  expect_equal(table$conf.high, withr::with_seed(1, as.data.frame(confint(fits))$upper))
  expect_true(all(is.na(table$std.error)))
})

test_that("slips with types and covariates are refused by their cause", {
  X <- spatstat.data::amacrine
  expect_refusal(fit_multitype_strauss(X, 60), "unit of the cells")
  expect_refusal(fit_multitype_strauss(X, matrix(0.05, 2, 2)), "not a matrix")
  expect_refusal(fit_poisson(X, covariates = list(on = split(X)$on)), "152 of the cells")
  X <- unmark(X)
  expect_refusal(fit_poisson(X, ~x), "must be named")
  expect_refusal(fit_poisson(X, covariates = list(g = function(x) x)), "function\\(x, y\\)")
  inner <- list(d = disc(0.2, c(0.5, 0.5)))
  expect_refusal(fit_poisson(X, trend = ~ log(d), covariates = inner), "log1p")
  expect_refusal(anova(fit_poisson(X)), "AIC")
})

test_that("a conditional fit gives intervals only for what no convention sets", {
  table <- summary(fit_multitype_strauss(spatstat.data::amacrine, conditional = TRUE))$coefficients
  expect_identical(table$parameter[!is.na(table$lower)], "direct[off,on]")
})
