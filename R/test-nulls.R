# The null models of envelope tests.

# What is simulated for an image: the model, and the `n` and `steps` of simulate().
null_hypothesis <- function(X, model, plan) {
  model <- fit <- model %||% fit_poisson(X)
  if (isTRUE(family_of(model)$anchored)) {
    if (!is.null(plan$fix_n)) {
      fail("{.arg fix_n} does not apply: the planar positions are given.")
    }
    model <- anchor_model(model, if (model$family == "heights") X else trees_of(X), domain(X))
  }
  fitted <- inherits(model, "cytopoint_fit")
  fixed <- plan$fix_n %||% family_of(model)$fixed_count[[if (fitted) "fit" else "model"]]
  list(model = model, fit = fit, n = if (fixed) npoints(X), steps = check_steps(plan$steps, model))
}

describe_null <- function(null) {
  random <- null$model$family == "poisson" && !is.null(null$n)
  fitted <- inherits(null$model, "cytopoint_fit") && !random
  name <- paste0(if (fitted) "fitted ", family_of(null$model)$title)
  title <- paste(if (grepl("^[AEIOU]", name)) "an" else "a", name, "process")
  list(
    null_model = if (random) "complete spatial randomness" else title,
    fitted = fitted,
    fixed_n = !is.null(null$n)
  )
}
