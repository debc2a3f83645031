# The headline work beside spatstat 3.0 and 3.8, in alternating runs.
uniform <- function(n) ppp(stats::runif(n), stats::runif(n), check = FALSE)
out_to <- function(reach, count = 513) seq(0, reach, length.out = count)

# The peers' functions run in processes of their own, and see only their arguments.
their_k <- function(X, r) spatstat.explore::Kest(X, r = r, correction = "translate")
their_pcf <- function(X, r) {
  spatstat.explore::pcf(X, r = r, correction = "translate", divisor = "d", zerocor = "none")
}
their_k3 <- function(X, r) {
  spatstat.explore::K3est(X, rmax = max(r), nrval = length(r), correction = "translation")
}
# spatstat fits on the paper's coarse grid, and has one model object for all its chains.
their_check <- function(X, r) {
  interaction <- function(r) spatstat.model::StraussHard(r, min(nndist(X)) * 200 / 201)
  profile <- spatstat.model::profilepl(
    data.frame(r = 20:100), interaction, X ~ 1, correction = "translate", nd = 30, verbose = FALSE
  )
  model <- spatstat.random::rmhmodel(profile$fit, verbose = FALSE)
  control <- list(p = 1, nrep = 1e5, expand = 1, periodic = FALSE)
  chain <- function() spatstat.random::rmh(model, list(n.start = 200), control, verbose = FALSE)
  curve <- function(X) {
    spatstat.explore::pcf(
      X, r = c(0, r), bw = 0.1 / sqrt(5 * intensity(X)), correction = "translate", divisor = "d",
      zerocor = "none"
    )$trans[-1]
  }
  curves <- cbind(curve(X), replicate(999, curve(chain())))
  areas <- colSums(abs(curves - rowMeans(curves)))
  mean(areas >= areas[1])
}
our_check <- function(X, r) {
  fit <- fit_strauss_hardcore(X, range = 20:100)
  envelope_test(X, fit, nsim = 999, r = r, bandwidth = 0.1 / sqrt(intensity(X)), steps = 1e5)
}

# The seconds on two threads to add each pair to its bin, or to draw each step's random numbers.
least <- unlist(engine_example("limits")) / 2
pair_limit <- function(X, r) least[[1]] * choose(npoints(X), 2) * k_function(X, max(r), "none")$un

race <- function(work, ours, theirs, X, r, limit = pair_limit(X, r), calls = 21) {
  times <- cached(paste("peers", work), alternate(list(
    old = function() spatstat_seconds(file.path(R.home("bin"), "Rscript"), theirs, X, r),
    ours = function() seconds(function() ours(X, r), calls),
    single = function() {
      withr::with_options(list(cytopoint.threads = 1), seconds(function() ours(X, r), calls))
    },
    new = function() spatstat_seconds(newest_r(), theirs, X, r)
  )))
  data.frame(
    Work = work, cytopoint = show_runs(times[, "ours"]),
    "Ratio to spatstat 3.0" = show_runs(times[, "old"] / times[, "ours"], show_ratio),
    "To 3.8" = show_runs(times[, "new"] / times[, "ours"], show_ratio),
    "Two threads over one" = show_runs(times[, "single"] / times[, "ours"], show_ratio),
    "Of the limit" = sprintf("%.0f%%", 100 * limit / stats::median(times[, "ours"])),
    check.names = FALSE
  )
}

capillaries <- simulate(model_strauss_hardcore(2e-4, 0.6, 55, 15), window = c(1240, 1000), n = 200)
solid <- pp3(stats::runif(2e4), stats::runif(2e4), stats::runif(2e4), box3())
rbind(
  race("K, 100,000 points", k_function, their_k, uniform(1e5), out_to(10 / sqrt(1e5))),
  race("Pair correlation, 10,000 points", pair_correlation, their_pcf, uniform(1e4), out_to(0.1)),
  race("K in 3D, 20,000 points", k_function, their_k3, solid, out_to(0.1, 128)),
  race(
    "A Strauss model, fitted and tested", our_check, their_check, capillaries[[1]], 1:200,
    999 * 1e5 * least[[2]], 5
  )
)
