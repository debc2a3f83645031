#' Simulate a model
#'
#' Draws independent patterns from a model or a fit, in any window.
#'
#' Poisson and Matérn patterns are exact. With `n`, Matérn proposals are drawn until exactly `n`
#' have survived.
#'
#' Thinned Cox patterns are exact too. With `n`, `kappa` is set to give `n` points on average, and
#' patterns are drawn until one has them; a surplus of up to 1% is dropped at random. A
#' [model_thinned_poisson()] is not adjusted, so its `n` must be a count that it gives by itself.
#'
#' A Strauss hard-core pattern is the end of a Markov chain. For a model, or with `n`, it runs in
#' the window alone, with no points outside it and no wrapping. A fit with an edge correction takes
#' the pattern to go on beyond the window, so its chain has a margin of points around it. With `n`,
#' each step tries to move one point to a uniform place, from a uniform start; without it, steps add
#' or remove a point, from an empty start. Four more chains, two of them from a very different
#' start, check that `steps` is enough. If they still disagree when those two have had five times
#' the steps, you get a warning of class `cytopoint_warning_mixing`. That happens with strong
#' attraction, where the points slowly condense into clumps and more steps do not help. With the
#' number of points free, such a chain draws in ever more points, and is stopped with an error of
#' class `cytopoint_error_runaway`.
#'
#' @param object A model, such as [model_strauss_hardcore()], or a fit.
#' @param nsim The number of patterns.
#' @param seed If given, the patterns are those after `set.seed(seed)`, and R's random numbers
#'   are left as they were.
#' @param ... Must be empty.
#' @param window An `owin`, a pattern whose window to take, or `c(width, height)`; for a 3D model
#'   a `box3`, a prism or mask (see [prism_window()]), a `pp3` or `c(width, height, depth)`. A fit
#'   uses the window of its (first) pattern by default.
#' @param n Fixes the number of points. By default it is random, for a fit too.
#' @param steps The length of the Markov chain; by default 100,000, or 300 a point if that is more.
#'   For heights it counts sweeps over all points, by default 200.
#' @param at For [model_heights()] the planar positions, and for [model_nerve_fibres()] the base
#'   points: a pattern, trees, or a table of x and y. A 3D pattern or trees also give the window.
#'   For a conditional [fit_multitype_strauss()], a pattern whose types to draw anew.
#' @param trees For [model_nerve_fibres()], whether to return whole trees.
#' @return A list of `nsim` patterns, also when `nsim` is 1.
#' @examples
#' model <- model_strauss_hardcore(beta = 2e-4, gamma = 0.5, range = 55, hardcore = 15)
#' patterns <- simulate(model, nsim = 2, seed = 1, window = c(1240, 1000), n = 150)
#' plot(patterns)
#' @importFrom stats simulate coef
#' @export
simulate.cytopoint_model <- function(object, nsim = 1, seed = NULL, ..., window, n = NULL,
                                     steps = NULL, at = NULL, trees = FALSE) {
  check_no_dots(...)
  family <- family_of(object)
  if (family$relabels) {
    window <- cells_to_label(object, at, n, if (!missing(window)) window)
    at <- NULL
  } else {
    if (missing(window)) {
      if (is.null(at) && is.null(n) && !is.null(family$anchor)) at <- object$data[[1]]
      window <- if (has_window(at, object$dimension)) at
    }
    window <- simulation_window(object, window)
  }
  if (!is.null(n)) n <- check_count(n, min = 0)
  object <- check_anchor(object, at, n, check_flag(trees), window)
  simulations <- with_seed(
    seed, simulate_patterns(object, window, check_count(nsim), n, check_steps(steps, object), trees)
  )
  warn_unmixed(simulations$chain)
  patterns <- stats::setNames(simulations$patterns, paste("Simulation", seq_len(nsim)))
  # spatstat's lists of spatial objects are for the plane.
  if (is.ppp(patterns[[1]])) as.solist(patterns) else as.anylist(patterns)
}

#' @rdname model_elliptical_cluster
#' @export
simulate.cytopoint_elliptical_cluster <- simulate.cytopoint_model

