#' Confidence intervals for fitted parameters
#'
#' For one fit, the intervals come from a parametric bootstrap: the model is simulated in the
#' windows of the data, and the whole fit is repeated on each simulation, with any search over
#' ranges. They hold if the model does, so test it first. For the [fits] to a study, the intervals
#' are for each group, and rest on the variation between its subjects.
#'
#' @section One fit:
#' The intervals are bias-corrected percentile intervals (Efron 1987). Refits that fail are counted
#' and left out, with a warning. Some parameters are treated differently, and the `note` says so:
#'
#' * **The hard core** is a boundary: it cannot exceed the smallest distance \eqn{d}. Its interval
#'   ends at \eqn{d}, and its start comes from the pivot \eqn{d^2 - h^2} (in 3D, \eqn{d^3 - h^3}),
#'   whose distribution hardly depends on the hard core \eqn{h}.
#' * **A Poisson intensity** has the exact interval of its count. With a trend, the intervals are
#'   those of [summary()][fit-methods], without refits.
#' * **An elliptical fit** is corrected for bias already. Its intervals are symmetric on the log
#'   scale, with the standard deviation of the refits.
#' * **A parameter searched on a grid** has its interval widened by half a step on each side, and
#'   at least to the neighbouring values. If the refits reach an end of the grid, it is open on that
#'   side. The interval of `gamma` allows for a truth between the values, so a fine grid narrows it.
#' * **No interval** is given for a parameter that was held fixed; for `beta` while the number of
#'   points is fixed, since the simulations then do not depend on it; for the range or cylinder if
#'   `gamma` may be 1; for the clusters of a pattern that shows none; and for an elliptical fit
#'   with `estimator = "paper"`, whose bias changes with the truth.
#'
#' @section Groups:
#' With fits by subject or image, a group's value is the mean over its subjects, with a t interval,
#' as in [pool_summary()]. It shares any bias of the single fits. With fits by group or study, the
#' subjects are resampled and the fit is repeated. Each limit is the wider of the expanded
#' percentile (Hesterberg 2015) and the t limit with the resampled standard error. A shared hard
#' core is then the least of all subjects', and gets no interval.
#'
#' @param object A fit, or the [fits] to a study.
#' @param parm The names or numbers of the parameters; by default all.
#' @param level The confidence level.
#' @param ... Must be empty.
#' @param nsim The number of refits.
#' @param fix_n For a Strauss fit, whether simulations have the observed numbers of points. With
#'   `FALSE`, `beta` gets an interval, but a fit with attraction may run away.
#' @inheritParams envelope_test
#' @return A matrix with a row for each parameter and the two limits as columns, which also prints
#'   its notes and plots. `as.data.frame()` gives `parameter`, `estimate`, `lower`, `upper` and
#'   `note`, and for a study `group`. The attribute `failures` counts the causes of failed refits.
#' @references Efron, B. (1987) Better bootstrap confidence intervals. *Journal of the American
#'   Statistical Association* 82, 171-185.
#' @seealso [simulate_refits()] for the bias and spread of the refits.
#' @examples
#' intervals <- confint(fit_matern_hardcore(spatstat.data::swedishpines))
#' intervals
#' plot(intervals)
#'
#' confint(fit_poisson(as_study(spatstat.data::pyramidal)))
#' @importFrom stats confint
#' @export
confint.cytopoint_fit <- function(
  object, parm, level = 0.95, ..., nsim = 999, fix_n = NULL, steps = NULL, checkpoint = NULL
) {
  check_no_dots(...)
  estimates <- stats::coef(object)
  parm <- check_parm(if (!missing(parm)) parm, names(estimates))
  nsim <- check_resamples(nsim, check_share(level))
  if (!is.null(object$trend) && identical(family_of(object)$likelihood, "full")) {
    table <- coefficient_table(object, inspect_fit(object), level)
    table <- data.frame(table[match(parm, table$parameter), -3], note = "")
    refits <- list(failures = failure_table(NULL))
    return(new_intervals(table, level, "from the likelihood", refits, unit_label(object$window)))
  }
  refits <- simulate_refits(object, nsim, fix_n = fix_n, steps = steps, checkpoint = checkpoint)
  rows <- lapply(parm, parameter_interval, object, refits, level)
  table <- data.frame(parameter = parm, estimate = unname(estimates[parm]), do.call(rbind, rows))
  heading <- paste("from", counted(nrow(refits$estimates), "refit"), "to simulations")
  new_intervals(table, level, heading, refits, refits$unit, cautions = object$cautions)
}

#' @export
confint.cytopoint_model <- function(object, parm, level = 0.95, ...) {
  fail(c(
    "This model was not fitted to data, so its parameters have no intervals.",
    ">" = "To see how well they could be estimated, use {.fn simulate_refits}."
  ))
}

check_parm <- function(parm, names) {
  if (is.numeric(parm)) {
    if (length(parm) == 0 || !all(parm %in% seq_along(names))) {
      fail_argument("parm", paste("names, or numbers from 1 to", length(names)), parm)
    }
    parm <- names[parm]
  }
  check_choice(parm %||% names, names, multiple = TRUE, arg = "parm")
}

