#' Simulate clusters with known labels
#'
#' The test scenario of Handl, Hirsch and Schmidt: balls and long ellipsoids, each filled densely
#' or sparsely with points, among noise. The defaults are theirs, and give about 13 clusters of 300
#' or 50 points, and 100 points of noise.
#'
#' Poisson centres in a cube get a ball or a uniformly turned ellipsoid of the same volume. A body
#' is dropped if it meets one that came earlier, dropped or not. The rest are filled with Poisson
#' points. The noise is Poisson in the whole cube, also inside the bodies. Clusters are not clipped
#' to the cube, so the window is wider than it by the longest half-axis on every side.
#'
#' @param nsim The number of patterns.
#' @param seed If given, the patterns are those after `set.seed(seed)`, and R's random numbers
#'   are left as they were.
#' @param ... Must be empty.
#' @param side The side of the cube, which is centred on the origin.
#' @param half_axes Those of the ellipsoids. Two give a 2D pattern, for which you must give all
#'   four intensities.
#' @param centre_intensity,noise_intensity The intensities of the proposed centres and the noise.
#' @param dense_intensity,sparse_intensity The intensities within the bodies.
#' @param dense_share,ball_share The probabilities that a body is dense, and that it is a ball.
#' @return A list of `nsim` patterns, also when `nsim` is 1. Their marks are `truth`, the number of
#'   the cluster or 0 for noise; `kind`, which is `"dense"`, `"sparse"` or `"noise"`; and `shape`,
#'   which is `"ball"`, `"ellipsoid"` or `"noise"`.
#' @seealso [detection_score()], [tune_linkage()]
#' @inherit rule_length references
#' @examples
#' X <- simulate_clusters(seed = 1)[[1]]
#' plot(spanning_tree(X), rule = rule_two_level(6.06, 16.14, 10, 50))
#' @export
simulate_clusters <- function(nsim = 1, seed = NULL, ..., side = 200, half_axes = c(70, 10, 10),
                              centre_intensity = 2.125e-6, noise_intensity = 1.25e-5,
                              dense_intensity = 0.01023, sparse_intensity = 0.001705,
                              dense_share = 0.5, ball_share = 0.5) {
  check_no_dots(...)
  half_axes <- check_half_axes(half_axes)
  defaults <- c(
    missing(centre_intensity), missing(noise_intensity), missing(dense_intensity),
    missing(sparse_intensity)
  )
  if (length(half_axes) == 2 && any(defaults)) {
    fail(c("The default intensities are for 3D.", ">" = "For a 2D pattern, give all four."))
  }
  realisations <- with_seed(seed, engine_call(
    engine_simulate_clusters,
    nsim = check_count(nsim, max = 1e5), side = check_positive(side), half_axes = half_axes,
    centre_intensity = check_non_negative(centre_intensity),
    noise_intensity = check_non_negative(noise_intensity),
    dense_intensity = check_non_negative(dense_intensity),
    sparse_intensity = check_non_negative(sparse_intensity),
    dense_share = check_body_share(dense_share), ball_share = check_body_share(ball_share),
    seed = draw_seed(), .task = "Simulating"
  ))
  patterns <- lapply(realisations, labelled_pattern, c(-1, 1) * (side / 2 + max(half_axes)))
  as.anylist(stats::setNames(patterns, paste("Simulation", seq_len(nsim))))
}

check_half_axes <- function(x) {
  if (!is.numeric(x) || !length(x) %in% 2:3 || !all(is.finite(x) & x > 0)) {
    fail_argument("half_axes", "two or three positive numbers", x)
  }
  if (max(x) > 1e6 * min(x)) fail("{.arg half_axes} may differ by a factor of a million at most.")
  as.double(x)
}

check_body_share <- function(x, arg = caller_arg(x)) {
  if (!is_number(x) || x < 0 || x > 1) fail_argument(arg, "one number from 0 to 1", x)
  as.double(x)
}

labelled_pattern <- function(realisation, range) {
  points <- realisation$points
  sizes <- c(realisation$size, length(points$x) - sum(realisation$size))
  label <- function(first, levels) factor(rep(c(2 - first, 3), sizes), 1:3, c(levels, "noise"))
  marks <- data.frame(
    truth = rep(c(seq_along(realisation$size), 0L), sizes),
    kind = label(realisation$dense, c("dense", "sparse")),
    shape = label(realisation$ball, c("ball", "ellipsoid"))
  )
  if (is.null(points$z)) {
    ppp(points$x, points$y, range, range, marks = marks, check = FALSE)
  } else {
    pp3(points$x, points$y, points$z, box3(range), marks = marks)
  }
}
