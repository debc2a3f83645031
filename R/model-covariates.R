# Covariates of a trend. Each pattern carries its own, as its attribute `covariates`.

is_covariate <- function(x) is.function(x) || inherits(x, c("im", "owin", "ppp", "pp3", "psp"))

is_one_or_each <- function(x) {
  is_covariate(x) || is.list(x) && length(x) > 0 && all(vapply(x, is_covariate, NA))
}

check_covariates <- function(covariates) {
  if (is.null(covariates)) {
    return(list())
  }
  sound <- is.list(covariates) && !is_covariate(covariates) && !is.data.frame(covariates) &&
    rlang::is_dictionaryish(covariates)
  if (!sound) fail_argument("covariates", "a named list, such as list(depth = im)", covariates)
  for (name in names(Filter(Negate(is_one_or_each), covariates))) {
    expected <- "an image, a function, a window or a pattern, or a list with one for each image"
    fail_argument(paste0("covariates$", name), expected, covariates[[name]])
  }
  lapply(covariates, identity)
}

# `X` with its covariates, and the checked `trend`. A name in the trend is sought in `covariates`,
# the study's columns, the patterns' earlier covariates and the formula's environment, in turn.
# Without a trend, all `covariates` enter.
with_trend <- function(X, trend, covariates) {
  covariates <- check_covariates(covariates)
  trend <- trend_or_all(trend, names(covariates))
  if (is.null(check_trend(trend)) && length(covariates) == 0) {
    return(list(X = X))
  }
  study <- is_study_like(X)
  X <- if (study) as_study(X) else check_pattern(X, arg = "X")
  columns <- if (study) as.list(X) else list(pattern = list(X))
  carried <- names(attr(columns$pattern[[1]], "covariates"))
  for (name in setdiff(all.vars(trend), c(names(covariates), axis_names(3)))) {
    covariates[[name]] <- if (is.list(columns[[name]])) {
      check_covariates(columns[name])[[1]]
    } else if (!name %in% carried) {
      formula_covariate(name, trend)
    }
  }
  if (length(covariates) > 0) {
    patterns <- attach_covariates(columns$pattern, covariates, columns$image)
    if (study) X$pattern <- patterns else X <- patterns[[1]]
  }
  list(X = X, trend = check_trend(trend, c(carried, names(covariates))))
}

trend_or_all <- function(trend, names) {
  if (is.null(trend) || rlang::is_formula(trend, lhs = FALSE) && identical(trend[[2]], quote(.))) {
    sum <- Reduce(function(a, b) call("+", a, b), lapply(names, as.name), 1)
    return(rlang::new_formula(NULL, sum, baseenv()))
  }
  trend
}

# A function is not taken, since many of R's own have names such as `dist` and `time`.
formula_covariate <- function(name, trend) {
  found <- get0(name, environment(trend) %||% globalenv())
  if (is_covariate(found) && !is.function(found)) found
}

attach_covariates <- function(patterns, covariates, images) {
  clash <- intersect(names(covariates), axis_names(dimension_of(patterns[[1]])))
  if (length(clash) > 0) fail("{.field {clash}} is a coordinate; give the covariate another name.")
  each <- !vapply(covariates, is_covariate, NA)
  for (name in names(covariates)[each]) {
    covariates[[name]] <- covariate_by_image(covariates[[name]], name, length(patterns), images)
  }
  lapply(seq_along(patterns), function(index) {
    X <- patterns[[index]]
    own <- attr(X, "covariates") %||% list()
    own[names(covariates)] <- replace(covariates, each, lapply(covariates[each], `[[`, index))
    for (name in names(covariates)) check_other_cells(own[[name]], name, X)
    if (any(each)) attr(own, "by_image") <- TRUE
    structure(X, covariates = own)
  })
}

covariate_by_image <- function(own, name, count, images) {
  named <- !is.null(images) && rlang::is_named(own) && any(images %in% names(own))
  lacking <- if (named) setdiff(images, names(own))
  if (length(lacking) > 0 || !named && length(own) != count) {
    fail(c(
      "The covariate {.field {name}} lacks an entry for each of {count} image{?s}.",
      "i" = if (named) "It has none for {some_of(lacking)}.",
      ">" = "Give one for all, or a list in the order of the study or named by its images."
    ))
  }
  if (named) unclass(own)[as.character(images)] else own
}

