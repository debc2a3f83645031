# One of each kind of long work, small. Every plan must give these same numbers.
long_work <- function(folder = NULL) {
  within <- function(name) if (!is.null(folder)) file.path(folder, name)
  set.seed(1)
  model <- model_matern_hardcore(40, 0.04)
  study <- simulated_study(c(1, 1), function(group) simulate(model, window = c(1, 1))[[1]])
  fits <- fit_matern_hardcore(study)
  list(
    coef(fits),
    envelope_test(fits, nsim = 39, r = 1:8 / 40, checkpoint = within("test")),
    confint(fits$fits[[1]], nsim = 39, checkpoint = within("intervals")),
    # R's own stream must be where it would have been.
    runif(1)
  )
}

under_plan <- function(code, ...) {
  previous <- future::plan(...)
  on.exit(future::plan(previous))
  code
}

test_that("every plan gives the same result, with or without a checkpoint", {
  skip_if_not_installed("future")
  skip_on_cran()
  expected <- long_work()
  expect_identical(long_work(withr::local_tempdir()), expected)
  cluster <- parallel::makePSOCKcluster(2)
  withr::defer(parallel::stopCluster(cluster))
  expect_identical(under_plan(long_work(), future::cluster, workers = cluster), expected)
  skip_on_os("windows")
  expect_identical(under_plan(long_work(), future::multicore, workers = 2), expected)
})

test_that("workers share the threads of their machine, and a scheduler's take their own", {
  skip_if_not_installed("future")
  withr::local_options(cytopoint.threads = 6)
  setting <- under_plan(worker_setting(2), future::multicore, workers = 2)
  expect_equal(worker_threads(setting), 3)
  expect_equal(worker_threads(modifyList(setting, list(neighbours = 8))), 1)
  withr::local_envvar(SLURM_CPUS_PER_TASK = "1")
  expect_equal(worker_threads(modifyList(setting, list(scheduled = TRUE))), 1)
})

test_that("a stopped run resumes to the same result, whatever the seed is then", {
  fit <- fit_matern_hardcore(spatstat.data::swedishpines)
  test <- function(...) envelope_test(fit, nsim = 19, r = 1:12, calibrate = TRUE, ...)
  expected <- withr::with_seed(1, test())
  folder <- withr::local_tempdir()
  expect_identical(withr::with_seed(1, test(checkpoint = folder)), expected)
  blocks <- list.files(folder, "^refits", full.names = TRUE)
  unlink(blocks[10:19])
  writeBin(readBin(blocks[2], "raw", 40), blocks[2])
  file.create(file.path(folder, "partial-1"))
  Sys.setFileTime(blocks[1], "2020-01-01")
  expect_identical(withr::with_seed(2, test(checkpoint = folder)), expected)
  expect_true(all(file.exists(blocks)))
  expect_lt(file.mtime(blocks[1]), as.POSIXct("2021-01-01"))
})

test_that("a checkpoint of other data or settings is refused, and so is a foreign folder", {
  X <- spatstat.data::swedishpines
  folder <- withr::local_tempdir()
  test <- function(X, ...) envelope_test(X, ..., statistic = "L", checkpoint = folder)
  test(X, nsim = 19)
  before <- tools::md5sum(list.files(folder, full.names = TRUE))
  expect_refusal(test(X[-1], nsim = 19), "other data")
  expect_refusal(test(X, nsim = 39), "other models or settings")
  expect_refusal(test(X, model_poisson(0.01), nsim = 19), "other models or settings")
  expect_refusal(confint(fit_poisson(X), checkpoint = folder), "checkpoint of")
  expect_identical(tools::md5sum(list.files(folder, full.names = TRUE)), before)
  unlink(file.path(folder, "checkpoint.rds"))
  expect_refusal(test(X, nsim = 19), "not a checkpoint")
})

test_that("a lost worker stops the run, and the others' work is kept", {
  skip_if_not_installed("future")
  skip_on_os("windows")
  skip_on_cran()
  run <- open_run(withr::local_tempdir(), "data", "settings")
  session <- Sys.getpid()
  work <- function(job) {
    if (job == 6 && Sys.getpid() != session) tools::pskill(Sys.getpid(), tools::SIGKILL)
    job^2
  }
  jobs <- function() run_jobs(run, 8, identity, work, "Squaring")
  expect_error(
    suppressWarnings(under_plan(jobs(), future::multicore, workers = 2)),
    class = "cytopoint_error_worker"
  )
  expect_true(all(file.exists(block_file(run, 1:5))))
  expect_false(file.exists(block_file(run, 6)))
  expect_equal(unlist(jobs()), (1:8)^2)
})
