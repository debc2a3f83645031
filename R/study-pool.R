#' Pool a summary over images and subjects
#'
#' Gives each subject's and each group's curve, with a band that reflects the variation between
#' subjects. It also gives the intensity, or fitted parameters, by group.
#'
#' All images share one grid of distances, one correction and one bandwidth. For K and the pair
#' correlation, the images of a subject are averaged with weights \eqn{n^2}, and the subjects of a
#' group with weights \eqn{(\sum n)^2}. G is weighted by the number of points and F by the area. L
#' and J are derived after pooling. An image with fewer than two points is left out with a warning.
#'
#' Between two types, \eqn{n^2} is the product of their numbers, and each pair of types rests on the
#' images that have both. With several pairs, the tables gain the columns `from` and `to`, `$pairs`
#' counts each one's subjects, and the plot is a matrix. A kernel `intensity` is estimated for each
#' image.
#'
#' The band is pointwise. It comes from resampling subjects, and is widened for small groups by
#' the t distribution (Hesterberg 2015); with fewer than about six subjects it is still too
#' narrow. To test whether groups differ, use [compare_groups()].
#'
#' A subject's intensity is its number of points over its area, empty images included, and its
#' parameters are the means over its fits. Subjects count equally in these, and the interval is
#' that of the t distribution. If the points are profiles of isotropic fibres, such as capillaries,
#' twice the intensity estimates their length in unit volume (Mattfeldt et al. 2007); it is given
#' as `length_density`. With `from`, `"intensity"` is that of each of those types, or of `"all"`.
#'
#' @param study A study (see [as_study()]), its [fits] by image or subject, or its
#'   [cluster_shapes()] or their [summary][summary.cytopoint_shapes].
#' @param statistic `"L"`, `"K"`, `"pcf"`, `"G"`, `"F"`, `"J"`, `"collinearity"`, `"cylindrical"` or
#'   several of them, an R function as in [envelope_test()], or `"intensity"`. For fits, names of
#'   parameters, and for clusters, of measures; by default all.
#' @inheritParams envelope_test
#' @param level The confidence level of the bands.
#' @param nboot The number of resamples for the bands of curves.
#' @return An object that prints and plots. `as.data.frame()` has a row for each statistic, group
#'   and distance, with `estimate`, `lower`, `upper` and the Poisson value `theo`. For the
#'   intensity and parameters it has `sd` and no distance. `$subjects` has each subject's values,
#'   and `$left_out` the images that were not used.
#' @references Hesterberg, T. C. (2015) What teachers should know about the bootstrap. *The
#'   American Statistician* 69, 371-386.
#' @examples
#' study <- as_study(spatstat.data::pyramidal)
#' plot(pool_summary(study, "L"))
#' pool_summary(study, "intensity")
#' @export
pool_summary <- function(
  study, statistic = "L", r = NULL, ..., correction = NULL, bandwidth = NULL, radius = NULL,
  direction = NULL, weights = "points", level = 0.95, nboot = 1999, from = NULL, to = NULL,
  intensity = NULL, sigma = NULL, normpower = NULL
) {
  check_no_dots(...)
  check_given(study)
  plan <- curve_plan(
    environment(),
    statistic = if (!missing(statistic)) statistic,
    level = check_share(level),
    nboot = check_count(nboot, min = 19)
  )
  if (asks_for_type_curves(plan)) {
    return(pool_types(study, plan))
  }
  measured <- measure_images(study, plan)
  warn_left_out(measured$left_out)
  pool_measured(measured, plan)$pooled
}

# The study's parts with `statistics` and, unless the engine estimates them, their `supplied`
# values. `scalar` says that these are single numbers, not curves.
measure_images <- function(x, plan, screen = identity) {
  measure_scalars <- if (inherits(x, "cytopoint_fits")) {
    measure_fits
  } else if (is_cluster_result(x)) {
    measure_clusters
  } else if (identical(plan$statistic, "intensity")) {
    measure_intensity
  }
  if (asks_for_types(plan) && !identical(measure_scalars, measure_intensity)) {
    fail("{.arg from}, {.arg to} and {.arg intensity} are for the cells of a study.")
  }
  if (!is.null(measure_scalars)) {
    if (length(c(plan[["r"]], plan$correction, plan$bandwidth, plan$radius, plan$direction)) > 0) {
      fail("{.arg r}, {.arg correction} and the like are for curves only.")
    }
    return(measure_scalars(x, plan, screen))
  }
  if (!is_study_like(x)) {
    fail("The first argument must be a study, or its fits, not {describe_value(x)}.")
  }
  if (is.character(plan$statistic)) {
    check_choice(plan$statistic, c(names(statistic_kinds), "intensity"), TRUE, arg = "statistic")
  }
  parts <- screen(usable_parts(x))
  if (is.function(plan$statistic)) {
    custom <- custom_statistic(plan$statistic, parts$patterns[[1]], plan)
    values <- unlist(lapply(parts$patterns, custom$values))
    supplied <- list(values = values, size = parts$images$n, power = 2)
    return(c(parts, list(statistics = custom$statistics, supplied = supplied, scalar = FALSE)))
  }
  statistics <- study_statistics(plan$statistic %||% "L", parts$patterns, plan)
  c(parts, list(statistics = statistics, scalar = FALSE))
}

# `values` has a row for each image and a named column for each statistic.
as_scalars <- function(parts, values, size) {
  statistics <- sapply(colnames(values), function(name) list(name = name, r = 0), simplify = FALSE)
  supplied <- list(values = as.double(t(values)), size = size, power = 1)
  c(parts, list(statistics = statistics, supplied = supplied, scalar = TRUE))
}

