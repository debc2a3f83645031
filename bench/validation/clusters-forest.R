# The synthetic forest study of Handl, Hirsch and Schmidt (Section 1.5.6), and the classifiers that
# are trained on simulated strings.
study <- cluster_linkage(simulate_clusters(1000), rule_two_level(6.06, 16.14, 10, 50), min_size = 4)
shapes <- cluster_shapes(study)
true <- as.data.frame(detection_score(study))
labels <- true$shape[match(paste(shapes$image, shapes$cluster), paste(true$image, true$cluster))]
wrong <- cut(shapes$size, c(0, 29, 350, Inf), c("small error", "other error", "large error"))
classes <- c("ball", "ellipsoid", "small error", "large error", "other error")
labels <- factor(ifelse(is.na(labels), as.character(wrong), labels), classes)

classifier <- train_shape_classifier(
  shapes, labels,
  features = c("size", "variance_ratio_1", "variance_ratio_2"), balance = "none", folds = 2, mtry = 1
)
errors <- as.data.frame(classifier)
percent <- function(share) sprintf("%.2f", 100 * share)
importance <- function(feature) {
  own <- classifier$importance[classifier$importance$feature == feature, ]
  sprintf("%.2f", unlist(own[c(classes, "overall")]))
}
simulated <- vapply(2:3, function(d) simulated_shape_classifier(d)$held_out$error, 1)

list(
  data.frame(
    Class = errors$class, Clusters = errors$clusters,
    "Out of bag" = percent(errors$out_of_bag_error), "Held out" = percent(errors$held_out_error),
    "Out of bag in the paper" = c("0.54", "2.07", "0.00", "1.36", "28.47", "3.12"),
    "Importance of size" = importance("size"), "Of ratio 1" = importance("variance_ratio_1"),
    "Of ratio 2" = importance("variance_ratio_2"), check.names = FALSE
  ),
  sprintf(
    paste(
      "`simulated_shape_classifier()` errs on %.1f%% of held-out simulated clusters in 2D, and on",
      "%.1f%% in 3D. It has not been tested on real cells."
    ),
    100 * simulated[1], 100 * simulated[2]
  )
)
