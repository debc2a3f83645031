# K of a million points in a cube, and the nerve fibre check.
cube <- function(n) pp3(stats::runif(n), stats::runif(n), stats::runif(n), box3())
r <- seq(0, 0.1, length.out = 128)
large <- cube(1e6)
million <- seconds(function() k_function(large, r * (2e4 / 1e6)^(1 / 3)))

model <- model_nerve_fibres(30 / (320 * 432), 2, 15, 0.5, 2, 14, 2, 2, 3, 15, 4, 2)
samples <- lapply(stats::runif(112, 50, 200), function(height) {
  simulate(model, window = c(320, 432, height), n = 30, trees = TRUE)[[1]]
})
study <- as_study(samples, subject = rep_len(1:32, 112))
check <- seconds(times = 1, function() {
  envelope_test(study, model, "cylindrical", nsim = 2500, radius = 7, steps = 200)
})

list(
  data.frame(
    Work = c(
      "K of a million points, with 84 neighbours each",
      "112 samples, 2,500 simulations of 200 sweeps, three directions"
    ),
    Time = show_time(c(million, check))
  ),
  if (can_measure_memory()) {
    memory <- function(n) {
      pattern <- sprintf("pp3(runif(%d), runif(%d), runif(%d), box3())", n, n, n)
      extra_memory("k_function", pattern, 0.1 * (2e4 / n)^(1 / 3))
    }
    sprintf(
      "K raises the peak memory by %.0f MB for 100,000 points, and by %.0f MB for a million.",
      memory(1e5), memory(1e6)
    )
  }
)
