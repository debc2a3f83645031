#' A model of nerve fibre trees
#'
#' The model of epidermal nerve fibres of Konstantinou and Särkkä (2022). Seen from above, each base
#' point has one branching point, at a gamma-distributed distance and in a von Mises direction
#' about that away from the nearest other base. Around it, in uniform directions and at
#' gamma-distributed distances, lie one end point and a negative binomial number of further ones.
#' Those within the window get their heights from [model_heights()].
#'
#' @section Simulation:
#' [simulate()][simulate.cytopoint_model] gives the end points, or with `trees = TRUE` whole trees.
#' Give it base points as `at`, or their number as `n`; otherwise they are a Poisson process in the
#' window. A fit uses the base points of its data by default, as does [envelope_test()]. The model
#' has no heights for other points: bases lie on the floor, and branching points halfway up to the
#' lowest of their ends.
#'
#' @section The fit:
#' Lengths and counts are fitted by maximum likelihood, and the concentration from the mean cosine,
#' by the paper's approximation. The end of an unbranched tree stands for its branching point. The
#' heights are fitted by [fit_heights()].
#'
#' A window cuts off long segments and so lowers every estimate. Therefore only segments that start
#' at least `margin` from its sides are used.
#'
#' @inheritParams model_heights
#' @param base_intensity The mean number of base points in unit area.
#' @param branch_shape,branch_mean The shape and mean of the distance from base to branching point.
#' @param concentration The von Mises concentration of its direction; 0 is no preference.
#' @param end_shape,end_mean The shape and mean of the distance from branching point to end.
#' @param extra_size,extra_mean The size and mean of the number of a tree's ends beyond the first.
#'   A size of `Inf` is the Poisson distribution.
#' @param trees Trees from [read_fibres()], a list of them, or a study made from such a list with
#'   [as_study()].
#' @param margin By default, for each kind of segment, the length that holds 99% of them, or less if
#'   that would leave under 10 trees. With 0, all trees in the window are used.
#' @inherit model_heights return references
#' @examples
#' # Invented values: the paper prints none.
#' model <- model_nerve_fibres(
#'   base_intensity = 2.2e-4, branch_shape = 2, branch_mean = 15, concentration = 0.5,
#'   end_shape = 2, end_mean = 14, extra_size = 2, extra_mean = 2,
#'   gamma = 3, radius = 15, half_height = 4, hardcore = 2
#' )
#' samples <- simulate(model, 8, seed = 1, window = c(320, 432, 50), trees = TRUE)
#' plot(samples[[1]])
#' fit_nerve_fibres(as_study(samples, subject = "a"))
#' @export
model_nerve_fibres <- function(
  base_intensity, branch_shape, branch_mean, concentration, end_shape, end_mean, extra_size,
  extra_mean, gamma, radius, half_height, hardcore
) {
  check_given(
    base_intensity, branch_shape, branch_mean, concentration, end_shape, end_mean, extra_size,
    extra_mean, gamma, radius, half_height, hardcore
  )
  shape <- function(x, arg = caller_arg(x)) {
    if (identical(unname(x), Inf)) Inf else check_positive(x, arg)
  }
  planar <- list(
    base_intensity = check_non_negative(base_intensity),
    branch_shape = shape(branch_shape),
    branch_mean = check_positive(branch_mean),
    concentration = check_non_negative(concentration),
    end_shape = shape(end_shape),
    end_mean = check_positive(end_mean),
    extra_size = shape(extra_size),
    extra_mean = check_non_negative(extra_mean)
  )
  new_model("nerve_fibres", c(planar, height_parameters(gamma, radius, half_height, hardcore)), 3)
}

#' @rdname model_nerve_fibres
#' @export
fit_nerve_fibres <- function(
  trees, by = "subject", ..., radius = NULL, half_height = NULL, hardcore = NULL, margin = NULL
) {
  check_no_dots(...)
  check_given(trees)
  settings <- height_settings(radius, half_height, hardcore)
  settings$margin <- if (!is.null(margin)) check_non_negative(margin)
  fit_patterns <- function(patterns) fit_with_heights("nerve_fibres", patterns, settings)
  fit_by(trees, by, fit_patterns, dimensions = 3)
}

trees_of <- function(X) {
  attr(X, "trees") %||%
    fail(c(
      "The nerve fibre model needs whole trees, not only their end points.",
      ">" = "Read them with {.fn read_fibres}, or simulate with {.code trees = TRUE}."
    ))
}

engine_trees <- function(trees) {
  lapply(c(base = "base", branch = "branch", end = "end"), function(type) {
    points <- trees$points[trees$points$type == type, ]
    if (type == "branch") {
      points <- points[!duplicated(points$tree), ]
    }
    list(x = points$x, y = points$y, tree = as.integer(points$tree))
  })
}

# The trees that the engine has grown in `window`.
grown_fibres <- function(cells, window) {
  grown <- list(base = cells$base, branch = cells$branch, end = cells$points)
  grown$tree <- rep(seq_along(cells$ends), cells$ends)
  floor <- window$zrange[1]
  tree <- seq_along(grown$base$x)
  lowest <- tapply(grown$end$z, factor(grown$tree, tree), min, default = floor)
  new_fibres(
    data.frame(
      tree = as.character(c(tree, tree, grown$tree)),
      type = rep(c("base", "branch", "end"), c(length(tree), length(tree), length(grown$tree))),
      x = c(grown$base$x, grown$branch$x, grown$end$x),
      y = c(grown$base$y, grown$branch$y, grown$end$y),
      z = c(rep(floor, length(tree)), (floor + as.vector(lowest)) / 2, grown$end$z)
    ),
    window
  )
}

fibres_family <- function() {
  family_with_heights(
    "Nerve fibre", fit_nerve_fibres, traced = TRUE,
    powers = c(base_intensity = -2, branch_mean = 1, end_mean = 1),
    anchor = function(at) {
      trees <- if (is_fibres(at)) at else attr(at, "trees")
      if (is.null(trees)) at else fibre_points(trees, "base")
    },
    typical = function(share) {
      model <- model_nerve_fibres(4e-4 * share, 2, 15, 0.5, 2, 14, 2, 2, 3, 15, 4, 2)
      list(model = model, window = c(320, 432, 50))
    },
    example = function(model) {
      own <- as.list(model$parameters)
      area <- 200 / (1 + own$extra_mean) / own$base_intensity
      list(window = example_box(model, if (is.finite(area)) sqrt(area) else 12 * own$radius))
    }
  )
}
