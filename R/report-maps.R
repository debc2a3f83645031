# Maps of the cells of single images: drawn here, or packed for the page to draw.

# The page holds so many cells at most, at 8 bytes each, and so many of one image.
cells_a_page <- 6e5
cells_a_map <- 2e5

# A 3D image is seen through so many slabs.
map_slabs <- 10

# The report's types, the commonest first, or NULL.
map_types <- function(analysis) {
  types <- analysis$settings$all_types
  if (!is.null(types)) types[order(-colSums(type_counts(analysis$patterns))[types])]
}

# A row for each type, and a last one for the other cells. Colour-blind readers can tell only about
# ten colours apart, so further types differ in their symbol.
type_styles <- function(types, plain = group_colours(1)) {
  safe <- c(group_colours(7), "#F0E442", "#882255", "#332288")
  place <- seq_along(types) - 1
  data.frame(
    name = c(types, if (is.null(types)) "cells" else "other cells"),
    colour = c(safe[place %% 10 + 1], if (is.null(types)) plain else "#B3B3B3"),
    symbol = c(c(16, 17, 15, 18)[place %/% 10 %% 4 + 1], 16)
  )
}

style_codes <- function(X, types) type_codes(X, list(typed = !is.null(types), types = types))

cell_styles <- function(X, types, ...) lapply(type_styles(types, ...), `[`, style_codes(X, types))

draw_type_key <- function(types, shown = types) {
  style <- type_styles(types)[match(shown, types), ]
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), cex = 1, new = TRUE)
  graphics::plot.new()
  top_legend(strtrim(shown, 24), pch = style$symbol, col = style$colour, ncol = min(5, nrow(style)))
}

# The image in `row`, with its cells of the types `shown` between the two heights `depth`.
draw_map <- function(analysis, row, shown = NULL, depth = NULL) {
  X <- analysis$patterns[[row]]
  types <- map_types(analysis)
  style <- cell_styles(X, types)
  if (!is.null(shown)) style$colour[!style$name %in% shown] <- NA
  if (!is.null(depth)) style$colour[coords(X)$z < min(depth) | coords(X)$z > max(depth)] <- NA
  shown <- shown %||% utils::head(types, types_a_key)
  previous <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(previous))
  graphics::par(mar = c(2.5, 1, 2 + ceiling(length(shown) / 5), 1))
  image <- analysis$images[row, ]
  frame <- draw_pattern(X, image$image, style$colour, image$y_down, symbol = style$symbol)
  bar <- pretty(c(0, diff(frame$xrange)))[2]
  graphics::axis(1, frame$xrange[1] + c(0, bar), labels = FALSE, lwd = 3, lwd.ticks = 0)
  graphics::mtext(length_text(bar, analysis), 1, line = 0.5, at = frame$xrange[1] + bar / 2)
  if (length(shown) > 0) draw_type_key(types, shown)
}

# How many of the `n` cells of each image are mapped. The largest images are thinned first.
map_sizes <- function(n, total = cells_a_page) {
  sorted <- sort(as.double(n))
  shares <- (total - cumsum(sorted) + sorted) / rev(seq_along(sorted))
  pmin(n, floor(min(cells_a_map, max(shares))))
}

# Whole numbers below 65,536, as base 64 of two bytes each.
packed <- function(values) {
  if (length(values) == 0) {
    return("")
  }
  base64enc::base64encode(writeBin(as.integer(values), raw(), size = 2, endian = "little"))
}

# A row for each image; inst/report/data.js describes the columns.
map_data <- function(analysis, types, total = cells_a_page) {
  images <- analysis$images
  sizes <- map_sizes(images$n, total)
  maps <- Map(analysis$patterns, sizes, images$y_down, f = function(X, size, y_down) {
    flat <- projection(X, "xy")
    window <- as.polygonal(Window(flat))
    step <- max(diff(window$xrange), diff(window$yrange)) / 65535
    places <- function(at) {
      down <- if (y_down) at$y - window$yrange[1] else window$yrange[2] - at$y
      round(rbind(at$x - window$xrange[1], down) / step)
    }
    codes <- style_codes(X, types)
    counts <- tabulate(codes, length(types) + 1)
    edges <- if (analysis$dimension == 3) {
      seq(domain(X)$zrange[1], domain(X)$zrange[2], length.out = map_slabs + 1)
    }
    slab <- if (is.null(edges)) 1 else findInterval(coords(X)$z, edges, all.inside = TRUE)
    kept <- seq_along(codes)
    if (size < length(codes)) kept <- sort(with_seed(1, sample.int(length(codes), size)))
    list(
      step = step, size = c(diff(window$xrange), diff(window$yrange)) / step, counts = counts,
      cells = packed(rbind(places(flat), (codes - 1) * map_slabs + slab - 1)[, kept]),
      rings = paste(vapply(window$bdry, function(ring) packed(places(ring)), ""), collapse = " "),
      edges = paste(show_number(edges, 4), collapse = " ")
    )
  })
  table <- data.frame(name = images$image, n = images$n, drawn = sizes)
  for (field in names(maps[[1]])) {
    values <- do.call(rbind, lapply(unname(maps), `[[`, field))
    table[[field]] <- if (field %in% c("size", "counts")) round(values) else values[, 1]
  }
  table
}