check_resamples <- function(nsim, level) {
  check_count(nsim, min = ceiling(2 / (1 - level) - 1e-9) - 1, max = 1e6)
}

interval_row <- function(limits = c(NA_real_, NA_real_), note = "") {
  data.frame(lower = limits[1], upper = limits[2], note = note)
}

was_given <- function(name, fit) {
  given <- name %in% names(fit$parameters) && length(fit$request[[name]]) == 1
  given || !is.null(fit$request$breaks) && base_names(name) == "range"
}

parameter_interval <- function(name, fit, refits, level) {
  if (was_given(name, fit)) {
    return(interval_row(note = "It was held fixed."))
  }
  if (!is_reported(name, fit)) {
    return(interval_row(note = "It depends on a convention."))
  }
  own <- family_of(fit)$interval(name, fit, refits, level) %||%
    undetermined(name, fit, refits, level)
  if (!is.null(own)) {
    return(own)
  }
  if (name == "hardcore") {
    return(hardcore_interval(fit, refits, level))
  }
  limits <- corrected_percentiles(
    refits$estimates[, name], stats::coef(fit)[[name]], (1 - level) / 2
  )
  if (name %in% searched_names(fit)) {
    return(grid_interval(limits, fit, name))
  }
  interval_row(if (base_names(name) == "gamma") undiluted(limits, fit) else limits)
}

searched_names <- function(fit) intersect(c("range", "radius", "half_height"), names(fit$profile))

# A row that says why the refits give no interval, or NULL if they do.
undetermined <- function(name, fit, refits, level) {
  searched <- name %in% searched_names(fit)
  reason <- if (is.na(stats::coef(fit)[[name]])) {
    "The data lack one of its types."
  } else if (base_names(name) == "beta" && refits$fixed_n) {
    "Simulations with the number of points fixed do not depend on it; try fix_n = FALSE."
  } else if (searched && may_lack_interaction(fit, refits, level)) {
    "gamma may be 1, and then it is not identified."
  } else if (!searched && name != "hardcore" && length(unique(refits$estimates[, name])) == 1) {
    "Every refit gives the same value, so the bootstrap says nothing about it."
  }
  if (!is.null(reason)) interval_row(note = reason)
}

may_lack_interaction <- function(fit, refits, level) {
  gammas <- stats::na.omit(fit$parameters[base_names(names(fit$parameters)) == "gamma"])
  all(vapply(names(gammas), FUN.VALUE = NA, function(name) {
    limits <- corrected_percentiles(refits$estimates[, name], gammas[[name]], (1 - level) / 2)
    limits[1] <= 1 && limits[2] >= 1
  }))
}

# Efron's bias correction moves the percentiles by as much as the refits lie off the estimate.
corrected_percentiles <- function(values, estimate, tail) {
  values <- values[!is.na(values)]
  below <- (sum(values < estimate) + sum(values == estimate) / 2 + 0.5) / (length(values) + 1)
  shares <- stats::pnorm(2 * stats::qnorm(below) + stats::qnorm(c(tail, 1 - tail)))
  outer_quantiles(values, shares)
}

# Order statistics, so that infinite values stay what they are.
outer_quantiles <- function(values, shares) {
  positions <- shares * (length(values) + 1)
  positions <- c(floor(positions[1] + 1e-9), ceiling(positions[2] - 1e-9))
  sort(values)[pmin(pmax(positions, 1), length(values))]
}

hardcore_interval <- function(fit, refits, level) {
  power <- fit$dimension
  distance <- min(vapply(fit$data, function(X) min(nndist(X), Inf), 0))
  estimate <- fit$parameters[["hardcore"]]
  gap <- outer_quantiles(refits$smallest_distance^power - estimate^power, c(0, level))[2]
  interval_row(c(min(estimate, max(distance^power - gap, 0)^(1 / power)), distance))
}

# The searched values on each side of the estimate. The search says only that the best is between.
grid_neighbours <- function(fit, name) {
  grid <- sort(unique(fit$profile[[name]]))
  place <- which.min(abs(grid - fit$parameters[[name]]))
  grid[pmin(pmax(place + c(-1, 1), 1), length(grid))]
}

grid_interval <- function(limits, fit, name) {
  grid <- sort(unique(fit$profile[[name]]))
  half_step <- function(value) {
    min(diff(grid)[max(1, min(findInterval(value, grid), length(grid) - 1))]) / 2
  }
  limits <- limits + c(-half_step(limits[1]), half_step(limits[2]))
  limits <- range(limits, grid_neighbours(fit, name))
  open <- c(limits[1] < grid[1], limits[2] > grid[length(grid)])
  least <- max(0, if (name == "range") fit$parameters["hardcore"], na.rm = TRUE)
  limits[open] <- c(least, Inf)[open]
  interval_row(limits, if (any(open)) {
    "The refits reach an end of the values searched."
  } else {
    "It was searched on a grid, so the interval may cover more often than stated."
  })
}

