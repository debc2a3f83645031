# How curves are named and drawn, whichever result holds them.

by_statistic <- function(table) split(table, factor(table$statistic, unique(table$statistic)))

# The rows of `table` that belong to one row of a table of pairs.
rows_of_pair <- function(table, pair) {
  table[table$statistic == pair$statistic & table$from == pair$from & table$to == pair$to, ]
}

# What the curves of a result are, if they are between one pair of types or inhomogeneous.
say_curve_kind <- function(x) {
  pair <- if (!is.null(x$pairs)) unique(x$pairs[c("from", "to")])
  if (identical(nrow(pair), 1L)) {
    say("The curves are from ", pair$from, " to ", pair$to, ".")
  }
  if (!is.null(x$untyped)) say(untyped_sentence(x$untyped))
  if (!is.null(x$sigma)) {
    say_sigma(x$sigma, x$unit)
  } else if (isTRUE(x$inhomogeneous)) {
    say("The curves allow for the given intensity.")
  }
}

# Calls `draw` with the rows of `pairs` for each statistic, which gets a page of its own.
by_page <- function(pairs, draw) {
  pages <- by_statistic(pairs)
  if (length(pages) > 1 && grDevices::dev.interactive(orNone = TRUE)) {
    previous <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(previous))
  }
  lapply(pages, draw)
}

# L is drawn as its difference from r, which is flat for a Poisson process.
curve_view <- function(statistic, r, unit) {
  kind <- kind_of(statistic)
  list(
    offset = if (kind$linear) r else 0,
    xlab = if (is.null(kind$xlab)) "r" else axis_label(kind$xlab, unit),
    ylab = axis_label(kind$ylab, if (kind$linear) unit else "")
  )
}

# Names in the axes of a `view` the one pair of types of a result, and its use of an intensity.
describe_view <- function(view, result) {
  pair <- unique(result[["pairs"]][c("from", "to")])
  if (NROW(pair) == 1) {
    ends <- strtrim(c(pair$from, pair$to), 20)
    view$xlab <- axis_label(paste("Distance r from", ends[1], "to", ends[2]), result$unit)
  }
  if (isTRUE(result$relative)) {
    view$ylab <- paste(sub(" - r.*", "", view$ylab), "over that of all cells")
    view$offset <- 0
  }
  if (isTRUE(result$inhomogeneous)) view$ylab <- paste("Inhomogeneous", view$ylab)
  view
}

statistic_title <- function(name) kind_of(name)$title

# "the inhomogeneous pair correlation".
weighted_title <- function(name, inhomogeneous) {
  title <- statistic_title(name)
  if (inhomogeneous) paste("the inhomogeneous", sub("^the ", "", title)) else title
}

say_sigma <- function(sigma, unit) {
  if (!is.null(sigma)) {
    say("The intensity is a kernel estimate with standard deviation ", show_sigma(sigma, unit), ".")
  }
}
