# Random points in windows that are no boxes: the bias of K, and the level of a test of them.
# The points are drawn in R, by rejection, so that they owe nothing to the engine's windows.
hollow <- function(inner) {
  squares <- (1:50 - 25.5)^2 * 4
  radius <- sqrt(outer(outer(squares, squares, "+"), (1:25 - 13)^2 * 16, "+"))
  mask <- radius >= inner & radius < 50
  list(
    window = suppressMessages(read_window(mask, pixel_size = c(2, 2, 4))),
    holds = function(x, y, z) mask[ceiling(cbind(y / 2, x / 2, z / 4))]
  )
}
ring <- setminus.owin(disc(50, c(50, 50)), disc(25, c(55, 50)))
shapes <- list(
  Ball = hollow(0), Shell = hollow(35),
  "Prism with a hole" = list(
    window = prism_window(ring, 60), holds = function(x, y, z) inside.owin(x, y, ring) & z < 60
  )
)

scatter <- function(shape, n) {
  xyz <- matrix(stats::runif(18 * n, 0, 100), ncol = 3)
  xyz <- xyz[shape$holds(xyz[, 1], xyz[, 2], xyz[, 3]), ][seq_len(n), ]
  pp3(xyz[, 1], xyz[, 2], xyz[, 3], shape$window)
}
boxed <- function(X) {
  X$domain <- box3(X$domain$xrange, X$domain$yrange, X$domain$zrange)
  X
}
rejected <- function(patterns) {
  test <- envelope_test(as_study(patterns), statistic = "L", nsim = 39)
  show_share(mean(as.data.frame(test)$p_value <= 0.05))
}

r <- c(3, 10, 20, 30)
do.call(rbind, Map(names(shapes), shapes, f = function(name, shape) {
  ratios <- replicate(100, k_function(scatter(shape, 3000), r)$trans / (4 / 3 * pi * r^3))
  percent <- 100 * (ratios - 1)
  errors <- sprintf("%+.2f%% (%.2f)", rowMeans(percent), apply(percent, 1, stats::sd) / sqrt(100))
  small <- replicate(1000, scatter(shape, 100), simplify = FALSE)
  data.frame(
    Window = name, as.list(stats::setNames(errors, paste("K at", r))), Rejected = rejected(small),
    "In the bounding box" = rejected(lapply(small[1:100], boxed)), check.names = FALSE
  )
}))
