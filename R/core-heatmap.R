# Heatmaps of a number for each pair of types.

heat_colours <- function() grDevices::hcl.colors(41, "Blue-Red 3")

# A scale that ended below twofold would paint noise in full colour.
heat_limit <- function(values) {
  max(pretty(c(0, max(1, stats::quantile(abs(values), 0.98, na.rm = TRUE), na.rm = TRUE))))
}

# How many steps each value lies from the middle colour.
heat_shade <- function(values, limit) round(20 * pmin(1, pmax(-1, values / limit)))

# One map for each distinct `panel`, all on one scale. `pairs` has `from` and `to`, and stands for
# its mirror image too where that has a place but no value. Pairs that are `marked` get a dot.
draw_pair_maps <- function(pairs, values, panel, label, ..., marked = FALSE) {
  rows <- unique(pairs$from)
  columns <- union(intersect(rows, pairs$to), pairs$to)
  # All pairs of different types make a square too.
  types <- union(rows, columns)
  distinct <- unique(pairs[c("from", "to")])
  if (all(pairs$from != pairs$to) && nrow(distinct) == choose(length(types), 2)) {
    rows <- columns <- types
  }
  if (anyNA(values)) label <- paste(label, "(grey: none)")
  limit <- heat_limit(values)
  marked <- rep_len(marked, length(values))
  panels <- unique(panel)
  previous <- graphics::par(mfrow = if (length(panels) > 1) panel_layout(length(panels)))
  on.exit(if (length(panels) > 1) graphics::par(previous))
  for (title in panels) {
    own <- which(panel == title)
    places <- rbind(
      cbind(match(pairs$to[own], columns), match(pairs$from[own], rows)),
      cbind(match(pairs$from[own], columns), match(pairs$to[own], rows))
    )
    known <- stats::complete.cases(places) & !duplicated(places)
    own <- c(own, own)[known]
    cells <- list(
      x = places[known, 1], y = places[known, 2], value = values[own], dot = marked[own]
    )
    draw_heatmap(cells, rows, columns, limit, label, title, list(...))
  }
}

draw_heatmap <- function(cells, rows, columns, limit, label, title, arguments) {
  labels <- lapply(list(rows, columns), strtrim, 20)
  figure <- graphics::par("fin")
  line <- graphics::par("csi")
  size <- min(0.9, 0.6 * min(figure) / line / max(lengths(labels)))
  room <- vapply(labels, function(text) max(graphics::strwidth(text, "inches", cex = size)), 0)
  margins <- pmin(c(room[2] + line, room[1] + line, 2 * line, 4.2 * line), 0.35 * min(figure))
  previous <- graphics::par(mai = margins)
  on.exit(graphics::par(previous))
  defaults <- list(
    xlim = c(0.5, length(columns) + 0.5), ylim = c(length(rows) + 0.5, 0.5), axes = FALSE,
    xlab = "", ylab = "", xaxs = "i", yaxs = "i", main = title, font.main = 1, cex.main = 1
  )
  do.call(open_plot, c(list(defaults), arguments))
  colours <- heat_colours()
  shade <- heat_shade(cells$value, limit)
  fill <- ifelse(is.na(shade), "grey60", colours[shade + 21])
  graphics::rect(cells$x - 0.5, cells$y - 0.5, cells$x + 0.5, cells$y + 0.5, col = fill, border = 0)
  ink <- ifelse(abs(shade) > 11, "white", "black")
  graphics::points(cells$x[cells$dot], cells$y[cells$dot], pch = 16, col = ink[cells$dot])
  size <- size * graphics::par("cex")
  graphics::mtext(labels[[1]], 2, line = 0.3, at = seq_along(rows), las = 1, cex = size)
  graphics::mtext(labels[[2]], 1, line = 0.3, at = seq_along(columns), las = 2, cex = size)
  draw_heat_key(colours, limit, label)
}

# One `limit` stands for a scale around zero.
draw_heat_key <- function(colours, limit, label) {
  edge <- graphics::grconvertX(1, "npc", "inches") + graphics::par("csi") * c(0.5, 1.1)
  x <- graphics::grconvertX(edge, "inches")
  y <- graphics::grconvertY(seq(0.15, 0.85, length.out = length(colours) + 1), "npc")
  graphics::rect(x[1], y[-length(y)], x[2], y[-1], col = colours, border = colours, xpd = NA)
  at <- c(y[1], mean(y), y[length(y)])
  ends <- if (length(limit) == 1) c(-limit, limit) else limit
  labels <- c(ends[1], mean(ends), ends[2])
  graphics::text(x[2], at, labels, pos = 4, offset = 0.2, cex = 0.8, xpd = NA)
  graphics::mtext(label, 4, line = graphics::par("mar")[4] - 1.2, cex = 0.8 * graphics::par("cex"))
}
