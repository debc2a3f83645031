# What all models share. A family brings its constructor and its fit in a file of its own.

# `fixed_count`: whether tests condition on the number of points, for a model and for a fit.
# `planar`: whether the family exists in 2D only. `anchored`: whether it is simulated at given
# planar positions. `given`: parameters that a refit of the model takes as known.
# `counts_parents`: whether the `n` of simulate() is not the number of points.
model_families <- list(
  poisson = list(title = "Poisson", chain = FALSE, fixed_count = c(model = FALSE, fit = TRUE)),
  matern_hardcore = list(
    title = "Mat\u00e9rn II hard-core",
    chain = FALSE,
    fixed_count = c(model = FALSE, fit = FALSE)
  ),
  strauss_hardcore = list(
    title = "Strauss hard-core",
    chain = TRUE,
    fixed_count = c(model = TRUE, fit = TRUE)
  ),
  thinned_cox = list(
    title = "Mat\u00e9rn-thinned Cox",
    chain = FALSE,
    fixed_count = c(model = FALSE, fit = FALSE)
  ),
  heights = list(
    title = "Markov height", chain = TRUE, anchored = TRUE,
    fixed_count = c(model = FALSE, fit = FALSE)
  ),
  nerve_fibres = list(
    title = "Nerve fibre", counts_parents = TRUE, chain = TRUE, anchored = TRUE,
    fixed_count = c(model = FALSE, fit = FALSE)
  ),
  elliptical_cluster = list(
    title = "Elliptical cluster",
    given = c("hardcore", "link"),
    chain = FALSE,
    planar = TRUE,
    fixed_count = c(model = FALSE, fit = FALSE)
  ),
  thinned_poisson = list(
    title = "Mat\u00e9rn-thinned inhomogeneous Poisson",
    chain = FALSE,
    planar = TRUE,
    fixed_count = c(model = FALSE, fit = FALSE)
  )
)

family_of <- function(model) model_families[[model$family]]

# `...` holds what describes the model besides its parameters, such as a kernel.
new_model <- function(family, parameters, dimension, ...) {
  dimension <- as.integer(check_count(dimension, min = 2, max = 3))
  about <- model_families[[family]]
  if (dimension == 3 && isTRUE(about$planar)) {
    fail("The {about$title} process is for 2D patterns only.")
  }
  model <- new_result(
    list(family = family, parameters = unlist(parameters), dimension = dimension, ...),
    c(paste0("cytopoint_", family), "cytopoint_model")
  )
  engine_call(engine_check_model, model = engine_model(model))
  model
}

# A fit knows the unit of its data. A window without a unit is taken to be in that one.
check_same_unit <- function(fitted, window) {
  units <- if (!is.null(fitted)) c(unit_label(fitted), unit_label(window))
  if (all(nzchar(units)) && length(unique(units)) > 1) {
    fail(c(
      "The model was fitted in {units[1]}, but the window is in {units[2]}.",
      ">" = "Convert one to the other's unit, for example with {.fn spatstat.geom::rescale}."
    ))
  }
}

# A trend is tabulated over the window in which the model is used; it includes log(beta).
engine_model <- function(model, window = model$window) {
  check_same_unit(model$window, window)
  check_reference_unit(model[["unit"]], window)
  if (!is.null(window) && dimension_of(window) != model$dimension) {
    fail(c(
      "The model is {model$dimension}D, but the window is {dimension_of(window)}D.",
      ">" = "Give a window like the model, or use a model of the window's dimension."
    ))
  }
  fields <- c(
    list(family = model$family, dimension = model$dimension, kernel = model$kernel),
    list(at = model[["at"]]),
    as.list(model$parameters)
  )
  if (!is.null(model$driving)) {
    fields$driving <- engine_driving(model$driving, window)
  }
  if (!is.null(model$trend)) {
    fields$beta <- 1
    fields$trend <- trend_raster(model$trend, window)
  }
  fields
}

