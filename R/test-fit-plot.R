# Drawing a fit, which may take a test of it.

#' @rdname model-methods
#' @param what `"pcf"` for the data's pair correlation in the envelope of 99 simulations;
#'   `"profile"` for the profile pseudolikelihood of a Strauss, height or fibre fit; or
#'   `"contrast"` for the fitted
#'   curve of a thinned Cox process over the data's, which is the default for that model.
#' @export
plot.cytopoint_fit <- function(x, what = NULL, ...) {
  what <- what %||% if (is.null(x$curve)) "pcf" else "contrast"
  what <- check_choice(what, c("pcf", "profile", "contrast"))
  if (what == "contrast") {
    if (is.null(x$curve)) {
      fail("This fit has no contrast: it was not fitted to a curve.")
    }
    draw_fitted_curve(x, ...)
  } else if (what == "profile") {
    if (NROW(x$profile) < 2) {
      fail("This fit has no profile: it did not search over ranges.")
    }
    family_of(x)$draw_profile(x, ...)
  } else {
    test <- envelope_test(x, nsim = 99)
    plot(test$pooled %||% test, ...)
  }
  invisible(x)
}
