# Fits to five simulated patterns of 135 points, beside spatstat's fit of the unthinned process.
model <- model_thinned_cox(kappa = 25, scale = 0.05, mu = 10, hardcore = 0.05 / 3)
patterns <- simulate(model, 5, window = c(1, 1), n = 135)
each <- function(fit, times) {
  suppressWarnings(fit(patterns[[1]]))
  seconds(function() for (X in patterns) suppressWarnings(fit(X)), times) / length(patterns)
}
row <- function(kernel, clusters) {
  theirs <- each(function(X) spatstat.model::kppm(X, ~1, clusters, statistic = "pcf"), 3)
  rough <- each(function(X) fit_thinned_cox(X, kernel = kernel, theory = "approximate"), 9)
  exact <- each(function(X) fit_thinned_cox(X, kernel = kernel), 3)
  data.frame(
    "Kernel, 135 points" = kernel, "`kppm`" = show_time(theirs),
    "Approximate fit" = show_time(rough), "Speed-up" = show_ratio(theirs / rough),
    "Exact fit" = show_time(exact), "Speed-up" = show_ratio(theirs / exact), check.names = FALSE
  )
}

large <- simulate(model, window = c(26, 26))[[1]]
curve <- spatstat.model::pcfmodel(model)
list(
  rbind(row("matern", "MatClust"), row("thomas", "Thomas")),
  data.frame(
    Work = c(
      "999 simulations of 150 points", "One simulation of 100,000 points",
      "Exact fit to 100,000 points", "Exact pair correlation at 100 distances"
    ),
    Time = show_time(c(
      seconds(function() simulate(model, 999, window = c(1, 1)), 3),
      seconds(function() simulate(model, window = c(26, 26)), 3),
      seconds(function() fit_thinned_cox(large), 3),
      seconds(function() curve(seq(0, 0.15, length.out = 100)), 3)
    ))
  )
)
