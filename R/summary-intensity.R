# The argument `intensity` of the inhomogeneous summaries: values, images, functions or a kernel.

is_surface <- function(x) is.im(x) || is.function(x)

# The fields `intensity`, `sigma` and `normpower` of a design.
intensity_design <- function(patterns, request, design) {
  intensity <- request$intensity
  kernel <- identical(intensity, "kernel")
  if (!is.null(request$sigma) && !kernel) {
    fail("{.arg sigma} belongs to {.code intensity = \"kernel\"}, which was not asked for.")
  }
  if (is.null(intensity)) {
    if (!is.null(request$normpower)) fail("{.arg normpower} needs an {.arg intensity}.")
    return(list())
  }
  # Leaving a cell out makes a kernel estimate too low at the cells, which the power 2 undoes.
  normpower <- request$normpower %||% if (kernel) 2 else as.double(!design$typed)
  list(
    intensity = if (kernel) intensity else check_intensity(intensity, patterns, design),
    sigma = if (kernel) check_sigma(request$sigma %||% default_sigma(patterns, design), design),
    normpower = check_count(normpower, 0, 2, "normpower")
  )
}

check_intensity <- function(intensity, patterns, design) {
  if (is_surface(intensity)) {
    return(intensity)
  }
  if (is.numeric(intensity)) {
    return(check_intensity_values(intensity, patterns))
  }
  if (!design$typed || !is.list(intensity) || !all(vapply(intensity, is_surface, NA))) {
    expected <- "\"kernel\", a value for each cell, an image, a function, or a list by type"
    fail_argument("intensity", expected, intensity)
  }
  unclass(intensity)[match_types(intensity, design, "intensity")]
}

check_intensity_values <- function(values, patterns) {
  if (length(patterns) > 1) {
    fail(c(
      "Values of {.arg intensity} belong to one pattern, but this is a study.",
      ">" = "Use {.code intensity = \"kernel\"}, which is estimated for each image."
    ))
  }
  if (length(values) != npoints(patterns[[1]])) {
    expected <- paste("a value for each of the", counted(npoints(patterns[[1]]), "cell"))
    fail_argument("intensity", expected, as.vector(values))
  }
  as.double(values)
}

match_types <- function(x, design, arg) {
  found <- match(design$types, names(x))
  if (anyNA(found)) {
    fail("{.arg {arg}} has no entry named {.val {design$types[is.na(found)]}}.")
  }
  found
}

# spatstat's eighth of the window, within bounds set by the spacing of each type: a slide gets
# a bandwidth that follows its tissue, and a rare type one that reaches its neighbours.
default_sigma <- function(patterns, design) {
  dimension <- dimension_of(patterns[[1]])
  side <- stats::median(shortest_sides(typical_patterns(patterns)))
  spacing <- design$densities^(-1 / dimension)
  pmin(pmax(spacing, side / 8), spacing * if (dimension == 2) 20 else 5)
}

check_sigma <- function(sigma, design) {
  if (!is.numeric(sigma) || length(sigma) == 0 || !all(is.finite(sigma) & sigma > 0)) {
    fail_argument("sigma", "one positive number, or one named for each type", sigma)
  }
  if (length(sigma) > 1) {
    if (!design$typed) fail_argument("sigma", "one positive number", sigma)
    sigma <- sigma[match_types(sigma, design, "sigma")]
  }
  stats::setNames(rep_len(as.double(sigma), length(design$types)), if (design$typed) design$types)
}

# "62.5 m", or the range over the types.
show_sigma <- function(sigma, unit) {
  with_unit(paste(unique(show_number(range(sigma))), collapse = " to "), unit)
}

warn_lonely <- function(count) {
  if (count > 0) {
    warn(
      c(
        "{counted(count, 'cell')} had no other of {cli::qty(count)}{?its/their} type within about
         three bandwidths, so the intensity there is unknown and the weights are capped.",
        ">" = "Use a larger {.arg sigma}."
      ),
      class = "cytopoint_warning_lonely"
    )
  }
}

# Over the cells, 1 / intensity adds up to about the area. Far from that, the scale is likely wrong.
warn_intensity_scale <- function(patterns, design) {
  if (is.null(design$intensity) || is.character(design$intensity) || design$normpower == 2) {
    return()
  }
  # Unusable values are refused later, where their image is known.
  given <- lapply(patterns, function(X) {
    attempt(engine_intensity_of(X, type_codes(X, design), design, FALSE))$value$types
  })
  excess <- function(index) {
    values <- lapply(given, function(types) types[[index]]$values)
    masses <- 1 / unlist(values)
    if (length(masses) == 0 || !all(is.finite(masses) & masses > 0)) {
      return(1)
    }
    ratio <- sum(window_areas(patterns)[lengths(values) > 0]) / sum(masses)
    error <- sqrt(sum((masses / sum(masses))^2))
    if (isTRUE(abs(log(ratio)) > max(log(1.5), 4 * error))) ratio else 1
  }
  ratios <- vapply(seq_along(design$types), excess, 0)
  worst <- which.max(abs(log(ratios)))
  if (ratios[worst] != 1) {
    cells <- if (design$typed) "the cells of {.val {design$types[worst]}}" else "the cells"
    warn(
      c(
        paste("{.arg intensity} is about {show_number(ratios[worst], 2)} times what", cells,
              "suggest, which scales the curves."),
        "i" = "It must be in the unit of the pattern and, between types, that of each type alone.",
        ">" = "Correct it, or use only its shape with {.code normpower = 2}."
      ),
      class = "cytopoint_warning_intensity"
    )
  }
}

