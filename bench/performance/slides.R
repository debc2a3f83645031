# Real outlines, millions of cells and random labelling. All cells are simulated.
scatter <- function(n, window) simulate(model_poisson(1), window = window, n = n)[[1]]
out_to <- function(reach) seq(0, reach, length.out = 513)
k_seconds <- function(X, r, correction = "translate", times = 9) {
  seconds(function() k_function(X, r, correction), times)
}

X <- scatter(5000, Window(spatstat.data::chorley))
theirs <- system.time(curve <- spatstat.explore::Kest(X, correction = "isotropic"))[["elapsed"]]
stopifnot(all.equal(k_function(X, curve$r, "isotropic")$iso, curve$iso, tolerance = 1e-4))
chorley <- c(theirs, k_seconds(X, curve$r, "isotropic"))

# spatstat tests one pair of types at a time. Its 4 simulations and the data make 5 curves.
X <- scatter(1e5, square(1))
marks(X) <- factor(sample(letters[1:5], 1e5, replace = TRUE))
labelling <- function(reach) {
  r <- out_to(reach)[c(TRUE, FALSE, FALSE, FALSE)]
  theirs <- seconds(times = 1, function() {
    spatstat.explore::envelope(
      X, spatstat.explore::Kcross, 4,
      funargs = list(i = "a", j = "b", r = r, correction = "translate"),
      simulate = function(X) spatstat.random::rlabel(X), verbose = FALSE
    )
  })
  ours <- seconds(function() envelope_test(X, "random_labelling", "K", 999, r[-1]), 1)
  c(theirs / 5 * 1000 * 15, ours)
}
peers <- rbind(chorley, labelling(10 / sqrt(1e5)), labelling(sqrt(1000 / (pi * 1e5))))

# At one cell in unit area, ten mean spacings are 10.
r <- out_to(10)
square_cells <- scatter(1e6, square(1000))
corrections <- c("translate", "isotropic", "border")
in_square <- vapply(corrections, function(own) k_seconds(square_cells, r, own), 0)
file <- "../shared/files/qupath_geojson/cortex-annotations.json"
outline <- if (file.exists(file)) {
  contour <- read_window(file, "SliceContour")
  X <- scatter(1e6, rescale(contour, sqrt(area(contour) / 1e6)))
  times <- vapply(corrections, function(own) k_seconds(X, r, own), 0)
  data.frame(
    "K of a million cells" = corrections, Square = show_time(in_square),
    "Slice contour, 19,994 vertices" = show_time(times), Ratio = show_ratio(times / in_square),
    check.names = FALSE, row.names = NULL
  )
}

# A hundred discs of radius 56 hold the cells at that same density, in 0.01% of the window.
clustered <- function() {
  centres <- expand.grid(x = 1:10, y = 1:10)[rep(1:100, 1e4), ] * 1e4 - 5e3
  radius <- sqrt(stats::runif(1e6) * 1e4 / pi)
  angle <- stats::runif(1e6, 0, 2 * pi)
  x <- centres$x + radius * cos(angle)
  ppp(x, centres$y + radius * sin(angle), window = square(1e5), check = FALSE)
}
cases <- c(
  "A million in a square" = in_square[[1]],
  "A million, offset by 1e7" = k_seconds(shift(square_cells, c(1e7, 1e7)), r),
  "A million in a strip of 5000 by 50" = k_seconds(scatter(1e6, c(5000, 50)), r / 2),
  "A million in 100 clusters that fill 0.01% of the window" = k_seconds(clustered(), r)
)

Filter(length, list(
  data.frame(
    Work = c(
      "Isotropic K of 5,000 points in the `chorley` window",
      "999 random labellings of 100,000 cells, 15 pairs of types, to ten mean spacings",
      "The same to the default range"
    ),
    spatstat = show_time(peers[, 1]), cytopoint = show_time(peers[, 2]),
    Ratio = show_ratio(peers[, 1] / peers[, 2])
  ),
  outline,
  data.frame(
    "K to ten mean spacings" = names(cases), Time = show_time(cases),
    Relative = show_ratio(cases / cases[[1]]), check.names = FALSE, row.names = NULL
  )
))