cells_to_label <- function(fit, at, n, window) {
  if (!is.null(n) || !is.null(window)) {
    fail("A conditional fit keeps the cells of its data or of {.arg at}, so it takes no {.arg n} or
          {.arg window}.")
  }
  check_pattern(at %||% fit$data[[1]], arg = "at")
}

# A 2D pattern gives a 3D model its positions only.
has_window <- function(at, dimension) is_image(at) && (dimension == 2 || !is.ppp(at))

# The given window or else the model's own, with the model's unit if it has none.
simulation_window <- function(model, window) {
  window <- check_window(window %||% model$window %||% fail(c(
    "A model has no window of its own.",
    ">" = "Give one, as in {.code window = c({toString(c(1000, 800, 50)[1:model$dimension])})}."
  )))
  unit <- if (!is.null(model$window)) unitname(model$window) else model[["unit"]]
  if (!is.null(unit) && unit_label(window) == "") unitname(window) <- unit
  window
}

check_anchor <- function(model, at, n, trees, window) {
  family <- family_of(model)
  if (trees && !family$traced) fail("Only the nerve fibre model has {.arg trees}.")
  if (is.null(at)) {
    if (family$needs_positions && is.null(n)) {
      fail("Give the planar positions as {.arg at}, or their number as {.arg n}.")
    }
    return(model)
  }
  if (is.null(family$anchor)) fail("{.arg at} is for the height and fibre models.")
  if (!is.null(n)) fail("Give {.arg at} or {.arg n}, not both.")
  anchor_model(model, at, window)
}

# In place of `X`, a pattern or a window. `first` simulations are skipped, so that a long series can
# be made in blocks.
simulate_patterns <- function(model, X, nsim, n, steps, trees = FALSE, seed = draw_seed(),
                              first = 0) {
  result <- rlang::exec(
    engine_call, engine_simulate, !!!engine_case(X, list(model = model, n = n, steps = steps)),
    block = as.double(c(first, nsim)), seed = seed, .task = "Simulating"
  )
  dress <- family_of(model)$dress
  if (trees) dress <- function(cells, window, ...) grown_fibres(cells, window)
  covariates <- covariates_for(model, X)
  window <- check_window(X)
  types <- model$types
  patterns <- lapply(result$patterns, function(cells) {
    Y <- dress(cells, window, model)
    if (!is.null(types)) marks(Y) <- factor(types[cells$types], types)
    attr(Y, "covariates") <- covariates
    Y
  })
  list(patterns = patterns, chain = result$chain)
}

check_steps <- function(steps, model) {
  if (is.null(steps)) {
    return(NULL)
  }
  if (!family_of(model)$chain) {
    fail("{.arg steps} is for Gibbs models; this one needs no chain.")
  }
  check_count(steps, max = 1e15)
}

# A sentence on a chain that has not mixed, or "".
mixing_note <- function(chain) {
  if (length(chain$doubt) == 0) {
    return("")
  }
  paste0("The chain has not mixed after ", counted(chain$steps, "step"), ": ", chain$doubt, ".")
}

warn_unmixed <- function(chain) {
  if (nzchar(mixing_note(chain))) {
    warn(
      c(
        "{mixing_note(chain)}",
        "i" = "The simulations depend on their start, so they do not represent the model.",
        ">" = "Try more {.arg steps}. If {.arg gamma} is well above 1, the model itself condenses."
      ),
      class = "cytopoint_warning_mixing"
    )
  }
}

# The simulation of `null`, a `model` with its `n` and `steps`, in place of a pattern or in a
# window.
engine_case <- function(X, null, pattern = NULL) {
  window <- check_window(X)
  model <- engine_model(null$model, window)
  pattern <- pattern %||% if (is_pattern(X)) {
    typed_pattern(X, null$model$types)
  } else {
    list(x = numeric(), y = numeric(), z = numeric(), window = engine_window(window))
  }
  pattern$covariates <- if (!is.null(null$model$trend)) list(trend_raster(null$model, X))
  list(pattern = pattern, model = model, n = null$n, steps = null$steps)
}
