#' The multitype Strauss hard-core process
#'
#' Cells of several types, in which each pair of types avoids or attracts each other in its own way.
#' A cell of type \eqn{a} adds a factor \eqn{\beta_a} to the density, and each two cells of types
#' \eqn{a} and \eqn{b} within `range` a factor \eqn{\gamma_{ab}}. No two are within `hardcore`. The
#' fit is by pseudolikelihood, as in [fit_strauss_hardcore()], and takes no covariates.
#'
#' @section Real tissue:
#' Holes and dense regions look like attraction between all types. With `conditional = TRUE` the
#' positions are taken as given and only the types are modelled, so the window, the density and the
#' hard core drop out. That fit is a conditional logit of each cell's type on the numbers of its
#' neighbours of each type.
#'
#' It knows \eqn{\log \gamma} only up to a constant, so their median is set to zero, and \eqn{\beta}
#' of the commonest type to one. Base findings on the coefficients `direct[a,b]`,
#' \deqn{\log \gamma_{ab} - (\log \gamma_{aa} + \log \gamma_{bb}) / 2,}
#' which depend on neither choice. Above zero, the two types draw each other more than they draw
#' their own kinds; below zero, less, as is usual for types that form patches. Two types that only
#' both attract a third have zero, although their [colocalisation()] is high.
#'
#' [compare_groups()] tests these by default. They are effects of one more neighbour, so they depend
#' on `range`, and in real tissue on how abundant and dense the types are.
#'
#' @section Rare types:
#' A \eqn{\log \gamma} is shrunk towards zero, or in a conditional fit towards the mean of the
#' others, by a standard normal prior if one of its types has under 20 cells (or three for each
#' type), if shuffled types would give under 10 such pairs, or if there is none. All are shrunk if
#' there is no maximum otherwise. The fit then warns, and names them in `$shrunk`. Shrunk values are
#' left out of means and tests over subjects. The \eqn{\gamma} of a type that a fit lacks are `NA`.
#'
#' @section Simulation:
#' With `n`, the total is fixed and the types are drawn. Tests and intervals keep the number of each
#' type. A conditional fit keeps the positions too, which are those of its data or of `at`; each of
#' its `steps` tries to swap two cells' types, by default 100 a cell. `intensity()` is that of all
#' types together.
#'
#' @inheritParams model_strauss_hardcore
#' @param beta The activity of each type, by name or in the order of `gamma`, or one for all.
#' @param gamma A symmetric matrix, named by type. Below 1 two types avoid each other.
#' @param range The distance out to which cells interact. For the fit, one value or several
#'   candidates. By default 21 from 0.25 to 1.25 times the spacing of a type of average abundance;
#'   for a conditional fit, the default radius of [colocalisation()].
#' @param X A pattern whose marks are up to 40 cell types, in 2D or 3D, or a study of them. Cells
#'   without a type are left out.
#' @param conditional Whether to model the types given all positions.
#' @param shrink Whether to shrink the estimates of rare types.
#' @return A model or a fit, whose `coef()` are `beta[a]`, `gamma[a,b]`, `range` and `hardcore`, or
#'   for a conditional fit `direct[a,b]` in place of that. `summary()` adds intervals, and `plot()`
#'   maps the pairs. See [fit-methods] and [envelope_test()]. For a study, a set of [fits].
#' @references Besag, J. (1975) Statistical analysis of non-lattice data. *The Statistician* 24,
#'   179-195.
#' @examples
#' fit <- fit_multitype_strauss(spatstat.data::amacrine, range = 0.08)
#' summary(fit)
#'
#' trees <- fit_multitype_strauss(unique(spatstat.data::lansing), conditional = TRUE)
#' plot(trees)
#'
#' gamma <- matrix(c(0.3, 1.2, 1.2, 0.3), 2, dimnames = list(c("a", "b"), c("a", "b")))
#' plot(model_multitype_strauss(100, gamma, range = 0.07, hardcore = 0.02))
#' @export
model_multitype_strauss <- function(beta, gamma, range, hardcore, dimension = 2) {
  check_given(beta, gamma, range, hardcore)
  types <- check_gamma_matrix(gamma, names(beta))
  named <- !is.null(names(beta))
  if (named && !setequal(names(beta), types)) {
    fail("{.arg beta} is named {.val {names(beta)}}, but the types are {.val {types}}.")
  }
  sound <- is.numeric(beta) && all(is.finite(beta) & beta > 0)
  if (!sound || !length(beta) %in% c(1, length(types))) {
    fail_argument("beta", paste("a positive number for each of", short_list(types)), beta)
  }
  values <- list(
    beta = rep_len(if (named) beta[types] else beta, length(types)),
    gamma = gamma[lower.tri(gamma, diag = TRUE)], range = check_positive(range),
    hardcore = check_non_negative(hardcore)
  )
  new_model("multitype_strauss", indexed(values, type_indices(types)), dimension, types = types)
}

