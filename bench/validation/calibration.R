# The level and power of the plain and the calibrated test of a fitted model.
window <- c(1, 1)
strauss <- function(X) list(fit_strauss_hardcore(X), steps = 1e4)
cox <- function(X) list(fit_thinned_cox(X))
matern <- function(X) list(fit_matern_hardcore(X))
clusters <- model_thinned_cox(25, 0.07, 6, 0.015)
gibbs <- function(gamma) {
  model <- model_strauss_hardcore(250, gamma, 0.07, 0.02)
  function() simulate(model, window = window, n = 100, steps = 1e4)[[1]]
}
# A density that rises along x, which no stationary model has.
sloping <- function() {
  X <- simulate(model_matern_hardcore(300, 0.02), window = window)[[1]]
  X[stats::runif(npoints(X)) < 0.08 + 0.5 * X$x]
}
# Clusters of two sizes, where the model has one.
mixed <- function() {
  parts <- list(model_thinned_cox(20, 0.025, 3, 0), model_thinned_cox(6, 0.16, 14, 0))
  parts <- lapply(parts, function(model) simulate(model, window = window)[[1]])
  thin_matern(superimpose(parts[[1]], parts[[2]]), 0.01)
}
cases <- list(
  list("Strauss hard-core", "The same model", 400, strauss, gibbs(0.4)),
  list("Thinned Cox", "The same model", 400, cox, function() {
    simulate(clusters, window = window)[[1]]
  }),
  list("Strauss hard-core", "A hard core with a sloping density", 100, strauss, sloping),
  list("Thinned Cox", "Clusters of two sizes", 100, cox, mixed),
  list("Mat\u00e9rn II", "Strauss with gamma 0.5", 400, matern, gibbs(0.5))
)

rejections <- function(case) {
  names(case) <- c("model", "truth", "count", "fit", "draw")
  p_values <- cached(
    paste("calibration", case$model, case$truth),
    replicate(case$count, {
      arguments <- c(
        suppressWarnings(case$fit(case$draw())), nsim = 39, nrefit = 19, calibrate = TRUE
      )
      test <- suppressWarnings(do.call(envelope_test, arguments))
      c(test$calibration$plain_p_value, test$p_value)
    })
  )
  shares <- rowMeans(p_values <= 0.05)
  shown <- sprintf("%s (%.1f)", show_share(shares), 100 * sqrt(shares * (1 - shares) / case$count))
  data.frame(
    "Fitted model" = case$model, Truth = case$truth, "Data sets" = case$count, Plain = shown[1],
    Calibrated = shown[2], check.names = FALSE
  )
}

do.call(rbind, lapply(cases, rejections))
