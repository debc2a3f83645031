# Printing and drawing comparisons of groups.

# One clause for each function that differs somewhere.
differences <- function(comparison) {
  found <- Filter(function(curves) any(curves$differ), by_statistic(comparison$curves))
  vapply(
    found,
    function(curves) {
      paste(
        statistic_title(curves$statistic[1]),
        show_stretches(curves$r, curves$differ, comparison$pooled$unit)
      )
    },
    ""
  )
}

too_few_subjects <- function(comparison) {
  if (comparison$smallest_p > comparison$alpha * (1 + 1e-9)) {
    paste0(
      "With so few subjects the test cannot reach a p-value below ",
      show_number(comparison$smallest_p, 2),
      "."
    )
  }
}

# Measures that are as far apart as can be, and yet not found among so many.
say_leads <- function(x) {
  tests <- x$tests
  least <- which(tests$p_value <= x$smallest_p * (1 + 1e-9))
  if (x$smallest_p <= x$alpha && length(least) > 0 && all(tests$p_adjusted[least] > x$alpha)) {
    say(
      "These subjects allow no smaller p-value than that of ", short_list(tests$statistic[least]),
      ", yet among ", nrow(tests), " tests it is only a lead. Choose few beforehand."
    )
  }
}

# The test of all statistics together can miss one that stands out by itself.
say_verdict <- function(x) {
  alone <- x$tests$statistic[which(x$tests$p_adjusted <= x$alpha)]
  if (x$p_value > x$alpha && length(alone) > 0) {
    return(say(
      "At level ", x$alpha, " the groups differ in ", word_list(vapply(alone, statistic_title, "")),
      " (adjusted ", show_p(min(x$tests$p_adjusted, na.rm = TRUE)), "), though all statistics ",
      "together give ", show_p(x$p_value), "."
    ))
  }
  verdict <- if (x$p_value <= x$alpha) "the groups differ" else "no evidence that the groups differ"
  say(show_p(x$p_value), ": ", verdict, " at level ", x$alpha, ". ", too_few_subjects(x))
}

# How many of many `tests` are found, and the clearest of them with their `columns`.
say_family <- function(tests, alpha, what, columns = NULL) {
  tests <- tests[order(tests$p_value, na.last = NA), ]
  found <- colSums(tests[c("q_value", "p_adjusted")] <= alpha)
  say(
    capitalised(what), ": ", found[1], " of ", counted(nrow(tests), "measure"),
    " at a false discovery rate of ", alpha, " (q_value), and ", found[2],
    " with the chance ",
    "of any false finding held to ", alpha, " (p_adjusted).",
    if (found[2] > found[1]) " That finds more, since it allows for how the tests go together.",
    if (nrow(tests) > 10) " The clearest:"
  )
  print_table(utils::head(tests[c("statistic", columns, "p_value", "p_adjusted", "q_value")], 10))
}

say_by_density <- function(x) {
  if (length(x$by_density) > 0 && !grepl("\\bdensity\\b", x$adjusted %||% "")) {
    say(
      "A difference in ", word_list(vapply(x$by_density, statistic_title, "")), " may be one in ",
      "the density of the cells alone. For what differs beyond that, use adjust = ~ log(density)."
    )
  }
}

say_incomplete <- function(tests) {
  noted <- sum(nzchar(tests$note))
  if (noted > 0) {
    untested <- sum(is.na(tests$p_value))
    say(
      "Some subjects lack ", counted(noted, "measure"),
      if (untested > 0) paste0(", which leaves ", untested, " untested"),
      "; the column note of $tests names them."
    )
  }
}

say_trend <- function(x) {
  trend <- x$trend
  if (!is.null(trend)) {
    if (!isTRUE(x$pooled$scalar) && !is.null(trend$to)) {
      trend$statistic <- paste(trend$statistic, pair_label(trend$from, trend$to))
    }
    say("The groups are ordered. The slope is the change from one to the next; see $trend.")
    say_family(trend, x$alpha, "rising or falling", c("slope", "lower", "upper"))
  }
}

