#' @export
as.data.frame.cytopoint_niches <- function(x, ...) {
  cell_table(x, list(niche = x$niche))
}

# A row for each niche: its percentage of the cells, as a mean over subjects, and its main types.
niche_table <- function(x) {
  main <- apply(x$makeup, 1, function(shares) {
    shares <- utils::head(sort(shares[shares >= min(0.05, max(shares))], decreasing = TRUE), 3)
    toString(paste0(round(100 * shares), "% ", names(shares)))
  })
  shares <- mean_scores(as_measures(x, list()))$estimate
  data.frame(niche = rownames(x$makeup), percent = 100 * shares, makeup = unname(main))
}

niche_sentence <- function(x) {
  around <- paste("the types", neighbourhood_text(x$reach, x$unit), "of each cell")
  if (x$k == 1) {
    return(paste0(
      "No clear niches were found in ", around, ": no number from 2 to ", max(x$stability$k),
      " was stable. There may be some at another scale, or in more cells."
    ))
  }
  stability <- show_number(x$stability$stability[x$stability$k == x$k], 2)
  paste0(
    x$k, " niches, from ", around, ". ",
    if (!x$clear) {
      paste0("They are not all clear (stability ", stability, "), so some may be cuts of noise.")
    } else if (nrow(x$stability) > 1) {
      paste0("That is the most, up to 12, that are all stable (stability ", stability, ").")
    } else {
      paste0("All are stable (stability ", stability, ").")
    }
  )
}

#' @export
print.cytopoint_niches <- function(x, ...) {
  say(cells_text(x$images), ". ", niche_sentence(x))
  if (x$k > 1) {
    table <- niche_table(x)
    print_table(stats::setNames(table, c("niche", "% of cells", "main types")))
    if (isTRUE(x$predicted)) {
      say("The stability and the main types are those of the study in which the niches were found.")
    }
    say("See plot(), as.data.frame(), predict() and compare_groups().")
  }
  say_left_out(x$left_out)
  invisible(x)
}

#' @rdname find_niches
#' @param what `"makeup"` shows the percentage of each type in each niche, `"map"` the cells in the
#'   colours of their niches, and `"stability"` that of each `k`.
#' @param images The names of the images to map; by default up to six large ones.
#' @param ... Graphical arguments such as `main`, but not for maps.
#' @export
plot.cytopoint_niches <- function(x, what = if (is.null(images)) "makeup" else "map", images = NULL,
                                  ...) {
  switch(
    check_choice(what, c("makeup", "map", "stability")),
    makeup = draw_makeup(x, ...),
    stability = draw_stability(x, ...),
    map = {
      check_no_dots(...)
      names <- rownames(x$makeup)
      draw_cell_maps(x, mapped_images(x, images), unclass(x$niche), niche_colours(x$k), names)
    }
  )
  invisible(x)
}

# Niches have no order, so a ramp of colours would hide their borders.
niche_colours <- function(k) {
  more <- c("#F0E442", "#882255", "#332288", "#999933", "#888888")
  c(group_colours(7), more, grDevices::hcl.colors(38, "Dynamic"))[seq_len(k)]
}

draw_makeup <- function(x, ...) {
  # Of many types, those that reach the largest shares.
  columns <- sort(utils::head(order(-apply(x$makeup, 2, max)), 24))
  shares <- rbind(x$makeup, "All cells" = x$overall)[, columns]
  labels <- list(strtrim(rownames(shares), 36), strtrim(colnames(shares), 20))
  room <- vapply(labels, function(text) max(graphics::strwidth(text, "inches", cex = 0.85)), 0)
  margins <- pmin(c(room[2:1] + 0.3, 0.45, 0.2), 0.4 * graphics::par("fin")[2:1])
  previous <- graphics::par(mai = margins)
  on.exit(graphics::par(previous))
  open_plot(list(
    xlim = c(0.5, ncol(shares) + 0.5), ylim = c(nrow(shares) + 0.5, 0.5), axes = FALSE, xlab = "",
    ylab = "", xaxs = "i", yaxs = "i", main = "Percentage of each type in each niche",
    font.main = 1, cex.main = 1
  ), ...)
  across <- col(shares)
  down <- row(shares)
  fill <- heat_colours()[21 - round(20 * sqrt(shares))]
  graphics::rect(across - 0.5, down - 0.5, across + 0.5, down + 0.5, col = fill, border = "white")
  graphics::text(
    across, down, ifelse(shares < 0.005, "", round(100 * shares)),
    col = ifelse(shares > 0.3, "white", "black"), cex = min(0.85, 0.5 / graphics::strwidth("0"))
  )
  graphics::abline(h = x$k + 0.5)
  size <- 0.85 * graphics::par("cex")
  graphics::mtext(labels[[1]], 2, line = 0.3, at = seq_len(nrow(shares)), las = 1, cex = size)
  graphics::mtext(labels[[2]], 1, line = 0.3, at = seq_len(ncol(shares)), las = 2, cex = size)
}

draw_stability <- function(x, ...) {
  tried <- x$stability
  open_plot(list(
    xlim = range(tried$k) + c(-0.5, 0.5), ylim = with_headroom(range(0, 1, tried$stability)),
    xlab = "Number of niches", ylab = "Least stability of a niche"
  ), ...)
  graphics::abline(h = 0, lty = 3)
  graphics::points(tried$k, tried$stability, type = "b", pch = ifelse(tried$clear, 16, 1))
  top_legend(c("Clear", "Not clear"), pch = c(16, 1), horiz = TRUE)
}
