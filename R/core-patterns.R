# spatstat's patterns and windows, checked and laid out for the bridge.

check_pattern <- function(X, min_points = 0, arg = caller_arg(X)) {
  if (inherits(X, "pp3")) {
    fail("{.arg {arg}} is a 3D pattern, but this version analyses 2D patterns only.")
  }
  if (!is.ppp(X)) {
    fail(c(
      "{.arg {arg}} must be a point pattern, not {describe_value(X)}.",
      ">" = "Make one with {.fn read_points} or {.fn spatstat.geom::ppp}.",
      ">" = if (is.hyperframe(X)) "For the curves of a whole study, use {.fn pool_summary}."
    ))
  }
  if (X$n < min_points) {
    fail("{.arg {arg}} has {X$n} point{?s}, but at least {min_points} {?is/are} needed.")
  }
  X
}

# An owin, from an owin, a pattern or c(width, height).
check_window <- function(window) {
  if (is.ppp(window)) {
    Window(window)
  } else if (is.owin(window)) {
    window
  } else if (is.numeric(window) && length(window) == 2 && all(is.finite(window) & window > 0)) {
    owin(c(0, window[1]), c(0, window[2]))
  } else {
    fail_argument("window", "a 2D window (owin) or c(width, height)", window)
  }
}

engine_frame <- function(window) {
  list(
    low = as.double(c(window$xrange[1], window$yrange[1])),
    high = as.double(c(window$xrange[2], window$yrange[2]))
  )
}

engine_points <- function(points) list(x = as.double(points$x), y = as.double(points$y))

engine_window <- function(window) {
  parts <- switch(window$type,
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
  c(list(type = window$type), parts)
}

engine_pattern <- function(X) c(engine_points(X), list(window = engine_window(X$window)))

point_counts <- function(patterns) vapply(patterns, npoints, numeric(1), USE.NAMES = FALSE)

window_areas <- function(patterns) {
  vapply(patterns, function(X) volume(domain(X)), numeric(1), USE.NAMES = FALSE)
}

# The unit of length as text, or "" if the pattern has none.
unit_label <- function(X) {
  unit <- as.unitname(unitname(X))
  if (unit$multiplier != 1) paste(unit$multiplier, unit$plural) else sub("^units$", "", unit$plural)
}

with_unit <- function(text, unit) trimws(paste(text, unit))

axis_label <- function(text, unit) if (nzchar(unit)) paste0(text, " (", unit, ")") else text

# Draws one pattern with its window.
draw_pattern <- function(X, main = "", colour = "black", y_down = FALSE) {
  frame <- Frame(X)
  graphics::plot.new()
  graphics::plot.window(frame$xrange, if (y_down) rev(frame$yrange) else frame$yrange, asp = 1)
  plot(as.polygonal(Window(X)), add = TRUE, border = "grey40")
  graphics::points(X$x, X$y, pch = 16, col = colour, cex = min(0.9, max(0.15, 7 / sqrt(X$n))))
  graphics::mtext(main, line = 0.1, cex = 0.75)
}
