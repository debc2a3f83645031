#' A model of nerve fibre trees
#'
#' The model of epidermal nerve fibres of Konstantinou and Särkkä (2022). Seen from above, each base
#' point has one branching point, at a gamma-distributed distance and in a von Mises direction
#' about that away from the nearest other base. Around it, in uniform directions and at
#' gamma-distributed distances, lie one end point and a negative binomial number of further ones.
#' Those within the window get their heights from [model_heights()].
#'
#' @section Without depth:
#' Without `gamma`, `radius`, `half_height` and `hardcore` it is the planar model by itself, in any
#' 2D window. That is also what is fitted to trees that have no depth; see [read_fibres()].
#'
#' @section Simulation:
#' [simulate()][simulate.cytopoint_model] gives the end points, or with `trees = TRUE` whole trees.
#' Give it base points as `at`, or their number as `n`; otherwise they are a Poisson process in the
#' window. A fit uses the base points of its data by default, as does [envelope_test()]. The model
#' has no heights for other points: bases lie on the floor, and branching points halfway up to the
#' lowest of their ends. In a mask, bases are uniform as seen from above, and lie at its bottom.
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
#'
#' planar <- model_nerve_fibres(2.2e-4, 2, 15, 0.5, 2, 14, 2, 2)
#' fit_nerve_fibres(simulate(planar, seed = 1, window = disc(500), trees = TRUE)[[1]])
#' @export
model_nerve_fibres <- function(
  base_intensity, branch_shape, branch_mean, concentration, end_shape, end_mean, extra_size,
  extra_mean, gamma, radius, half_height, hardcore
) {
  check_given(
    base_intensity, branch_shape, branch_mean, concentration, end_shape, end_mean, extra_size,
    extra_mean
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
  absent <- c(
    gamma = missing(gamma), radius = missing(radius), half_height = missing(half_height),
    hardcore = missing(hardcore)
  )
  if (all(absent)) {
    return(new_model("planar_fibres", planar, 2))
  }
  if (any(absent)) {
    fail(c(
      "{.arg {names(which(absent))}} {?is/are} missing.",
      ">" = "Give all of {.arg {names(absent)}}, or none for the planar model."
    ))
  }
  new_model("nerve_fibres", c(planar, height_parameters(gamma, radius, half_height, hardcore)), 3)
}

#' @rdname model_nerve_fibres
#' @export
fit_nerve_fibres <- function(
  trees, by = "subject", ..., radius = NULL, half_height = NULL, hardcore = NULL, margin = NULL,
  window = NULL
) {
  check_no_dots(...)
  check_given(trees)
  trees <- in_window(trees, window)
  if (is_study_like(trees)) trees <- as_study(trees)
  settings <- height_settings(trees, radius, half_height, hardcore)
  settings$margin <- if (!is.null(margin)) check_non_negative(margin)
  fit_by(trees, by, function(patterns) {
    if (dimension_of(patterns[[1]]) == 3) {
      return(fit_with_heights("nerve_fibres", patterns, settings))
    }
    lapply(patterns, trees_of)
    if (length(c(radius, half_height, hardcore)) > 0) {
      fail(c(
        "The trees have no depth, so there are no heights to fit.",
        ">" = "Leave out {.arg radius}, {.arg half_height} and {.arg hardcore}."
      ))
    }
    finish_fit(fit_family("planar_fibres", patterns, list(margin = settings$margin)))
  })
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
  tree <- seq_along(cells$base$x)
  owner <- rep(tree, cells$ends)
  points <- list2DF(list(
    tree = as.character(c(tree, tree, owner)),
    type = rep(point_types, c(length(tree), length(tree), length(owner))),
    x = c(cells$base$x, cells$branch$x, cells$points$x),
    y = c(cells$base$y, cells$branch$y, cells$points$y)
  ))
  if (dimension_of(window) == 3) {
    ground <- cells$details$ground %||% rep(window$zrange[1], length(tree))
    lowest <- as.vector(tapply(cells$points$z, factor(owner, tree), min))
    points$z <- c(ground, (ground + ifelse(is.na(lowest), ground, lowest)) / 2, cells$points$z)
  }
  new_fibres(points, window)
}

fibre_powers <- c(base_intensity = -2, branch_mean = 1, end_mean = 1)

# Real bases lie on the rim of a mask, or just outside, so there only x and y must be inside.
fibre_bases <- function(at) {
  trees <- if (is_fibres(at)) at else attr(at, "trees")
  if (is.null(trees)) {
    return(at)
  }
  if (is_solid(trees$window)) trees$window <- window_view(trees$window)
  fibre_points(trees, "base")
}

# The side of a square with about 200 ends, or `otherwise` if there are no trees.
fibre_example_side <- function(model, otherwise) {
  area <- 200 / (1 + model$parameters[["extra_mean"]]) / model$parameters[["base_intensity"]]
  if (is.finite(area)) sqrt(area) else 12 * model$parameters[[otherwise]]
}

fibres_family <- function() {
  family_with_heights(
    "Nerve fibre", fit_nerve_fibres, traced = TRUE, powers = fibre_powers, anchor = fibre_bases,
    typical = function(share) {
      model <- model_nerve_fibres(4e-4 * share, 2, 15, 0.5, 2, 14, 2, 2, 3, 15, 4, 2)
      list(model = model, window = c(320, 432, 50))
    },
    example = function(model) list(window = example_box(model, fibre_example_side(model, "radius")))
  )
}

planar_fibres_family <- function() {
  new_family(
    "Planar nerve fibre", fit_nerve_fibres, dimensions = 2, traced = TRUE, powers = fibre_powers,
    anchor = fibre_bases, engine = function(model, window) list(at = model[["at"]]),
    typical = function(share) {
      list(model = model_nerve_fibres(4e-4 * share, 2, 15, 0.5, 2, 14, 2, 2), window = c(320, 432))
    },
    example = function(model) list(window = rep(fibre_example_side(model, "end_mean"), 2))
  )
}
