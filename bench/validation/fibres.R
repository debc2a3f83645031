# Recovery of the nerve fibre model from simulated trees.
truth <- list(
  base_intensity = 30 / (320 * 432),
  branch_shape = 2,
  branch_mean = 15,
  concentration = 0.5,
  end_shape = 2,
  end_mean = 14,
  extra_size = 2,
  extra_mean = 2,
  gamma = 3,
  radius = 15,
  half_height = 4,
  hardcore = 2
)
grow <- function(values, count, trees) {
  simulate(
    do.call(model_nerve_fibres, values),
    count,
    window = c(320, 432, 50),
    n = 30,
    trees = trees
  )
}

samples <- as_study(grow(truth, 2000, trees = TRUE))
planar <- function(...) {
  fit <- fit_nerve_fibres(samples, "study", radius = 15, half_height = 4, ...)
  sprintf("%+.1f%%", 100 * (coef(fit)[1, 2:8] / unlist(truth[2:8]) - 1))
}

heights <- function(gamma, radius) {
  ends <- grow(utils::modifyList(truth, list(gamma = gamma, radius = radius)), 400, trees = FALSE)
  study <- as_study(ends, subject = rep(1:100, each = 4))
  fit <- function(...) as.data.frame(suppressWarnings(fit_heights(study, ...)))
  searched <- fit(c(5, 10, 15, 20), c(2, 4, 6))
  shown <- function(x) sprintf("%.2f (%.2f)", mean(x), stats::sd(x))
  share <- function(x) sprintf("%.0f%%", 100 * mean(x))
  data.frame(
    "True gamma, radius" = paste0(gamma, ", ", radius),
    "Gamma, cylinder known" = shown(fit(radius, 4)$gamma),
    "Gamma, searched" = shown(searched$gamma),
    "Right cylinder" = share(searched$radius == radius & searched$half_height == 4),
    "Hard core (true 2)" = shown(searched$hardcore),
    "Called unidentified, default grid" = share(grepl("identified", fit()$note)),
    check.names = FALSE
  )
}

list(
  data.frame(
    Parameter = paste0("`", names(truth)[2:8], "`"),
    Truth = unlist(truth[2:8]),
    Error = planar(),
    "With `margin = 0`" = planar(margin = 0),
    check.names = FALSE
  ),
  paste(
    "Second, the heights of 100 subjects with 4 boxes each: the mean and standard deviation. The",
    "search is over radii of 5, 10, 15 and 20, and half-heights of 2, 4 and 6."
  ),
  rbind(heights(3, 15), heights(2, 10), heights(1, 15))
)
