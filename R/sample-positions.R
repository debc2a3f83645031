#' Draw systematic positions with a non-uniform density
#'
#' Places points along a line or in the plane, evenly spread but closer together where `density`
#' is high. Measure at each, and [estimate_total()] gives an unbiased integral, area or number.
#'
#' Let \eqn{f_0} be the density and \eqn{\Delta} its integral. On a line, the positions are
#' \eqn{X_i = G^{-1}((U + i) / m)}, where \eqn{G} is the distribution function of
#' \eqn{f_0 / \Delta} and \eqn{U} is uniform. In the plane, \eqn{x} is drawn like this from its
#' marginal distribution, and then \eqn{y} from its distribution given \eqn{x}, with one second
#' start for all columns. With \eqn{m} positions in a replicate, the integral of \eqn{f} is
#' estimated by
#' \deqn{Q = (\Delta / m) \sum_i f(X_i) / f_0(X_i),}
#' which has no variance if \eqn{f} is proportional to \eqn{f_0}.
#'
#' The composed transform first deforms the lattice along \eqn{x} and then \eqn{y} by
#' \eqn{f_0^\alpha}, where \eqn{\alpha} is `x_first`, and makes up the rest in the other order, so
#' that neither axis is favoured.
#'
#' The density is constant within a pixel, and the transforms are inverted exactly. A function is
#' first tabulated at the centres of pixels. That table serves as \eqn{f_0} in both the draw and
#' the estimate, so a coarse one costs a little precision but causes no bias.
#'
#' @section Counting frames:
#' With `frame`, each position is the centre of a rectangle in which you count cells or measure
#' area. The density is then averaged over the frame, and positions reach beyond the window by
#' half a frame (rounded up to whole pixels), so that cells near the edge get their due. Count
#' only what lies inside the window.
#'
#' @param density Zero or more everywhere: a vectorised `function(x)` or `function(x, y)`, a
#'   spatstat image, a matrix (rows along `y`), or a vector of equal steps along a line.
#' @param n On a line, the number of positions over all replicates. In the plane,
#'   `c(columns, rows)` of each replicate.
#' @param replicates The number of independent samples. It takes two to estimate the error.
#' @param window What the density covers: `c(from, to)` on a line, and an `owin` or
#'   `c(width, height)` in the plane. By default, the unit interval or square for a function, and
#'   one unit a value for a vector or matrix. An image has its own. Positions fall all over the
#'   rectangle around a polygon; those outside the polygon measure 0.
#' @param frame The side of the counting frame, or `c(width, height)`; on a line, its length.
#' @param x_first Which axis goes first: 1 for `x`, 0 for `y`. A value between them, such as 0.5,
#'   gives the composed transform.
#' @param epsilon The density to use in place of zero. `0` leaves those places out, which is right
#'   only if there is nothing to measure there. A zero without `epsilon` is an error.
#' @param resolution For a function, the number of pixels along each axis: by default 131,072 on
#'   a line and 512 in the plane.
#' @return A sample as from [draw_sample()], with a row for each position and the columns `x` and,
#'   in the plane, `y`. `expected_hits` is \eqn{m f_0 / \Delta}, times the size of the frame if
#'   there is one.
#' @references Andersen and Ziegel (2014), CSGB Research Report 2014-14, Aarhus University,
#'   Sections 2, 3 and 4.4.
#' @examples
#' set.seed(1)
#' # An integral on a line; the truth is 1/3.
#' estimate_total(draw_positions(function(x) x + 0.1, n = 20), function(x) x^2)
#'
#' # The area of a disc, 0.196, by point counting.
#' near_centre <- function(x, y) 1 / (0.05 + (x - 0.5)^2 + (y - 0.5)^2)
#' points <- draw_positions(near_centre, n = c(8, 8), x_first = 0.5)
#' plot(points)
#' estimate_total(points, disc(0.25, c(0.5, 0.5)))
#'
#' # The number of 1,000 simulated cells, from counts in frames.
#' cells <- ppp(rbeta(1000, 4, 4), rbeta(1000, 4, 4))
#' estimate_total(draw_positions(near_centre, n = c(4, 4), frame = 0.08), cells)
#' @export
draw_positions <- function(density, n, replicates = 2, window = NULL, frame = NULL, x_first = 1,
                           epsilon = NULL, resolution = NULL) {
  check_given(density, n)
  replicates <- check_count(replicates, max = 1e6)
  if (!is_number(x_first) || x_first < 0 || x_first > 1) {
    fail_argument("x_first", "from 0 to 1", x_first)
  }
  plan <- density_plan(density, length(n), window, resolution)
  points <- position_counts(n, replicates, plan$line)
  plan <- c(plan, list(design = "positions", frame = check_frame(frame, plan$line)))
  plan$window <- if (is.owin(window)) window else plan$extent
  zeros <- plan$zeros
  if (zeros > 0 && is.null(epsilon)) fail_zero_density(zeros)
  plan$epsilon <- check_non_negative(epsilon %||% 0, arg = "epsilon")
  plan$excluded <- if (plan$epsilon == 0) zeros else 0
  values <- replace(plan$weights, which(plan$weights == 0), plan$epsilon)
  step <- pixel_steps(plan)
  reach <- ceiling(c(plan$frame, 0, 0)[1:2] / (2 * step))
  drawn <- engine_call(
    engine_draw_positions,
    values = replace(values, is.na(values), 0), rows = plan$rows, reach_x = reach[1],
    reach_y = reach[2], points_x = points$x, points_y = points$y,
    alpha = if (plan$line) 1 else x_first, seed = draw_seed(), .task = "Sampling"
  )
  columns <- list(
    unit = seq_along(drawn$x), hits = rep(1, length(drawn$x)),
    expected_hits = drawn$intensity * prod(plan$frame) / prod(step), replicate = drawn$replicate,
    x = plan$extent[1] + (drawn$x - reach[1]) * step[1]
  )
  if (!plan$line) columns$y <- plan$extent[3] + (drawn$y - reach[2]) * step[2]
  new_sample(columns, plan)
}

