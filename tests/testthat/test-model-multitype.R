type_gammas <- function(values, types) {
  gamma <- matrix(0, length(types), length(types), dimnames = list(types, types))
  gamma[lower.tri(gamma, diag = TRUE)] <- values
  gamma + t(gamma) - diag(diag(gamma))
}

# A row for each cell, with its neighbours of each type.
neighbour_counts <- function(X, range) {
  near <- pairdist(X) <= range
  diag(near) <- FALSE
  near %*% stats::model.matrix(~ marks(X) - 1)
}

test_that("the multitype fit agrees with ppm on a part of amacrine", {
  # On the whole, ppm needs so fine a grid that only `make validate` has the time.
  X <- spatstat.data::amacrine[square(0.6)]
  interaction <- spatstat.model::MultiStrauss(matrix(0.08, 2, 2))
  for (correction in c("none", "border")) {
    ours <- fit_multitype_strauss(X, 0.08, 0, correction = correction, shrink = FALSE)
    theirs <- spatstat.model::ppm(X, ~ marks - 1, interaction, correction = correction, nd = 150)
    table <- coef(summary(ours))[1:5, ]
    errors <- table[, "error"] / table[, "estimate"]
    expect_lt(max(abs(log(table[, "estimate"]) - coef(theirs)) / errors), 0.25)
  }
})

test_that("for two types the conditional fit is a logistic regression on the neighbour counts", {
  X <- spatstat.data::amacrine
  counts <- neighbour_counts(X, 0.1)
  theirs <- stats::glm(marks(X) == "on" ~ counts, family = stats::binomial())
  fit <- fit_multitype_strauss(X, 0.1, conditional = TRUE, shrink = FALSE)
  logs <- log(coef(fit)[1:5])
  ours <- c(logs[2] - logs[1], logs[4] - logs[3], logs[5] - logs[4])
  expect_equal(unname(ours), unname(coef(theirs)), tolerance = 1e-6)
  expect_equal(c(logLik(fit)), c(logLik(theirs)))
  expect_equal(unname(fitted(fit)[, "on"]), unname(fitted(theirs)), tolerance = 1e-6)
  expect_equal(stats::median(logs[3:5]), 0)
  expect_equal(coef(fit)[["direct[off,on]"]], logs[[4]] - (logs[[3]] + logs[[5]]) / 2)
})

test_that("for more types it is a conditional logit, in 3D too", {
  skip_if_not_installed("survival")
  set.seed(1)
  gammas <- type_gammas(c(0.6, 1, 1.2, 0.9, 0.7, 1), 1:3)
  model <- model_multitype_strauss(150, gammas, 0.15, 0.03, 3)
  X <- simulate(model, window = c(1, 1, 1), n = 400)[[1]]
  counts <- neighbour_counts(X, 0.15)
  rows <- expand.grid(cell = 1:400, type = 1:3)
  pairs <- which(lower.tri(diag(3), TRUE), arr.ind = TRUE)
  slopes <- apply(pairs, 1, function(pair) {
    own <- function(a, b) (rows$type == a) * counts[rows$cell, b]
    (own(pair[1], pair[2]) + own(pair[2], pair[1])) / (1 + (pair[1] == pair[2]))
  })
  chosen <- survival::Surv(rep(1, 1200), rows$type == as.integer(marks(X))[rows$cell])
  strata <- survival::strata
  theirs <- survival::coxph(chosen ~ slopes[, -1] + factor(rows$type) + strata(rows$cell))
  logs <- log(coef(fit_multitype_strauss(X, 0.15, conditional = TRUE, shrink = FALSE))[1:9])
  ours <- c(logs[5:9] - logs[4], logs[2:3] - logs[1])
  expect_equal(unname(ours), unname(coef(theirs)), tolerance = 1e-5)
})

test_that("simulations have the counts of spatstat's chain, and are recovered", {
  set.seed(2)
  gamma <- type_gammas(c(0.4, 1.1, 0.7), c("a", "b"))
  model <- model_multitype_strauss(c(a = 150, b = 90), gamma, 0.07, 0.015)
  ours <- simulate(model, 60, window = c(1, 1), steps = 2e4)
  radii <- matrix(0.07, 2, 2)
  their_model <- spatstat.random::rmhmodel(
    cif = "straushm", w = square(1), types = c("a", "b"),
    par = list(beta = c(150, 90), gamma = gamma, iradii = radii, hradii = 0 * radii + 0.015)
  )
  control <- list(nrep = 2e4, p = 0, expand = 1, periodic = FALSE)
  theirs <- replicate(60, simplify = FALSE, {
    spatstat.random::rmh(their_model, list(n.start = 100), control, verbose = FALSE)
  })
  counts <- function(X) c(table(marks(X)), rowsum(neighbour_counts(X, 0.07), marks(X))[-2])
  both <- lapply(list(ours, theirs), vapply, counts, numeric(5))
  for (row in 1:5) expect_same_mean(both[[1]][row, ], both[[2]][row, ])
  fit <- fit_multitype_strauss(as_study(ours), 0.07, 0.015, "study", correction = "none")$fits[[1]]
  table <- coef(summary(fit))[1:5, ]
  expect_lt(max(abs(table[, "estimate"] - coef(model)[1:5]) / table[, "error"]), 4)
})

