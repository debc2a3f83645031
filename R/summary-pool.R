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
#' `"share"` is each type's share of all the subject's cells.
#'
#' @section Odd images:
#' The default distances and bandwidths follow the typical images: not those with under three
#' cells, under half the median width, or a tenth or ten times the median density. A narrow image
#' adds to a curve up to nine tenths of its width, and is named in a warning and in `$small`.
#'
#' Where subjects otherwise count equally, one with under a fifth of the median number of cells
#' (for intensities, of the median area) counts by the fourth power of its share of that fifth,
#' so that two cells cannot decide a mean or an interval. `$slight` names it. Fits and clusters
#' always count equally.
#'
#' @param study A study (see [as_study()]), its [colocalisation()], its [fits] by image or subject,
#'   or its [cluster_shapes()] or their [summary][summary.cytopoint_shapes].
#' @param statistic `"L"`, `"K"`, `"pcf"`, `"G"`, `"F"`, `"J"`, `"collinearity"`, `"cylindrical"` or
#'   several of them, `"mark_correlation"` or `"mark_variogram"`, an R function as in
#'   [envelope_test()], `"intensity"` or `"share"`. For fits, names of parameters, and for clusters,
#'   of measures; by default all.
#' @inheritParams envelope_test
#' @param level The confidence level of the bands.
#' @param nboot The number of resamples for the bands of curves.
#' @param relative Whether K, L or the pair correlation of a pair of types is divided, in each
#'   image, by that of all cells. It is then 1 for types that are mixed at random, whatever the
#'   holes and dense regions of the tissue.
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
  intensity = NULL, sigma = NULL, normpower = NULL, relative = FALSE, mark = NULL
) {
  check_no_dots(...)
  check_given(study)
  request <- curve_request(
    environment(), statistic = if (!missing(statistic)) statistic, relative = check_flag(relative)
  )
  setup <- list(
    weights = request$weights, level = check_share(level), nboot = check_count(nboot, min = 19)
  )
  study <- study_if_cells(study)
  measures <- as_measures(study, request)
  if (!is.null(measures)) {
    warn_left_out(measures$left_out)
    return(pool_measures(measures, setup))
  }
  all <- study_curves(study, request)
  if (!is_one_pair(all)) {
    warn_left_out(all$cohort$left_out)
    pools <- each_pair(all, function(row) pool_curves(pair_curves(all, row), setup)$pooled)
    return(new_type_pool(all, pools$values, setup))
  }
  measured <- pair_curves(all, seq_along(all$bases))
  warn_left_out(measured$left_out)
  pool_curves(measured, setup)$pooled
}

# Returns the pooled curves and, if `setup` has `nperm`, the engine's comparison of the groups.
pool_curves <- function(measured, setup, designs = list()) {
  dimension <- measured$dimension
  subjects <- study_subjects(measured$images)
  group <- subjects$table$group
  sizes <- as.vector(table(group))
  # The engine takes the subjects in the order of their names.
  place <- order(subjects$order)
  designs <- lapply(
    designs, function(design) replace(design, "members", list(place[design$members]))
  )
  rows <- image_order(measured$images)
  relative <- isTRUE(measured$about$relative)
  result <- engine_call(
    engine_groups,
    dimension = dimension,
    statistics = lapply(measured$statistics, function(own) {
      if (relative) replace(own, "name", "custom") else own
    }),
    curves = join_curves(measured$curves[rows]),
    reach = measured$images$reach[rows],
    subject = place[subjects$of_image[rows]],
    group = as.integer(group)[subjects$order],
    weights = setup$weights,
    nboot = setup$nboot,
    tails = bootstrap_tail(sizes, setup$level),
    nperm = setup$nperm,
    designs = designs,
    alpha = 1 - setup$level,
    seed = draw_seed(),
    .task = "Pooling"
  )
  grids <- lapply(measured$statistics, `[[`, "r")
  grid <- data.frame(
    statistic = rep(names(grids), lengths(grids)),
    r = unlist(grids, use.names = FALSE)
  )
  by_subject <- cross_rows(grid, subjects$table, value = as_missing(unlist(result$subjects[place])))
  column <- function(name) as_missing(unlist(lapply(result$groups, `[[`, name)))
  by_group <- cross_rows(
    grid,
    data.frame(group = factor(levels(group), levels(group)), subjects = sizes),
    estimate = column("estimate"),
    lower = column("lower"),
    upper = column("upper")
  )
  if (relative) {
    root <- function(x, statistic) x^ifelse(statistic %in% kinds_with("root"), 1 / dimension, 1)
    bands <- c("estimate", "lower", "upper")
    by_group[bands] <- lapply(by_group[bands], root, by_group$statistic)
    by_subject$value <- root(by_subject$value, by_subject$statistic)
    by_group$theo <- 1
  } else if (!measured$custom) {
    by_group$theo <- unlist(
      lapply(levels(group), function(level) {
        own <- measured$images$group == level
        neighbours <- sum(measured$neighbours[own])
        intensity <- neighbours / sum(window_areas(measured$patterns[own]))
        lapply(measured$statistics, poisson_curve, measured$patterns[[1]], intensity)
      }),
      use.names = FALSE
    )
  }
  fields <- list(
    groups = by_group, subjects = by_subject, statistics = measured$statistics,
    scalar = FALSE, level = setup$level, weights = setup$weights, unit = measured$unit,
    dimension = dimension, left_out = measured$left_out, small = measured$small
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