fail_zero_density <- function(zeros) {
  fail(c(
    "{.arg density} is zero in {zeros} pixel{?s}, where no position could fall.",
    ">" = "Give {.arg epsilon}, the density to use there.",
    ">" = "If there is nothing to measure there, leave them out with {.code epsilon = 0}."
  ), class = "cytopoint_zero_weights")
}

position_counts <- function(n, replicates, line) {
  if (!line) {
    n <- check_grid_size(n)
    return(list(x = rep(n[1], replicates), y = n[2]))
  }
  check_shared(check_count(n), replicates, "`n`")
  list(x = as.double(n %/% replicates + (seq_len(replicates) <= n %% replicates)), y = 1)
}

is_lengths <- function(x, lengths) {
  is.numeric(x) && length(x) %in% lengths && all(is.finite(x) & x > 0)
}

check_frame <- function(frame, line) {
  if (is.null(frame)) {
    return(NULL)
  }
  sides <- if (line) 1 else 2
  if (!is_lengths(frame, c(1, sides))) {
    fail_argument("frame", if (line) "one length" else "a side, or c(width, height)", frame)
  }
  rep_len(as.double(frame), sides)
}

# The density in pixels, as `as_units()` gives it. A line is one row of height 1.
density_plan <- function(density, dimension, window, resolution) {
  if (is.function(density)) {
    return(tabulate_density(density, dimension == 1, window, resolution))
  }
  if (!is.null(resolution)) fail("{.arg resolution} applies only to a function.")
  plan <- as_units(density, "density", "pixel")
  plan$line <- is.null(plan$extent)
  if (plan$line) plan[c("rows", "extent")] <- list(1, c(0, length(density), 0, 1))
  if (!is.null(window)) {
    if (plan$image) fail("An image has its own window: give {.code image[window, drop = FALSE]}.")
    plan$extent <- window_extent(window, plan$line)
  }
  plan
}

window_extent <- function(window, line) {
  if (line) {
    if (!is.numeric(window) || !is_lengths(diff(window), 1)) {
      fail_argument("window", "c(from, to) on a line", window)
    }
    return(c(window, 0, 1))
  }
  if (is.owin(window)) {
    return(c(window$xrange, window$yrange))
  }
  if (!is_lengths(window, 2)) fail_argument("window", "an owin or c(width, height)", window)
  c(0, window[1], 0, window[2])
}

tabulate_density <- function(density, line, window, resolution) {
  pixels <- resolution %||% if (line) 2^17 else 512
  pixels <- check_count(pixels, max = if (line) 1e7 else 4096, arg = "resolution")
  plan <- list(
    weights = numeric(if (line) pixels else pixels^2), rows = if (line) 1 else pixels,
    extent = if (is.null(window)) c(0, 1, 0, 1) else window_extent(window, line),
    line = line, image = TRUE
  )
  centres <- unit_places(seq_along(plan$weights), plan)
  plan$weights <- evaluate_at(density, centres$x, if (!line) centres$y, "density")
  check_amounts(plan$weights, "density", "place", labels = show_places(centres, line))
  plan$zeros <- sum(plan$weights == 0)
  plan
}

show_places <- function(places, line) {
  if (line) signif(places$x, 4) else sprintf("(%.4g, %.4g)", places$x, places$y)
}

evaluate_at <- function(f, x, y, arg) {
  form <- if (is.null(y)) "function(x)" else "function(x, y)" # nolint: object_usage_linter.
  values <- rlang::try_fetch(if (is.null(y)) f(x) else f(x, y), error = function(cause) {
    fail(c(
      "{.arg {arg}} failed when called as a vectorised {.code {form}}.",
      "i" = "One number in {.arg n} means a line, and c(columns, rows) the plane."
    ), parent = cause)
  })
  if (!(is.numeric(values) || is.logical(values)) || length(values) != length(x)) {
    fail(c(
      "{.arg {arg}} must return one number for each place that it is given.",
      ">" = "Wrap it in {.fn Vectorize}."
    ))
  }
  as.double(values)
}
