# Simulated thinned Cox processes against their exact intensity and pair correlation.
row <- function(kappa, scale, mu, hardcore, kernel, dimension) {
  model <- model_thinned_cox(kappa, scale, mu, hardcore, kernel, dimension)
  r <- hardcore * c(1, 1.3, 1.6, 2, 2.5, 3.5, 5, 8)
  bandwidth <- hardcore / 4
  # Straight from the pairs, so that it shares no code with the engine.
  estimate <- function(X) {
    gaps <- lapply(coords(X), function(axis) as.vector(stats::dist(axis)))
    d <- sqrt(Reduce(`+`, lapply(gaps, `^`, 2)))
    near <- d < max(r) + bandwidth
    overlap <- Reduce(`*`, lapply(gaps, function(gap) 1 - gap[near]))
    weights <- 2 / (overlap * 2 * (dimension - 1) * pi * d[near]^(dimension - 1))
    kernels <- 0.75 * pmax(1 - (outer(d[near], r, "-") / bandwidth)^2, 0) / bandwidth
    c(npoints(X), colSums(weights * kernels))
  }
  values <- sapply(simulate(model, 2000, window = rep(1, dimension)), estimate)
  errors <- apply(values, 1, stats::sd) / sqrt(ncol(values))
  gaps <- function(theory) {
    rho <- intensity(model, theory = theory)
    pcf <- spatstat.model::pcfmodel(model, theory = theory, bandwidth = bandwidth)(r)
    (rowMeans(values) - c(rho, rho^2 * pcf)) / errors
  }
  exact <- gaps("exact")
  data.frame(
    Model = sprintf("%dD %s: %g, %g, %g, %.3g", dimension, kernel, kappa, scale, mu, hardcore),
    Intensity = sprintf("%.2f", intensity(model)), Simulated = sprintf("%.2f", mean(values[1, ])),
    Gap = sprintf("%.1f", exact[1]),
    "Largest gap in g" = sprintf("%.1f", max(abs(exact[-1]))),
    "The same, approximate theory" = sprintf("%.1f", max(abs(gaps("approximate")[-1]))),
    check.names = FALSE
  )
}
table <- rbind(
  row(25, 0.05, 10, 0.05 / 3, "matern", 2), row(25, 0.1, 17.5, 0.1 / 3, "matern", 2),
  row(25, 0.05, 5, 0.0625, "matern", 2), row(25, 0.04, 20, 0.1 / 3, "thomas", 2),
  row(60, 0.08, 15, 0.035, "matern", 3), row(60, 0.04, 10, 0.05, "thomas", 3)
)
names(table)[1] <- "Model: kappa, scale, mu, hardcore"
table
