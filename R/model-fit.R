# Fitting a family to one pattern, or to the parts of a study.

# `fit_patterns` takes a list of patterns and returns one fit.
fit_by <- function(X, by, fit_patterns, dimensions = 2:3) {
  by <- check_choice(by, c("subject", "image", "group", "study"))
  if (is_study_like(X)) {
    return(fit_study(X, by, fit_patterns, dimensions))
  }
  fit <- fit_patterns(list(check_pattern(X, dimensions = dimensions)))
  # The text is plain already, and cli would take longer over it than a quick fit does.
  for (caution in fit$cautions) {
    warning(warningCondition(caution, class = c("cytopoint_warning_fit", "cytopoint_warning")))
  }
  fit
}

# The `request` is kept, so that the fit can be repeated. `data` holds what belongs to the patterns.
engine_fit_call <- function(family, patterns, request = list(), data = list()) {
  result <- engine_call(
    engine_fit,
    settings = c(list(family = family), request, data),
    patterns = lapply(patterns, engine_pattern),
    dimension = dimension_of(patterns[[1]]),
    .task = "Fitting"
  )
  c(result, list(request = request))
}

# A fit is a model that also knows its data, window and settings.
new_fit <- function(family, patterns, result, settings = list(), ...) {
  fields <- list(
    family = family, parameters = unlist(result$parameters),
    dimension = dimension_of(patterns[[1]]), data = patterns, window = domain(patterns[[1]]),
    settings = settings, request = result$request, cautions = as.character(result$cautions), ...
  )
  new_result(fields, c("cytopoint_fit", paste0("cytopoint_", family), "cytopoint_model"))
}

#' @export
print.cytopoint_fit <- function(x, ...) {
  unit <- unit_label(x$window)
  say(
    model_title(x),
    ", fitted to ",
    counted(sum(point_counts(x$data)), "point"),
    " in ",
    counted(length(x$data), "image"),
    if (nzchar(unit)) paste0(" (lengths in ", unit, ")")
  )
  print_parameters(x)
  if (NROW(x$profile) > 1 && isTRUE(family_of(x)$anchored)) {
    say("The cylinder is the best of ", nrow(x$profile), ".")
  } else if (NROW(x$profile) > 1) {
    say(
      "The range is the best of ", nrow(x$profile), ", from ",
      paste(show_number(range(x$profile$range)), collapse = " to "), "."
    )
  }
  if (x$family == "thinned_cox") {
    say(cox_sentence(x, x$settings$theory), " ", contrast_sentence(x))
  }
  for (caution in x$cautions) {
    say("Caution: ", caution)
  }
  invisible(x)
}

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
    if (isTRUE(family_of(x)$anchored)) {
      draw_cylinder_profile(x, ...)
      return(invisible(x))
    }
    open_plot(
      list(
        x = x$profile$range, y = x$profile$log_pseudolikelihood, type = "l",
        xlab = axis_label("Range", unit_label(x$window)), ylab = "Log pseudolikelihood", las = 0
      ),
      ...
    )
    graphics::abline(v = x$parameters[["range"]], lty = 2)
  } else {
    test <- envelope_test(x, nsim = 99)
    plot(test$pooled %||% test, ...)
  }
  invisible(x)
}
