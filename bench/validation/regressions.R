# Fits with types, steps and covariates: their bias and coverage, and their distance from ppm's.
suppressPackageStartupMessages(library(spatstat.model))
runs <- 400
types <- c("a", "b", "c")
gamma <- matrix(c(0.5, 0.8, 1.2, 0.8, 0.7, 1, 1.2, 1, 0.6), 3, dimnames = list(types, types))
ramp <- list(ramp = as.im(function(x, y) sin(3 * x) + y, square(2), dimyx = 64))
along_ramp <- function(X) X[stats::runif(X$n) < exp(0.6 * (ramp$ramp[X] - 3))]

# A case has the `truth`, a function that gives `runs` patterns, and one that fits a pattern.
of_model <- function(model, window, fit, truth = coef(model)) {
  list(truth = truth, draw = function() simulate(model, runs, window = window), fit = fit)
}
multitype <- function(dimension, range, window) {
  of_model(model_multitype_strauss(200, gamma, range, range / 4, dimension), window, function(X) {
    fit_multitype_strauss(X, range, correction = "none")
  })
}
# A fit to one pattern is the truth from which the others are drawn.
of_fit <- function(X, fit) {
  first <- fit(X)
  list(truth = coef(first), draw = function() simulate(first, runs), fit = fit)
}
strauss <- model_strauss_hardcore(800, 0.5, 0.04, 0.01)
steps <- model_strauss_hardcore(400, c(0.4, 1.2, 0.8), c(0.03, 0.05, 0.07), 0.01)
direct <- log(gamma) - outer(log(diag(gamma)), log(diag(gamma)), "+") / 2
cases <- list(
  "Three types" = function() multitype(2, 0.05, c(2, 2)),
  "Three types in 3D" = function() multitype(3, 0.12, c(2, 2, 1)),
  "Their types, given the positions" = function() {
    truth <- direct[lower.tri(direct)]
    names(truth) <- paste0("direct[", c("a,b", "a,c", "b,c"), "]")
    fit <- function(X) fit_multitype_strauss(X, 0.05, conditional = TRUE)
    replace(multitype(2, 0.05, c(2, 2)), c("truth", "fit"), list(truth, fit))
  },
  "Three steps" = function() {
    of_model(steps, c(2, 2), function(X) {
      fit_strauss_hardcore(X, breaks = c(0.03, 0.05, 0.07), correction = "none")
    })
  },
  "Poisson with a covariate" = function() {
    draw <- function() lapply(simulate(model_poisson(600), runs, window = c(2, 2)), along_ramp)
    truth <- c(intensity = 600 * exp(-1.8), ramp = 0.6)
    list(truth = truth, draw = draw, fit = function(X) fit_poisson(X, covariates = ramp))
  },
  "Strauss with a covariate" = function() {
    of_fit(along_ramp(simulate(strauss, window = c(2, 2))[[1]]), function(X) {
      fit_strauss_hardcore(X, 0.04, 0.01, covariates = ramp, correction = "none")
    })
  },
  "Thinned Cox with a covariate" = function() {
    model <- model_thinned_cox(150, 0.04, 8, 0.005)
    draw <- function() lapply(simulate(model, runs, window = c(2, 2)), along_ramp)
    fit <- function(X) fit_thinned_cox(X, 0.005, rmax = 0.12, covariates = ramp)
    list(truth = c(coef(model), ramp = 0.6), draw = draw, fit = fit)
  }
)

recovery <- function(name) {
  cached(paste("regression", name), {
    case <- cases[[name]]()
    patterns <- case$draw()
    truth <- case$truth[!grepl("^(range|hardcore)", names(case$truth))]
    tables <- vapply(patterns, FUN.VALUE = matrix(0, length(truth), 3), function(X) {
      coef(summary(suppressWarnings(case$fit(X))))[names(truth), c("estimate", "lower", "upper")]
    })
    bias <- 100 * (rowMeans(tables[, 1, ]) / truth - 1)
    covered <- rowMeans(tables[, 2, ] <= truth & truth <= tables[, 3, ])
    widths <- apply((tables[, 3, ] - tables[, 2, ]) / abs(truth), 1, stats::median)
    span <- function(shown) if (!anyNA(covered)) paste(shown, collapse = " to ") else ""
    worst <- which.max(abs(bias))
    data.frame(
      Model = name, Cells = signif(mean(vapply(patterns, npoints, 0)), 2),
      "Largest bias" = sprintf("%+.1f%% (`%s`)", bias[worst], names(truth)[worst]),
      Coverage = span(show_share(range(covered))),
      "Width over the truth" = span(signif(range(widths), 2)), check.names = FALSE
    )
  })
}

# The gaps are in standard errors of ppm's Poisson fits, and of ours where ppm has none that is
# fast.
agreement <- function(name, ours, theirs) {
  table <- coef(summary(ours))
  table <- table[!is.na(table[, "error"]), ]
  logged <- grepl("^(beta|intensity|gamma)", rownames(table))
  errors <- table[, "error"] / ifelse(logged, table[, "estimate"], 1)
  estimates <- replace(table[, "estimate"], logged, log(table[logged, "estimate"]))
  # ppm lists the interaction last.
  rows <- order(startsWith(rownames(table), "gamma"))
  ratios <- if (is.null(theirs$interaction)) errors[rows] / sqrt(diag(vcov(theirs)))
  data.frame(
    Fit = name, "Largest gap" = round(max(abs(estimates[rows] - coef(theirs)) / errors[rows]), 2),
    "Errors off by" = if (is.null(ratios)) "" else show_share(max(abs(ratios - 1))),
    check.names = FALSE
  )
}
# ppm has `split` squared dummy points a pixel. Its bias in the clumps of `bei` takes many.
with_covariates <- function(name, X, covariates, range, hardcore, split = 3) {
  trend <- stats::reformulate(names(covariates))
  scheme <- quadscheme(X, nd = split * rev(dim(covariates[[1]])))
  theirs <- function(...) suppressWarnings(ppm(scheme, trend, ..., covariates = covariates))
  rbind(
    agreement(paste("Poisson,", name), fit_poisson(X, covariates = covariates), theirs()),
    agreement(
      paste("Strauss,", name),
      fit_strauss_hardcore(X, range, hardcore, covariates = covariates, correction = "none"),
      theirs(StraussHard(range, hardcore), correction = "none")
    )
  )
}
nests <- unique(unmark(spatstat.data::gorillas))
amacrine <- spatstat.data::amacrine

list(
  cached("agreement with ppm", rbind(
    agreement(
      "Multitype Strauss, `amacrine`",
      fit_multitype_strauss(amacrine, 0.08, 0, shrink = FALSE, correction = "none"),
      ppm(amacrine, ~ marks - 1, MultiStrauss(matrix(0.08, 2, 2)), correction = "none", nd = 400)
    ),
    with_covariates("`bei`", spatstat.data::bei, spatstat.data::bei.extra, 10, 0.05, split = 8),
    with_covariates(
      "`gorillas`", nests, spatstat.data::gorillas.extra[c("elevation", "vegetation")], 100, 0.1
    )
  )),
  do.call(rbind, lapply(names(cases), recovery))
)
