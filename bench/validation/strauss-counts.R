# Whether a Strauss model has the intensity that it states, and a fit the count of its data.
models <- list(
  "Weak inhibition" = model_strauss_hardcore(200, 0.6, 0.06, 0.02),
  "Strong inhibition" = model_strauss_hardcore(1500, 0.1, 0.07, 0.02),
  "A pure hard core" = model_strauss_hardcore(600, 1, 0.07, 0.06),
  "Attraction" = model_strauss_hardcore(80, 1.3, 0.06, 0.035)
)
off <- function(found, truth) sprintf("%+.1f%%", 100 * (mean(found) / mean(truth) - 1))
counts <- function(patterns) vapply(patterns, npoints, 0)

# spatstat's chain on a torus of four units gives patterns without an edge.
row <- function(name) {
  own <- stats::setNames(as.list(coef(models[[name]])), c("beta", "gamma", "r", "hc"))
  patterns <- replicate(30, simplify = FALSE, spatstat.random::rmh(
    list(cif = "straush", par = own, w = square(2)), list(n.start = 400),
    list(nrep = 3e5, periodic = TRUE, expand = 1), verbose = FALSE
  ))
  data <- lapply(patterns, function(X) X[square(1)])
  simulated <- lapply(data, function(X) {
    fit <- suppressWarnings(fit_strauss_hardcore(X, range = own$r))
    counts(simulate(fit, 10, steps = 5e4))
  })
  data.frame(
    Model = name, "`intensity()` off `rmh`" = off(4 * intensity(models[[name]]), counts(patterns)),
    "Simulations of fits off their data" = off(unlist(simulated), counts(data)), check.names = FALSE
  )
}

real <- vapply(c("cells", "swedishpines"), FUN.VALUE = "", function(name) {
  X <- getExportedValue("spatstat.data", name)
  off(counts(simulate(suppressWarnings(fit_strauss_hardcore(X)), 400)), X$n)
})
list(
  do.call(rbind, lapply(names(models), row)),
  paste0("Simulations of the fit to `", names(real), "` are off by ", real, ".", collapse = " ")
)
