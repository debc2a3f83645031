# Trend formulas. Only R can evaluate one, so the engine gets its terms as rasters.

# The harmonic polynomials up to degree `n`: the real and imaginary parts of (x + iy)^k.
harmonic_terms <- function(x, y, n = 2) {
  terms <- cbind(
    x = x, y = y, xy = x * y, x2_y2 = x^2 - y^2, x3 = x^3 - 3 * x * y^2, y3 = 3 * x^2 * y - y^3
  )
  terms[, seq_len(2 * check_count(n, max = 3)), drop = FALSE]
}

# Returns the formula, with harmonic() in reach, or NULL for a constant.
check_trend <- function(trend, covariates = NULL) {
  if (identical(trend, "harmonic")) {
    trend <- stats::as.formula("~ harmonic(x, y, 2)", baseenv())
  }
  if (!rlang::is_formula(trend, lhs = FALSE)) {
    wanted <- "a formula in x, y or covariates, such as ~ x + y, or \"harmonic\""
    fail_argument("trend", wanted, trend)
  }
  terms <- evaluate_trend(stats::terms(trend))
  if (attr(terms, "intercept") == 0 || !is.null(attr(terms, "offset"))) {
    fail("{.arg trend} must keep its intercept, and can have no offset.")
  }
  if (length(attr(terms, "term.labels")) == 0) {
    return(NULL)
  }
  # What the formula names is copied, so that a saved fit neither needs nor holds the workspace.
  names <- setdiff(all.names(trend), c("x", "y", "z", "harmonic", covariates))
  own <- mget(names, environment(trend) %||% globalenv(), inherits = TRUE, ifnotfound = list(NULL))
  own <- c(Filter(Negate(is.null), own), harmonic = harmonic_terms)
  environment(trend) <- list2env(own, parent = baseenv())
  trend
}

evaluate_trend <- function(code) {
  tryCatch(code, error = function(condition) {
    fail(c(
      "Cannot evaluate {.arg trend}: {plain_message(condition)}",
      "i" = "A trend may use the coordinates {.var x}, {.var y} and in 3D {.var z}, and the names
             in {.arg covariates}."
    ))
  })
}

# `places` in the window of `X`, with the covariates that `terms` names.
trend_places <- function(terms, places, X, covariates = attr(X, "covariates")) {
  places <- list2DF(as.list(places))
  used <- used_covariates(terms, covariates)
  window <- check_window(X)
  places[names(used)] <- Map(covariate_values, used, names(used), list(places), list(window))
  places
}

# The pixels of a trend over the window of `X`: their `places`, whether each is `inside`, and a
# function that makes the engine's `raster` of a value for each. A trend in the coordinates alone is
# smooth, so it is interpolated between fewer pixels.
trend_pixels <- function(terms, X, covariates = attr(X, "covariates")) {
  window <- check_window(X)
  used <- used_covariates(terms, covariates)
  stepped <- length(used) > 0
  grid <- list(frame = window, counts = if (dimension_of(window) == 2) c(128, 128) else rep(32, 3))
  if (stepped) grid <- covariate_grid(used, window)
  places <- pixel_centres(grid$frame, grid$counts)
  inside <- if (stepped) within_window(places, window) else rep(TRUE, nrow(places))
  if (!any(inside)) fail("The window is too thin for the pixels of {.arg covariates}.")
  places <- trend_places(terms, places, window, used)
  for (name in names(used)) {
    values <- places[[name]]
    if (anyNA(values[inside])) {
      fail(c(
        "The covariate {.field {name}} is missing in {show_percent(mean(is.na(values[inside])))} of
         the window.",
        ">" = "Fill it in, or give the part that it covers as {.arg window}."
      ))
    }
    if (is.factor(values)) places[[name]] <- factor(values, levels(droplevels(values[inside])))
  }
  raster <- function(values) {
    c(engine_raster(array(values, grid$counts), grid$frame), stepped = stepped)
  }
  list(places = places, inside = inside, raster = raster)
}

