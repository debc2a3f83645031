# What may go wrong around long work: checkpoints, defects, memory, workers and the order of rows.
pines <- spatstat.data::swedishpines

test_that("a checkpoint is not reused for a function that has captured other values", {
  folder <- withr::local_tempdir()
  test <- function(intensity, ..., at = "a") {
    envelope_test(
      pines, nsim = 19, r = 1:9, intensity = intensity, ..., checkpoint = file.path(folder, at)
    )
  }
  slope <- function(rise) function(x, y) (71 + rise * (x - 48)) / 9600
  first <- test(slope(0))
  expect_identical(test(slope(0)), first)
  expect_refusal(test(slope(0.5)), "other models or settings")

  # The same on the data, but not on the simulations, and hidden in a function that it calls.
  counter <- function(most) {
    capped <- function(n) min(n, most)
    function(X) capped(sum(nndist(X) < 4))
  }
  custom <- function(most) {
    envelope_test(pines, statistic = counter(most), nsim = 19, checkpoint = file.path(folder, "b"))
  }
  expect_identical(custom(20), custom(20))
  expect_refusal(custom(30), "other models or settings")

  hidden <- function(x, y) slope(getOption("rise", 0))(x, y)
  expect_warning(test(hidden, at = "c"), "cannot be resumed")
  expect_refusal(test(hidden, at = "c"), "cannot be shown to belong")
})

test_that("a failure is not kept, and a file that comes out short is an error", {
  run <- open_run(withr::local_tempdir(), "data", "settings")
  busy <- TRUE
  work <- function(job) if (busy && job == 2) list(failure = "too_large") else list(value = job)
  run_jobs(run, 3, identity, work, "Working")
  busy <- FALSE
  expect_identical(run_jobs(run, 3, identity, work, "Working")[[2]], list(value = 2L))
  # Release 0.1.0 kept them.
  saveRDS(list(error = "cannot allocate"), block_file(run, 3))
  expect_identical(run_jobs(run, 3, identity, work, "Working")[[3]], list(value = 3L))

  skip_if_not(file.exists("/dev/full"))
  full <- write_whole
  environment(full) <- list2env(parent = environment(write_whole), list(
    gzfile = function(file, ...) {
      file.create(file)
      base::gzfile("/dev/full", ...)
    }
  ))
  expect_error(full(1:3, block_file(run, 4)), "disk is full", class = "cytopoint_error_checkpoint")
  expect_false(file.exists(block_file(run, 4)))
})

test_that("a defect stops the run, and only a refusal leaves an image out", {
  study <- as_study(list(pines, pines[-1]))
  fit <- function(defect) {
    fit_by(study, "image", function(patterns) {
      if (npoints(patterns[[1]]) == 70) defect() else fit_poisson(patterns[[1]])
    })
  }
  expect_warning(fit(function() fail("Too odd.")), "1 failed")
  internal <- "cytopoint_error_internal"
  expect_error(fit(function() list()[[2]]), "report this as a bug", class = internal)
  # Without any image the engine indexes past the end, and panics.
  panic <- function() {
    engine_answer(engine_test_image, tester = engine_call(engine_start_test, design = list(
      dimension = 2, statistics = list(), family = FALSE, subject = 1L, group = 1L, nsim = 19,
      settings = test_settings("erl", "less", 0.05), weights = "equal"
    )), blocks = list(), subject = integer(), group = integer())
  }
  expect_error(fit(panic), "report this as a bug", class = internal)
  expect_error(fit(function() numeric(2^50)), "out of memory", class = "cytopoint_error_memory")
})

test_that("the order of a study's rows decides nothing", {
  set.seed(1)
  names <- paste0(
    rep(c("kit", "ada", "lou", "bo", "zed", "max", "eve", "jo"), each = 2), c("y", "x")
  )
  patterns <- simulate(model_matern_hardcore(40, 0.04), 16, window = c(1, 1))
  study <- as_study(hyperframe(
    pattern = patterns, image = names, subject = sub(".$", "", names), group = gl(2, 8),
    age = rep(c(3, 1, 4, 1, 5, 9, 2, 6), each = 2)
  ))
  by_name <- function(table) unname(as.list(table[order(table[[1]]), -1]))
  results <- function(study) {
    set.seed(2)
    fits <- fit_matern_hardcore(study)
    list(
      compare_models(study, c("poisson", "matern_hardcore"), nsim = 19, statistic = "G")$table,
      by_name(envelope_test(fits, nsim = 19, r = 1:4 / 20, calibrate = TRUE)$images),
      by_name(envelope_test(study, statistic = function(X) min(nndist(X)), nsim = 19)$images),
      compare_groups(study, "L", 39, r = 1:4 / 20)[c("p_value", "curves")],
      pool_summary(study, "G", nboot = 19)$groups,
      compare_groups(fits, nperm = 39)$tests,
      outcome_test(fits, age ~ 1, nperm = 39)$tests,
      as.data.frame(confint(fit_matern_hardcore(study, by = "study"), nsim = 39)),
      as.data.frame(confint(fits$fits$lou, nsim = 39)),
      study_power(fits, 3, nsim = 10, nperm = 19, r = 1:4 / 20)$table,
      suppressMessages(drop_close_pairs(study, 0.08))$pattern[[match("box", study$image)]]$x
    )
  }
  expect_equal(
    results(study[c(16, 3, 9, 1, 12, 7, 5, 14, 2, 10, 15, 8, 4, 13, 6, 11), ]), results(study)
  )
})

test_that("work beyond the memory budget is refused at once, with its size and the cure", {
  withr::local_options(cytopoint.memory = 5e7)
  X <- setmarks(spatstat.data::bei, factor(seq_len(3604) %% 30))
  too_large <- function(code) {
    expect_error(
      code, "would take about [0-9.]+ GB.*cytopoint.memory", class = "cytopoint_error_too_large"
    )
  }
  too_large(envelope_test(X, "random_labelling", "K", nsim = 199))
  too_large(simulate(model_poisson(1e6), window = c(1, 1)))
  too_large(type_pairs(X, r = 1:5000 / 100))
  mask <- withr::local_tempfile(fileext = ".png")
  grDevices::png(mask, 2000, 2000)
  grid::grid.circle(gp = grid::gpar(fill = "black"))
  grDevices::dev.off()
  too_large(read_window(mask))
})

test_that("an error in the session stops the workers, which take jobs of any size", {
  skip_if_not_installed("future")
  skip_on_os("windows")
  skip_on_cran()
  withr::local_options(future.globals.maxSize = 1000)
  previous <- future::plan(future::multicore, workers = 2)
  withr::defer(future::plan(previous))
  ended <- withr::local_tempfile()
  work <- function(job) {
    if (job$index == 1) {
      Sys.sleep(0.3)
      return(1)
    }
    on.exit(file.create(ended))
    simulate(model_strauss_hardcore(100, 0.5, 0.05, 0.01), window = c(1, 1), steps = 2e9)
  }
  job <- function(index) list(index = index, ballast = numeric(1e4))
  expect_error(run_jobs(list(), 2, job, work, "Working", function(...) stop("Enough")), "Enough")
  for (wait in 1:200) if (!file.exists(ended)) Sys.sleep(0.05)
  expect_true(file.exists(ended))
})
