# 1,200 positive weights with N1 * sum(x^2) / sum(x)^2 = 1.3, and k times as many zeros.
paper_weights <- function(k) c(rep(0, 1200 * k), rep(1 + c(-1, 1) * sqrt(0.3), 600))

test_that("the osteoclast allocations are 0.342 and 0.100", {
  weights <- c(rep(0, 1915), rep(c(4, 6), 394))
  poisson <- allocate_zeros(weights, 270, q = 1 / 9)
  gamma <- allocate_zeros(weights, 270, q = 1 / 9, g = 2, true_q = 1 / 9, true_g = 1)
  expect_equal(c(poisson$share, gamma$share), c(0.34194809, 0.1), tolerance = 1e-7)
  expect_equal(c(poisson$n_zero, gamma$n_zero), c(92, 27))
  expect_equal(1.05 * gamma$epsilon / poisson$epsilon, 0.22451572, tolerance = 1e-7)
  expect_equal(1915 * poisson$epsilon / (1915 * poisson$epsilon + sum(weights)), poisson$share)
  # Ten copies make the sample exactly a tenth of the units.
  tenth <- allocate_zeros(rep(weights, 10), 2703, q = 1 / 9, g = 2, true_q = 1 / 9, true_g = 1)
  expect_equal(tenth$loss$inflation, 1.7790007, tolerance = 1e-7)
  expect_output(print(poisson), "34.2%")
})

test_that("the loss from a wrong g matches Tables AA.1 and AA.2", {
  for (true_g in 1:2) {
    table <- read.csv(shared_file("reference", paste0("allocation_AA", true_g, ".csv")))
    loss <- mapply(function(q, k) {
      allocate_zeros(paper_weights(k), 120 * (1 + k), q, 3 - true_g, q, true_g)$loss$inflation
    }, table$q, table$k)
    expect_lt(max(abs(loss - table$recomputed)), 1e-7)
  }
})

test_that("the loss from a wrong q matches the corrected Table AA.3", {
  table <- read.csv(shared_file("reference", "allocation_AA3.csv"))
  loss <- function(weights, column) {
    mapply(function(q, guess) {
      allocate_zeros(weights, length(weights) / 10, guess, 1, q, 1)$loss[[column]]
    }, table$q, table$q_guess)
  }
  expect_lt(max(abs(loss(paper_weights(2), "inflation") - table$recomputed)), 1e-6)
  expect_lt(max(abs(loss(rep(0:1, c(666, 334)), "inflation_whole") - table$integer_n0)), 1e-6)
})

test_that("the allocation minimises the mean variance of eq 3, for any g", {
  set.seed(1)
  for (i in 1:20) {
    x <- runif(200, 1, 3)
    zeros <- sample(c(2, 50, 400), 1)
    q <- runif(1, 0.01, 0.5)
    g <- runif(1, 1, 2)
    variance <- vapply(seq_len(min(zeros, 39)), function(n_zero) {
      chance <- c(rep(n_zero / zeros, zeros), (40 - n_zero) * x / sum(x))
      sum((1 / chance - 1) * c(rep(q * sum(x) / zeros, zeros), x)^g)
    }, 0)
    allocation <- allocate_zeros(c(x, rep(0, zeros)), 40, q, g)
    expect_equal(allocation$n_zero, which.min(variance))
    expect_equal(prop.table(allocation$curve$variance), prop.table(variance))
  }
})

test_that("an allocation says when it is empty or approximate", {
  none <- allocate_zeros(1:50, 10, q = 0.1)
  expect_equal(c(none$share, none$n_zero, none$epsilon), c(0, 0, 0))
  expect_equal(sum(draw_sample(1:50, 10, n_zero = none$n_zero)$hits), 10)
  expect_warning(allocate_zeros(c(0, 0, 1, 1, 50), 4, 0.1), class = "cytopoint_repeated_hits")
  expect_error(allocate_zeros(c(0, 0), 2, 0.1), "positive")
  expect_error(allocate_zeros(0:9, 4, q = 0), "`q`")
})

