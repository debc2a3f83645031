#' Drop one of each pair of points that are too close
#'
#' Two detections nearer than a cell's width are most likely one cell. Of each such pair this
#' removes a random point, as Meinhardt et al. (2012) do before fitting, and says how many went.
#' Unlike in [thin_matern()], a point that was removed removes no other.
#'
#' @inheritParams fit_elliptical_cluster
#' @param hardcore The least distance between the points that remain.
#' @return `X` without those points. Each pattern has their number as its attribute `dropped`.
#' @inherit model_elliptical_cluster references
#' @examples
#' set.seed(1)
#' X <- drop_close_pairs(spatstat.data::redwood, hardcore = 0.025)
#' min(nndist(X))
#' @export
drop_close_pairs <- function(X, hardcore) {
  check_given(X, hardcore)
  hardcore <- check_positive(hardcore)
  # `X` may itself be drawn at random, and comes first.
  force(X)
  run <- open_run()
  drop <- function(X, run) {
    stays <- engine_call(
      engine_drop_close,
      pattern = engine_pattern(X), hardcore = hardcore, seed = run$seed, .task = "Thinning"
    )
    structure(if (all(stays)) X else X[stays], dropped = sum(!stays))
  }
  if (is_study_like(X)) {
    X <- as_study(X)
    cohort <- as_cohort(X, dimensions = 2)
    patterns <- cohort$patterns
    # An image that cannot be used stays as it is, for the analysis to report.
    usable <- !nzchar(pattern_problems(patterns, 0, 2))
    patterns[usable] <- Map(drop, patterns[usable], image_runs(run, cohort$images$image[usable]))
    X$pattern <- as.anylist(patterns)
    patterns <- patterns[usable]
  } else {
    X <- drop(check_pattern(X, dimensions = 2), run)
    patterns <- list(X)
  }
  dropped <- sum(vapply(patterns, attr, 0L, "dropped"))
  if (dropped > 0) inform("{dropped_sentence(dropped, sum(point_counts(patterns)))}")
  X
}

dropped_sentence <- function(dropped, left) {
  paste0(
    "Dropped ", counted(dropped, "point"), " (", show_number(100 * dropped / (dropped + left), 2),
    "%) for lying too close to another."
  )
}