most_model_types <- 40

# Returns the types.
check_gamma_matrix <- function(gamma, names) {
  sound <- is.matrix(gamma) && is.numeric(gamma) && nrow(gamma) %in% 2:most_model_types &&
    all(is.finite(gamma) & gamma >= 0) && isSymmetric(unname(gamma))
  if (!sound) fail_argument("gamma", "a symmetric matrix for 2 to 40 types, not negative", gamma)
  given <- unique(Filter(length, dimnames(gamma)))
  types <- c(given, list(names %||% paste0("type", seq_len(nrow(gamma)))))[[1]]
  if (length(given) > 1 || length(unique(types[nzchar(types) & !is.na(types)])) != nrow(gamma)) {
    fail("The rows and columns of {.arg gamma} must have the same names, one for each type.")
  }
  types
}

# The pairs of `types` in the engine's order; with `own`, those of one type too.
model_pairs <- function(types, own = TRUE) {
  places <- which(lower.tri(diag(length(types)), own), arr.ind = TRUE)
  data.frame(from = types[places[, 2]], to = types[places[, 1]])
}

type_indices <- function(types) {
  label <- function(pairs) paste(pairs$from, pairs$to, sep = ",")
  list(beta = types, gamma = label(model_pairs(types)), direct = label(model_pairs(types, FALSE)))
}

#' @rdname model_multitype_strauss
#' @export
fit_multitype_strauss <- function(
  X, range = NULL, hardcore = NULL, by = "subject", ..., conditional = FALSE, shrink = TRUE,
  correction = "translate", window = NULL
) {
  check_no_dots(...)
  check_given(X)
  family <- if (check_flag(conditional)) "conditional_types" else "multitype_strauss"
  if (length(dim(range)) > 1) fail("{.arg range} is one distance for all pairs, not a matrix.")
  request <- c(gibbs_settings(range, hardcore, correction), shrink = check_flag(shrink))
  X <- in_window(X, window)
  study <- is_study_like(X)
  cohort <- leave_out_untyped(usable_cohort(if (study) X else list(check_pattern(X)), 0))
  patterns <- cohort$patterns[image_order(cohort$images)]
  types <- select_types(patterns, NULL, NULL, paired = FALSE)$types
  if (!length(types) %in% 2:most_model_types) {
    fail(c(
      "The model is for 2 to {most_model_types} types, but the cells have {length(types)}.",
      ">" = "For one type use {.fn fit_strauss_hardcore}; of many, merge some."
    ))
  }
  for (sentence in untyped_sentence(untyped_cells(patterns))) inform("{sentence}")
  request$range <- request$range %||% if (conditional) {
    default_radius(patterns)
  } else {
    spacing <- (typical_intensity(patterns) / length(types))^(-1 / cohort$dimension)
    spacing * seq(0.25, 1.25, by = 0.05)
  }
  check_range_in_windows(min(request$range), patterns)
  request[c("types", "type_count")] <- list(types, length(types))
  warn_left_out(cohort$left_out)
  X <- if (study) cohort_study(cohort) else patterns[[1]]
  fits <- fit_by(X, by, typed = TRUE, function(patterns) fit_types(family, patterns, request))
  if (study) fits$left_out <- rbind(cohort$left_out, fits$left_out)
  fits
}

check_range_in_windows <- function(range, patterns) {
  if (all(vapply(patterns, diameter_up_to, 0, range) <= range)) {
    fail(c(
      "With a {.arg range} of {show_number(range)}, every cell is a neighbour of every other.",
      ">" = "Give it in the unit of the cells."
    ))
  }
}

