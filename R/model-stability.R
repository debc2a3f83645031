#' How stable is a fit?
#'
#' The stability study of Meinhardt et al. (2012), for any model: simulate it, repeat the whole fit
#' on each simulation, and show the bias and spread of the estimates. Use it to learn what your
#' images can tell, before you read much into a parameter.
#'
#' A fit is repeated as it was made, on images like its own. A model is fitted to simulations in
#' `window`, by its `fit_*()` function with the arguments in `...`.
#'
#' A Strauss fit is simulated with the observed numbers of points unless `fix_n = FALSE`, and a fit
#' of heights at the observed planar positions. Refits that fail are counted and left out.
#'
#' @section The whole validation:
#' For an elliptical cluster fit, `validate = TRUE` adds the paper's other checks, each from `nsim`
#' simulations that go through the same linkage in the same windows as the data.
#' * `$clusters`: the numbers of clusters, the shares of its Table 3, and the moments of the
#'   half-axes, each with a two-sided Monte Carlo p-value. The numbers are corrected for the edge,
#'   as in [summary.cytopoint_shapes()].
#' * `$half_axes`: the points of its Figure 7, which `plot()` draws.
#' * `$envelope`: its Figure 8, as an [envelope_test()] of the pair correlation, G and F.
#'
#' @param object A fit, or a model.
#' @param validate Whether to compare an elliptical cluster fit with its data too; see below.
#' @param nsim The number of refits.
#' @param window For a model: the window of an image, as in [simulate()][simulate.cytopoint_model],
#'   or a list of them for a fit to several images. For a fit, its own by default.
#' @param ... With `window`: arguments of the `fit_*()` function, such as `hardcore`.
#' @param n With `window`: the number of points of each image, for the Strauss and height models.
#' @param fix_n For a Strauss fit, whether simulations have the observed numbers of points.
#' @inheritParams envelope_test
#' @return An object that prints and plots. `as.data.frame()` has a row for each parameter, with its
#'   `truth`, and the `mean`, `sd`, `relative_bias` and middle 95% of the refits. Its `p_value` is
#'   the paper's two-sided test that the truth is one of the refits. `$estimates` has a
#'   row for each refit, and `$failures` counts the causes of those that failed.
#' @references Meinhardt, M., Lück, S., Martin, P., Felka, T., Aicher, W., Rolauffs, B. and Schmidt,
#'   V. (2012) Modeling chondrocyte patterns by elliptical cluster processes.
#' @seealso [confint()][confint.cytopoint_fit], which turns refits into intervals.
#' @examples
#' refits <- simulate_refits(fit_matern_hardcore(spatstat.data::swedishpines), nsim = 199)
#' refits
#' plot(refits)
#'
#' model <- model_thinned_cox(kappa = 25, scale = 0.08, mu = 8, hardcore = 0.015)
#' simulate_refits(model, nsim = 20, window = list(c(1, 1), c(2, 1)), hardcore = 0.015)
#' @export
simulate_refits <- function(
  object, nsim = 999, window = NULL, ..., n = NULL, fix_n = NULL, steps = NULL, checkpoint = NULL,
  validate = FALSE
) {
  check_given(object)
  if (!inherits(object, "cytopoint_model")) {
    fail_argument("object", "one fit or a model, such as fits$fits[[1]]", object)
  }
  nsim <- check_count(nsim, min = 2, max = 1e6)
  windows <- if (!is.null(window)) check_windows(window)
  if (is.null(windows)) {
    if (is.null(object$data)) {
      fail("A model has no images of its own, so give a {.arg window}.")
    }
    if (!is.null(n)) {
      fail("{.arg n} goes with {.arg window}.")
    }
    check_no_dots(...)
  }
  checks <- if (check_flag(validate)) validate_fit(if (is.null(windows)) object, nsim)
  run <- open_run(
    checkpoint,
    if (is.null(windows)) data_identity(object$data) else lapply(windows, engine_window),
    list("refits", model_identity(object), nsim, list(...), n = n, fix_n = fix_n, steps = steps)
  )
  fit <- object
  if (!is.null(windows)) {
    fit <- with_run_seed(run, trial_fit(object, windows, n, steps, list(...)))
    fix_n <- fix_n %||% (!is.null(n) && !family_of(object)$needs_positions)
  }
  refits <- run_refits(fit, bootstrap_nulls(fit, object, fix_n, steps), nsim, run)
  about <- list(
    truth = stats::coef(object),
    title = model_title(object),
    images = length(fit$data),
    unit = unit_label(fit$window)
  )
  new_result(c(refits, about, checks), c(if (validate) "cytopoint_validation", "cytopoint_refits"))
}

# The fields that `validate = TRUE` adds.
validate_fit <- function(fit, nsim) UseMethod("validate_fit")

validate_fit.default <- function(fit, nsim) { # nolint: object_name_linter.
  fail(c(
    "{.arg validate} is for a fit of the elliptical cluster process, on its own images.",
    ">" = "Test other models with {.fn envelope_test}."
  ))
}

