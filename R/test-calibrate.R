# The two-stage test (Baddeley et al. 2017): the plain p-value is ranked among those that the whole
# analysis gives on simulations of the fit.

check_repetitions <- function(nrefit, nsim, alpha) {
  needed <- ceiling(1 / alpha - 1e-9) - 1
  nrefit <- check_count(nrefit %||% max(min(nsim, 99), needed), max = 1e6, arg = "nrefit")
  if (nrefit < needed) {
    fail(c(
      "{nrefit} refit{?s} {?is/are} too few for a test at level {alpha}.",
      ">" = "Use at least {needed}."
    ))
  }
  nrefit
}

# For each image, its place among the patterns that its model was fitted to.
fitted_places <- function(patterns, fits, fit_of) {
  keys <- function(patterns) make.unique(vapply(lapply(patterns, engine_points), rlang::hash, ""))
  places <- integer(length(patterns))
  for (index in unique(fit_of)) {
    own <- fit_of == index
    places[own] <- match(keys(patterns[own]), keys(fits[[index]]$data))
  }
  if (anyNA(places)) {
    fail(c(
      "{.code calibrate = TRUE} needs the data that the model was fitted to.",
      ">" = "To test other data against this fit, use the plain test, which is not conservative."
    ))
  }
  places
}

# Returns what test_images() does, with calibrated p-values and envelopes. `plain` is its result,
# and `fit_of` says which images share a fit.
calibrate_tests <- function(plain, cohort, nulls, fit_of, curves, setup, run) {
  rows <- image_order(cohort$images, run)
  fit_of <- match(fit_of, unique(if (isTRUE(run$by_row)) fit_of else fit_of[rows]))
  fits <- lapply(nulls[match(seq_len(max(fit_of)), fit_of)], `[[`, "fit")
  places <- fitted_places(cohort$patterns, fits, fit_of)
  tests <- c(lapply(plain$images, `[[`, "test"), plain$pooled)
  tested <- which(lengths(tests[seq_along(places)]) > 0)
  if (length(tested) == 0) {
    return(plain)
  }
  rows <- intersect(rows, tested)
  design <- test_design(cohort, curves, setup, rows)
  shared <- list(design = design, fit = fit_of[rows], place = places[rows])
  custom <- !is.null(curves$custom)
  shared$fits <- if (custom) {
    fits
  } else {
    lapply(fits, function(fit) {
      engine_fitted(fit, lapply(fit$data, null_hypothesis, fit, setup))
    })
  }
  if (custom) {
    shared[c("curves", "setup", "images")] <- list(curves, setup, cohort$images[rows, ])
  }
  repetitions <- unlist(
    recursive = FALSE,
    run_blocks(
      sub_run(run, "refits"), setup$nrefit, shared, if (custom) repeat_custom else repeat_built_in,
      "Calibrating", least = 1, local = custom
    )
  )

  others <- matrix(NA_real_, length(tests), setup$nrefit)
  present <- c(rows, length(places) + seq_len(max(design$group)), length(tests))
  others[present, ] <- unlist(lapply(repetitions, `[[`, "p_values"))
  ties <- with_run_seed(run, stats::runif(setup$nrefit + 1))
  found <- lapply(seq_along(tests), function(k) {
    if (!is.null(tests[[k]])) rank_p_value(tests[[k]]$p_value, others[k, ], ties, setup)
  })
  failures <- failure_table(unlist(lapply(repetitions, `[[`, "failures")))
  warn_failed_refits(failures, setup$nrefit * length(fits), "drawn again or left out")

  levels <- vapply(found, function(one) one$level %||% setup$settings$alpha, 0)
  result <- test_images(cohort, nulls, curves, setup, run, levels)
  mend <- function(test, one) {
    if (!is.null(test)) {
      calibration <- c(one[-1], list(plain_p_value = test$p_value, failed = sum(failures$count)))
      list(p_value = one$p_value, curves = test$curves, calibration = calibration)
    }
  }
  for (k in tested) {
    result$images[[k]]$test <- mend(result$images[[k]]$test, found[[k]])
  }
  result$pooled <- Map(mend, result$pooled, found[-seq_along(places)])
  result
}

# The rank of `p_value` among `others`, with equal ones ordered by `ties`, and the level at which
# the plain test rejects just when that rank does.
rank_p_value <- function(p_value, others, ties, setup) {
  known <- !is.na(others)
  step <- 1 / (setup$nsim + 1)
  others <- others[known]
  # Plain p-values are multiples of `step`, so half of it settles a tie.
  beyond <- sort(others + ifelse(ties[-1][known] < ties[1], -0.5, 0.5) * step)
  rejected <- floor(setup$settings$alpha * (length(others) + 1) + 1e-9)
  list(
    p_value = (1 + sum(beyond < p_value)) / (length(others) + 1),
    level = if (rejected > 0) floor(beyond[rejected] / step) * step else 0,
    nrefit = length(others)
  )
}

repeat_built_in <- function(job) {
  rlang::exec(engine_call, engine_calibrate, !!!job, .task = "Calibrating")
}

# The engine's second stage, for a statistic that only R can compute.
repeat_custom <- function(job) {
  lapply(job$block[1] + seq_len(job$block[2]), function(index) {
    run <- sub_run(job["seed"], paste0("refit", index))
    refits <- with_run_seed(run, lapply(job$fits, function(fit) attempt(fresh_fit(fit, job$setup))))
    fits <- lapply(refits, `[[`, "value")[job$fit]
    kept <- lengths(fits) > 0
    p_values <- rep(NA_real_, length(kept) + max(job$design$group) + 1)
    if (any(kept)) {
      patterns <- Map(function(fit, place) fit$data[[place]], fits[kept], job$place[kept])
      cohort <- list(
        patterns = patterns,
        images = job$images[kept, ],
        dimension = job$design$dimension
      )
      nulls <- Map(null_hypothesis, patterns, fits[kept], list(job$setup))
      result <- test_images(cohort, nulls, job$curves, job$setup, run)
      tests <- c(lapply(result$images, `[[`, "test"), result$pooled)
      groups <- length(kept) + sort(unique(job$design$group[kept]))
      p_values[c(which(kept), groups, length(p_values))] <-
        vapply(tests, function(test) test$p_value %||% NA_real_, 0)
    }
    list(p_values = p_values, failures = unlist(lapply(refits, `[[`, "error")))
  })
}

# `fit`, repeated on one simulation of each of its images.
fresh_fit <- function(fit, setup) {
  refit_patterns(
    fit,
    lapply(fit$data, function(X) {
      null <- null_hypothesis(X, fit, setup)
      drawn <- simulate_patterns(null$model, X, 1, null$n, null$steps, family_of(fit)$traced)
      as_pattern(drawn$patterns[[1]])
    })
  )
}
