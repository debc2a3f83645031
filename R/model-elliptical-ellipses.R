# Patterns whose points know their ellipse.

point_kinds <- c("thick", "thin", "background")

ellipse_columns <- c("x", "y", "major", "minor", "orientation")

# `X` with the marks `kind` and `ellipse`, and the table of ellipses as an attribute.
# `clustering` has the engine's columns: one for each of `ellipse_columns`, and `label`.
with_ellipses <- function(X, clustering, hardcore) {
  label <- as.integer(clustering$label)
  count <- length(clustering$minor)
  kind <- 2L - (clustering$minor > hardcore)
  as_kind <- function(codes) structure(codes, levels = point_kinds, class = "factor")
  # The background has ellipse 0, because spatstat warns of missing marks.
  X$marks <- list2DF(list(kind = as_kind(c(3L, kind)[label + 1L]), ellipse = label))
  X$markformat <- "dataframe"
  attr(X, "ellipses") <- list2DF(c(
    list(ellipse = seq_len(count), kind = as_kind(kind), n = tabulate(label, count)),
    clustering[ellipse_columns]
  ))
  X
}

#' The ellipses of a simulation or a fit
#'
#' The true ellipses of a pattern simulated from [model_elliptical_cluster()], or those that
#' [fit_elliptical_cluster()] drew around the clusters of its data. `plot()` draws them over the
#' cells.
#'
#' A simulation has the ellipses with at least one point in the window. A fitted ellipse has
#' half-axes of two standard deviations, so some of its points may lie outside it.
#'
#' @param x A simulated pattern, a list of them, a fit, or the [fits] to a study. For `plot()`
#'   and `as.data.frame()`, the result.
#' @param images Which images to draw, by number or name. By default the first nine.
#' @param y_down Whether y runs downwards, as in an image.
#' @param main The title of each image. By default its name.
#' @param ... Must be empty.
#' @return An object whose `as.data.frame()` has a row for each ellipse: its `image`, its number
#'   `ellipse` there, its `kind`, its `n` points in the window, the centre `x` and `y`, the
#'   half-axes `major` and `minor`, and the `orientation` in degrees from x towards y. `$patterns`
#'   are the images, with the marks `kind` (`"thick"`, `"thin"` or `"background"`) and `ellipse`,
#'   which is 0 for the background.
#' @examples
#' X <- simulate(model_healthy_cartilage(), seed = 1, window = c(896, 671))[[1]]
#' ellipses <- cluster_ellipses(X)
#' ellipses
#' plot(ellipses)
#' head(as.data.frame(cluster_ellipses(fit_elliptical_cluster(X, hardcore = 7.5))))
#' @export
cluster_ellipses <- function(x) {
  check_given(x)
  patterns <- ellipse_patterns(x)
  has_ellipses <- function(X) {
    is.ppp(X) && is.data.frame(attr(X, "ellipses")) && is.data.frame(X$marks) &&
      all(c("kind", "ellipse") %in% names(X$marks))
  }
  if (length(patterns) == 0 || !all(vapply(patterns, has_ellipses, NA))) {
    fail(c(
      "{.arg x} must be a simulation or a fit of the elliptical cluster process.",
      "i" = "A simulated pattern loses its ellipses when it is cut or changed.",
      ">" = "To find ellipses in data, use {.fn fit_elliptical_cluster}."
    ))
  }
  names(patterns) <- make.unique(as.character(list_names(patterns)))
  tables <- lapply(unname(patterns), attr, "ellipses")
  table <- data.frame(
    image = rep(names(patterns), vapply(tables, nrow, 0L)), do.call(rbind, tables)
  )
  new_result(list(table = table, patterns = patterns), "cytopoint_ellipses")
}

ellipse_patterns <- function(x) {
  if (inherits(x, "cytopoint_fits")) {
    fitted <- Filter(Negate(is.null), x$fits)
    images <- lapply(fit_members(x)[names(fitted)], function(rows) x$images$image[rows])
    patterns <- unlist(lapply(unname(fitted), ellipse_patterns), recursive = FALSE)
    if (!is.null(patterns)) stats::setNames(patterns, unlist(images))
  } else if (inherits(x, "cytopoint_fit")) {
    x[["classified"]]
  } else if (is_pattern(x)) {
    list(x)
  } else if (is.list(x)) {
    unclass(x)
  }
}

