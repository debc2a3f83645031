# From the scores and tests of candidate models to their order, in print and plot.

# A matrix with a row for each image and a column for each candidate. `scores` holds the engine's
# for each candidate, image and function. The unit is what the closest candidate would score if it
# were true, so that vaguer ones beside it do not flatter it.
score_table <- function(scores, images) {
  tabulate <- function(part) {
    rows <- lapply(seq_along(images), function(image) {
      own <- lapply(scores, function(all) if (image <= length(all)) all[[image]])
      has <- lengths(own) > 0
      values <- rep(NA_real_, length(own))
      if (any(has)) {
        by_function <- lapply(seq_along(own[has][[1]]), function(k) {
          scaled_scores(lapply(own[has], `[[`, k), part)
        })
        values[has] <- rowMeans(do.call(cbind, by_function), na.rm = TRUE)
      }
      values
    })
    as_missing(do.call(rbind, rows))
  }
  table <- tabulate("error")
  dimnames(table) <- list(images, names(scores))
  scorable <- colMeans(is.na(table)) <= 0.5
  table[, !scorable] <- NA
  worst <- suppressWarnings(apply(table, 1, max, na.rm = TRUE))
  lacking <- is.na(table) & outer(is.finite(worst), scorable)
  table[lacking] <- worst[row(table)[lacking]]
  closest <- which.min(colMeans(table, na.rm = TRUE))
  unit <- mean(tabulate("spread")[, closest], na.rm = TRUE)
  table / if (isTRUE(unit > 0)) unit else 1
}

# One scale for all candidates keeps the score proper: none gains by being vague. Distances where
# all are nearly certain would swamp the rest, so the scale has a floor.
scaled_scores <- function(curves, part) {
  r <- Reduce(intersect, lapply(curves, `[[`, "r"))
  column <- function(name) {
    matrix(
      unlist(lapply(curves, function(curve) curve[[name]][match(r, curve$r)])),
      ncol = length(curves)
    )
  }
  spread <- rowMeans(column("spread"))
  scale <- pmax(spread, mean(spread) / 4)
  colSums(column(part) / scale) / sum(spread / scale)
}

rank_models <- function(judged, scores, held_out, alpha) {
  field <- function(get) {
    vapply(judged, function(one) as.double(get(one) %||% NA), 0, USE.NAMES = FALSE)
  }
  table <- data.frame(
    model = names(judged),
    parameters = field(function(one) one$parameters),
    score = as_missing(unname(colMeans(scores, na.rm = TRUE))),
    se = NA_real_,
    p_value = field(function(one) one$test$p_value)
  )
  notes <- vapply(judged, `[[`, "", "note", USE.NAMES = FALSE)
  if (all(is.na(table$p_value))) {
    fail(c("No candidate could be fitted and simulated.", bullets_for(table$model, notes)))
  }
  table$fits <- (table$p_value > alpha & field(function(one) one$sound) == 1) %in% TRUE
  table$note <- notes
  passing <- which(table$fits)
  passing <- passing[order(table$parameters[passing], table$score[passing])]
  challenge <- function(holder, rival) {
    gain <- paired_gain(scores[, holder], scores[, rival])
    if (held_out && isTRUE(gain$mean > stats::qt(1 - alpha, max(gain$freedom, 1)) * gain$se)) {
      rival
    } else {
      holder
    }
  }
  order <- unique(c(Reduce(challenge, passing), order(table$score)))
  table$se <- vapply(
    seq_along(judged),
    function(k) paired_gain(scores[, k], scores[, order[1]])$se,
    0
  )
  data.frame(table[order, ], row.names = NULL)
}

paired_gain <- function(before, after) {
  gains <- (before - after)[!is.na(before - after)]
  list(mean = mean(gains), se = stats::sd(gains) / sqrt(length(gains)), freedom = length(gains) - 1)
}

#' @export
as.data.frame.cytopoint_model_comparison <- function(x, ...) {
  x$table
}

scoring_sentence <- function(x) {
  paste0(
    "Models were scored on ",
    word_list(vapply(x$statistic, statistic_title, "")),
    if (is.null(x$held_out)) {
      " of the images that they were fitted to, for want of replicates"
    } else {
      paste(" of each image, by fits to other images of its", x$held_out)
    },
    "; less is better. The closest model would score about 1 if it were true: above 1 it misses ",
    "the data, and below 1 it varies more than they do. Whether a model fits is up to its test."
  )
}

#' @export
print.cytopoint_model_comparison <- function(x, ...) {
  table <- x$table
  if (is.na(x$best)) {
    say("None of the models fits at level ", x$alpha, ". The closest is ", table$model[1], ".")
  } else {
    say(
      "The choice is ", x$best, ": the data do not contradict it (", show_p(x$p_value), ")",
      if (any(table$fits & table$score < table$score[1], na.rm = TRUE)) {
        if (is.null(x$held_out)) {
          ". A richer model scores better, but without replicates that may be overfitting"
        } else {
          ", and no model with more parameters does clearly better"
        }
      },
      "."
    )
  }
  hidden <- c("note", if (all(is.na(table$se))) "se")
  print_table(table[setdiff(names(table), hidden)])
  say(scoring_sentence(x))
  for (row in which(nzchar(table$note))) {
    say(table$model[row], ": ", table$note[row])
  }
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
plot.cytopoint_model_comparison <- function(x, ...) {
  table <- x$table[rev(which(!is.na(x$table$score))), ]
  if (nrow(table) == 0) {
    fail("No model has a score to draw.")
  }
  labels <- strtrim(table$model, 28)
  room <- max(graphics::strwidth(labels, "inches")) / graphics::par("csi") + 1.5
  previous <- graphics::par(mar = c(4.5, room, 1, 1))
  on.exit(graphics::par(previous))
  rows <- seq_len(nrow(table))
  margin <- 2 * replace(table$se, is.na(table$se), 0)
  open_plot(
    list(
      xlim = range(0, 1, table$score + margin),
      ylim = with_headroom(c(0.5, nrow(table) + 0.5)),
      yaxt = "n",
      xlab = "Score (less is better)",
      ylab = ""
    ),
    ...
  )
  graphics::axis(2, rows, labels, las = 1)
  graphics::segments(1, 0, 1, nrow(table) + 0.5, lty = 3, col = "grey50")
  colours <- c(group_colours(1), alert_colour)
  graphics::segments(
    table$score - margin, rows, table$score + margin, rows, col = colours[2 - table$fits]
  )
  graphics::points(
    table$score, rows, pch = c(16, 4)[2 - table$fits], col = colours[2 - table$fits], cex = 1.3,
    lwd = 2
  )
  top_legend(
    c("Passes the test", "Does not"), pch = c(16, 4), col = colours, pt.lwd = 2, horiz = TRUE
  )
  invisible(x)
}
