#' Does a trend improve the fit?
#'
#' The check of stationarity of Mattfeldt et al. (2007). Each image is fitted twice with
#' [fit_strauss_hardcore()], with and without a trend, and both fits are simulated. The residual
#' of a fit is the mean squared difference between the image's pair correlation and the mean of
#' its simulations. Residuals are averaged over each subject's images, and compared by a paired
#' t-test over the subjects of each group.
#'
#' The trend has more parameters and follows chance variation too, so it can lower the residual a
#' little even in stationary tissue. Judge the size of the reduction, not the p-value alone.
#'
#' @param study A study (see [as_study()]).
#' @param trend The trend, as in [fit_strauss_hardcore()].
#' @param nsim The number of simulations of each fit.
#' @inheritParams envelope_test
#' @param range,hardcore,grid Passed to [fit_strauss_hardcore()].
#' @return An object that prints and plots. `$p_value` is that of the paired test over all
#'   subjects. `as.data.frame()` has a row for each group, with the mean squared residuals
#'   `stationary` and `trend`, the `reduction` as a share, and `p_value`. `$subjects` and `$images`
#'   have the residuals, with a `note` where a chain has not mixed, and `$left_out` the images that
#'   were not used.
#' @examples
#' study <- as_study(spatstat.data::pyramidal[c(3:5, 18:20), ])
#' compare_trend(study, nsim = 19, range = 0.1, steps = 10000)
#' @export
compare_trend <- function(
  study, trend = "harmonic", nsim = 999, r = NULL, ..., bandwidth = NULL, range = NULL,
  hardcore = NULL, grid = NULL, steps = NULL, checkpoint = NULL
) {
  check_no_dots(...)
  check_given(study)
  check_count(nsim, min = 19)
  if (is.null(check_trend(trend))) {
    fail("{.arg trend} is constant, so there is nothing to compare.")
  }
  # Enough points for the trend's coefficients on top of the interaction.
  cohort <- usable_cohort(study, min_points = 10)
  statistic <- study_statistics("pcf", cohort$patterns, list(r = r, bandwidth = bandwidth))$pcf
  shared <- list(
    trend = check_trend(trend), nsim = nsim, r = statistic$r, bandwidth = statistic$bandwidth,
    range = range, hardcore = hardcore, grid = grid, steps = steps
  )
  run <- open_run(checkpoint, data_identity(cohort$patterns, cohort$images), list("trend", shared))
  runs <- image_runs(run, cohort$images$image)
  job <- function(index) c(shared, list(X = cohort$patterns[[index]], seed = runs[[index]]$seed))
  attempts <- run_jobs(run, length(cohort$patterns), job, trend_residuals, "Comparing")
  cohort <- leave_out(cohort, vapply(attempts, function(x) x$error %||% "", ""))
  warn_left_out(cohort$left_out)
  attempts <- Filter(function(x) is.null(x$error), attempts)

  images <- data.frame(
    cohort$images,
    do.call(rbind, lapply(attempts, `[[`, "value")),
    note = vapply(attempts, function(x) c(x$warnings, "")[1], ""),
    row.names = NULL
  )
  warn_unmixed_images(images)
  design <- study_subjects(images)
  means <- lapply(images[c("stationary", "trend")], function(x) {
    as.vector(tapply(x, design$of_image, mean))
  })
  subjects <- data.frame(design$table, means)
  groups <- do.call(rbind, lapply(split(subjects, subjects$group), paired_residuals))
  fields <- list(
    p_value = paired_residuals(subjects)$p_value,
    groups = data.frame(group = levels(subjects$group), groups, row.names = NULL),
    subjects = subjects,
    images = images,
    nsim = nsim,
    left_out = cohort$left_out
  )
  new_result(fields, "cytopoint_trend_test")
}

trend_residuals <- function(job) {
  residual <- function(trend, name) {
    fit <- suppressWarnings(
      fit_strauss_hardcore(job$X, job$range, job$hardcore, trend, grid = job$grid)
    )
    request <- list(statistic = "pcf", r = job[["r"]], bandwidth = job$bandwidth)
    setup <- test_setup(job$nsim, steps = job$steps, run = sub_run(job["seed"], name))
    curves <- test_pattern(job$X, fit, request, setup)$curves
    mean((curves$observed - curves$central)^2)
  }
  attempt(c(stationary = residual(~1, "stationary"), trend = residual(job$trend, "trend")))
}

paired_residuals <- function(subjects) {
  gains <- subjects$stationary - subjects$trend
  testable <- length(gains) > 1 && stats::sd(gains) > 0
  data.frame(
    subjects = length(gains),
    stationary = mean(subjects$stationary),
    trend = mean(subjects$trend),
    reduction = mean(gains) / mean(subjects$stationary),
    p_value = if (testable) stats::t.test(gains)$p.value else NA_real_
  )
}

#' @export
print.cytopoint_trend_test <- function(x, ...) {
  say(
    "Mean squared residuals of the pair correlation under Strauss hard-core fits without and ",
    "with a trend (",
    counted(x$nsim, "simulation"),
    " each), and paired t-tests over subjects:"
  )
  print_table(x$groups)
  if (nrow(x$groups) > 1) {
    say("All subjects together: ", show_p(x$p_value), ".")
  }
  say_unmixed(x$images)
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_trend_test <- function(x, ...) {
  x$groups
}

#' @export
plot.cytopoint_trend_test <- function(x, ...) {
  limits <- finite_range(0, x$subjects$stationary, x$subjects$trend)
  open_plot(
    list(
      xlim = limits,
      ylim = limits,
      xlab = "Mean squared residual, stationary",
      ylab = "Mean squared residual, with trend"
    ),
    ...
  )
  colours <- group_colours(nrow(x$groups))
  graphics::abline(0, 1, lty = 2)
  graphics::points(
    x$subjects$stationary, x$subjects$trend, pch = 16, col = colours[x$subjects$group]
  )
  graphics::legend(
    "topleft", strtrim(x$groups$group, 24), pch = 16, col = colours, bty = "n", cex = 0.85
  )
  invisible(x)
}
