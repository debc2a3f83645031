#' Fit a linkage rule to labelled patterns
#'
#' Finds the parameters of a rule that detect the most true clusters, and scores them on patterns
#' that took no part in the search.
#'
#' The search maximises the sum of the detection rates of the kinds of cluster, as in Handl, Hirsch
#' and Schmidt. That is a step function, so in place of their Nelder-Mead search each parameter in
#' turn is scanned over its whole range, from several starts, and put in the middle of its best
#' stretch. Only the choice of held-out subjects is random.
#'
#' @param X A study or a list of patterns with true labels, such as from [simulate_clusters()].
#' @param rule Which [rule][rule_length] to fit: `"two_level"`, `"length"` or `"size"`.
#' @inheritParams detection_score
#' @param holdout The share of the subjects that are held out, with all their images. In a list of
#'   patterns each is a subject. With 0 there is no held-out score.
#' @return An object with the fitted `$rule`, and its [detection_score()] on the `$training` and
#'   the `$held_out` patterns. It serves as a rule in [cluster_linkage()]. `as.data.frame()` has
#'   the parameters and both scores by kind.
#' @inherit rule_length references
#' @examples
#' set.seed(1)
#' tuned <- tune_linkage(simulate_clusters(12))
#' tuned
#' plot(tuned)
#' @export
tune_linkage <- function(X, rule = "two_level", truth = "truth", tolerance = NULL, holdout = 0.3) {
  check_given(X)
  family <- check_choice(rule, c("two_level", "length", "size"))
  cohort <- cluster_cohort(X)
  truths <- true_clusters(cohort, truth, tolerance)
  labelled <- vapply(truths, function(one) nrow(one$table) > 0, NA)
  held_out <- hold_out_subjects(cohort$images$subject, labelled, holdout)
  trees <- for_each_image(cohort, span_pattern)

  kinds <- lapply(truths[!held_out], function(one) one$table$kind)
  counts <- table(unlist(kinds))
  example <- function(tree, truth, kind) {
    list(tree = tree, truth = truth, weights = 1 / as.double(counts)[match(kind, names(counts))])
  }
  parameters <- engine_call(
    engine_tune_linkage,
    examples = Map(example, trees[!held_out], truths[!held_out], kinds), family = family,
    .task = "Tuning"
  )
  rule <- do.call(new_rule, c(list(family), parameters))
  score <- function(chosen) {
    found <- lapply(trees[chosen], function(tree) factor(apply_rule(tree, rule, 1)))
    score_clusters(truths[chosen], found, cohort$images$image[chosen])
  }
  fields <- list(
    rule = rule, training = score(!held_out), held_out = if (any(held_out)) score(held_out),
    unit = cohort$unit
  )
  if (fields$training$rate == 0) {
    warn(c(
      "No rule of this kind detects any true cluster, so its parameters mean nothing.",
      ">" = "Check the labels, or raise {.arg tolerance}."
    ))
  }
  new_result(fields, "cytopoint_tuning")
}

# Whether each image is held out. Both sides get a subject that has true clusters.
hold_out_subjects <- function(subjects, labelled, holdout) {
  if (!is_number(holdout) || holdout < 0 || holdout >= 1) {
    fail_argument("holdout", "one number from 0 to below 1", holdout)
  }
  if (holdout == 0) {
    return(logical(length(subjects)))
  }
  candidates <- unique(subjects[labelled])
  if (length(candidates) < 2) {
    fail(c(
      "A held-out score needs true clusters from at least two subjects.",
      ">" = "Label more patterns, or do without that score with {.code holdout = 0}."
    ))
  }
  count <- min(max(round(holdout * length(candidates)), 1), length(candidates) - 1)
  subjects %in% sample(candidates, count)
}

tuning_scores <- function(x) Filter(length, list(training = x$training, "held out" = x$held_out))

#' @export
print.cytopoint_tuning <- function(x, ...) {
  say(describe_rule(x$rule, x$unit))
  say("Training: ", describe_detection(x$training))
  if (is.null(x$held_out)) {
    say("Nothing was held out, so expect less on new patterns.")
  } else {
    say("Held out: ", describe_detection(x$held_out))
  }
  invisible(x)
}

#' @export
as.data.frame.cytopoint_tuning <- function(x, ...) {
  scores <- tuning_scores(x)
  rows <- function(score, set) data.frame(as.data.frame(x$rule), set = set, score$rates)
  stack_columns(Map(rows, scores, names(scores)))
}

#' @export
plot.cytopoint_tuning <- function(x, ...) {
  draw_detection(tuning_scores(x), ...)
  invisible(x)
}
