small <- matrix(c(3, 1, 12, 2, 5, 1.5), 2)
small_counts <- matrix(c(2, 0, 9, 4, 1, 3), 2)
cases <- list(
  list(small, 3, "systematic"), list(small, 4, "systematic", order = "given"),
  list(small, 3, "replacement"), list(small, 4, "uniform"), list(small, 3, "simple"),
  list(small, c(2, 2), "grid"),
  list(replace(matrix(1, 4, 4), 5:8, 5), c(2, 2), "grid"),
  list(replace(matrix(1, 4, 4), 6, 5), c(2, 2), "grid")
)

test_that("each design draws the enumerated samples, with their chances", {
  set.seed(1)
  for (case in cases) {
    exact <- do.call(enumerate_design, case)
    sample <- do.call(draw_many, c(case, times = 4000))
    label <- function(hits) apply(hits, 1, paste, collapse = " ")
    chance <- tapply(exact$chance, label(exact$hits), sum)
    drawn <- label(hit_matrix(sample, length(case[[1]])))
    expect_true(all(drawn %in% names(chance)))
    statistic <- sum((c(table(factor(drawn, names(chance)))) - 4000 * chance)^2 / (4000 * chance))
    expect_gt(pchisq(statistic, length(chance) - 1, lower.tail = FALSE), 2 * pnorm(-4))
    expect_equal(sample$expected_hits, drop(exact$chance %*% exact$hits)[sample$unit])
  }
})

test_that("over all possible samples the total is unbiased and has the stated variance", {
  for (case in cases) {
    exact <- do.call(enumerate_design, case)
    counts <- rep_len(small_counts, length(case[[1]]))
    expected <- drop(exact$chance %*% exact$hits)
    estimates <- apply(exact$hits, 1, function(hits) {
      sample <- data.frame(hits, expected_hits = expected, replicate = 1, count = counts)
      estimate_total(sample[hits > 0, ])$estimate
    })
    expect_equal(sum(exact$chance * estimates), sum(counts))
    variance <- do.call(design_variance, c(append(case, list(counts), 1), replicates = 1))
    expect_equal(variance, sum(exact$chance * (estimates - sum(counts))^2))
  }
})

test_that("the exact variance equals enumeration for random populations", {
  set.seed(2)
  for (i in 1:25) {
    weights <- matrix(rexp(20)^2 + 0.001, sample(c(2, 4, 5), 1))
    counts <- rpois(20, 3)
    for (design in c("systematic", "uniform", "grid")) {
      n <- if (design == "grid") sample(4, 2, replace = TRUE) else sample(25, 1)
      exact <- enumerate_design(weights, n, design)
      expected <- prod(n) * if (design == "uniform") 1 / 20 else c(weights) / sum(weights)
      errors <- exact$hits %*% (counts / expected) - sum(counts)
      expect_equal(design_variance(weights, counts, n, design, 1), sum(exact$chance * errors^2))
    }
  }
})

test_that("inclusion probabilities and the variance agree with the sampling package", {
  skip_if_not_installed("sampling")
  set.seed(3)
  weights <- runif(30, 1, 4)
  counts <- rpois(30, weights)
  first <- sampling::inclusionprobabilities(weights, 6)
  sample <- draw_many(weights, 6, "systematic", 200, order = "given")
  expect_setequal(sample$unit, 1:30)
  expect_equal(sample$expected_hits, first[sample$unit])
  joint <- sampling::UPsystematicpi2(first)
  expect_equal(
    design_variance(weights, counts, 6, replicates = 1, order = "given"),
    sum((joint - outer(first, first)) * outer(counts / first, counts / first))
  )
})

test_that("counts proportional to the weights have no variance", {
  set.seed(4)
  weights <- matrix(rexp(600), 20)
  for (design in c("systematic", "replacement", "grid")) {
    n <- if (design == "grid") c(9, 7) else 301
    expect_identical(design_variance(weights, 0.7 * weights, n, design), 0)
    sample <- draw_sample(weights, n, design)
    expect_equal(estimate_total(sample, 0.7 * weights[sample$unit])$estimate, 0.7 * sum(weights))
  }
})

