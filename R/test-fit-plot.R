# Drawing a fit, which may take a test of it.

#' @rdname model-methods
#' @param what `"pcf"` for the data's pair correlation in the envelope of 99 simulations;
#'   `"profile"` for the profile pseudolikelihood of a Strauss, height or fibre fit;
#'   `"contrast"` for the fitted curve of a thinned Cox process over the data's; `"trend"` for the
#'   fitted surface in the first image; or `"pairs"` for a map of a multitype fit's pairs of types.
#'   Each of the last three is the default where it applies, but for the trend of a Strauss fit.
#' @export
plot.cytopoint_fit <- function(x, what = NULL, ...) {
  own <- c(family_of(x)$draw, trend = draw_fitted_trend)
  usual <- c(
    names(family_of(x)$draw), if (!is.null(x$trend) && !family_of(x)$gibbs) "trend",
    if (!is.null(x$curve)) "contrast", "pcf"
  )
  choices <- c("pcf", "profile", "contrast", names(own))
  what <- check_choice(what %||% usual[1], choices, arg = "what")
  if (what %in% names(own)) {
    own[[what]](x, ...)
  } else if (what == "contrast") {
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
