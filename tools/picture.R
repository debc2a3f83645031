# Draws the picture of the README.
suppressPackageStartupMessages(library(cytopoint))
set.seed(1)
X <- simulate(model_healthy_cartilage(), window = c(896, 671))[[1]]
study <- as_study(spatstat.data::pyramidal)
grDevices::png("man/figures/overview.png", 1500, 480, res = 130)
graphics::par(mfrow = c(1, 3), mar = c(4.5, 4.5, 3, 1), cex = 0.8, font.main = 1)
plot(fit_elliptical_cluster(X, hardcore = 7.5), main = "Clusters in simulated cartilage")
plot(envelope_test(study$pattern[[7]], statistic = "L"), main = "Neurons against randomness")
plot(pool_summary(study, "pcf"), main = "Neurons by group")
invisible(grDevices::dev.off())
