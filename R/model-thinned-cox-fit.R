#' Fit a Matérn-thinned Cox process
#'
#' Fits [model_thinned_cox()] by minimum contrast on the pair correlation, in 2D or 3D.
#'
#' `scale` and `mu` minimise \eqn{\int (\hat g(r)^q - g(r)^q)^2 dr} from `rmin` to `rmax`, and
#' `kappa` is whatever then gives the observed intensity. The images of one fit are pooled with
#' weights equal to their squared numbers of points.
#'
#' The estimate \eqn{\hat g} blurs the jump at the hard core, which the three methods of
#' Andersen (2016) handle differently:
#' * `"M1"` starts beyond the blur, at `hardcore + bandwidth`.
#' * `"M2"` reflects the estimate at the hard core, and starts there. With a `bandwidth` above the
#'   hard core, reflection cannot undo the blur, and it starts where M1 does.
#' * `"M3"` blurs the model's curve with the same kernel, and starts at zero.
#'
#' The paper fits its approximate curve. That is faster, but overestimates `mu` in dense clusters,
#' by 57% in one of its own settings; so the exact curve is the default.
#'
#' @section A trend:
#' With a `trend`, each survivor stays with a chance that is log-linear in it, and is 1 at its peak
#' in the data's windows. So the hard core holds, the coefficients are those of the log intensity,
#' and the other parameters describe the cells at the peak. The coefficients are fitted first, as by
#' [fit_poisson()], and the clusters then to the inhomogeneous pair correlation (Waagepetersen
#' 2007). [confint()][confint.cytopoint_fit] gives intervals that allow for the clustering.
#'
#' @section Cautions:
#' A fit warns, and keeps the text in `$cautions`, if
#' * there is no clustering: at no distance do the pairs exceed those of a Matérn II process by 2.3
#'   standard errors;
#' * the clusters are so dense that `mu` cannot be told: 1% more offspring would leave less than
#'   0.2% more cells;
#' * an estimate is on a bound. The cluster's radius (twice `scale` for `"thomas"`) lies between
#'   half the hard core, or `rmax / 100` if that is more, and `rmax`. `mu` is at least 0.01, and
#'   puts at most 30 offspring into one hard core, which keeps every fit cheap to simulate;
#' * the cells are more densely packed than the model allows, at over 0.99 for each hard core;
#' * the fitted clusters explain less than half of the excess of pairs;
#' * the contrast is so flat that `scale` or `mu` is uncertain by a factor of 2.5 or more.
#'
#' A fit without a caution can still be far off. One image of 100 to 300 cells gives `kappa` and
#' `mu` to about 25% if the clusters are distinct, and only to a factor of two or more if they
#' overlap. A trend in density that the fit is not given looks like clustering.
#'
#' @inheritParams model_poisson
#' @inheritParams model_thinned_cox
#' @param X A point pattern (`ppp` or `pp3`), or a study (see [as_study()]).
#' @param hardcore The distance that no two points come within; 0 for a plain cluster process. By
#'   default it is estimated as in [fit_matern_hardcore()].
#' @param method `"M1"`, `"M2"` or `"M3"`; see the details.
#' @param q The power of the curves in the contrast.
#' @param rmin,rmax The range of distances. By default from the method's own start to a quarter of
#'   the window's shortest side, or to the distance that holds 1,000 neighbours if that is less.
#'   In 3D it is a quarter of the middle side, but at most three quarters of the shortest.
#' @param bandwidth The half-width of the Epanechnikov kernel. By default the hard core; but the
#'   default of [pair_correlation()] if the hard core is less than a third of that.
#' @param correction,divisor As in [pair_correlation()].
#' @return A fit, which is a [model_thinned_cox()] that also has `$curve`, a table of the observed
#'   and the fitted pair correlation that `plot()` draws, their `$contrast`, the `$settings`
#'   used, and whether the pattern is `$clustered` at all. For a study, a set of [fits].
#' @inherit model_thinned_cox references
#' @examples
#' model <- model_thinned_cox(kappa = 25, scale = 0.05, mu = 10, hardcore = 0.05 / 3)
#' X <- simulate(model, seed = 1, window = c(2, 2))[[1]]
#' fit <- fit_thinned_cox(X, rmax = 0.25)
#' fit
#' plot(fit)
#'
#' fit_thinned_cox(spatstat.data::redwood, hardcore = 0, kernel = "thomas")
#' @export
fit_thinned_cox <- function(X, hardcore = NULL, kernel = "matern", by = "subject", ...,
                            method = "M3", theory = "exact", q = 1 / 4, rmin = NULL, rmax = NULL,
                            bandwidth = NULL, correction = "translate", divisor = "d",
                            window = NULL, trend = NULL, covariates = NULL) {
  check_no_dots(...)
  check_given(X)
  if (!is_number(q) || q < 0.01 || q > 4) fail_argument("q", "one number from 0.01 to 4", q)
  given <- list(
    hardcore = if (!is.null(hardcore)) check_non_negative(hardcore),
    kernel = check_cox_kernel(kernel),
    method = check_choice(method, c("M1", "M2", "M3"), arg = "method"),
    theory = check_cox_theory(theory),
    q = as.double(q),
    rmin = if (!is.null(rmin)) check_non_negative(rmin),
    rmax = if (!is.null(rmax)) check_positive(rmax),
    bandwidth = if (!is.null(bandwidth)) check_positive(bandwidth),
    correction = check_correction(correction, "pcf"),
    divisor = check_choice(divisor, c("d", "r"), arg = "divisor")
  )
  data <- with_trend(in_window(X, window), trend, covariates)
  trend <- data$trend
  fit_by(data$X, by, function(patterns) {
    count <- sum(point_counts(patterns))
    if (count < 2) fail("A fit needs at least two points, but there {?is/are} {count}.")
    settings <- given
    settings$rmax <- given$rmax %||% cox_reach(patterns)
    usual <- list(usual_bandwidth = default_bandwidth(patterns))
    fit <- fit_family("thinned_cox", patterns, c(settings, usual), trend = trend)
    details <- fit$details
    settings[c("rmin", "bandwidth")] <- details[c("rmin", "bandwidth")]
    finish_fit(
      fit, settings = settings,
      kernel = settings$kernel, contrast = details$contrast, clustered = details$clustered == 1,
      curve = list2DF(details[c("r", "observed", "fitted")])
    )
  })
}