# The Monte Carlo p-value of each of `values` among its column of `draws`; NA if they never vary.
two_sided_p <- function(values, draws) {
  tail <- function(beyond) (1 + colSums(beyond, na.rm = TRUE)) / (1 + colSums(!is.na(draws)))
  gaps <- sweep(draws, 2, values)
  varies <- apply(gaps, 2, function(gap) length(unique(gap[!is.na(gap)])) > 1)
  unname(ifelse(varies, pmin(1, 2 * tail(gaps <= 0), 2 * tail(gaps >= 0)), NA_real_))
}

check_windows <- function(window) {
  several <- is.list(window) && (!is.object(window) || inherits(window, "anylist"))
  lapply(if (several && length(window) > 0) unname(window) else list(window), check_window)
}

# A fit of the model's family to one simulation, which shows how the refits are to be made.
trial_fit <- function(model, windows, n, steps, arguments) {
  family <- family_of(model)
  fit <- family$fit %||% fail("The {family$title} process cannot be fitted.")
  given <- c(list(kernel = model$kernel), as.list(model$parameters[family$given]))
  rings <- model$parameters[base_names(names(model$parameters)) == "range"]
  if (length(rings) > 1) given$breaks <- unname(rings)
  arguments <- c(arguments, Filter(length, given[!names(given) %in% names(arguments)]))
  for (try in 1:10) {
    images <- lapply(windows, function(window) {
      suppressWarnings(stats::simulate(
        model, window = window, n = n, steps = steps, trees = family$traced
      ))[[1]]
    })
    result <- attempt(rlang::exec(fit, as_study(images), by = "study", !!!arguments))
    if (is.null(result$error)) {
      return(result$value$fits[[1]])
    }
  }
  fail(c("Cannot fit the model to its own simulations.", "i" = "{result$error}"))
}

#' @export
as.data.frame.cytopoint_refits <- function(x, ...) {
  truth <- unname(x$truth[colnames(x$estimates)])
  middle <- apply(x$estimates, 2, stats::quantile, c(0.025, 0.975), names = FALSE, na.rm = TRUE)
  data.frame(
    parameter = colnames(x$estimates),
    truth = truth,
    mean = colMeans(x$estimates),
    sd = as_missing(apply(x$estimates, 2, stats::sd)),
    relative_bias = as_missing(colMeans(x$estimates) / truth - 1),
    lower = middle[1, ],
    upper = middle[2, ],
    p_value = two_sided_p(truth, x$estimates),
    row.names = NULL
  )
}

#' @export
print.cytopoint_refits <- function(x, ...) {
  say(
    x$title, ": ", counted(nrow(x$estimates), "refit"), ", each to ",
    counted(x$images, "simulated image"), if (x$fixed_n) " with a fixed number of points", "."
  )
  table <- as.data.frame(x)
  shown <- data.frame(table[1], lapply(table[-1], show_number))
  shown$relative_bias <- ifelse(
    is.finite(table$relative_bias),
    sprintf("%+.1f%%", 100 * table$relative_bias),
    ""
  )
  print(shown, row.names = FALSE)
  say_refit_problems(x)
  invisible(x)
}

#' @export
plot.cytopoint_refits <- function(x, ...) {
  varying <- apply(x$estimates, 2, function(values) length(unique(values[is.finite(values)])) > 1)
  with_panels(colnames(x$estimates)[varying | !any(varying)], function(name) {
    draw_refits(x$estimates[, name], x$truth[name], "Truth", parameter_label(name, x$unit), ...)
  })
  invisible(x)
}

# A histogram of `values`, with a line at `marked` and a bar for the `interval`.
draw_refits <- function(values, marked, legend, label, interval = NULL, ...) {
  # A few runaway fits must not squeeze the rest into one bar.
  values <- values[is.finite(values)]
  limits <- finite_range(stats::quantile(values, c(0.005, 0.995)), marked, interval)
  shown <- values[values >= limits[1] & values <= limits[2]]
  bars <- graphics::hist(if (length(shown) > 0) shown else limits, breaks = 20, plot = FALSE)
  height <- max(bars$counts)
  open_plot(
    list(
      xlim = range(bars$breaks, limits), ylim = with_headroom(c(0, height)), xlab = label,
      ylab = "Refits"
    ),
    ...
  )
  graphics::rect(
    utils::head(bars$breaks, -1), 0, bars$breaks[-1], bars$counts, col = band_colour,
    border = "white"
  )
  graphics::segments(marked, 0, marked, height, col = alert_colour, lwd = 2)
  known <- length(interval) == 2 && !anyNA(interval)
  if (known) {
    ends <- pmin(pmax(interval, graphics::par("usr")[1]), graphics::par("usr")[2])
    graphics::segments(ends[1], 0, ends[2], 0, col = group_colours(1), lwd = 5, lend = "butt")
  }
  top_legend(
    c(legend, if (known) "Interval"), col = c(alert_colour, group_colours(1)), lwd = c(2, 5),
    horiz = TRUE
  )
}
