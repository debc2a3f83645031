#' The surroundings of each cell
#'
#' For every cell, counts the cells of each type around it and measures its distance to the nearest
#' of each type, and to an outline such as a tumour's margin. It works in 2D and 3D.
#'
#' A cell's surroundings are the other cells at most `radius` away, or its `neighbours` nearest (all
#' that tie for the last place count). A cell never counts itself, so its distance to its own type
#' is that to the nearest other. Cells without a type get a row, and take places among the nearest,
#' but are in no count.
#'
#' Nothing is corrected for the window. Where `cut` is `TRUE` the counts may miss cells outside it,
#' and a distance above `to_edge` may be too long.
#'
#' @section Comparing subjects:
#' A cell lies nearer to a common type than to a rare one, so raw distances, and the cross-type G,
#' mistake abundance for closeness. [compare_groups()], [outcome_test()] and [pool_summary()]
#' therefore take a `statistic` that is 0 on average if the types are labelled at random, however
#' common each is.
#'
#' | `statistic` | For each subject |
#' |---|---|
#' | `"closeness"` | Is a nearer to b than other cells are? 1 is half as far, -1 twice as far. |
#' | `"counts"` | The scores of [colocalisation()], with the same `radius` or `neighbours` |
#' | `"outline"` | The mean of `to_outline` for each type, less that of all cells in its image |
#'
#' The closeness of a to b is \eqn{\log_2(others / own)}, where `own` is the geometric mean of the
#' distances from cells of a to the nearest of b, and `others` is that from the cells of neither
#' type. Distances of zero are left out. A subject's score is the mean of its images', weighted by
#' their cells of a. It is the default, but with fewer than three types that is `"counts"`.
#'
#' The scores are relative: if one type is nearer to b, the others seem farther. With three types
#' the two scores to b are exact opposites, so a positive one shows no attraction. Those of types
#' that truly lie together do change with their abundance, so read them beside
#' `compare_groups(study, "share")`.
#'
#' @param x A point pattern whose marks are cell types, a study of such, or a table of cells (see
#'   [as_study()]). For the methods, the result.
#' @param window The true window, or `"tissue"`, as in [as_study()].
#' @param radius One distance, in the unit of the cells; by default that of [colocalisation()].
#' @param neighbours In place of `radius`, one number of nearest neighbours.
#' @param to The types to count and to measure to; by default all.
#' @param outline A window such as [read_window()] gives, a list of them named by image, or the name
#'   of a column of the study that holds them. For 3D cells it is a box, prism or mask, or a 2D
#'   window that is the same at every height. With an outline, the cells need no types.
#' @return An object that prints and plots. `as.data.frame()` has a row for each cell: in the order
#'   of a data frame, SpatialExperiment or Seurat object that is given as `x`. **A study's rows go
#'   image by image**, so join those on a column that `keep` of [as_study()] kept.
#'
#'   | Column | Holds |
#'   |---|---|
#'   | `image`, `subject`, `group`, `type`, `x`, `y`, `z` | Which cell it is |
#'   | Further marks | The columns that `keep` kept, such as an ID to join on |
#'   | `n_<type>` | The cells of that type around it |
#'   | `distance_<type>` | The distance to the nearest; `Inf` if its image has none |
#'   | `to_outline` | The distance to the outline, negative inside; `NA` if its image has none |
#'   | `to_edge` | The distance to the edge of the window |
#'   | `cut` | Whether its surroundings reach beyond that edge |
#' @seealso [find_niches()] for the surroundings that recur.
#' @examples
#' around <- cell_neighbourhoods(spatstat.data::lansing, radius = 0.05)
#' around
#' head(as.data.frame(around))
#' plot(around)
#' plot(around, "distance_maple")
#' @export
cell_neighbourhoods <- function(x, radius = NULL, neighbours = NULL, to = NULL, outline = NULL,
                                window = NULL) {
  check_given(x)
  study <- as_cell_study(x, window)
  cohort <- cell_images(study)
  patterns <- cohort$patterns
  outlines <- image_outlines(outline, study, cohort)
  known <- colnames(type_counts(patterns))
  if (length(known) == 0 && (is.null(outline) || !is.null(to))) refuse_untyped(patterns)
  to <- as.character(check_types(to, known, "to"))
  check_table_size(sum(cohort$images$n), length(to))
  types <- as.character(if (length(known) <= max_types) known else to)
  reach <- check_reach(radius, neighbours, list(radius = default_radius(patterns)))
  image <- function(X, outline) {
    c(engine_pattern(X), list(labels = cell_labels(X, types), outline = outline))
  }
  found <- engine_call(
    engine_cell_table,
    dimension = cohort$dimension, images = Map(image, patterns, outlines), types = length(types),
    to = if (length(to) > 0) match(to, types), radius = reach$radius,
    neighbours = reach$neighbours, .task = "Searching around each cell"
  )
  names(found$whole) <- c(sprintf("n_%s", to), "cut")
  names(found$real) <- c(sprintf("distance_%s", to), "to_edge", "to_outline")[seq_along(found$real)]
  pairs <- data.frame(from = rep(types, length(to)), to = rep(to, each = length(types)))
  kept <- order(match(pairs$from, types))
  kept <- kept[pairs$from[kept] != pairs$to[kept]]
  by_image <- function(x) matrix(x, nrow(cohort$images), byrow = TRUE)[, kept, drop = FALSE]
  fields <- list(
    values = c(found$whole[seq_along(to)], found$real, list(cut = as.logical(found$whole$cut))),
    reach = reach, types = types, to = to, pairs = data.frame(pairs[kept, ], row.names = NULL),
    totals = by_image(found$totals), cells = by_image(found$cells)
  )
  new_result(c(fields, cohort), "cytopoint_neighbourhoods")
}

