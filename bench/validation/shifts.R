# How often random shifts reject two independent types at 5%, and how often they find a dependence.
square <- owin()
holed <- setminus.owin(
  disc(0.6, c(0.5, 0.5), npoly = 24),
  union.owin(disc(0.12, c(0.3, 0.5), npoly = 12), disc(0.1, c(0.7, 0.7), npoly = 12))
)
kinds <- list(
  Clustered = model_thinned_cox(25, 0.06, 5, 0), Regular = model_matern_hardcore(110, 0.045)
)

# Each cell of the second type is, with the chance `planted`, moved beside one of the first.
two_types <- function(model, window, planted) {
  both <- simulate(model, 2, window = window)
  places <- lapply(both, function(X) as.matrix(coords(X)))
  moved <- which(stats::runif(nrow(places[[2]])) < planted)
  beside <- places[[1]][sample.int(nrow(places[[1]]), length(moved), TRUE), , drop = FALSE]
  places[[2]][moved, ] <- pmin(pmax(beside + stats::rnorm(length(beside), sd = 0.01), 0), 1)
  all <- do.call(rbind, places)
  type <- factor(rep(1:2, vapply(places, nrow, 0)))
  if (ncol(all) == 3) {
    pp3(all[, 1], all[, 2], all[, 3], box3(), marks = type)
  } else {
    suppressWarnings(ppp(all[, 1], all[, 2], window = window, marks = type))
  }
}

row <- function(kind, shape, window, runs, model = kinds[[kind]]) {
  rate <- function(planted, runs) {
    cached(paste("shifts", kind, shape, planted), mean(replicate(runs, {
      X <- two_types(model, window, planted)
      envelope_test(X, "random_shift", "L", nsim = 39, r = 1:16 / 100)$p_value <= 0.05
    })))
  }
  data.frame(
    Types = kind, Window = shape, Runs = runs, Independent = show_share(rate(0, runs)),
    "A fifth planted (50 runs)" = show_share(rate(0.2, 50)), check.names = FALSE
  )
}

rbind(
  row("Clustered", "Square", square, 1000), row("Regular", "Square", square, 1000),
  row("Clustered", "Polygon with holes", holed, 1000),
  row("Regular", "Polygon with holes", holed, 1000),
  row("Regular", "Cube", box3(), 1000, model_matern_hardcore(110, 0.1, 3))
)
