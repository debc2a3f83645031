# The kernel mean of `f` of two marks over the pairs at each r, with translation weights in a box.
brute_marks <- function(X, values, f, r, h, from = TRUE, to = TRUE) {
  places <- as.matrix(spatstat.geom::coords(X))
  sides <- spatstat.geom::sidelengths(spatstat.geom::domain(X))
  weights <- 1
  for (axis in seq_along(sides)) {
    weights <- weights / (sides[axis] - abs(outer(places[, axis], places[, axis], "-")))
  }
  known <- !is.na(values)
  counts <- outer(known & from, known & to, "&") & !diag(npoints(X))
  both <- outer(values, values, f)[counts]
  d <- as.matrix(dist(places))[counts]
  vapply(r, function(at) weighted.mean(both, weights[counts] * pmax(0, h^2 - (d - at)^2)), 0) /
    mean(both)
}

half_square <- function(a, b) (a - b)^2 / 2

test_that("the mark summaries equal brute force, in 2D and 3D, with types and missing marks", {
  set.seed(1)
  r <- c(0, 0.1, 0.2, 0.3)
  for (X in list(uniform_pattern(700), spatstat.random::runifpoint3(300))) {
    n <- npoints(X)
    values <- replace(rgamma(n, 2) + spatstat.geom::coords(X)$x, 1:9, NA)
    type <- gl(2, 1, n, c("a", "b"))
    marks(X) <- data.frame(type, ki67 = values, area = 1)
    expect_equal(
      mark_correlation(X, "ki67", r, bandwidth = 0.08)$trans, brute_marks(X, values, `*`, r, 0.08)
    )
    expect_equal(
      mark_variogram(X, "ki67", r, bandwidth = 0.08)$trans,
      brute_marks(X, values, half_square, r, 0.08)
    )
    for (to in c("a", "b")) {
      expect_equal(
        mark_variogram(X, "ki67", r, bandwidth = 0.08, from = "a", to = to)$trans,
        brute_marks(X, values, half_square, r, 0.08, type == "a", type == to)
      )
    }
  }
})

test_that("they agree with spatstat's on longleaf", {
  X <- spatstat.data::longleaf
  r <- seq(0, 40, length.out = 401)
  for (correction in c("translate", "isotropic")) {
    theirs <- function(f) {
      f(X, r = r, correction = correction, kernel = "epanechnikov", bw = 3 / sqrt(5))[[3]]
    }
    ours <- function(f, ...) f(X, r = r, correction = correction, bandwidth = 3, ...)[[3]]
    # spatstat takes no pair beyond the last distance.
    inner <- r <= 37
    expect_lt(
      max(abs(ours(mark_correlation) / theirs(spatstat.explore::markcorr) - 1)[inner]), 0.01
    )
    raw <- ours(mark_variogram, normalise = FALSE)
    expect_lt(max(abs(raw / theirs(spatstat.explore::markvario) - 1)[inner]), 0.01)
  }
})

test_that("marks are tested by shuffling them, within the types if those are named", {
  set.seed(2)
  test <- envelope_test(spatstat.data::longleaf, statistic = "mark_variogram", nsim = 99)
  expect_equal(test$p_value, 0.01)
  expect_equal(test$null_model, "random labelling")
  # The marker follows the type, and the types lie apart. Within a type it is noise.
  p <- replicate(60, {
    X <- uniform_pattern(120)
    marks(X) <- data.frame(
      type = factor(X$x > 0.5, labels = c("a", "b")), m = rexp(120) + 5 * (X$x > 0.5)
    )
    test <- function(...) envelope_test(X, statistic = "mark_variogram", nsim = 19, ...)$p_value
    c(test(), test(from = "a", to = "a"))
  })
  expect_gt(mean(p[1, ] <= 0.05), 0.9)
  expect_lte(sum(p[2, ] <= 0.05), qbinom(0.999, 60, 0.05))
})

test_that("groups differ in the arrangement of a marker, and not in its staining", {
  set.seed(3)
  image <- function(wave) {
    X <- uniform_pattern(200)
    X %mark% (rexp(200) + wave * (1 + sin(20 * X$x)))
  }
  patterns <- lapply(rep(c(0, 2), each = 6), image)
  compare <- function(patterns) {
    set.seed(4)
    compare_groups(as_study(patterns, group = gl(2, 6)), "mark_variogram", nperm = 199)
  }
  found <- compare(patterns)
  expect_lt(found$p_value, 0.02)
  stained <- Map(function(X, gain) X %mark% (gain * marks(X) + gain), patterns, 1:12)
  expect_equal(as.data.frame(compare(stained)), as.data.frame(found))
  patterns[[1]] <- unmark(patterns[[1]])
  expect_warning(without <- compare(patterns), "different marks", class = "cytopoint_warning")
  expect_equal(nrow(without$left_out), 1)
})

test_that("marks that cannot be used are refused by their cause", {
  X <- spatstat.data::longleaf
  refused <- function(call, why) expect_error(call, why, class = "cytopoint_error")
  refused(mark_correlation(unmark(X)), "no numeric marks")
  refused(mark_correlation(X %mark% (marks(X) - 20)), "negative")
  refused(mark_variogram(X %mark% 3), "does not vary")
  refused(mark_variogram(X %mark% data.frame(a = X$x, b = X$y)), "Name one")
  refused(mark_variogram(X, "height"), "mark")
  refused(envelope_test(X, "poisson", "mark_variogram"), "random_labelling")
  refused(envelope_test(X, statistic = c("L", "mark_variogram")), "apart")
  refused(envelope_test(X, statistic = "L", mark = "marks"), "not asked for")
})
