# What all models share. A family brings its constructor and its fit in a file of its own.

# `...` holds what describes the model besides its parameters, such as a kernel.
new_model <- function(family, parameters, dimension, ...) {
  dimension <- as.integer(check_count(dimension, min = 2, max = 3))
  about <- family_named(family)
  if (!dimension %in% about$dimensions) {
    fail("The {about$title} process is for {about$dimensions}D patterns only.")
  }
  model <- new_result(
    list(family = family, parameters = unlist(parameters), dimension = dimension, ...),
    c(paste0("cytopoint_", family), "cytopoint_model")
  )
  engine_call(engine_check_model, model = engine_model(model))
  model
}

# The engine takes the first field of a name, so the family's own come before the parameters.
engine_model <- function(model, window = model$window) {
  check_same_unit(model$window, window)
  check_reference_unit(model[["unit"]], window)
  if (!is.null(window) && dimension_of(window) != model$dimension) {
    fail(c(
      "The model is {model$dimension}D, but the window is {dimension_of(window)}D.",
      ">" = "Give a window like the model, or make the model with
             {.code dimension = {dimension_of(window)}}."
    ))
  }
  own <- family_of(model)$engine(model, window)
  parameters <- split(as.numeric(model$parameters), base_names(names(model$parameters)))
  # A trend's one covariate is the whole log activity or intensity.
  trend <- if (!is.null(model$trend)) list(beta = 1, intensity = 1, slopes = 1, peak = model$peak)
  c(list(family = model$family, dimension = model$dimension), own, trend, parameters)
}

#' What every model and fit can do
#'
#' `coef()` gives the parameters, named as in the model's constructor; a fitted trend adds its
#' coefficients. `as.data.frame()` gives them as one row. `plot()` draws a simulation of a model,
#' and for a fit the data's pair correlation beside that of the model.
#'
#' `intensity()` gives the mean number of points in unit area or volume. For the Strauss process it
#' is counted in a long simulation with a fixed seed. `spatstat.model::pcfmodel()` gives the pair
#' correlation as a function of distance, for the models that have a formula for it.
#'
#' @param x,X,object,model A model, such as [model_poisson()], or a fit.
#' @param window The window of the plotted simulation; by default a square or cube with room for
#'   about 200 points.
#' @param n The number of points of the plotted simulation, as in
#'   [simulate()][simulate.cytopoint_model].
#' @param y_down Whether y runs downwards, as in an image.
#' @param ... For `plot()` of a fit, graphical arguments such as `main` or `ylim`. Otherwise empty.
#' @return See the description. `print()` and `plot()` return their argument invisibly. So does
#'   `summary()` of a model that was not fitted.
#' @seealso [fit-methods] and [predict.cytopoint_fit()] for what only a fit can do.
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
  family_of(x)$show(x)
  invisible(x)
}

model_title <- function(model) {
  paste0(
    family_of(model)$title,
    " process",
    if (identical(model$dimension, 3L)) " in 3D",
    family_of(model)$subtitle(model),
    if (!is.null(model$trend)) " with a trend"
  )
}

print_values <- function(values) {
  writeLines(paste0("  ", format(names(values)), "  ", show_number(values, 4)))
}

#' @rdname model-methods
#' @export
plot.cytopoint_model <- function(x, window = NULL, n = NULL, y_down = FALSE, ...) {
  check_no_dots(...)
  check_flag(y_down)
  family <- family_of(x)
  window <- window %||% x$window
  example <- if (is.null(window) || family$needs_positions) family$example(x)
  window <- window %||% example$window
  X <- stats::simulate(x, window = window, n = n %||% example$n, trees = family$traced)[[1]]
  if (family$traced) {
    plot(X, y_down = y_down)
    return(invisible(x))
  }
  with_panels(c("xy", if (x$dimension == 3) "xz"), function(view) {
    title <- paste0(
      "Simulated ", family$title, " process", if (x$dimension == 3) paste(":", view)
    )
    points <- open_pattern_view(X, strsplit(view, "")[[1]], y_down, ceiling(length(x$types) / 5))
    colours <- group_colours(length(x$types))
    draw_view_points(points, if (family$typed) colours[cell_types(X)] else "black")
    if (family$typed) top_legend(x$types, col = colours, pch = 16, ncol = min(5, length(colours)))
    graphics::mtext(title, line = 0.5, cex = 0.85)
  })
  invisible(x)
}

# A published model has a unit but no window. A window without a unit is taken to be in that one.
check_reference_unit <- function(unit, window) {
  found <- if (!is.null(unit) && !is.null(window)) unit_label(window) else ""
  if (nzchar(found) && !identical(parse_unit(found), unit)) {
    fail(c(
      "The model is in {unit}, but the window is in {found}.",
      ">" = "Convert the data to {unit}, for example with {.fn spatstat.geom::rescale}."
    ))
  }
}
