# The two promises: programs written against a release keep working, and what it stored opens.
releases <- list.dirs(test_path("released"), recursive = FALSE)
releases <- releases[order(package_version(basename(releases)))]

read_interface <- function(lines) {
  functions <- new.env()
  eval(parse(text = lines), functions)
  as.list(functions)
}

# Why a call of `old` might mean something else to `new`, or NULL.
breach <- function(old, new) {
  if (is.null(new)) {
    return("it is gone")
  }
  old <- vapply(formals(old), deparse1, "")
  new <- vapply(formals(new), deparse1, "")
  positional <- seq_len(match("...", names(old), length(old) + 1) - 1)
  added <- new[setdiff(names(new), c(names(old), "..."))]
  if (!identical(names(old)[positional], names(new)[positional]) && length(old) > 0) {
    "its arguments have moved"
  } else if (!all(names(old) %in% names(new))) {
    "an argument is gone"
  } else if (any(nzchar(old) & old != new[names(old)])) {
    "a default has changed"
  } else if (!all(nzchar(added))) {
    "a new argument has no default"
  }
}

test_that("the guard tells a break from an addition", {
  old <- function(x, n = 1, ..., level = 2) NULL
  expect_null(breach(old, function(x = 0, n = 1, more = 3, ..., other = 4, level = 2) NULL))
  expect_match(breach(old, NULL), "gone")
  expect_match(breach(old, function(n = 1, x, ..., level = 2) NULL), "moved")
  expect_match(breach(old, function(x, n = 1, ...) NULL), "argument is gone")
  expect_match(breach(old, function(x, n = 1, ..., level = 3) NULL), "default has changed")
  expect_match(breach(old, function(x, n = 1, ..., level = 2, more) NULL), "no default")
})

test_that("every released function and method takes the calls that it took", {
  current <- read_interface(signature_lines())
  expect_gt(length(releases), 0)
  for (release in releases) {
    old <- read_interface(readLines(file.path(release, "interface.txt")))
    expect_identical(unlist(Map(breach, old, current[names(old)])), NULL)
  }
})

test_that("all that is exported, and each class, is on record", {
  latest <- releases[length(releases)]
  expect_identical(signature_lines(), readLines(file.path(latest, "interface.txt")))
  expect_identical(setdiff(getNamespaceExports("cytopoint"), names(example_calls)), character())
  stored <- unlist(lapply(readRDS(file.path(latest, "objects.rds"))$objects, class))
  classes <- unlist(getNamespaceInfo("cytopoint", "S3methods")[, 2])
  expect_identical(setdiff(classes, stored), character())
})

for (release in releases) {
  stored <- readRDS(file.path(release, "objects.rds"))
  objects <- stored$objects

  test_that(paste("objects of", basename(release), "print, plot and keep their numbers"), {
    for (name in names(stored$tables)) {
      table <- stored$tables[[name]]
      expect_equal(as.data.frame(objects[[name]])[names(table)], table, info = name)
      expect_result(objects[[name]], "[a-z]")
    }
  })

  test_that(paste("objects of", basename(release), "can be worked with"), {
    set.seed(1)
    for (fit in Filter(function(x) inherits(x, "cytopoint_fit"), objects)) {
      expect_equal(volume(domain(simulate(fit)[[1]])), volume(domain(fit$data[[1]])))
    }
    expect_equal(coef(fit_poisson(objects$study)), coef(objects$fit_poisson))
    expect_equal(nrow(as.data.frame(envelope_test(objects$fit_poisson, nsim = 19))), 8)
    clustered <- cluster_linkage(objects$spanning_tree, objects$rule_size)
    expect_equal(marks(clustered), marks(cluster_linkage(spatstat.data::redwood, rule_size(5))))
    # The stored alignment is a half turn of an image of 80 by 60.
    expect_lt(max(abs(predict(objects$align_sections, cbind(20, 10)) - c(60, 50))), 0.5)
    sample <- objects$draw_sample
    total <- function(...) {
      suppressWarnings(estimate_total(...), classes = "cytopoint_rough_interval")$estimate
    }
    expect_equal(total(sample, sample$expected_hits), sum(sample$hits) / 2)
    sheet <- read_sample(file.path(release, "sheet.csv"))
    expect_equal(total(sheet), stored$sheet_total)
    expect_true(file.exists(counting_sheet(objects$proportionator, withr::local_tempfile())))
    classes <- predict(objects$train_pixel_classifier, array(0.05, c(4, 4, 3)))
    expect_setequal(as.character(classes$v), "left")
    skip_if_not_installed("ranger")
    shapes <- objects$cluster_shapes
    expect_length(predict(objects$simulated_shape_classifier, shapes), nrow(shapes))
  })

  test_that(paste("a checkpoint of", basename(release), "resumes"), {
    folder <- withr::local_tempdir()
    file.copy(head(rev(list.files(file.path(release, "run"), full.names = TRUE)), -2), folder)
    resumed <- confint(objects$fit_matern_hardcore, nsim = 39, checkpoint = folder)
    expect_equal(as.data.frame(resumed), as.data.frame(stored$intervals))
  })
}

test_that("the guard notices a lost field, a moved column and a changed value", {
  result <- list(p = 0.5, table = data.frame(a = 1:2, b = c("x", "y")))
  lost <- function(...) {
    changed <- replace(result, names(list(...)), list(...))
    lost_from_record(flatten_result(result, "x"), flatten_result(Filter(length, changed), "x"))
  }
  expect_identical(lost(more = 1, table = cbind(result$table, c = 3)), character())
  expect_identical(lost(p = NULL), "x$p is gone")
  expect_identical(lost(p = 0.5001), "x$p has another value")
  expect_identical(lost(p = "0.5"), "x$p has another class")
  expect_identical(lost(table = result$table[2:1]), "x$table has lost or moved a column")
})

for (release in releases[file.exists(file.path(releases, "results.rds"))]) {
  test_that(paste("a program of", basename(release), "reads what it read"), {
    program <- read_program(release)
    recorded <- readRDS(file.path(release, "results.rds"))
    corrections <- readRDS(test_path("released", "corrections.rds"))[[basename(release)]]
    expect_match(names(corrections), corrected_fields)
    for (name in names(recorded)) {
      expected <- recorded[[name]]
      for (path in intersect(names(expected), names(corrections))) {
        expected[[path]]$value <- corrections[[path]]
      }
      expect_identical(lost_from_record(expected, run_program_call(program, name, 1)), character())
    }
  })
}