# `description` holds the formula as `terms` and, once it is fitted, its factors' `levels`. A place
# that is not `inside` the window may lack a value, and then takes another's.
trend_design <- function(description, places, inside = rep(TRUE, nrow(places))) {
  design <- evaluate_trend(suppressWarnings({
    lacking <- !stats::complete.cases(places) & !inside
    places[] <- lapply(places, function(values) replace(values, lacking, values[inside][1]))
    frame <- stats::model.frame(
      description$terms, places, xlev = description$levels, na.action = stats::na.pass
    )
    stats::model.matrix(attr(frame, "terms"), frame)
  }))
  rownames(design) <- NULL
  lacking <- !is.finite(rowSums(design))
  if (nrow(design) != nrow(places) || any(lacking & inside)) {
    terms <- if (nrow(design) == nrow(places)) names(which(!is.finite(colSums(design * inside))))
    fail(c(
      "{.arg trend} must give one finite value for each place in the window's bounding box.",
      "i" = if (length(terms) > 0) "It does not in {.code {terms}}.",
      ">" = if (any(grepl("log", terms))) "For a value that can be zero, use {.fn log1p}."
    ))
  }
  design[lacking, ] <- design[rep(which(inside)[1], sum(lacking)), ]
  terms <- attr(frame, "terms")
  list(matrix = design, terms = terms, levels = stats::.getXlevels(terms, frame))
}

# The covariates of each pattern, made orthonormal so that large coordinates cost no precision; the
# matrix `from_basis` that takes their coefficients to those of the formula; and a function that
# takes the engine's estimates to the `parameters` and the `trend`.
trend_basis <- function(trend, patterns) {
  if (is.null(trend)) {
    return(
      list(
        images = rep(list(list()), length(patterns)),
        as_trend = function(parameters, ...) list(parameters = parameters)
      )
    )
  }
  check_memory("The trend", 2e7 * length(patterns), "Fit fewer images together.")
  pixels <- lapply(patterns, trend_pixels, terms = trend)
  inside <- lapply(pixels, `[[`, "inside")
  image <- rep(seq_along(patterns), lengths(inside))
  inside <- unlist(inside)
  places <- data.table::setDF(data.table::rbindlist(lapply(pixels, `[[`, "places")))
  design <- trend_design(list(terms = trend), places, inside)
  centres <- colMeans(design$matrix[inside, -1, drop = FALSE])
  centred <- sweep(design$matrix[, -1, drop = FALSE], 2, centres)
  factors <- qr(centred[inside, , drop = FALSE], tol = 1e-9)
  varies <- abs(diag(qr.R(factors))) > 1e-12 * sqrt(sum(inside)) * abs(centres)
  if (factors$rank < length(centres) || !all(varies)) {
    fail("The terms of {.arg trend} are constant or repeat each other in this window.")
  }
  slopes <- backsolve(qr.R(factors), diag(sqrt(sum(inside)), length(centres)))
  images <- lapply(seq_along(patterns), function(index) {
    own <- centred[image == index, , drop = FALSE] %*% slopes
    list(covariates = apply(own, 2, pixels[[index]]$raster))
  })
  from_basis <- rbind(c(1, -centres %*% slopes), cbind(0, slopes))
  rownames(from_basis) <- c("log_beta", sub("^harmonic[(].*[)]", "", names(centres)))
  as_trend <- function(parameters, coefficients) {
    coefficients <- (from_basis %*% coefficients)[, 1]
    parameters[names(parameters) %in% c("beta", "intensity")] <- exp(coefficients[[1]])
    trend <- list(terms = design$terms, levels = design$levels, coefficients = coefficients)
    list(parameters = parameters, trend = trend)
  }
  list(images = images, from_basis = from_basis, as_trend = as_trend)
}

# The fitted log activity, to simulate `fit` in place of `X`.
trend_raster <- function(fit, X) {
  pixels <- trend_pixels(fit$trend$terms, X, covariates_for(fit, X))
  design <- trend_design(fit$trend, pixels$places, pixels$inside)
  pixels$raster(design$matrix %*% fit$trend$coefficients)
}