test_that("two types that attract only a third show no direct attraction, despite a hole", {
  set.seed(3)
  holed <- setminus.owin(owin(), disc(0.25, c(0.4, 0.5)))
  gammas <- type_gammas(c(1, 1, 1.3, 1, 1.3, 1), LETTERS[1:3])
  model <- model_multitype_strauss(300, gammas, 0.04, 0.012)
  patterns <- lapply(simulate(model, 40, window = holed, n = 700), `Window<-`, value = owin())
  direct <- coef(fit_multitype_strauss(as_study(patterns), 0.04, conditional = TRUE))
  expect_mean(direct[, "direct[A,B]"], 0)
  expect_mean(direct[, "direct[A,C]"], log(1.3))
})

test_that("rare types are shrunk and named, and left out of the tests of groups", {
  set.seed(4)
  study <- simulated_study(c(5, 5), function(group) {
    uniform_pattern(300) %mark% factor(sample(rep(c("a", "b", "rare"), c(150, 146, 4))))
  })
  X <- study$pattern[[1]]
  expect_warning(fit <- fit_multitype_strauss(X, 0.08, conditional = TRUE), "are shrunk")
  gammas <- fit$shrunk[base_names(fit$shrunk) == "gamma"]
  expect_setequal(gammas, c("gamma[a,rare]", "gamma[b,rare]", "gamma[rare,rare]"))
  expect_true(all(is.finite(coef(fit))))
  fits <- suppressWarnings(fit_multitype_strauss(study, 0.08, conditional = TRUE))
  tests <- compare_groups(fits, nperm = 99)$tests
  expect_identical(tests$statistic[!is.na(tests$p_value)], "direct[a,b]")
})

test_that("a test of the fit accepts its own model, rejects another, and groups are told apart", {
  set.seed(5)
  models <- lapply(c(0.3, 1.3), function(between) {
    model_multitype_strauss(150, type_gammas(c(0.5, between, 0.5), c("a", "b")), 0.06, 0.01)
  })
  draw <- function(group) simulate(models[[group]], window = c(1, 1), n = 250, steps = 2e4)[[1]]
  study <- simulated_study(c(6, 6), draw)
  X <- study$pattern[[1]]
  test <- function(model) envelope_test(X, model, "L", nsim = 99, steps = 2e4)$p_value
  expect_gt(test(fit_multitype_strauss(X, 0.06)), 0.05)
  expect_lte(test(models[[2]]), 0.05)
  tests <- compare_groups(fit_multitype_strauss(study, 0.06), "gamma[a,b]")$tests
  expect_equal(tests$p_value, 2 / choose(12, 6))
})

test_that("the names of types stay text, and their order decides nothing", {
  X <- spatstat.data::amacrine
  fit <- fit_multitype_strauss(X, 0.08)
  marks(X) <- factor(marks(X), c("on", "off"), c("CD8 [T], {x}", "a,b"))
  renamed <- fit_multitype_strauss(X, 0.08)
  expect_equal(unname(coef(renamed)), unname(coef(fit))[c(2, 1, 5, 4, 3, 6, 7)], tolerance = 1e-6)
  expect_result(renamed, "gamma\\[CD8 \\[T\\], \\{x\\},a,b\\]")
  expect_identical(levels(marks(simulate(renamed)[[1]])), levels(marks(X)))
})

test_that("models and data that do not suit are refused by their cause", {
  refused <- function(code, text) expect_error(code, text, class = "cytopoint_error")
  gamma <- type_gammas(c(0.5, 1, 0.5), c("a", "b"))
  refused(model_multitype_strauss(1, replace(gamma, 2, 2), 0.1, 0), "symmetric")
  refused(model_multitype_strauss(c(a = 1, c = 1), gamma, 0.1, 0), "but the types are")
  refused(model_multitype_strauss(1, gamma, 0.1, 0.2), "must be larger")
  refused(fit_multitype_strauss(spatstat.data::cells), "type")
  model <- model_multitype_strauss(100, gamma, 0.1, 0)
  refused(envelope_test(spatstat.data::amacrine, model), "lacks the types")
  given <- fit_multitype_strauss(spatstat.data::amacrine, conditional = TRUE)
  refused(simulate(given, window = c(1, 1)), "keeps the cells")
})
