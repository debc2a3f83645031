# Printing and drawing tests between types.

# The pairs that are found at the level, the clearest first.
found_pairs <- function(pairs, alpha) {
  found <- pairs[which(pairs$p_adjusted <= alpha), ]
  found[order(found$p_adjusted, found$p_value), ]
}

# For each row of `pairs`, where its curve leaves the envelope.
pair_departures <- function(test, pairs) {
  vapply(seq_len(nrow(pairs)), function(row) {
    test$curves <- rows_of_pair(test$curves, pairs[row, ])
    paste(departures(test), collapse = "; ")
  }, "")
}

# `describe` gives a clause for each row of the pairs that it is given.
say_pairs <- function(pairs, alpha, verbs, describe, most = 12) {
  found <- found_pairs(pairs, alpha)
  untested <- is.na(pairs$p_value)
  say(
    "With the chance of any false finding held to ", alpha, ", ", nrow(found), " of ",
    counted(sum(!untested), "curve"), " ", verbs[1 + (nrow(found) != 1)],
    if (nrow(found) > 0) ":" else "."
  )
  shown <- utils::head(found, most)
  clauses <- describe(shown)
  for (row in seq_len(nrow(shown))) {
    say(
      "- ", pair_label(shown$from[row], shown$to[row]), " (adjusted ",
      show_p(shown$p_adjusted[row]), ")", if (nzchar(clauses[row])) ": ", clauses[row]
    )
  }
  if (nrow(found) > most) say("... and ", nrow(found) - most, " more.")
  if (any(untested)) {
    labels <- unique(pair_label(pairs$from, pairs$to)[untested])
    say("Not tested, for lack of cells: ", toString(labels, width = 200), ".")
  }
}

say_tested_pairs <- function(test) {
  if (inherits(test, "cytopoint_type_test")) {
    verbs <- c("departs", "depart")
    say_pairs(test$pairs, test$alpha, verbs, function(pairs) pair_departures(test, pairs))
  }
}

#' @export
print.cytopoint_type_test <- function(x, ...) {
  say_test_heading(x)
  verdict <- if (x$p_value <= x$alpha) "depart from" else "are compatible with"
  say(show_p(x$p_value), ": the data ", verdict, " the null model at level ", x$alpha, ".")
  say_tested_pairs(x)
  say_fitted_caveat(x)
  invisible(x)
}

#' @rdname plot.cytopoint_envelope
#' @export
plot.cytopoint_type_test <- function(x, pointwise = FALSE, ...) {
  check_flag(pointwise)
  global <- x$type != "integral"
  key <- list(
    legend = c(
      "Observed", "Simulated mean",
      paste0(100 * (1 - x$alpha), "% ", if (global) "joint envelope" else "pointwise"),
      "Outside (p adjusted)"
    ),
    lty = c(1, 2, NA, NA), pch = c(NA, NA, 15, 16), pt.cex = c(1, 1, 1.8, 0.8),
    col = c("black", "black", band_colour, alert_colour)
  )
  by_page(x$pairs, function(pairs) {
    name <- pairs$statistic[1]
    panel <- function(index, open) {
      curves <- rows_of_pair(x$curves, pairs[index, ])
      if (nrow(curves) == 0) {
        return(open(note = "too few cells"))
      }
      shown <- envelope_values(curves, curve_view(name, curves$r, x$unit))
      band <- shown[paste0(if (!global) "pointwise_", c("lower", "upper"))]
      steady <- is_steady(curves$r, x$statistics[[name]])
      open(shown$observed[steady], unlist(band[steady, ]), note = show_p(pairs$p_adjusted[index]))
      draw_envelope_curves(curves, shown, band, pointwise && global, size = 0.7)
    }
    r <- x$statistics[[name]]$r
    draw_type_matrix(pairs, r, describe_view(curve_view(name, r, x$unit), x), panel, key, ...)
  })
  invisible(x)
}
