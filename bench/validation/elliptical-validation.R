# The p-values of Table 2 of Meinhardt et al. (2012), and the number of clusters at the edge.
healthy <- model_healthy_cartilage()
windows <- rep(list(c(628, 469), c(896, 671)), c(3, 5))
refits <- as.data.frame(simulate_refits(healthy, 999, windows, estimator = "paper"))
paper <- c(
  proposal_intensity = 0.202, major_rate = 0.398, minor_rate = 0.166, thick_intensity = 0.878,
  thin_intensity = 0.318, background_intensity = 0.004
)

counts <- function(sides, images) {
  study <- as_study(unname(simulate(healthy, images, window = sides)))
  clusters <- cluster_linkage(study, rule_length(26.25), min_size = 3)
  table <- 1e6 * summary(cluster_shapes(clusters, 26.25))$subjects[c(
    "cluster_intensity", "corrected_intensity"
  )]
  shown <- sprintf("%.1f (%.1f)", colMeans(table), vapply(table, stats::sd, 0) / sqrt(images))
  data.frame(
    "Window (\u00b5m)" = paste(sides, collapse = " \u00d7 "), Images = images,
    "Clusters seen in a mm\u00b2" = shown[1], Corrected = shown[2], check.names = FALSE
  )
}

list(
  data.frame(
    Parameter = paste0("`", names(paper), "`"), "Table 2" = paper,
    Here = refits$p_value[match(names(paper), refits$parameter)], check.names = FALSE
  ),
  rbind(counts(c(314, 235), 2000), counts(c(628, 469), 1000), counts(c(6000, 6000), 10))
)
