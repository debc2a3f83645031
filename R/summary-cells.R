# What the results with a row for each cell share: their input, their table and their maps.

# The column that remembers the order of the cells as given, whose images may be interleaved.
row_column <- "given_order"

as_cell_study <- function(x, window = NULL) {
  if (is.data.frame(x) && holds_cells(x) && nrow(x) > 0) {
    x[[row_column]] <- seq_len(nrow(x))
    return(as_study(x, window = window, keep = row_column))
  }
  if (is_container(x)) {
    x[[row_column]] <- seq_len(ncol(x))
    return(as_study(x, window = window, keep = c(if (!is.null(colnames(x))) "cell_id", row_column)))
  }
  as_study(if (is_study_like(x) || holds_cells(x)) x else list(check_pattern(x)), window = window)
}

# The usable images. Those without types stay, so that every cell has its row.
cell_images <- function(study) {
  cohort <- usable_cohort(study, min_points = 0)
  if (sum(cohort$images$n) == 0) {
    fail(c("There are no cells.", ">" = "Check that the window holds them."))
  }
  warn_left_out(cohort$left_out)
  cohort
}

# One of `radius` and `neighbours`, or `default`, in the form that neighbourhood_text() takes.
check_reach <- function(radius, neighbours, default) {
  if (!is.null(radius) && !is.null(neighbours)) {
    fail("Give {.arg radius} or {.arg neighbours}, not both.")
  }
  if (!is.null(neighbours)) {
    list(neighbours = check_count(neighbours, max = 1000))
  } else if (!is.null(radius)) {
    list(radius = min(check_positive(radius), 1e100))
  } else {
    default
  }
}

# The engine's label of each cell: the place of its type among `types` from 0, or their number.
cell_labels <- function(X, types) as.raw(type_codes(X, list(typed = TRUE, types = types)) - 1L)

# The columns that say which cell each row is: its image, type and place, and its other marks.
cell_columns <- function(x) {
  own <- lapply(x$patterns, function(X) {
    kept <- marks(X)
    kept <- if (!is.null(dim(kept))) {
      as.list(as.data.frame(kept, warn = FALSE))
    } else if (is.numeric(kept)) {
      list(marks = kept)
    }
    columns <- c(
      list(type = cell_types(X) %||% factor(rep(NA, npoints(X)))), engine_points(X),
      kept[names(kept) != "type"]
    )
    stats::setNames(columns, make.unique(names(columns)))
  })
  c(
    lapply(x$images[c("image", "subject", "group")], rep, x$images$n),
    data.table::rbindlist(own, fill = TRUE)
  )
}

# A data frame of `values` for each cell. A mark with the name of one of them gives way.
cell_table <- function(x, values) {
  columns <- cell_columns(x)
  names(columns) <- make.unique(c(names(values), names(columns)))[-seq_along(values)]
  rows <- columns[[row_column]]
  columns <- c(columns[names(columns) != row_column], values)
  list2DF(if (isTRUE(is.unsorted(rows))) lapply(columns, `[`, order(rows)) else columns)
}

cells_text <- function(images) {
  paste0(
    counted(sum(images$n), "cell"), " in ", counted(nrow(images), "image"),
    if (nrow(images) > 1) paste(" of", counted(length(unique(images$subject)), "subject"))
  )
}

# The rows of the `images` that are named, or else of up to six: the largest of each subject, in
# turn from each group.
mapped_images <- function(x, images) {
  if (is.null(images)) {
    rows <- order(-x$images$n)
    rows <- rows[order(duplicated(x$images$subject[rows]))]
    turn <- stats::ave(rows, x$images$group[rows], FUN = seq_along)
    return(sort(utils::head(rows[order(turn)], 6)))
  }
  rows <- match(check_choice(images, x$images$image, multiple = TRUE), x$images$image)
  if (length(rows) > 25) fail("At most 25 {.arg images} fit on a page, not {length(rows)}.")
  rows
}

# Maps with each cell in the colour of its entry in `codes`, under a key with `labels`. A 3D image
# is seen from above, and a large one is thinned evenly.
draw_cell_maps <- function(x, rows, codes, colours, labels, title = NULL) {
  previous <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(previous))
  if (anyNA(codes)) {
    colours <- c(colours[seq_along(labels)], band_colour)
    labels <- c(labels, "none")
    codes[is.na(codes)] <- length(labels)
  }
  columns <- min(length(labels), if (max(nchar(labels)) > 14) 3 else 5)
  key_lines <- ceiling(length(labels) / columns) + !is.null(title)
  graphics::par(mfrow = panel_layout(length(rows)))
  # Large dots run together into regions.
  graphics::par(cex = 1.3, mai = c(0.05, 0.05, 0.25, 0.05))
  graphics::par(omi = c(0, 0, 0.17 * key_lines + 0.15, 0))
  first <- cumsum(x$images$n) - x$images$n
  down <- x$columns[["y_down"]][match(x$images$image, x$columns$image)]
  for (row in rows) {
    n <- x$images$n[row]
    shown <- round(seq(1, n, length.out = min(n, 1e5)))
    own <- colours[codes[first[row] + shown]]
    X <- projection(x$patterns[[row]])
    name <- shorten(x$images$image[row], 24)
    if (nlevels(x$images$group) > 1) name <- paste0(name, " (", x$images$group[row], ")")
    cells <- pattern_in(lapply(engine_points(X), `[`, shown), Window(X))
    draw_pattern(cells, name, own, isTRUE(down[row]))
  }
  graphics::par(fig = c(0, 1, 0, 1), omi = rep(0, 4), mar = rep(0, 4), cex = 1, new = TRUE)
  graphics::plot.new()
  graphics::par(usr = c(0, 1, 0, 1))
  top_legend(strtrim(labels, 36), pch = 16, col = colours, ncol = columns, title = title)
}
