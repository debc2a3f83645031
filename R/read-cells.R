# From a file of any format to its cells, before any window or change of unit.
#
# Cells are a list of
# * `rows`: equally long vectors x, y, line, and where present z, type, image, time, subject, group;
# * `sources`: the names of the columns behind these labels, and `factors`, their levels if stated;
# * `kept`: the user's further columns of each cell;
# * `others`: columns that may describe the images or, where `few`, hide some;
#   the names of the rest are `unloaded`;
# * `file`, `row_word`, `unit`, `pixel` (a calibration in the file) and `y_down`;
# * `z_counted`: whether z is the number of a slice, whatever the unit of x and y;
# * for cells that were detected in an image, its `frame`.

load_cells <- function(file, settings) {
  is_header <- function(cells) is_points_header(cells, settings$columns)
  source <- open_source(file)
  if (source$kind %in% image_kinds && !is.null(settings$detect)) {
    return(image_cells(source, settings))
  }
  if (length(settings$columns) == 0 && is_tracing_name(file)) {
    if (!is.null(tracing_format(source, settings$encoding))) {
      fail(c("{.file {file}} holds traced trees, not a table of cells.", ">" = tracings_advice))
    }
  }
  table <- open_points(source, is_header, settings)
  table_cells(table, settings)
}

# Every format is presented as a table, so that they all share what follows.
open_points <- function(source, is_header, settings) {
  if (source$kind %in% image_kinds) {
    fail(c(
      "{.file {source$name}} is an image, not a list of points.",
      ">" = "Find its cells with {.fn detect_points}, or read a mask with {.fn read_window}."
    ), class = "cytopoint_no_coordinates")
  }
  if (source$kind == "xml") {
    cell_counter_table(source, settings$columns)
  } else if (holds_shapes(source)) {
    shapes_table(read_shapes(source), source$name, settings)
  } else {
    open_table(source, is_header, settings)
  }
}

# A table of columns in pixels that are already loaded.
loaded_table <- function(columns, file, row_word, pixel = NULL) {
  c(columns_table(plain_columns(columns), file, row_word), list(unit = "pixel", pixel = pixel))
}

# A `long` table holds a whole study, and its other columns may describe the images.
table_cells <- function(table, settings, long = FALSE) {
  columns <- settings$columns
  kind <- table_kind(table)
  if (!is.null(kind$rows) && is.null(columns$object) && is.null(columns$x)) {
    fail_not_cells(table$file, kind$rows, kind$instead)
  }
  axes <- find_axes(table, columns)
  labels <- find_labels(table, columns, axes, kind$pooled)
  numeric <- unlist(axes[c("x", "y", "z")])
  kept <- vapply(settings$keep, named_column, 0L, table)
  free <- free_columns(table, numeric, labels)
  known <- c(kept, unlist(labels[long | names(labels) != "group"]))
  known <- c(known, which(name_key(table$names) %in% kind$pooled))
  few <- few_valued_columns(table, setdiff(c(free, labels$group), known))
  others <- sort(union(few, if (long) steady_columns(table, free, labels)))
  # The first column of a large table is mostly an ID, which is slow to load as text.
  captions <- c(if (!isTRUE(table$large)) 1, which(name_key(table$names) == "label"))
  wanted <- sort(unique(as.integer(c(numeric, unlist(labels), captions, kept, others, axes$spare))))
  fetched <- table$fetch(wanted, setdiff(numeric, unlist(labels)))
  column <- function(position) fetched$columns[[match(position, wanted)]]
  named <- function(positions) stats::setNames(lapply(positions, column), table$names[positions])
  text <- if (isTRUE(table$typed)) function(position) as_label(column(position)) else column

  unit <- table$unit %||% stated_unit(table, axes, lapply(labels$unit, text))
  if (is.na(unit) && is.null(settings$file_unit)) unit <- kind$unit %||% unit
  rows <- read_coordinates(table, axes, column, unit, settings$decimal)
  rows$line <- fetched$line
  check_spare_axes(rows, named(axes$spare), table)
  texts <- read_labels(table, labels, text, flat = length(axes$z) == 0 && is.null(columns$z))
  note_type_sources(table, texts$type$names, columns)
  note_rounded(named(intersect(table$long_integers, c(kept, unlist(labels)))), table$file)
  cells <- list(
    rows = c(rows, lapply(texts, `[[`, "text")), sources = lapply(texts, `[[`, "names"),
    factors = lapply(labels[lengths(labels) == 1], function(found) label_levels(column(found))),
    kept = named(kept), others = named(others), few = others %in% few,
    unloaded = table$names[setdiff(free, others)],
    file = table$file, row_word = table$row_word, unit = unit, pixel = table$pixel,
    typed = table$typed, decimal = settings$decimal %||% table$decimal,
    y_down = kind$y_down %||% TRUE, z_counted = any(is_slice_name(table$names[axes$z]))
  )
  cells <- drop_summary_rows(cells, lapply(captions, column))
  cells <- drop_other_objects(drop_header_rows(cells, table, axes))
  # A row of units or a footer must not turn a column of numbers into text.
  cells$kept <- lapply(cells$kept, function(values) {
    column_values(replace(values, is.na(cells$rows$x), NA), cells)
  })
  cells
}

