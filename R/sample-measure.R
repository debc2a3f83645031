# What a function, an image, a window or a pattern measures at sampled positions. Anything else
# is returned as it is.
measure_positions <- function(object, sample, plan) {
  x <- sample$x
  y <- sample[["y"]]
  pointwise <- inherits(object, c("function", "im"))
  if (!pointwise && !inherits(object, c("owin", "ppp"))) {
    return(object)
  }
  if (plan$line && !is.function(object)) fail("On a line, give numbers or a function to measure.")
  if (!is.null(plan$frame)) {
    if (pointwise) fail("A function or image is measured at points: draw without {.arg frame}.")
    return(measure_frames(object, x, y, plan))
  }
  if (is.ppp(object)) fail("Points are counted in frames: draw with {.arg frame}.")
  inside <- if (is.owin(plan$window)) inside.owin(x, y, plan$window) else rep(TRUE, length(x))
  values <- numeric(length(x))
  if (any(inside)) values[inside] <- measure_points(object, x[inside], y[inside])
  values
}

measure_points <- function(object, x, y) {
  if (is.im(object)) {
    if (!object$type %in% c("real", "integer", "logical")) fail("The image must hold numbers.")
    # An image is zero outside its own window.
    values <- lookup.im(object, x, y, naok = TRUE)
    replace(values, is.na(values), 0)
  } else if (is.owin(object)) {
    inside.owin(x, y, object)
  } else {
    evaluate_at(object, x, y, "counts")
  }
}

# Only what lies in the sampled window is measured. Frames are half open, so that they tile.
measure_frames <- function(object, x, y, plan) {
  region <- sampled_region(plan)
  half <- c(-0.5, 0.5)
  if (is.ppp(object)) {
    beyond <- sum(!inside.owin(object$x, object$y, Frame(region)))
    if (beyond > 0) {
      warn(c(
        "Of {object$n} points, {beyond} {?lies/lie} beyond the sampled area, and cannot count.",
        ">" = "To sample the whole pattern, give {.fn draw_positions} its {.arg window}."
      ), class = "cytopoint_outside")
    }
    object <- object[inside.owin(object$x, object$y, region)]
    covers <- function(values, range) values >= range[1] & values < range[2]
    measure <- function(across, up) sum(covers(object$x, across) & covers(object$y, up))
  } else {
    unitname(region) <- unitname(object)
    object <- intersect.owin(as.polygonal(object), as.polygonal(region), fatal = FALSE)
    measure <- function(across, up) {
      if (is.empty(object)) 0 else overlap.owin(object, owin(across, up))
    }
  }
  mapply(function(x, y) measure(x + half * plan$frame[1], y + half * plan$frame[2]), x, y)
}

sampled_region <- function(plan) {
  if (is.owin(plan$window)) {
    return(plan$window)
  }
  inside <- if (anyNA(plan$weights)) matrix(!is.na(plan$weights), plan$rows)
  owin(plan$extent[1:2], plan$extent[3:4], mask = inside)
}
