#' Classify subjects by their measures, or judge them against a reference group
#'
#' Learns from a study which group a subject resembles, and measures by cross-validation how well
#' that works for subjects that it has not seen. With a `reference` group, or only one group, it
#' says instead how unusual each subject is for that group, and in what. `predict()` does the same
#' for new subjects.
#'
#' @section Measures:
#' Each subject has one value of each measure, over all its images. For a study these are by default
#' the intensity and L, G and F at eight distances; for typed cells also each type's share and the
#' [colocalisation()] of each pair. With arguments in `...`, the default is the intensity, L and G.
#' The images' curves are weighted by their numbers of cells.
#' Measures that over half of the subjects lack are dropped.
#'
#' `predict()` measures a new study with the same distances, types, linkage rule and settings of the
#' fit. It cannot repeat clusters whose rows you chose or gave classes: give it the new ones.
#'
#' @section The classifier:
#' It is a diagonal linear discriminant in which a measure counts by \eqn{(F / F_{max})^2}, where
#' \eqn{F} is Welch's statistic for the difference between the groups. So useless measures drop out,
#' and there is nothing to tune. It misses groups that differ only in their spread, or in how their
#' measures go together. Beforehand, and without regard to the groups, each measure is scaled, its
#' far values are drawn in, and a missing value becomes the median.
#'
#' Each fold leaves out one subject from each of two groups, and learns the weights and means from
#' the rest. The AUC is the share of folds that put the two in the right order, averaged over the
#' pairs of groups. By chance it is 0.5 on average, whereas pooling the scores from leaving out one
#' subject at a time gives less. Two groups with over 400 pairs use about 400, or 4 a subject.
#'
#' The p-value repeats all of this with shuffled groups, and ranks the AUC in units of its standard
#' error. The interval is a score interval with Hanley and McNeil's variance, scaled to that of the
#' shuffled AUCs. The probabilities are calibrated on the subjects left out, and take all groups as
#' equally common. They are no risk of disease, and hold only for tissue prepared and imaged alike.
#'
#' @section A reference group:
#' In each measure, \eqn{z} is a subject's distance from the mean of the others, in their standard
#' deviations. Its score is the sum of what exceeds 3, or if nothing does, follows the largest. The
#' conformal p-value is its rank when it joins the reference and all are scored alike. For a subject
#' like those of the reference it is at most `alpha` with a chance of at most `alpha`, whatever the
#' measures; so it takes 19 subjects to reach 0.05. A few well chosen measures find more than many.
#' One on which over half of the subjects agree exactly counts for at most \eqn{z = 5}.
#'
#' @section Numbers of images:
#' With fewer images a subject is noisier, which is no diagnosis. So if the mean of one over the
#' number of images differs between groups by over a quarter, the classifier uses only as many as
#' make the groups alike. A subject is judged against a reference with at most its own number.
#' Clusters and fits by subject come pooled, and cannot be cut: the classifier then warns, and a
#' reference multiplies the subject's variance by the median number of images over its own. Images
#' of different size are not evened out.
#'
#' @param x A study (see [as_study()]), or any measures of it that [compare_groups()] takes. Or a
#'   list of several of these, whose names then start the names of the measures. For `plot()`, the
#'   result.
#' @param statistic For a study, any of `"intensity"`, `"share"` and the curves of [pool_summary()].
#'   Otherwise names of parameters or measures; by default all. For a list `x`, it applies to the
#'   studies in it, or is a list with an entry for each item.
#' @param ... For a study, arguments of [pool_summary()] such as `r`, `from` and `to`. For `plot()`,
#'   graphical arguments.
#' @param reference The name of the group to judge the others against.
#' @param nperm The number of shuffles. If there are no more in all, each is taken once.
#' @param alpha The level of the tests, and one less that of the interval.
#' @param match_images Whether to even out the numbers of images; see that section.
#' @param object The result of `classify_subjects()`.
#' @param newdata A study of new subjects, whose groups are ignored, or their measures in the form
#'   that `x` had. By default the subjects of `x`, each judged without itself.
#' @return An object that prints and plots. A classifier has
#' * `auc`, its `interval`, `p_value`, and in `pairs` the AUC of each pair of groups;
#' * `measures`, by their `share` in the rule, with the group in which each is `highest`, and a
#'   `p_adjusted` for its difference that allows for all of them;
#' * `subjects`, which `as.data.frame()` returns: the `predicted` group of each when it was left
#'   out, its `probability`, and that of every group.
#'
#' Against a reference, `subjects` has each `p_value`, the `measure` that deviates most, its `z`,
#' and for an unusual subject those beyond 3, as `unusual_in`. `deviations` has a row for each
#' subject and measure; its `p_adjusted` tests that measure by itself, and allows for all.
#'
#' `predict()` gives such a table of `subjects`. For a classifier it adds `p_typical`, the conformal
#' p-value against the predicted group: if that is small, the subject is like none of the groups.
#' @references Meinhardt, M., Lück, S., Martin, P., Felka, T., Aicher, W., Rolauffs, B. and Schmidt,
#'   V. (2012) Modeling chondrocyte patterns by elliptical cluster processes, Section 4.
#' @seealso [compare_groups()], which asks only whether the groups differ.
#' @examples
#' # Simulated subjects with random cells, or cells that keep apart.
#' set.seed(1)
#' images <- function(n) {
#'   models <- list(model_poisson(80), model_matern_hardcore(80, 0.03))
#'   unname(do.call(c, lapply(models, simulate, nsim = n, window = c(1, 1))))
#' }
#' study <- as_study(images(20), group = rep(c("random", "regular"), each = 20))
#' classifier <- classify_subjects(study, nperm = 199)
#' classifier
#' plot(classifier)
#' predict(classifier, images(2))
#'
#' normal <- classify_subjects(study, reference = "regular")
#' normal
#' predict(normal, images(2))
#' @export
classify_subjects <- function(x, statistic = NULL, ..., reference = NULL, nperm = 999,
                              alpha = 0.05, match_images = TRUE) {
  check_given(x)
  check_flag(match_images)
  nperm <- check_nperm(nperm, check_share(alpha))
  known <- measure_subjects(x, statistic, list(...))
  groups <- levels(known$subjects$group)
  if (!is.null(reference) || length(groups) == 1) {
    if (is.factor(reference) || is.numeric(reference)) reference <- as.character(reference)
    reference <- check_choice(reference %||% groups, groups, arg = "reference")
    return(new_reference(known, reference, alpha, match_images))
  }
  sizes <- table(known$subjects$group)
  if (any(sizes < 3)) {
    fail(c(
      "Each group needs three subjects, but {.val {groups[sizes < 3]}} {?has/have} fewer.",
      ">" = "Leave {cli::qty(sum(sizes < 3))}{?it/them} out, or name a larger group as
             {.arg reference}."
    ))
  }
  new_classifier(known, nperm, alpha, match_images)
}