# QuPath puts images with and without a calibration in one table, each in columns of its unit.
check_spare_axes <- function(rows, spare, table) {
  for (name in names(spare)) {
    elsewhere <- which(is.na(rows$x) & looks_like_number(as.character(spare[[name]])))
    if (length(elsewhere) > 0 && !all(is.na(rows$x))) {
      fail(c(
        "In {.file {table$file}}, {rows_text(rows$line[elsewhere], table$row_word)} have their
         coordinates in {.val {name}}, and the others in another unit.",
        ">" = "Give all images a pixel size and export again, or save each unit in its own file."
      ), class = "cytopoint_pixel_size")
    }
  }
}

is_slice_name <- function(names) {
  grepl("^(slice|plane|z ?(index|slice|plane|section|level|step))$", name_key(names))
}

# The columns that do not become coordinates or labels. Several that name an image together, such
# as a sample and a field, are each worth having, and a time may be one of survival.
free_columns <- function(table, coordinates, labels) {
  taken <- labels[c("type", "subject", "group", "unit", "object")]
  image <- if (length(labels$image) == 1) labels$image else match("image", table$names)
  setdiff(which(table$named), c(coordinates, unlist(taken), image))
}

# An empty factor with the levels of `values`, if that is one.
label_levels <- function(values) {
  if (is.factor(values)) {
    factor(NULL, setdiff(as_label(levels(values)), ""), ordered = is.ordered(values))
  }
}

subset_cells <- function(cells, keep) {
  for (part in c("rows", "kept", "others")) cells[[part]] <- lapply(cells[[part]], `[`, keep)
  cells$index <- NULL
  cells
}

# From the header, or else from a column of units such as that of Imaris.
stated_unit <- function(table, axes, unit_columns) {
  unit <- header_unit(table, axes)
  if (!is.na(unit) || length(unit_columns) == 0) {
    return(unit)
  }
  units <- setdiff(parse_unit(unique(unit_columns[[1]])), NA)
  if (length(units) > 1) {
    fail(c(
      "The rows of {.file {table$file}} are in different units: {.val {units}}.",
      ">" = "Save each unit in a file of its own; {.fn read_study} converts between files."
    ))
  }
  units[1]
}

read_coordinates <- function(table, axes, column, unit, decimal) {
  units <- split_unit(table$names)$unit
  numbers <- function(position) {
    values <- column(position)
    name <- table$names[position]
    if (is.numeric(values)) {
      values <- as.double(values)
    } else {
      where <- paste0("column \"", name, "\" of ", file_name(table$file))
      values <- parse_numbers(values, decimal %||% table$decimal, where)
    }
    if (is.na(units[position]) || identical(units[position], unit)) {
      return(values)
    }
    if (!is_length_unit(unit) || !is_length_unit(units[position])) {
      fail(c(
        "In {.file {table$file}}, {.val {name}} is not in the unit of the other coordinates.",
        ">" = "Choose columns of one unit with {.arg columns}."
      ))
    }
    values * unit_ratio(units[position], unit)
  }
  lapply(Filter(length, axes[intersect(c("x", "y", "z"), names(axes))]), function(found) {
    if (length(found) == 1) numbers(found) else (numbers(found[1]) + numbers(found[2])) / 2
  })
}
