everything <- function() {
  set.seed(1)
  X <- simulate(model_matern_hardcore(30, 0.05), window = holed_window())[[1]]
  square <- simulate(model_poisson(5000), window = c(1, 1))[[1]]
  study <- suppressMessages(as_study(spatstat.data::pyramidal[c(1:4, 13:16), ]))
  fit <- fit_strauss_hardcore(spatstat.data::swedishpines)
  list(
    k_function(square), pair_correlation(square), j_function(X), collinearity(square),
    k_function(X, correction = c("translate", "isotropic", "border")),
    fit, simulate(fit, 3, steps = 1e4), envelope_test(fit, nsim = 19, steps = 1e4),
    envelope_test(study, nsim = 19), compare_groups(study, nperm = 99)
  )
}

test_that("results are identical on any number of threads and without vector instructions", {
  expected <- withr::with_options(list(cytopoint.threads = 1), everything())
  expect_identical(withr::with_options(list(cytopoint.threads = 2), everything()), expected)
  expect_identical(withr::with_options(list(cytopoint.portable = TRUE), everything()), expected)
})

test_that("a forked process works after its parent has used the threads", {
  skip_on_os("windows")
  withr::local_options(cytopoint.threads = 2)
  work <- function(seed) simulate(model_poisson(50), 4, seed, window = c(1, 1))
  expected <- lapply(1:2, work)
  expect_identical(parallel::mclapply(1:2, work, mc.cores = 2), expected)
})

test_that("an interrupt stops work that would take days, and the engine goes on", {
  skip_on_os("windows")
  system(sprintf("sleep 0.5 && kill -INT %d", Sys.getpid()), wait = FALSE)
  model <- model_strauss_hardcore(100, 0.5, 0.05, 0.01)
  outcome <- tryCatch(
    simulate(model, window = c(1, 1), steps = 1e13),
    interrupt = function(condition) "stopped"
  )
  expect_identical(outcome, "stopped")
  expect_equal(simulate(model, window = c(1, 1), n = 5)[[1]]$n, 5)
})

test_that("a wrong number of threads is refused", {
  withr::local_options(cytopoint.threads = 0)
  expect_refusal(k_function(spatstat.data::cells), "cytopoint.threads")
})

test_that("nothing of spatstat is masked", {
  packages <- paste0("spatstat.", c("geom", "explore", "model", "random"))
  theirs <- unlist(lapply(packages, getNamespaceExports))
  expect_length(intersect(getNamespaceExports("cytopoint"), theirs), 0)
})