# A cell's distance to itself is zero, and no coefficient fits that.
check_other_cells <- function(covariate, name, X) {
  if (is_pattern(covariate) && min(npoints(X), npoints(covariate)) > 0) {
    shared <- sum(distances_to_cells(covariate, name, engine_points(X)) == 0)
    if (shared > max(1, min(npoints(X), npoints(covariate)) / 2)) {
      fail(c(
        "{shared} of the cells to be fitted are themselves in the covariate {.field {name}}.",
        ">" = "Fit the other cells, as in {.code X[marks(X) != \"name\"]}."
      ))
    }
  }
}

# Those of `covariates` that the formula `terms` names.
used_covariates <- function(terms, covariates) covariates[names(covariates) %in% all.vars(terms)]

# The covariates with which a fit is simulated in place of `X`, a pattern or a window.
covariates_for <- function(fit, X) {
  first <- if (!is.null(fit$trend)) attr(fit$data[[1]], "covariates")
  if (is.null(attr(first, "by_image")) || !is_pattern(X)) {
    return(first)
  }
  same <- Find(function(own) identical(engine_points(own), engine_points(X)), fit$data)
  attr(same %||% X, "covariates") %||% fail(c(
    "Each image of the fit has its own covariates, and this pattern is none of them.",
    ">" = "Fit the model to this pattern, with its covariates."
  ))
}

covariate_values <- function(covariate, name, places, window) {
  if (!is.function(covariate)) check_same_unit(covariate, window)
  values <- if (is.im(covariate)) {
    classed_values(covariate, name, places, window)
  } else if (is_pattern(covariate)) {
    distances_to_cells(covariate, name, places)
  } else if (!is.function(covariate) || inherits(covariate, "funxy")) {
    if (is.owin(covariate)) covariate <- as.polygonal(covariate)
    (if (is.function(covariate)) covariate else distfun(covariate))(places$x, places$y)
  } else {
    here <- environment()
    rlang::try_fetch(
      eval(as.call(c(quote(covariate), lapply(names(places), as.name))), as.list(places), here),
      error = function(cause) {
        cure <- "It must be a {.code function({toString(names(places))})} that takes vectors."
        fail(c("The covariate {.field {name}} failed.", ">" = cure), parent = cause)
      }
    )
  }
  if (!is.atomic(values) || length(values) != length(places$x)) {
    fail("The covariate {.field {name}} must give one value for each place that it is given.")
  }
  if (is.character(values)) factor(values) else if (is.factor(values)) values else as.double(values)
}

distances_to_cells <- function(cells, name, places) {
  if (npoints(cells) == 0) fail("The covariate {.field {name}} has no point to be near to.")
  if (dimension_of(cells) > length(places)) fail("The covariate {.field {name}} is in 3D.")
  frame <- box_window(lapply(places[seq_len(dimension_of(cells))], function(x) {
    range(x) + c(-1, 1) * max(abs(x), 1e-100)
  }))
  nncross(pattern_in(places, frame), unmark(cells), what = "dist")
}

# An image of numbers or of classes. In 3D it holds at every depth.
classed_values <- function(image, name, places, window) {
  if (!image_covers(image, window)) {
    fail(c(
      "The image {.field {name}} does not cover the window.",
      ">" = "Check that it has the same coordinates and unit as the pattern."
    ))
  }
  if (image$type == "character") image <- eval.im(factor(image))
  classes <- levels(image)
  image$v <- matrix(as.double(unclass(image$v)), image$dim[1])
  image$type <- "real"
  values <- image_values(image, places)
  if (is.null(classes)) values else factor(classes[values], classes)
}

# The `frame` and the `counts` of pixels on which covariates are constant. They follow the edges of
# the finest image, and are small beside the spacing of any cells that a distance is taken to.
covariate_grid <- function(covariates, window) {
  ranges <- window_ranges(window)
  size <- prod(window_sides(window))
  cells <- max(0, vapply(Filter(is_pattern, covariates), npoints, 0))
  steps <- rep((size / min(max(2^16, 256 * cells), 2^20))^(1 / length(ranges)), length(ranges))
  images <- Filter(is.im, covariates)
  finest <- images[which.min(vapply(images, function(image) image$xstep * image$ystep, 0))]
  for (axis in seq_len(2 * length(finest))) {
    origin <- window_ranges(finest[[1]])[[axis]][1]
    step <- finest[[1]][[c("xstep", "ystep")[axis]]]
    least <- (size / 2^20)^(1 / length(ranges))
    steps[axis] <- step * ceiling(least / step) / ceiling(step / steps[axis])
    ends <- (ranges[[axis]] - origin) / steps[axis]
    ranges[[axis]] <- origin + steps[axis] * c(floor(ends[1] + 1e-6), ceiling(ends[2] - 1e-6))
  }
  list(frame = box_window(ranges), counts = pmax(2, round(vapply(ranges, diff, 0) / steps)))
}
