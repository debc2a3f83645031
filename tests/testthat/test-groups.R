varied_study <- function(subjects = c(3, 4)) {
  simulated_study(subjects, function(group) {
    uniform_pattern(sample(20:80, 1), owin(c(0, runif(1, 1, 2)), c(0, 1)))
  }, images = 2)
}

# `values` has a column for each image.
pool_by_hand <- function(values, size, power, subject, equal = FALSE) {
  members <- split(seq_along(size), subject)
  own <- sapply(members, function(i) values[, i] %*% size[i]^power / sum(size[i]^power))
  weights <- if (equal) rep(1, length(members)) else sapply(members, function(i) sum(size[i])^power)
  drop(own %*% weights / sum(weights))
}

test_that("curves are pooled by subject with the stated weights, then transformed", {
  set.seed(1)
  study <- varied_study(4)
  r <- c(0.04, 0.06, 0.08)
  n <- sapply(study$pattern, npoints)
  k <- sapply(study$pattern, function(X) k_function(X, r)$trans)
  g <- pool_by_hand(sapply(study$pattern, function(X) g_function(X, r)$km), n, 1, study$subject)
  f <- sapply(study$pattern, function(X) f_function(X, r)$km)
  f <- pool_by_hand(f, sapply(study$pattern, area), 1, study$subject)
  pooled <- function(...) pool_summary(study, r = r, ...)$groups$estimate
  expect_equal(pooled("L"), sqrt(pool_by_hand(k, n, 2, study$subject) / pi))
  expect_equal(pooled("K", weights = "equal"), pool_by_hand(k, n, 2, study$subject, equal = TRUE))
  expect_equal(pooled(c("G", "F", "J")), c(g, f, (1 - g) / (1 - f)))
  expect_result(pool_summary(study, c("L", "pcf")), "Pooled curves")
})

test_that("the band covers the true curve about as often as it says", {
  set.seed(2)
  covers <- replicate(200, {
    study <- simulated_study(10, function(group) uniform_pattern(40))
    band <- pool_summary(study, "L", r = 0.15, level = 0.9, nboot = 399)$groups
    band$lower < 0.15 && band$upper > 0.15
  })
  expect_lt(abs(mean(covers) - 0.9), 4 * sqrt(0.09 / 200))
})

test_that("intensity and length density are means over subjects", {
  set.seed(3)
  study <- varied_study()
  total <- function(measure) tapply(sapply(study$pattern, measure), study$subject, sum)
  own <- total(npoints) / total(area)
  groups <- as.data.frame(pool_summary(study, "intensity"))
  expect_equal(groups$length_density, 2 * c(mean(own[1:3]), mean(own[4:7])))
  expect_equal(c(groups$lower[2], groups$upper[2]), t.test(own[4:7])$conf.int, ignore_attr = TRUE)
})

test_that("the p-value is that of enumerating all splits of the subjects", {
  set.seed(4)
  counts <- c(20, 31, 26, 35, 29, 40, 44, 33)
  study <- as_study(lapply(counts, uniform_pattern), group = rep(c("A", "B"), each = 4))
  evidence <- function(i) t.test(counts[i], counts[-i])$p.value
  exact <- mean(combn(8, 4, evidence) <= evidence(1:4) + 1e-12)
  expect_equal(compare_groups(study, "intensity", nperm = 19)$p_value, exact)
  # A contrast below the average has its own p-value too.
  study$group <- factor(c("A", "B")[c(1, 2, 1, 2, 2, 1, 2, 1)])
  exact <- mean(combn(8, 4, evidence) <= evidence(c(1, 3, 6, 8)) + 1e-12)
  expect_equal(compare_groups(study, "intensity")$p_value, exact)
})

test_that("a strong subject effect and unequal groups do not raise the level", {
  set.seed(5)
  p <- replicate(150, {
    patterns <- lapply(runif(11, 0, 0.07), function(hardcore) {
      simulate(model_matern_hardcore(50, hardcore), 3, window = c(1, 1))
    })
    study <- as_study(
      unlist(patterns, recursive = FALSE, use.names = FALSE),
      subject = rep(1:11, each = 3), group = rep(c("A", "B"), c(9, 24))
    )
    compare_groups(study, nperm = 199, r = 1:16 / 100)$p_value
  })
  expect_lt(mean(p <= 0.05), 0.05 + 3 * sqrt(0.05 * 0.95 / 150))
  expect_mean(p, 0.5)
})

test_that("a real difference is found, and located, in curves and in parameters", {
  set.seed(6)
  study <- simulated_study(c(6, 5, 5), function(group) {
    simulate(model_matern_hardcore(120, c(0.01, 0.01, 0.04)[group]), window = c(1, 1))[[1]]
  })
  comparison <- compare_groups(study, "pcf", nperm = 999)
  expect_lte(comparison$p_value, 0.01)
  expect_true(all(with(comparison$curves, differ[r > 0.02 & r < 0.03])))
  expect_result(comparison, "the groups differ")
  by_fit <- compare_groups(fit_matern_hardcore(study), nperm = 999)
  expect_lte(by_fit$tests$p_adjusted[by_fit$tests$statistic == "hardcore"], 0.02)
  expect_result(by_fit, "hardcore")
})

test_that("designs that cannot be compared say why", {
  set.seed(7)
  study <- varied_study(c(2, 2))
  expect_output(print(compare_groups(study, nperm = 99)), "cannot\\s+reach")
  expect_refusal(compare_groups(study, r = 1:200), "unit of the patterns")
  expect_refusal(compare_groups(study[1:6, ]), "at least two subjects each")
  expect_refusal(compare_groups(fit_poisson(study, by = "group")), "by = \"subject\"")
  unitname(study$pattern[[1]]) <- "mm"
  expect_refusal(pool_summary(study), "different units")
})

test_that("shapes with a subject dropped or a group changed do not pass unnoticed", {
  study <- suppressMessages(as_study(spatstat.data::pyramidal[c(1:3, 17:19), ]))
  shapes <- cluster_shapes(cluster_linkage(study, rule_length(0.08), min_size = 2))
  expect_warning(summary(shapes[shapes$subject != "1", ]), class = "cytopoint_warning_emptied")
  shapes$group <- "all"
  expect_refusal(summary(shapes), "group of the shapes was changed")
})
