#' Classify clusters by their shape
#'
#' Trains a random forest on the features of [cluster_shapes()], as Handl, Hirsch and Schmidt do,
#' and measures its error on samples that it has not seen. It needs the package ranger.
#'
#' **Trust the held-out error.** The subjects are dealt into `folds`, and each fold is classified
#' by a forest grown on the others; the forest that you get is grown on all. With one subject its
#' images are held out, and with one image its clusters. The out-of-bag error is too low whenever
#' the clusters of one sample are alike, and far too low with `balance = "resample"`, where a
#' cluster that a tree left out has copies that it did not.
#'
#' Labelling every cluster by the diagnosis of its sample is cheap, but every sample holds some
#' clusters of the other shapes. Expect a high error for single clusters (39% in the paper), and
#' judge samples by their shares of the classes. To test whether groups differ in those shares,
#' use subjects that took no part in the training.
#'
#' The importance of a feature is the loss of a tree's out-of-bag accuracy when its values are
#' permuted.
#'
#' @param shapes The result of [cluster_shapes()], or a data frame with its columns.
#' @param labels The name of a column, by default `"group"`, which gives each cluster the diagnosis
#'   of its sample; or a label for each row; or labels named by image or by subject. Clusters
#'   labelled `NA` are left out.
#' @param features The columns to classify by. By default they are the paper's: `size`, and
#'   `elongation` to the ratios of variances in the table of [cluster_shapes()], if they vary.
#' @param balance How rare classes get their due. With `"trees"`, each tree draws as many clusters
#'   from every class as the rarest has. `"resample"` is the paper's way: half as many as the
#'   commonest has are drawn from each class, with replacement, before the forest is grown. With
#'   `"none"`, the classes count by their frequency.
#' @param folds The number of folds, at most one a sample.
#' @param ntree The number of trees.
#' @param mtry The features tried at each split; by default the root of their number.
#' @param min_size Smaller clusters are left out, and are classified as `NA`.
#' @param relative Whether lengths are divided by each cluster's `spacing`, so that the classifier
#'   holds at any scale.
#' @return A classifier, which prints and plots. `$held_out` and `$out_of_bag` each hold the
#'   `confusion` table, the `error` and the `class_error`, which `as.data.frame()` gives as a table.
#'   `$importance` has that of each feature, overall and for each class.
#' @seealso [simulated_shape_classifier()] to start without labels.
#' @inherit rule_length references
#' @examplesIf requireNamespace("ranger", quietly = TRUE)
#' set.seed(1)
#' balls <- simulate_clusters(4, ball_share = 1)
#' rods <- simulate_clusters(4, ball_share = 0)
#' study <- as_study(c(balls, rods), group = rep(c("ball", "rod"), each = 4))
#' shapes <- cluster_shapes(cluster_linkage(study, rule_length(11), min_size = 20))
#' classifier <- train_shape_classifier(shapes, "group", ntree = 100)
#' classifier
#' plot(classifier)
#' table(predict(classifier, cluster_linkage(simulate_clusters()[[1]], rule_length(11), 20)))
#' @export
train_shape_classifier <- function(shapes, labels = "group", features = NULL, balance = "trees",
                                   folds = 5, ntree = 500, mtry = NULL, min_size = 3,
                                   relative = FALSE) {
  check_given(shapes)
  need_package("ranger", "classify shapes")
  if (!is.data.frame(shapes)) fail_argument("shapes", "the result of cluster_shapes()", shapes)
  unit <- attr(shapes, "parts")$unit
  shapes <- as.data.frame(shapes)
  dimension <- shapes_dimension(shapes)
  features <- check_shape_features(features, shapes)
  settings <- list(
    features = features, relative = check_flag(relative), min_size = check_count(min_size),
    balance = check_choice(balance, c("trees", "resample", "none")),
    trees = check_count(ntree, max = 1e5),
    mtry = if (!is.null(mtry)) check_count(mtry, max = length(features))
  )
  folds <- check_count(folds, min = 2)
  labels <- shape_labels(shapes, labels)
  used <- !is.na(labels) & is_large_enough(shapes, min_size)
  shapes <- shapes[used, , drop = FALSE]
  labels <- check_shape_classes(droplevels(labels[used]), settings$trees)
  predictors <- shape_predictors(shapes, features, relative)
  samples <- shape_samples(shapes, labels)

  fold <- deal_folds(samples$of_cluster, labels, folds)
  held_out <- class_confusion(labels, held_out_classes(predictors, labels, fold, settings))
  grown <- grow_forest(predictors, labels, settings, importance = TRUE)
  fields <- list(
    forest = grown$forest$forest, classes = levels(labels),
    held_out = c(held_out, list(by = samples$by, folds = length(unique(fold)))),
    out_of_bag = class_confusion(labels[grown$rows], grown$forest$predictions),
    importance = forest_importance(grown, labels),
    dimension = dimension, unit = unit, simulated = FALSE
  )
  new_result(c(fields, settings), "cytopoint_classifier")
}