engine_intensity_of <- function(X, codes, design, everywhere) {
  intensity <- design$intensity
  if (is.null(intensity)) {
    return(NULL)
  }
  if (identical(intensity, "kernel")) {
    return(list(kind = "kernel", sigma = unname(design$sigma)))
  }
  points <- engine_points(X)
  of_type <- function(index) {
    own <- codes == index
    if (is.numeric(intensity)) {
      return(list(values = intensity[own]))
    }
    surface <- type_surface(intensity, index, design, domain(X))
    result <- if (everywhere) {
      surface_map(surface$at, domain(X))
    } else {
      list(values = surface_values(surface$at, lapply(points, `[`, own)))
    }
    # One surface for all types is the intensity of all cells, of which each type has its share.
    if (surface$shared && any(own)) result$values <- result$values * mean(own)
    result
  }
  kind <- if (everywhere && !is.numeric(intensity)) "maps" else "values"
  list(kind = kind, types = lapply(seq_along(design$types), of_type))
}

# The image or function of a type as `at`, and whether it is `shared` by all types.
type_surface <- function(intensity, index, design, window) {
  surface <- if (is_surface(intensity)) intensity else intensity[[index]]
  dimension <- dimension_of(window)
  if (is.im(surface)) {
    check_intensity_image(surface, window)
  } else if (design$typed && takes_type(surface, dimension)) {
    type <- factor(design$types[index], design$types)
    at <- function(x, ...) surface(x, ..., rep(type, length(x)))
    return(list(at = at, shared = FALSE))
  }
  list(at = surface, shared = is_surface(intensity))
}

# Whether the argument after the coordinates is there, and has no default.
takes_type <- function(surface, dimension) {
  further <- as.list(formals(args(surface)))[-seq_len(dimension)]
  length(further) > 0 && names(further)[1] != "..." && rlang::is_missing(further[[1]])
}

check_intensity_image <- function(image, window) {
  if (dimension_of(window) == 3) {
    fail(c("An image is 2D, but the pattern is 3D.", ">" = "Give a function of x, y and z."))
  }
  if (!image$type %in% c("real", "integer")) {
    fail("The image in {.arg intensity} must hold numbers.")
  }
  check_same_unit(image, window)
  if (!image_covers(image, window)) {
    fail(c(
      "The image in {.arg intensity} does not cover the window.",
      ">" = "Check that it has the same coordinates and unit as the pattern."
    ))
  }
}

# In the plane, and but for a pixel.
image_covers <- function(image, window) {
  inner <- lapply(engine_frame(window), `[`, 1:2)
  outer <- engine_frame(image)
  slack <- c(image$xstep, image$ystep)
  all(outer$low <= inner$low + slack, outer$high >= inner$high - slack)
}

surface_values <- function(surface, points) {
  if (length(points$x) == 0) {
    return(numeric())
  }
  if (is.im(surface)) {
    return(image_values(surface, points))
  }
  values <- rlang::try_fetch(
    do.call(function(...) surface(...), unname(points)),
    error = function(cause) fail("The function in {.arg intensity} failed.", parent = cause)
  )
  if (!is.numeric(values) || length(values) != length(points$x)) {
    fail(c(
      "The function in {.arg intensity} must return a number for each place that it is given.",
      "i" = "For {counted(length(points$x), 'place')} it returned {describe_value(values)}."
    ))
  }
  as.double(values)
}

# A cell just inside an outline may lie in a pixel whose centre is outside, and so has no value.
image_values <- function(image, points) {
  x <- pmin(pmax(points$x, image$xrange[1]), image$xrange[2])
  y <- pmin(pmax(points$y, image$yrange[1]), image$yrange[2])
  values <- as.double(lookup.im(image, x, y, naok = TRUE))
  unknown <- is.na(values)
  if (any(unknown)) {
    values[unknown] <- lookup.im(image, x[unknown], y[unknown], naok = TRUE, strict = FALSE)
    unknown <- is.na(values)
  }
  if (any(unknown)) {
    image$v <- fill_rim(image$v)
    values[unknown] <- lookup.im(image, x[unknown], y[unknown], naok = TRUE)
  }
  values
}

# Gives missing pixels the value of a known one up to two rows and columns away.
fill_rim <- function(values) {
  for (round in seq_len(if (anyNA(values)) 4 else 0)) {
    rows <- seq_len(nrow(values))
    for (beside in list(pmax(rows - 1, 1), pmin(rows + 1, nrow(values)))) {
      unknown <- is.na(values)
      values[unknown] <- values[beside, , drop = FALSE][unknown]
    }
    values <- t(values)
  }
  values
}

# An image as it is, or a function at the centres of about 260,000 pixels.
surface_map <- function(surface, window) {
  if (is.im(surface)) {
    return(engine_raster(t(fill_rim(surface$v)), surface))
  }
  sides <- window_sides(window)
  counts <- pmin(pmax(round(sides * (2^18 / prod(sides))^(1 / length(sides))), 2), 4096)
  centres <- pixel_centres(window, counts)
  inside <- if (is.owin(window)) inside.owin(centres$x, centres$y, window) else TRUE
  values <- array(NA_real_, counts)
  values[inside] <- surface_values(surface, lapply(centres, `[`, inside))
  engine_raster(if (is.owin(window)) fill_rim(values) else values, window)
}
