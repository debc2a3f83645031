# Drawing patterns in their windows.

# A 3D pattern as seen along the axis that is not in `view`.
projection <- function(X, view = "xy") {
  if (is.ppp(X)) {
    return(X)
  }
  axes <- strsplit(view, "")[[1]]
  pattern_in(stats::setNames(engine_points(X)[axes], c("x", "y")), window_view(domain(X), axes))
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

# Draws the window, seen along the axis that is not in `axes`, and returns the points in that view.
open_pattern_view <- function(X, axes, y_down, legend_rows = 0, ...) {
  axes <- check_choice(axes, c("x", "y", "z")[seq_len(dimension_of(X))], multiple = TRUE)
  if (length(axes) != 2) fail("{.arg axes} must name two different axes.")
  across <- domain(X)[[paste0(axes[1], "range")]]
  up <- domain(X)[[paste0(axes[2], "range")]]
  limits <- if (check_flag(y_down) && axes[2] == "y") rev(up) else up
  if (legend_rows > 0) limits <- with_headroom(limits, legend_rows)
  labels <- axis_label(axes, unit_label(X))
  open_plot(
    list(xlim = across, ylim = limits, asp = 1, xlab = labels[1], ylab = labels[2], bty = "n"), ...
  )
  draw_window(domain(X), axes)
  stats::setNames(engine_points(X)[axes], c("x", "y"))
}

draw_window <- function(window, axes, border = "grey40", ...) {
  plot(as.polygonal(window_view(window, axes)), add = TRUE, border = border, ...)
}

draw_view_points <- function(view, colours) {
  size <- min(0.8, max(0.15, 12 / sqrt(length(view$x))))
  graphics::points(view$x, view$y, pch = 16, col = colours, cex = size)
}
