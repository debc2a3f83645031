#' The minimum spanning tree
#'
#' The shortest set of straight edges that joins all points of a 2D or 3D pattern. It is exact, and
#' its memory grows linearly with the points.
#'
#' Duplicated points are joined by edges of length zero. Where equal distances allow several
#' trees, as on a lattice, the choice depends on the coordinates alone, not on the order of the
#' points or the threads. Edges are straight lines, also across a hole in the window.
#' Lengths that differ only by rounding, as on a lattice of step 0.1, do not count as equal.
#'
#' @param X A `ppp` or a `pp3`.
#' @return A data frame with a row for each edge, the shortest first: the indices `from` and `to`
#'   of its points, and its `length`. It remembers its pattern, so that it can be plotted and
#'   passed to [cluster_linkage()] and [suggest_threshold()].
#' @examples
#' tree <- spanning_tree(spatstat.data::redwood)
#' tree
#' plot(tree, rule = rule_length(0.1))
#' @export
spanning_tree <- function(X) {
  check_given(X)
  X <- as_pattern(X)
  if (!is_pattern(X)) fail_argument("X", "one point pattern (ppp or pp3)", X)
  structure(
    list2DF(span_pattern(X)[c("from", "to", "length")]),
    pattern = X, format_version = format_version, class = c("cytopoint_tree", "data.frame")
  )
}

# A tree as the bridge takes it.
span_pattern <- function(X) {
  points <- engine_points(X)
  edges <- engine_call(engine_spanning_tree, points = points, .task = "Joining points")
  c(edges, n = length(points$x))
}

is_spanning_tree <- function(x) inherits(x, "cytopoint_tree")

stored_tree <- function(tree) {
  X <- attr(tree, "pattern")
  if (!is_pattern(X)) fail("The tree has lost its pattern; make it with {.fn spanning_tree}.")
  list(from = tree[["from"]], to = tree[["to"]], length = tree[["length"]], n = npoints(X))
}

without_cluster_class <- function(table) {
  attributes(table) <- attributes(table)[c("names", "row.names")]
  structure(table, class = "data.frame")
}

#' @export
as.data.frame.cytopoint_tree <- function(x, ...) without_cluster_class(x)

# A part of a tree is no tree.
#' @export
`[.cytopoint_tree` <- function(x, ...) without_cluster_class(x)[...]

#' @export
print.cytopoint_tree <- function(x, ...) {
  X <- attr(x, "pattern")
  shown <- function(value) with_unit(show_number(value), unit_label(X))
  say(
    "Minimum spanning tree of ", counted(npoints(X), "point"), " in ", dimension_of(X), "D",
    if (nrow(x) > 0) {
      paste0(
        ", ", shown(sum(x$length)), " long. The median edge is ", shown(stats::median(x$length)),
        " and the longest ", shown(max(x$length))
      )
    },
    "."
  )
  print_first_rows(as.data.frame(x), "edge")
  invisible(x)
}

#' @rdname spanning_tree
#' @param x A spanning tree.
#' @param rule A [rule][rule_length], to colour its clusters and dot the edges that it cuts.
#' @param axes The horizontal and the vertical axis. A 3D pattern is projected on them.
#' @param y_down Whether y runs downwards, as in an image.
#' @param ... Graphical arguments such as `main`, `xlim` or `ylim`.
#' @export
plot.cytopoint_tree <- function(x, rule = NULL, axes = c("x", "y"), y_down = FALSE, ...) {
  tree <- stored_tree(x)
  codes <- if (is.null(rule)) rep(1, tree$n) else apply_rule(tree, check_rule(rule), 2)
  colours <- if (is.null(rule)) rep("grey20", tree$n) else cluster_colours(codes)
  view <- open_pattern_view(attr(x, "pattern"), axes, y_down, ...)
  kept <- (codes[x$from] == codes[x$to]) %in% TRUE
  graphics::segments(
    view$x[x$from], view$y[x$from], view$x[x$to], view$y[x$to],
    col = ifelse(kept, colours[x$from], "grey60"), lty = ifelse(kept, 1, 3)
  )
  draw_view_points(view, colours)
  invisible(x)
}
