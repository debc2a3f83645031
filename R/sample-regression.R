# The regression estimator, which uses further variables that are known for every unit.

# `auxiliary` as a list of variables. A matrix holds one in each column if it has a row for every
# unit, and is otherwise one variable that is laid out as the weights.
auxiliary_list <- function(auxiliary, scheme) {
  units <- if (is.null(scheme$weights)) scheme$layout$units %||% 0 else length(scheme$weights)
  if (is.matrix(auxiliary) && nrow(auxiliary) >= units) {
    return(asplit(auxiliary, 2))
  }
  several <- is.list(auxiliary) && !inherits(auxiliary, c("im", "cytopoint_weights"))
  if (several) auxiliary else list(auxiliary = auxiliary)
}

auxiliary_column <- function(column, scheme) {
  if (inherits(column, "cytopoint_weights")) column <- weights_image(column)
  values <- if (is.im(column)) column$v else column
  if (!is_amounts(values)) {
    fail_argument("auxiliary", "numbers for each unit, or a data frame or list of such", column)
  }
  if (is.matrix(values) && !is.null(scheme$extent) && nrow(values) != scheme$rows) {
    fail("A matrix in {.arg auxiliary} must have the shape of the weights.")
  }
  as.double(values)
}

# `auxiliary` as a matrix with a row for each unit, and a first column of ones.
auxiliary_matrix <- function(auxiliary, scheme) {
  units <- length(scheme$weights)
  columns <- lapply(auxiliary_list(auxiliary, scheme), auxiliary_column, scheme)
  if (length(unique(c(lengths(columns), if (units > 0) units))) != 1 || length(columns) == 0) {
    fail(c(
      "{.arg auxiliary} must have a value for every unit, and not only for those of the sample.",
      ">" = "Give each variable as long as the weights{if (units > 0) paste(':', units) else ''}."
    ))
  }
  names <- rlang::names2(columns)
  names(columns) <- make.unique(ifelse(nzchar(names), names, paste0("auxiliary", seq_along(names))))
  do.call(cbind, c(list("(constant)" = 1), columns))
}

# The totals of `values` over the units that could be drawn. A sheet knows only how many those are.
auxiliary_totals <- function(values, scheme) {
  complete <- is.finite(rowSums(values))
  live <- if (!is.null(scheme$weights)) {
    !is.na(scheme$weights) & (scheme$excluded == 0 | scheme$weights > 0)
  } else {
    complete
  }
  if (any(live & !complete)) {
    fail(c(
      "{.arg auxiliary} is missing or infinite for unit {some_of(which(live & !complete))}.",
      ">" = "Fill in every value: a missing one is never taken as 0."
    ), class = "cytopoint_missing")
  }
  units <- scheme$layout$units
  if (!is.null(units) && sum(live) != units) {
    fail(c(
      "{.arg auxiliary} has values for {sum(live)} unit{?s}, but the sample is from {units}.",
      ">" = "Give a value for each weight, and {.code NA} for any that was outside or left out."
    ))
  }
  colSums(values[live, , drop = FALSE])
}

# The engine's regression for rows with the `values` of their units and `hits` in so many
# `replicates`.
regress_terms <- function(counts, values, expected, hits, known, replicates = 1) {
  fit <- engine_call(
    engine_regress_total,
    terms = counts / expected, columns = as.double(values / expected), known = unname(known),
    hits = hits / replicates, single = 1 / replicates, .task = "Regressing"
  )
  names(fit$slopes) <- colnames(values)
  fit
}

# A slope needs so many fields for its own error to stay small.
fields_a_slope <- 10

sample_regression <- function(sample, counts, auxiliary) {
  scheme <- attr(sample, "plan")
  if (identical(scheme$design, "positions") || is.null(sample[["unit"]])) {
    fail("{.arg auxiliary} is for a sample from {.fn draw_sample}, with its column {.field unit}.")
  }
  values <- auxiliary_matrix(auxiliary, scheme)
  known <- auxiliary_totals(values, scheme)
  own <- values[match(sample$unit, seq_len(nrow(values))), , drop = FALSE]
  lacking <- unique(sample$unit[!is.finite(rowSums(own))])
  if (length(lacking) > 0) {
    fail("{.arg auxiliary} has no value for unit {some_of(lacking)}, which is in the sample.")
  }
  fit <- regress_terms(
    counts, own, sample$expected_hits, sample$hits, known, length(unique(sample$replicate))
  )
  fields <- length(unique(sample$unit))
  if (fields < fit$rank + 3) {
    fail(c(
      "{counted(fields, 'field')} cannot determine {counted(fit$rank, 'slope')} and their error.",
      ">" = "Give fewer variables in {.arg auxiliary}, or draw more fields."
    ))
  }
  fit$caution <- if (fields < fields_a_slope * fit$rank) {
    paste0(
      "There are only ", fields, " fields for ", counted(fit$rank, "slope"), ", and each needs ",
      "about ", fields_a_slope, ". Give fewer auxiliary variables, or draw more fields."
    )
  }
  fit
}

# For a pilot: the `residuals` whose variance is that of the regression estimator in a large
# sample, and the `rank` of the regression.
pilot_regression <- function(scheme, counts, auxiliary, size) {
  values <- auxiliary_matrix(auxiliary, scheme)
  known <- auxiliary_totals(values, scheme)
  expected <- expected_hits(scheme, size)
  live <- !is.na(expected)
  values <- values[live, , drop = FALSE]
  fit <- regress_terms(counts[live], values, expected[live], expected[live], known)
  residuals <- replace(0 * counts, live, counts[live] - values %*% fit$slopes)
  list(residuals = residuals, rank = fit$rank)
}

# By how much estimated slopes raise the variance, as they do for normal variables.
slope_cost <- function(rank, n) ifelse(n > rank + 2, (n - 2) / (n - rank - 2), Inf)
