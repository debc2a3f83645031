#' Matérn-thinned Cox processes
#'
#' Clustered cells that cannot overlap (Andersen 2016, Paper D). Parents fall at random, and each
#' has a Poisson number of offspring scattered around it. The offspring arrive in random order, and
#' each is removed if an earlier one, removed or not, lies within `hardcore`. Those that remain are
#' the cells. With `hardcore = 0` this is the plain Matérn cluster or Thomas process.
#'
#' `intensity()`, `retention_probability()` and `spatstat.model::pcfmodel()` are exact by default,
#' up to a numerical error of about 1e-4 or less, in 2D and 3D. `theory = "approximate"` gives the
#' paper's formulae, which take the density of offspring to be constant across a hard core. They
#' are a few percent off when `hardcore` is a third of the cluster's radius, and their pair
#' correlation can be negative when it exceeds that radius.
#'
#' @param kappa The mean number of parents in unit area or volume.
#' @param scale The radius of a cluster for the kernel `"matern"`; the standard deviation along each
#'   axis for `"thomas"`.
#' @param mu The mean number of offspring of a parent, before thinning.
#' @param hardcore The distance that no two points come within.
#' @param kernel `"matern"` spreads the offspring uniformly in a disc or ball, `"thomas"` normally.
#' @inheritParams model_poisson
#' @param X,model A thinned Cox model or fit. For `retention_probability()` also a
#'   [model_thinned_poisson()].
#' @param theory `"exact"` or `"approximate"`.
#' @param bandwidth If given, the pair correlation is smoothed with an Epanechnikov kernel of this
#'   half-width, which is what [pair_correlation()] estimates with that `bandwidth`.
#' @return `model_thinned_cox()` gives a model, which works with
#'   [simulate()][simulate.cytopoint_model], [envelope_test()] and the
#'   [model methods][model-methods]. `retention_probability()` gives the chance that an offspring
#'   survives, `intensity()` is `kappa * mu` times that, and `pcfmodel()` gives a function of
#'   distance.
#' @references Andersen, I. T. and Hahn, U. (2016) Matérn thinned Cox processes. *Spatial
#'   Statistics*. Paper D of Andersen's thesis (2016), which adds a supplement on fitting.
#' @seealso [fit_thinned_cox()], [thin_matern()] and `vignette("thinned-cox")`.
#' @examples
#' model <- model_thinned_cox(kappa = 25, scale = 0.05, mu = 10, hardcore = 0.05 / 3)
#' model
#' plot(model)
#' c(intensity(model), intensity(model, theory = "approximate"))
#'
#' spatial <- model_thinned_cox(50, 0.05, 8, 0.03, kernel = "thomas", dimension = 3)
#' simulate(spatial, window = c(1, 1, 0.5))[[1]]
#' @export
model_thinned_cox <- function(kappa, scale, mu, hardcore, kernel = "matern", dimension = 2) {
  check_given(kappa, scale, mu, hardcore)
  parameters <- list(
    kappa = check_positive(kappa), scale = check_positive(scale), mu = check_positive(mu),
    hardcore = check_non_negative(hardcore)
  )
  new_model("thinned_cox", parameters, dimension, kernel = check_cox_kernel(kernel))
}

cox_kernels <- c(matern = "Mat\u00e9rn cluster", thomas = "Thomas")

check_cox_kernel <- function(kernel) {
  aliases <- c(MatClust = "matern", Thomas = "thomas")
  check_choice(kernel, names(cox_kernels), aliases = aliases, arg = "kernel")
}

check_cox_theory <- function(theory) {
  check_choice(theory, c("exact", "approximate"), arg = "theory")
}

cox_moments <- function(model, theory, r = numeric(), bandwidth = NULL) {
  engine_call(
    engine_cox_moments,
    model = engine_model(model), theory = check_cox_theory(theory), r = r, bandwidth = bandwidth
  )
}

#' @rdname model_thinned_cox
#' @export
retention_probability <- function(model, theory = "exact", ...) {
  check_no_dots(...)
  check_given(model)
  if (inherits(model, "cytopoint_thinned_cox")) {
    cox_moments(model, theory)$retention
  } else if (inherits(model, "cytopoint_thinned_poisson")) {
    check_choice(theory, "exact")
    driven_retention(model)
  } else {
    fail_argument("model", "a thinned Cox or thinned Poisson model, or one fit", model)
  }
}

#' @rdname model_thinned_cox
#' @export
intensity.cytopoint_thinned_cox <- function(X, ..., theory = "exact") {
  check_no_dots(...)
  if (!is.null(X$trend)) intensity.cytopoint_model(X)
  cox_moments(X, theory)$intensity
}

#' @rdname model_thinned_cox
#' @exportS3Method spatstat.model::pcfmodel
pcfmodel.cytopoint_thinned_cox <- function(model, ..., theory = "exact", # nolint: object_name.
                                           bandwidth = NULL) {
  check_no_dots(...)
  theory <- check_cox_theory(theory)
  if (!is.null(bandwidth)) bandwidth <- check_positive(bandwidth)
  function(r) cox_moments(model, theory, check_any_distances(r), bandwidth)$pcf
}

#' @export
print.cytopoint_thinned_cox <- function(x, ...) {
  NextMethod()
  # Clusters too narrow for the theory still make a model that prints and simulates.
  say(attempt(cox_sentence(x, "exact"))$value)
  invisible(x)
}

cox_sentence <- function(model, theory) {
  moments <- cox_moments(model, theory)
  paste0(
    "Of the offspring ", show_number(100 * moments$retention), "% survive: ",
    show_number(model$parameters[["mu"]] * moments$retention), " a cluster, and ",
    show_number(moments$intensity), " in unit ", if (model$dimension == 2) "area" else "volume",
    if (!is.null(model$trend)) ", at the peak of the trend", "."
  )
}

cox_family <- function() {
  new_family(
    "Mat\u00e9rn-thinned Cox", fit_thinned_cox, powers = c(kappa = NA, scale = 1),
    typical = function(share) {
      list(model = model_thinned_cox(50 * share, 0.05, 8, 0.012), window = c(1, 1))
    },
    by_density = c("kappa", "mu"),
    engine = function(model, window) list(kernel = model$kernel),
    subtitle = function(model) paste0(" (", cox_kernels[[model$kernel]], " kernel)"),
    describe = function(fit) paste(cox_sentence(fit, fit$settings$theory), contrast_sentence(fit)),
    interval = function(name, fit, refits, level) {
      if (isFALSE(fit$clustered) && name %in% c("kappa", "scale", "mu")) {
        interval_row(note = "The data show no clear clusters, so it is not identified.")
      }
    }
  )
}
