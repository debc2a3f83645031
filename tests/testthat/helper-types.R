# Typed patterns and studies.

# The real cortex cells in their outline. One of the 998 lies outside it.
cortex_cells <- function() {
  outline <- shared_file("files", "qupath_geojson", "cortex-annotations.json")
  cells <- shared_file("files", "qupath_tsv", "cortex-detections.txt")
  window <- read_window(outline, "S1HL", pixel_size = 0.346013)
  suppressWarnings(suppressMessages(read_points(cells, window)))
}

with_types <- function(X, types, shares = NULL) {
  marks(X) <- factor(sample(types, npoints(X), TRUE, shares))
  X
}

# Types a, b and c at random. With `bound`, each b lies beside an a.
three_types <- function(n, bound = FALSE) {
  x <- runif(3 * n)
  y <- runif(3 * n)
  if (bound) {
    x[n + 1:n] <- (x[1:n] + rnorm(n, sd = 0.01)) %% 1
    y[n + 1:n] <- (y[1:n] + rnorm(n, sd = 0.01)) %% 1
  }
  ppp(x, y, marks = factor(rep(c("a", "b", "c"), each = n)), check = FALSE)
}

# The share of `p_values` up to 0.2 is 0.2, within four standard errors.
expect_level <- function(p_values) {
  testthat::expect_lt(abs(mean(p_values <= 0.2) - 0.2), 4 * sqrt(0.16 / length(p_values)))
}