#' What every model and fit can do
#'
#' `coef()` gives the parameters, named as in the model's constructor; a fitted trend adds its
#' coefficients. `as.data.frame()` gives them as one row. `plot()` draws a simulation of a model,
#' and for a fit the data's pair correlation beside that of the model.
#'
#' `intensity()` gives the mean number of points in unit area or volume. For the Strauss process
#' that is the Poisson-saddlepoint approximation (Baddeley and Nair 2012), which is a few percent
#' off for strong interaction. `spatstat.model::pcfmodel()` gives the pair correlation as a
#' function of distance, for the models that have a formula for it.
#'
#' @param x,X,object,model A model, such as [model_poisson()], or a fit.
#' @param window The window of the plotted simulation; by default a square or cube with room for
#'   about 200 points.
#' @param n The number of points of the plotted simulation, as in
#'   [simulate()][simulate.cytopoint_model].
#' @param y_down Whether y runs downwards, as in an image.
#' @param ... For `plot()` of a fit, graphical arguments such as `main` or `ylim`. Otherwise empty.
#' @return See the description. `print()` and `plot()` return their argument invisibly. What
#'   `print()` shows is the summary already, so `summary()` returns its argument too.
#' @references Baddeley, A. and Nair, G. (2012) Fast approximation of the intensity of Gibbs point
#'   processes. *Electronic Journal of Statistics* 6, 1155-1169.
#' @examples
#' model <- model_matern_hardcore(intensity = 100, hardcore = 0.05)
#' coef(model)
#' intensity(model)
#' plot(model)
#' @name model-methods
NULL

#' @rdname model-methods
#' @export
coef.cytopoint_model <- function(object, ...) {
  check_no_dots(...)
  c(object$parameters, object$trend$coefficients[-1])
}

#' @rdname model-methods
#' @export
intensity.cytopoint_model <- function(X, ...) {
  check_no_dots(...)
  engine_call(engine_intensity, model = engine_model(X))
}

#' @rdname model-methods
#' @exportS3Method spatstat.model::pcfmodel
pcfmodel.cytopoint_model <- function(model, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  fields <- engine_model(model)
  pcf <- function(r) {
    engine_call(engine_model_pcf, model = fields, r = check_any_distances(r))
  }
  # A model with no formula says so now, not at the first use.
  pcf(0)
  pcf
}

# Unlike a grid for an estimate, these may come in any order.
check_any_distances <- function(r) {
  if (!is.numeric(r) || anyNA(r) || any(r < 0)) {
    fail_argument("r", "distances", r)
  }
  as.double(r)
}

#' @rdname model-methods
#' @export
as.data.frame.cytopoint_model <- function(x, ...) {
  list2DF(as.list(stats::coef(x)))
}

#' @rdname model-methods
#' @export
summary.cytopoint_model <- function(object, ...) {
  check_no_dots(...)
  object
}

#' @export
print.cytopoint_model <- function(x, ...) {
  say(model_title(x))
  print_parameters(x)
  invisible(x)
}

model_title <- function(model) {
  paste0(
    family_of(model)$title,
    " process",
    if (identical(model$dimension, 3L)) " in 3D",
    if (!is.null(model$kernel)) paste0(" (", cox_kernels[[model$kernel]], " kernel)")
  )
}

print_parameters <- function(model) {
  values <- stats::coef(model)
  writeLines(paste0("  ", format(names(values)), "  ", show_number(values, 4)))
}

#' @rdname model-methods
#' @export
plot.cytopoint_model <- function(x, window = NULL, n = NULL, y_down = FALSE, ...) {
  check_no_dots(...)
  check_flag(y_down)
  window <- window %||% x$window %||% sample_window(x)
  if (x$family == "nerve_fibres") {
    plot(stats::simulate(x, window = window, n = n, trees = TRUE)[[1]], y_down = y_down)
    return(invisible(x))
  }
  X <- stats::simulate(x, window = window, n = n %||% if (x$family == "heights") 200)[[1]]
  with_panels(c("xy", if (x$dimension == 3) "xz"), function(view) {
    title <- paste0(
      "Simulated ", family_of(x)$title, " process", if (x$dimension == 3) paste(":", view)
    )
    points <- open_cluster_view(X, strsplit(view, "")[[1]], y_down)
    draw_cluster_points(points, "black")
    graphics::mtext(title, line = 0.5, cex = 0.85)
  })
  invisible(x)
}

# A window with room for about 200 points.
sample_window <- function(model) {
  values <- as.list(model$parameters)
  if (isTRUE(family_of(model)$anchored)) {
    bases <- values$base_intensity %||% 0
    side <- if (bases > 0) sqrt(200 / (1 + values$extra_mean) / bases) else 12 * values$radius
    return(c(side, side, 12 * max(values$half_height, values$hardcore)))
  }
  density <- tryCatch(intensity(model), cytopoint_error = function(condition) values[[1]])
  rep(if (density > 0) (200 / density)^(1 / model$dimension) else 1, model$dimension)
}
