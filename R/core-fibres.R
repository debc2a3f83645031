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
#'   first of each tree. The end of an unbranched tree stands for its first branching point.
#' @return A `pp3` whose marks are the trees, as a factor. Points outside the window are left out
#'   with a warning.
#' @examples
#' trees <- read_fibres(system.file("extdata", "simulated-fibres.csv", package = "cytopoint"),
#'   window = c(160, 120, 50)
#' )
#' fibre_points(trees, "end")
#' @export
fibre_points <- function(trees, type) {
  check_given(trees, type)
  if (!is_fibres(trees)) {
    fail_argument("trees", "trees from read_fibres()", trees)
  }
  type <- check_choice(type, c("base", "first_branch", "branch", "end"))
  points <- trees$points
  points <- if (type == "first_branch") first_branches(points) else points[points$type == type, ]
  inside <- within_window(points[c("x", "y", "z")], trees$window)
  if (!all(inside)) {
    warn(
      "Left out {sum(!inside)} {sub('_', ' ', type)} {cli::qty(sum(!inside))}point{?s} outside the
       window, of {nrow(points)}.",
      class = "cytopoint_outside"
    )
  }
  new_pattern(points[inside, ], points$tree[inside], trees$window)
}

# Trees are analysed through their end points, which carry them along inside the package.
as_pattern <- function(x) if (is_fibres(x)) structure(fibre_points(x, "end"), trees = x) else x

#' @export
print.cytopoint_fibres <- function(x, ...) {
  counts <- table(x$points$type)
  say(
    counted(nlevels(x$points$tree), "tree"),
    " with ",
    word_list(counted(as.vector(counts), paste(names(counts), "point"))),
    ", in a box of ",
    with_unit(size_text(window_sides(x$window)), unit_label(x$window)),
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

straight_segments <- function(points) {
  first <- first_branches(points)
  joined <- points[points$tree %in% first$tree, ]
  to <- first[match(joined$tree, first$tree), c("x", "y", "z")]
  data.frame(joined[c("tree", "x", "y", "z")], to_x = to$x, to_y = to$y, to_z = to$z)
}

#' @rdname read_fibres
#' @param x Trees.
#' @param view The two axes to draw, such as `"xy"` from above or `"xz"` from the side; several
#'   views give several panels.
#' @param y_down Whether y runs downwards, as in an image.
#' @export
plot.cytopoint_fibres <- function(x, view = c("xy", "xz"), y_down = FALSE, ...) {
  check_flag(y_down)
  segments <- x$segments %||% straight_segments(x$points)
  colours <- rep_len(group_colours(7), nlevels(x$points$tree))
  ranges <- stats::setNames(window_ranges(x$window), c("x", "y", "z"))
  shapes <- c(base = 15, branch = 1, end = 20)
  with_panels(check_choice(view, c("xy", "xz", "yz"), multiple = TRUE), function(view) {
    axes <- strsplit(view, "")[[1]]
    limits <- Map(range, ranges[axes], x$points[axes])
    labels <- axis_label(axes, unit_label(x$window))
    up <- if (y_down && axes[2] == "y") rev(limits[[2]]) else limits[[2]]
    open_plot(list(xlim = limits[[1]], ylim = up, asp = 1, xlab = labels[1], ylab = labels[2]), ...)
    box <- ranges[axes]
    graphics::rect(box[[1]][1], box[[2]][1], box[[1]][2], box[[2]][2], border = "grey60")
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
