# The result of confint(): the usual matrix, which also knows its estimates and notes.

new_intervals <- function(table, level, heading, refits, unit, cautions = character()) {
  row.names(table) <- NULL
  shares <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  names <- if (is.null(table$group)) table$parameter else paste0(table$group, ": ", table$parameter)
  structure(
    matrix(c(table$lower, table$upper), ncol = 2, dimnames = list(names, paste(shares, "%"))),
    table = table,
    level = level,
    heading = heading,
    unit = unit,
    cautions = cautions,
    estimates = refits$estimates,
    failures = refits$failures,
    nsim = refits$nsim,
    mixing = refits$note,
    format_version = format_version,
    class = c("cytopoint_intervals", "matrix", "array")
  )
}

#' @export
as.data.frame.cytopoint_intervals <- function(x, ...) {
  attr(x, "table")
}

# Arithmetic gives plain numbers, to which the estimates and notes no longer belong.
plain_limits <- function(x) if (inherits(x, "cytopoint_intervals")) x[, , drop = FALSE] else x

#' @export
Ops.cytopoint_intervals <- function(e1, e2) {
  operator <- get(.Generic) # nolint: object_usage_linter.
  if (missing(e2)) operator(plain_limits(e1)) else operator(plain_limits(e1), plain_limits(e2))
}

#' @export
Math.cytopoint_intervals <- function(x, ...) {
  get(.Generic)(plain_limits(x), ...) # nolint: object_usage_linter.
}

#' @export
print.cytopoint_intervals <- function(x, ...) {
  about <- attributes(x)
  table <- about$table
  say(
    100 * about$level, "% intervals ", about$heading,
    if (nzchar(about$unit)) paste0(" (lengths in ", about$unit, ")"), ":"
  )
  numbers <- c("estimate", "lower", "upper")
  shown <- table[setdiff(names(table), "note")]
  shown[numbers] <- lapply(shown[numbers], show_number)
  print(shown, row.names = FALSE)
  for (note in setdiff(table$note, "")) {
    rows <- table$note == note
    whole <- !any(table$parameter[!rows] %in% table$parameter[rows])
    say(toString(if (whole) unique(table$parameter[rows]) else rownames(x)[rows]), ": ", note)
  }
  say_refit_problems(list(failures = about$failures, nsim = about$nsim, note = about$mixing))
  for (caution in about$cautions) {
    say("Caution: ", caution)
  }
  invisible(x)
}

#' @export
plot.cytopoint_intervals <- function(x, ...) {
  table <- attr(x, "table")
  known <- !is.na(table$lower)
  with_panels(utils::head(unique(table$parameter[known | !any(known)]), 16), function(name) {
    rows <- table[table$parameter == name, ]
    label <- parameter_label(name, attr(x, "unit"))
    if (!is.null(attr(x, "estimates"))) {
      limits <- c(rows$lower, rows$upper)
      draw_refits(attr(x, "estimates")[, name], rows$estimate, "Estimate", label, limits, ...)
    } else {
      groups <- as.character(rows$group %||% "")
      draw_intervals(groups, rows$estimate, rows$lower, rows$upper, label, ...)
    }
  })
  invisible(x)
}

draw_intervals <- function(labels, estimate, lower, upper, label, ...) {
  positions <- open_group_plot(labels, finite_range(estimate, lower, upper), label, ...)
  colours <- group_colours(length(labels))
  graphics::segments(positions, lower, positions, upper, col = colours, lwd = 2)
  graphics::points(positions, estimate, pch = 16, cex = 1.3, col = colours)
}
