# From the cells of one image to a point pattern, saying what is lost on the way.

# `window` is NULL, an owin or a box3.
cells_pattern <- function(cells, window, settings) {
  axes <- pattern_axes(cells, window)
  cells <- drop_unlocated(cells, axes)
  conversion <- unit_conversion(cells, settings)
  if (!is.null(window)) {
    # Coordinates without a unit are taken to be in that of their window.
    if (is.na(conversion$from)) conversion$from <- conversion$to <- window_unit(window)
    given <- window
    window <- convert_window(window, window_unit(window), conversion, cells$file)
  }
  if (length(axes) == 3 && isTRUE(cells$z_counted)) cells$rows$z <- slice_depths(cells, conversion)
  cells$rows[axes] <- convert_coordinates(cells$rows[axes], conversion, cells$file)
  estimated <- is.null(window)
  if (estimated) {
    window <- estimate_window(cells, axes, conversion$to)
  } else {
    if (length(axes) == 3 && is.owin(window)) window <- add_depth(window, cells, conversion$to)
    check_scale(cells, window, given, conversion)
    cells <- drop_outside(cells, axes, window)
  }
  check_overlay(cells, axes, settings$columns)
  note_duplicates(cells, axes)
  X <- new_pattern(cells$rows[axes], cell_marks(cells), window)
  tissue <- if (isTRUE(settings$tissue)) in_tissue(X, cells$file)
  if (estimated && is.null(tissue)) note_estimated_window(cells$file, length(axes) == 2)
  tissue %||% X
}

# The types, or a table of them and the kept columns.
cell_marks <- function(cells) {
  types <- type_marks(cells$rows$type)
  kept <- cells$kept[names(cells$kept) != "type" | !identical(cells$sources$type, "type")]
  if (length(kept) == 0) {
    return(types)
  }
  marks <- c(list(type = types %||% factor(rep("unclassified", length(cells$rows$x)))), kept)
  # A 3D pattern holds its marks beside its coordinates.
  list2DF(stats::setNames(marks, make.unique(c("x", "y", "z", names(marks)))[-(1:3)]))
}

# Cells without a type get one of their own, since spatstat refuses missing marks.
type_marks <- function(types) {
  labels <- distinct_labels(types)
  blank <- labels %in% c("", "#N/A", "NA", "NaN")
  if (all(blank)) {
    return(NULL)
  }
  names <- replace(labels, blank, "unclassified")
  levels <- unique(names[natural_order(names)])
  structure(match(names, levels)[data.table::chmatch(types, labels)],
    levels = levels, class = "factor"
  )
}

pattern_axes <- function(cells, window) {
  z <- cells$rows$z
  if (inherits(window, "box3")) {
    if (is.null(z) && length(cells$rows$x) > 0) {
      fail(c(
        "The window is in 3D, but {.file {cells$file}} has no z coordinates.",
        ">" = "Give a 2D window, or name the column with {.code columns = c(z = \"...\")}."
      ))
    }
    return(c("x", "y", "z"))
  }
  z <- z[is.finite(z)]
  if (length(z) > 0 && min(z) < max(z)) {
    return(c("x", "y", "z"))
  }
  if (length(z) > 1 || length(z) == 1 && !is.null(window)) {
    note("flat", cells$file, sprintf("Every z is %.6g, so the pattern is 2D.", z[1]))
  }
  c("x", "y")
}

# No microscope reaches 1e15 in any unit, and squares of larger numbers lose all meaning.
drop_unlocated <- function(cells, axes) {
  cells$rows[axes] <- lapply(axes, function(axis) cells$rows[[axis]] %||% numeric())
  is_sound <- function(values) length(values) == 0 || isTRUE(max(values, -min(values)) < 1e15)
  if (all(vapply(cells$rows[axes], is_sound, NA))) {
    return(cells)
  }
  located <- Reduce(`&`, lapply(cells$rows[axes], function(v) !is.na(v) & abs(v) < 1e15))
  lost <- rows_text(cells$rows$line[!located], cells$row_word)
  if (!any(located) && length(located) > 1 && !isTRUE(cells$part)) {
    fail(c(
      "No row of {.file {cells$file}} has numbers for all its coordinates ({lost}).",
      ">" = "Check the file, or name other columns with {.arg columns}."
    ))
  }
  note("no_coordinates", cells$file, paste0(
    "Left out ", counted(sum(!located), "row"), " without coordinates (", lost, ")."
  ), serious = TRUE)
  subset_cells(cells, located)
}

