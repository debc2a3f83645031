# Summaries in a tissue window and in masks of it, over the same in a box. All cells are simulated.
truth <- Reduce(setminus.owin, list(disc(0.3, c(-0.4, 0)), disc(0.25, c(0.45, 0.2))), disc(1))
within <- function(window, X) ppp(X$x, X$y, window = window, check = FALSE)
scatter <- function(n) within(Frame(truth), simulate(model_poisson(1), window = truth, n = n)[[1]])

# `reach` is that of the pairs, in mean spacings.
compare <- function(n, reach, times) {
  X <- scatter(n)
  tissue <- tissue_window(X)
  mask <- function(side) {
    mask <- as.mask(tissue, dimyx = side)
    mask$m[do.call(cbind, nearest.raster.point(X$x, X$y, mask))] <- TRUE
    mask
  }
  patterns <- lapply(list(Frame(X), tissue, mask(128), mask(1024)), within, X)
  spacing <- sqrt(area(truth) / n)
  r <- 0:512 / 512 * reach * spacing
  near <- 0:512 / 512 * 1.5 * spacing
  coarse <- r[4 * (1:128) + 1]
  work <- list(
    "K, translation" = function(X) k_function(X, r),
    "K, isotropic" = function(X) k_function(X, r, "isotropic"),
    "K, border" = function(X) k_function(X, r, "border"),
    "Pair correlation, translation" = function(X) pair_correlation(X, r, bandwidth = spacing / 7),
    "Pair correlation, isotropic" = function(X) pair_correlation(X, r, "isotropic", spacing / 7),
    G = function(X) g_function(X, near),
    F = function(X) f_function(X, near),
    J = function(X) j_function(X, near),
    "L, pooled over four images" = function(X) pool_summary(rep(list(X), 4), "L", r = coarse),
    "L, test with 99 simulations" = function(X) {
      envelope_test(X, statistic = "L", nsim = 99, r = coarse)
    }
  )
  if (n > 1e4) work <- work[1:8]
  time <- t(vapply(work, function(own) {
    vapply(patterns, function(X) seconds(function() own(X), times), 0)
  }, numeric(4)))
  ratios <- apply(time[, -1] / time[, 1], 2, show_ratio)
  table <- data.frame(names(work), show_time(time[, 1]), ratios)
  title <- sprintf("%s cells, to %g spacings", format(n, big.mark = ",", scientific = FALSE), reach)
  stats::setNames(table, c(title, "Box", "Tissue", "Mask, 128", "Mask, 1,024"))
}

outlining <- vapply(c(2000, 1e6), function(n) {
  X <- scatter(n)
  show_time(seconds(function() tissue_window(X), 3))
}, "")
list(
  compare(2000, 13, 11), compare(1e6, 10, 3),
  sprintf("Outlining takes %s for 2,000 cells and %s for a million.", outlining[1], outlining[2])
)
