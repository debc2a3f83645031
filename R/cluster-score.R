#' How many true clusters were found?
#'
#' Scores a clustering of labelled patterns as Handl, Hirsch and Schmidt do. A true cluster is
#' detected if a found cluster shares points with it, lacks at most `tolerance` of its points, and
#' has at most `tolerance` others. False clusters cost nothing.
#'
#' @param X A pattern or a study with true labels and the mark `cluster`, from [cluster_linkage()]
#'   or any other method. If it has a mark `kind`, each kind of cluster is scored by itself too.
#' @param truth The name of the mark with the true clusters, in which 0 or `NA` is noise. A mark
#'   without a name is taken if there is none of this name.
#' @param tolerance A number of points or, if below 1, a share of the true cluster's points; or one
#'   for each kind, by name. By default it is the paper's 30 points for the kind `"dense"` and 5
#'   for `"sparse"`, and otherwise a tenth.
#' @return An object that prints and plots. `$rate` is the share detected, and `$rates` a table by
#'   kind. `as.data.frame()` has a row for each true cluster, with the `cluster` that detects it,
#'   or `NA`, and its `kind` and `shape` where these are marks.
#' @inherit rule_length references
#' @examples
#' patterns <- simulate_clusters(5, seed = 1)
#' detection_score(cluster_linkage(patterns, rule_length(10.66)))
#' detection_score(cluster_linkage(patterns, rule_two_level(6.06, 16.14, 10, 50)))
#' @export
detection_score <- function(X, truth = "truth", tolerance = NULL) {
  check_given(X)
  cohort <- cluster_cohort(X)
  truths <- true_clusters(cohort, truth, tolerance)
  found <- for_each_image(cohort, function(pattern) {
    if (!"cluster" %in% names(mark_columns(pattern))) {
      fail(c("The pattern has no mark {.val cluster}.", ">" = "Run {.fn cluster_linkage} first."))
    }
    found_clusters(pattern)
  })
  score_clusters(truths, found, cohort$images$image)
}

# For each pattern, the `labels` of its points, and a `table` and `tolerances` of its clusters.
true_clusters <- function(cohort, truth, tolerance) {
  check_string(truth)
  check_tolerance(tolerance)
  truths <- for_each_image(cohort, function(X) {
    labels <- cluster_mark(X, truth, "Name the mark of the true clusters with `truth`.")
    first <- match(seq_len(nlevels(labels)), as.integer(labels))
    marks <- mark_columns(X)
    size <- tabulate(labels, nlevels(labels))
    of_clusters <- function(name, otherwise) {
      as.character(marks[[name]][first] %||% rep(otherwise, length(size)))
    }
    kind <- of_clusters("kind", "all")
    kind[is.na(kind)] <- "unknown"
    table <- list2DF(list(
      truth = levels(labels), kind = kind, shape = of_clusters("shape", NA_character_), size = size
    ))
    list(labels = as.integer(labels), table = table, tolerances = tolerances_for(table, tolerance))
  })
  if (all(vapply(truths, function(one) nrow(one$table) == 0, NA))) {
    fail("There are no true clusters: every point is labelled as noise.")
  }
  truths
}

check_tolerance <- function(x) {
  usable <- is.numeric(x) && all(is.finite(x) & x >= 0) && (length(x) == 1 || rlang::is_named(x))
  if (!is.null(x) && !usable) {
    fail_argument("tolerance", "a number, zero or more, or such numbers named by kind", x)
  }
}

tolerances_for <- function(table, tolerance) {
  if (is.null(tolerance)) {
    allowed <- c(30, 5, 0.1)[match(table$kind, c("dense", "sparse"), nomatch = 3)]
  } else if (rlang::is_named(tolerance)) {
    unknown <- setdiff(table$kind, names(tolerance))
    if (length(unknown) > 0) fail("{.arg tolerance} has no value for the kind {.val {unknown}}.")
    allowed <- tolerance[table$kind]
  } else {
    allowed <- rep(tolerance, nrow(table))
  }
  # 0.29 * 100 is just below 29.
  as.double(ifelse(allowed < 1, floor(allowed * table$size + 1e-9), allowed))
}

# `found` has a factor for each pattern.
score_clusters <- function(truths, found, images) {
  detect <- function(truth, found, image) {
    codes <- engine_call(engine_detect_clusters, truth = truth, found = as.integer(found))
    c(list(image = rep(image, length(codes))), truth$table, list(cluster = levels(found)[codes]))
  }
  clusters <- stack_columns(Map(detect, truths, found, images))
  if (all(is.na(clusters$shape))) clusters$shape <- NULL
  clusters$detected <- !is.na(clusters$cluster)
  by_kind <- split(clusters$detected, clusters$kind)
  by_kind <- c(if (length(by_kind) > 1) by_kind, list(total = clusters$detected))
  rates <- data.frame(
    kind = names(by_kind), clusters = lengths(by_kind), detected = vapply(by_kind, sum, 1),
    rate = vapply(by_kind, mean, 1), row.names = NULL
  )
  fields <- list(
    rate = mean(clusters$detected), rates = rates, clusters = clusters, patterns = length(truths)
  )
  new_result(fields, "cytopoint_detection")
}

# One data frame from lists with the same columns, far faster than rbind() for many.
stack_columns <- function(tables) {
  column <- function(name) unlist(lapply(tables, `[[`, name), use.names = FALSE)
  list2DF(sapply(names(tables[[1]]), column, simplify = FALSE))
}

describe_detection <- function(score) {
  rates <- score$rates
  shown <- paste0(rates$detected, " of ", rates$clusters, " (", show_percent(rates$rate), ")")
  last <- nrow(rates)
  paste0(
    shown[last], " true clusters are detected in ", counted(score$patterns, "pattern"),
    if (last > 1) paste0(": ", toString(paste(rates$kind, shown)[-last])), "."
  )
}

#' @export
print.cytopoint_detection <- function(x, ...) {
  say(describe_detection(x))
  invisible(x)
}

#' @export
as.data.frame.cytopoint_detection <- function(x, ...) x$clusters

#' @export
plot.cytopoint_detection <- function(x, ...) {
  draw_detection(list(x), ...)
  invisible(x)
}

# Bars by kind, side by side for several named scores.
draw_detection <- function(scores, ...) {
  kinds <- unique(unlist(lapply(scores, function(score) score$rates$kind)))
  open_plot(
    list(
      xlim = c(0.5, length(kinds) + 0.5), ylim = with_headroom(c(0, 105)), xaxt = "n", xlab = "",
      ylab = "True clusters detected (%)", yaxp = c(0, 100, 5)
    ), ...
  )
  graphics::axis(1, seq_along(kinds), kinds)
  colours <- group_colours(length(scores))
  width <- 0.7 / length(scores)
  for (index in seq_along(scores)) {
    rates <- scores[[index]]$rates
    left <- match(rates$kind, kinds) - 0.35 + (index - 1) * width
    graphics::rect(left, 0, left + width, 100 * rates$rate, col = colours[index], border = "white")
    graphics::text(left + width / 2, 100 * rates$rate, show_percent(rates$rate), pos = 3, cex = 0.8)
  }
  if (length(scores) > 1) {
    top_legend(names(scores), fill = colours, ncol = 2)
  }
}
