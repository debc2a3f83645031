# The report's gallery of the patterns.

# More patterns than this would make the page large and tell little.
patterns_a_group <- 18
# More cells than this would only cover each other.
cells_a_panel <- 2e4

# More types than this could not be told apart by their colours.
types_a_key <- 20

# One for each of the report's types, and grey for the other cells.
type_colours <- function(types) {
  safe <- c(group_colours(7), "#F0E442", "#882255", "#332288")
  more <- unname(grDevices::palette.colors(types_a_key, "Polychrome 36")[-(1:2)])
  c(c(safe, more)[seq_along(types)], "grey70")
}

draw_type_key <- function(types) {
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), cex = 1, new = TRUE)
  graphics::plot.new()
  top_legend(strtrim(types, 24), pch = 16, col = type_colours(types), ncol = min(5, length(types)))
}

patterns_part <- function(analysis) {
  images <- analysis$images
  colours <- group_colours(nlevels(images$group))
  views <- c("xy", if (analysis$dimension == 3) "xz")
  cells <- trimws(counted(images$n, "", ""))
  types <- commonest_types(analysis$patterns, analysis$settings$all_types, types_a_key, 1)
  key_height <- 0.25 * ceiling(length(types) / 5) + 0.1 * (length(types) > 0)
  gallery <- function(rows) {
    # Each subject's first image comes before any second.
    turn <- stats::ave(rows, images$subject[rows], FUN = seq_along)
    shown <- sort(utils::head(rows[order(turn)], patterns_a_group))
    columns <- min(6, max(2, length(views) * table(images$group)))
    lines <- ceiling(length(views) * length(shown) / columns)
    draw <- function() {
      graphics::par(mfrow = c(lines, columns), mar = c(0.3, 0.3, 1.6, 0.3))
      graphics::par(omi = c(0, 0, key_height, 0))
      for (row in shown) {
        label <- paste0(shorten(images$image[row], 96 / columns), " (", cells[row], ")")
        X <- with_seed(1, sample_cells(analysis$patterns[[row]], cells_a_panel))
        colour <- if (is.null(types)) {
          colours[images$group[row]]
        } else {
          type_colours(types)[type_codes(X, list(typed = TRUE, types = types))]
        }
        for (view in views) {
          title <- if (view == "xy") label else "from the side"
          draw_pattern(X, title, colour, images$y_down[row], view)
        }
      }
      if (!is.null(types)) draw_type_key(types)
    }
    caption <- paste0(
      images$group[rows[1]],
      ": ",
      if (length(shown) < length(rows)) paste(length(shown), "of "),
      counted(length(rows), "image"),
      ", each scaled to fit, with the number of cells in brackets.",
      if (any(images$n[shown] > cells_a_panel)) {
        paste0(" At most ", counted(cells_a_panel, "cell"), " of each are drawn.")
      },
      if (length(views) > 1) " Each is seen from above (x and y), and from the side (x and z)."
    )
    html_figure(draw, caption, height = lines * (9 / columns + 0.1) + key_height)
  }
  columns <- c(
    Image = "image",
    Subject = "subject",
    Group = "group",
    Cells = "n",
    if (analysis$dimension == 2) c(Area = "area") else c(Volume = "volume"),
    Density = "intensity"
  )
  noted <- images[nzchar(images$notes), ]
  list(
    lapply(unname(split(seq_len(nrow(images)), images$group)), gallery),
    html_details("All images", html_table(images, columns)),
    if (nrow(noted) > 0) {
      html_details("Notes on the images", html_table(noted, c(Image = "image", Note = "notes")))
    }
  )
}
