#' Plot the weights and the sampled fields
#'
#' A matrix or image of weights is shown in shades of grey, with the sampled fields or positions
#' on top. For a vector or a line, the weight is plotted along the units. Each replicate has its
#' own colour and symbol. A sample that was read from a sheet no longer has all the weights, and
#' shows the sampled units alone, with a panel for each section.
#'
#' @param x A sample from [draw_sample()], [draw_positions()] or [read_sample()].
#' @param y_down Whether `y` grows downwards, as in a microscope image. By default it does for a
#'   matrix of weights.
#' @param ... Graphical arguments such as `main`, passed to [plot.default()].
#' @return `x`, invisibly.
#' @examples
#' plot(draw_sample(volcano - 90, n = c(5, 4), design = "grid"))
#' @export
plot.cytopoint_sample <- function(x, y_down = NULL, ...) {
  check_sample(x)
  plan <- attr(x, "plan")
  from_images <- is.null(plan$weights) && all(c("image", "row", "column") %in% names(x))
  y_down <- y_down %||% plan$y_down %||% (isFALSE(plan$image) || from_images)
  check_flag(y_down)
  replicates <- sort(unique(x$replicate))
  if (is.null(plan$weights) && is.numeric(x[["y"]]) && length(unique(x[["section"]])) > 1) {
    plan$extent <- c(range(x[["x"]]), range(x[["y"]]))
    sections <- split(as.data.frame(x), x$section, drop = TRUE)
    with_picture_panels(names(sections), sides = c(1, 1), top = 4, function(name) {
      settings <- utils::modifyList(list(main = paste("Section", name)), list(...))
      shown <- list(sections[[name]], plan, y_down, replicates)
      do.call(plot_sampled_units, c(shown, settings), quote = TRUE)
    })
  } else {
    plot_sampled_units(x, plan, y_down, replicates, ...)
  }
  invisible(x)
}

sample_title <- function(plan) if (is.null(plan$weights)) "Sample" else "Weights and sample"

plot_sampled_units <- function(x, plan, y_down, replicates, ...) {
  index <- match(x$replicate, replicates)
  colours <- group_colours(length(replicates))
  symbols <- rep_len(c(21, 24, 22, 23, 25), length(replicates))
  mapped <- if (is.null(plan$weights)) is.numeric(x[["y"]]) else !is.null(plan$extent)
  at <- if (mapped && !isTRUE(plan$line)) {
    plot_weight_map(x, plan, y_down, ...)
  } else {
    plot_weight_line(x, plan, ...)
  }
  if (length(plan$frame) == 2) {
    half <- plan$frame / 2
    graphics::rect(
      at$x - half[1],
      at$y - half[2],
      at$x + half[1],
      at$y + half[2],
      border = colours[index]
    )
  }
  graphics::points(at, pch = symbols[index], bg = colours[index], col = "white", cex = 1.3)
  if (length(replicates) %in% 2:7) {
    legend_above(c("Replicate", replicates), pch = c(NA, symbols), pt.bg = c(NA, colours))
  }
}

plot_weight_map <- function(sample, plan, y_down, ...) {
  extent <- plan$extent %||% c(range(sample[["x"]]), range(sample[["y"]]))
  half <- (plan$frame %||% c(0, 0)) / 2
  ylim <- range(extent[3:4], sample[["y"]] - half[2], sample[["y"]] + half[2])
  unit <- if (!is.null(plan[["unit"]]) && plan$unit != "units") paste0(" (", plan$unit, ")")
  weights <- if (!is.null(plan$weights)) show_number(range(plan$weights, na.rm = TRUE))
  open_wide_plot(
    list(
      xlim = range(extent[1:2], sample[["x"]] - half[1], sample[["x"]] + half[1]),
      ylim = if (y_down) rev(ylim) else ylim,
      asp = 1,
      main = sample_title(plan),
      xlab = paste0("x", unit),
      ylab = paste0("y", unit),
      sub = if (!is.null(weights)) {
        paste("Weights from", weights[1], "(light) to", weights[2], "(dark)")
      }
    ),
    ...
  )
  if (is.null(plan$weights)) {
    return(list(x = sample[["x"]], y = sample[["y"]]))
  }
  values <- t(matrix(plan$weights, plan$rows))
  graphics::image(
    seq(extent[1], extent[2], length.out = nrow(values) + 1),
    seq(extent[3], extent[4], length.out = ncol(values) + 1),
    values,
    col = grDevices::grey.colors(64, 0.95, 0.3),
    add = TRUE,
    useRaster = identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
  )
  # `fields` may have put stage positions in the columns x and y.
  (if (plan$design == "positions") sample else unit_places(sample$unit, plan))[c("x", "y")]
}

plot_weight_line <- function(sample, plan, ...) {
  line <- identical(plan$design, "positions")
  at <- list(x = if (line) sample[["x"]] else sample$unit, y = sample$expected_hits)
  weights <- plan$weights
  places <- if (line) unit_places(seq_along(weights), plan)$x else seq_along(weights)
  if (!is.null(weights)) {
    at$y <- weights[if (line) nearest_place(at$x, places) else at$x]
  }
  open_wide_plot(
    list(
      xlim = range(places, at$x),
      ylim = range(0, weights, at$y),
      main = sample_title(plan),
      xlab = if (line) "x" else "Unit",
      ylab = if (is.null(weights)) "Expected hits" else "Weight"
    ),
    ...
  )
  if (!is.null(weights)) {
    graphics::lines(
      places,
      weights,
      type = if (length(weights) > 2000) "l" else "h",
      col = "grey70"
    )
  }
  at
}

nearest_place <- function(x, places) findInterval(x, (places[-1] + places[-length(places)]) / 2) + 1