estimate_window <- function(cells, axes, unit) {
  ranges <- estimate_ranges(cells$rows[axes])
  if (is.null(ranges)) {
    fail(c(
      "No window can be estimated from {.file {cells$file}}, which has
       {length(cells$rows$x)} {?points/point/points on one line}.",
      ">" = "Give the region that was searched as {.arg window}."
    ), class = "cytopoint_no_window")
  }
  box_window(ranges, unit)
}

note_estimated_window <- function(file, flat = FALSE) {
  note("estimated", file, box_sentence, paste0(
    "Give `window` if you can", if (flat) ", or `window = \"tissue\"`",
    ": empty space in the box is taken for clustering."
  ))
}

add_depth <- function(window, cells, unit) {
  depth <- estimate_ranges(cells$rows["z"])
  if (is.null(depth)) fail("{.file {cells$file}} is in 3D: give the window a depth.")
  note("depth", cells$file,
    "The points are in 3D, so the depth of the window was estimated from them.",
    "Give the window a depth with `prism_window()`, or ignore z with `columns = c(z = NA)`."
  )
  set_unit(new_prism(window, depth[[1]]), unit)
}

# Points that were shrunk when their window was not all stay inside it, crowded into a corner.
# That shows when they would still fit with the shrinking undone.
check_scale <- function(cells, window, given, conversion) {
  if (!identical(conversion$from, "pixel") || is.null(conversion$pixel) ||
        length(cells$rows$x) < 20) {
    return()
  }
  factors <- unit_factors("pixel", conversion$to, conversion$pixel)[1:2]
  cure <- if (is.na(window_unit(given))) {
    paste0(
      "The size of a window is in the unit of the result (", conversion$to, "), not in pixels."
    )
  } else if (conversion$assumed) {
    "If the coordinates are already calibrated, give their unit as `file_unit`."
  }
  if (is.null(cure) || any(factors > 0.8)) {
    return()
  }
  undone <- Map(`/`, cells$rows[c("x", "y")], factors)
  if (all(within_window(undone, box_window(window_ranges(window)[1:2])))) {
    note("scale", cells$file, serious = TRUE, cure = cure, paste(
      "The points fill only a corner of the window, and would fit it without the pixel size."
    ))
  }
}

drop_outside <- function(cells, axes, window) {
  inside <- within_window(cells$rows[axes], window)
  if (all(inside)) {
    return(cells)
  }
  if (!any(inside) && length(inside) > 1) {
    fail(c(
      "None of the {length(inside)} points of {.file {cells$file}} lies inside the window.",
      "i" = "The points span {ranges_text(lapply(cells$rows[axes], range))}; the window spans
             {ranges_text(window_ranges(window))}.",
      ">" = "Check that they are of one image, and check {.arg pixel_size} and {.arg file_unit}.",
      ">" = "If the window is that of one field, name its local coordinates in {.arg columns}."
    ))
  }
  note("outside", cells$file, paste0(
    "Left out ", counted(sum(!inside), "point"), " outside the window, of ", length(inside), " (",
    rows_text(cells$rows$line[!inside], cells$row_word), ")."
  ), if (mean(inside) < 0.95) "If that is too many, check `pixel_size`.", serious = TRUE)
  subset_cells(cells, inside)
}

note_duplicates <- function(cells, axes) {
  repeated <- repeated_points(cells$rows[axes])
  if (length(repeated) > 0) {
    note("duplicates", cells$file, paste0(
      "Kept ", counted(length(repeated), "duplicate point"), ", at the place of an earlier one (",
      rows_text(cells$rows$line[repeated], cells$row_word), ")."
    ), "If cells were counted twice, remove them from the file, or use `unique()`.", serious = TRUE)
  }
}

# Beside an x and a y that are lengths, the numbers of slices need their spacing.
slice_depths <- function(cells, conversion) {
  spacing <- if (!is.null(conversion$pixel)) unit_factors(
    "pixel", conversion$from, conversion$pixel
  )[3]
  if (!is_length_unit(cells$unit)) {
    spacing <- 1
  } else if (length(spacing) == 0 || is.na(spacing)) {
    note("slices", cells$file, serious = TRUE,
      paste0("z counts slices, which were taken to be 1 ", cells$unit, " apart."),
      "Give their distance as the third number of `pixel_size`."
    )
    spacing <- 1
  }
  cells$rows$z * spacing
}
