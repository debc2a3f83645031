# Fitting a family to one pattern, or to the parts of a study.

# `fit_patterns` takes a list of patterns and returns one fit.
fit_by <- function(X, by, fit_patterns, dimensions = 2:3) {
  by <- check_choice(by, c("subject", "image", "group", "study"))
  if (is_study_like(X)) {
    return(fit_study(X, by, fit_patterns, dimensions))
  }
  patterns <- list(check_pattern(X, dimensions = dimensions))
  say_types_pooled(patterns)
  fit <- fit_patterns(patterns)
  # The text is plain already, and cli would take longer over it than a quick fit does.
  for (caution in fit$cautions) {
    warning(warningCondition(caution, class = c("cytopoint_warning_fit", "cytopoint_warning")))
  }
  fit
}

# All fits of a study search the same lengths, or their estimates would follow its densities and
# windows. NULL for a study without cells.
typical_image <- function(study) {
  cohort <- as_cohort(study)
  patterns <- Filter(function(X) dimension_of(X) == cohort$dimension, cohort$patterns)
  density <- typical_intensity(patterns)
  if (isTRUE(density > 0)) {
    sides <- lapply(patterns, function(X) window_sides(domain(X)))
    sides <- apply(do.call(rbind, sides), 2, upper_median)
    list(
      spacing = density^(-1 / cohort$dimension), width = min(sides[1:2]), depth = unname(sides[3])
    )
  }
}

# The marks of trees and of simulated clusters are no cell types.
pooled_types_sentence <- function(patterns) {
  typed <- Filter(
    function(X) is.marked(X) && !any(c("trees", "ellipses") %in% names(attributes(X))), patterns
  )
  types <- if (length(typed) > 0) colnames(type_counts(typed))
  if (length(types) > 1) {
    paste0("The model has one type of cell, so these types are pooled: ", short_list(types), ".")
  }
}

say_types_pooled <- function(patterns) {
  sentence <- pooled_types_sentence(patterns)
  if (!is.null(sentence)) {
    inform(c("{sentence}", "i" = "To fit one type, give {.code X[marks(X) == \"name\"]}."))
  }
}

# A fit of `family` with the engine's `details`. It keeps its `request`, so it can be repeated.
fit_family <- function(family, patterns, request = list(), settings = request, trend = NULL) {
  basis <- trend_basis(trend, patterns)
  traced <- family_named(family)$traced
  with_data <- function(X, covariates) {
    c(engine_pattern(X), covariates, list(trees = if (traced) engine_trees(trees_of(X))))
  }
  result <- engine_call(
    engine_fit,
    settings = c(list(family = family), request), patterns = Map(with_data, patterns, basis$images),
    dimension = dimension_of(patterns[[1]]), .task = "Fitting"
  )
  estimates <- basis$as_trend(unlist(result$parameters), result$details$trend)
  fields <- list(
    family = family, parameters = estimates$parameters, dimension = dimension_of(patterns[[1]]),
    data = patterns, window = domain(patterns[[1]]), settings = settings, request = request,
    compared = unlist(result$compared),
    cautions = as.character(result$cautions), trend = estimates$trend, details = result$details
  )
  new_result(fields, c("cytopoint_fit", paste0("cytopoint_", family), "cytopoint_model"))
}

# `fit` with the fields in `...` in place of the engine's details.
finish_fit <- function(fit, ...) {
  fields <- list(...)
  replace(replace(fit, "details", NULL), names(fields), fields)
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
  for (sentence in c(family_of(x)$describe(x), pooled_types_sentence(x$data))) say(sentence)
  for (caution in x$cautions) {
    say("Caution: ", caution)
  }
  invisible(x)
}
