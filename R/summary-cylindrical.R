#' The cylindrical K function
#'
#' Shows whether cells line up in a direction, as in columns or layers. It is [k_function()] with
#' the ball replaced by a flat-ended cylinder of the given `radius`, which reaches a distance
#' \eqn{r} to both sides along `direction`. In 2D the cylinder is a rectangle
#' of half-width `radius`.
#'
#' The estimate has the translation correction. For cells at random, \eqn{K(r) = 2 \pi w^2 r} in 3D
#' and \eqn{4 w r} in 2D, with \eqn{w} the radius. \eqn{L} is \eqn{K} divided so that this becomes
#' \eqn{r}. Konstantinou and Särkkä (2022) plot \eqn{L(r) - r}; their text cuts the cylinder with a
#' ball, for which that would not be zero.
#'
#' In [envelope_test()], [pool_summary()] and [compare_groups()], `statistic = "cylindrical"` is
#' \eqn{L} along every axis together.
#'
#' @inheritParams k_function
#' @param radius The radius of the cylinder. Choose it below the size of the structures sought.
#' @param direction `"x"`, `"y"` or `"z"`, or a vector with an entry for each axis.
#' @param r Increasing half-lengths; by default 513, out to a quarter of the window.
#' @param form `"K"`, `"L"` or `"L-r"`.
#' @return A spatstat [fv][spatstat.explore::fv.object] object with the columns `r`, `theo` and
#'   `trans`.
#' @inherit model_heights references
#' @examples
#' X <- simulate(model_heights(3, 15, 4, 2), window = c(320, 432, 50), n = 600)[[1]]
#' plot(cylindrical_k(X, radius = 7, direction = "z", form = "L-r"))
#' @export
cylindrical_k <- function(X, radius, direction = "z", r = NULL, ..., form = "K", window = NULL) {
  check_no_dots(...)
  check_given(X, radius)
  form <- check_choice(form, c("K", "L", "L-r"))
  X <- check_pattern(in_window(X, window), 2, "X")
  if (missing(direction) && is.ppp(X)) fail("A 2D pattern has no z axis: give a {.arg direction}.")
  patterns <- list(X)
  statistic <- cylinder_statistic(patterns, check_positive(radius), direction, r, (0:512) / 512)
  statistic$linear <- form != "K"
  estimate <- estimate_curves(X, type_design(patterns, list()), list(statistic))$values
  curve <- new_curve(list(translate = estimate[[1]]), statistic, X, 1, substr(form, 1, 1))
  if (form == "L-r") {
    curve[c("theo", "trans")] <- list(0 * curve$r, curve$trans - curve$r)
    attr(curve, "ylab") <- attr(curve, "yexp") <- quote(L(r) - r)
    attr(curve, "labl")[-1] <- paste0(attr(curve, "labl")[-1], "-r")
  }
  curve
}

# A unit vector of length three.
check_direction <- function(direction, dimension) {
  if (is.character(direction)) {
    direction <- as.double(axis_names(dimension) == check_choice(direction, axis_names(dimension)))
  }
  if (
    !is.numeric(direction) ||
      length(direction) != dimension ||
      !all(is.finite(direction)) ||
      all(direction == 0)
  ) {
    fail_argument("direction", paste("an axis, or", dimension, "numbers, not all zero"), direction)
  }
  direction <- unname(direction) / max(abs(direction))
  c(direction / sqrt(sum(direction^2)), 0)[1:3]
}

cylinder_statistic <- function(patterns, radius, direction, r, shares) {
  dimension <- dimension_of(patterns[[1]])
  direction <- check_direction(direction, dimension)
  # The longest chord of each window in that direction.
  chord <- function(X) min(window_sides(domain(X)) / abs(direction[seq_len(dimension)]))
  chords <- vapply(typical_patterns(patterns), chord, 0)
  holding <- 1000 / (typical_intensity(patterns) * (2 * radius)^(dimension - 1))
  reach <- min(stats::median(chords) / 4, min(chords) / 2, holding)
  list(
    name = "cylindrical",
    r = if (is.null(r)) shares * reach else check_distances(r),
    radius = radius,
    direction = direction,
    linear = TRUE
  )
}

cylindrical_kind <- function(along = NULL) {
  new_kind(
    "L", paste(c("the cylindrical L", along), collapse = " along "), c(translate = "trans"),
    linear = TRUE, xlab = paste("Distance r along", along), ylab = "Cylindrical L(r) - r",
    arguments = c("radius", "direction"), settle = cylinder_statistics
  )
}

# The cylindrical L of a test or a pooled summary, for each direction in `request`.
cylinder_statistics <- function(statistic, patterns, request, density) {
  radius <- check_positive(request$radius %||% default_bandwidth(patterns), "radius")
  directions <- request$direction %||% axis_names(dimension_of(patterns[[1]]))
  directions <- if (is.numeric(directions)) list(directions) else as.list(directions)
  statistics <- lapply(directions, function(direction) {
    cylinder_statistic(patterns, radius, direction, request[["r"]], request$shares)
  })
  label <- function(direction) paste(format(direction, digits = 3, trim = TRUE), collapse = ",")
  stats::setNames(statistics, make.unique(paste0("cylindrical_", vapply(directions, label, ""))))
}
