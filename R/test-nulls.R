# The null models of envelope tests.

# What is simulated for an image: the model, and the `n` and `steps` of simulate().
null_hypothesis <- function(X, model, setup) {
  model <- fit <- model %||% suppressMessages(fit_poisson(X))
  model$dimension <- model$dimension %||% dimension_of(X)
  family <- family_of(model)
  if (!is.null(family$anchor)) {
    if (!is.null(setup$fix_n)) {
      fail("{.arg fix_n} does not apply: the planar positions are given.")
    }
    model <- anchor_model(model, if (family$traced) trees_of(X) else X, domain(X))
  }
  kind <- if (inherits(model, "cytopoint_fit")) "fit" else "model"
  fixed <- setup$fix_n %||% (kind %in% family$fixed_count)
  list(model = model, fit = fit, n = if (fixed) npoints(X), steps = check_steps(setup$steps, model))
}

describe_null <- function(null, curves) {
  family <- family_of(null$model)
  conditional <- if (!is.null(null$n) && is.null(null$model$trend)) family$conditional_title
  fitted <- inherits(null$model, "cytopoint_fit") && is.null(conditional)
  name <- paste0(if (fitted) "fitted ", family$title)
  title <- conditional %||% paste(if (grepl("^[AEIOU]", name)) "an" else "a", name, "process")
  if (!is.null(null$model$trend)) title <- paste(title, "with a trend")
  about <- list(null_model = title, fitted = fitted)
  c(
    if (is.null(family$null_about)) about else family$null_about(curves), fixed_n = !is.null(null$n)
  )
}
