#' Which types of cells lie together?
#'
#' Counts the pairs of neighbouring cells for every pair of types, and compares each count with
#' what it would be if the types were shuffled over the same positions. Holes, edges and dense
#' regions are shared by all types, so they drop out; a cross-type K or L includes them. No window
#' and no simulation is needed, and one pass serves all types and radii, in 2D or 3D.
#'
#' Cells that have no type in a file get the type `"unclassified"` from the readers.
#' Two cells are joined if they are at most `radius` apart, or with `neighbours = k`, if either is
#' among the other's k nearest (all that tie for the last place count). `observed` is the number of
#' ordered pairs of joined cells of the two types. `expected` is its mean under random labelling,
#' and `z` its standard score, by the formulas of Cliff and Ord (1981). Cells of other types, or of
#' none, take part in the shuffle. `z` is far from normal when few pairs are expected, so it is no
#' test; to test one image, use [envelope_test()] with `"random_labelling"`.
#'
#' The **score** is \eqn{\log_2\{(observed + 1/2) / (expected + 1/2)\}}: 0 for chance, 1 for twice
#' as many pairs and -1 for half as many. A subject's score comes from the sums over its images.
#' Where nothing is expected there is no score. Pass the result to [compare_groups()],
#' [outcome_test()] or [pool_summary()], which work on the subjects' scores.
#'
#' The score is relative. If one common type draws together, the others are left closer to each
#' other, and a type that makes up most of the cells cannot score high with itself. The halves draw
#' the score of rare types towards zero, so a pair that truly lies together scores lower where its
#' types are rare. Read it beside the shares of the types: `compare_groups(study, "share")`.
#'
#' @param x A point pattern whose marks are cell types, or a study of such (see [as_study()]). For
#'   the methods, the result.
#' @param radius One distance or several, in the unit of the cells. By default that within which a
#'   typical cell has 20 neighbours, or an eighth of the cells of a small image. That is a few cell
#'   spacings; it depends on the positions alone, not on the types or the groups.
#' @param from,to The types to pair; by default all.
#' @param neighbours In place of `radius`, one number of nearest neighbours or several.
#' @inheritParams k_function
#' @return An object that prints and plots as a heatmap of the subjects' mean scores.
#'   `as.data.frame()` has a row for each image, radius and pair of types, with `image`, `subject`,
#'   `group`, `from`, `to`, `radius`, the numbers of cells `n_from` and `n_to`, `observed`,
#'   `expected`, `score` and `z`. With `neighbours`, that is a further column, and `radius` is `NA`.
#' @references Cliff, A. D. and Ord, J. K. (1981) *Spatial Processes: Models and Applications*.
#' Pion.
#' @examples
#' pairs <- colocalisation(spatstat.data::lansing)
#' pairs
#' plot(pairs)
#' head(as.data.frame(pairs))
#' @export
colocalisation <- function(x, radius = NULL, from = "all", to = "all", neighbours = NULL,
                           window = NULL) {
  check_given(x)
  x <- as_point_types(in_window(x, window), from, to)
  if (!is.null(radius) && !is.null(neighbours)) {
    fail("Give {.arg radius} or {.arg neighbours}, not both.")
  }
  study <- if (is_study_like(x)) x else list(check_pattern(x))
  cohort <- usable_cohort(study, min_points = 0)
  counts <- type_counts(cohort$patterns)
  cohort <- leave_out_untyped(cohort, counts)
  if (nrow(cohort$images) < nrow(counts)) counts <- type_counts(cohort$patterns)
  design <- select_types(
    cohort$patterns, if (!missing(from)) from, if (!missing(to)) to, counts = counts
  )
  warn_left_out(cohort$left_out)
  levels <- if (is.null(neighbours)) {
    data.frame(radius = check_levels(radius %||% default_radius(cohort$patterns), "radius"))
  } else {
    data.frame(radius = NA_real_, neighbours = check_levels(neighbours, "neighbours", whole = TRUE))
  }
  size <- nrow(cohort$images) * nrow(levels) * nrow(design$pairs)
  if (size > 5e7) {
    fail(c(
      "The result would have {counted(size, 'row')}, above the limit of 50 million.",
      ">" = "Use fewer radii, or fewer types in {.arg from} and {.arg to}."
    ))
  }
  cells <- function(X) {
    c(engine_points(X), list(labels = as.raw(type_codes(X, c(design, typed = TRUE)) - 1L)))
  }
  joins <- engine_call(
    engine_colocalisation,
    dimension = cohort$dimension, images = lapply(cohort$patterns, cells),
    types = length(design$types), from = match(design$pairs$from, design$types),
    to = match(design$pairs$to, design$types), radius = levels$radius,
    neighbours = levels$neighbours, .task = "Counting pairs"
  )
  # Where no shuffle changes a count, it is its mean but for rounding.
  fixed <- joins$variance == 0 & joins$expected > 0
  joins$expected[fixed] <- joins$observed[fixed]
  if (all(joins$variance == 0) && max(cohort$images$n) > 1) warn_no_contrast(joins, cohort)
  rows <- rep(seq_len(nrow(levels)), each = nrow(design$pairs))
  fields <- c(
    list(pairs = data.frame(as.list(design$pairs), lapply(levels, `[`, rows))),
    lapply(joins, matrix, nrow(cohort$images), byrow = TRUE),
    list(counts = design$counts),
    cohort[c("images", "columns", "unit", "dimension", "left_out")]
  )
  new_result(note_untyped(fields, cohort$patterns, counts), "cytopoint_colocalisation")
}

