two_types <- function(a, b) spatstat.geom::superimpose(a = a, b = b, check = FALSE)

test_that("on a torus, the shifted curves have the mean of independent types", {
  set.seed(1)
  X <- spatstat.data::amacrine
  r <- c(0.03, 0.06, 0.1)
  test <- envelope_test(X, "random_shift", "K", r = r, from = "on", to = "off", nsim = 499)
  expect_equal(test$curves$observed, k_function(X, r, from = "on", to = "off")$trans)
  expect_relative(test$curves$central, pi * r^2, 0.03)
  expect_gt(envelope_test(X, "random_shift", "L", nsim = 199)$p_value, 0.05)
  expect_lt(envelope_test(X, "random_labelling", "L", 199, from = "on", to = "off")$p_value, 0.05)
})

test_that("independent clustered types pass, and a planted dependence is found", {
  set.seed(2)
  p_value <- function(X) envelope_test(X, "random_shift", "L", nsim = 19)$p_value
  for (window in list(square(1), holed_window())) {
    side <- diff(window$xrange)
    clustered <- function() spatstat.random::rThomas(25 / side^2, 0.02 * side, 6, win = window)
    null <- replicate(40, p_value(two_types(clustered(), clustered())))
    expect_lte(sum(null <= 0.05), qbinom(0.999, 40, 0.05))
    X <- clustered()
    shared <- runif(npoints(X)) < 0.5
    expect_equal(p_value(two_types(X[shared], X[!shared])), 0.05)
  }
})

test_that("shifts work in 3D and for a study", {
  set.seed(3)
  paired <- function(group) {
    places <- matrix(runif(180, 0.02, 0.98), 60)
    places <- rbind(places, places + runif(180, -0.02, 0.02))
    X <- spatstat.geom::pp3(places[, 1], places[, 2], places[, 3], spatstat.geom::box3())
    X %mark% gl(2, 60, labels = c("a", "b"))
  }
  study <- as_study(lapply(1:3, paired))
  expect_equal(envelope_test(study, "random_shift", "K", 39, from = "a", to = "b")$p_value, 1 / 40)
})

test_that("a side that is not named takes the other types", {
  set.seed(5)
  X <- uniform_pattern(90) %mark% gl(3, 30, labels = c("a", "b", "c"))
  pairs <- function(...) {
    with(envelope_test(X, "random_shift", "L", 19, ...)$pairs, paste0(from, to))
  }
  expect_equal(pairs(from = "b"), c("ba", "bc"))
  expect_equal(pairs(to = "b"), c("ab", "cb"))
})

test_that("what cannot be shifted is refused", {
  refused <- function(call, why) expect_error(call, why, class = "cytopoint_error")
  X <- spatstat.data::amacrine
  refused(envelope_test(X, "random_shift", from = "on", to = "on"), "different types")
  refused(envelope_test(spatstat.data::lansing, "random_shift"), "different types")
  refused(envelope_test(X, "random_shift", intensity = "kernel"), "do not apply")
})

test_that("in a prism, the shifted curves have the mean of independent types", {
  set.seed(4)
  prism <- prism_window(disc(), 1)
  X <- simulate(model_poisson(300, 3), window = prism, n = 1000)[[1]] %mark% gl(2, 500)
  test <- envelope_test(X, "random_shift", "K", 39, r = c(0.15, 0.2))
  expect_relative(test$curves$central, 4 / 3 * pi * c(0.15, 0.2)^3, 0.05)
})