# NULL if the table does not tell.
shapes_dimension <- function(shapes) if ("width" %in% names(shapes)) 2 + "depth" %in% names(shapes)

is_large_enough <- function(shapes, min_size) {
  shape_predictors(shapes, "size", relative = FALSE)[, 1] >= min_size
}

check_shape_features <- function(features, shapes) {
  # ranger ends a branch when the features that it has drawn are constant, so these do harm.
  varies <- function(name) length(unique(shapes[[name]])) > 1
  features <- features %||% Filter(varies, shape_features)
  if (!is.character(features) || length(features) == 0) {
    fail("{.arg features} must name at least one column that varies between the clusters.")
  }
  unique(features)
}

check_label_type <- function(labels) {
  if (!is.atomic(labels) || is.null(labels)) fail_argument("labels", "a vector of labels", labels)
  if (is.double(labels) && any(labels != round(labels), na.rm = TRUE)) {
    fail("{.arg labels} must be classes, not measurements.")
  }
}

shape_labels <- function(shapes, labels) {
  if (rlang::is_string(labels)) {
    labels <- unname(shapes[[role_column("labels", labels, names(shapes))]])
  }
  check_label_type(labels)
  for (samples in shapes[intersect(c("image", "subject"), names(shapes))]) {
    if (all(samples %in% names(labels)) && !anyDuplicated(names(labels))) {
      return(as.factor(unname(labels[as.character(samples)])))
    }
  }
  if (length(labels) != nrow(shapes)) {
    fail(c(
      "There are {length(labels)} labels for {nrow(shapes)} clusters.",
      ">" = "Give one for each cluster, or name them by every image or every subject."
    ))
  }
  as.factor(unname(labels))
}

check_shape_classes <- function(labels, trees) {
  counts <- table(labels)
  if (length(counts) < 2 || any(counts < 2)) {
    fail(c(
      "Training needs at least two classes, each with at least two clusters.",
      "i" = "Usable clusters: {if (length(counts) > 0) paste(counts, names(counts)) else 'none'}.",
      ">" = "Check {.arg labels} and {.arg min_size}."
    ))
  }
  if (length(labels) * trees > 1e9) {
    fail(
      c("{trees} trees of {length(labels)} clusters are too many.", ">" = "Use fewer of either."),
      class = "cytopoint_error_too_large"
    )
  }
  if (any(counts < 10)) {
    warn("There are fewer than ten clusters of {.val {names(counts)[counts < 10]}} to learn from.")
  }
  labels
}

# The largest units of which there are several to hold out.
shape_samples <- function(shapes, labels) {
  several <- function(name) length(unique(shapes[[name]])) > 1
  by <- Find(several, c("subject", "image")) %||% "cluster"
  samples <- if (by == "cluster") seq_along(labels) else shapes[[by]]
  alone <- levels(labels)[tapply(samples, labels, function(x) length(unique(x))) == 1]
  if (length(alone) > 0) {
    warn(c(
      "{.val {alone}} {?occurs/each occur} in one {by} only.",
      "i" = "With that {by} held out the class is unknown, so its held-out error is 100%."
    ))
  }
  list(of_cluster = samples, by = by)
}

