#' Niches: the mixtures of cell types that recur
#'
#' Clusters the surroundings of the cells over a whole study, names each niche from its make-up, and
#' gives every cell its niche. It works in 2D and 3D.
#'
#' A cell is described by the shares of the types among its nearest `neighbours`, or within
#' `radius`, itself included. k-means is fitted to an even sample of about 12,000 cells, in which
#' subjects count equally (one with under a fifth of the usual cells counts for less). The groups
#' play no part, so the niches can be compared between them. Each cell then takes the nearest
#' centre. The result follows [set.seed()], and not the order of the study's rows.
#'
#' @section How many niches:
#' k-means cuts any data into `k` parts, even noise. So the cells are dealt into two halves. Each
#' sampled cell gets one niche from the first half around it, and another from the second half
#' around its farthest neighbour. A niche's **stability** is how much more often the second is that
#' niche when the first is, than when the first is another: 0 for noise, and 1 at best. It is taken
#' against each other niche, and against all the others within images; the least value counts.
#'
#' Niches are *clear* if each has a stability of 2.5 standard errors, and of 0.2 for two niches or
#' 0.4 for more, of which one could be a mere rim between others. `k` is the largest number up to 12
#' that gives clear niches. If none does, the result says so, and all cells are in one. Images that
#' differ only from each other in their shares of types make no niche.
#'
#' A niche must be a few neighbourhoods wide to be found. If the types are only weakly sorted, try
#' more `neighbours`.
#' The rule is cautious, and often finds only two niches in real tissue. Give `k` for a finer
#' description; the result then says whether those niches are clear.
#'
#' @section Comparing subjects:
#' [compare_groups()], [outcome_test()] and [pool_summary()] take each subject's share of cells in
#' each niche. A niche's share follows the abundance of its types. To ask about their arrangement,
#' give `statistic = "excess"` or `relative = TRUE`: the share, less what it is with the types of
#' each image shuffled once.
#'
#' @inheritParams cell_neighbourhoods
#' @param k The number of niches, from 2 to 50. By default it is chosen by stability.
#' @param radius In place of `neighbours`, one distance in the unit of the cells.
#' @param neighbours The number of nearest neighbours: by default 30, or an eighth of the cells of a
#'   small image.
#' @return An object that prints and plots, with
#'   * `k`, and whether the niches are `clear`;
#'   * `makeup`: the share of each type (a column) in each niche (a row), the largest niche first;
#'   * `stability`: a row for each `k` that was tried;
#'   * `counts`: the cells of each niche in each image.
#'
#'   `as.data.frame()` has a row for each cell, as for [cell_neighbourhoods()], with `image`, `type`
#'   and `niche`. A cell with no typed cell around it has no niche. `predict()` gives the same kind
#'   of object for the cells of `newdata`.
#' @examples
#' set.seed(1)
#' niches <- find_niches(spatstat.data::lansing)
#' niches
#' plot(niches)
#' plot(niches, "map")
#' head(as.data.frame(predict(niches, spatstat.data::lansing[square(0.5)])))
#' @export
find_niches <- function(x, k = NULL, radius = NULL, neighbours = NULL, window = NULL) {
  check_given(x)
  numbers <- if (is.null(k)) as.double(1:12) else check_count(k, min = 2, max = 50)
  cohort <- cell_images(as_cell_study(x, window))
  counts <- type_counts(cohort$patterns)
  usual <- min(30, max(2, upper_median(cohort$images$n) %/% 8))
  model <- list(
    types = niche_types(counts, cohort$patterns), seed = draw_seed(),
    reach = check_reach(radius, neighbours, list(neighbours = usual))
  )
  rows <- order(cohort$images$image, method = "radix")
  fits <- niche_call(
    engine_fit_niches, model, cohort, rows, k = numbers, seed = model$seed,
    weights = image_weights(cohort$images$subject, rowSums(counts))[rows], .task = "Finding niches"
  )
  tried <- data.frame(
    k = as.integer(numbers), stability = vapply(fits, `[[`, 0, "stability"),
    clear = vapply(fits, `[[`, NA, "clear")
  )
  fit <- fits[[max(1, which(tried$clear))]]
  if (any(fit$weights == 0)) {
    fail(c(
      "The cells have too few different surroundings for {k} niches.",
      ">" = "Lower {.arg k}, or take more {.arg neighbours} or a larger {.arg radius}."
    ))
  }
  makeup <- matrix(fit$centres, ncol = length(model$types), byrow = TRUE)
  overall <- stats::setNames(c(proportions(fit$weights) %*% makeup), model$types)
  makeup <- makeup[order(-fit$weights), , drop = FALSE]
  dimnames(makeup) <- list(niche_names(makeup, overall), model$types)
  model <- c(model, list(
    k = nrow(makeup), clear = fit$clear, makeup = makeup, overall = overall,
    stability = data.frame(tried[tried$k > 1, ], row.names = NULL)
  ))
  with_niches(model, cohort)
}

