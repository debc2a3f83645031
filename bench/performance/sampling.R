# A systematic draw against the sampling package, and the growth of the exact variance's cost.
weights <- stats::runif(1e6, 1, 10)
ours <- seconds(function() draw_sample(weights, 1000, order = "given"), times = 15)
theirs <- seconds(times = 15, function() {
  sampling::UPsystematic(sampling::inclusionprobabilities(weights, 1000))
})
smooth <- seconds(function() draw_sample(weights, 1000))

units <- c(1e4, 1e5, 1e6, 4e6)
variance <- vapply(units, function(size) {
  weights <- stats::runif(size, 1, 10)
  counts <- stats::rpois(size, weights)
  seconds(function() design_variance(weights, counts, 1000))
}, numeric(1))

list(
  data.frame(
    "Draw of 1,000 from a million units" = c("Given order", "Smooth order"),
    cytopoint = show_time(c(ours, smooth)),
    "`UPsystematic` with `inclusionprobabilities`" = c(show_time(theirs), ""),
    "Speed-up" = c(show_ratio(theirs / ours), ""), check.names = FALSE
  ),
  data.frame(
    "Units, N" = format(units, big.mark = ",", scientific = FALSE, trim = TRUE),
    "Exact systematic variance" = show_time(variance),
    "Nanoseconds over N log2 N" = signif(1e9 * variance / (units * log2(units)), 2),
    check.names = FALSE
  )
)
