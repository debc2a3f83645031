# Welch's t in a linear model: the sandwich variance with the leverage correction.
sandwich_error <- function(fit, name) {
  design <- model.matrix(fit)
  factors <- solve(crossprod(design), t(design))[name, ]
  sqrt(sum(factors^2 * residuals(fit)^2 / (1 - hatvalues(fit))))
}

test_that("an adjusted difference is the linear model's, and a confounder is taken out", {
  set.seed(1)
  group <- rep(c("a", "b"), each = 10)
  age <- round(rnorm(20, ifelse(group == "a", 50, 65), 6))
  sex <- sample(c("f", "m"), 20, TRUE)
  counts <- round(2 * age + rnorm(20, sd = 3))
  study <- counted_study(counts, 1:20, group, age = as.character(age), sex = sex)
  expect_lt(compare_groups(study, "intensity")$p_value, 0.001)
  result <- compare_groups(study, "intensity", adjust = ~ age + sex)
  fit <- lm(counts ~ group + age + sex)
  expect_equal(result$contrasts$difference, coef(fit)[["groupb"]])
  # The t quantile lies between those of one group's and of the model's degrees of freedom.
  quantile <- (result$contrasts$upper - result$contrasts$difference) / sandwich_error(fit, "groupb")
  expect_true(quantile >= qt(0.975, 16) && quantile <= qt(0.975, 8))
  t <- coef(fit)[["groupb"]] / sandwich_error(fit, "groupb")
  expect_lt(abs(result$p_value - 2 * pt(-abs(t), 16)), 0.05)
  expect_result(result, "adjusted for age and sex")
  by_fit <- compare_groups(fit_poisson(study), adjust = ~ age + sex)
  expect_equal(by_fit$contrasts$difference, coef(fit)[["groupb"]])

  study$litter <- rep(1:5, 4)
  blocked <- compare_groups(study, "intensity", adjust = ~age, block = "litter")$contrasts
  expected <- confint(lm(counts ~ group + age + factor(study$litter)))["groupb", ]
  expect_equal(unlist(blocked[c("lower", "upper")]), expected, ignore_attr = TRUE)
})

test_that("adjusted curves hold their level when a covariate drives them", {
  set.seed(2)
  p_values <- replicate(100, {
    group <- rep(c("a", "b"), each = 7)
    core <- 0.02 + 0.02 * (group == "b") + runif(14, 0, 0.03)
    patterns <- lapply(
      core, function(h) simulate(model_matern_hardcore(50, h), window = c(1, 1))[[1]]
    )
    study <- as_study(hyperframe(pattern = patterns, group = group, core = core))
    test <- function(...) compare_groups(study, "K", 99, r = 7:10 / 100, ...)$p_value
    c(test(), test(adjust = ~ I(core^2)))
  })
  expect_gt(mean(p_values[1, ] <= 0.2), 0.5)
  expect_level(p_values[2, ])
})

test_that("covariates that cannot be used say why, and no subject is dropped without a word", {
  set.seed(3)
  study <- counted_study(
    21:32, c(1, 1:11), rep(c("a", "b"), each = 6), age = c(5, 5, NA, 3:11), part = 1:12,
    arm = rep(1:2, each = 6), text = c(1:11, "?")
  )
  compare <- function(adjust) compare_groups(study, "intensity", adjust = adjust)
  expect_warning(result <- compare(~age), "3: Its subject lacks a value of age")
  expect_equal(result$pooled$groups$subjects, c(4, 6))
  expect_refusal(compare(~weight), "weight, which the study does not have")
  expect_refusal(compare(~part), "differs between the images of subject \"1\"")
  expect_refusal(compare(~arm), "cannot be told apart from arm")
  expect_refusal(compare(~text), "holds numbers, but also")
  expect_refusal(compare("age"), "a formula such as")
  expect_refusal(compare(~ nothing(arm)), "cannot be computed")
})

test_that("ordered groups get an exact test of their slope too", {
  set.seed(4)
  counts <- c(20, 27, 31, 29, 38, 35)
  stage <- ordered(rep(c("early", "mid", "late"), each = 2), c("early", "mid", "late"))
  study <- counted_study(counts, 1:6, stage)
  result <- compare_groups(study, "intensity")
  expect_equal(result$trend$slope, coef(lm(counts ~ as.integer(stage)))[[2]])
  # Of the 90 ways to deal the subjects, only this and its reverse are in order.
  expect_equal(result$trend$p_value, 2 / 90)
  expect_result(result, "groups are ordered")
  expect_named(compare_groups(study, "L")$trend[1:2], c("statistic", "slope"))
  # A type that the last group lacks has a slope between the other two alone.
  study$pattern <- Map(with_types, study$pattern, rep(list(1:2, 1:2, c(1, 1)), each = 2))
  scores <- colocalisation(study, 0.3)
  expect_identical(compare_groups(scores)$trend$last, c("late", "mid", "mid"))
  expect_match(compare_groups(colocalisation(study[3:6, ], 0.3))$tests$note[2], "subjects of late")
  study$group <- factor(stage, ordered = FALSE)
  expect_null(compare_groups(study, "intensity")$trend)
})

