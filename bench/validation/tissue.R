# tissue_window() of random cells in known regions, and the level of the tests within it.
region <- function(outline, radius = numeric(), x = numeric(), y = numeric()) {
  holes <- Map(function(radius, x, y) disc(radius, c(x, y)), radius, x, y)
  list(window = Reduce(setminus.owin, holes, outline), x = x, y = y)
}
two_holes <- function(radii, outline = disc(1)) region(outline, radii, c(-0.4, 0.45), c(0, 0.2))
scatter <- function(n, window, frame = Frame(window)) {
  X <- simulate(model_poisson(1), window = window, n = n)[[1]]
  ppp(X$x, X$y, window = frame, check = FALSE)
}

row <- function(name, truth, n, runs = 200, cells = function() scatter(n, truth$window)) {
  results <- cached(paste(name, n), replicate(runs, {
    X <- cells()
    tissue <- tissue_window(X)
    stopifnot(inside.owin(X$x, X$y, tissue))
    holes <- Filter(function(ring) cytopoint:::signed_area(ring) < 0, tissue$bdry)
    true <- function(ring) any(inside.owin(truth$x, truth$y, owin(poly = lapply(ring, rev))))
    c(
      area(tissue) / area(truth$window) - 1, !any(inside.owin(truth$x, truth$y, tissue)),
      !all(vapply(holes, true, NA))
    )
  }))
  data.frame(
    Region = name, Cells = format(n, big.mark = ","), Runs = runs,
    "Bias of the area" = show_share(mean(results[1, ])),
    "Largest error" = show_share(max(abs(results[1, ]))),
    "All holes found" = if (length(truth$x) > 0) show_share(mean(results[2, ])) else "",
    "Any false hole" = show_share(mean(results[3, ])), check.names = FALSE
  )
}
usual <- two_holes(c(0.3, 0.25))
uneven <- function() {
  superimpose(scatter(800, square(1)), scatter(1200, owin(c(0, 0.5), 0:1)), W = square(1))
}
areas <- rbind(
  row("Unit disc, holes of radius 0.3 and 0.25", usual, 200),
  row("Unit disc, holes of radius 0.3 and 0.25", usual, 2000),
  row("Unit disc, holes of radius 0.3 and 0.25", usual, 20000, 50),
  row("Holes of 0.45 and 0.35", two_holes(c(0.45, 0.35)), 2000),
  row("Holes of 0.15 and 0.1", two_holes(c(0.15, 0.1)), 2000),
  row("Ellipse of 2 by 0.7, holes of 0.3", two_holes(c(0.3, 0.3), ellipse(2, 0.7)), 2000),
  row("Full frame, holes of 0.3", two_holes(c(0.3, 0.3), square(c(-1, 1))), 2000),
  row("The letter R", list(window = spatstat.data::letterR, x = 2.9, y = 2.65), 2000),
  row("Full frame", region(square(1)), 2000),
  row("Full frame, one half a quarter as dense", region(square(1)), 2000, cells = uneven)
)

level <- function(n, runs = 300) {
  statistics <- c("pcf", "L", "G")
  rejected <- cached(paste("tissue level", n), replicate(runs, {
    X <- scatter(n, usual$window)
    X <- X[tissue_window(X)]
    vapply(statistics, function(own) envelope_test(X, statistic = own, nsim = 19)$p_value, 0)
  }))
  shares <- stats::setNames(as.list(show_share(rowMeans(rejected <= 0.05))), statistics)
  data.frame(Cells = format(n, big.mark = ","), Runs = runs, shares)
}
list(
  areas,
  "How often `envelope_test()` rejects randomness at 5% in windows drawn in the first region:",
  rbind(level(200), level(2000))
)