# The columns that at least half of the subjects have.
usable_measures <- function(values) {
  used <- which(colMeans(!is.na(values)) >= 0.5)
  if (length(used) == 0) {
    fail(c("No measure has a value for half of the subjects.", ">" = "Use other measures."))
  }
  used
}

# Each measure's `centre` and `spread`, and the `sd` that is left when far values are drawn in. It
# is infinite for a measure that is constant but for rounding.
measure_scales <- function(values) {
  scales <- list2DF(list(centre = apply(values, 2, stats::median, na.rm = TRUE)))
  gaps <- abs(sweep(values, 2, scales$centre))
  usual <- apply(gaps, 2, function(gap) sort.int(gap)[ceiling(0.75 * sum(!is.na(gap)))])
  least <- 1e-10 * abs(scales$centre) + .Machine$double.xmin
  scales$spread <- ifelse(usual > least, usual, pmax(colMeans(gaps, na.rm = TRUE), least))
  scales$sd <- 1
  sd <- apply(scale_measures(values, scales), 1, stats::sd)
  scales$sd <- ifelse(scales$spread > least, sd, Inf)
  scales
}

# With a column for each subject, as the engine takes them.
scale_measures <- function(values, scales) {
  scaled <- 2 * asinh((t(values) - scales$centre) / scales$spread / 2) / scales$sd
  replace(scaled, is.na(scaled), 0)
}

