# K by spatstat's pair search, with the translation weights of a rectangle written out.
reference_k <- function(X, r) {
  pairs <- closepairs(X, max(r))
  sides <- sidelengths(Frame(X))
  weight <- pmin(100, prod(sides) / ((sides[1] - abs(pairs$dx)) * (sides[2] - abs(pairs$dy))))
  vapply(r, function(r) sum(weight[pairs$d <= r]), 0) * area(X) / X$n / (X$n - 1)
}

test_that("coordinates offset by 1e7 give the same curves", {
  set.seed(1)
  r <- 1:20 / 10
  for (window in list(square(10), holed_window())) {
    X <- uniform_pattern(600, window)
    # Multiples of 2^-20 survive the shift exactly.
    X <- ppp(round(X$x * 2^20) / 2^20, round(X$y * 2^20) / 2^20, window = window)
    marks(X) <- factor(rep_len(1:2, X$n))
    curves <- function(X) {
      all <- c("border", "translate", "isotropic")
      lapply(as.data.frame, X = list(
        k_function(X, r, all), pair_correlation(X, r, all), g_function(X, r / 4),
        k_function(X, r, all, "1", "2", "kernel")
      ))
    }
    expect_equal(curves(shift(X, c(1e7, 1e7))), curves(X), tolerance = 1e-6)
  }
})

test_that("a 5000 by 50 strip and tight clusters lose no pair", {
  set.seed(2)
  for (window in list(owin(c(0, 5000), c(0, 50)), owin(c(0, 50), c(0, 5000)))) {
    X <- uniform_pattern(5000, window)
    expect_relative(k_function(X, 1:14 * 5)$trans, reference_k(X, 1:14 * 5), 1e-10)
  }
  parent <- sample(8, 2000, TRUE)
  around <- function() runif(8, 1e3, 9e3)[parent] + rnorm(2000, sd = 0.01)
  X <- ppp(around(), around(), window = square(1e4))
  r <- c(1:10 / 400, 1, 2000)
  expect_relative(k_function(X, r)$trans, reference_k(X, r), 1e-10)
})

test_that("70,000 points within range of each other overflow no counter", {
  skip_on_cran()
  set.seed(3)
  X <- ppp(runif(7e4, 49, 50), runif(7e4, 49, 50), window = square(100), check = FALSE)
  # All 4.9e9 ordered pairs count, so K is the area.
  expect_equal(k_function(X, 2, "none")$un, 1e4, tolerance = 1e-12)
})

test_that("the default range follows the spacing of the cells, also where they crowd", {
  set.seed(4)
  X <- ppp(runif(1e5), runif(1e5), check = FALSE)
  expect_equal(default_reach("K", list(X)), sqrt(1000 / (pi * 1e5)))
  Window(X) <- square(100)
  expect_lt(default_reach("K", list(X)), 1.3 * sqrt(3000 / (pi * 1e5)))
})

test_that("isotropic and border K equal spatstat's in real outlines", {
  set.seed(5)
  compare <- function(X, r) {
    theirs <- function(correction) spatstat.explore::Kest(X, r = r, correction = correction)
    ours <- k_function(X, r, c("border", "isotropic"))
    expect_equal(ours$iso, theirs("isotropic")$iso, tolerance = 1e-6)
    expect_equal(ours$border, theirs("border")$border, tolerance = 1e-9)
  }
  compare(uniform_pattern(300, Window(spatstat.data::chorley)), 0:32 / 8)
  compare(cortex_cells()[seq(1, 997, by = 5)], 0:32 * 9.7)
})

test_that("translation weights in the cortex outline are those of its exact overlaps", {
  window <- Window(cortex_cells())
  centre <- centroid.owin(window)
  for (step in list(c(3, 1), c(-40, 90), c(210, 160))) {
    X <- ppp(centre$x + c(0, step[1]), centre$y + c(0, step[2]), window = window)
    overlap <- area(intersect.owin(window, shift(window, step)))
    expect_relative(k_function(X, 300)$trans, area(window)^2 / overlap, 1e-3)
  }
})
