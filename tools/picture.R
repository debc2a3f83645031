# Draws the picture of the README.
suppressPackageStartupMessages(library(cytopoint))
set.seed(1)
study <- as_study(spatstat.data::flu, group = "virustype")
grDevices::png("man/figures/overview.png", 1500, 450, res = 130)
graphics::par(mfrow = c(1, 3), mar = c(0, 0, 2, 0), cex = 0.8, font.main = 1)
# The image of each group whose score is the median.
for (image in c("wt M2-HA 85", "mut1 M2-HA 73")) {
  X <- study$pattern[[match(image, study$image)]]
  plot(X, main = image, pch = 16, cex = 0.5, cols = c("#CC79A7", "grey45"), leg.side = "right")
}
graphics::par(mar = c(2.5, 3, 2, 1))
plot(compare_groups(colocalisation(study, radius = 100, from = "M2", to = "HA")))
invisible(grDevices::dev.off())
