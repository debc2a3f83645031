#' Plot the figures of a report
#'
#' Draws in R what the page of [analyse_study()] shows, to be changed or saved with any graphics
#' device. The figures of single steps are those of `plot()` on the entries of `x$results`.
#'
#' @param x The result of [analyse_study()].
#' @param ... Graphical arguments such as `main`. A map takes none.
#' @param figure What to draw:
#' * `"curves"`: L and the pair correlation by group;
#' * `"pairs"`: the heatmap of the pairs' mean scores;
#' * `"differences"`: the heatmaps of their differences between groups;
#' * `"overview"`: the 25 clearest of these differences, with their intervals;
#' * `"subjects"`: a dot for each subject's `measure`, by group;
#' * `"outcome"`: that `measure` against the outcome, as in [outcome_test()];
#' * `"map"`: the cells of an `image`.
#'
#' By default it is `"subjects"` with a `measure`, `"map"` with an `image`, and else `"curves"`.
#' @param measure A measure by its name on the page, such as `"density"`, `"share of beta"` or
#'   `"alpha with beta"`.
#' @param image The name of an image.
#' @param types The types of cells to map; by default all.
#' @param depth For the map of a 3D image, the least and the greatest z of the cells to draw.
#' @return `x`, invisibly.
#' @examples
#' study <- as_study(spatstat.data::pyramidal[c(3:4, 18:19), ])
#' analysis <- analyse_study(study, tempfile(), nsim = 19, nperm = 99, max_points = 10)
#' plot(analysis, measure = "density")
#' plot(analysis, image = as.data.frame(analysis)$image[1])
#' @export
plot.cytopoint_analysis <- function(x, ..., figure = NULL, measure = NULL, image = NULL,
                                    types = NULL, depth = NULL) {
  given <- names(Filter(length, mget(c("measure", "image", "types", "depth"))))
  takes <- list(
    curves = NULL, pairs = NULL, differences = NULL, overview = NULL, subjects = "measure",
    outcome = "measure", map = c("image", "types", "depth")
  )
  usual <- if (!is.null(measure)) "subjects" else if (length(given) > 0) "map" else "curves"
  figure <- check_choice(figure %||% usual, names(takes), arg = "figure")
  unused <- setdiff(given, takes[[figure]])
  if (length(unused) > 0) fail("The figure {.val {figure}} does not take {.arg {unused}}.")
  needed <- function(step) {
    result_of(x, step) %||% fail(c(
      "This analysis has no figure {.val {figure}}.",
      "i" = "It needs the step {.val {step_title(step)}}, which did not apply or was skipped."
    ))
  }
  switch(figure,
    curves = plot(x$results$curves %||% x$results$intensity, ...),
    pairs = plot(needed("colocalisation"), ...),
    differences = draw_pair_differences(needed("compare_pairs"), claimed_differences(x), ...),
    overview = {
      needed("compare_pairs")
      draw_overview(x, ...)
    },
    map = plot_map(x, image, types, depth, ...),
    plot_measure(x, measure, figure == "outcome", ...)
  )
  invisible(x)
}

overview_rows <- 25

draw_overview <- function(analysis, ...) {
  rows <- analysis$finding_table
  rows <- utils::head(rows[rows$statistic == "colocalisation", ], overview_rows)
  measures <- analysis$measures %||% report_measures(analysis)
  labels <- measures$about$name[finding_measures(rows, measures)]
  groups <- paste(rows$second, "less", rows$first)
  alike <- length(unique(groups)) == 1
  draw_effects(
    if (alike) labels else paste0(labels, " (", groups, ")"), rows[c("estimate", "lower", "upper")],
    rows$claimed, paste0("Difference in score", if (alike) paste(",", groups[1])),
    c("Not found", "Found"), ...
  )
}

plot_measure <- function(analysis, measure, against_outcome, ...) {
  measures <- report_measures(analysis)
  about <- measures$about[measures$about$name == check_choice(measure, measures$about$name), ]
  kind <- measures$kinds[[about$kind]]
  label <- measure_labels(about, analysis)
  if (!against_outcome) {
    arguments <- utils::modifyList(list(ylab = label, main = ""), list(...))
    return(rlang::exec(draw_pooled, kind$pooled, about$statistic, FALSE, !!!arguments))
  }
  if (is.null(kind$outcome)) fail("{.val {measure}} was not tested against an outcome.")
  own <- by_statistic(kind$outcome$subjects)[[about$statistic]]
  draw_outcome(outcome_view(own, label, kind$outcome$outcome), ...)
}

plot_map <- function(analysis, image, types, depth, ...) {
  check_no_dots(...)
  row <- match(check_choice(image, analysis$images$image), analysis$images$image)
  if (!is.null(types)) {
    known <- analysis$settings$all_types %||% fail("The cells have no {.arg types} to choose from.")
    types <- check_choice(types, known, multiple = TRUE)
  }
  is_range <- is.numeric(depth) && length(depth) == 2 && !anyNA(depth)
  if (!is.null(depth) && !(is_range && analysis$dimension == 3)) {
    fail_argument("depth", "two values of z, for a 3D image", depth)
  }
  draw_map(analysis, row, types, depth)
}
