# Trend formulas. Only R can evaluate one, so the engine gets its terms as rasters.

trend_pixels <- function(window) if (dimension_of(window) == 2) c(128, 128) else c(32, 32, 32)

# The harmonic polynomials up to degree `n`: the real and imaginary parts of (x + iy)^k.
harmonic_terms <- function(x, y, n = 2) {
  terms <- cbind(
    x = x, y = y, xy = x * y, x2_y2 = x^2 - y^2, x3 = x^3 - 3 * x * y^2, y3 = 3 * x^2 * y - y^3
  )
  terms[, seq_len(2 * check_count(n, max = 3)), drop = FALSE]
}

# Returns the formula, with harmonic() in reach, or NULL for a constant.
check_trend <- function(trend) {
  if (identical(trend, "harmonic")) {
    trend <- stats::as.formula("~ harmonic(x, y, 2)", baseenv())
  }
  if (!rlang::is_formula(trend, lhs = FALSE)) {
    fail_argument("trend", "a formula in x and y, such as ~ x + y, or \"harmonic\"", trend)
  }
  terms <- evaluate_trend(stats::terms(trend))
  if (attr(terms, "intercept") == 0 || !is.null(attr(terms, "offset"))) {
    fail("{.arg trend} must keep its intercept, and can have no offset.")
  }
  if (length(attr(terms, "term.labels")) == 0) {
    return(NULL)
  }
  # What the formula names is copied, so that a saved fit neither needs nor holds the workspace.
  names <- setdiff(all.names(trend), c("x", "y", "z", "harmonic"))
  own <- mget(names, environment(trend) %||% globalenv(), inherits = TRUE, ifnotfound = list(NULL))
  own <- c(Filter(Negate(is.null), own), harmonic = harmonic_terms)
  environment(trend) <- list2env(own, parent = baseenv())
  trend
}

evaluate_trend <- function(code) {
  tryCatch(code, error = function(condition) {
    fail(c(
      "Cannot evaluate {.arg trend}: {plain_message(condition)}",
      "i" = "A trend may use the coordinates {.var x}, {.var y} and in 3D {.var z}."
    ))
  })
}

# `description` holds the formula as `terms` and, once it is fitted, its factors' `levels`.
trend_design <- function(description, places) {
  design <- evaluate_trend(suppressWarnings({
    frame <- stats::model.frame(
      description$terms, places, xlev = description$levels, na.action = stats::na.pass
    )
    stats::model.matrix(attr(frame, "terms"), frame)
  }))
  if (nrow(design) != nrow(places) || !all(is.finite(design))) {
    fail("{.arg trend} must give one finite value for each place in the window's bounding box.")
  }
  terms <- attr(frame, "terms")
  list(matrix = design, terms = terms, levels = stats::.getXlevels(terms, frame))
}

# The covariates of each pattern, made orthonormal so that large coordinates cost no precision,
# and a function that takes the engine's estimates to the `parameters` and `trend` of the formula.
trend_basis <- function(trend, patterns) {
  if (is.null(trend)) {
    return(
      list(
        images = rep(list(list()), length(patterns)),
        as_trend = function(parameters, ...) list(parameters = parameters)
      )
    )
  }
  windows <- lapply(patterns, domain)
  pixels <- trend_pixels(windows[[1]])
  design <- trend_design(
    list(terms = trend), do.call(rbind, lapply(windows, pixel_centres, pixels))
  )
  centres <- colMeans(design$matrix)[-1]
  factors <- qr(sweep(design$matrix[, -1, drop = FALSE], 2, centres), tol = 1e-9)
  if (factors$rank < length(centres)) {
    fail("The terms of {.arg trend} are constant or repeat each other in this window.")
  }
  scale <- sqrt(nrow(design$matrix))
  covariates <- qr.Q(factors) * scale
  images <- lapply(seq_along(windows), function(index) {
    size <- nrow(covariates) / length(windows)
    rows <- (index - 1) * size + seq_len(size)
    raster <- function(values) engine_raster(array(values, pixels), windows[[index]])
    list(covariates = apply(covariates[rows, , drop = FALSE], 2, raster))
  })
  as_trend <- function(parameters, coefficients) {
    slopes <- backsolve(qr.R(factors), coefficients[-1]) * scale
    names(slopes) <- sub("^harmonic[(].*[)]", "", names(centres))
    intercept <- c(log_beta = coefficients[1] - sum(slopes * centres))
    trend <- list(terms = design$terms, levels = design$levels, coefficients = c(intercept, slopes))
    list(parameters = replace(parameters, "beta", exp(intercept)), trend = trend)
  }
  list(images = images, as_trend = as_trend)
}

# The fitted log activity over `window`.
trend_raster <- function(trend, window) {
  pixels <- trend_pixels(window)
  design <- trend_design(trend, pixel_centres(window, pixels))$matrix
  engine_raster(array(design %*% trend$coefficients, pixels), window)
}