# A quarter of the depth of a slab would seldom span a cluster, and the translation correction
# holds up to the whole depth.
cox_reach <- function(patterns) {
  reach <- default_reach("pcf", patterns)
  if (dimension_of(patterns[[1]]) == 2) {
    return(reach)
  }
  sides <- vapply(typical_patterns(patterns), function(X) window_sides(domain(X)), numeric(3))
  holding <- (750 / (pi * typical_intensity(patterns)))^(1 / 3)
  max(reach, min(stats::median(apply(sides, 2, stats::median)) / 4, 0.75 * min(sides), holding))
}

contrast_sentence <- function(fit) {
  settings <- fit$settings
  paste0(
    "Method ", settings$method, " on the ", settings$theory, " pair correlation, from ",
    show_number(settings$rmin), " to ", show_number(settings$rmax), ", leaves a contrast of ",
    show_number(fit$contrast), "."
  )
}

draw_fitted_curve <- function(fit, ...) {
  curve <- fit$curve
  colour <- group_colours(1)
  # The spike that a few close pairs give near zero would flatten all the rest.
  settled <- curve$observed[curve$r >= min(fit$settings$bandwidth, stats::median(curve$r))]
  open_plot(
    list(
      xlim = c(0, fit$settings$rmax), ylim = with_headroom(finite_range(0, settled, curve$fitted)),
      xlab = axis_label("Distance r", unit_label(fit$window)), ylab = "g(r)"
    ), ...
  )
  graphics::abline(h = 1, v = fit$parameters[["hardcore"]], col = "grey60", lty = 3)
  graphics::lines(curve$r, curve$observed)
  graphics::lines(curve$r, curve$fitted, col = colour, lwd = 2)
  labels <- c(
    if (fit$settings$method == "M2") "Data, reflected" else "Data",
    if (fit$settings$method == "M3") "Fit, smoothed" else "Fit"
  )
  top_legend(labels, col = c("black", colour), lwd = 1:2, horiz = TRUE)
}
