#' Measure the shapes of clusters
#'
#' Gives each cluster's place, size, axes and orientation, and the features by which Handl, Hirsch
#' and Schmidt tell strings, double strings and round clusters apart.
#'
#' The axes are the principal components. The *ends* are the two points farthest apart, and *the
#' end* is the one of them that is farther from the centre. Angles are in degrees. Columns marked
#' 3D are absent in 2D.
#'
#' | Column | Meaning |
#' |---|---|
#' | `size` | The number of points |
#' | `x`, `y`, `z` (3D) | The centroid |
#' | `length`, `width`, `depth` (3D) | The ranges along the axes |
#' | `half_axis_1`, `half_axis_2`, `half_axis_3` (3D) | Two standard deviations along the axes |
#' | `direction_x`, `direction_y`, `direction_z` (3D) | The first axis as a unit vector |
#' | `orientation`, `tilt` (3D) | Its angle from x towards y (0 to 180), and out of the xy plane |
#' | `spacing` | The mean distance to the nearest neighbour |
#' | `longest_link` | The longest edge of the cluster's spanning tree |
#' | `elongation` | Length over width |
#' | `line_distance`, `plane_distance` (3D) | The mean distance to the best line and plane |
#' | `end_slope` | Of the distance from the end to its kth neighbour on k, through the origin |
#' | `end_r_squared` | The (uncentred) coefficient of determination of that line |
#' | `end_angle` | The mean angle between the directions from the end to two other points |
#' | `neighbour_angle` | The mean angle between a point's two nearest neighbours, ends left out |
#' | `radius_per_point` | The mean distance to the centroid, over the size |
#' | `length_per_point` | The length over the size |
#' | `variance_ratio_1`, `variance_ratio_2` (3D) | The variance along an axis over the next |
#' | `edge_distance`, `edge` | How near it comes to the window's edge; whether within `margin` |
#'
#' Every value is finite, also for one point, a pair, a line or duplicates. A ratio of zero to zero
#' is 1. The elongation is at most a million, and a ratio of variances at most the square of that.
#' Without points to measure them on, `end_angle` is 0, `neighbour_angle` 180 and `end_r_squared`
#' 1, as for a straight string. Beyond 4,097 points, `end_angle` is the mean of eight million pairs,
#' which is good to a few hundredths of a degree.
#'
#' @param X A pattern or a study from [cluster_linkage()], or with any labels as its mark `cluster`
#'   or its only mark. Points labelled `NA` or 0 are in no cluster.
#' @param margin A cluster within this distance of the window's edge may go on beyond it, and is
#'   flagged. Give the linkage distance; the default is the longest link in any cluster.
#' @return A data frame with a row for each cluster, and for a study the columns `image`, `subject`
#'   and `group`. It remembers its patterns, also when you select rows. Add a column `class`, as
#'   from [predict()][train_shape_classifier], and its plot and its
#'   [summary()][summary.cytopoint_shapes] show the classes.
#' @inherit rule_length references
#' @examples
#' shapes <- cluster_shapes(cluster_linkage(spatstat.data::redwood, rule_length(0.1), min_size = 3))
#' shapes
#' plot(shapes)
#' shapes[!shapes$edge, c("size", "length", "width", "orientation")]
#' @export
cluster_shapes <- function(X, margin = NULL) {
  check_given(X)
  if (!is.null(margin)) margin <- check_non_negative(margin)
  cohort <- cluster_cohort(X)
  tables <- for_each_image(cohort, function(pattern) {
    labels <- found_clusters(pattern)
    measured <- engine_call(
      engine_cluster_shapes,
      points = engine_points(pattern), labels = as.integer(labels),
      window = engine_window(domain(pattern)), .task = "Measuring clusters"
    )
    c(list(cluster = levels(labels)), measured$shapes, measured["edge_distance"])
  })
  shapes <- stack_columns(tables)
  shapes$cluster <- factor(shapes$cluster, unique(shapes$cluster))
  shapes$size <- as.integer(shapes$size)
  cohort$with_clusters <- vapply(tables, function(table) length(table$size) > 0, NA)
  cohort$margin <- margin %||% max(0, shapes$longest_link)
  shapes$edge <- shapes$edge_distance <= cohort$margin
  if (!cohort$single) {
    image <- rep(seq_along(tables), vapply(tables, function(table) length(table$size), 1))
    shapes <- data.frame(cohort$images[image, ], shapes, row.names = NULL)
  }
  as_shapes(shapes, cohort)
}

as_shapes <- function(table, cohort) {
  structure(
    table,
    parts = cohort, format_version = format_version, class = c("cytopoint_shapes", "data.frame")
  )
}