fit_types <- function(family, patterns, request) {
  patterns <- lapply(patterns, function(X) {
    marks(X) <- factor(cell_types(X) %||% rep(NA, npoints(X)), request$types)
    if (anyNA(marks(X))) X[!is.na(marks(X))] else X
  })
  fit <- fit_family(family, patterns, request)
  shrunk <- names(fit$parameters)[which(fit$details$shrunk == 1)]
  gammas <- shrunk[base_names(shrunk) == "gamma"]
  caution <- if (length(gammas) > 0) {
    paste0("For want of cells or pairs, these estimates are shrunk: ", short_list(gammas, 4), ".")
  }
  bound <- names(which(fit$parameters[base_names(names(fit$parameters)) == "gamma"] == 0))
  if (length(bound) > 0) {
    none <- paste0("No such pair is in range, so these are 0: ", short_list(bound), ".")
    caution <- c(caution, none)
  }
  finish_fit(
    fit, shrunk = shrunk, cautions = c(fit$cautions, caution),
    profile = list2DF(lapply(fit$details[c("range", "log_pseudolikelihood")], as_missing))
  )
}

# The pairs of types with the `statistic` that is reported for each, and its `value` as a logarithm.
pair_parameters <- function(model, name = family_of(model)$reported %||% "gamma") {
  statistic <- names(model$parameters)[base_names(names(model$parameters)) == name]
  value <- unname(model$parameters[statistic])
  gamma <- name == "gamma"
  if (gamma) value <- log(value)
  pairs <- data.frame(statistic, model_pairs(model$types, gamma), value)
  structure(pairs, label = if (gamma) "Log gamma" else "Direct attraction")
}

family_with_types <- function(title, fit, ..., describe = best_range_sentence) {
  new_family(
    title, fit, chain = TRUE, typed = TRUE, fixed_count = c("model", "fit"),
    likelihood = "composite", by_density = "beta", draw_profile = draw_range_profile,
    indices = function(request) type_indices(request$types), pairs = pair_parameters,
    describe = describe, show = print_type_parameters,
    draw = list(pairs = function(fit, ...) {
      pairs <- pair_parameters(fit)
      title <- if (length(fit$shrunk) > 0) "A dot marks a shrunk estimate" else ""
      draw_pair_maps(
        pairs, pairs$value, rep(title, nrow(pairs)), attr(pairs, "label"), ...,
        marked = pairs$statistic %in% fit$shrunk
      )
    }),
    ...
  )
}

typical_types <- function(share) {
  gamma <- matrix(c(0.5, 0.9, 0.9, 0.7), 2, dimnames = list(c("a", "b"), c("a", "b")))
  list(
    model = model_multitype_strauss(c(300, 200), gamma, 0.06, 0.01), window = c(1, 1),
    n = 300 * share, given = list(range = 0.06)
  )
}

multitype_family <- function() {
  family_with_types(
    "Multitype Strauss hard-core", fit_multitype_strauss, engine = is_surrounded,
    typical = typical_types
  )
}

conditional_family <- function() {
  fit <- fit_multitype_strauss
  formals(fit)$conditional <- TRUE
  family_with_types(
    "Conditional multitype Strauss", fit, relabels = TRUE, reported = "direct", signed = "direct",
    describe = function(fit) {
      c(best_range_sentence(fit), "Interpret only direct: beta and gamma depend on a convention.")
    },
    typical = function(share) {
      typical <- typical_types(share)
      direct <- sum(c(-0.5, 1, -0.5) * log(typical$model$parameters[3:5]))
      c(typical, list(truth = c("direct[a,b]" = direct)))
    }
  )
}

print_type_parameters <- function(model) {
  values <- stats::coef(model)
  name <- base_names(names(values))
  if (length(model$types) <= 4) {
    return(print_values(values))
  }
  pairs <- pair_parameters(model)
  pairs <- pairs[!pairs$statistic %in% model$shrunk & !is.na(pairs$value), ]
  ranked <- pairs$statistic[order(-pairs$value)]
  shown <- unique(c(utils::head(ranked, 5), utils::tail(ranked, 5)))
  say("The highest and lowest of ", length(model$types), " types' pairs; coef() has all:")
  print_values(c(values[shown], values[name %in% c("range", "hardcore")]))
}