warn_no_contrast <- function(joins, cohort) {
  width <- stats::median(shortest_sides(cohort$patterns)) # nolint: object_usage_linter.
  if (ncol(type_counts(cohort$patterns)) == 1 && untyped_cells(cohort$patterns) == 0) {
    return(warn("All cells have one type, so every score is zero."))
  }
  warn(c(
    if (any(joins$expected > 0)) {
      "No shuffle of the types would change a count, so every score is zero."
    } else {
      "No two cells of these types could be joined, so there is no score."
    },
    ">" = "Check that {.arg radius} is in the unit of the cells. The typical image is
           {with_unit(show_number(width), cohort$unit)} wide."
  ))
}

check_levels <- function(x, arg, whole = FALSE) {
  sound <- is.numeric(x) && length(x) %in% 1:100 && all(is.finite(x) & x > 0 & x < 1e100)
  if (!sound || whole && any(x != round(x) | x > 1000)) {
    kind <- if (whole) "whole numbers from 1 to 1,000" else "positive distances"
    fail_argument(arg, paste("up to 100", kind), x)
  }
  sort(unique(if (whole) as.integer(x) else as.double(x)))
}

# The distance of a rank, unlike a density, does not depend on the window or on holes.
default_radius <- function(patterns) {
  patterns <- typical_patterns(patterns)
  rank <- min(20, max(1, stats::median(point_counts(patterns)) %/% 8))
  radius <- stats::median(engine_call(
    engine_typical_reaches,
    dimension = dimension_of(patterns[[1]]), images = lapply(patterns, engine_points), rank = rank
  ))
  if (!is.finite(radius) || radius == 0) {
    fail(c(
      "The cells are too few, or too many lie on each other, to suggest a radius.",
      ">" = "Give {.arg radius}."
    ))
  }
  signif(radius, 2)
}

colocalisation_score <- function(observed, expected) {
  replace(log2((observed + 0.5) / (expected + 0.5)), expected == 0, NA)
}

#' @export
as.data.frame.cytopoint_colocalisation <- function(x, ...) {
  image <- rep(seq_len(nrow(x$images)), each = nrow(x$pairs))
  pairs <- lapply(x$pairs, rep, nrow(x$images))
  count <- function(types) x$counts[cbind(image, match(types, colnames(x$counts)))]
  joins <- lapply(x[c("observed", "expected", "variance")], function(values) as.vector(t(values)))
  z <- (joins$observed - joins$expected) / sqrt(joins$variance)
  list2DF(c(
    lapply(x$images[c("image", "subject", "group")], `[`, image), pairs[1:3],
    list(n_from = count(pairs$from), n_to = count(pairs$to)), joins[1:2],
    list(score = colocalisation_score(joins$observed, joins$expected)),
    list(z = replace(z, joins$variance == 0, NA)), pairs[-(1:3)]
  ))
}