test_that("pilot diagnostics are regressions on the bins, and find a Poisson power law", {
  set.seed(2)
  weights <- c(rep(0, 500), sort(runif(1400, 1, 5)))
  counts <- rpois(1900, ifelse(weights == 0, 0.5, weights^2))
  pilot <- diagnose_weights(rev(weights), rev(counts))
  binned <- function(values, f) log(apply(matrix(values[-(1:500)], 35), 2, f))
  slope <- function(x, y) unname(coef(summary(lm(y ~ x)))[2, 1:2])
  expect_equal(c(pilot$delta, pilot$delta_se), slope(binned(weights, mean), binned(counts, mean)))
  expect_equal(c(pilot$g, pilot$g_se), slope(binned(counts, mean), binned(counts, var)))
  expect_equal(pilot$q, sum(counts[1:500]) / sum(counts[-(1:500)]))
  expect_lt(abs(pilot$delta - 2), 4 * pilot$delta_se)
  expect_lt(abs(pilot$g - 1), 4 * pilot$g_se)
  expect_warning(diagnose_weights(rep(1, 50), 1:50), class = "cytopoint_not_identifiable")
})

test_that("the size needed is the textbook one for independent draws", {
  set.seed(3)
  weights <- runif(400, 1, 5)
  counts <- rpois(400, weights)
  table <- as.data.frame(compare_designs(weights, counts, 20, 0.06))
  one_draw <- sum(counts^2 * sum(weights) / weights) / sum(counts)^2 - 1
  expect_equal(table$ce[table$design == "replacement"], sqrt(one_draw / 20))
  expect_equal(table$n_needed[table$design == "replacement"], 2 * ceiling(one_draw / 0.06^2 / 2))
  expect_true(is.na(compare_designs(weights, counts, 20, 1e-4, "replacement")$table$n_needed))
})

test_that("the recommended arguments reach the target, with the stated work", {
  set.seed(4)
  weights <- matrix(rpois(120, 2), 10)
  counts <- matrix(rpois(120, weights + 0.2), 10)
  designs <- compare_designs(weights, counts, target_ce = 0.12, preparation = 60, overhead = 2)
  expect_length(designs$arguments, 6)
  for (i in 1:6) {
    arguments <- designs$arguments[[i]]
    variance <- do.call(design_variance, c(list(weights, counts), arguments))
    expect_lte(sqrt(variance) / sum(counts), 0.12)
    minutes <- replicate(150, {
      visited <- unique(do.call(draw_sample, c(list(weights), arguments))$unit)
      (60 + sum(2 + 4.5 + 7.9 * counts[visited])) / 60
    })
    expect_lt(abs(z_score(minutes, designs$table$minutes_needed[i])), 4)
  }
})

test_that("the time model gives the totals and ratios of Keller et al. (2013)", {
  reference <- read.csv(shared_file("reference", "proportionator.csv"))
  times <- reference[reference$table == 2, ]
  fields <- c(194, 77, 194, 77, 154, 62, 154, 62)
  seconds <- 60 * mapply(function(fields, preparation, capture, counting) {
    compare_designs(
      rep(1, 400), rep(1, 400), fields, designs = "uniform", replicates = 1,
      preparation = preparation, overhead = capture / fields,
      counting_time = function(cells) counting / fields
    )$table$minutes
  }, fields, times$input1, times$input2, times$input3)
  expect_equal(seconds, times$recomputed)
  # The ratios were recomputed from printed totals, which are up to a second off their parts.
  ratios <- reference[reference$table == 3, ]
  pairs <- matrix(seconds[match(unlist(strsplit(ratios$case, "/")), times$case)], 2)
  off <- abs(pairs[1, ] / pairs[2, ] / ratios$recomputed - 1)
  expect_true(all(off <= colSums(1 / pairs)))
})

test_that("the disc experiment gives the recomputed errors", {
  errors <- disc_experiment()
  expect_equal(round(errors[17, -1], 3), c(replacement = 0.351, simple = 0.340))
  cover <- c(disc_cover(disc_corners, t(disc_corners)))
  exact <- enumerate_grid(matrix(1, 16, 16), c(3, 3))
  relative <- exact$hits %*% cover * 256 / 9 / sum(cover) - 1
  expect_equal(errors[[17, "grid"]], sum(exact$chance * relative^2))
  expect_equal(round(range(errors[, "grid"] / errors[, "replacement"]), 2), c(0.16, 0.79))
})
