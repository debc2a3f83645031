columns <- c(translate = "trans", isotropic = "iso", border = "border", none = "un")

test_that("K equals spatstat's in rectangles, for every correction", {
  set.seed(1)
  for (window in list(square(1), owin(c(-3000, 2000), c(1e5, 1e5 + 900)))) {
    X <- uniform_pattern(700, window)
    r <- seq(0, 0.4 * min(sidelengths(window)), length.out = 200)
    ours <- k_function(X, r, names(columns))
    theirs <- spatstat.explore::Kest(X, r = r, correction = names(columns))
    for (column in c("theo", columns)) expect_relative(ours[[column]], theirs[[column]], 1e-9)
  }
})

test_that("isotropic and border K equal spatstat's in polygons with holes", {
  set.seed(2)
  for (window in list(holed_window(), spatstat.data::letterR)) {
    X <- uniform_pattern(300, window)
    r <- seq(0, 0.1 * diameter(window), length.out = 60)
    ours <- k_function(X, r, c("isotropic", "border"))
    # Asked for both at once, Kest bins the distances to the boundary.
    for (correction in c("isotropic", "border")) {
      theirs <- spatstat.explore::Kest(X, r = r, correction = correction)
      expect_relative(ours[[columns[correction]]], theirs[[columns[correction]]], 1e-6)
    }
  }
})

test_that("translation K in a polygon is within 1% of that from exact overlaps", {
  set.seed(3)
  for (window in list(holed_window(), spatstat.data::letterR)) {
    X <- uniform_pattern(40, window)
    r <- diameter(window) * c(0.05, 0.1, 0.2)
    pairs <- closepairs(X, max(r), twice = FALSE)
    overlap <- function(dx, dy) overlap.owin(window, shift(window, c(dx, dy)))
    weights <- area(window) / mapply(overlap, pairs$dx, pairs$dy)
    exact <- vapply(r, function(r) 2 * sum(weights[pairs$d <= r]), 0) * area(window) / (40 * 39)
    expect_relative(k_function(X, r)$trans, exact, 0.01)
  }
})

test_that("a mask is the union of its pixels", {
  set.seed(4)
  mask <- as.mask(holed_window(), dimyx = c(30, 40))
  X <- uniform_pattern(150, mask)
  outlined <- ppp(X$x, X$y, window = as.polygonal(mask))
  for (correction in names(columns)) {
    k <- function(X) k_function(X, 1:3 / 2, correction)[[columns[correction]]]
    expect_relative(k(X), k(outlined), 1e-3)
  }
})

test_that("a pair at exactly r counts at r, on any grid", {
  X <- ppp(c(2, 5, 2), c(2, 2, 6), window = square(10))
  for (r in list(0:5, 3:5, c(0.1, 3, 4, 5, 5.5))) {
    k <- k_function(X, r, "none")
    expect_equal(k$un[k$r %in% 3:5], 100 * (1:3) / 3)
  }
})

test_that("K equals a brute-force sum on lattices, duplicates and uneven grids", {
  set.seed(5)
  for (trial in 1:20) {
    n <- sample(2:200, 1)
    X <- ppp(sample(0:20, n, TRUE), sample(0:9, n, TRUE), c(0, 20), c(0, 9), check = FALSE)
    r <- if (trial %% 2 == 0) seq_len(trial) else sort(sample(0:200, 9)) / 8
    pairs <- all_pairs(X)
    exact <- vapply(r, function(r) sum(pairs$weight[pairs$d <= r]), 0) * 180 / (n * (n - 1))
    expect_equal(k_function(X, r)$trans, exact, tolerance = 1e-12)
    expect_equal(l_function(X, r)$trans, sqrt(exact / pi), tolerance = 1e-12)
  }
})

test_that("the pair correlation equals a brute-force sum", {
  set.seed(6)
  X <- uniform_pattern(250, owin(c(0, 3), c(0, 2)))
  pairs <- all_pairs(X)
  ripley <- spatstat.explore::edge.Ripley(X[pairs$centre], matrix(pairs$d))[, 1]
  r <- c(0.01, 0.05, seq(0.1, 0.6, by = 0.07))
  half <- 0.15 / sqrt(250 / 6)
  smooth <- function(r, weights) sum(weights * 0.75 * pmax(1 - ((r - pairs$d) / half)^2, 0) / half)
  brute <- function(weights) vapply(r, smooth, 0, weights / (2 * pi)) * 6 / (250 * 249)
  ours <- pair_correlation(X, r, names(columns))
  expect_relative(ours$trans, brute(pairs$weight / pairs$d), 1e-6)
  expect_relative(ours$iso, brute(ripley / pairs$d), 1e-6)
  expect_relative(ours$un, brute(1 / pairs$d), 1e-6)
  expect_relative(pair_correlation(X, r, divisor = "r")$trans, brute(pairs$weight) / r, 1e-6)
  border <- vapply(r, function(r) {
    centres <- bdist.points(X) >= r + half
    smooth(r, centres[pairs$centre] / (2 * pi * pairs$d)) * 6 / (250 * sum(centres))
  }, 0)
  expect_relative(ours$border, border, 1e-6)
})

test_that("curves are spatstat's, with the pattern's unit, and assume no scale", {
  X <- spatstat.data::swedishpines
  curve <- pair_correlation(X)
  expect_s3_class(curve, "fv")
  expect_identical(unitname(curve), unitname(X))
  expect_result(curve, "translation-corrected")
  for (factor in c(1e-9, 1e9)) {
    expect_equal(pair_correlation(affine(X, diag(factor, 2)))$trans, curve$trans, tolerance = 1e-9)
  }
})

test_that("bad input to a summary is refused by name", {
  X <- spatstat.data::cells
  expect_refusal(k_function(X[1]), "1 point, but at least 2")
  expect_refusal(k_function(coords(X)), "must be a point pattern")
  expect_refusal(k_function(X, r = c(0.2, 0.1)), "must increase")
  expect_refusal(k_function(X, r = c(0, NA)), "finite")
  expect_refusal(k_function(X, correction = "edge"), "Choose from")
  expect_refusal(k_function(X, rmax = 1), "Unknown argument: `rmax`")
  expect_refusal(pair_correlation(X, bandwidth = 0), "`bandwidth` must be one positive")
  expect_refusal(k_function(ppp(1:2, 0:1, check = FALSE)), "Point 2 .* outside")
  twice <- superimpose(X, X[1], check = FALSE)
  expect_warning(pair_correlation(twice), "1 point repeats", class = "cytopoint_warning")
})