# In an order that does not depend on that of the images.
niche_types <- function(counts, patterns) {
  if (ncol(counts) == 0) refuse_untyped(patterns)
  if (!ncol(counts) %in% 2:max_types) {
    fail(c(
      "Niches need from 2 to {max_types} types of cells, but there {?is/are} {ncol(counts)}.",
      ">" = if (ncol(counts) > 1) "Merge some." else "For one type, see {.fn cluster_linkage}."
    ))
  }
  sort(enc2utf8(colnames(counts)), method = "radix")
}

# Each subject's weight, shared among its images by their `cells`.
image_weights <- function(subject, cells) {
  typed <- cells > 0
  of_image <- match(subject[typed], unique(subject[typed]))
  sizes <- c(rowsum(cells[typed], of_image))
  weights <- subject_weights(data.frame(size = cells[typed]), of_image)
  replace(cells, typed, cells[typed] * (weights / sizes)[of_image])
}

# Calls the engine on these `rows` of the images, each with a stream keyed on its name.
niche_call <- function(entry, model, cohort, rows, ...) {
  image <- function(X, name) {
    seed <- sub_run(model["seed"], enc2utf8(name))$seed
    c(engine_points(X), list(labels = cell_labels(X, model$types), seed = seed))
  }
  engine_call(
    entry, ...,
    dimension = cohort$dimension, types = length(model$types),
    images = Map(image, cohort$patterns[rows], cohort$images$image[rows]),
    radius = model$reach$radius, neighbours = model$reach$neighbours
  )
}

# A niche is named after the types, at most three, that it has most in excess of the `overall`
# shares.
niche_names <- function(makeup, overall) {
  names <- apply(makeup, 1, function(shares) {
    excess <- sort(shares - overall, decreasing = TRUE)
    leading <- utils::head(names(excess)[excess >= max(0.05, excess[1] / 3)], 3)
    if (length(leading) > 0) paste(leading, collapse = " + ") else "mixed"
  })
  make.unique(names, " ")
}

with_niches <- function(model, cohort) {
  found <- niche_call(
    engine_assign_niches, model, cohort, TRUE, centres = as.double(t(model$makeup)),
    .task = "Assigning cells"
  )
  names <- rownames(model$makeup)
  by_image <- function(values) {
    matrix(values, ncol = model$k, byrow = TRUE, dimnames = list(cohort$images$image, names))
  }
  fields <- list(
    niche = structure(found$niche, levels = names, class = "factor"),
    counts = by_image(found$counts), shuffled = by_image(found$shuffled)
  )
  new_result(c(model, fields, cohort), "cytopoint_niches")
}

#' @rdname find_niches
#' @param object The result of `find_niches()`.
#' @param newdata Other cells, in any form that `x` takes. Types that the niches do not know count
#'   as no type.
#' @export
predict.cytopoint_niches <- function(object, newdata, ...) {
  check_no_dots(...)
  if (missing(newdata)) object else assign_niches(niche_model(object), newdata)
}

# All that it takes to assign new cells.
niche_model <- function(x) {
  kept <- c("types", "seed", "reach", "k", "clear", "makeup", "overall", "stability")
  unclass(x)[c(kept, "unit", "dimension")]
}

assign_niches <- function(object, newdata) {
  cohort <- cell_images(as_cell_study(newdata))
  if (cohort$dimension != object$dimension) {
    fail("The niches are of {object$dimension}D cells, but {.arg newdata} is {cohort$dimension}D.")
  }
  if (!is.null(object$reach$radius) && cohort$unit != object$unit) {
    fail(c(
      "The radius of the niches is in {.val {object$unit}}, but {.arg newdata} is in
       {.val {cohort$unit}}.",
      ">" = "Convert the cells with {.fn spatstat.geom::rescale}."
    ))
  }
  types <- colnames(type_counts(cohort$patterns))
  if (length(types) == 0) refuse_untyped(cohort$patterns)
  unknown <- setdiff(types, object$types)
  if (length(unknown) > 0) {
    (if (length(unknown) == length(types)) fail else warn)(c(
      "The niches do not know the type{?s} {.val {unknown}}, whose cells count as having none.",
      ">" = "If they are among {.val {object$types}}, rename them."
    ))
  }
  with_niches(c(object[setdiff(names(object), names(cohort))], predicted = TRUE), cohort)
}

as_measures.cytopoint_niches <- function(x, request) { # nolint: object_name_linter.
  if (asks_for_types(request)) fail("Niches are made of all types, so none can be chosen.")
  refuse_curve_arguments(request[names(request) != "relative"])
  if (x$k == 1) {
    fail(c(
      "No clear niches were found, so there are no shares of them to take.",
      ">" = "For the shares of the types, give the study and {.code statistic = \"share\"}."
    ))
  }
  statistic <- check_choice(request$statistic %||% "share", c("share", "excess"), arg = "statistic")
  excess <- statistic == "excess" || isTRUE(request$relative)
  what <- if (excess) "excess share" else "share"
  names <- paste(what, "of niche", rownames(x$makeup))
  cells <- unname(rowSums(x$counts))
  new_measures(
    x, data.frame(statistic = names), unname(x$counts - excess * x$shuffled), cells, cells,
    family = TRUE,
    labels = stats::setNames(paste0(capitalised(what), ": ", colnames(x$counts)), names),
    title = paste0("the ", what, "s of ", x$k, if (!x$clear) " unclear", " niches")
  )
}
