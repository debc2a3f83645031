# The report's gallery of the patterns.

# More patterns than this would make the page large and tell little.
patterns_a_group <- 18
# More cells than this would only cover each other.
cells_a_panel <- 2e4

# More types than this would not fit the key.
types_a_key <- 20

patterns_part <- function(analysis) {
  images <- analysis$images
  colours <- group_colours(nlevels(images$group))
  views <- c("xy", if (analysis$dimension == 3) "xz")
  cells <- trimws(counted(images$n, "", ""))
  types <- utils::head(map_types(analysis), types_a_key)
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
        style <- cell_styles(X, types, colours[images$group[row]])
        for (view in views) {
          title <- if (view == "xy") label else "from the side"
          draw_pattern(X, title, style$colour, images$y_down[row], view, style$symbol)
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
    height <- lines * (9 / columns + 0.1) + key_height
    links <- lapply(rep(shown, each = length(views)), function(row) {
      html_link(NULL, "Patterns", image = row, "aria-label" = paste("Map of", images$image[row]))
    })
    grid <- sprintf(
      "top: %.1f%%; grid-template-columns: repeat(%d, 1fr)", 100 * key_height / height, columns
    )
    over <- html_tag("div", class = "thumbnails", style = grid, links)
    html_figure(draw, caption, height = height, raster = TRUE, over = over)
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
    html_details("All images", html_table(images, columns, list(image = seq_len(nrow(images))))),
    if (nrow(noted) > 0) {
      html_details("Notes on the images", html_table(noted, c(Image = "image", Note = "notes")))
    }
  )
}
