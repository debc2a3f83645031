# A matrix of small plots, with a row for each type of centre and a column for each of neighbour.

line_arguments <- c("col", "lwd", "lty")

check_matrix_arguments <- function(arguments) {
  refused <- intersect(names(arguments), c(line_arguments, "sub"))
  if (length(refused) > 0) {
    fail("This plot does not take {.arg {refused}}.")
  }
  arguments
}

# `panel(index, open)` draws the pair in that row of `pairs`. It first calls `open` with the values
# that must fit, and optionally a `note` for the top. `key` holds arguments of legend().
draw_type_matrix <- function(pairs, r, view, panel, key, ..., main = NULL, xlab = view$xlab,
                             ylab = view$ylab) {
  arguments <- check_matrix_arguments(list(...))
  heading <- 0.35 * !is.null(main)
  rows <- unique(pairs$from)
  columns <- unique(pairs$to)
  previous <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(previous))
  graphics::par(mfrow = c(length(rows), length(columns)))
  graphics::par(cex = 0.8, oma = c(1.6, 1.6, 3.4, 1.8), mgp = c(2, 0.35, 0), tcl = -0.2)
  graphics::par(omi = graphics::par("omi") + c(0, 0, heading, 0))
  # Panels under about 2 cm have no room for axes.
  size <- min(graphics::par("fin"))
  axes <- size > 0.75
  graphics::par(mar = if (axes) c(1.4, 2.3, 0.3, 0.3) else rep(min(0.1, size), 4))
  open <- function(..., note = NULL) open_small_plot(r, c(...), if (axes) note, axes, arguments)
  for (from in rows) {
    for (to in columns) {
      index <- which(pairs$from == from & pairs$to == to)
      if (length(index) == 0) graphics::plot.new() else panel(index[1], open)
      if (from == rows[1]) strip_label(paste("to", to), 3)
      if (to == columns[length(columns)]) strip_label(paste("from", from), 4)
    }
  }
  if (!axes) {
    xlab <- with_limits(xlab, arguments[["xlim"]] %||% r)
    ylab <- with_limits(ylab, arguments[["ylim"]])
  }
  graphics::mtext(xlab, 1, line = 0.4, outer = TRUE, cex = 0.85)
  graphics::mtext(ylab, 2, line = 0.3, outer = TRUE, cex = 0.85)
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mai = c(0, 0, heading, 0), cex = 1)
  graphics::par(new = TRUE)
  graphics::plot.new()
  graphics::title(main, line = 0.3)
  do.call(top_legend, c(list(key$legend, ncol = min(4, length(key$legend))), key[-1]))
}

# The title of an axis that has no room for numbers.
with_limits <- function(label, limits) {
  if (is.null(limits)) {
    return(paste0(label, ", each on its own scale"))
  }
  paste0(label, ", ", paste(show_number(range(limits)), collapse = " to "))
}

open_small_plot <- function(r, values, note, axes, arguments) {
  limits <- finite_range(values)
  defaults <- list(
    xlim = range(r), ylim = if (is.null(note)) limits else with_headroom(limits, 0.4),
    ann = FALSE, axes = axes && length(values) > 0, frame.plot = TRUE, cex.axis = 0.75,
    lab = c(3, 3, 7), fg = "grey45"
  )
  do.call(open_plot, c(list(defaults), arguments))
  if (!is.null(note)) graphics::mtext(note, line = -1, cex = 0.6)
}

# A name above or beside the current panel, cut and shrunk to fit.
strip_label <- function(text, side) {
  text <- strtrim(text, 28)
  room <- graphics::par("pin")[side - 2] / graphics::strwidth(text, "inches", cex = 1)
  graphics::mtext(text, side, line = 0.35, cex = 0.8 * min(1, room))
}

# The pair correlation near zero rests on next to no pairs, so it must not set a panel's scale.
is_steady <- function(r, statistic) r >= min((statistic$bandwidth %||% 0) / 2, max(r))
