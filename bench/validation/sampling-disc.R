# Andersen and Ziegel (2014), Section 4.7: the area of a disc from 3 by 3 frames.
source("tests/testthat/helper-sample.R", local = TRUE)
discrete <- disc_experiment()
x <- matrix((1:135 - 0.5) / 135, 135, 135, byrow = TRUE)
cover <- disc_cover(x, t(x))

continuous <- function(choice, x_first) {
  weights <- disc_weight(choice, x, t(x), cover)
  sample <- draw_positions(weights, c(3, 3), 4000, window = c(1, 1), x_first = x_first)
  mean((estimate_total(sample, disc_cover)$replicates / (pi / 16) - 1)^2)
}

errors <- cbind(
  "Continuous" = vapply(1:17, continuous, 0, x_first = 1),
  "Composed" = vapply(1:17, continuous, 0, x_first = 0.5),
  "Grid" = discrete[, "grid"], "Replacement" = discrete[, "replacement"],
  "Simple" = discrete[, "simple"]
)
data.frame(
  Choice = 1:17, apply(errors, 2, sprintf, fmt = "%.4f"),
  "Grid / replacement" = sprintf("%.2f", errors[, "Grid"] / errors[, "Replacement"]),
  check.names = FALSE
)
