# Pieces that several plots share.

band_colour <- "grey82"
alert_colour <- "#D55E00"

# Rows and columns for `count` panels.
panel_layout <- function(count) {
  columns <- if (count == 4) 2 else min(count, max(3, floor(sqrt(count))))
  c(ceiling(count / columns), columns)
}

# Keeps the end of a long label, where file names differ.
shorten <- function(text, width) {
  ifelse(nchar(text) > width, paste0("...", substring(text, nchar(text) - width + 4)), text)
}

# Calls `draw` for each item, in a panel of its own if there are several.
with_panels <- function(items, draw) {
  if (length(items) > 1) {
    previous <- graphics::par(mfrow = panel_layout(length(items)), mar = c(4.5, 5, 2.5, 1))
    on.exit(graphics::par(previous))
  }
  for (item in items) {
    draw(item)
  }
}

finite_range <- function(...) {
  values <- c(...)
  if (any(is.finite(values))) range(values, finite = TRUE) else c(0, 1)
}

# An infinite bound runs to the edge of the plot.
draw_band <- function(r, lower, upper, colour = band_colour) {
  known <- !is.na(lower) & !is.na(upper)
  limits <- graphics::par("usr")[3:4]
  if (length(r) == 1) {
    r <- r + c(-0.1, 0.1) * diff(graphics::par("usr")[1:2])
    return(if (known) draw_band(r, rep(lower, 2), rep(upper, 2), colour))
  }
  outline <- pmin(pmax(c(lower[known], rev(upper[known])), limits[1]), limits[2])
  graphics::polygon(c(r[known], rev(r[known])), outline, col = colour, border = colour, lwd = 0.1)
}

# Leaves room above the data for `rows` lines of legend.
with_headroom <- function(limits, rows = 1) {
  share <- min(0.5, (rows + 0.8) * graphics::par("csi") * 0.85 / graphics::par("pin")[2])
  limits + c(0, diff(limits) * share / (1 - share))
}

# Opens a plot with a place for each of `labels` along the bottom, and returns those places.
open_group_plot <- function(labels, limits, label, ...) {
  positions <- seq_along(labels)
  open_plot(
    list(xlim = c(0.5, length(labels) + 0.5), ylim = limits, xaxt = "n", xlab = "", ylab = label),
    ...
  )
  labels <- strtrim(labels, 30)
  size <- min(1, 0.9 / max(graphics::strwidth(labels)))
  graphics::axis(1, positions, labels = FALSE)
  graphics::mtext(labels, 1, line = 0.8, at = positions, cex = size * graphics::par("cex"))
  positions
}

# One dot for each value, side by side by group, with the groups' means as bars. Lines join the
# dots of a `subject` that is in several groups.
draw_by_group <- function(values, group, label, ..., subject = NULL) {
  positions <- open_group_plot(levels(group), finite_range(values), label, ...)
  spread <- stats::ave(as.double(seq_along(values)), group, FUN = function(i) {
    0.5 * ((seq_along(i) - 0.5) / length(i) - 0.5)
  })
  colours <- group_colours(nlevels(group))
  for (own in if (anyDuplicated(subject) > 0) split(seq_along(values), subject)) {
    own <- own[order(group[own])]
    graphics::lines(as.integer(group[own]) + spread[own], values[own], col = "grey70")
  }
  graphics::points(as.integer(group) + spread, values, pch = 16, col = colours[group])
  means <- tapply(values, group, mean, na.rm = TRUE)
  graphics::segments(positions - 0.32, means, positions + 0.32, means, lwd = 2)
}

# A legend along the top, made small enough for its panel.
top_legend <- function(labels, ...) {
  draw <- function(size, plot) {
    graphics::legend("top", labels, ..., bty = "n", cex = size, inset = 0.01, plot = plot)
  }
  room <- abs(diff(graphics::par("usr")[1:2]) / draw(0.85, FALSE)$rect$w)
  draw(0.85 * min(1, 0.92 * room), TRUE)
}

# A row for each of `labels`, with the estimate and the ends of the interval in `effects`. `key`
# names those that are not `found`, and those that are.
draw_effects <- function(labels, effects, found, xlab, key, ...) {
  labels <- strtrim(labels, 70)
  room <- 0.85 * max(graphics::strwidth(labels, "inches")) / graphics::par("csi") + 1.5
  room <- min(room, 0.5 * graphics::par("fin")[1] / graphics::par("csi"))
  previous <- graphics::par(mar = c(4.5, room, 1, 1))
  on.exit(graphics::par(previous))
  rows <- rev(seq_along(labels))
  limits <- list(
    xlim = finite_range(0, unlist(effects)), ylim = with_headroom(c(0.5, rows[1] + 0.5))
  )
  open_plot(c(limits, yaxt = "n", xlab = xlab, ylab = ""), ...)
  graphics::mtext(labels, 2, line = 0.4, at = rows, las = 1, cex = 0.85 * graphics::par("cex"))
  graphics::segments(0, 0, 0, rows[1] + 0.5, lty = 3)
  colours <- c("grey35", alert_colour)
  graphics::segments(effects[[2]], rows, effects[[3]], rows, col = colours[1 + found])
  graphics::points(effects[[1]], rows, pch = c(1, 16)[1 + found], col = colours[1 + found])
  top_legend(key, pch = c(1, 16), col = colours, horiz = TRUE)
}

legend_above <- function(labels, ..., top = graphics::grconvertY(1, "npc")) {
  graphics::legend(
    graphics::grconvertX(0.5, "npc"),
    top,
    labels,
    ...,
    xjust = 0.5,
    yjust = 0.1,
    horiz = TRUE,
    bty = "n",
    xpd = NA,
    cex = 0.85,
    text.width = NA
  )
}

# Numbers of many digits would run into the axis title if they stood upright.
open_wide_plot <- function(defaults, ...) open_plot(c(defaults, list(las = 0)), ...)

# The label goes above the panel, where the many digits of an intensity cannot run into it.
draw_titled_measure <- function(values, group, label, ..., main = NULL) {
  draw_by_group(values, group, "", ...)
  title <- paste(c(label, main), collapse = "; ")
  graphics::mtext(title, line = 0.3, cex = 0.9 * graphics::par("cex"))
}