# The index of each cluster's image.
shape_images <- function(shapes) {
  cohort <- attr(shapes, "parts")
  index <- if (cohort$single) rep(1, nrow(shapes)) else match(
    shapes[["image"]], cohort$images$image
  )
  known <- length(index) == nrow(shapes) && !anyNA(index)
  if (!known || anyDuplicated(paste(index, shapes$cluster))) {
    fail(c(
      "The rows are not those of one call of {.fn cluster_shapes}.",
      ">" = "Make one study of all the patterns, and leave the column {.field image} as it is."
    ))
  }
  index
}

shape_classes <- function(shapes) if (!is.null(shapes[["class"]])) as.factor(shapes[["class"]])

#' @export
as.data.frame.cytopoint_shapes <- function(x, ...) without_cluster_class(x)

# Some rows are still shapes; some columns are a plain table.
#' @export
`[.cytopoint_shapes` <- function(x, ...) {
  part <- without_cluster_class(x)[...]
  whole <- is.data.frame(part) && all(names(x) %in% names(part))
  if (whole) as_shapes(part, attr(x, "parts")) else part
}

#' @export
print.cytopoint_shapes <- function(x, ...) {
  cohort <- attr(x, "parts")
  classes <- table(shape_classes(x))
  say(
    counted(nrow(x), "cluster"),
    if (!cohort$single) paste(" in", counted(nrow(cohort$images), "image")),
    if (nrow(x) > 0) {
      paste0(
        ", of ", paste(unique(range(x$size)), collapse = " to "), " points. Within ",
        with_unit(show_number(cohort$margin), cohort$unit), " of the edge: ", sum(x$edge)
      )
    },
    ".",
    if (length(classes) > 0) paste0(" Classes: ", toString(paste(classes, names(classes))), ".")
  )
  shown <- c("image", "cluster", "size", "length", "width", "orientation", "edge", "class")
  print_first_rows(as.data.frame(x)[intersect(shown, names(x))], "cluster")
  say("See as.data.frame() for all ", ncol(x), " columns.")
  invisible(x)
}

#' @rdname cluster_shapes
#' @param x The result of `cluster_shapes()`. Its plot outlines each cluster, with dashes if it is
#'   at the edge.
#' @param image The names or numbers of the images to draw; by default the first four.
#' @inheritParams plot.cytopoint_tree
#' @param y_down Whether y runs downwards, as in an image. By default a study's column of that name
#'   says so.
#' @export
plot.cytopoint_shapes <- function(x, image = NULL, axes = c("x", "y"), y_down = NULL, ...) {
  cohort <- attr(x, "parts")
  names <- cohort$images$image
  image <- image %||% utils::head(names, 4)
  chosen <- match(image, if (is.numeric(image)) seq_along(names) else names)
  if (anyNA(chosen)) fail("There is no image {.val {image[is.na(chosen)]}}.")
  of_cluster <- shape_images(x)
  shapes <- as.data.frame(x)
  shapes$class <- shape_classes(x)
  with_panels(chosen, function(index) {
    down <- y_down %||% isTRUE(cohort$extra[["y_down"]][index])
    draw_clusters(cohort$patterns[[index]], shapes[of_cluster == index, ], axes, down, ...)
    if (!cohort$single) graphics::mtext(shorten(names[index], 40), line = 0.1, cex = 0.8)
  })
  invisible(x)
}

draw_clusters <- function(X, shapes, axes, y_down, ...) {
  classes <- levels(shapes[["class"]])
  columns <- min(3, length(classes))
  rows <- if (columns > 0) ceiling(length(classes) / columns) else 0
  view <- open_pattern_view(X, axes, y_down, legend_rows = rows, ...)
  colours <- cluster_colours(seq_len(nrow(shapes)))
  if (columns > 0) {
    palette <- group_colours(length(classes))
    colours <- replace(palette[shapes$class], is.na(shapes$class), "grey70")
    labels <- strtrim(classes, 20)
    top_legend(labels, col = palette, pch = 16, ncol = columns)
  }
  row <- match(found_clusters(X), shapes$cluster)
  hull <- function(members) c(members[grDevices::chull(view$x[members], view$y[members])], NA)
  outlines <- unlist(lapply(split(seq_along(row), row), hull))
  if (length(outlines) > 0) {
    graphics::polygon(
      view$x[outlines], view$y[outlines],
      col = grDevices::adjustcolor(colours, 0.15), border = colours, lty = 1 + shapes$edge
    )
  }
  draw_view_points(view, replace(colours[row], is.na(row), "grey70"))
}
