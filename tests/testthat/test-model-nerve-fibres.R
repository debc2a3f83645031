test_that("all planar parameters are recovered within 5% from many boxes", {
  model <- fibre_model(gamma = 1, hardcore = 0)
  # As many trees as in 2,400 of the paper's boxes; the smaller boxes are in bench/validation.
  samples <- simulate(model, 24, seed = 1, window = c(3200, 4320, 50), steps = 1, trees = TRUE) |>
    suppressWarnings(classes = "cytopoint_warning_mixing")
  fit <- fit_nerve_fibres(samples, "study", radius = 15, half_height = 4)
  expect_relative(coef(fit)[1, 1:8], unlist(fibre_values[1:8]), 0.05)
})

test_that("with no margin, the estimates are those of maximum likelihood", {
  trees <- simulate(fibre_model(), seed = 2, window = c(700, 700, 50), trees = TRUE)[[1]]
  points <- split(as.data.frame(trees), ~type)
  inside <- with(points$branch, x >= 0 & x <= 700 & y >= 0 & y <= 700)
  apart <- function(a, b) sqrt((a$x - b$x)^2 + (a$y - b$y)^2)
  ends <- points$end[inside[points$end$tree], ]
  lengths <- apart(ends, points$branch[ends$tree, ])
  extra <- as.vector(table(droplevels(ends$tree))) - 1
  best <- function(f) optimise(f, c(0.1, 50), maximum = TRUE, tol = 1e-8)$maximum
  expected <- c(
    branch_mean = mean(apart(points$base, points$branch)), end_mean = mean(lengths),
    end_shape = best(function(a) sum(dgamma(lengths, a, a / mean(lengths), log = TRUE))),
    extra_size = best(function(s) sum(dnbinom(extra, s, mu = mean(extra), log = TRUE)))
  )
  fit <- fit_nerve_fibres(trees, radius = 15, half_height = 4, margin = 0)
  expect_equal(coef(fit)[names(expected)], expected, tolerance = 1e-5)
})

test_that("branching points lean away from the nearest other base", {
  bases <- data.frame(x = c(100, 110), y = 100)
  samples <- simulate(
    fibre_model(concentration = 2), 200,
    seed = 3, window = c(200, 200, 50), at = bases, trees = TRUE
  )
  cosines <- vapply(samples, function(trees) {
    shift <- unlist(trees$points[2, c("x", "y")]) - 100
    -shift[[1]] / sqrt(sum(shift^2))
  }, 0)
  expect_mean(cosines, besselI(2, 1) / besselI(2, 0))
})

test_that("a study of trees is fitted by subject, tested at its base points and compared", {
  set.seed(4)
  models <- list(fibre_model(), fibre_model(branch_mean = 25, gamma = 2))
  study <- simulated_study(c(4, 4), images = 3, function(group) {
    simulate(models[[group]], window = c(320, 432, runif(1, 50, 90)), trees = TRUE)[[1]]
  })
  fits <- suppressWarnings(fit_nerve_fibres(study, radius = 15, half_height = 4))
  expect_equal(nrow(as.data.frame(fits)), 8)
  expect_equal(compare_groups(fits, "branch_mean")$p_value, 1 / 35)
  test <- envelope_test(study[1:12, ], models[[1]], "cylindrical", nsim = 39, radius = 7)
  wrong <- envelope_test(study[1:12, ], fibre_model(gamma = 1), "cylindrical", 39, radius = 7)
  expect_gt(test$p_value, wrong$p_value)
  expect_lte(wrong$p_value, 0.05)
  own <- fits$fits[[1]]
  bases <- function(trees) coords(fibre_points(trees, "base"))
  expect_equal(bases(simulate(own, trees = TRUE)[[1]]), bases(attr(study$pattern[[1]], "trees")))
  expect_result(own, "Nerve fibre")
  expect_result(models[[1]], "extra_mean")
  expect_refusal(fit_nerve_fibres(uniform_solid(50)), "needs whole trees")
})

test_that("an interval and a comparison say which fits need care", {
  set.seed(1)
  typical <- model_families()$planar_fibres()$typical(1)
  trees <- simulate(typical$model, 8, window = typical$window, trees = TRUE)
  # With at most two ends a tree, their number scatters less than any negative binomial does.
  points <- trees[[1]]$points
  trees[[1]]$points <- points[ave(points$x, points$tree, points$type, FUN = seq_along) <= 2, ]
  fits <- suppressWarnings(fit_nerve_fibres(as_study(trees, group = rep(c("a", "b"), 4))))
  intervals <- as.data.frame(quietly(confint(fits, c("extra_size", "end_mean"))))
  expect_equal(grepl("infinite", intervals$note), intervals$parameter == "extra_size")
  fits$table$note <- c("", "It needs care.", rep("", 6))
  expect_output(print(compare_groups(fits, "end_mean")), "1 had a caution")
})
