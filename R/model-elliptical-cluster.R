#' The elliptical cluster process
#'
#' Cells in round clusters and in strings, with single cells between them, as chondrocytes lie in
#' the surface of cartilage (Meinhardt et al. 2012). The model is for 2D patterns.
#'
#' 1. Ellipses are proposed at random places and in random directions. Their half-axes
#'    \eqn{a \ge b} have a density proportional to \eqn{a^2 b^3 e^{-pa - qb}}, with \eqn{p} the
#'    `major_rate` and \eqn{q} the `minor_rate`; their means are about \eqn{3/p} and \eqn{4/q}.
#' 2. They arrive in random order, and one is deleted if it meets an earlier one, deleted or not.
#' 3. An ellipse is *thick* if \eqn{b} exceeds the hard core, and is then filled with a Matérn II
#'    process. A *thin* one has a Matérn II process along its major axis, and each point is moved
#'    sideways to a uniform place in the ellipse.
#' 4. Ellipses with fewer than three points are discarded, with their points.
#' 5. The *background* is a Matérn II process without the points within `link` of an ellipse.
#'
#' Two ellipses may nearly touch, so a few points of different clusters are nearer than the hard
#' core. With \eqn{h} the hard core, `thin_intensity` must be below \eqn{1 / (2h)}, and the other
#' two intensities of points below \eqn{1 / (\pi h^2)}.
#'
#' `model_healthy_cartilage()` is the paper's fit to eight images of the knees of four healthy
#' donors (its Table 2), in µm. Give it to [envelope_test()] to ask whether a new sample could be
#' like those. It describes their average: they differ from each other by more than it allows, so
#' a rejection is no diagnosis.
#'
#' Simulations are exact in any window. Their points have the marks `kind` and `ellipse`; see
#' [cluster_ellipses()]. With `n`, `proposal_intensity` and `background_intensity` are scaled
#' together until a pattern has that many points. A surplus of up to 3% is dropped from the
#' background at random.
#'
#' The model has no formula for its intensity or pair correlation. `intensity()` comes from one
#' fixed simulation of 200,000 proposals, and is good to about 0.3% for healthy cartilage.
#'
#' @param proposal_intensity The mean number of proposed ellipses in unit area, before thinning.
#' @param major_rate,minor_rate The rates of the two half-axes. Higher rates give smaller ellipses.
#' @param thick_intensity The mean number of points in unit area of a thick ellipse.
#' @param thin_intensity The mean number of points in unit length of a thin ellipse's major axis.
#' @param background_intensity The mean number of points in unit area, away from the ellipses.
#' @param hardcore The distance that no two points of a cluster or the background come within.
#' @param link The gap between ellipses and background. A fit also joins points this near.
#' @inheritParams simulate.cytopoint_model
#' @param object,x The model, or for `simulate()` also a fit.
#' @param window An `owin`, a pattern whose window to take, or `c(width, height)`. A fit is
#'   simulated in the window of its (first) pattern by default.
#' @param steps,at,trees For other models; here they must keep their defaults.
#' @param y_down Whether y runs downwards, as in an image.
#' @return A model; see [model-methods]. `simulate()` gives a list of `nsim` patterns.
#' @references Meinhardt, M., Lück, S., Martin, P., Felka, T., Aicher, W., Rolauffs, B. and
#'   Schmidt, V. (2012) Modeling chondrocyte patterns by elliptical cluster processes. *Journal of
#'   Structural Biology*.
#' @seealso [fit_elliptical_cluster()], `vignette("elliptical-clusters")`
#' @examples
#' healthy <- model_healthy_cartilage()
#' healthy
#' plot(healthy)
#'
#' X <- simulate(healthy, seed = 1, window = c(896, 671))[[1]]
#' table(marks(X)$kind)
#' envelope_test(X, healthy, c("pcf", "G", "F"), nsim = 199)
#' @export
model_elliptical_cluster <- function(proposal_intensity, major_rate, minor_rate, thick_intensity,
                                     thin_intensity, background_intensity, hardcore,
                                     link = 3.5 * hardcore) {
  check_given(
    proposal_intensity, major_rate, minor_rate, thick_intensity, thin_intensity,
    background_intensity, hardcore
  )
  parameters <- list(
    proposal_intensity = check_non_negative(proposal_intensity),
    major_rate = check_positive(major_rate),
    minor_rate = check_positive(minor_rate),
    thick_intensity = check_non_negative(thick_intensity),
    thin_intensity = check_non_negative(thin_intensity),
    background_intensity = check_non_negative(background_intensity),
    hardcore = check_non_negative(hardcore),
    link = check_non_negative(link)
  )
  new_model("elliptical_cluster", parameters, 2)
}

#' @rdname model_elliptical_cluster
#' @export
model_healthy_cartilage <- function() {
  model <- model_elliptical_cluster(
    proposal_intensity = 1.25e-4, major_rate = 0.077, minor_rate = 0.496,
    thick_intensity = 3.07e-3, thin_intensity = 5.24e-2, background_intensity = 2.47e-4,
    hardcore = 7.5
  )
  model$unit <- "um"
  model
}

#' @export
print.cytopoint_elliptical_cluster <- function(x, ...) {
  say(model_title(x), if (!is.null(x[["unit"]])) paste0(" (lengths in ", x[["unit"]], ")"))
  print_values(stats::coef(x))
  invisible(x)
}

#' @rdname model_elliptical_cluster
#' @export
plot.cytopoint_elliptical_cluster <- function(x, window = NULL, n = NULL, y_down = FALSE, ...) {
  check_no_dots(...)
  check_flag(y_down)
  X <- stats::simulate(x, window = window %||% even_example(x)$window, n = n)[[1]]
  plot(cluster_ellipses(X), y_down = y_down, main = "Simulated elliptical cluster process")
  invisible(x)
}

elliptical_family <- function() {
  new_family(
    "Elliptical cluster", fit_elliptical_cluster, c("hardcore", "link"), dimensions = 2,
    powers = c(
      link = 1, major_rate = -1, minor_rate = -1, thin_intensity = -1, proposal_intensity = -2,
      thick_intensity = -2, background_intensity = -2
    ),
    typical = function(share) {
      model <- model_healthy_cartilage()
      scaled <- c("proposal_intensity", "background_intensity")
      model$parameters[scaled] <- share * model$parameters[scaled]
      list(model = model, window = c(896, 671), given = list(hardcore = 7.5))
    },
    by_density = c("proposal_intensity", "background_intensity"),
    dress = function(cells, window, model) {
      with_ellipses(pattern_in(cells$points, window), cells$details, model$parameters[["hardcore"]])
    },
    interval = function(name, fit, refits, level) {
      values <- refits$estimates[, name]
      if (fit$settings$estimator == "paper") {
        interval_row(
          note = "The paper's estimator responds too little to the truth; use the corrected one."
        )
      } else if (length(unique(values)) > 1) {
        unbiased_interval(values, fit$parameters[[name]], level)
      }
    }
  )
}

# A second correction of an estimate that is corrected already would only add noise.
unbiased_interval <- function(values, estimate, level) {
  logs <- log(values[values > 0])
  margin <- stats::qt((1 + level) / 2, max(length(logs) - 1, 1)) * stats::sd(logs)
  interval_row(estimate * exp(c(-margin, margin)))
}
