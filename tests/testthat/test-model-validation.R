test_that("the corrected count of clusters is unbiased in a box and around a hole", {
  set.seed(1)
  # Strings of six on a lattice that is shifted at random: one in each unit of area.
  strings <- function(window) {
    starts <- expand.grid(x = -1:4 + runif(1), y = -1:4 + runif(1))
    x <- c(outer(0:5 / 10, starts$x, `+`))
    y <- rep(starts$y, each = 6)
    inside <- inside.owin(x, y, window)
    ppp(x[inside], y[inside], window)
  }
  for (window in list(square(3), setminus.owin(square(4), owin(c(1.5, 2.2), c(1.5, 2.2))))) {
    study <- as_study(replicate(80, strings(window), simplify = FALSE))
    shapes <- cluster_shapes(cluster_linkage(study, rule_length(0.11), min_size = 2), 0.11)
    counts <- as.data.frame(summary(shapes))
    expect_lt(abs(z_score(counts$corrected_intensity, 1)), 3)
    expect_gt(z_score(counts$cluster_intensity, 1), 3)
  }
})

test_that("the tests of the refits find the bias that Table 2 found, and no other", {
  set.seed(1)
  windows <- rep(list(c(628, 469), c(896, 671)), c(3, 5))
  refits <- simulate_refits(model_healthy_cartilage(), 99, windows, estimator = "paper")
  table <- as.data.frame(refits)
  expect_identical(table$parameter[which(table$p_value <= 0.05)], "background_intensity")
  above <- sum(refits$estimates[, "minor_rate"] >= 0.496)
  expect_equal(table$p_value[table$parameter == "minor_rate"], 2 * (above + 1) / 100)
  expect_identical(is.na(table$p_value), table$parameter %in% c("hardcore", "link"))
})

test_that("one call validates a fit, and shows what a wrong model misses", {
  set.seed(1)
  X <- unmark(simulate(model_healthy_cartilage(), window = c(1500, 1200))[[1]])
  fit <- fit_elliptical_cluster(X, 7.5, estimator = "paper")
  checked <- simulate_refits(fit, 39, validate = TRUE)
  data <- stats::setNames(checked$clusters$data, checked$clusters$statistic)
  shapes <- cluster_shapes(cluster_linkage(X, rule_length(26.25), min_size = 3), 26.25)
  whole <- Filter(function(Y) min(bdist.points(Y)) > 26.25, split(X, connected(X, 26.25)$marks))
  room <- vapply(whole[point_counts(whole) > 2], function(Y) {
    prod(c(1500, 1200) - 52.5 - c(diff(range(Y$x)), diff(range(Y$y))))
  }, 0)
  expect_equal(data[["clusters"]], sum(1 / room))
  expect_equal(data[["share_in_background"]], 1 - sum(shapes$size) / X$n)
  expect_equal(data[["axis_correlation"]], cor(shapes$half_axis_1, shapes$half_axis_2))
  axes <- checked$half_axes
  expect_equal(sort(axes$major[axes$source == "data"]), sort(shapes$half_axis_1))
  expect_result(checked, "corrected for the edge")
  withr::with_pdf(NULL, for (what in c("curves", "refits")) expect_no_error(plot(checked, what)))

  fit$parameters[["minor_rate"]] <- 1.5
  wrong <- validate_fit(fit, 39)$clusters
  expect_equal(wrong$p_value[wrong$statistic == "mean_minor"], 0.05)
  expect_error(simulate_refits(fit_poisson(X), 19, validate = TRUE), "elliptical")
  expect_error(simulate_refits(fit, 19, c(500, 500), validate = TRUE), "own images")
})
