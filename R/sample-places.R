# Where the units lie, for the balanced design and for the error among near fields.

# Three coordinates in a column for each unit, or NULL if `columns` have no usable `x`. Sections are
# set so far apart that a field's neighbours are in its own, as long as it has any.
unit_coordinates <- function(columns) {
  axes <- lapply(c("x", "y", "z"), function(axis) columns[[axis]] %||% 0)
  usable <- function(values) is.numeric(values) && all(is.finite(values) & abs(values) < 1e100)
  if (is.null(columns[["x"]]) || !all(vapply(axes, usable, NA))) {
    return(NULL)
  }
  places <- rbind(as.double(axes[[1]]), axes[[2]], axes[[3]])
  section <- columns[["section"]]
  if (!is.null(section)) {
    span <- sum(vapply(axes, function(values) diff(range(as.double(values))), 0))
    places[3, ] <- places[3, ] + 2 * (span + (span == 0)) * as.integer(addNA(section))
  }
  places
}

# `scheme` with the `places` of its units, if its design needs them.
with_places <- function(scheme, fields) {
  check_fields(fields, length(scheme$weights))
  if (scheme$design != "balanced") {
    return(scheme)
  }
  columns <- unit_places(seq_along(scheme$weights), scheme)
  columns[names(fields)] <- fields
  scheme$places <- (if (!is.null(columns[["y"]])) unit_coordinates(columns)) %||% fail(c(
    "The balanced design needs to know where each unit lies.",
    ">" = "Give {.arg fields} with finite numbers in the columns {.field x} and {.field y}, or
           {.arg weights} as a matrix or an image."
  ))
  scheme
}