new_classifier <- function(whole, nperm, alpha, matched) {
  known <- if (matched) match_image_counts(whole) else whole
  used <- usable_measures(known$values)
  values <- known$values[, used, drop = FALSE]
  scales <- measure_scales(values)
  if (all(is.infinite(scales$sd))) fail("No measure differs between the subjects.")
  group <- known$subjects$group
  groups <- levels(group)
  # The engine gets the groups by name, since their order may follow that of the study's rows.
  sorted <- sort(enc2utf8(groups), method = "radix")
  found <- engine_call(
    engine_classify_subjects,
    values = as.double(scale_measures(values, scales)), measures = length(used),
    group = match(group, sorted), nperm = nperm, seed = draw_seed(), .task = "Cross-validating"
  )
  back <- match(groups, sorted)
  rule <- list(
    used = used, scales = scales, weights = found$weights, sharpness = found$sharpness,
    means = matrix(found$means, length(used), dimnames = list(NULL, sorted))[, back, drop = FALSE]
  )
  held_out <- matrix(found$held_out, ncol = length(groups), byrow = TRUE)[, back]
  pairs <- utils::combn(sorted, 2)
  fields <- list(
    auc = found$auc, p_value = found$p_value,
    interval = auc_interval(found$auc, found$shuffled, length(group) / length(groups), alpha),
    pairs = data.frame(first = pairs[1, ], second = pairs[2, ], auc = found$pair_aucs),
    measures = rule_measures(rule, colnames(values), found$p_adjusted),
    subjects = data.frame(
      known$subjects[c("subject", "group")], group_chances(held_out, rule), check.names = FALSE
    ),
    shuffled = found$shuffled, nperm = length(found$shuffled), alpha = alpha, rule = rule,
    known = whole,
    matched = matched, images = c(used = nrow(known$running), all = nrow(whole$running)),
    left_out = whole$left_out
  )
  new_result(fields, "cytopoint_subject_classifier")
}

# All AUCs from which the one found is within z standard errors. Their variance has the shape of
# Hanley and McNeil's for groups of that `size`, and at one half it is that of the `shuffled` ones.
auc_interval <- function(auc, shuffled, size, alpha) {
  shape <- function(a) a * (1 - a) * (1 + (size - 1) * ((1 - a) / (2 - a) + a / (1 + a)))
  candidates <- c(auc, 0:2000 / 2000)
  variance <- mean((shuffled - 0.5)^2) * shape(candidates) / shape(0.5)
  within <- (candidates - auc)^2 <= stats::qnorm(1 - alpha / 2)^2 * variance
  stats::setNames(range(candidates[within]), c("lower", "upper"))
}

rule_measures <- function(rule, names, p_adjusted) {
  share <- rule$weights * rowSums((rule$means - rowMeans(rule$means))^2)
  highest <- colnames(rule$means)[max.col(rule$means, "first")]
  table <- data.frame(
    measure = names, share = share / max(sum(share), 1e-300),
    highest = replace(highest, share == 0, NA), p_adjusted
  )
  data.frame(table[order(-share), ], row.names = NULL)
}

# From `scores` with a row for each subject and a column for each group.
group_chances <- function(scores, rule) {
  groups <- colnames(rule$means)
  best <- cbind(seq_len(nrow(scores)), max.col(scores, "first"))
  odds <- exp(rule$sharpness * (scores - scores[best]))
  chances <- odds / rowSums(odds)
  colnames(chances) <- paste0("probability_", groups)
  data.frame(
    predicted = factor(groups[best[, 2]], groups), probability = chances[best], chances,
    check.names = FALSE, row.names = NULL
  )
}

#' @rdname classify_subjects
#' @export
predict.cytopoint_subject_classifier <- function(object, newdata = NULL, ...) {
  check_no_dots(...)
  if (is.null(newdata)) {
    return(object$subjects)
  }
  rule <- object$rule
  new <- remeasure_subjects(newdata, object$known$recipes)
  values <- new$values[, rule$used, drop = FALSE]
  slopes <- rule$weights * rule$means
  scores <- crossprod(scale_measures(values, rule$scales), slopes)
  table <- group_chances(sweep(scores, 2, colSums(slopes * rule$means) / 2), rule)
  table$p_typical <- NA_real_
  for (group in unique(table$predicted)) {
    rows <- which(table$predicted == group)
    members <- bag_of(object$known, object$known$subjects$group == group, rule$used)
    judged <- judge_subjects(members, bag_of(new, rows, rule$used), object$matched)
    table$p_typical[rows] <- judged$p_value
  }
  share <- object$measures$share[match(names(rule$used), object$measures$measure)]
  blind <- as.vector(is.na(values) %*% share) > 0.5
  if (any(blind)) {
    table[blind, ] <- NA
    warn(c(
      "Subject {some_of(new$subjects$subject[blind])} cannot be classified, for want of the measures
       that matter.",
      ">" = "Check that the images have enough cells, and the types of the first study."
    ))
  }
  data.frame(new$subjects["subject"], table, check.names = FALSE)
}
