# Estimates of gamma from simulated patterns in 1240 x 1000, with range 55 and hard core 15.
row <- function(gamma, n) {
  model <- model_strauss_hardcore(1e-4, gamma, 55, 15)
  patterns <- simulate(model, 100, window = c(1240, 1000), n = n)
  estimates <- function(...) {
    suppressWarnings(coef(fit_strauss_hardcore(patterns, ..., by = "image")))[, "gamma"]
  }
  shown <- function(values) sprintf("%.2f (%.2f)", mean(values), stats::sd(values))
  data.frame(
    "True gamma" = gamma, n = n,
    "Range given: mean log error" = sprintf("%.3f", mean(log(estimates(range = 55) / gamma))),
    "Range searched" = shown(estimates(range = 20:100)),
    "Searched, `grid = 30`" = shown(estimates(range = 20:100, grid = 30)), check.names = FALSE
  )
}
rbind(row(1, 130), row(1, 190), row(0.6, 190))
