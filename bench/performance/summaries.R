# K and the pair correlation of uniform points, out to ten mean spacings, beside spatstat.
compare <- function(n, ours, theirs) {
  X <- simulate(model_poisson(1), window = c(1, 1), n = n)[[1]]
  r <- seq(0, 10 / sqrt(n), length.out = 513)
  c(
    ours = seconds(function() ours(X, r), times = 15),
    theirs = seconds(function() theirs(X, r = r, correction = "translate"), times = 3)
  )
}
their_pcf <- function(X, ...) spatstat.explore::pcf(X, ..., divisor = "d")
times <- rbind(
  compare(1e5, k_function, spatstat.explore::Kest),
  compare(1e4, pair_correlation, their_pcf)
)

memory <- function(call, n) {
  extra_memory(call, sprintf("ppp(runif(%d), runif(%d), check = FALSE)", n, n), 10 / sqrt(n))
}

list(
  data.frame(
    Work = c("K, translation, 100,000 points", "Pair correlation, translation, 10,000 points"),
    spatstat = show_time(times[, "theirs"]), cytopoint = show_time(times[, "ours"]),
    Ratio = show_ratio(times[, "theirs"] / times[, "ours"])
  ),
  if (can_measure_memory()) {
    sprintf(
      paste(
        "The pair correlation of 10,000 points raises the peak memory by %.0f MB in spatstat and",
        "by %.0f MB here; that of a million points by %.0f MB here."
      ),
      memory("spatstat.explore::pcf", 1e4), memory("pair_correlation", 1e4),
      memory("pair_correlation", 1e6)
    )
  }
)
