#' A summary function for all pairs of cell types
#'
#' Estimates L, K, the pair correlation or G from each type to each other, and to itself, and plots
#' them as a matrix. Each pair of cells is visited once, so all pairs of types together cost about
#' as much as the function of all cells.
#'
#' The estimators are those of [k_function()], [pair_correlation()] and [g_function()] with `from`
#' and `to`. All pairs share one grid of distances and one bandwidth; the default bandwidth is that
#' of a type of average abundance. A type with one cell has no curve to itself.
#'
#' Types that live in the same part of the tissue look attracted without any interaction. To allow
#' for that, give an `intensity`, or test against random labelling with [envelope_test()].
#'
#' @inheritParams k_function
#' @param X A point pattern in 2D or 3D whose marks are cell types, as from [read_points()].
#' @param statistic `"L"`, `"K"`, `"pcf"` or `"G"`.
#' @param correction One edge correction; by default `"translate"`, and for G `"km"`.
#' @param from,to The types of the centres and of their neighbours; by default all. Cells whose
#'   type is `NA` or blank are in no pair, and are counted in `$untyped`.
#' @param bandwidth The half-width of the kernel of the pair correlation.
#' @return An object that prints and plots. `as.data.frame()` has a row for each pair and distance,
#'   with `from`, `to`, `r`, the `estimate` and the value `theo` of independent Poisson types.
#'   `$counts` has the cells of each type, and `$sigma` the bandwidths of a kernel intensity.
#' @examples
#' pairs <- type_pairs(spatstat.data::amacrine, "pcf")
#' pairs
#' plot(pairs)
#'
#' plot(type_pairs(spatstat.data::lansing, intensity = "kernel"))
#' @export
type_pairs <- function(X, statistic = "L", r = NULL, correction = NULL, from = "all", to = "all",
                       intensity = NULL, ..., bandwidth = NULL, sigma = NULL, normpower = NULL,
                       window = NULL) {
  check_no_dots(...)
  check_given(X)
  X <- check_pattern(as_point_types(in_window(X, window), from, to), 2, "X")
  name <- check_choice(statistic, kinds_with("between"))
  request <- list(
    r = r, correction = correction, bandwidth = bandwidth,
    from = if (!missing(from)) from, to = if (!missing(to)) to,
    intensity = intensity, sigma = sigma, normpower = normpower
  )
  design <- type_design(list(X), request, typed = TRUE)
  check_kinds(name, design)
  density <- neighbour_intensity(design)
  statistic <- study_statistics(name, list(X), request, (0:512) / 512, density)[[1]]
  check_curve_values(length(statistic$r) * nrow(design$pairs))
  curves <- estimate_curves(X, design, list(statistic))
  warn_lonely(curves$lonely)
  theo <- lapply(type_density(design, design$pairs$to), function(density) {
    poisson_curve(statistic, X, density)
  })
  fields <- list(
    curves = data.frame(
      lapply(design$pairs, rep, each = length(statistic$r)),
      r = statistic$r, estimate = as_missing(unlist(curves$values)), theo = unlist(theo)
    ),
    pairs = design$pairs,
    counts = stats::setNames(design$counts[1, ], design$types),
    statistic = statistic,
    inhomogeneous = !is.null(intensity),
    sigma = design$sigma,
    unit = unit_label(X)
  )
  new_result(note_untyped(fields, list(X)), "cytopoint_type_pairs")
}

#' @export
print.cytopoint_type_pairs <- function(x, ...) {
  say(
    "Curves of ", weighted_title(x$statistic$name, x$inhomogeneous), " (",
    correction_titles[[x$statistic$correction]], ") for ", counted(nrow(x$pairs), "pair"),
    " of types, from ",
    with_unit(paste(show_number(range(x$statistic$r)), collapse = " to "), x$unit),
    ". See plot() and as.data.frame()."
  )
  counts <- trimws(counted(x$counts, "", ""))
  say("Cells: ", word_list(paste0(names(x$counts), " (", counts, ")")), ".")
  if (!is.null(x$untyped)) say(untyped_sentence(x$untyped))
  say_sigma(x$sigma, x$unit)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_type_pairs <- function(x, ...) {
  x$curves
}

#' @rdname type_pairs
#' @param x The result of `type_pairs()`.
#' @param ... For `plot()`, graphical arguments such as `main`, `xlab`, `ylim`, or `col`, `lwd` and
#'   `lty` for the curves. Otherwise empty. All panels share one scale, which types of fewer than 30
#'   cells do not widen.
#' @export
plot.cytopoint_type_pairs <- function(x, ...) {
  r <- x$statistic$r
  view <- describe_view(curve_view(x$statistic$name, r, x$unit), x)
  shown <- lapply(x$curves[c("estimate", "theo")], function(all) {
    matrix(all - view$offset, length(r))
  })
  common <- pmin(x$counts[x$pairs$from], x$counts[x$pairs$to]) >= 30
  steady <- shown$estimate[is_steady(r, x$statistic), common | !any(common)]
  defaults <- list(ylim = finite_range(steady, shown$theo), col = group_colours(1), lwd = 1.6)
  arguments <- utils::modifyList(c(defaults, lty = "solid"), list(...))
  line <- lapply(arguments[line_arguments], `[`, 1)
  panel <- function(index, open) {
    open(shown$theo[, index])
    graphics::lines(r, shown$theo[, index], lty = 2)
    style <- if (length(r) > 1) "l" else "p"
    rlang::exec(graphics::lines, r, shown$estimate[, index], type = style, !!!line)
  }
  key <- list(
    legend = c("Observed", "Independent and random"), col = c(line$col, "black"),
    lty = c(line$lty, if (is.numeric(line$lty)) 2 else "dashed")
  )
  arguments[line_arguments] <- NULL
  rlang::exec(draw_type_matrix, x$pairs, r, view, panel, key, !!!arguments)
  invisible(x)
}
