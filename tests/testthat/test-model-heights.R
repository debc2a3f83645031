test_that("the sampler matches enumeration for two and three points", {
  z <- (1:100 - 0.5) / 10
  for (at in list(cbind(c(5, 6.2), 5), cbind(c(5, 6.2, 8.5), 5))) {
    for (gamma in c(0.3, 4)) {
      heights <- as.matrix(expand.grid(rep(list(z), nrow(at))))
      pairs <- combn(nrow(at), 2)
      apart <- abs(at[pairs[1, ], 1] - at[pairs[2, ], 1])
      gaps <- function(z) t(abs(z[, pairs[1, ], drop = FALSE] - z[, pairs[2, ], drop = FALSE]))
      # Both limits lie halfway between the grid's gaps, so that the sum is all but exact.
      hardcore <- sqrt(1.2^2 + 0.85^2)
      count <- function(z) colSums(apart <= 3 & gaps(z) <= 2.05)
      weight <- gamma^count(heights) * (colSums(apart^2 + gaps(heights)^2 <= hardcore^2) == 0)
      model <- model_heights(gamma, 3, 2.05, hardcore)
      box <- box3(c(0, 10), c(0, 10), c(0, 10))
      case <- engine_case(box, list(model = anchor_model(model, at, box)))
      # Making thousands of pp3 objects would take most of the time.
      drawn <- withr::with_seed(1, rlang::exec(
        engine_call, engine_simulate, !!!case, block = c(0, 10000), seed = draw_seed()
      ))
      drawn <- t(vapply(drawn$patterns, function(cells) cells$points$z, numeric(nrow(at))))
      for (k in unique(count(heights))) {
        expect_mean(count(drawn) == k, weighted.mean(count(heights) == k, weight))
      }
      expect_mean(abs(drawn[, 1] - 5), weighted.mean(abs(heights[, 1] - 5), weight))
    }
  }
})

test_that("the fit maximises the pseudolikelihood as summed on a fine grid", {
  X <- simulate(model_heights(2, 10, 3, 2), seed = 2, window = c(80, 80, 30), n = 70)[[1]]
  xyz <- coords(X)
  z <- (1:6000 - 0.5) / 200
  inner <- which(pmin(xyz$x, xyz$y, 80 - xyz$x, 80 - xyz$y) >= 10)
  terms <- lapply(inner, function(i) {
    apart <- sqrt((xyz$x - xyz$x[i])^2 + (xyz$y - xyz$y[i])^2)[-i]
    gaps <- abs(outer(xyz$z[-i], c(xyz$z[i], z), "-"))
    count <- colSums(apart <= 10 & gaps <= 3)
    list(own = count[1], free = count[-1][colSums(apart^2 + gaps^2 <= 4)[-1] == 0])
  })
  log_pl <- function(gamma) {
    sum(vapply(terms, function(x) x$own * log(gamma) - log(sum(gamma^x$free) / 200), 0))
  }
  best <- optimise(log_pl, c(0.1, 10), maximum = TRUE)
  fit <- fit_heights(X, 10, 3, hardcore = 2)
  expect_equal(coef(fit)[["gamma"]], best$maximum, tolerance = 1e-3)
  expect_equal(fit$profile$log_pseudolikelihood, best$objective, tolerance = 1e-4)
  expect_equal(coef(fit_heights(X, 10, 3))[["hardcore"]], brute_hardcore(X))
})

test_that("the default grid finds the cylinder, and says when there is none", {
  pattern <- function(gamma) {
    simulate(model_heights(gamma, 15, 4, 2), seed = 3, window = c(600, 600, 50), n = 900)[[1]]
  }
  fit <- fit_heights(pattern(3))
  expect_lt(max(abs(coef(fit)[2:3] - c(15, 4)) / c(15, 4)), 0.15)
  expect_result(fit, "best of 256")
  expect_warning(fit_heights(pattern(1)), "neither\\s+the\\s+cylinder")
})

test_that("simulations keep the positions and the hard core", {
  set.seed(4)
  X <- uniform_solid(300, c(50, 50, 20))
  model <- model_heights(0.5, 4, 2, 1.5)
  Y <- simulate(model, at = X)[[1]]
  expect_equal(coords(Y)[1:2], coords(X)[1:2])
  expect_gt(min(nndist(Y)), 1.5)
  expect_result(model, "Markov height")
  expect_refusal(simulate(model, window = c(9, 9, 9)), "as `at`")
  expect_refusal(simulate(model, window = c(9, 9, 9), at = X), "outside the window")
  expect_refusal(simulate(model, window = c(9, 9, 2), at = cbind(rep(1, 5), 1)), "no heights")
  expect_refusal(fit_heights(spatstat.data::cells), "3D patterns only")
  expect_warning(
    simulate(model_heights(8, 15, 2, 0), window = c(200, 200, 50), n = 200, steps = 2),
    class = "cytopoint_warning_mixing"
  )
})
