# Printing and drawing pooled summaries.

group_sizes <- function(pooled) {
  sizes <- tapply(pooled$groups$subjects, pooled$groups$group, max)
  word_list(paste0(names(sizes), " (", counted(sizes, "subject"), ")"))
}

# What the names of the intensities of types start with.
type_intensity_prefix <- "intensity of "

intensity_type <- function(name) substring(name, nchar(type_intensity_prefix) + 1)

pooled_titles <- function(pooled) {
  names <- names(pooled$statistics)
  pooled$title %||% if (all(startsWith(names, type_intensity_prefix))) {
    paste0("the ", type_intensity_prefix, word_list(intensity_type(names)))
  } else {
    word_list(vapply(names, statistic_title, ""))
  }
}

# For a result with a `unit` and a `dimension`.
per_area <- function(x) {
  solid <- identical(as.integer(x$dimension), 3L)
  if (nzchar(x$unit)) {
    paste0(
      "per ",
      sub("(micron|met(re|er)|pixel)s$", "\\1", x$unit),
      if (solid) "\u00b3" else "\u00b2"
    )
  } else {
    paste("per unit", if (solid) "volume" else "area")
  }
}

print_scalars <- function(pooled) {
  columns <- setdiff(names(pooled$groups), c("from", "to", "radius", "neighbours"))
  print_first_rows(pooled$groups[columns], "row", most = 30)
  fibres <- !is.null(pooled$groups$length_density)
  if (fibres || all(startsWith(names(pooled$statistics), type_intensity_prefix))) {
    say(
      "The intensity is in points ", per_area(pooled), ".",
      if (fibres) " The length density, twice that, holds for profiles of isotropic fibres only."
    )
  }
}

# What a reader must know of how the subjects were pooled.
say_pooled_notes <- function(pooled) {
  say_curve_kind(pooled)
  notes <- c(
    if (isTRUE(pooled$relative)) {
      "Each curve is divided by that of all cells, so it is 1 for types that are mixed at random."
    } else if (!all(pooled$pairs$to %in% point_types)) {
      paste(
        "The curves include the tissue's own structure, such as holes and dense regions. To leave",
        "that out, use relative = TRUE, or colocalisation()."
      )
    },
    small_sentence(pooled$small, pooled$unit), slight_sentence(pooled$slight)
  )
  for (note in notes) say(note)
}

#' @export
print.cytopoint_pooled <- function(x, ...) {
  if (x$scalar) {
    say("Means over subjects, with ", 100 * x$level, "% intervals:")
    print_scalars(x)
  } else {
    say(
      "Pooled curves of ", pooled_titles(x), " from ",
      with_unit(paste(show_number(range(x$groups$r)), collapse = " to "), x$unit), ", for ",
      group_sizes(x), ", with pointwise ", 100 * x$level, "% bands. See plot() and as.data.frame()."
    )
  }
  say_pooled_notes(x)
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_pooled <- function(x, ...) {
  x$groups
}

#' Plot pooled summaries and group comparisons
#'
#' Curves are drawn by group with their bands, L as \eqn{L(r) - r}. The intensity and fitted
#' parameters are drawn as a dot for each subject and a bar for each group's mean, with lines
#' between a subject's dots in a paired design. A comparison of curves
#' adds a panel with the contrast between the groups and its critical value. More than six pairs of
#' a [colocalisation()] make a heatmap for each group, or for each difference between two.
#'
#' @param x The result of [pool_summary()] or [compare_groups()].
#' @param subjects Whether to draw each subject's curve as well.
#' @param ... Graphical arguments such as `main`, `xlim` or `ylim`.
#' @return `x`, invisibly.
#' @examples
#' plot(pool_summary(as_study(spatstat.data::pyramidal), "pcf"), subjects = TRUE)
#' @export
plot.cytopoint_pooled <- function(x, subjects = FALSE, ...) {
  check_flag(subjects)
  if (x$scalar && length(unique(x$groups$to)) > 0 && length(x$statistics) > 6) {
    panels <- paste(x$groups$group, neighbourhood_text(x$groups, x$unit))
    draw_pair_maps(x$groups, x$groups$estimate, panels, "Mean score", ...)
  } else {
    with_panels(names(x$statistics), function(name) draw_pooled(x, name, subjects, ...))
  }
  invisible(x)
}

draw_pooled_scalar <- function(pooled, name, own, ...) {
  if (!is.null(pooled$labels)) {
    return(draw_titled_measure(own$value, own$group, pooled$labels[[name]], ...))
  }
  label <- if (name == "intensity") {
    paste("Points", per_area(pooled))
  } else if (startsWith(name, type_intensity_prefix)) {
    paste(strtrim(intensity_type(name), 24), per_area(pooled))
  } else {
    pooled$axes[[name]] %||% name
  }
  draw_by_group(own$value, own$group, label, ..., subject = own$subject)
}

draw_pooled <- function(pooled, name, subjects = FALSE, ...) {
  own <- pooled$subjects[pooled$subjects$statistic == name, ]
  if (pooled$scalar) {
    return(draw_pooled_scalar(pooled, name, own, ...))
  }
  groups <- pooled$groups[pooled$groups$statistic == name, ]
  r <- pooled$statistics[[name]]$r
  view <- describe_view(curve_view(name, r, pooled$unit), pooled)
  values <- intersect(c("estimate", "lower", "upper", "theo"), names(groups))
  groups[values] <- lapply(groups[values], `-`, view$offset)
  own <- matrix(own$value - view$offset, length(r), dimnames = list(NULL, own$group[own$r == r[1]]))

  labels <- c(strtrim(levels(groups$group), 24), if (!is.null(groups$theo)) "Random")
  # The curve of a subject with very few cells must not set the scale.
  usual <- if (subjects) apply(own, 1, stats::quantile, c(0.1, 0.9), na.rm = TRUE)
  limits <- finite_range(unlist(groups[values]), usual)
  limits <- with_headroom(limits, rows = ceiling(length(labels) / 2))
  open_plot(list(xlim = range(r), ylim = limits, xlab = view$xlab, ylab = view$ylab), ...)
  colours <- group_colours(nlevels(groups$group))
  curves <- split(groups, groups$group)
  for (index in seq_along(curves)) {
    draw_band(
      r, curves[[index]]$lower, curves[[index]]$upper, grDevices::adjustcolor(colours[index], 0.18)
    )
  }
  if (subjects) {
    thin <- grDevices::adjustcolor(colours, 0.5)[match(colnames(own), names(curves))]
    graphics::matlines(r, own, lty = 1, lwd = 0.6, col = thin)
  }
  for (index in seq_along(curves)) {
    if (!is.null(groups$theo)) {
      graphics::lines(r, curves[[index]]$theo, lty = 2)
    }
    graphics::lines(
      r, curves[[index]]$estimate, lwd = 2, col = colours[index],
      type = if (length(r) > 1) "l" else "p"
    )
  }
  top_legend(
    labels, col = c(colours, "black"), lty = c(rep(1, length(colours)), 2),
    lwd = c(rep(2, length(colours)), 1), ncol = 2
  )
}
