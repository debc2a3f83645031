# The random forest behind a shape classifier: its predictors, growth, votes and checks.

shape_features <- c(
  "elongation", "line_distance", "plane_distance", "end_slope", "end_r_squared", "end_angle",
  "neighbour_angle", "radius_per_point", "length_per_point", "size", "variance_ratio_1",
  "variance_ratio_2"
)

# The columns of cluster_shapes() that carry the unit of length.
shape_lengths <- c(
  "length", "width", "depth", "half_axis_1", "half_axis_2", "half_axis_3", "spacing",
  "longest_link", "line_distance", "plane_distance", "end_slope", "radius_per_point",
  "length_per_point"
)

shape_predictors <- function(shapes, features, relative) {
  needed <- union(features, if (relative) "spacing")
  absent <- setdiff(needed, names(shapes))
  if (length(absent) > 0) {
    fail(c(
      "The shapes have no {cli::qty(absent)}column{?s} {.field {absent}}.",
      ">" = "Use the whole result of {.fn cluster_shapes}."
    ))
  }
  usable <- vapply(shapes[needed], function(x) is.numeric(x) && all(is.finite(x)), NA)
  if (!all(usable)) fail("{.field {needed[!usable]}} must hold finite numbers.")
  predictors <- do.call(cbind, lapply(shapes[features], as.double))
  if (relative) {
    # A cluster in which every point has a duplicate has no spacing, but it has links.
    scale <- ifelse(shapes$spacing > 0, shapes$spacing, shapes[["longest_link"]] %||% 0)
    scaled <- features %in% shape_lengths
    predictors[, scaled] <- predictors[, scaled] / ifelse(scale > 0, scale, 1)
  }
  predictors
}

# Returns the forest, the `rows` that it was given, and the `draws` of each tree from each class
# (NULL if it draws from all rows alike).
grow_forest <- function(predictors, labels, settings, importance = FALSE) {
  rows <- seq_along(labels)
  by_class <- split(rows, labels, drop = TRUE)
  if (settings$balance == "resample") {
    count <- ceiling(max(lengths(by_class)) / 2)
    draw <- function(members) members[sample.int(length(members), count, replace = TRUE)]
    rows <- unlist(lapply(by_class, draw), use.names = FALSE)
  }
  draws <- if (settings$balance == "trees") min(lengths(by_class))
  forest <- interruptible(ranger::ranger(
    x = predictors[rows, , drop = FALSE], y = droplevels(labels[rows]),
    num.trees = settings$trees, mtry = settings$mtry,
    sample.fraction = if (is.null(draws)) 1 else rep(draws / length(rows), length(by_class)),
    importance = if (importance) "permutation" else "none", local.importance = importance,
    oob.error = importance, num.threads = thread_count(), verbose = FALSE,
    seed = sample.int(1e6, 1)
  ))
  list(forest = forest, rows = rows, draws = draws)
}

# ranger turns Ctrl-C into an error.
interruptible <- function(code) {
  withCallingHandlers(code, error = function(condition) {
    if (startsWith(conditionMessage(condition), "User interrupt")) rlang::interrupt()
  })
}

# The share of the trees that vote for each class. ranger's own majority would break ties by a
# generator that its threads share.
forest_votes <- function(forest, predictors, classes) {
  votes <- matrix(0, nrow(predictors), length(classes), dimnames = list(NULL, classes))
  rows <- seq_len(nrow(predictors))
  for (block in split(rows, rows %/% ceiling(4e6 / forest$num.trees))) {
    each <- interruptible(stats::predict(
      forest, predictors[block, , drop = FALSE],
      predict.all = TRUE, num.threads = thread_count(), verbose = FALSE, seed = 1
    ))$predictions
    each <- matrix(each, length(block))
    for (code in seq_along(forest$levels)) {
      votes[block, match(forest$levels[code], classes)] <- rowMeans(each == code)
    }
  }
  votes
}

leading_class <- function(votes) factor(colnames(votes)[max.col(votes, "first")], colnames(votes))

# The loss of a tree's out-of-bag accuracy on permuting each feature, overall and in each class.
forest_importance <- function(grown, labels) {
  labels <- labels[grown$rows]
  pool <- if (is.null(grown$draws)) length(labels) else tabulate(labels)[labels]
  # ranger divides a cluster's losses by all the trees, not by those that left it out.
  left_out <- (1 - 1 / pool)^(grown$draws %||% length(labels))
  losses <- grown$forest$variable.importance.local / left_out
  by_class <- t(rowsum(losses, labels) / tabulate(labels))
  table <- data.frame(
    feature = colnames(losses), overall = colMeans(losses), by_class,
    check.names = FALSE, row.names = NULL
  )
  table <- table[order(-table$overall), ]
  row.names(table) <- NULL
  table
}

# Deals whole samples to the folds, class by class, so that each fold lacks as little as it can.
deal_folds <- function(samples, labels, folds) {
  samples <- match(samples, unique(samples))
  main_class <- max.col(table(samples, labels), "first")
  turn <- order(order(main_class, stats::runif(length(main_class))))
  (turn %% folds)[samples]
}

# Each cluster's class according to a forest that never saw its fold.
held_out_classes <- function(predictors, labels, fold, settings) {
  predicted <- labels
  for (held in split(seq_along(fold), fold)) {
    others <- labels[-held]
    predicted[held] <- if (all(others == others[1])) {
      others[1]
    } else {
      forest <- grow_forest(predictors[-held, , drop = FALSE], others, settings)$forest$forest
      leading_class(forest_votes(forest, predictors[held, , drop = FALSE], levels(labels)))
    }
  }
  predicted
}

class_confusion <- function(labels, predicted) {
  counts <- table(label = labels, predicted = factor(predicted, levels(labels)))
  list(
    confusion = counts, error = 1 - sum(diag(counts)) / sum(counts),
    class_error = 1 - diag(counts) / rowSums(counts)
  )
}