test_that("replicates of unequal size give an unbiased total and variance estimate", {
  set.seed(5)
  weights <- c(0, 0, 0, 0, small)
  counts <- c(1, 0, 0, 2, small_counts)
  totals <- replicate(1000, simplify = FALSE, {
    sample <- draw_sample(weights, 8, n_zero = 3)
    stopifnot(rowsum(sample$hits, sample$replicate) == 4, sum(sample$hits[sample$unit <= 4]) == 3)
    estimate_total(sample, counts[sample$unit], variance = "replicates")
  })
  variance <- design_variance(weights, counts, 8, n_zero = 3)
  estimates <- vapply(totals, `[[`, 0, "estimate")
  expect_lt(abs(z_score(estimates, sum(counts))), 4)
  expect_lt(abs(z_score((estimates - sum(counts))^2, variance)), 4)
  expect_lt(abs(z_score(vapply(totals, `[[`, 0, "variance"), variance)), 4)
})

test_that("zero weights are never left out unasked", {
  weights <- c(0, 2, 0, 6)
  counts <- c(1, 1, 0, 3)
  expect_error(draw_sample(weights, 2), "sampled: 1, 3", class = "cytopoint_zero_weights")
  expect_error(design_variance(weights, counts, 2), class = "cytopoint_zero_weights")
  expect_equal(
    design_variance(weights, counts, 4, epsilon = 0.5),
    design_variance(c(0.5, 2, 0.5, 6), counts, 4)
  )
  expect_setequal(draw_sample(weights, 8, "uniform")$unit, 1:4)
  sample <- draw_sample(weights, 8, epsilon = 0)
  expect_setequal(sample$unit, c(2, 4))
  expect_output(print(estimate_total(sample, counts[sample$unit])), "left out")
  expect_warning(design_variance(weights, counts, 2, epsilon = 0), "20% of the total")
})

test_that("an image's pixels are units, except outside its window", {
  image <- im(matrix(c(1, NA, 3, 4, 2, NA), 2), xrange = c(10, 16), yrange = c(0, 8))
  for (design in names(design_labels)) {
    set.seed(6)
    sample <- draw_many(image, if (design == "grid") c(2, 1) else 2, design, 100)
    expect_setequal(sample$unit, c(1, 3, 4, 5))
    expect_equal(lookup.im(image, sample$x, sample$y), image$v[sample$unit])
  }
  expect_equal(design_variance(image, image * 2, 2), 0)
  expect_equal(design_variance(image, image, 4, "simple", 1), 0)
})

test_that("names and field data follow their units", {
  sample <- draw_sample(c(a = 1, b = 2, c = 3), 6, fields = data.frame(section = 7:9))
  expect_equal(sample$name, letters[sample$unit])
  expect_equal(sample$section, sample$unit + 6)
  expect_named(draw_sample(1:5, 2), c("unit", "hits", "expected_hits", "replicate"))
})

test_that("results follow the seed and not the number of threads", {
  results <- lapply(1:2, function(threads) {
    withr::local_options(cytopoint.threads = threads)
    set.seed(7)
    weights <- matrix(rpois(40000, 5) + 1, 200)
    counts <- rpois(40000, weights)
    list(
      draw_sample(weights, 50), design_variance(weights, counts, 50),
      design_variance(weights, counts, c(5, 5), "grid")
    )
  })
  expect_identical(results[[1]], results[[2]])
  expect_false(identical(draw_sample(1:1000, 20)$unit, draw_sample(1:1000, 20)$unit))
})

test_that("bad input is refused with its cause", {
  refused <- function(code, text) expect_error(code, text, class = "cytopoint_error")
  refused(draw_sample(c(1, -2, 3, -1), 2), "negative for units 2, 4")
  refused(draw_sample(c(1, NA, 3), 2), "missing for unit 2")
  refused(draw_sample(c(1, Inf), 2), "infinite for unit 2")
  refused(draw_sample(c(1e308, 1e308), 2), "too large")
  refused(draw_sample(letters, 2), "numeric vector")
  refused(draw_sample(c(0, 0), 2, epsilon = 0), "no unit")
  refused(draw_sample(1:5, 1), "too few for 2 replicates")
  refused(draw_sample(1:5, 12, "simple"), "6 of 5")
  refused(draw_sample(1:5, 2e9), "above the limit")
  refused(draw_sample(1:5, c(2, 2), "grid"), "matrix or an image")
  refused(draw_sample(small, 4, "grid"), "columns, rows")
  refused(draw_sample(0:5, 4, n_zero = 3), "too few")
  refused(draw_sample(0:5, 4, n_zero = 2, epsilon = 1), "not both")
  refused(draw_sample(1:5, 4, fields = data.frame(hits = 1:5)), "hits")
  refused(design_variance(small, t(small_counts), 2), "shape")
})
