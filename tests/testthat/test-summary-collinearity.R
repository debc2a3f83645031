# The score of each point, and the distance to its second neighbour, from all pairs.
angle_scores <- function(X) {
  places <- as.matrix(coords(X))
  distances <- as.matrix(dist(places))
  t(vapply(seq_len(nrow(places)), function(i) {
    two <- order(distances[i, ])[2:3]
    arms <- sweep(places[two, ], 2, places[i, ]) / distances[i, two]
    cosine <- sum(arms[1, ] * arms[2, ])
    score <- if (ncol(places) == 2) cos(2 * acos(cosine)) else (3 * cosine^2 - 1) / 2
    c(score = score, second = distances[i, two[2]])
  }, c(score = 0, second = 0)))
}

test_that("the collinearity follows its definition in the plane and in space", {
  set.seed(1)
  r <- 0:20 / 80
  flat <- ppp(runif(300), runif(300))
  solid <- pp3(runif(300), runif(300), runif(300), box3())
  for (X in list(flat, solid)) {
    seen <- angle_scores(X)
    boundary <- apply(pmin(as.matrix(coords(X)), 1 - as.matrix(coords(X))), 1, min)
    time <- pmin(seen[, "second"], boundary)
    event <- seen[, "second"] <= boundary
    # Kaplan-Meier's steps are the inverse chances of escaping the censoring.
    hazard <- (!event) / vapply(time, function(t) sum(time >= t), 0)
    escape <- vapply(time, function(t) prod(1 - hazard[time < t]), 0)
    up_to <- function(values, at) vapply(r, function(r) sum(values[at <= r]) / 300, 0)
    curve <- collinearity(X, r, c("km", "none"))
    expect_equal(curve$raw, up_to(seen[, "score"], seen[, "second"]))
    expect_equal(curve$km, up_to(seen[, "score"] * event / escape, time))
    expect_equal(curve$theo, 0 * r)
  }
})

test_that("a string scores 1, the corners of a square -1, and repeated points 0", {
  value <- function(x, y) {
    collinearity(ppp(x, y, c(-9, 9), c(-9, 9), check = FALSE), c(0.5, 4))$km
  }
  expect_equal(value(0:4, 0:4), c(0, 1))
  expect_equal(value(c(0, 1, 0, 1), c(0, 0, 1, 1)), c(0, -1))
  expect_equal(value(c(0, 0, 2, 2), c(0, 0, 0, 0)), c(0, 0))
  expect_refusal(collinearity(ppp(1:2 / 3, 1:2 / 3)), "at least 3")
})

test_that("strings are told from round clusters in four images", {
  set.seed(2)
  images <- simulate(model_healthy_cartilage(), 4, window = c(896, 671))
  study <- as_study(images, subject = "one")
  result <- compare_models(study, c("thinned_cox", "elliptical_cluster"), nsim = 99, alpha = 0.01)
  expect_identical(result$best, "elliptical_cluster")
})

test_that("an image of two cells, which has no angle, does not stop a choice of models", {
  set.seed(3)
  images <- list(uniform_pattern(60), uniform_pattern(70), uniform_pattern(2))
  study <- as_study(images)
  candidates <- list(model_poisson(60), fit_poisson(study))
  expect_warning(result <- compare_models(study, candidates, nsim = 19), "1 image was left out")
  expect_identical(dim(result$scores), c(2L, 2L))
  expect_true(all(is.finite(result$scores)))
})
