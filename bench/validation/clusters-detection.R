# Detection in 1,000 new realisations of the scenario of Handl, Hirsch and Schmidt. Rules are
# tuned, and the threshold is suggested, on 100 others.
training <- as_study(simulate_clusters(100))
trees <- lapply(simulate_clusters(1000), spanning_tree)

row <- function(name, rule, printed = "") {
  score <- detection_score(lapply(trees, cluster_linkage, rule))
  clusters <- as.data.frame(score)
  # Clusters of one pattern fail together, so the error is that of a ratio of sums over patterns.
  residuals <- tapply(clusters$detected - score$rate, clusters$image, sum)
  rates <- sprintf("%.1f", 100 * score$rates$rate)
  data.frame(
    Rule = name, Parameters = toString(signif(unlist(as.data.frame(rule)[-1]), 4)),
    Dense = rates[1], Sparse = rates[2],
    Total = sprintf("%s (%.1f)", rates[3], 100 * sqrt(sum(residuals^2)) / nrow(clusters)),
    "In the paper" = printed, check.names = FALSE
  )
}
rbind(
  row("The paper's single linkage", rule_length(10.66), "75.7, 52.4, 63.9"),
  row("The paper's two levels", rule_two_level(6.06, 16.14, 10, 50), "91.5, 79.5, 85.6"),
  row("Suggested without labels", suggest_threshold(training)$rule),
  row("Tuned single linkage", tune_linkage(training, "length", holdout = 0)$rule),
  row("Tuned two levels", tune_linkage(training, holdout = 0)$rule)
)
