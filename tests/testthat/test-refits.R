test_that("refits of a Poisson fit have the mean and variance of the count", {
  set.seed(1)
  fit <- fit_poisson(as_study(list(uniform_pattern(30), uniform_pattern(50, square(2)))), "study")
  refits <- simulate_refits(fit$fits[[1]], 2000)
  counts <- 5 * refits$estimates[, "intensity"]
  expect_mean(counts, 80)
  expect_mean((counts - 80)^2, 80)
  expect_result(refits, "2,000 refits, each to 2 simulated images")
  from_model <- simulate_refits(model_poisson(16), 500, window = list(c(1, 1), c(2, 2)))
  expect_mean((5 * from_model$estimates[, 1] - 80)^2, 80)
  expect_refusal(simulate_refits(model_poisson(16)), "give a `window`")
})

test_that("the interval of an intensity is that of the Poisson count", {
  set.seed(2)
  few <- confint(fit_poisson(uniform_pattern(2, square(2))), nsim = 39)
  expect_equal(few[1, ], poisson.test(2, 4)$conf.int, ignore_attr = TRUE)
  # So small a hard core leaves the count Poisson.
  X <- superimpose(uniform_pattern(398), ppp(c(0.5, 0.5), c(0.5, 0.50001)))
  intervals <- confint(fit_matern_hardcore(X), "intensity", nsim = 2999)
  # The Monte Carlo error of each limit is 1.3, and the exact interval is wider by a half-count.
  expect_lt(max(abs(intervals[1, ] - poisson.test(400)$conf.int)), 3 * 1.3 + 0.5)
  expect_identical(dimnames(intervals), list("intensity", c("2.5 %", "97.5 %")))
  expect_identical(class(2 * intervals), class(matrix(0)))
  expect_result(intervals, "95% intervals from 2,999 refits")
  expect_refusal(confint(model_poisson(1)), "not fitted")
  expect_refusal(confint(fit_poisson(uniform_pattern(9)), "beta"), "cannot be")
})

test_that("the hard core's interval ends at the smallest distance, and covers 95%", {
  set.seed(3)
  patterns <- simulate(model_matern_hardcore(60, 0.04), 150, window = c(1, 1))
  limits <- sapply(patterns, function(X) confint(fit_matern_hardcore(X), 2, nsim = 39)[1, ])
  expect_equal(limits[2, ], sapply(patterns, minnndist), ignore_attr = TRUE)
  # Three standard errors of 1.8 points.
  expect_gt(mean(limits[1, ] <= 0.04), 0.95 - 3 * 0.018)
})

test_that("in a sparse pattern the hard core's interval has the width of an exponential gap", {
  set.seed(3)
  X <- simulate(model_matern_hardcore(1000, 0.002), window = c(1, 1))[[1]]
  limits <- confint(fit_matern_hardcore(X), "hardcore", nsim = 999)[1, ]
  # Pairs just beyond the hard core come at this rate in the squared distance.
  rate <- npoints(X)^2 * pi / 2
  expect_lt(abs(unname(diff(limits^2)) * rate - qexp(0.95)), 3 * sqrt(0.95 / 0.05 / 999))
})

test_that("a refit repeats the search, and what has no interval says why", {
  set.seed(4)
  fit <- fit_strauss_hardcore(spatstat.data::swedishpines, range = 5:11, hardcore = 2)
  intervals <- confint(fit, nsim = 39, steps = 5000)
  table <- as.data.frame(intervals)
  expect_identical(is.na(table$lower), c(TRUE, FALSE, FALSE, TRUE))
  expect_match(table$note[1], "number of points fixed")
  expect_match(table$note[4], "held fixed")
  expect_gt(length(unique(attr(intervals, "estimates")[, "range"])), 1)
  expect_lt(table$upper[2], 1)
})

test_that("a refit of a trend is centred on that trend", {
  set.seed(5)
  X <- spatstat.random::rpoispp(function(x, y) 60 * exp(1.5 * x))
  fit <- fit_strauss_hardcore(X, range = 0.03, hardcore = 0, trend = ~x, correction = "none")
  expect_mean(simulate_refits(fit, 24, steps = 5000)$estimates[, "x"], coef(fit)[["x"]])
})

test_that("refits of trees grow new base points", {
  set.seed(6)
  refits <- simulate_refits(
    fibre_model(), 60,
    window = c(320, 432, 50), radius = 15, half_height = 4, steps = 30
  )
  bases <- refits$estimates[, "base_intensity"] * 320 * 432
  expect_mean((bases - 30)^2, 30)
  expect_mean(refits$estimates[, "branch_mean"], 15)
})

test_that("failed refits are counted and reported", {
  set.seed(7)
  fit <- fit_matern_hardcore(ppp(c(0.1, 0.15, 0.7), c(0.1, 0.1, 0.6)))
  expect_warning(refits <- simulate_refits(fit, 400), class = "cytopoint_warning_refit")
  failed <- sum(refits$failures$count)
  expect_equal(failed + nrow(refits$estimates), 400)
  # A fit needs two points, and the count is nearly Poisson.
  expect_mean(seq_len(400) <= failed, ppois(1, 3))
  expect_result(refits, "refits failed.*two points")
})

test_that("intervals of groups rest on their subjects", {
  set.seed(8)
  study <- simulated_study(c(12, 3), function(group) uniform_pattern(sample(20:90, 1)))
  counts <- sapply(study$pattern, npoints)[1:12]
  expected <- as.vector(t.test(counts)$conf.int)
  by_subject <- confint(fit_poisson(study))
  expect_equal(by_subject["A: intensity", ], expected, ignore_attr = TRUE)
  expect_result(by_subject, "mean over subjects")
  by_group <- confint(fit_poisson(study, by = "group"), nsim = 399)
  # The 1.7% quantile of 399 resamples has a standard error of 0.13 of the mean's.
  expect_lt(max(abs(by_group[1, ] - expected)), 4 * 0.13 * sd(counts) / sqrt(12))
  # The standard error from 399 resamples is known to 4%.
  three <- diff(t.test(sapply(study$pattern, npoints)[13:15])$conf.int)
  expect_equal(by_group[2, 2] - mean(sapply(study$pattern, npoints)[13:15]), three / 2,
    tolerance = 0.12, ignore_attr = TRUE
  )
})

test_that("a coarse search does not narrow the intervals past a truth between its values", {
  set.seed(9)
  truth <- c(gamma = 3, radius = 14, half_height = 4.3)
  patterns <- simulate(model_heights(3, 14, 4.3, 2), 6, window = c(200, 200, 50), n = 300)
  covered <- sapply(patterns, function(X) {
    fit <- suppressWarnings(fit_heights(X, c(8, 12, 16, 20), c(2, 3.5, 5, 6.5)))
    limits <- confint(fit, names(truth), nsim = 39, steps = 50)
    limits[, 1] <= truth & truth <= limits[, 2]
  })
  # At 95%, three or more misses in six have a chance of 0.002.
  expect_gte(min(rowSums(covered)), 4)
})
