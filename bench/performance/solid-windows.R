# The cost of a prism and of masks, against a cube with the same volume, points and distances.
hollow <- function(inner, voxels) {
  squares <- (2 * (seq_len(voxels) - 0.5) / voxels - 1)^2
  radius <- sqrt(outer(outer(squares, squares, "+"), squares, "+"))
  suppressMessages(read_window(radius >= inner & radius < 1, pixel_size = rep(100 / voxels, 3)))
}
windows <- list(
  "Ball, 100³ voxels" = hollow(0, 100), "Shell, 100³ voxels" = hollow(0.6, 100),
  "Ball, 256³ voxels" = hollow(0, 256),
  "Prism with a hole" = prism_window(setminus.owin(disc(50), disc(25)), 80)
)

# The number of points, the reach as a share of the cube's side, and the work.
cases <- list(
  "K, 1,000 points" = list(1e3, 0.25, k_function),
  "K, 20,000 points" = list(2e4, 0.1, k_function),
  "K, 200,000 points" = list(2e5, 0.05, k_function),
  "G, 20,000 points" = list(2e4, 0.06, g_function),
  "Test of L, 1,000 points, 199 simulations" = list(1e3, 0.25, function(X, r) {
    envelope_test(X, statistic = "L", nsim = 199, r = r)
  })
)

do.call(rbind, Map(names(cases), cases, f = function(name, case) {
  times <- vapply(windows, function(window) {
    side <- volume(window)^(1 / 3)
    vapply(list(rep(side, 3), window), function(own) {
      X <- simulate(model_poisson(1, 3), window = own, n = case[[1]])[[1]]
      seconds(function() case[[3]](X, (1:128) / 128 * case[[2]] * side), times = 7)
    }, 0)
  }, numeric(2))
  ratios <- stats::setNames(show_ratio(signif(times[2, ] / times[1, ], 2)), names(windows))
  cube <- show_time(stats::median(times[1, ]))
  data.frame(Work = name, Cube = cube, as.list(ratios), check.names = FALSE)
}))
