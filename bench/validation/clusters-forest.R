# The synthetic forest study of Handl, Hirsch and Schmidt (Section 1.5.6), three times over, and
# the classifiers that are trained on simulated strings.
classes <- c("ball", "ellipsoid", "small error", "large error", "other error")
features <- c("size", "variance_ratio_1", "variance_ratio_2")

one_study <- function(index) {
  rule <- rule_two_level(6.06, 16.14, 10, 50)
  study <- cluster_linkage(simulate_clusters(1000), rule, min_size = 4)
  shapes <- cluster_shapes(study)
  true <- as.data.frame(detection_score(study))
  labels <- true$shape[match(paste(shapes$image, shapes$cluster), paste(true$image, true$cluster))]
  wrong <- cut(shapes$size, c(0, 29, 350, Inf), c("small error", "other error", "large error"))
  labels <- factor(ifelse(is.na(labels), as.character(wrong), labels), classes)
  classifier <- train_shape_classifier(shapes, labels, features, "none", folds = 2, mtry = 1)
  importance <- classifier$importance
  importance <- importance[match(features, importance$feature), c(classes, "overall")]
  cbind(as.matrix(as.data.frame(classifier)[-1]), t(importance))
}
studies <- lapply(1:3, one_study)
means <- unname(Reduce(`+`, studies) / length(studies))
percent <- function(share) sprintf("%.2f", 100 * share)
totals <- vapply(studies, function(study) study[nrow(study), "out_of_bag_error"], 1)
simulated <- vapply(2:3, function(d) simulated_shape_classifier(d)$held_out$error, 1)

list(
  data.frame(
    Class = c(classes, "total"), Clusters = round(means[, 1]),
    "Held out" = percent(means[, 2]), "Out of bag" = percent(means[, 3]),
    "Out of bag in the paper" = c("0.54", "2.07", "0.00", "1.36", "28.47", "3.12"),
    "Importance of size" = round(means[, 4], 2), "Of ratio 1" = round(means[, 5], 2),
    "Of ratio 2" = round(means[, 6], 2), check.names = FALSE
  ),
  paste0("The three studies have out-of-bag errors of ", toString(percent(totals)), "%."),
  sprintf(
    paste(
      "`simulated_shape_classifier()` errs on %.1f%% of held-out simulated clusters in 2D, and on",
      "%.1f%% in 3D. It has not been tested on real cells."
    ),
    100 * simulated[1], 100 * simulated[2]
  )
)
