# spatstat's patterns and windows, checked and laid out for the bridge.

# Of a pattern or a window.
dimension_of <- function(x) if (inherits(x, c("pp3", "box3"))) 3L else 2L

# `dimensions` are those that the caller can work in.
check_pattern <- function(X, min_points = 0, arg = caller_arg(X), dimensions = 2:3) {
  force(arg)
  X <- as_pattern(X)
  if (!is_pattern(X)) {
    fail(c(
      "{.arg {arg}} must be a point pattern, not {describe_value(X)}.",
      ">" = "Make one with {.fn read_points} or {.fn spatstat.geom::ppp}.",
      ">" = if (is.hyperframe(X)) "For the curves of a whole study, use {.fn pool_summary}."
    ))
  }
  if (!dimension_of(X) %in% dimensions) {
    fail(
      "{.arg {arg}} is a {dimension_of(X)}D pattern, but this takes {dimensions}D patterns only."
    )
  }
  n <- npoints(X)
  if (n < min_points) {
    fail("{.arg {arg}} has {n} point{?s}, but at least {min_points} {?is/are} needed.")
  }
  X
}

# The diameter of the window of `X`, or Inf if a few of its cells show that it is above `distance`.
# spatstat takes far longer to measure a mask than a summary takes.
diameter_up_to <- function(X, distance) {
  x <- engine_points(X)$x
  some <- if (length(x) > 1) x[seq.int(1, length(x), length.out = 32)] else 0
  if (max(some) - min(some) > distance) Inf else diameter(domain(X))
}

engine_points <- function(points) {
  if (inherits(points, "pp3")) {
    # coords() would name a million rows, which takes longer than their spanning tree.
    data <- unclass(points$data)
    spatial <- levels(points$ctype)[unclass(points$ctype)] == "spatial"
    columns <- unclass(data$df)[data$vname[spatial]]
    return(stats::setNames(lapply(columns, as.double), c("x", "y", "z")))
  }
  list(x = as.double(points$x), y = as.double(points$y))
}

# The points at the place of an earlier one.
repeated_points <- function(xyz) {
  engine_call(engine_repeated_points, points = lapply(xyz, as.double), dimension = length(xyz))
}

repeat_counts <- function(patterns) {
  count <- function(X) length(attempt(repeated_points(engine_points(X)))$value)
  vapply(patterns, count, 0, USE.NAMES = FALSE)
}

# The engine's points, which lie in `window`, as a ppp or a pp3.
pattern_in <- function(points, window) {
  if (dimension_of(window) == 3) {
    pp3(points$x, points$y, points$z, window)
  } else {
    ppp(points$x, points$y, window = window, check = FALSE)
  }
}

# domain(), without the three generics that it passes through for each image of a study.
window_of <- function(X) if (inherits(X, "ppp")) .subset2(X, "window") else domain(X)

engine_pattern <- function(X) c(engine_points(X), list(window = engine_window(window_of(X))))

point_counts <- function(patterns) vapply(patterns, npoints, numeric(1), USE.NAMES = FALSE)

window_areas <- function(patterns) {
  vapply(patterns, function(X) volume(window_of(X)), numeric(1), USE.NAMES = FALSE)
}

# The unit of length as text, or "" if the pattern has none.
unit_label <- function(X) {
  unit <- as.unitname(unitname(X))
  if (unit$multiplier != 1) paste(unit$multiplier, unit$plural) else sub("^units$", "", unit$plural)
}

# spatstat's unit may be a multiple, such as "0.1 metres".
with_unit <- function(text, unit) trimws(paste(text, sub("^([0-9])", "x \\1", unit)))

axis_label <- function(text, unit) if (nzchar(unit)) paste0(text, " (", unit, ")") else text

is_pattern <- function(x) inherits(x, c("ppp", "pp3"))

new_pattern <- function(xyz, marks, window) {
  pattern <- pattern_in(xyz, window)
  if (length(marks) > 0) marks(pattern) <- marks
  pattern
}

axis_names <- function(dimension) c("x", "y", "z")[seq_len(dimension)]