#' @rdname train_shape_classifier
#' @param object A classifier.
#' @param newdata The result of [cluster_shapes()], or a pattern or study from [cluster_linkage()].
#' @param type `"class"` for a factor with an entry for each cluster, or `"votes"` for a matrix of
#'   the shares of the trees that vote for each class.
#' @param ... Must be empty.
#' @importFrom stats predict
#' @export
predict.cytopoint_classifier <- function(object, newdata, type = "class", ...) {
  check_no_dots(...)
  check_given(newdata)
  type <- check_choice(type, c("class", "votes"), aliases = c(prob = "votes"))
  need_package("ranger", "classify shapes")
  if (!is.data.frame(newdata)) newdata <- cluster_shapes(newdata)
  check_classifiable(object, newdata)
  shapes <- as.data.frame(newdata)
  predictors <- shape_predictors(shapes, object$features, object$relative)
  votes <- forest_votes(object$forest, predictors, object$classes)
  votes[!is_large_enough(shapes, object$min_size), ] <- NA
  if (type == "votes") votes else leading_class(votes)
}

check_classifiable <- function(classifier, shapes) {
  dimensions <- unique(c(classifier$dimension, shapes_dimension(shapes)))
  if (length(dimensions) > 1) {
    fail("The classifier is for {dimensions[1]}D clusters, but these are {dimensions[2]}D.")
  }
  units <- setdiff(c(classifier$unit, attr(shapes, "parts")$unit), "")
  if (length(units) > 1 && !classifier$relative && any(classifier$features %in% shape_lengths)) {
    fail(c(
      "The classifier learnt lengths in {units[1]}, but these are in {units[2]}.",
      ">" = "Rescale the patterns, or train with {.code relative = TRUE}."
    ))
  }
}

#' A classifier trained on simulated shapes
#'
#' Tells strings, double strings and round clusters apart without any labels of yours. **It is
#' trained on simulated clusters, not on real cells.** Its error is that on further simulated
#' clusters, and will be higher on real ones. Check it on a plot, and once you have labels use
#' [train_shape_classifier()].
#'
#' The simulations follow the verbal definitions of Handl, Hirsch and Schmidt. A string is 3 to 30
#' cells along a gentle arc. In a double string, from one to all of these have divided sideways. A
#' round cluster is 4 to 120 cells in an ellipse or ellipsoid at most twice as long as wide. The
#' spacing, noise, bend and packing vary widely. Lengths are relative to each cluster's own
#' spacing, so the classifier holds in any unit. Below about six cells the classes overlap, and a
#' cluster of any other shape, such as a fork, is forced into one of the three.
#'
#' @param dimension 2 or 3.
#' @param n The number of simulated clusters of each class.
#' @param ntree The number of trees.
#' @return A classifier as from [train_shape_classifier()], with the classes `"string"`,
#'   `"double string"` and `"round"`. It follows [set.seed()].
#' @inherit rule_length references
#' @examplesIf requireNamespace("ranger", quietly = TRUE)
#' set.seed(1)
#' classifier <- simulated_shape_classifier(n = 300, ntree = 100)
#' shapes <- cluster_shapes(cluster_linkage(spatstat.data::redwood, rule_length(0.1)))
#' shapes$class <- predict(classifier, shapes)
#' plot(shapes)
#' @export
simulated_shape_classifier <- function(dimension = 2, n = 2000, ntree = 200) {
  dimension <- check_count(dimension, min = 2, max = 3)
  n <- check_count(n, min = 10, max = 1e5)
  classes <- c("string", "double string", "round")
  shapes <- stack_columns(lapply(classes, function(class) {
    engine_call(
      engine_simulate_shapes,
      arrangement = class, dimension = dimension, n = n, seed = draw_seed(), .task = "Simulating"
    )
  }))
  labels <- factor(rep(classes, each = n), classes)
  classifier <- train_shape_classifier(shapes, labels, folds = 2, ntree = ntree, relative = TRUE)
  classifier$simulated <- TRUE
  classifier
}
