# Checks of weights, counts and sizes, which all discrete designs share.

design_labels <- c(
  systematic = "systematic, proportional to weight",
  replacement = "with replacement, proportional to weight",
  uniform = "systematic uniform",
  simple = "simple random",
  grid = "2D systematic, proportional to weight",
  balanced = "spatially balanced, proportional to weight"
)

uses_weights <- function(design) !design %in% c("uniform", "simple")

# `weights` as doubles with NA outside an image's window, its `rows`, its number of `zeros`, and
# for a matrix or an image the `extent` that it covers.
as_units <- function(weights, arg = "weights", noun = "unit") {
  if (inherits(weights, "cytopoint_weights")) {
    return(c(as_units(weights_image(weights), arg, noun), list(y_down = weights$image$y_down)))
  }
  image <- is.im(weights)
  values <- if (image) weights$v else weights
  if (!is_amounts(values)) {
    fail_argument(arg, "a numeric vector, a matrix or a spatstat image", weights)
  }
  units <- list(weights = as.double(values), rows = NROW(values), image = image)
  # Most weights are all positive, which two quick passes show.
  plain <- isTRUE(min(values) > 0 && max(values) < Inf)
  if (!plain) check_amounts(if (image) replace(values, is.na(values), 0) else values, arg, noun)
  units$zeros <- if (plain) 0 else sum(values == 0, na.rm = TRUE)
  if (image) {
    units$extent <- c(weights$xrange, weights$yrange)
    units$unit <- as.character(unitname(weights))
  } else if (is.matrix(values)) {
    units$extent <- c(0, ncol(values), 0, nrow(values))
  }
  units
}

# Stops at missing, infinite or negative values, and names their places by `labels`.
check_amounts <- function(values, arg, noun, labels = seq_along(values), signed = FALSE) {
  if (!anyNA(values) && max(values) < Inf && (min(values) >= 0 || signed && min(values) > -Inf)) {
    return(invisible())
  }
  faults <- list(missing = is.na(values), infinite = is.infinite(values), negative = values < 0)
  fault <- names(faults)[Position(any, faults)]
  places <- labels[which(faults[[fault]])] # nolint: object_usage_linter.
  fail(c(
    "{.arg {arg}} is {fault} for {noun}{if (length(places) > 1) 's' else ''} {some_of(places)}.",
    ">" = if (fault == "missing") "Fill in every value: a missing one is never taken as 0.",
    ">" = if (fault != "missing") "Give finite numbers, zero or more."
  ), class = paste0("cytopoint_", fault))
}

# The counts of a whole population, laid out as its weights are.
as_census <- function(counts, units) {
  values <- if (is.im(counts)) counts$v else counts
  if (!is.numeric(values) && !is.logical(values)) {
    fail_argument("counts", "a numeric vector, a matrix or a spatstat image", counts)
  }
  turned <- is.matrix(values) && !is.null(units$extent) && nrow(values) != units$rows
  if (length(values) != length(units$weights) || turned) {
    fail(c(
      "{.arg counts} must have the size and shape of {.arg weights}.",
      ">" = "Give one count for each of the {length(units$weights)} units."
    ))
  }
  values <- replace(as.double(values), is.na(units$weights), 0)
  check_amounts(values, "counts", "unit")
  values
}

# All that the engine needs to order the units, and the number of them that are `excluded`.
new_plan <- function(units, design, order, epsilon, n_zero) {
  design <- check_choice(design, names(design_labels))
  if (design == "grid" && is.null(units$extent)) {
    fail(c(
      "The grid design needs to know where the units lie.",
      ">" = "Give {.arg weights} as a matrix or an image."
    ))
  }
  if (!is.null(epsilon)) epsilon <- check_non_negative(epsilon)
  zeros <- units$zeros
  stratified <- !is.null(n_zero) && check_stratum(n_zero, zeros, design, epsilon)
  exposed <- all(zeros > 0, !stratified, uses_weights(design))
  if (exposed && is.null(epsilon)) fail_zeros(which(units$weights == 0))
  c(units, list(
    design = design, order = check_choice(order, c("smooth", "given")), epsilon = epsilon %||% 0,
    stratified = stratified, n_zero = if (stratified) n_zero else 0,
    excluded = if (exposed && epsilon == 0) zeros else 0
  ))
}

fail_zeros <- function(zeros) {
  fail(c(
    "{length(zeros)} unit{?s} ha{?s/ve} a weight of zero and could never be sampled:
     {some_of(zeros)}.",
    "i" = "Any cells there would be missing from the total.",
    ">" = "Give {.arg epsilon} or {.arg n_zero}; {.fn allocate_zeros} finds the best of each.",
    ">" = "If these units cannot hold a cell, leave them out with {.code epsilon = 0}."
  ), class = "cytopoint_zero_weights")
}

# Whether the units of zero weight form a stratum.
check_stratum <- function(n_zero, zeros, design, epsilon) {
  check_count(n_zero, min = if (zeros > 0) 1 else 0)
  if (!is.null(epsilon)) fail("Give {.arg epsilon} or {.arg n_zero}, not both.")
  if (n_zero > 0 && zeros == 0) fail("{.arg n_zero} is {n_zero}, but no weight is zero.")
  if (n_zero > 0 && design == "grid") {
    fail(c("The grid design has no strata.", ">" = "Give {.arg epsilon} for the zero weights."))
  }
  n_zero > 0
}

check_grid_size <- function(n) {
  if (!is.numeric(n) || length(n) != 2) fail_argument("n", "c(columns, rows) of each replicate", n)
  c(check_count(n[[1]], arg = "n[1]"), check_count(n[[2]], arg = "n[2]"))
}

check_shared <- function(n, replicates, what) {
  if (n < replicates) {
    fail(c(
      "{what} is {n}, too few for {replicates} replicates.",
      ">" = "Raise it to {replicates} or more, or lower {.arg replicates}."
    ))
  }
}

new_size <- function(plan, n, replicates, n_zero = plan$n_zero) {
  replicates <- check_count(replicates, max = 1e6)
  if (plan$design == "grid") {
    n <- check_grid_size(n)
  } else {
    n <- c(check_count(n), 1)
    check_shared(n[1], replicates, "`n`")
    if (plan$stratified) check_shared(n_zero, replicates, "`n_zero`")
    check_shared(n[1] - n_zero, replicates, "`n` less `n_zero`")
  }
  list(n = n[1], rows = n[2], zero = n_zero, replicates = replicates)
}

is_amounts <- function(values) {
  (is.numeric(values) || is.logical(values)) && length(values) > 0 && length(dim(values)) <= 2
}