test_that("shares are compared, and rare types hide no finding", {
  set.seed(5)
  # Each rare type is in one or two subjects, so most permutations give it a huge statistic.
  study <- simulated_study(c(6, 6), function(group) {
    common <- rep(c("a", "b"), c(20, 20) + c(8, -8) * group + sample(-1:1, 2))
    types <- c(common, paste0("rare", sample(30, 4)))
    uniform_pattern(length(types)) %mark% factor(types)
  })
  result <- compare_groups(study, "share")
  share <- sapply(study$pattern, function(X) mean(marks(X) == "a"))
  expect_equal(result$contrasts$difference[1], mean(share[7:12]) - mean(share[1:6]))
  expect_identical(result$tests$from[result$tests$p_adjusted <= 0.05], c("a", "b"))
  expect_equal(result$tests$q_value, p.adjust(result$tests$p_value, "BH"))
  expect_result(result, "2 with the chance of any false finding")
})

test_that("a pair that some subjects lack is tested exactly on the others, who are named", {
  set.seed(6)
  study <- simulated_study(c(4, 5), function(group) three_types(25, bound = group == 2))
  study$pattern[[1]] <- subset(study$pattern[[1]], marks != "b")
  scores <- colocalisation(study, 0.1)
  result <- compare_groups(scores)
  subjects <- result$pooled$subjects
  own <- subjects$value[subjects$from == "a" & subjects$to == "b"][-1]
  evidence <- function(i) t.test(own[i], own[-i])$p.value
  row <- result$tests[result$tests$from == "a" & result$tests$to == "b", ]
  expect_equal(row$p_value, mean(combn(8, 3, evidence) <= evidence(1:3) + 1e-12))
  expect_match(row$note, "Without s1")
  expect_equal(result$contrasts$upper[2], t.test(own[4:8], own[1:3])$conf.int[2])
  expect_result(result, "Some subjects lack 3 measures")
})

test_that("tests of pairs hold the chance of any false finding, whatever the abundance", {
  set.seed(7)
  positions <- lapply(1:12, function(i) uniform_pattern(150))
  results <- replicate(150, simplify = FALSE, {
    shares <- rep(list(c(8, 4, 2, 1), c(8, 1, 2, 1)), each = 6)
    study <- as_study(Map(with_types, positions, list(letters[1:4]), shares), group = gl(2, 6))
    compare_groups(colocalisation(study, 0.15))
  })
  expect_level(vapply(results, `[[`, 0, "p_value"))
  expect_level(vapply(results, function(result) result$tests$p_value[2], 0))
})

test_that("an outcome's estimate is the linear model's or Cox's, and a planted tie is found", {
  skip_if_not_installed("survival")
  set.seed(8)
  counts <- sample(20:80, 40, TRUE)
  age <- rnorm(40, 60, 8)
  bmi <- 0.1 * counts + 0.2 * age + rnorm(40)
  days <- rexp(40, exp(0.06 * counts + 0.03 * age - 8))
  died <- as.integer(runif(40) < 0.8)
  study <- counted_study(counts, 1:40, "all", age = age, bmi = bmi, days = days, died = died)
  effect <- function(result) {
    unlist(result$tests[c("estimate", "lower", "upper")], use.names = FALSE)
  }
  expected <- function(fit) unname(c(coef(fit)[["counts"]], confint(fit)["counts", ]))
  linear <- outcome_test(study, bmi ~ age)
  expect_equal(effect(linear), expected(lm(bmi ~ counts + age)))
  expect_equal(effect(outcome_test(study, bmi ~ 1, adjust = ~age)), effect(linear))
  expect_equal(linear$p_value, 1e-4)
  expect_result(linear, "against bmi, in 40 subjects, adjusted for age")
  for (formula in c(Surv(days, died) ~ age, survival::Surv(days, died == 1) ~ 1)) {
    cox <- outcome_test(fit_poisson(study), formula)
    model <- update(formula, survival::Surv(days, died) ~ counts + .)
    expect_equal(effect(cox), expected(survival::coxph(model)))
    expect_lt(cox$p_value, 0.01)
  }
  expect_result(cox, "log hazard ratio")
  curves <- outcome_test(study, bmi ~ 1, "K", r = c(0.1, 0.2))
  means <- sapply(study$pattern, function(X) mean(k_function(X, c(0.1, 0.2))$trans))
  expect_equal(curves$tests$estimate, coef(lm(bmi ~ means))[[2]])

  study$age[3] <- NA
  expect_warning(outcome_test(study, bmi ~ age), "3: Its subject lacks a value of bmi or age")
  study$died <- died * 5
  expect_refusal(outcome_test(study, Surv(days, died) ~ 1), "Code the status as 1")
  expect_refusal(outcome_test(study, group ~ 1), "use `compare_groups")
  expect_refusal(outcome_test(study, bmi ~ strata(age)), "plain covariates only.*block")
  expect_refusal(outcome_test(study, ~bmi), "a formula such as bmi ~ age")
  expect_refusal(outcome_test(study, bmi ~ 1, wrong = 1), "Unknown argument")
})

test_that("outcomes hold their level when a covariate drives both them and the measure", {
  skip_if_not_installed("survival")
  set.seed(9)
  age <- runif(24, 0, 1)
  study <- counted_study(round(20 + 40 * age + rnorm(24, sd = 2 + 6 * age)), 1:24, "all", age = age)
  p_values <- replicate(150, {
    study$bmi <- 3 * age + rexp(24)
    study$days <- rexp(24, exp(2 * age))
    study$died <- runif(24) < 0.7
    test <- function(formula) outcome_test(study, formula, nperm = 99)$p_value
    c(test(bmi ~ age), test(Surv(days, died) ~ age), test(bmi ~ 1))
  })
  expect_level(p_values[1, ])
  expect_level(p_values[2, ])
  expect_gt(mean(p_values[3, ] <= 0.05), 0.5)
})
