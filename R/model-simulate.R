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
#' A Strauss hard-core pattern is the end of a Markov chain in the window alone, with no points
#' outside it and no wrapping. With `n`, each step tries to move one point to a uniform place,
#' from a uniform start; without it, steps add or remove a point, from an empty start. Four more
#' chains, two of them from a very different start, check that `steps` is enough: if they
#' disagree you get a warning of class `cytopoint_warning_mixing`. That happens with strong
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
#'   a `box3`, a `pp3` or `c(width, height, depth)`. A fit uses the window of its (first) pattern
#'   by default.
#' @param n Fixes the number of points. By default it is random, for a fit too.
#' @param steps The length of the Markov chain; by default 100,000, or 300 a point if that is more.
#' @return A list of `nsim` patterns, also when `nsim` is 1.
#' @examples
#' model <- model_strauss_hardcore(beta = 2e-4, gamma = 0.5, range = 55, hardcore = 15)
#' patterns <- simulate(model, nsim = 2, seed = 1, window = c(1240, 1000), n = 150)
#' plot(patterns)
#' @importFrom stats simulate coef
#' @export
simulate.cytopoint_model <- function(object, nsim = 1, seed = NULL, ..., window, n = NULL,
                                     steps = NULL) {
  check_no_dots(...)
  if (missing(window)) {
    window <- object$window %||% fail(c(
      "A model has no window of its own.",
      ">" = "Give one, as in {.code window = c(1000, 800)}."
    ))
  }
  window <- check_window(window)
  if (!is.null(n)) n <- check_count(n, min = 0)
  simulations <- with_seed(
    seed, simulate_patterns(object, window, check_count(nsim), n, check_steps(steps, object))
  )
  warn_unmixed(simulations$chain)
  patterns <- stats::setNames(simulations$patterns, paste("Simulation", seq_len(nsim)))
  # spatstat's lists of spatial objects are for the plane.
  if (object$dimension == 2) as.solist(patterns) else as.anylist(patterns)
}

simulate_patterns <- function(model, window, nsim, n, steps) {
  result <- engine_call(
    engine_simulate,
    model = engine_model(model, window), window = engine_window(window),
    nsim = nsim, n = n, steps = steps, seed = draw_seed(), .task = "Simulating"
  )
  list(patterns = lapply(result$patterns, pattern_in, window), chain = result$chain)
}

check_steps <- function(steps, model) {
  if (is.null(steps)) {
    return(NULL)
  }
  if (!family_of(model)$chain) {
    fail("{.arg steps} is for Gibbs models; a {family_of(model)$title} process needs no chain.")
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
