# The paper's stability study: 999 refits of eight simulated images. No other package has this
# model, so the peer of a simulation is spatstat's Matérn II process with as many points.
healthy <- model_healthy_cartilage()
windows <- rep(list(c(628, 469), c(896, 671)), c(3, 5))
refits <- function(estimator) {
  seconds(function() {
    suppressWarnings(simulate_refits(healthy, 999, windows, estimator = estimator))
  }, 1)
}
field <- owin(c(0, 896), c(0, 671))
ours <- seconds(function() simulate(healthy, 999, window = field), 3)
theirs <- seconds(function() spatstat.random::rMaternII(4.58e-4, 7.5, field, nsim = 999), 1)
large <- simulate(healthy, window = c(15000, 15000))[[1]]
list(
  data.frame(
    Work = c(
      "999 refits of eight images, corrected", "999 refits of eight images, the paper's estimator",
      "999 simulations of 896 × 671 µm", "One simulation of 100,000 points",
      "Corrected fit to 100,000 points"
    ),
    Time = show_time(c(
      refits("corrected"), refits("paper"), ours,
      seconds(function() simulate(healthy, window = c(15000, 15000)), 3),
      seconds(function() suppressWarnings(fit_elliptical_cluster(large, 7.5)), 1)
    ))
  ),
  paste0(
    "The 999 simulations are ", show_ratio(theirs / ours),
    " as fast as those of `rMaternII`, which has no ellipses."
  )
)
