# One simulation of healthy cartilage in 1,000 mm², against Meinhardt et al. (2012).
X <- simulate(model_healthy_cartilage(), window = rep(sqrt(1e9), 2))[[1]]
shares <- 100 * proportions(table(marks(X)$kind))
thin <- 100 * mean(as.data.frame(cluster_ellipses(X))$kind == "thin")
data.frame(
  Quantity = c(
    "Points in a mm²", paste("Share of", names(shares), "points (%)"), "Share of thin ellipses (%)"
  ),
  Paper = c(438, 32, 35, 33, 54),
  Simulated = sprintf("%.1f", c(npoints(X) / 1000, shares, thin))
)