# "within 25 um" or "among 10 nearest neighbours", for each row of a table of pairs.
neighbourhood_text <- function(pairs, unit) {
  if (is.null(pairs$neighbours) && is.null(pairs$radius)) {
    "(row to nearest of column)"
  } else if (is.null(pairs$neighbours)) {
    paste("within", with_unit(show_number(pairs$radius, 6), sub("^$", "units", unit)))
  } else {
    paste("among", counted(pairs$neighbours, "nearest neighbour"))
  }
}

pair_title <- function(from, to) paste(from, "with", to)

# A pair and its mirror image are one measure.
as_measures.cytopoint_colocalisation <- function(x, request) { # nolint: object_name_linter.
  if (!is.null(request$statistic) || asks_for_types(request)) {
    fail("A colocalisation has one statistic, the score. Choose its types in {.fn colocalisation}.")
  }
  # The score is relative by its nature.
  refuse_curve_arguments(request[names(request) != "relative"])
  ends <- lapply(x$pairs[c("from", "to")], match, colnames(x$counts))
  level <- neighbourhood_text(x$pairs, x$unit)
  kept <- !duplicated(paste(do.call(pmin, ends), do.call(pmax, ends), level))
  pairs <- x$pairs[kept, ]
  names <- pair_title(pairs$from, pairs$to)
  names <- make.unique(if (length(unique(level)) > 1) paste(names, level[kept]) else names)
  new_measures(
    x, data.frame(statistic = names, pairs, row.names = NULL),
    x$observed[, kept, drop = FALSE], x$expected[, kept, drop = FALSE], x$images$n,
    colocalisation_score, family = TRUE, labels = stats::setNames(paste("Score of", names), names),
    title = paste(
      "the colocalisation of", counted(length(unique(paste(pairs$from, pairs$to))), "pair"),
      "of types", word_list(unique(level))
    )
  )
}

# The mean score over the subjects, with a row for each measure.
mean_scores <- function(measures) {
  subject <- measures$images$subject
  own <- subject_values(measures, match(subject, unique(subject)))
  data.frame(measures$about, weighted_means(own$values, own$weights))
}

score_sentence <- paste(
  "A score of 1 means twice as many neighbouring pairs as if the types were shuffled, and -1 half",
  "as many."
)

#' @export
print.cytopoint_colocalisation <- function(x, ...) {
  measures <- as_measures(x, list())
  scores <- mean_scores(measures)
  subjects <- length(unique(x$images$subject))
  say(
    capitalised(measures$title), ", in ", counted(nrow(x$images), "image"),
    if (nrow(x$images) > 1) paste(" of", counted(subjects, "subject")), ". ", score_sentence
  )
  scores <- scores[order(-scores$estimate, na.last = NA), ]
  rows <- seq_len(nrow(scores))
  shown <- scores[rows <= 5 | rows > nrow(scores) - 5, ]
  if (nrow(shown) > 0) {
    say(
      if (nrow(shown) < nrow(scores)) "The highest and lowest scores" else "Scores",
      if (subjects > 1) ", as means over subjects", ":"
    )
    print_table(data.frame(pair = shown$statistic, score = shown$estimate))
  }
  say("These describe, and test nothing. See plot(), as.data.frame() and compare_groups().")
  if (!is.null(x$untyped)) say(untyped_sentence(x$untyped))
  say_left_out(x$left_out)
  invisible(x)
}

#' @rdname colocalisation
#' @param ... Graphical arguments such as `main`.
#' @export
plot.cytopoint_colocalisation <- function(x, ...) {
  scores <- mean_scores(as_measures(x, list()))
  draw_pair_maps(scores, scores$estimate, neighbourhood_text(scores, x$unit), "Score", ...)
  invisible(x)
}