#' @rdname cluster_ellipses
#' @export
as.data.frame.cytopoint_ellipses <- function(x, ...) {
  x$table
}

#' @export
print.cytopoint_ellipses <- function(x, ...) {
  say(ellipse_sentence(x$patterns))
  if (nrow(x$table) > 0) {
    means <- show_number(colMeans(x$table[c("major", "minor")]))
    unit <- unit_label(x$patterns[[1]])
    say("The mean half-axes are ", means[1], " and ", with_unit(means[2], unit), ".")
  }
  invisible(x)
}

# The numbers of ellipses and of points of each kind.
ellipse_tally <- function(patterns) {
  tally <- function(kinds) rowSums(vapply(patterns, function(X) tabulate(kinds(X), 3), 1:3))
  list(
    ellipses = tally(function(X) attr(X, "ellipses")$kind),
    points = tally(function(X) X$marks$kind)
  )
}

ellipse_sentence <- function(patterns) {
  tally <- ellipse_tally(patterns)
  ellipses <- tally$ellipses
  points <- tally$points
  shares <- paste0(round(100 * points / max(1, sum(points))), "%")
  paste0(
    counted(ellipses[1], "thick ellipse"), " and ", counted(ellipses[2], "thin one"), " hold ",
    shares[1], " and ", shares[2], " of the ", counted(sum(points), "point"), "; ", shares[3],
    " are background."
  )
}

#' @rdname cluster_ellipses
#' @export
plot.cytopoint_ellipses <- function(x, images = NULL, y_down = FALSE, main = NULL, ...) {
  check_no_dots(...)
  check_flag(y_down)
  if (!is.null(main)) check_string(main)
  names <- names(x$patterns)
  shown <- images %||% seq_len(min(9, length(names)))
  shown <- if (is.numeric(shown)) match(shown, seq_along(names)) else match(shown, names)
  if (length(shown) == 0 || anyNA(shown)) {
    fail_argument("images", paste("names of images, or numbers up to", length(names)), images)
  }
  if (is.null(images) && length(names) > 9) {
    inform("Showing 9 of {length(names)} images. Choose others with {.arg images}.")
  }
  with_panels(shown, function(index) {
    title <- main %||% if (length(names) > 1) shorten(names[index], 30)
    draw_ellipses(x$patterns[[index]], title %||% "", y_down)
  })
  invisible(x)
}

draw_ellipses <- function(X, main, y_down) {
  colours <- c(group_colours(2), "grey25")
  symbols <- c(16, 17, 1)
  frame <- Frame(X)
  unit <- unit_label(X)
  ylim <- if (y_down) rev(frame$yrange) else frame$yrange
  open_plot(list(
    xlim = frame$xrange, ylim = with_headroom(ylim), asp = 1, bty = "n", main = main, font.main = 1,
    xlab = axis_label("x", unit), ylab = axis_label("y", unit), axes = FALSE
  ))
  # The fixed aspect widens the plot, and the axes should span the window alone.
  ticks <- function(range) Filter(function(at) at >= range[1] && at <= range[2], pretty(range))
  graphics::axis(1, ticks(frame$xrange))
  graphics::axis(2, ticks(frame$yrange))
  plot(as.polygonal(Window(X)), add = TRUE, border = "grey40")
  top_legend(point_kinds, col = colours, pch = symbols, horiz = TRUE)
  graphics::clip(frame$xrange[1], frame$xrange[2], ylim[1], ylim[2])
  ellipses <- attr(X, "ellipses")
  # An NA ends each outline.
  turn <- c(seq(0, 2 * pi, length.out = 48), NA)
  outlines <- outer(cos(turn), ellipses$major) + 1i * outer(sin(turn), ellipses$minor)
  each <- function(values) rep(values, each = length(turn))
  outlines <- outlines * each(exp(1i * pi * ellipses$orientation / 180)) +
    each(ellipses$x + 1i * ellipses$y)
  if (nrow(ellipses) > 0) {
    fill <- c("#CCE3F0", "#F7DFCC")[ellipses$kind]
    graphics::polygon(Re(outlines), Im(outlines), border = colours[ellipses$kind], col = fill)
  }
  do.call(graphics::clip, as.list(graphics::par("usr")))
  size <- min(0.9, max(0.15, 1.6 * graphics::par("pin")[1] / sqrt(X$n)))
  graphics::points(X$x, X$y, pch = symbols[X$marks$kind], col = colours[X$marks$kind], cex = size)
}
