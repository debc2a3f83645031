#' Draw fields of view with probability proportional to a weight
#'
#' Picks the units (fields of view) in which to count. With a cheap weight that is roughly
#' proportional to the count, such as the stained area, few fields give a precise total. A poor
#' weight costs precision but causes no bias. Count in each row of the result, then call
#' [estimate_total()].
#'
#' @section Designs:
#' Let \eqn{w_i} be the weights, \eqn{W} their sum and \eqn{m} the size of one replicate.
#' * `"systematic"`: the weights are laid end to end, and the units at \eqn{(U + j) W / m},
#'   \eqn{j = 0, \dots, m - 1}, are taken, with one uniform \eqn{U}. In the smooth order (odd
#'   ranks of weight rising, then even ranks falling) this is the proportionator.
#' * `"replacement"`: \eqn{m} independent draws with probabilities \eqn{w_i / W}.
#' * `"uniform"`: systematic with equal probabilities. It follows a vector in its order, and a
#'   matrix or image along a meander, row by row.
#' * `"simple"`: simple random sampling without replacement.
#' * `"grid"`: columns are sampled systematically by their total weights, and then units within
#'   those columns, all from one second start. This spreads the sample over the section.
#' * `"balanced"`: the local pivotal method. A random unit and its nearest neighbour trade their
#'   chances at random, until one of them is in the sample or out of it, and so on until all are.
#'   Near units are thus seldom drawn together, and each keeps its probability exactly. The places
#'   are the columns `x`, `y` and any `z` of `fields`, or else those in a matrix or image. With a
#'   column `section`, neighbours are sought within each section.
#'
#' A unit is hit \eqn{m w_i / W} times on average (\eqn{m / N} for `"uniform"` and `"simple"`).
#' A unit that a replicate hits several times has one row, and `hits` says how often. A unit that
#' several replicates hit has a row in each: count it once and use that count in all of them.
#'
#' A sample has at most 10 million hits, and a balanced one is drawn from at most 10 million units.
#'
#' @section Zero weights:
#' A unit of zero weight could never be drawn, and its cells would be missed. So a design that
#' uses the weights stops at a zero unless you give `epsilon` or `n_zero`. [allocate_zeros()]
#' finds the best value of each.
#'
#' @param weights A weight for each unit, zero or more: a vector, a matrix, or a spatstat image
#'   with a pixel for each unit. Pixels outside an image's window (`NA`) are not units. Or the
#'   result of [field_weights()].
#' @param n The number of hits over all replicates, shared among them as evenly as possible. For
#'   `"grid"`, `c(columns, rows)` of each replicate.
#' @param design `"systematic"`, `"replacement"`, `"uniform"`, `"simple"`, `"grid"` or
#'   `"balanced"`.
#' @param replicates The number of independent samples. One is enough for an interval, and is a
#'   little more precise; two also give the direct coefficient of error.
#' @param order For `"systematic"`: `"smooth"`, or `"given"` to keep the order of `weights`.
#' @param epsilon The weight to use in place of zero. `0` leaves those units out, which is right
#'   only if they cannot hold a cell.
#' @param n_zero How many of the `n` hits go to the units of zero weight, which are then a
#'   separate stratum with equal probabilities. Not for `"grid"`.
#' @param fields A data frame with a row for each weight, whose columns are copied to the sample:
#'   for example file names, stage positions, or the `section` for [estimate_number()].
#' @return A data frame of class `cytopoint_sample` with the columns
#' * `unit`: the index into `weights` (into `as.matrix(weights)` for an image);
#' * `hits` and `expected_hits`: how often this replicate hit the unit, and does on average;
#' * `replicate`;
#' * `name` for named weights, or `row`, `column` and the centre `x`, `y` for a matrix or image.
#' @references Andersen, Hahn and Jensen (2015), *Scandinavian Journal of Statistics* 42,
#'   1136-1148, Section 2.
#'
#'   Keller, Andersen et al. (2013), *Journal of Microscopy* 251, 68-76.
#'
#'   Andersen and Ziegel (2014), CSGB Research Report 2014-14, Aarhus University, Appendix A.2.
#'
#'   Grafström and Tillé (2013), *Environmetrics* 24, 120-131.
#' @seealso [write_sample()] to count in a spreadsheet, [compare_designs()] to choose a design
#'   and `n`, [plot.cytopoint_sample()], and `vignette("sampling")`.
#' @examples
#' # A simulated section, in which the stained area predicts the number of cells.
#' set.seed(1)
#' stain <- outer(dnorm(1:20, 8, 4), dnorm(1:30, 18, 6)) * 2000 + 0.2
#' cells <- matrix(rpois(600, stain), 20, 30)
#'
#' fields <- draw_sample(stain, n = 40)
#' fields
#' plot(fields)
#' estimate_total(fields, cells[fields$unit])
#' sum(cells)
#' @export
draw_sample <- function(weights, n, design = "systematic", replicates = 2, order = "smooth",
                        epsilon = NULL, n_zero = NULL, fields = NULL) {
  check_given(weights, n)
  plan <- with_places(new_plan(as_units(weights), design, order, epsilon, n_zero), fields)
  size <- new_size(plan, n, replicates)
  drawn <- engine_call(
    engine_draw_sample, plan = plan, size = size, seed = draw_seed(), .task = "Sampling"
  )
  unit <- as.integer(drawn$unit)
  labels <- c(unit_places(unit, plan), if (!is.list(weights)) list(name = names(weights)[unit]))
  labels[names(fields)] <- lapply(fields, function(column) column[unit])
  plan$layout <- sample_layout(drawn, plan, size)
  plan$places <- NULL
  new_sample(c(drawn[sample_columns], labels[lengths(labels) > 0]), plan)
}

