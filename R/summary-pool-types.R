# Pooled curves between types, for several pairs at once.

# The attempt() of `work(row)` for each member; fails if none succeeds.
each_pair <- function(all, work) {
  rows <- cli::cli_progress_along(all$members$from, "Pairs of types")
  outcomes <- lapply(rows, function(row) attempt(work(row)))
  errors <- vapply(outcomes, function(outcome) outcome$error %||% "", "")
  if (all(nzchar(errors))) {
    labels <- pair_label(all$members$from, all$members$to)
    fail(c("No pair of types can be used.", bullets_for(labels, errors)))
  }
  list(values = lapply(outcomes, `[[`, "value"), notes = errors)
}

# The table `name` of each result, below one another and with its pair of types.
stack_pairs <- function(members, results, name) {
  tables <- lapply(which(lengths(results) > 0), function(row) {
    table <- results[[row]][[name]]
    if (NROW(table) > 0) {
      data.frame(as.list(members[row, ]), table[names(table) != "statistic"], check.names = FALSE)
    }
  })
  table <- do.call(rbind, tables)
  if (!is.null(table$group)) table$group <- factor(table$group, unique(table$group))
  if (!is.null(table)) data.frame(table, row.names = NULL)
}

new_type_pool <- function(all, pools, setup) {
  in_order <- function(table) {
    table$group <- droplevels(factor(table$group, levels(all$cohort$images$group)))
    table
  }
  count <- function(pool) sum(pool$groups$subjects[!duplicated(pool$groups$group)])
  fields <- list(
    groups = in_order(stack_pairs(all$members, pools, "groups")),
    subjects = in_order(stack_pairs(all$members, pools, "subjects")),
    pairs = data.frame(all$members, subjects = vapply(pools, count, 0)),
    statistics = all$bases,
    level = setup$level,
    weights = setup$weights,
    inhomogeneous = !is.null(all$design$intensity),
    sigma = all$design$sigma,
    unit = all$cohort$unit,
    left_out = all$cohort$left_out,
    relative = all$request$relative,
    small = all$cohort$small
  )
  new_result(note_untyped(fields, all$cohort$patterns), "cytopoint_type_pool")
}

#' @export
print.cytopoint_type_pool <- function(x, ...) {
  labels <- pair_label(x$pairs$from, x$pairs$to)
  say(
    "Pooled curves of ", pooled_titles(x), " for ", counted(length(unique(labels)), "pair"),
    " of types, in ", group_sizes(x), ", with pointwise ", 100 * x$level, "% bands. Each pair ",
    "rests on the images that have its types; see $pairs, plot() and as.data.frame()."
  )
  say_pooled_notes(x)
  absent <- unique(labels[x$pairs$subjects == 0])
  if (length(absent) > 0) say("No curve for ", toString(absent, width = 200), ".")
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_type_pool <- function(x, ...) {
  x$groups
}

#' @rdname plot.cytopoint_pooled
#' @export
plot.cytopoint_type_pool <- function(x, subjects = FALSE, ...) {
  draw_type_pool(x, x$pairs, check_flag(subjects), ...)
  invisible(x)
}

# `pairs` may have the column `p_adjusted`.
draw_type_pool <- function(pooled, pairs, subjects, ...) {
  groups <- levels(pooled$groups$group)
  colours <- group_colours(length(groups))
  key <- list(
    legend = c(strtrim(groups, 24), "Random"),
    col = c(colours, "black"), lty = c(rep(1, length(groups)), 2), lwd = 1.5
  )
  by_page(pairs, function(pairs) {
    statistic <- pooled$statistics[[pairs$statistic[1]]]
    r <- statistic$r
    view <- describe_view(curve_view(statistic$name, r, pooled$unit), pooled)
    panel <- function(index, open) {
      curves <- rows_of_pair(pooled$groups, pairs[index, ])
      if (nrow(curves) == 0) {
        return(open(note = "too few cells"))
      }
      values <- c("estimate", "lower", "upper", "theo")
      curves[values] <- lapply(curves[values], `-`, view$offset)
      p <- pairs$p_adjusted[index]
      note <- if (isTRUE(p > 0)) show_p(p)
      open(unlist(curves[is_steady(curves$r, statistic), values]), note = note)
      own <- if (subjects) rows_of_pair(pooled$subjects, pairs[index, ])
      if (subjects) {
        thin <- grDevices::adjustcolor(colours, 0.5)[own$group[own$r == r[1]]]
        values <- matrix(own$value - view$offset, length(r))
        graphics::matlines(r, values, lty = 1, lwd = 0.5, col = thin)
      }
      for (curve in split(curves, curves$group, drop = TRUE)) {
        colour <- colours[curve$group[1]]
        draw_band(r, curve$lower, curve$upper, grDevices::adjustcolor(colour, 0.18))
        graphics::lines(r, curve$theo, lty = 2)
        style <- if (length(r) > 1) "l" else "p"
        graphics::lines(r, curve$estimate, lwd = 1.6, col = colour, type = style)
      }
    }
    draw_type_matrix(pairs, r, view, panel, key, ...)
  })
}
