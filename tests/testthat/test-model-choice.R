simple <- c("poisson", "matern_hardcore", "thinned_cox")

test_that("the true family is chosen for held-out images", {
  set.seed(1)
  models <- list(
    model_poisson(90),
    model_matern_hardcore(90, 0.04),
    model_thinned_cox(15, 0.07, 8, 0.01)
  )
  for (index in 1:3) {
    study <- as_study(simulate(models[[index]], 3, window = c(1, 1)), subject = "one")
    result <- compare_models(study, simple, nsim = 39, alpha = 0.025)
    expect_identical(result$best, simple[index])
  }
  expect_result(result, "other images of its subject")
  expect_identical(dim(result$scores), c(3L, 3L))
})

test_that("a true model scores 1 on average, and a wrong one more", {
  set.seed(2)
  truth <- model_matern_hardcore(60, 0.05)
  study <- as_study(simulate(truth, 40, window = c(1, 1)))
  alone <- compare_models(study, list(truth), statistic = "G", nsim = 19)
  expect_mean(alone$scores[, 1], 1)
  both <- compare_models(
    study, list(wrong = model_poisson(60), right = truth), statistic = "G", nsim = 19
  )
  expect_identical(both$table$model, c("right", "wrong"))
  expect_equal(both$table$parameters, c(0, 0))
})

test_that("it says when no model fits, and a failed candidate does not stop it", {
  set.seed(3)
  grid <- gridcentres(square(1), 8, 8)
  X <- ppp(grid$x, grid$y)
  candidates <- list("poisson", fit_poisson(X), broken = function(X) stop("no luck"))
  result <- compare_models(X, candidates, nsim = 39)
  expect_identical(result$best, NA_character_)
  expect_result(result, "None of the models fits.*broken: no luck")
  expect_refusal(compare_models(X, "strauss"), "Choose from")
  expect_refusal(compare_models(X, list(function(X) 1)), "must return a fit")
})

test_that("the power for a difference in intensity is that of the t-test", {
  set.seed(4)
  groups <- list(model_poisson(100), model_poisson(125))
  power <- study_power(
    groups, c(3, 14), c(1, 4), c(1, 1), variation = 0.2, statistic = "intensity", nsim = 600
  )
  spread <- sqrt(mean((0.2 * c(100, 125))^2) + 112.5 / c(1, 4))
  expected <- power.t.test(14, 25, spread)$power
  found <- as.data.frame(power)
  expect_lt(max(abs(found$power[found$subjects == 14] - expected)), 4 * 0.5 / sqrt(600))
  expect_equal(found$power[found$subjects == 3], c(0, 0))
  expect_result(power, "With 3 subjects a group, no p-value can reach 0.05")
})

test_that("equal groups are told apart at the level of the test", {
  set.seed(5)
  model <- model_matern_hardcore(30, 0.04)
  power <- study_power(
    list(model, model), 8, 1, c(1, 1), r = 1:5 / 40, nsim = 400, alpha = 0.2, nperm = 49
  )
  expect_lt(abs(power$table$power - 0.2), 4 * 0.02)
  expect_result(power, "All subjects of a group are alike")
})

test_that("a pilot study gives the power of its own difference", {
  set.seed(6)
  pilot <- simulated_study(c(4, 4), function(group) uniform_pattern(c(30, 90)[group]))
  power <- study_power(fit_poisson(pilot), c(4, 6), statistic = "intensity", nsim = 50)
  expect_equal(power$needed$subjects, 4)
  expect_refusal(study_power(pilot[1:5, ], 5), "at least two subjects")
  expect_refusal(study_power(fit_poisson(pilot), 5, variation = 0.1), "brings its own")
  expect_refusal(study_power(list(model_poisson(9), model_poisson(9)), 5), "window")
})

test_that("a note names the image that it is about", {
  expect_identical(first_note(c("", "B.", "C."), 1:3), "For image 2 (one of 2 with a note): B.")
  expect_identical(first_note(c("", ""), 1:2), "")
  expect_refusal(envelope_test(spatstat.data::cells, "matern_hardcore"), "Test a fit")
})
