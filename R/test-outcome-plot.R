# One measure against the outcome: a scatter, or survival curves.

# The `points` of the subjects in `own`, rows of an outcome test, and the titles of the axes. For
# survival each lies on the curve of its `half`, at its own time, and `key` names the halves.
outcome_view <- function(own, label, outcome) {
  own <- own[!is.na(own$value), ]
  if (is.null(own[["status"]])) {
    points <- data.frame(subject = own$subject, x = own$value, y = own$outcome)
    return(list(points = points, xlab = label, ylab = outcome))
  }
  own <- own[order(own$time, -own$status), ]
  middle <- stats::median(own$value)
  half <- 1L + (own$value > middle)
  # Kaplan and Meier's product, a subject at a time. At one time, events come before censorings.
  surviving <- stats::ave(as.double(own$status), half, FUN = function(event) {
    cumprod(1 - event / rev(seq_along(event)))
  })
  list(
    points = data.frame(
      subject = own$subject, x = own$time, y = surviving, half, event = own$status == 1
    ),
    xlab = "Time", ylab = "Share without the event",
    key = paste0(c("Up to", "Above"), " the median, ", show_number(middle), " (n = ",
                 tabulate(half, 2), ")")
  )
}

outcome_limits <- function(view) {
  curves <- !is.null(view$key)
  list(
    xlim = finite_range(if (curves) 0, view$points$x),
    ylim = if (curves) c(0, 1) else finite_range(view$points$y)
  )
}

draw_outcome <- function(view, ...) {
  points <- view$points
  limits <- outcome_limits(view)
  colours <- group_colours(2)
  if (!is.null(view$key)) limits$ylim <- with_headroom(limits$ylim)
  open_plot(c(limits, view[c("xlab", "ylab")]), ...)
  if (is.null(view$key)) {
    return(graphics::points(points$x, points$y, pch = 16, col = colours[1]))
  }
  for (own in split(points, points$half)) {
    half <- own$half[1]
    graphics::lines(c(0, own$x), c(1, own$y), type = "s", lwd = 2, lty = half, col = colours[half])
    graphics::points(own$x, own$y, pch = ifelse(own$event, 16, 1), col = colours[half])
  }
  top_legend(view$key, lty = 1:2, lwd = 2, col = colours, horiz = TRUE)
}
