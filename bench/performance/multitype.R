# The multitype Strauss model beside spatstat, and its conditional fit to a published study.
suppressPackageStartupMessages(library(spatstat.model))
X <- spatstat.data::amacrine
our_fit <- function() fit_multitype_strauss(X, 0.08, 0, shrink = FALSE, correction = "none")
their_fit <- function(nd) {
  spatstat.model::ppm(
    X, ~ marks - 1, spatstat.model::MultiStrauss(matrix(0.08, 2, 2)), correction = "none", nd = nd
  )
}

# ppm gets the coarsest grid on which it comes as near to its own limit as we do.
fit <- our_fit()
ours <- log(coef(fit)[grepl("^(beta|gamma)", names(coef(fit)))])
limit <- coef(their_fit(1024))
gap <- function(estimates) max(abs(estimates - limit))
grids <- floor(2^(10:18 / 2))
nd <- min(Find(function(nd) gap(coef(their_fit(nd))) <= gap(ours), grids), max(grids))

model <- spatstat.random::rmhmodel(their_fit(64), verbose = FALSE)
control <- list(nrep = 1e5, expand = 1, periodic = FALSE, p = 0)
their_chain <- function() spatstat.random::rmh(model, list(n.start = 147), control, verbose = FALSE)
fits <- alternate(list(
  function() seconds(function() their_fit(nd), 1), function() seconds(our_fit, 15)
))
chains <- alternate(list(
  function() 100 * seconds(their_chain),
  function() seconds(function() simulate(fit, 100, steps = 1e5))
))
row <- function(work, times) {
  data.frame(
    Work = work, spatstat = show_time(stats::median(times[, 1])),
    cytopoint = show_time(stats::median(times[, 2])),
    Ratio = show_runs(times[, 1] / times[, 2], show_ratio)
  )
}

study <- published_study("diabetes")
list(
  rbind(
    row(sprintf("The fit, beside `ppm` with `nd = %d`", nd), fits),
    row("100 chains of 100,000 steps, beside `rmh`", chains)
  ),
  sprintf("Our logarithms are within %.2g of those of `ppm` with `nd = 1024`.", gap(ours)),
  if (!is.null(study)) {
    conditional <- function() suppressWarnings(fit_multitype_strauss(study, conditional = TRUE))
    sprintf(
      "The conditional fits of all 12 donors of the diabetes study take %s.",
      show_time(seconds(conditional, 1))
    )
  }
)
