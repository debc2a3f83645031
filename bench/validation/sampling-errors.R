# The exact variance against simulation, the bias of the replicate variance, and coverage.
source("tests/testthat/helper-sample.R", local = TRUE)
forest <- bei_fields()
epsilon <- compare_designs(forest$weights, forest$counts, designs = "systematic")$epsilon
sparse <- matrix(stats::rbinom(1250, forest$counts, 0.02), 25)
times <- 10000

# One draw of many replicates is cut into `times` samples.
study <- function(label, design, replicates, counts = forest$counts, zero = epsilon) {
  each <- 64 / replicates
  lattice <- 2^c(ceiling(log2(each) / 2), floor(log2(each) / 2))
  n <- if (design == "grid") lattice else each
  sample <- draw_many(forest$weights, n, design, times * replicates, epsilon = zero)
  totals <- matrix(estimate_total(sample, counts[sample$unit])$replicates, replicates)
  results <- apply(totals, 2, function(count) {
    halves <- list2DF(list(
      hits = rep(1, replicates),
      expected_hits = rep(1, replicates),
      replicate = seq_along(count)
    ))
    unlist(estimate_total(halves, count)[c("estimate", "variance", "interval")], use.names = FALSE)
  })
  truth <- sum(counts)
  exact <- design_variance(
    forest$weights,
    counts,
    if (design == "grid") lattice else 64,
    design,
    replicates,
    epsilon = zero
  )
  ratio <- function(values) sprintf("%.3f (%.3f)", mean(values), stats::sd(values) / sqrt(times))
  data.frame(
    Case = label,
    Design = design,
    Replicates = replicates,
    "Exact CE" = sprintf("%.1f%%", 100 * sqrt(exact) / truth),
    "Estimate / truth" = ratio(results[1, ] / truth),
    "Simulated / exact variance" = ratio((results[1, ] - truth)^2 / exact),
    "Estimated / exact variance" = ratio(results[2, ] / exact),
    Coverage = sprintf("%.1f%%", 100 * mean(results[3, ] <= truth & truth <= results[4, ])),
    check.names = FALSE
  )
}

designs <- c("systematic", "replacement", "grid", "uniform", "simple")
rbind(
  do.call(rbind, lapply(designs, study, label = "All trees", replicates = 2)),
  study("All trees", "systematic", 4),
  study("All trees", "systematic", 8),
  study("All trees", "uniform", 8),
  study("Epsilon 100 times too small", "systematic", 4, zero = epsilon / 100),
  study("One tree in 50", "systematic", 2, sparse),
  study("One tree in 50", "systematic", 4, sparse)
)