sample_columns <- c("unit", "hits", "expected_hits", "replicate")

check_fields <- function(fields, units) {
  if (is.null(fields)) {
    return(invisible())
  }
  plain <- function(column) is.atomic(column) && is.null(dim(column))
  if (!is.data.frame(fields) || nrow(fields) != units || !all(vapply(fields, plain, NA))) {
    fail("{.arg fields} must be a data frame of plain columns, with {units} rows: one a weight.")
  }
  taken <- intersect(tolower(names(fields)), sheet_columns)
  if (length(taken) > 0) {
    fail(c("A sample uses the column name{?s} {.val {taken}}.", ">" = "Rename in {.arg fields}."))
  }
}

unit_places <- function(unit, plan) {
  if (is.null(plan$extent)) {
    return(list())
  }
  row <- (unit - 1L) %% plan$rows + 1L
  column <- (unit - 1L) %/% plan$rows + 1L
  step <- pixel_steps(plan)
  list(
    row = row, column = column,
    x = plan$extent[1] + (column - 0.5) * step[1], y = plan$extent[3] + (row - 0.5) * step[2]
  )
}

# The width and height of a pixel.
pixel_steps <- function(plan) {
  diff(plan$extent)[c(1, 3)] / c(length(plan$weights) / plan$rows, plan$rows)
}

# The plan keeps each replicate's number of hits, by which lost rows are noticed.
new_sample <- function(columns, plan) {
  whole <- c("unit", "hits", "replicate")
  columns[whole] <- lapply(columns[whole], as.integer)
  plan$hits <- as.vector(rowsum(columns$hits, columns$replicate))
  plan$format_version <- format_version
  structure(list2DF(columns), plan = plan, class = c("cytopoint_sample", "data.frame"))
}

# Whether each replicate that is present has all of its rows.
is_whole_sample <- function(sample) {
  plan <- attr(sample, "plan")
  complete <- !is.null(plan) && nrow(sample) > 0 && all(sample_columns %in% names(sample))
  if (!complete || any(is.na(sample$replicate), duplicated(paste(sample$unit, sample$replicate)))) {
    return(FALSE)
  }
  hits <- rowsum(sample$hits, sample$replicate)
  isTRUE(all(hits == plan$hits[as.integer(rownames(hits))]))
}

describe_design <- function(plan) {
  label <- c(design_labels, positions = "continuous systematic")[[plan$design]]
  paste0(
    label,
    if (plan$design == "systematic" && !is.null(plan$order)) paste(", in", plan$order, "order")
  )
}

say_excluded <- function(excluded) {
  if (isTRUE(excluded > 0)) {
    say("Places of zero weight were left out: whatever lies there is not part of the total.")
  }
}

#' @export
print.cytopoint_sample <- function(x, ...) {
  table <- as.data.frame(x)
  if (!is_whole_sample(x)) {
    print(table, ...)
    return(invisible(x))
  }
  plan <- attr(x, "plan")
  say("Design: ", describe_design(plan), ".")
  if (!is.null(plan$measured)) say("The weights come from ", plan$measured, ".")
  replicates <- counted(length(unique(x$replicate)), "replicate")
  if (plan$design == "positions") {
    say(counted(nrow(x), "position"), " in ", replicates, ".")
  } else {
    units <- counted(length(unique(x$unit)), "unit")
    say(counted(sum(x$hits), "hit"), " in ", replicates, ", with ", units, " to count.")
  }
  if (isTRUE(plan$stratified)) say("Zero weights get ", counted(plan$n_zero, "hit"), ".")
  if (isTRUE(plan$epsilon > 0)) say("A weight of zero counts as ", show_number(plan$epsilon), ".")
  say_excluded(plan$excluded)
  print(utils::head(table, 10), ...)
  if (nrow(x) > 10) say("... and ", counted(nrow(x) - 10, "more row"), "; see as.data.frame().")
  invisible(x)
}

#' @export
as.data.frame.cytopoint_sample <- function(x, ...) {
  structure(x, plan = NULL, class = "data.frame")
}

# The plan outlasts subsetting and merging, since these are how rows get lost.
keep_plan <- function(result, sample) {
  if (!is.data.frame(result)) {
    return(result)
  }
  structure(result, plan = attr(sample, "plan"), class = class(sample))
}

#' @export
`[.cytopoint_sample` <- function(x, ...) keep_plan(NextMethod(), x)

#' @export
merge.cytopoint_sample <- function(x, y, ...) keep_plan(merge(as.data.frame(x), y, ...), x)

# Samples that are bound together are no longer one sample.
#' @export
rbind.cytopoint_sample <- function(...) {
  plain <- function(x) if (is.data.frame(x)) as.data.frame(x) else x
  do.call(rbind.data.frame, lapply(list(...), plain))
}
