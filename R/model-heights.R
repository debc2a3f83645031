#' The Markov field of heights
#'
#' A model for the heights of points in 3D, given their positions in the plane (Konstantinou and
#' Särkkä 2022). Two points are neighbours if they are at most `radius` apart in the plane and at
#' most `half_height` in z. Heights with \eqn{s} pairs of neighbours have a density proportional to
#' \eqn{\gamma^s}, or zero if any two points are within `hardcore` in 3D.
#'
#' @section Simulation:
#' Give [simulate()][simulate.cytopoint_model] the planar positions as `at`, or `n` for uniform
#' ones. A fit uses those of its data by default, as does [envelope_test()]. Each of the `steps`
#' is a sweep that offers every point a new height; the default is 200.
#'
#' @section The fit:
#' The hard core is estimated as in [fit_matern_hardcore()]. For each candidate cylinder,
#' \eqn{\gamma} maximises the pseudolikelihood, whose integral is exact. Points nearer to the sides
#' than the largest radius count only as neighbours. A fit warns if the interaction is too weak for
#' the cylinder to be identified.
#'
#' @inheritParams model_poisson
#' @param gamma Above 1, near points gather at one height; below 1 they avoid each other's.
#' @param radius,half_height The size of the cylinder. For the fit, one value or several
#'   candidates. By default 16 of each, out to about one mean spacing in the plane, and to one
#'   mean spacing in 3D or a quarter of the window's height. In a study these are of its typical
#'   image, so that all fits search the same cylinders.
#' @param hardcore The distance that no two points come within. The fit estimates it by default.
#' @param X A 3D pattern (`pp3`), trees from [read_fibres()] for their end points, or a study.
#' @inherit model_strauss_hardcore return
#' @references Konstantinou, K. and Särkkä, A. (2022) Pairwise interaction Markov model for 3D
#'   epidermal nerve fibre endings. *Journal of Microscopy*, \doi{10.1111/jmi.13142}.
#' @examples
#' model <- model_heights(gamma = 3, radius = 15, half_height = 4, hardcore = 2)
#' X <- simulate(model, seed = 1, window = c(320, 432, 50), n = 500)[[1]]
#' fit <- fit_heights(X, radius = c(5, 10, 15, 20), half_height = c(2, 4, 6))
#' fit
#' plot(fit, "profile")
#' @export
model_heights <- function(gamma, radius, half_height, hardcore) {
  check_given(gamma, radius, half_height, hardcore)
  new_model("heights", height_parameters(gamma, radius, half_height, hardcore), 3)
}

height_parameters <- function(gamma, radius, half_height, hardcore) {
  list(
    gamma = check_non_negative(gamma),
    radius = check_positive(radius),
    half_height = check_positive(half_height),
    hardcore = check_non_negative(hardcore)
  )
}

#' @rdname model_heights
#' @export
fit_heights <- function(
  X, radius = NULL, half_height = NULL, by = "subject", ..., hardcore = NULL, window = NULL
) {
  check_no_dots(...)
  check_given(X)
  X <- in_window(X, window)
  if (is_study_like(X)) X <- as_study(X)
  settings <- height_settings(X, radius, half_height, hardcore)
  fit_by(X, by, function(patterns) fit_with_heights("heights", patterns, settings), dimensions = 3)
}

height_settings <- function(X, radius, half_height, hardcore) {
  candidates <- function(x, arg) if (!is.null(x)) sort(unique(check_ranges(x, arg, most = 200)))
  list(
    radius = candidates(radius, "radius"),
    half_height = candidates(half_height, "half_height"),
    hardcore = if (!is.null(hardcore)) check_non_negative(hardcore),
    typical = if (is_study_like(X) && (is.null(radius) || is.null(half_height))) typical_image(X)
  )
}

fit_with_heights <- function(family, patterns, settings) {
  fit <- fit_family(family, patterns, settings)
  finish_fit(fit, profile = list2DF(lapply(fit$details, as_missing)))
}

heights_family <- function() {
  family_with_heights(
    "Markov height", fit_heights, anchor = as_pattern,
    example = function(model) {
      list(window = example_box(model, 12 * model$parameters[["radius"]]), n = 200)
    },
    typical = function(share) {
      list(model = model_heights(3, 10, 4.3, 2), window = c(200, 200, 50), n = 300 * share)
    }
  )
}

family_with_heights <- function(..., powers = NULL) {
  new_family(
    ..., dimensions = 3, chain = TRUE, powers = c(radius = 1, half_height = 1, powers),
    engine = function(model, window) list(at = model[["at"]]), draw_profile = draw_cylinder_profile,
    describe = function(fit) {
      if (NROW(fit$profile) > 1) paste0("The cylinder is the best of ", nrow(fit$profile), ".")
    }
  )
}

example_box <- function(model, side) {
  c(side, side, 12 * max(model$parameters[c("half_height", "hardcore")]))
}

# The planar positions in `at` that a model is conditioned on.
planar_positions <- function(at) {
  table <- if (is_pattern(at)) {
    coords(at)
  } else if (is.matrix(at) || is.list(at)) {
    as.data.frame(at)
  }
  table <- if (all(c("x", "y") %in% names(table))) table[c("x", "y")] else table
  if (
    length(table) != 2 || !all(vapply(table, function(x) is.numeric(x) && all(is.finite(x)), NA))
  ) {
    fail_argument("at", "a pattern, or a table of finite x and y", at)
  }
  list(x = as.double(table[[1]]), y = as.double(table[[2]]))
}

# `model` with the positions that it is simulated at, which must lie in `window`.
anchor_model <- function(model, at, window) {
  model$at <- planar_positions(family_of(model)$anchor(at))
  outside <- sum(!within_window(model$at, window_view(window)))
  if (outside > 0) {
    fail("{outside} of the positions in {.arg at} {?is/are} outside the window.")
  }
  model
}

draw_cylinder_profile <- function(fit, ...) {
  profile <- fit$profile
  heights <- unique(profile$half_height)
  values <- matrix(profile$log_pseudolikelihood, ncol = length(heights), byrow = TRUE)
  unit <- unit_label(fit$window)
  limits <- with_headroom(finite_range(values), rows = ceiling(length(heights) / 6) + 1)
  open_plot(
    list(
      xlim = range(profile$radius), ylim = limits, xlab = axis_label("Radius", unit),
      ylab = "Log pseudolikelihood", las = 0
    ),
    ...
  )
  colours <- grDevices::hcl.colors(length(heights) + 1, "Viridis")[seq_along(heights)]
  graphics::matlines(unique(profile$radius), values, type = "o", pch = 20, lty = 1, col = colours)
  graphics::points(fit$parameters[["radius"]], max(values, na.rm = TRUE), cex = 2)
  top_legend(
    show_number(heights), title = axis_label("Half-height", unit), col = colours, lty = 1,
    ncol = min(6, length(heights))
  )
}
