# How often the 95% intervals of confint() hold the true parameter. A family of the registry that
# has no case here gets one from its typical model.
inside <- asNamespace("cytopoint")
square <- list(c(1, 1))
boxes <- rep(list(c(320, 432, 50)), 4)
case <- function(model, fit, windows = square, simulation = list(), bootstrap = list(),
                 count = 200, seed = 1, truth = coef(model)) {
  as.list(environment())
}
cases <- list(
  "Poisson, 100 points" = function() case(model_poisson(100), fit_poisson),
  "Mat\u00e9rn II, 100 points" = function() {
    case(model_matern_hardcore(100, 0.04), fit_matern_hardcore)
  },
  "Strauss, 100 points, range searched" = function() {
    case(
      model_strauss_hardcore(250, 0.3, 0.07, 0.02),
      fit_strauss_hardcore,
      simulation = list(n = 100, steps = 1e4),
      bootstrap = list(steps = 1e4)
    )
  },
  "Thinned Cox, 300 points" = function() {
    case(model_thinned_cox(50, 0.05, 8, 0.012), fit_thinned_cox)
  },
  "Nerve fibres, 4 boxes" = function() {
    case(
      model_nerve_fibres(30 / (320 * 432), 2, 15, 0.5, 2, 14, 2, 2, 3, 15, 4, 2),
      function(X, by) fit_nerve_fibres(X, by, radius = 15, half_height = 4),
      boxes,
      list(trees = TRUE, steps = 50),
      list(steps = 50)
    )
  },
  "Heights, 300 points, a coarse search" = function() {
    case(
      model_heights(3, 14, 4.3, 2),
      function(X, by) fit_heights(X, c(8, 12, 16, 20), c(2, 3.5, 5, 6.5), by),
      list(c(200, 200, 50)),
      list(n = 300, steps = 50),
      list(steps = 50)
    )
  },
  "Strauss, count free, range given" = function() {
    case(
      model_strauss_hardcore(250, 0.3, 0.07, 0.02),
      function(X, by) fit_strauss_hardcore(X, range = 0.07, by = by),
      simulation = list(steps = 1e4),
      bootstrap = list(steps = 1e4, fix_n = FALSE)
    )
  },
  "Elliptical clusters, 4 images" = function() {
    case(
      model_healthy_cartilage(),
      function(X, by) fit_elliptical_cluster(X, 7.5, 26.25, by),
      rep(list(c(896, 671)), 4),
      count = 100,
      # The form of these intervals was chosen on the data of seed 1.
      seed = 2
    )
  },
  "Heights, 200 points, the default search" = function() {
    case(
      model_heights(3, 10, 4.3, 2), fit_heights, list(c(200, 200, 50)), list(n = 200, steps = 50),
      list(steps = 50)
    )
  }
)

typical_case <- function(family) {
  typical <- family$typical(1)
  chain <- list(steps = if (family$gibbs) 50 * typical$n)
  case(
    typical$model, function(X, by) do.call(family$fit, c(list(X, by = by), typical$given)),
    list(typical$window), c(list(n = typical$n, trees = family$traced), chain), chain,
    truth = c(typical$truth, coef(typical$model))
  )
}
covered <- vapply(cases, function(make) make()$model$family, "")
others <- lapply(setdiff(names(inside$model_families()), covered), inside$family_named)
others <- Filter(function(family) !is.null(family$fit), others)
cases[vapply(others, `[[`, "", "title")] <- lapply(others, function(family) {
  function() typical_case(family)
})

intervals <- function(case) {
  images <- lapply(case$windows, function(window) {
    do.call(simulate, c(list(case$model, window = window), case$simulation))[[1]]
  })
  fit <- case$fit(as_study(images), by = "study")$fits[[1]]
  do.call(confint, c(list(fit, nsim = 79), case$bootstrap))
}

coverage <- function(name) {
  case <- cases[[name]]()
  found <- cached(name, {
    set.seed(case$seed)
    replicate(case$count, suppressWarnings(intervals(case)), simplify = FALSE)
  })
  truth <- case$truth[rownames(found[[1]])]
  covered <- vapply(found, function(x) x[, 1] <= truth & truth <= x[, 2], logical(length(truth)))
  covered <- matrix(covered, length(truth))
  given <- rowSums(!is.na(covered))
  widths <- matrix(vapply(found, function(x) (x[, 2] - x[, 1]) / abs(truth), truth), length(truth))
  estimates <- matrix(vapply(found, function(x) as.data.frame(x)$estimate, truth), length(truth))
  bias <- 100 * (apply(estimates, 1, stats::median) / truth - 1)
  shown <- paste0(
    "`", names(truth), "` ", show_share(rowMeans(covered, na.rm = TRUE)),
    ifelse(given < length(found), paste0(" of ", given), ""),
    " (", signif(apply(widths, 1, stats::median, na.rm = TRUE), 2), sprintf("; %+.0f%%)", bias)
  )
  data.frame(
    Model = name,
    "Data sets" = case$count,
    "Coverage (width; bias)" = toString(shown[given > 0]),
    "Failed refits" = sum(vapply(found, function(x) sum(attr(x, "failures")$count), 0)),
    check.names = FALSE
  )
}

do.call(rbind, lapply(names(cases), coverage))
