kaplan_meier <- function(distance, boundary, r) {
  seen <- pmin(distance, boundary)
  events <- sort(unique(distance[distance <= boundary]))
  hazard <- vapply(events, function(t) sum(distance == t & boundary >= t) / sum(seen >= t), 0)
  vapply(r, function(r) 1 - prod(1 - hazard[events <= r]), 0)
}

test_that("G equals its definition, in a rectangle and a polygon", {
  set.seed(1)
  for (window in list(square(10), holed_window())) {
    X <- uniform_pattern(200, window)
    distance <- nndist(X)
    boundary <- bdist.points(X)
    r <- seq(0, 0.8, by = 0.04)
    ours <- g_function(X, r, c("km", "rs", "none"))
    expect_equal(ours$km, kaplan_meier(distance, boundary, r))
    expect_equal(ours$rs, vapply(r, function(r) mean(distance[boundary >= r] <= r), 0))
    expect_equal(ours$raw, ecdf(distance)(r))
    expect_equal(ours$theo, 1 - exp(-intensity(X) * pi * r^2))
  }
})

test_that("F of one point is the share of the window that its disc covers", {
  X <- ppp(2, 1, c(0, 4), c(0, 2))
  r <- c(0.2, 0.35, 0.5)
  ours <- f_function(X, r, c("rs", "none"), locations = 2e5)
  expect_relative(ours$raw, pi * r^2 / 8, 0.005)
  expect_relative(ours$rs, pi * r^2 / ((4 - 2 * r) * (2 - 2 * r)), 0.005)
})

test_that("F agrees with spatstat's on fine pixels, and J follows from F and G", {
  set.seed(2)
  X <- uniform_pattern(150, holed_window())
  r <- seq(0, 0.6, by = 0.002)
  f <- f_function(X, r, locations = 1e5)$km
  expect_lt(max(abs(f - spatstat.explore::Fest(X, eps = 0.008, r = r)$km)), 0.005)
  expect_equal(j_function(X, r, locations = 1e5)$km, (1 - g_function(X, r)$km) / (1 - f))
})

test_that("the summary functions work inside spatstat's envelope", {
  set.seed(1)
  X <- spatstat.data::redwood
  for (summarise in c(l_function, pair_correlation, g_function, f_function, collinearity)) {
    band <- spatstat.explore::envelope(X, summarise, nsim = 3, verbose = FALSE)
    expect_equal(band$obs, summarise(X)[[3]])
  }
  expect_equal(k_function(X, correction = "best", zerocor = "best"), k_function(X))
  expect_refusal(pair_correlation(X, zerocor = "reflection"), "zerocor")
})

test_that("distances far beyond the window get a warning about their unit", {
  expect_warning(k_function(spatstat.data::cells, c(0, 10, 50)), "reaches 50.*1.41")
})
