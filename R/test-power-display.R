# The table, print and plot of a power study.

# `p_values` has a row for each size. The interval is Wilson's.
power_table <- function(sizes, p_values, alpha) {
  nsim <- ncol(p_values)
  power <- rowSums(p_values <= alpha, na.rm = TRUE) / nsim
  shift <- stats::qnorm(0.975)^2 / nsim
  margin <- sqrt(shift * power * (1 - power) + shift^2 / 4)
  data.frame(
    subjects = sizes$subjects,
    images = sizes$images,
    power,
    lower = pmax(0, power + shift / 2 - margin) / (1 + shift),
    upper = pmin(1, (power + shift / 2 + margin) / (1 + shift)),
    untestable = rowSums(is.na(p_values))
  )
}

needed_subjects <- function(table, target) {
  fewest <- function(rows) rows$subjects[match(TRUE, rows$power >= target)]
  by_images <- split(table, table$images)
  data.frame(
    images = unique(table$images),
    subjects = vapply(by_images, fewest, 0, USE.NAMES = FALSE)
  )
}

#' @export
as.data.frame.cytopoint_power <- function(x, ...) {
  x$table
}

#' @export
print.cytopoint_power <- function(x, ...) {
  table <- x$table
  say(
    "Power to tell ", word_list(x$groups), " apart by ",
    word_list(vapply(x$statistic, statistic_title, "")), " at level ", x$alpha, ", from ",
    counted(x$nsim, "simulated study", "simulated studies"), " (standard error up to ",
    show_number(50 / sqrt(x$nsim), 2), " points):"
  )
  sizes <- list(
    "subjects a group" = unique(table$subjects),
    "images a subject" = unique(table$images)
  )
  shares <- matrix(sprintf("%.0f%%", 100 * table$power), length(sizes[[1]]), dimnames = sizes)
  print(shares, quote = FALSE, right = TRUE)
  enough <- x$needed[!is.na(x$needed$subjects), ]
  enough <- enough[!duplicated(enough$subjects), ]
  if (nrow(enough) == 0) {
    say("None of these sizes reaches a power of ", 100 * x$target, "%.")
  } else {
    designs <- paste(
      enough$subjects, "subjects a group with", counted(enough$images, "image"), "each"
    )
    say("Of these sizes, ", 100 * x$target, "% takes ", paste(designs, collapse = ", or "), ".")
  }
  say_power_caveats(x)
  invisible(x)
}

say_power_caveats <- function(x) {
  groups <- length(x$groups)
  least <- function(size) {
    smallest_p(list(group = rep(seq_len(groups), size), block = rep(1, groups * size)))
  }
  hopeless <- Filter(function(size) least(size) > x$alpha * (1 + 1e-9), unique(x$table$subjects))
  if (length(hopeless) > 0) {
    say("With ", max(hopeless), " subjects a group, no p-value can reach ", x$alpha, ".")
  }
  if (any(x$table$untestable > 0)) {
    say("Up to ", max(x$table$untestable), " studies of a size had too few points for a test.")
  }
  if (!is.null(x$pilot)) {
    say(
      "Subjects follow the pilot's fits of a ",
      x$pilot,
      ". Its difference between the groups is ",
      "taken as true, though part of it is chance."
    )
  } else if (!any(x$variation > 0)) {
    say("All subjects of a group are alike here, so real power will be lower; see `variation`.")
  }
}

#' @export
plot.cytopoint_power <- function(x, ...) {
  curves <- split(x$table, x$table$images)
  limits <- with_headroom(c(0, 1), rows = ceiling(length(curves) / 4))
  open_plot(
    list(
      xlim = range(x$table$subjects), ylim = limits, xaxt = "n", yaxt = "n",
      xlab = "Subjects in each group", ylab = "Power (%)"
    ),
    ...
  )
  graphics::axis(1, unique(x$table$subjects))
  graphics::axis(2, (0:5) / 5, 20 * (0:5), las = 1)
  graphics::abline(h = x$target, lty = 2, col = "grey40")
  colours <- group_colours(length(curves))
  symbols <- rep_len(c(16, 17, 15, 18), length(curves))
  for (index in seq_along(curves)) {
    curve <- curves[[index]]
    draw_band(
      curve$subjects, curve$lower, curve$upper, grDevices::adjustcolor(colours[index], 0.15)
    )
    graphics::lines(
      curve$subjects, curve$power, type = "o", pch = symbols[index], lwd = 2, col = colours[index]
    )
  }
  top_legend(
    counted(unique(x$table$images), "image"), col = colours, pch = symbols, lwd = 2,
    ncol = min(4, length(curves))
  )
  invisible(x)
}
