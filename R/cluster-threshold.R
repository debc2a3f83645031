#' Suggest a linkage distance
#'
#' Looks among the edges of the spanning tree for short ones, within clusters, and long ones,
#' between them, and suggests the length that divides them. No labels are needed. Take it as a
#' start, and check it with both `plot()` of the result and a plot of the clusters.
#'
#' Among points of one density, an edge's length to the power of the dimension is roughly
#' exponential. Mixtures of one, two and three exponential laws are fitted, and BIC picks one. The
#' threshold lies between the two adjacent laws that differ most, where an edge is as likely to
#' come from either. If one law is enough, you get a warning of class
#' `cytopoint_warning_no_threshold`, and the mean length plus two standard deviations.
#'
#' One length does not suit clusters of several densities; for those, see [tune_linkage()].
#'
#' @param X A pattern, its [spanning_tree()], or a study, whose edges are pooled.
#' @return An object with the threshold `$length`, its `$rule`, and `$distinct`, whether two kinds
#'   of edge were found. It serves as a rule in [cluster_linkage()]. Its plot shows the lengths of
#'   the edges, and `as.data.frame()` gives the bars of that plot.
#' @examples
#' threshold <- suggest_threshold(spatstat.data::redwood)
#' threshold
#' plot(threshold)
#' plot(spanning_tree(spatstat.data::redwood), rule = threshold)
#' @export
suggest_threshold <- function(X) {
  check_given(X)
  cohort <- cluster_cohort(if (is_spanning_tree(X)) attr(X, "pattern") else X)
  trees <- if (is_spanning_tree(X)) list(stored_tree(X)) else for_each_image(cohort, span_pattern)
  lengths <- as.double(unlist(lapply(trees, `[[`, "length")))
  found <- engine_call(engine_suggest_threshold, lengths = lengths, dimension = cohort$dimension)
  if (!found$distinct) {
    warn(
      c(
        "The edges do not fall into short and long ones, so there may be no distinct clusters.",
        "i" = "The suggested length cuts only the unusually long edges."
      ),
      class = "cytopoint_warning_no_threshold"
    )
  }
  fields <- list(
    rule = rule_length(found$length), edges = length(lengths), cut = sum(lengths > found$length),
    bars = length_bars(lengths[lengths > 0], found$length), unit = cohort$unit
  )
  new_result(c(found, fields), "cytopoint_threshold")
}

# A histogram on the log scale with a break at the threshold.
length_bars <- function(lengths, threshold) {
  ratios <- log(lengths / threshold)
  width <- max(diff(range(ratios, 0)), 0.5) / min(60, max(12, 2 * sqrt(length(lengths))))
  bar <- ceiling(ratios / width)
  bars <- seq(min(bar, 0), max(bar, 1))
  data.frame(
    from = threshold * exp(width * (bars - 1)), to = threshold * exp(width * bars),
    edges = tabulate(bar - bars[1] + 1, length(bars)), kept = bars <= 0
  )
}

#' @export
print.cytopoint_threshold <- function(x, ...) {
  say(
    "Suggested linkage distance: ", with_unit(show_number(x$length), x$unit), ". It cuts ",
    format(x$cut, big.mark = ","), " of ", counted(x$edges, "edge"), ". ",
    if (!x$distinct) "The edges are all of one kind, so there may be no distinct clusters. ",
    "See plot() for the lengths of the edges."
  )
  invisible(x)
}

#' @export
as.data.frame.cytopoint_threshold <- function(x, ...) x$bars

#' @export
plot.cytopoint_threshold <- function(x, ...) {
  bars <- x$bars
  # On a linear scale the few edges between clusters would not show.
  heights <- sqrt(bars$edges)
  open_plot(
    list(
      xlim = range(bars$from, bars$to), ylim = with_headroom(c(0, max(heights))), log = "x",
      xlab = axis_label("Length of the edge", x$unit), ylab = "Edges (square-root scale)",
      yaxt = "n"
    ), ...
  )
  ticks <- unique(signif(round(pretty(c(0, heights))^2), 2))
  graphics::axis(2, sqrt(ticks), format(ticks, trim = TRUE), las = 1)
  colours <- c(group_colours(1), alert_colour)
  graphics::rect(bars$from, 0, bars$to, heights, col = colours[2 - bars$kept], border = "white")
  graphics::segments(x$length, 0, x$length, max(heights), lty = 2)
  labels <- c(paste("Kept: up to", with_unit(show_number(x$length), x$unit)), "Cut")
  top_legend(labels, fill = colours, border = NA, ncol = 2)
  invisible(x)
}
