#' Check how well weights predict pilot counts
#'
#' Estimates `q` and `g` for [allocate_zeros()], and shows whether counts are proportional to the
#' weights.
#'
#' The fields of positive weight are sorted by weight and cut into bins of equal size. Least
#' squares on the logarithms of the bins' values then fits two power laws: the mean count is
#' proportional to the weight to the power \eqn{\delta}, and the variance of the counts to their
#' mean to the power \eqn{g}. Bins without a cell are left out of the fits. If \eqn{\delta} is far
#' from 1, `weights^delta` is a better weight.
#'
#' @param weights,counts The weight and count of each pilot field: vectors, matrices or images.
#'   For `q` to be right, the pilot must be a complete count or a uniform sample.
#' @param bins The number of bins. By default each has about 35 fields, with 5 to 50 bins.
#' @return A list of class `cytopoint_diagnosis` with `q`, `delta`, `g`, the standard errors
#'   `delta_se` and `g_se`, the `dispersion` (variance over mean) among zero and positive weights,
#'   which the allocation for `g = 1` takes to be equal, and `bins`, which `as.data.frame()`
#'   returns. `plot()` shows the counts and the two fits, with dotted lines for a power of 1.
#' @references Andersen, Hahn and Jensen (2015), *Scandinavian Journal of Statistics* 42,
#'   1136-1148, Sections 4.1 and 4.2.
#' @examples
#' set.seed(1)
#' stain <- c(rep(0, 600), runif(400, 0.5, 5))
#' cells <- rpois(1000, ifelse(stain == 0, 0.1, stain^1.5))
#' pilot <- diagnose_weights(stain, cells)
#' pilot
#' plot(pilot)
#' allocate_zeros(stain, n = 100, q = pilot$q)
#' @export
diagnose_weights <- function(weights, counts, bins = NULL) {
  check_given(weights, counts)
  units <- as_units(weights)
  fields <- data.frame(weight = units$weights, count = as_census(counts, units))
  fields <- fields[!is.na(fields$weight), ]
  positive <- fields$weight > 0
  if (sum(positive) < 10 || sum(fields$count[positive]) == 0) {
    fail("The pilot needs at least 10 fields of positive weight, and some cells in them.")
  }
  bins <- bins %||% min(max(sum(positive) %/% 35, 5), 50)
  bins <- check_count(bins, min = 3, max = sum(positive) %/% 2)
  fit <- engine_call(
    engine_diagnose_weights, weights = fields$weight, counts = fields$count, bins = bins
  )
  if (anyNA(c(fit$delta, fit$g))) {
    warn(c(
      "A power law cannot be fitted: it takes three bins with cells, and values that vary.",
      ">" = "Count more pilot fields, or take {.code g = 1}."
    ), class = "cytopoint_not_identifiable")
  }
  table <- as.data.frame(fit$bins)
  zero <- fields$count[!positive]
  new_result(list(
    q = sum(zero) / sum(fields$count[positive]), delta = fit$delta[2], delta_se = fit$delta[3],
    g = fit$g[2], g_se = fit$g[3], intercepts = c(delta = fit$delta[1], g = fit$g[1]),
    dispersion = c(
      zero = stats::var(zero) / mean(zero), positive = sum(table$variance) / sum(table$mean)
    ),
    bins = table, fields = fields
  ), "cytopoint_diagnosis")
}

#' @export
print.cytopoint_diagnosis <- function(x, ...) {
  power <- function(name) {
    se <- show_number(x[[paste0(name, "_se")]], 2)
    paste0(" to the power ", name, " = ", show_number(x[[name]]), " (standard error ", se, ").")
  }
  zeros <- sum(x$fields$weight == 0)
  say("Pilot of ", counted(nrow(x$fields), "field"), ", of which ", zeros, " have zero weight.")
  if (zeros > 0) {
    say("Those hold ", show_percent(x$q / (1 + x$q)), " of the cells: q = ", show_number(x$q), ".")
  }
  if (!is.na(x$delta)) say("The mean count grows as the weight", power("delta"))
  if (!is.na(x$g)) say("The variance grows as the mean", power("g"))
  invisible(x)
}

#' @export
as.data.frame.cytopoint_diagnosis <- function(x, ...) x$bins

#' @export
plot.cytopoint_diagnosis <- function(x, ...) {
  previous <- graphics::par(mfrow = c(1, 3))
  on.exit(graphics::par(previous))
  open_plot(list(
    xlim = range(x$fields$weight), ylim = range(x$fields$count), xlab = "Weight", ylab = "Count",
    main = "Pilot fields"
  ), ...)
  graphics::points(x$fields, col = grDevices::adjustcolor("black", 0.3))
  plot_power_law(x, "delta", x$bins$weight, x$bins$mean, c("Mean weight", "Mean count"), ...)
  plot_power_law(x, "g", x$bins$mean, x$bins$variance, c("Mean count", "Variance of counts"), ...)
  invisible(x)
}

plot_power_law <- function(diagnosis, name, across, up, labels, ...) {
  shown <- across > 0 & up > 0
  if (!any(shown)) {
    return(graphics::plot.new())
  }
  across <- across[shown]
  up <- up[shown]
  ends <- range(across)
  power <- diagnosis[[name]]
  open_wide_plot(list(
    xlim = ends, ylim = range(up), log = "xy", xlab = labels[1], ylab = labels[2],
    main = paste(name, "=", show_number(power))
  ), ...)
  graphics::points(across, up, pch = 19)
  graphics::lines(ends, exp(diagnosis$intercepts[[name]]) * ends^power, col = group_colours(1))
  graphics::lines(ends, exp(mean(log(up / across))) * ends, lty = 3)
}
