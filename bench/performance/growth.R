# How the time and the memory of K grow with the cells, out to ten mean spacings.
cells <- function(n) sprintf("ppp(runif(%g), runif(%g), check = FALSE)", n, n)
timer <- function(n, calls) {
  X <- eval(str2lang(cells(n)))
  r <- seq(0, 10 / sqrt(n), length.out = 513)
  function() seconds(function() for (call in seq_len(calls)) k_function(X, r), 3) / calls
}
# Both sizes run about equally long, so that a busy host slows them alike.
times <- alternate(list(timer(1e6, 10), timer(1e7, 1)))
memory <- function(call, n) extra_memory(call, cells(n), 10 / sqrt(n))

list(
  data.frame(
    "K of a million cells" = show_runs(times[, 1]), "Ten million" = show_runs(times[, 2]),
    Ratio = show_runs(times[, 2] / times[, 1], show_ratio), check.names = FALSE
  ),
  if (can_measure_memory()) {
    sprintf(
      paste(
        "K of a hundred million cells raises the peak memory by %.0f bytes a cell, beyond the 16",
        "of their coordinates. The pair correlation of 10,000 raises it by %.0f MB, and by %.0f MB",
        "in spatstat."
      ),
      memory("k_function", 1e8) * 2^20 / 1e8, memory("pair_correlation", 1e4),
      memory("spatstat.explore::pcf", 1e4)
    )
  }
)
