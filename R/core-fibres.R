# Traced trees. `points` has their base, branch and end points, each tree's first branching point
# before its others. `segments` has the lines to draw; without them, straight ones stand in.
new_fibres <- function(points, window, segments = NULL) {
  points$tree <- factor(points$tree, unique(points$tree))
  points$type <- factor(points$type, c("base", "branch", "end"))
  points <- data.frame(points[order(points$tree, points$type), ], row.names = NULL)
  fields <- list(points = points, segments = segments, window = window)
  new_result(fields, "cytopoint_fibres")
}

first_branches <- function(points) {
  ends <- points[points$type == "end", ]
  alone <- !ends$tree %in% ends$tree[duplicated(ends$tree)]
  candidates <- rbind(points[points$type == "branch", ], ends[alone, ])
  first <- candidates[!duplicated(candidates$tree), ]
  first[order(first$tree), ]
}

#' The base, branch or end points of trees
#'
#' @param trees Trees from [read_fibres()], or simulated by [model_nerve_fibres()].
#' @param type `"base"`, `"end"`, `"branch"` for all branching points, or `"first_branch"` for the
#'   first of each tree. The end of an unbranched tree stands for its first branching point. Or
#'   several of the first three.
#' @return A `pp3`, or a `ppp` for trees without depth. Its marks are a factor: for one type the
#'   trees, and for several the types. Points outside the window are left out with a warning.
#' @section As types:
#' Summaries and tests of trees, or of a study of them, take `"base"`, `"branch"` and `"end"` as
#' `from` and `to`.
#' @examples
#' trees <- read_fibres(system.file("extdata", "simulated-fibres.csv", package = "cytopoint"),
#'   window = c(160, 120, 50)
#' )
#' fibre_points(trees, "end")
#' fibre_points(trees, c("base", "end"))
#' plot(k_function(trees, from = "base", to = "end"))
#' @export
fibre_points <- function(trees, type) {
  check_given(trees, type)
  if (!is_fibres(trees)) {
    fail_argument("trees", "trees from read_fibres()", trees)
  }
  if (length(type) > 1) {
    return(typed_points(trees, check_choice(type, point_types, multiple = TRUE)))
  }
  type <- check_choice(type, c("base", "first_branch", "branch", "end"))
  points <- trees$points
  points <- if (type == "first_branch") first_branches(points) else points[points$type == type, ]
  fibre_pattern(points, points$tree, trees$window, sub("_", " ", type))
}

typed_points <- function(trees, types) {
  points <- trees$points[trees$points$type %in% types, ]
  fibre_pattern(points, factor(points$type, types), trees$window, word_list(types))
}

fibre_pattern <- function(points, marks, window, what) {
  inside <- within_window(points[axis_names(dimension_of(window))], window)
  if (!all(inside)) {
    warn(
      "Left out {sum(!inside)} {what} {cli::qty(sum(!inside))}point{?s} outside the window, of
       {nrow(points)}.",
      class = "cytopoint_outside"
    )
  }
  new_pattern(points[inside, ], marks[inside], window)
}

fibre_axes <- function(trees) axis_names(dimension_of(trees$window))

# Trees are analysed through their end points, which carry them along inside the package.
as_pattern <- function(x) if (is_fibres(x)) structure(fibre_points(x, "end"), trees = x) else x

#' @export
print.cytopoint_fibres <- function(x, ...) {
  counts <- table(x$points$type)
  say(
    counted(nlevels(x$points$tree), "tree"),
    " with ",
    word_list(counted(as.vector(counts), paste(names(counts), "point"))),
    ", in ",
    window_text(x$window),
    "."
  )
  invisible(x)
}

#' @export
summary.cytopoint_fibres <- function(object, ...) {
  check_no_dots(...)
  object
}

#' @export
npoints.cytopoint_fibres <- function(x) npoints(as_pattern(x))

#' @export
as.data.frame.cytopoint_fibres <- function(x, ...) x$points

straight_segments <- function(points, axes) {
  first <- first_branches(points)
  joined <- points[points$tree %in% first$tree, ]
  segments_between(joined, first[match(joined$tree, first$tree), ], axes)
}

segments_between <- function(from, to, axes) {
  ends <- stats::setNames(to[axes], paste0("to_", axes))
  data.frame(from[c("tree", axes)], ends, row.names = NULL)
}

#' @rdname read_fibres
#' @param x Trees.
#' @param view The two axes to draw, such as `"xy"` from above or `"xz"` from the side; several
#'   views give several panels.
#' @param y_down Whether y runs downwards, as in an image.
#' @export
plot.cytopoint_fibres <- function(x, view = c("xy", "xz"), y_down = FALSE, ...) {
  check_flag(y_down)
  segments <- x$segments %||% straight_segments(x$points, fibre_axes(x))
  colours <- rep_len(group_colours(7), nlevels(x$points$tree))
  ranges <- stats::setNames(window_ranges(x$window), fibre_axes(x))
  views <- if (is.owin(x$window)) "xy" else c("xy", "xz", "yz")
  if (missing(view)) view <- intersect(view, views)
  shapes <- c(base = 15, branch = 1, end = 20)
  with_panels(check_choice(view, views, multiple = TRUE), function(view) {
    axes <- strsplit(view, "")[[1]]
    limits <- Map(range, ranges[axes], x$points[axes])
    labels <- axis_label(axes, unit_label(x$window))
    up <- if (y_down && axes[2] == "y") rev(limits[[2]]) else limits[[2]]
    open_plot(list(xlim = limits[[1]], ylim = up, asp = 1, xlab = labels[1], ylab = labels[2]), ...)
    draw_window(x$window, axes, border = "grey60")
    lines <- unname(as.list(segments[c(axes, paste0("to_", axes))]))
    trees <- match(segments$tree, levels(x$points$tree))
    do.call(graphics::segments, c(lines, list(col = colours[trees], lwd = 0.7)))
    graphics::points(
      x$points[axes], pch = shapes[x$points$type], col = colours[x$points$tree], cex = 0.7
    )
    graphics::legend(
      "bottom", names(shapes), pch = shapes, horiz = TRUE, bty = "n", cex = 0.85, inset = 1,
      xpd = NA
    )
  })
  invisible(x)
}

is_fibres <- function(x) inherits(x, "cytopoint_fibres")

# Whether the points of a pattern carry the trees that they belong to.
is_traced <- function(X) !is.null(attr(X, "trees"))