#' @export
print.cytopoint_comparison <- function(x, ...) {
  say(
    "Permutation test of ", pooled_titles(x$pooled), " between ", group_sizes(x$pooled),
    design_clause(x), if (x$exact) ", with all " else ", with ", counted(x$nperm, "permutation"),
    "."
  )
  say_pooled_notes(x$pooled)
  if (nrow(x$tests) > 6 && x$pooled$scalar) {
    say_family(x$tests, x$alpha, "different between the groups")
    say("The sizes are in $contrasts, and the means in $pooled. ", too_few_subjects(x))
  } else {
    say_verdict(x)
    if (x$pooled$scalar) {
      print_scalars(x$pooled)
    } else if (any(x$curves$differ)) {
      say("They differ in ", paste(differences(x), collapse = "; in "), ".")
    }
    if (nrow(x$tests) > 1) {
      print_table(x$tests[names(x$tests) %in% c("statistic", "p_value", "p_adjusted", "q_value")])
    }
    say_contrasts(x)
  }
  say_leads(x)
  say_by_density(x)
  say_trend(x)
  say_incomplete(x$tests)
  for (caution in x$cautions) say(caution)
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_comparison <- function(x, ...) {
  if (!x$pooled$scalar) {
    return(x$curves)
  }
  sizes <- x$contrasts[c("first", "second", "difference", "lower", "upper")]
  if (nlevels(x$pooled$groups$group) != 2 || is.null(sizes)) {
    return(x$tests)
  }
  data.frame(x$tests, sizes[match(x$tests$statistic, x$contrasts$statistic), ], row.names = NULL)
}

#' @rdname plot.cytopoint_pooled
#' @export
plot.cytopoint_comparison <- function(x, subjects = FALSE, ...) {
  check_flag(subjects)
  names <- x$tests$statistic
  if (!is.null(x$contrasts$to) && length(names) > 6) {
    draw_pair_differences(x, x$tests$q_value <= x$alpha, ...)
    return(invisible(x))
  }
  if (x$pooled$scalar) {
    with_panels(names, function(name) {
      p_value <- x$tests$p_adjusted[names == name]
      title <- paste0(if (length(names) > 1) "adjusted ", show_p(p_value))
      if (is.na(p_value)) title <- "not tested"
      arguments <- utils::modifyList(list(main = title, font.main = 1), list(...))
      rlang::exec(draw_pooled, x$pooled, name, FALSE, !!!arguments)
    })
    return(invisible(x))
  }
  previous <- graphics::par(mfrow = c(length(names), 2), mar = c(4.5, 5, 2.5, 1))
  on.exit(graphics::par(previous))
  for (name in names) {
    draw_pooled(x$pooled, name, subjects, ...)
    draw_group_contrast(x, name)
  }
  invisible(x)
}

# A heatmap for each pair of groups. The rows of the tests that are `found` get a dot.
draw_pair_differences <- function(comparison, found, ...) {
  table <- comparison$contrasts
  level <- neighbourhood_text(table, comparison$pooled$unit)
  panels <- paste(table$second, "-", table$first, if (length(unique(level)) > 1) level)
  marked <- table$statistic %in% comparison$tests$statistic[which(found)]
  draw_pair_maps(table, table$difference, panels, "Difference in score", ..., marked = marked)
}

draw_group_contrast <- function(comparison, name) {
  curves <- comparison$curves[comparison$curves$statistic == name, ]
  p_value <- comparison$tests$p_value[comparison$tests$statistic == name]
  open_plot(list(
    xlim = range(curves$r),
    ylim = with_headroom(finite_range(0, curves$contrast, curves$critical), rows = 2),
    xlab = curve_view(name, curves$r, comparison$pooled$unit)$xlab,
    ylab = "Contrast (standard errors)",
    main = paste0(chartr("_", " ", name), ": ", show_p(p_value)),
    font.main = 1
  ))
  draw_band(curves$r, 0 * curves$r, curves$critical)
  graphics::lines(curves$r, curves$contrast, lwd = 1.8, type = if (nrow(curves) > 1) "l" else "p")
  graphics::points(
    curves$r[curves$differ], curves$contrast[curves$differ], pch = 16, cex = 0.7, col = alert_colour
  )
  top_legend(
    c("Observed", "Pointwise chance", "Groups differ"), lty = c(1, NA, NA), lwd = 1.8,
    pch = c(NA, 15, 16), pt.cex = c(1, 1.8, 0.8), col = c("black", band_colour, alert_colour),
    ncol = 2
  )
}

say_contrasts <- function(x) {
  table <- x$contrasts
  if (is.null(table)) {
    return()
  }
  several <- nlevels(x$pooled$groups$group) > 2
  say(
    "Differences", if (!x$pooled$scalar) " in the mean over all distances", ", with ",
    100 * (1 - x$alpha), "% intervals and Hedges' g",
    if (several && x$pooled$scalar) {
      "; p is adjusted by Holm's method"
    } else if (several) {
      "; p tests the whole curve, and is adjusted by Holm's method"
    },
    ":"
  )
  shown <- data.frame(
    statistic = table$statistic,
    groups = paste(table$second, "-", table$first),
    lapply(table[c("difference", "lower", "upper")], show_number),
    g = round(table$g, 2)
  )
  if (several) {
    shown$p <- show_number(table$p_adjusted, 2)
  }
  if (nrow(x$tests) == 1) shown$statistic <- NULL
  print(utils::head(shown, 20), row.names = FALSE)
  if (nrow(shown) > 20) {
    say("... and ", nrow(shown) - 20, " more; see $contrasts.")
  }
  if (several && x$smallest_pair_p > x$alpha * (1 + 1e-9)) {
    say(
      "With so few subjects no pair can reach an adjusted p below ",
      show_number(x$smallest_pair_p, 2),
      "."
    )
  }
}
