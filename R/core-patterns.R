# spatstat's patterns and windows, checked and laid out for the bridge.

# Of a pattern or a window.
dimension_of <- function(x) if (inherits(x, c("pp3", "box3"))) 3L else 2L

# `dimensions` are those that the caller can work in.
check_pattern <- function(X, min_points = 0, arg = caller_arg(X), dimensions = 2:3) {
  force(arg)
  X <- as_pattern(X)
  if (!is_pattern(X)) {
    fail(c(
      "{.arg {arg}} must be a point pattern, not {describe_value(X)}.",
      ">" = "Make one with {.fn read_points} or {.fn spatstat.geom::ppp}.",
      ">" = if (is.hyperframe(X)) "For the curves of a whole study, use {.fn pool_summary}."
    ))
  }
  if (!dimension_of(X) %in% dimensions) {
    fail(
      "{.arg {arg}} is a {dimension_of(X)}D pattern, but this takes {dimensions}D patterns only."
    )
  }
  n <- npoints(X)
  if (n < min_points) {
    fail("{.arg {arg}} has {n} point{?s}, but at least {min_points} {?is/are} needed.")
  }
  X
}

# An owin or a box3, from either, a pattern or c(width, height[, depth]).
check_window <- function(window) {
  if (is_pattern(window)) {
    domain(window)
  } else if (is_fibres(window)) {
    window$window
  } else if (inherits(window, c("owin", "box3"))) {
    window
  } else if (is.numeric(window) && length(window) %in% 2:3 && all(is.finite(window) & window > 0)) {
    ranges <- lapply(unname(window), function(side) c(0, side))
    do.call(if (length(window) == 2) owin else box3, ranges)
  } else {
    fail_argument("window", "an owin, a box3, c(width, height) or c(width, height, depth)", window)
  }
}

engine_frame <- function(window) {
  list(
    low = as.double(c(window$xrange[1], window$yrange[1], window$zrange[1])),
    high = as.double(c(window$xrange[2], window$yrange[2], window$zrange[2]))
  )
}

# The sides of the bounding box.
window_sides <- function(window) {
  frame <- engine_frame(window)
  frame$high - frame$low
}

# The diameter of the window of `X`, or Inf if a few of its cells show that it is above `distance`.
# spatstat takes far longer to measure a mask than a summary takes.
diameter_up_to <- function(X, distance) {
  n <- npoints(X)
  some <- if (is.ppp(X) && n > 1) X$x[seq.int(1, n, length.out = 32)] else 0
  if (max(some) - min(some) > distance) Inf else diameter(domain(X))
}

engine_points <- function(points) {
  if (inherits(points, "pp3")) {
    # coords() would name a million rows, which takes longer than their spanning tree.
    data <- unclass(points$data)
    columns <- unclass(data$df)[data$vname[points$ctype == "spatial"]]
    return(stats::setNames(lapply(columns, as.double), c("x", "y", "z")))
  }
  list(x = as.double(points$x), y = as.double(points$y))
}

# The points at the place of an earlier one.
repeated_points <- function(xyz) {
  engine_call(engine_repeated_points, points = lapply(xyz, as.double), dimension = length(xyz))
}

# The engine's points, which lie in `window`, as a ppp or a pp3.
pattern_in <- function(points, window) {
  if (dimension_of(window) == 3) {
    pp3(points$x, points$y, points$z, window)
  } else {
    ppp(points$x, points$y, window = window, check = FALSE)
  }
}

engine_window <- function(window) {
  type <- window$type %||% "rectangle"
  parts <- switch(
    type,
    rectangle = engine_frame(window),
    polygonal = list(rings = lapply(window$bdry, engine_points)),
    mask = c(
      engine_frame(list(
        xrange = range(window$xcol) + c(-0.5, 0.5) * window$xstep,
        yrange = range(window$yrow) + c(-0.5, 0.5) * window$ystep
      )),
      list(pixels = window$m, rows = nrow(window$m), columns = ncol(window$m))
    )
  )
  c(list(type = type, dimension = dimension_of(window)), parts)
}

engine_pattern <- function(X) c(engine_points(X), list(window = engine_window(domain(X))))

point_counts <- function(patterns) vapply(patterns, npoints, numeric(1), USE.NAMES = FALSE)

window_areas <- function(patterns) {
  vapply(patterns, function(X) volume(domain(X)), numeric(1), USE.NAMES = FALSE)
}

# The unit of length as text, or "" if the pattern has none.
unit_label <- function(X) {
  unit <- as.unitname(unitname(X))
  if (unit$multiplier != 1) paste(unit$multiplier, unit$plural) else sub("^units$", "", unit$plural)
}

# spatstat's unit may be a multiple, such as "0.1 metres".
with_unit <- function(text, unit) trimws(paste(text, sub("^([0-9])", "x \\1", unit)))

axis_label <- function(text, unit) if (nzchar(unit)) paste0(text, " (", unit, ")") else text

# A 3D pattern as seen along the axis that is not in `view`.
projection <- function(X, view = "xy") {
  if (is.ppp(X)) {
    return(X)
  }
  axes <- strsplit(view, "")[[1]]
  ranges <- unname(unclass(domain(X))[paste0(axes, "range")])
  pattern_in(stats::setNames(engine_points(X)[axes], c("x", "y")), do.call(owin, ranges))
}

# Draws one pattern with its window, and returns the frame.
draw_pattern <- function(X, main = "", colour = "black", y_down = FALSE, view = "xy",
                         symbol = 16) {
  X <- projection(X, view)
  y_down <- y_down && view == "xy"
  frame <- Frame(X)
  graphics::plot.new()
  graphics::plot.window(frame$xrange, if (y_down) rev(frame$yrange) else frame$yrange, asp = 1)
  plot(as.polygonal(Window(X)), add = TRUE, border = "grey40")
  size <- 7 * max(1, min(graphics::par("pin")) / 2) / sqrt(X$n)
  graphics::points(X$x, X$y, pch = symbol, col = colour, cex = min(0.9, max(0.15, size)))
  graphics::mtext(main, line = 0.1, cex = 0.75)
  frame
}
