# Fitting a family to one pattern, or to the parts of a study.

# `fit_patterns` takes a list of patterns and returns one fit.
fit_by <- function(X, by, fit_patterns, dimensions = 2:3, typed = FALSE) {
  if (rlang::is_formula(by)) fail("A formula must be named, as in {.code trend = ~ x + y}.")
  by <- check_choice(by, c("subject", "image", "group", "study"))
  if (is_study_like(X)) {
    return(fit_study(X, by, fit_patterns, dimensions, typed))
  }
  patterns <- list(check_pattern(X, dimensions = dimensions))
  if (!typed) say_types_pooled(patterns)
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
    inform(c("{sentence}", "i" = "To fit one type, give {.code X[marks(X) == \"name\"]}; for all,
      use {.fn fit_multitype_strauss}."))
  }
}

# A fit of `family` with the engine's `details`. It keeps its `request`, so it can be repeated.
fit_family <- function(family, patterns, request = list(), settings = request, trend = NULL) {
  basis <- trend_basis(trend, patterns)
  about <- family_named(family)
  types <- request[["types"]]
  with_data <- function(X, covariates) {
    trees <- if (about$traced) engine_trees(trees_of(X))
    c(typed_pattern(X, types), covariates, list(trees = trees))
  }
  result <- engine_call(
    engine_fit,
    settings = c(list(family = family), request), patterns = Map(with_data, patterns, basis$images),
    dimension = dimension_of(patterns[[1]]), .task = "Fitting"
  )
  indices <- about$indices(request)
  estimates <- basis$as_trend(indexed(result$parameters, indices), result$details$trend)
  clash <- intersect(names(estimates$parameters), names(estimates$trend$coefficients))
  if (length(clash) > 0) fail("{.field {clash}} is a parameter; give the covariate another name.")
  result$details$from_basis <- basis$from_basis
  fields <- list(
    family = family, parameters = estimates$parameters, dimension = dimension_of(patterns[[1]]),
    data = patterns, window = domain(patterns[[1]]), settings = settings, request = request,
    compared = indexed(result$compared, indices), types = types,
    peak = if (!is.null(trend)) result$details[["peak"]],
    cautions = as.character(result$cautions), trend = estimates$trend, details = result$details
  )
  new_result(fields, c("cytopoint_fit", paste0("cytopoint_", family), "cytopoint_model"))
}

# The place of each cell's type among a model's `types`, or one more for a cell without a type.
model_codes <- function(X, types) {
  unknown <- if (!is.null(types)) setdiff(colnames(type_counts(list(X))), types)
  if (length(unknown) > 0) {
    fail(c(
      "The model lacks the type{?s} {.val {unknown}}.", "i" = "Its types are {.val {types}}."
    ))
  }
  type_codes(X, list(types = types, typed = !is.null(types)))
}

typed_pattern <- function(X, types) {
  c(engine_pattern(X), list(types = if (!is.null(types)) as.raw(model_codes(X, types) - 1L)))
}

# `fit` with the fields in `...` in place of the engine's details.
finish_fit <- function(fit, ...) {
  fields <- list(...)
  replace(replace(fit, "details", NULL), names(fields), fields)
}

#' @export
print.cytopoint_fit <- function(x, ...) {
  say(fit_heading(x))
  family_of(x)$show(x)
  say_fit_notes(x)
  invisible(x)
}

fit_heading <- function(fit) {
  unit <- unit_label(fit$window)
  paste0(
    model_title(fit), ", fitted to ", counted(sum(point_counts(fit$data)), "point"), " in ",
    counted(length(fit$data), "image"), if (nzchar(unit)) paste0(" (lengths in ", unit, ")")
  )
}

say_fit_notes <- function(fit) {
  pooled <- if (is.null(fit$types)) pooled_types_sentence(fit$data)
  level <- intersect(c("beta", "intensity"), names(fit$parameters))
  trend <- if (!is.null(fit$trend)) {
    paste0(
      "The trend's coefficients are on the log scale",
      if (length(level) > 0) paste(", and", level, "holds where all its terms are zero"), "."
    )
  }
  for (sentence in c(trend, family_of(fit)$describe(fit), pooled)) say(sentence)
  for (caution in fit$cautions) say("Caution: ", caution)
}
