test_that("positions on a line are equidistant in the distribution function", {
  set.seed(1)
  sample <- draw_positions(function(x) x, 10, replicates = 1, window = c(0, 2))
  expect_equal(diff(sample$x^2 / 4), rep(0.1, 9), tolerance = 1e-7)
  steps <- draw_positions(c(1, 3), 8, replicates = 1)
  expect_equal(diff(approx(0:2, c(0, 0.25, 1), steps$x)$y), rep(1 / 8, 7))
  expect_equal(tabulate(draw_positions(1:3, 7)$replicate), c(4, 3))
})

test_that("the plane is sampled by the marginal of x, then the conditional of y", {
  set.seed(2)
  sample <- draw_positions(function(x, y) x + y, c(4, 3), replicates = 1)
  x <- sample$x
  y <- sample$y
  # Interpolation between 512 pixels moves the conditional by up to a quarter of a pixel.
  expect_equal(diff(unique(x^2 + x) / 2), rep(1 / 4, 3), tolerance = 1e-5)
  lattice <- matrix((x * y + y^2 / 2) / (x + 0.5), 4)
  expect_lt(max(abs(lattice - lattice[1] - (col(lattice) - 1) / 3)), 2 / 512)
})

test_that("the composed transform of Section 3.2 maps the positions back to a lattice", {
  set.seed(3)
  f <- matrix(rexp(12), 3)
  sample <- draw_positions(f, c(4, 5), replicates = 1, x_first = 0.4)
  # Phi, then Psi by sums over a fine partition of Phi's second coordinate.
  width <- colSums(f^0.4)
  edges <- apply(f^0.4, 2, function(column) c(0, cumsum(column)) / sum(column))
  rest <- function(v) width * f[cbind(colSums(edges <= v), 1:4)]^0.6
  fine <- seq(0, 1, length.out = 20001)
  marginal <- c(0, cumsum(vapply(fine[-1] - 2.5e-5, function(v) sum(rest(v)), 0)))
  back <- mapply(function(x, y) {
    v <- approx(0:3, edges[, ceiling(x)], y)$y
    c(approx(0:4, c(0, cumsum(rest(v))), x)$y / sum(rest(v)), approx(fine, marginal, v)$y)
  }, sample$x, sample$y) / c(1, max(marginal))
  lattice <- t(expand.grid(0:3 / 4, 0:4 / 5))
  expect_lt(max(abs(back - back[, 1] - lattice)), 2e-4)
})

test_that("a measurement proportional to the density has no error", {
  set.seed(4)
  image <- im(matrix(rexp(30), 5), xrange = c(-1, 2), yrange = c(5, 6))
  for (x_first in c(0, 0.5, 1)) {
    total <- estimate_total(draw_positions(image, c(3, 4), 5, x_first = x_first), image * 2)
    expect_equal(total$replicates, rep(2 * mean(image$v) * 3, 5))
  }
})

test_that("integrals are unbiased, also where the pixels are coarse", {
  set.seed(5)
  for (x_first in c(0, 0.5, 1)) {
    sample <- draw_positions(
      matrix(rexp(30) + 0.2, 5), c(3, 3), 3000, window = c(1, 1), x_first = x_first
    )
    expect_lt(abs(z_score(estimate_total(sample, function(x, y) x^2 * y)$replicates, 1 / 6)), 4)
  }
  sample <- draw_positions(exp, 6000, 2000, window = c(-1, 2), resolution = 3)
  expect_lt(abs(z_score(estimate_total(sample, function(x) x^3)$replicates, 15 / 4)), 4)
})

test_that("frames give unbiased numbers and areas, also at the edge of a window with a hole", {
  set.seed(6)
  image <- im(matrix(c(1, 2, 3, 2, NA, 1, 4, 1, 2), 3), xrange = c(0, 3), yrange = c(0, 6))
  cells <- ppp(c(0.01, 2.99, 0.01, 1.5, 2.5), c(0.01, 5.99, 3, 1.99, 3), c(0, 3), c(0, 6))
  sample <- draw_positions(image, c(3, 3), 1500, frame = c(0.8, 2.5), x_first = 0.5)
  expect_lt(abs(z_score(estimate_total(sample, cells)$replicates, 5)), 4)
  corner <- owin(poly = list(x = c(0, 1, 0), y = c(0, 0, 6)))
  sample <- draw_positions(image, c(3, 3), 200, frame = 1)
  expect_lt(abs(z_score(estimate_total(sample, corner)$replicates, 3)), 4)
  sample <- draw_positions(function(x, y) 1 + x, c(3, 3), 1000, window = corner, resolution = 8)
  expect_lt(abs(z_score(estimate_total(sample, owin(c(0, 1), c(0, 3)))$replicates, 2.25)), 4)
})

test_that("a density that cannot be used is refused with its cause", {
  refused <- function(code, text) expect_error(code, text, class = "cytopoint_error")
  refused(draw_positions(c(1, 0), 4), "epsilon")
  expect_true(all(draw_positions(c(1, 0), 40, epsilon = 0)$x <= 1))
  expect_equal(sum(draw_positions(c(1, 0), 40, epsilon = 1)$x > 1), 20)
  refused(draw_positions(function(x) x - 0.5, 4), "negative for places")
  refused(draw_positions(function(x) 1, 4), "Vectorize")
  refused(draw_positions(function(x, y) x + y, 4), "columns, rows")
  refused(draw_positions(1:3, 4, window = c(2, 1)), "from, to")
  refused(draw_positions(volcano, c(2, 2), frame = 1e9), "above the limit")
  refused(draw_positions(volcano, c(2, 2), x_first = 2), "x_first")
  refused(estimate_total(draw_positions(volcano, c(2, 2)), ppp(0.5, 0.5)), "frame")
})