# Each cell takes 12 bytes for each type.
check_table_size <- function(cells, types) {
  cure <- "Choose fewer types in `to`."
  if (types > max_types) {
    fail(c("There are {types} types, above the limit of {max_types}.", ">" = cure))
  }
  what <- paste("The table of", counted(cells, "cell"), "and", types, "types")
  check_memory(what, 12 * cells * types, cure)
}

# The argument `outline` as a list of windows, named by images of the study.
named_outlines <- function(outline, study) {
  is_outline <- function(own) inherits(own, c("owin", "box3"))
  if (rlang::is_string(outline) && !outline %in% names(study)) {
    fail(c(
      "There is no column {.field {outline}} of windows in the study.",
      ">" = "Read each image's outline, as in {.code lapply(files, read_window, name, pixel_size)},
             and name that list by image."
    ))
  }
  if (rlang::is_string(outline)) {
    outline <- as.list(study)[[outline]]
    names(outline) <- study$image
  } else if (is_outline(outline)) {
    outline <- stats::setNames(rep(list(outline), nrow(study)), study$image)
  }
  if (!is.list(outline) || !rlang::is_named(outline) ||
        !all(vapply(outline, function(own) is.null(own) || is_outline(own), NA))) {
    fail_argument("outline", "a window, a list of them named by image, or a column", outline)
  }
  unknown <- setdiff(names(outline), study$image)
  if (length(unknown) > 0) {
    fail(c(
      "{.arg outline} names {.val {unknown}}, which {?is/are} no image{?s} of the study.",
      "i" = "The images are {.val {study$image}}."
    ))
  }
  unclass(outline)
}

# The engine's outline of each image of `cohort`, or NULL where it has none.
image_outlines <- function(outline, study, cohort) {
  if (is.null(outline)) {
    return(vector("list", nrow(cohort$images)))
  }
  outline <- named_outlines(outline, study)
  outlines <- lapply(outline[match(cohort$images$image, names(outline))], function(own) {
    if (!is.null(own) && (dimension_of(own) == 3 || !is.empty(own))) engine_outline(own, cohort)
  })
  if (all(lengths(outlines) == 0)) {
    fail(c("No image has an outline with any area.", ">" = "Leave out {.arg outline}."))
  }
  outlines
}

engine_outline <- function(outline, cohort) {
  if (dimension_of(outline) > cohort$dimension) {
    fail(c("The outline is 3D, but the cells are 2D.", ">" = "Give an {.cls owin}."))
  }
  unit <- unit_label(outline)
  if (nzchar(unit) && nzchar(cohort$unit) && unit != cohort$unit) {
    fail(c(
      "The outline is in {unit}, but the cells are in {cohort$unit}.",
      ">" = "Convert it with {.fn spatstat.geom::rescale}, or read it with {.arg pixel_size}."
    ))
  }
  engine_window(outline)
}

as_measures.cytopoint_neighbourhoods <- function(x, request) { # nolint: object_name_linter.
  if (asks_for_types(request)) fail("Choose the types with {.arg to} of {.fn cell_neighbourhoods}.")
  # The scores are relative by their nature.
  refuse_curve_arguments(request[names(request) != "relative"])
  if (length(x$types) == 0) refuse_untyped(x$patterns)
  known <- c(
    if (has_closeness(x)) "closeness", "counts", if (!is.null(x$values[["to_outline"]])) "outline"
  )
  if (identical(request$statistic, "outline") && !"outline" %in% known) {
    fail(c("No outline was measured.", ">" = "Give {.arg outline} to {.fn cell_neighbourhoods}."))
  }
  switch(
    check_choice(request$statistic %||% known[1], known, arg = "statistic"),
    closeness = closeness_measures(x),
    outline = outline_measures(x),
    counts = {
      study <- cohort_study(x)
      pairs <- colocalisation(study, x$reach$radius, I(x$types), I(x$to), x$reach$neighbours)
      pairs$left_out <- rbind(x$left_out, pairs$left_out)
      as_measures(pairs, list())
    }
  )
}

# It takes a third type to say whether one is close to another.
has_closeness <- function(x) length(x$types) > 2

closeness_measures <- function(x) {
  names <- make.unique(pair_label(x$pairs$from, x$pairs$to))
  new_measures(
    x, data.frame(statistic = names, x$pairs), x$totals, x$cells, x$images$n, family = TRUE,
    labels = stats::setNames(paste("Closeness of", names), names),
    title = paste("the closeness of", counted(length(names), "pair"), "of types")
  )
}

# Under random labelling, the mean distance of a type is that of all cells in the image.
outline_measures <- function(x) {
  types <- x$types
  first <- cumsum(x$images$n) - x$images$n
  sums <- lapply(seq_along(first), function(row) {
    distances <- x$values$to_outline[first[row] + seq_len(x$images$n[row])]
    codes <- as.integer(cell_labels(x$patterns[[row]], types)) + 1L
    if (anyNA(distances)) codes <- distances <- integer()
    own <- split(distances - mean(distances), factor(codes, seq_along(types)))
    list(totals = vapply(own, sum, 0), cells = lengths(own))
  })
  stacked <- function(name) do.call(rbind, lapply(sums, `[[`, name))
  names <- paste(types, "from the outline")
  new_measures(
    x, data.frame(statistic = names, from = types), stacked("totals"), stacked("cells"),
    x$images$n, family = TRUE,
    labels = stats::setNames(axis_label(paste(types, "less all cells"), x$unit), names),
    title = paste("the distance of", counted(length(types), "type"), "from the outline")
  )
}