measure_intensity <- function(study, plan, screen) {
  if (asks_for_types(plan)) {
    return(measure_type_intensities(study, plan, screen))
  }
  parts <- screen(usable_parts(study, min_points = 0))
  areas <- window_areas(parts$patterns)
  as_scalars(parts, cbind(intensity = parts$images$n / areas), areas)
}

measure_fits <- function(fits, plan, screen) {
  if (!fits$by %in% c("image", "subject")) {
    fail(c(
      "These fits are by {fits$by}, so they say nothing of the variation between subjects.",
      ">" = "Fit with {.code by = \"subject\"} or {.code by = \"image\"}."
    ))
  }
  names <- parameter_names(fits)
  infinite <- names[colSums(is.infinite(stats::coef(fits))) > 0]
  if (is.null(plan$statistic) && length(infinite) > 0) {
    inform("Left out {.field {infinite}}, which {?is/are} infinite in some fits.")
  }
  names <- check_choice(
    plan$statistic %||% setdiff(estimated_names(fits), infinite), names, multiple = TRUE,
    arg = "statistic"
  )
  parts <- screen(match_fits(unclass(fits)[c("patterns", "images", "unit", "left_out")], fits))
  values <- stats::coef(fits)[parts$images$fit, names, drop = FALSE]
  as_scalars(parts, values, rep(1, nrow(values)))
}

# Returns the pooled summary and, if `plan` has `nperm`, the engine's comparison of the groups.
pool_measured <- function(measured, plan) {
  dimension <- measured$dimension %||% dimension_of(measured$patterns[[1]])
  subjects <- study_subjects(measured$images)
  group <- subjects$table$group
  sizes <- as.vector(table(group))
  result <- engine_call(
    engine_groups,
    dimension = dimension,
    study = list(
      statistics = measured$statistics,
      supplied = measured$supplied,
      derived = measured$derived,
      patterns = if (is.null(measured$supplied)) {
        lapply(measured$patterns, engine_pattern)
      } else {
        list()
      },
      subject = subjects$of_image,
      group = as.integer(group)
    ),
    weights = if (measured$scalar) "equal" else plan$weights,
    nboot = if (measured$scalar) 0 else plan$nboot,
    tails = bootstrap_tail(sizes, plan$level),
    nperm = plan$nperm,
    designs = plan$designs %||% list(),
    alpha = 1 - plan$level,
    seed = draw_seed(),
    .task = "Pooling"
  )
  grids <- lapply(measured$statistics, `[[`, "r")
  grid <- data.frame(
    statistic = rep(names(grids), lengths(grids)),
    r = unlist(grids, use.names = FALSE)
  )
  by_subject <- cross_rows(grid, subjects$table, value = as_missing(unlist(result$subjects)))
  column <- function(name) as_missing(unlist(lapply(result$groups, `[[`, name)))
  by_group <- cross_rows(
    grid,
    data.frame(group = factor(levels(group), levels(group)), subjects = sizes),
    estimate = column("estimate"),
    lower = column("lower"),
    upper = column("upper")
  )
  if (measured$scalar) {
    by_group <- scalar_table(by_group, by_subject, plan$level)
    if (identical(names(grids), "intensity") && is.null(measured$images$fit) && dimension == 2) {
      by_group$length_density <- 2 * by_group$estimate
    }
    by_subject$r <- NULL
  } else if (is.null(measured$supplied) || isTRUE(measured$derived)) {
    by_group$theo <- unlist(
      lapply(levels(group), function(level) {
        own <- measured$images$group == level
        neighbours <- sum((measured$neighbours %||% measured$images$n)[own])
        intensity <- neighbours / sum(window_areas(measured$patterns[own]))
        lapply(measured$statistics, poisson_curve, measured$patterns, intensity)
      }),
      use.names = FALSE
    )
  }
  fields <- list(
    groups = by_group, subjects = by_subject, statistics = measured$statistics,
    scalar = measured$scalar, level = plan$level, weights = plan$weights, unit = measured$unit,
    dimension = dimension, labels = measured$labels, left_out = measured$left_out
  )
  pooled <- new_result(c(fields, measured$about), "cytopoint_pooled")
  list(pooled = pooled, comparison = result$comparison)
}

# The share of the resamples of `size` subjects to leave out on each side (Hesterberg 2015).
bootstrap_tail <- function(size, level) {
  freedom <- pmax(size - 1, 1)
  stats::pnorm(-sqrt(size / freedom) * stats::qt((1 + level) / 2, freedom))
}

# Every row of `grid` for each row of `labels`, with the columns in `...`.
cross_rows <- function(grid, labels, ...) {
  rows <- rep(seq_len(nrow(labels)), each = nrow(grid))
  data.frame(statistic = grid$statistic, labels[rows, ], r = grid$r, ..., row.names = NULL)
}

# A subject may lack a value, as one without clusters lacks their mean size.
scalar_table <- function(groups, subjects, level) {
  values <- lapply(seq_len(nrow(groups)), function(row) {
    own <- subjects$statistic == groups$statistic[row] & subjects$group == groups$group[row]
    subjects$value[own & !is.na(subjects$value)]
  })
  groups$subjects <- lengths(values)
  groups$sd <- vapply(values, stats::sd, 1)
  t_quantile <- stats::qt((1 + level) / 2, pmax(groups$subjects - 1, 1))
  margin <- t_quantile * groups$sd / sqrt(groups$subjects)
  groups$lower <- groups$estimate - margin
  groups$upper <- groups$estimate + margin
  groups <- groups[order(match(groups$statistic, groups$statistic)), names(groups) != "r"]
  row.names(groups) <- NULL
  groups
}
