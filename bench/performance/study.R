# A study the size of that of Mattfeldt et al. (2007), and how the cost grows with the images.
suppressPackageStartupMessages({
  library(spatstat.random)
  library(spatstat.explore)
  library(spatstat.model)
})
nsim <- 999
r <- 1:200
ranges <- data.frame(r = 20:100)
model <- model_strauss_hardcore(beta = 2e-4, gamma = 0.6, range = 55, hardcore = 15)
patterns <- simulate(model, 48, window = c(1240, 1000), n = 200)
study <- as_study(hyperframe(pattern = patterns, subject = rep(1:24, each = 2)))
bandwidth <- 0.1 / sqrt(intensity(patterns[[1]]))

ours <- seconds(times = 1, function() {
  compare_trend(study, nsim = nsim, r = r, bandwidth = bandwidth, range = ranges$r, steps = 1e5)
})

# spatstat would take hours, so it gets two images and 25 chains a fit, and the paper's coarse grid.
their_fit <- function(X, trend) {
  hardcore <- min(nndist(X)) * 200 / 201
  fitting <- system.time({
    fit <- profilepl(
      ranges, function(r) StraussHard(r, hardcore), X, trend,
      correction = "translate", nd = 30, verbose = FALSE
    )$fit
    fit <- rmhmodel(fit, verbose = FALSE)
  })
  control <- list(p = 1, nrep = 1e5, expand = 1, periodic = FALSE)
  chains <- system.time(for (index in 1:25) {
    Y <- rmh(fit, start = list(n.start = 200), control = control, verbose = FALSE)
    pcf(Y, r = c(0, r), bw = bandwidth / sqrt(5), correction = "translate", divisor = "d")
  })
  fitting[["elapsed"]] + nsim / 25 * chains[["elapsed"]]
}
their_image <- function(X) their_fit(X, ~1) + their_fit(X, ~ harmonic(x, y, 2))
theirs <- 48 * mean(vapply(patterns[1:2], their_image, 0))

# Short chains keep this part quick; every image still has its 999 curves.
scaling <- function(images) {
  measure_apart(
    sprintf(
      "model <- model_strauss_hardcore(2e-4, 0.6, 55, 15)
       patterns <- simulate(model, %d, window = c(1240, 1000), n = 200, steps = 2e4)
       study <- as_study(hyperframe(pattern = patterns, subject = seq_along(patterns) %%/%% 2))",
      images
    ),
    "suppressWarnings(envelope_test(fit_strauss_hardcore(study), r = 1:200, steps = 1000))"
  )
}
sizes <- c(48, 480)
costs <- vapply(sizes, scaling, c(seconds = 0, memory = 0))

list(
  data.frame(
    Work = "48 images, each fitted with and without a trend, 999 chains of 100,000 steps a fit",
    spatstat = paste(signif(theirs / 3600, 3), "h"), cytopoint = show_time(ours),
    Ratio = show_ratio(theirs / ours)
  ),
  data.frame(
    "Images fitted and tested, 999 short chains each" = sizes,
    Time = show_time(costs["seconds", ]),
    "Rise in peak memory" = paste(round(costs["memory", ]), "MB"),
    check.names = FALSE
  )
)
