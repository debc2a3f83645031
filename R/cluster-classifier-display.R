# Printing and drawing shape classifiers.

#' @export
print.cytopoint_classifier <- function(x, ...) {
  held_out <- x$held_out
  say(
    "Random forest of ", counted(x$trees, "tree"), " for ", word_list(x$classes), ", from ",
    counted(sum(held_out$confusion), "cluster"), " and ", counted(length(x$features), "feature"),
    "."
  )
  if (x$simulated) {
    say("It is trained on simulated clusters, not on real cells. Expect more errors on those.")
  }
  say(
    "Error on held-out ", held_out$by, "s (", held_out$folds, " folds): ",
    show_percent(held_out$error), "."
  )
  print(held_out$confusion)
  say(
    "Out-of-bag error: ", show_percent(x$out_of_bag$error),
    if (x$balance == "resample") ", which resampling makes far too low", "."
  )
  print(x$out_of_bag$confusion)
  say("Most important: ", word_list(utils::head(x$importance$feature, 3)), ".")
  invisible(x)
}

#' @export
as.data.frame.cytopoint_classifier <- function(x, ...) {
  errors <- function(check) unname(c(check$class_error, check$error))
  counts <- unname(rowSums(x$held_out$confusion))
  data.frame(
    class = c(x$classes, "total"), clusters = c(counts, sum(counts)),
    held_out_error = errors(x$held_out), out_of_bag_error = errors(x$out_of_bag)
  )
}

#' @export
plot.cytopoint_classifier <- function(x, ...) {
  previous <- graphics::par(mfrow = c(1, 2), mar = c(4.5, 7, 2.5, 1), cex = 0.8)
  on.exit(graphics::par(previous))
  draw_confusion(x$held_out, if (x$simulated) "simulated cluster" else x$held_out$by)
  graphics::par(mar = c(4.5, 8, 2.5, 1))
  importance <- x$importance[rev(seq_len(nrow(x$importance))), ]
  rows <- seq_len(nrow(importance))
  open_plot(
    list(
      xlim = range(0, importance$overall), ylim = c(0.5, max(rows) + 0.5), yaxt = "n", ylab = "",
      xlab = "Loss of accuracy if permuted", main = "Importance", font.main = 1
    ), ...
  )
  graphics::rect(0, rows - 0.35, importance$overall, rows + 0.35, col = "#0072B2", border = NA)
  graphics::mtext(importance$feature, 2, line = 0.4, at = rows, las = 1, cex = 0.75)
  invisible(x)
}

draw_confusion <- function(check, by) {
  counts <- check$confusion
  labels <- strtrim(rownames(counts), 16)
  cells <- seq_along(labels)
  limits <- c(0.5, length(labels) + 0.5)
  open_plot(list(
    xlim = limits, ylim = rev(limits), axes = FALSE, xlab = "Predicted", ylab = "",
    main = paste0("Held-out ", by, "s"), font.main = 1
  ))
  x <- col(counts)
  y <- row(counts)
  shades <- grDevices::colorRamp(c("white", "#56B4E9"))(as.vector(counts / rowSums(counts)))
  colours <- grDevices::rgb(shades, maxColorValue = 255)
  graphics::rect(x - 0.5, y - 0.5, x + 0.5, y + 0.5, col = colours, border = "grey70")
  graphics::text(x, y, counts)
  size <- 0.8 * min(1, 0.95 / max(graphics::strwidth(labels)))
  graphics::mtext(labels, 1, line = 0.2, at = cells, cex = size)
  graphics::mtext(labels, 2, at = cells, las = 1, cex = 0.8)
}
