test_that("pairs give the exact sign-flip test and the paired t interval", {
  set.seed(1)
  before <- c(20, 90, 45, 130, 60, 15, 75, 110)
  after <- before + c(6, 9, -2, 7, 4, 8, -3, 5)
  study <- counted_study(c(before, after), rep(1:8, 2), rep(c("a", "b"), each = 8))
  result <- compare_groups(study, "intensity")
  signs <- as.matrix(expand.grid(rep(list(c(-1, 1)), 8)))
  expect_equal(result$p_value, mean(abs(signs %*% (after - before)) >= abs(sum(after - before))))
  expect_equal(result$smallest_p, 2 / 256)
  paired <- t.test(after, before, paired = TRUE)
  expect_equal(unlist(result$contrasts[c("lower", "upper")]), paired$conf.int, ignore_attr = TRUE)
  expect_equal(result$curves$contrast, -qnorm(paired$p.value / 2), tolerance = 0.01)
  expect_result(result, "paired within subjects")
  expect_result(compare_groups(study[c(1:5, 9:13), ], "intensity"), "p-value below 0.062")
  expect_warning(compare_groups(study[-1, ], "intensity"), "no partner")
})

test_that("blocks are taken out of the effect, and permuted within", {
  set.seed(2)
  litter <- rep(1:3, c(4, 4, 3))
  group <- c("a", "a", "b", "b", "a", "a", "b", "b", "a", "b", "b")
  counts <- 40 * litter + 9 * (group == "b") + c(0, 2, 1, 3, 2, 0, 3, 0, 1, 2, 0)
  study <- counted_study(counts, 1:11, group, litter = litter)
  result <- compare_groups(study, "intensity", block = "litter")
  expect_equal(c(result$nperm, result$p_value, result$smallest_p), c(108, 1 / 108, 1 / 108))
  expected <- confint(lm(counts ~ factor(litter) + group))["groupb", ]
  expect_equal(unlist(result$contrasts[c("lower", "upper")]), expected, ignore_attr = TRUE)
  expect_gt(compare_groups(study, "intensity")$p_value, 0.2)
  expect_equal(compare_groups(fit_poisson(study), block = "litter")$p_value, 1 / 108)
  expect_refusal(compare_groups(study, block = "group"), "cannot be told apart")
  expect_refusal(compare_groups(study, block = c("1" = "x")), "missing for subjects")
})

test_that("each pair of groups has its own test, Holm's adjustment and Welch's interval", {
  set.seed(3)
  counts <- c(30, 34, 28, 37, 31, 33, 29, 36, 35, 27, 60, 71, 55, 66, 80)
  study <- counted_study(counts, 1:15, rep(c("a", "b", "c"), each = 5))
  table <- compare_groups(study, "intensity")$contrasts
  expect_identical(paste(table$first, table$second), c("a b", "a c", "b c"))
  expect_equal(table$p_adjusted, c(1, 3 * 2 / 252, 3 * 2 / 252))
  welch <- t.test(counts[11:15], counts[1:5])$conf.int
  expect_equal(unlist(table[2, c("lower", "upper")]), welch, ignore_attr = TRUE)
  pooled_sd <- sqrt((var(counts[11:15]) + var(counts[1:5])) / 2)
  expect_equal(table$g[2], (66.4 - 32) / pooled_sd * (1 - 3 / 31))
})

test_that("paired curves hold the level under a strong subject effect", {
  set.seed(4)
  p_values <- replicate(40, {
    models <- lapply(runif(6, 0, 0.06), model_matern_hardcore, intensity = 40)
    patterns <- lapply(c(models, models), function(model) simulate(model, window = c(1, 1))[[1]])
    study <- as_study(patterns, rep(1:6, 2), rep(c("a", "b"), each = 6))
    compare_groups(study, nperm = 63, r = 1:6 / 50)$p_value
  })
  # The exact p-values are uniform on the multiples of 1 / 32.
  expect_mean(p_values, 33 / 64, errors = 3)
})
