# What all models share. A family brings its constructor and its fit in a file of its own.

# `fixed_count`: whether tests condition on the number of points, for a model and for a fit.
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
  )
)

family_of <- function(model) model_families[[model$family]]

new_model <- function(family, parameters, dimension) {
  if (check_count(dimension, min = 2, max = 3) == 3) {
    fail("This version has 2D models only.")
  }
  model <- new_result(
    list(family = family, parameters = unlist(parameters), dimension = 2L),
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
  fields <- c(list(family = model$family), as.list(model$parameters))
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
#' `intensity()` gives the mean number of points in unit area. For the Strauss hard-core process
#' that is the Poisson-saddlepoint approximation (Baddeley and Nair 2012), which is a few percent
#' off for strong interaction. `spatstat.model::pcfmodel()` gives the pair correlation as a
#' function of distance, for the models that have a formula for it.
#'
#' @param x,X,object,model A model, such as [model_poisson()], or a fit.
#' @param window The window of the plotted simulation; by default a square with room for about
#'   200 points.
#' @param n The number of points of the plotted simulation, as in
#'   [simulate()][simulate.cytopoint_model].
#' @param y_down Whether y runs downwards, as in an image.
#' @param ... For `plot()` of a fit, graphical arguments such as `main` or `ylim`. Otherwise empty.
#' @return See the description. `print()` and `plot()` return their argument invisibly.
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
pcfmodel.cytopoint_model <- function(model, ...) {
  # nolint: object_name_linter.
  check_no_dots(...)
  fields <- engine_model(model)
  pcf <- function(r) {
    if (!is.numeric(r) || anyNA(r) || any(r < 0)) {
      fail_argument("r", "distances", r)
    }
    engine_call(engine_model_pcf, model = fields, r = as.double(r))
  }
  # A model with no formula says so now, not at the first use.
  pcf(0)
  pcf
}

#' @rdname model-methods
#' @export
as.data.frame.cytopoint_model <- function(x, ...) {
  list2DF(as.list(stats::coef(x)))
}

#' @export
print.cytopoint_model <- function(x, ...) {
  say(family_of(x)$title, " process")
  print_parameters(x)
  invisible(x)
}

print_parameters <- function(model) {
  values <- stats::coef(model)
  writeLines(paste0("  ", format(names(values)), "  ", show_number(values, 4)))
}

#' @rdname model-methods
#' @export
plot.cytopoint_model <- function(x, window = NULL, n = NULL, y_down = FALSE, ...) {
  check_no_dots(...)
  if (is.null(window)) {
    density <- tryCatch(intensity(x), cytopoint_error = function(condition) x$parameters[[1]])
    window <- rep(if (density > 0) sqrt(200 / density) else 1, 2)
  }
  X <- stats::simulate(x, window = window, n = n)[[1]]
  draw_pattern(X, paste("Simulated", family_of(x)$title, "process"), y_down = check_flag(y_down))
  graphics::axis(1, pos = if (y_down) Frame(X)$yrange[2] else Frame(X)$yrange[1])
  graphics::axis(2, pos = Frame(X)$xrange[1], las = 1)
  invisible(x)
}
