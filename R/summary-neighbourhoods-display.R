#' @export
as.data.frame.cytopoint_neighbourhoods <- function(x, ...) {
  cell_table(x, x$values)
}

#' @export
print.cytopoint_neighbourhoods <- function(x, ...) {
  say(
    "The surroundings of ", cells_text(x$images), ", ", neighbourhood_text(x$reach, x$unit),
    ". The window cuts those of ", show_number(100 * mean(x$values$cut), 2), "% of the cells."
  )
  outline <- x$values[["to_outline"]]
  if (!is.null(outline)) {
    say(show_number(100 * mean(outline < 0, na.rm = TRUE), 2), "% lie inside their outline.")
  }
  scores <- if (has_closeness(x)) mean_scores(closeness_measures(x))
  if (any(!is.na(scores$estimate))) {
    scores <- scores[order(-scores$estimate, na.last = NA), ]
    rows <- seq_len(nrow(scores))
    shown <- scores[rows <= 5 | rows > nrow(scores) - 5, ]
    say(
      "A closeness of 1 means that cells of the first type are half as far from the second as ",
      "other cells are, and -1 twice as far. ",
      if (nrow(shown) < nrow(scores)) "The highest and lowest" else "The scores",
      if (length(unique(x$images$subject)) > 1) ", as means over subjects", ":"
    )
    print_table(data.frame(pair = shown$statistic, closeness = shown$estimate))
  }
  say("These describe, and test nothing. as.data.frame() has a row for each cell.")
  say_left_out(x$left_out)
  invisible(x)
}

#' @rdname cell_neighbourhoods
#' @param column A column to map, such as `"distance_Tumour"`. Without one, the plot is a heatmap of
#'   the closeness of each type (a row) to each other (a column), if there are three or more.
#' @param images The names of the images to map; by default up to six large ones.
#' @param ... Graphical arguments of the heatmap, such as `main`.
#' @export
plot.cytopoint_neighbourhoods <- function(x, column = NULL, images = NULL, ...) {
  if (is.null(column) && is.null(images) && has_closeness(x)) {
    scores <- mean_scores(closeness_measures(x))
    title <- "From each row's type to the nearest of each column's"
    draw_pair_maps(scores, scores$estimate, rep(title, nrow(scores)), "Closeness", ...)
    return(invisible(x))
  }
  check_no_dots(...)
  usual <- grep("^distance_|^to_outline$", names(x$values), value = TRUE)[1]
  column <- check_choice(column %||% usual, names(x$values), arg = "column")
  values <- x$values[[column]]
  bands <- if (is.logical(values)) {
    list(codes = values + 1L, labels = c("FALSE", "TRUE"))
  } else {
    value_bands(values)
  }
  colours <- grDevices::hcl.colors(length(bands$labels) + 1, "Viridis")
  title <- if (is.double(values)) axis_label(column, x$unit) else column
  draw_cell_maps(x, mapped_images(x, images), bands$codes, colours, bands$labels, title)
  invisible(x)
}

# Round bands over the usual values, with open ends. A value that is not finite is in none.
value_bands <- function(values) {
  usual <- stats::quantile(values[is.finite(values)], c(0.02, 0.9), names = FALSE)
  inner <- pretty(finite_range(usual), 5)[-1]
  if (is.integer(values)) inner <- unique(ceiling(inner))
  if (length(inner) == 0) inner <- 1
  list(
    codes = replace(findInterval(values, inner) + 1L, !is.finite(values), NA),
    labels = c(paste("under", show_number(inner[1])), paste("from", show_number(inner)))
  )
}
