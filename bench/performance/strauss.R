# The analysis of one image by Mattfeldt et al. (2007), beside the same in spatstat.
suppressPackageStartupMessages({
  library(spatstat.random)
  library(spatstat.explore)
  library(spatstat.model)
})
nsim <- 999
steps <- 1e5
r <- 1:200
model <- model_strauss_hardcore(beta = 2e-4, gamma = 0.6, range = 55, hardcore = 15)
X <- simulate(model, window = c(1240, 1000), n = 200)[[1]]
hardcore <- min(nndist(X)) * 200 / 201
ranges <- data.frame(r = 20:100)
bandwidth <- 0.1 / sqrt(intensity(X))

our_fit <- function() fit_strauss_hardcore(X, range = ranges$r)
our_test <- function() {
  envelope_test(X, our_fit(), nsim = nsim, r = r, bandwidth = bandwidth, steps = steps)
}
their_fit <- function(nd) {
  interaction <- function(r) StraussHard(r, hardcore)
  profilepl(ranges, interaction, X ~ 1, correction = "translate", nd = nd, verbose = FALSE)$fit
}
their_chain <- function(fit) {
  control <- list(p = 1, nrep = steps, expand = 1, periodic = FALSE)
  rmh(fit, start = list(n.start = 200), control = control, verbose = FALSE)
}
# spatstat gets the paper's coarse grid here, and one model object for all its chains.
their_test <- function() {
  fit <- rmhmodel(their_fit(nd = 30), verbose = FALSE)
  curve <- function(X) {
    pcf(X, r = c(0, r), bw = bandwidth / sqrt(5), correction = "translate", divisor = "d")$trans[-1]
  }
  curves <- cbind(curve(X), replicate(nsim, curve(their_chain(fit))))
  areas <- colSums(abs(curves - rowMeans(curves)))
  mean(areas >= areas[1])
}

fit <- our_fit()
their_model <- rmhmodel(their_fit(nd = 30), verbose = FALSE)
ours <- c(seconds(our_test), seconds(our_fit))
theirs <- c(seconds(their_test, times = 1), seconds(function() their_fit(nd = 120), times = 1))
# Every call runs four more chains to check the mixing.
our_step <- withr::with_options(list(cytopoint.threads = 1), {
  seconds(function() simulate(fit, nsim = 96, n = 200, steps = steps)) / (100 * steps)
})
their_step <- seconds(function() their_chain(their_model)) / steps

list(
  data.frame(
    Work = c(
      "Profile 81 ranges, run 999 chains of 100,000 steps, test the pair correlation",
      "The profile alone, beside `profilepl` with `nd = 120`"
    ),
    spatstat = show_time(theirs), cytopoint = show_time(ours), Ratio = show_ratio(theirs / ours)
  ),
  sprintf(
    "On one thread a step of the chain takes %.0f ns, and in `rmh` %.0f ns.",
    1e9 * our_step, 1e9 * their_step
  )
)