# The refits have their truth on the grid, and the data do not. A region of interaction that is too
# large dilutes gamma - 1 by the share of it that truly interacts, so the far limit moves out.
undiluted <- function(limits, fit) {
  powers <- c(range = fit$dimension, radius = 2, half_height = 1)
  share <- prod(vapply(searched_names(fit), FUN.VALUE = 0, function(name) {
    (grid_neighbours(fit, name)[1] / fit$parameters[[name]])^powers[[name]]
  }))
  range(limits, pmax(1 + (limits - 1) / share, 0))
}

#' @rdname confint.cytopoint_fit
#' @export
confint.cytopoint_fits <- function(object, parm, level = 0.95, ..., nsim = 999, checkpoint = NULL) {
  check_no_dots(...)
  parm <- check_parm(if (!missing(parm)) parm, parameter_names(object))
  nsim <- check_resamples(nsim, check_share(level))
  if (object$by %in% c("group", "study")) {
    return(resampled_intervals(object, parm, level, nsim, checkpoint))
  }
  pooled <- pool_summary(object, parm, level = level)
  groups <- pooled$groups
  note <- ifelse(groups$subjects < 2, "It takes two subjects with a finite value.", "")
  endless <- colSums(is.infinite(stats::coef(object)))[groups$statistic] > 0
  note[endless] <- "It is infinite in some fits."
  fit <- Find(length, object$fits)
  note[vapply(groups$statistic, was_given, NA, fit)] <- "It was held fixed."
  groups$lower[which(is_positive(groups$statistic, fit) & groups$lower < 0)] <- 0
  groups[nzchar(note), c("lower", "upper")] <- NA_real_
  table <- data.frame(
    parameter = groups$statistic,
    groups[c("group", "estimate", "lower", "upper")],
    note
  )
  failed <- lengths(object$fits) == 0
  refits <- list(failures = failure_table(object$table$note[failed]), nsim = length(failed))
  new_intervals(table, level, "for the mean over subjects", refits, object$unit)
}

resampled_intervals <- function(fits, parm, level, nsim, checkpoint) {
  run <- open_run(
    checkpoint,
    data_identity(fits$patterns, fits$images),
    list("subjects", model_identity(fits), nsim)
  )
  keys <- sprintf("group%.0f", image_keys(names(fits$fits), run))
  found <- Map(names(fits$fits), fits$fits, keys, f = function(label, fit, key) {
    subjects <- fits$images$subject[fit_members(fits)[[label]]]
    members <- unname(split(seq_along(subjects), match(subjects, subjects)))
    attempts <- if (!is.null(fit) && length(members) > 1) {
      part <- sub_run(run, key)
      draws <- with_run_seed(part, replicate(nsim, sample.int(length(members), replace = TRUE)))
      shared <- list(fit = fit, members = members, draws = draws)
      unlist(run_blocks(part, nsim, shared, refit_subjects, "Refitting"), recursive = FALSE)
    }
    estimates <- do.call(rbind, lapply(attempts, `[[`, "value"))
    rows <- lapply(parm, subject_interval, fit, estimates, length(members), level)
    list(
      table = data.frame(
        parameter = parm, group = label, estimate = unname(stats::coef(fits)[label, parm]),
        do.call(rbind, rows)
      ),
      errors = unlist(lapply(attempts, `[[`, "error"))
    )
  })
  refits <- list(
    failures = failure_table(unlist(lapply(found, `[[`, "errors"))),
    nsim = nsim * length(found)
  )
  warn_failed_refits(refits$failures, refits$nsim)
  table <- do.call(rbind, unname(lapply(found, `[[`, "table")))
  heading <- paste("from", counted(nsim, "refit"), "to resampled subjects")
  new_intervals(table[order(match(table$parameter, parm)), ], level, heading, refits, fits$unit)
}

refit_subjects <- function(job) {
  lapply(job$block[1] + seq_len(job$block[2]), function(index) {
    patterns <- job$fit$data[unlist(job$members[job$draws[, index]])]
    attempt(stats::coef(refit_patterns(job$fit, patterns)))[c("value", "error")]
  })
}

subject_interval <- function(name, fit, estimates, subjects, level) {
  reason <- if (is.null(fit)) {
    "The fit failed."
  } else if (was_given(name, fit)) {
    "It was held fixed."
  } else if (NROW(estimates) < 2) {
    "It takes two subjects, and refits that succeed."
  } else if (name == "hardcore") {
    "It is the least over all subjects, which resampling cannot lower; fit by subject."
  }
  if (!is.null(reason)) {
    return(interval_row(note = reason))
  }
  tail <- bootstrap_tail(subjects, level)
  # Resampled estimates cannot leave the range of the subjects, which is too narrow for a few.
  error <- stats::sd(estimates[, name]) * sqrt(subjects / (subjects - 1))
  student <- stats::coef(fit)[[name]] + stats::qt((1 + level) / 2, subjects - 1) * c(-error, error)
  limits <- range(outer_quantiles(estimates[, name], c(tail, 1 - tail)), student, na.rm = TRUE)
  interval_row(if (is_positive(name, fit)) pmax(limits, 0) else limits)
}
