# The interval from one sample, and the steadied one from two, against the direct one.
source("tests/testthat/helper-sample.R", local = TRUE)
source("bench/populations.R", local = TRUE)
populations <- real_populations()
times <- 1000
`%||%` <- rlang::`%||%`

# The ends of the interval and whether it warned; then the ends of the direct interval.
intervals <- function(case, replicates) {
  vapply(seq_len(times), function(time) {
    sample <- draw_sample(
      case$weights, case$n, case$design %||% "systematic", replicates, epsilon = case$epsilon,
      fields = case$fields
    )
    total <- rough_total(sample, case$counts[sample$unit])
    c(total$interval, length(total$cautions) > 0, total$errors$lower[1], total$errors$upper[1])
  }, numeric(5))
}

row <- function(name, label = name, ...) {
  case <- utils::modifyList(populations[[name]], list(...))
  truth <- sum(case$counts)
  covers <- function(ends) ends[1, ] <= truth & truth <= ends[2, ]
  width <- function(ends) mean(ends[2, ] - ends[1, ]) / truth
  both <- function(ends) sprintf("%.1f%% (%.0f%%)", 100 * mean(covers(ends)), 100 * width(ends))
  one <- intervals(case, 1)
  two <- intervals(case, 2)
  data.frame(
    Population = label, n = case$n, Direct = both(two[4:5, ]), Steadied = both(two),
    "One sample" = both(one), "Width / direct" = sprintf("%.2f", width(one) / width(two[4:5, ])),
    Warns = sprintf("%.0f%%", 100 * mean(one[3, ])),
    "Misses unwarned" = show_share(mean(!covers(one) & one[3, ] == 0)), check.names = FALSE
  )
}

if (!is.null(populations)) {
  forest <- populations[["Forest, simulated survey"]]
  sparse <- matrix(stats::rbinom(1250, forest$counts, 0.02), 25)
  vary <- function(label, ...) row("Forest, simulated survey", label, ...)
  list(
    do.call(rbind, lapply(names(populations), row)),
    rbind(
      vary("Forest, balanced", design = "balanced"),
      vary("Forest, uniform", design = "uniform"),
      row("Nuclei, log weights", "Nuclei, balanced", design = "balanced"),
      vary("Epsilon 10 times too small", epsilon = forest$epsilon / 10),
      vary("Epsilon 100 times too small", epsilon = forest$epsilon / 100),
      vary("One tree in 50", counts = sparse)
    )
  )
}
