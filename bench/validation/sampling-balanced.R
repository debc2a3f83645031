# What the balanced design and the regression estimator gain over the proportionator.
source("tests/testthat/helper-sample.R", local = TRUE)
source("bench/populations.R", local = TRUE)
populations <- real_populations()

# A systematic design's variance jumps about with n, so eleven sizes are averaged.
gain <- function(case, name) {
  sizes <- round(case$n * seq(0.75, 1.25, 0.05))
  ce <- function(design) {
    variances <- vapply(sizes, function(n) {
      design_variance(
        case$weights, case$counts, n, design, 1, epsilon = case$epsilon, fields = case$fields
      )
    }, 0)
    sqrt(mean(variances * sizes) / case$n) / sum(case$counts)
  }
  both <- c(ce("systematic"), ce("balanced"))
  data.frame(
    Population = name, n = case$n, Proportionator = show_share(both[1]),
    Balanced = show_share(both[2]), "Ratio of variances" = sprintf("%.2f", (both[2] / both[1])^2),
    check.names = FALSE
  )
}

# The auxiliary variable is the amount whose logarithm is the weight.
regression <- function(case, name) {
  truth <- sum(case$counts)
  planned <- compare_designs(
    case$weights, case$counts, case$n, 0.9, "systematic", 1, auxiliary = case$amount
  )$table$ce
  found <- replicate(500, {
    sample <- draw_sample(case$weights, case$n, replicates = 1)
    total <- rough_total(sample, case$counts[sample$unit], auxiliary = case$amount)
    c(total$estimate / truth - 1, prod(total$interval - truth) <= 0)
  })
  data.frame(
    Population = name, "Plain CE" = show_share(planned[1]),
    "Regression, planned" = show_share(planned[2]),
    Simulated = show_share(sqrt(mean(found[1, ]^2))), Bias = show_share(mean(found[1, ])),
    Coverage = show_share(mean(found[2, ])), check.names = FALSE
  )
}

if (!is.null(populations)) {
  logged <- Filter(function(case) !is.null(case$amount) && min(case$weights) >= 1, populations)
  list(
    do.call(rbind, Map(gain, populations, names(populations))),
    do.call(rbind, Map(regression, logged, names(logged)))
  )
}
