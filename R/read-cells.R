# From a file of any format to its cells, before any window or change of unit.
#
# Cells are a list of
# * `rows`: equally long vectors x, y, line, and where present z, type, image, time, subject, group;
# * `sources`: the names of the columns behind these labels, and `factors`, their levels if stated;
# * `kept`: the user's further columns of each cell;
# * `others`: columns that may describe the images, and the names of those that do not, `unloaded`;
# * `file`, `row_word`, `unit`, `pixel` (a calibration in the file) and `y_down`;
# * for cells that were detected in an image, its `frame`.

load_cells <- function(file, settings) {
  is_header <- function(cells) is_points_header(cells, settings$columns)
  source <- open_source(file)
  if (source$kind %in% image_kinds && !is.null(settings$detect)) {
    return(image_cells(source, settings))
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
    cell_counter_table(source)
  } else if (holds_shapes(source)) {
    shapes_table(read_shapes(source), source$name)
  } else {
    open_table(source, is_header, settings)
  }
}

# A table of columns in pixels that are already loaded.
loaded_table <- function(columns, file, row_word, pixel = NULL) {
  c(columns_table(columns, file, row_word), list(unit = "pixel", pixel = pixel))
}

# A `long` table holds a whole study, and its other columns may describe the images.
table_cells <- function(table, settings, long = FALSE) {
  if ("vertex index" %in% name_key(table$names)) {
    fail("{.file {table$file}} is a napari shapes layer. Save a points layer, or a mask.")
  }
  axes <- find_axes(table, settings$columns)
  labels <- find_labels(table, settings$columns, axes)
  numeric <- unlist(axes[c("x", "y", "z")])
  kept <- vapply(settings$keep, named_column, 0L, table)
  free <- if (long) free_columns(table, numeric, labels)
  others <- steady_columns(table, free, labels)
  captions <- if (!isTRUE(table$large)) c(1, which(name_key(table$names) == "label"))
  wanted <- sort(unique(as.integer(c(numeric, unlist(labels), captions, kept, others))))
  fetched <- table$fetch(wanted, setdiff(numeric, unlist(labels)))
  column <- function(position) fetched$columns[[match(position, wanted)]]
  named <- function(positions) stats::setNames(lapply(positions, column), table$names[positions])
  text <- function(position) {
    if (isTRUE(table$typed)) as_label(column(position)) else column(position)
  }

  unit <- table$unit %||% stated_unit(table, axes, lapply(labels$unit, text))
  rows <- read_coordinates(table, axes, column, unit, settings$decimal)
  rows$line <- fetched$line
  labels <- Filter(length, labels[names(labels) != "unit"])
  texts <- lapply(labels, function(found) combine_labels(lapply(found, text), table$names[found]))
  cells <- list(
    rows = c(rows, lapply(texts, `[[`, "text")), sources = lapply(texts, `[[`, "names"),
    factors = lapply(labels[lengths(labels) == 1], function(found) label_levels(column(found))),
    kept = named(kept), others = named(others), unloaded = table$names[setdiff(free, others)],
    file = table$file, row_word = table$row_word, unit = unit, pixel = table$pixel,
    typed = table$typed, decimal = settings$decimal %||% table$decimal,
    # Imaris alone draws y upwards.
    y_down = !all(c("position x", "collection") %in% split_unit(table$names)$key)
  )
  cells <- drop_summary_rows(cells, lapply(captions, column))
  cells$kept <- lapply(cells$kept, column_values, cells)
  cells
}

# The columns that do not become coordinates or labels. Several that name an image together, such
# as a sample and a field, are each worth having, and a time may be one of survival.
free_columns <- function(table, coordinates, labels) {
  taken <- labels[c("type", "subject", "group", "unit")]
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

# One label a row from several columns. Only the columns that tell more rows apart are used.
combine_labels <- function(columns, names) {
  columns <- Map(function(text, name) {
    if (name_key(name) == "label") sub("^(.{2,}?):.*", "\\1", text, perl = TRUE) else text
  }, columns, names)
  if (length(columns) == 1) {
    return(list(text = columns[[1]], names = names))
  }
  used <- integer()
  parts <- 1
  for (i in seq_along(columns)) {
    count <- data.table::uniqueN(data.table::as.data.table(columns[c(used, i)]))
    if (count > parts) used <- c(used, i)
    parts <- count
  }
  if (length(used) == 0) used <- 1
  text <- if (length(used) == 1) columns[[used]] else do.call(paste, c(columns[used], sep = "/"))
  list(text = text, names = names[used])
}

# ImageJ's "Summarize", and people with spreadsheets, end a table with rows that are not cells.
drop_summary_rows <- function(cells, captions) {
  n <- length(cells$rows$line)
  last <- utils::tail(seq_len(n), 8)
  is_summary <- logical(length(last))
  for (text in Filter(is.character, captions)) {
    is_summary <- is_summary | is_summary_caption(text[last])
  }
  rows <- last[rev(cumsum(rev(!is_summary)) == 0)]
  if (length(rows) == 0 || length(rows) == length(last)) {
    return(cells)
  }
  note("summary_rows", cells$file, paste0(
    "Left out ", counted(length(rows), "summary row"), ", such as a mean or total (",
    rows_text(cells$rows$line[rows], cells$row_word), ")."
  ), serious = TRUE)
  subset_cells(cells, -rows)
}

is_summary_caption <- function(text) {
  grepl("^(mean|average|median|sd|stdev|std dev|sem|min|max|sum|(grand )?total)$", name_key(text))
}

# The labels of `role` among the rows that have coordinates.
labels_in_use <- function(cells, role) {
  labels <- distinct_labels(cells$rows[[role]])
  if (length(labels) > 1) unique(cells$rows[[role]][is.finite(cells$rows$x)]) else labels
}

# The cells of one image or time point. Several are never pooled.
choose_cells <- function(cells, role, choice) {
  labels <- labels_in_use(cells, role)
  if (is.null(choice)) {
    if (length(labels) > 1) fail_several(cells, role, labels)
    return(cells)
  }
  if (is.null(labels)) {
    fail(c(
      "{.arg {role}} was given, but {.file {cells$file}} has no such column.",
      ">" = "Name it with {.code columns = c({role} = \"...\")}."
    ))
  }
  label <- match_label(choice, unique(cells$rows[[role]]))
  if (is.na(label)) {
    fail(c(
      "{.file {cells$file}} has no {role} {.val {choice}}.",
      "i" = "{.val {cells$sources[[role]]}} holds {some_of(labels)}."
    ))
  }
  subset_cells(cells, cells$rows[[role]] == label)
}

# The label that is `choice`: exactly, or else alone in being so but for case, the way a number
# is written, or a folder and an extension. NA if there is none.
match_label <- function(choice, labels) {
  text <- if (is.numeric(choice)) sprintf("%.15g", choice) else mark_utf8(choice)
  bare <- function(x) sub(paste0("([.]ome)?", image_extension, "$"), "", file_name(x))
  number <- function(x) suppressWarnings(as.numeric(chartr(",", ".", x)))
  for (key in list(identity, label_key, number, function(x) bare(label_key(x)))) {
    found <- which(key(labels) == key(text))
    if (length(found) == 1) {
      return(labels[found])
    }
  }
  NA
}

fail_several <- function(cells, role, labels) {
  source <- cells$sources[[role]]
  stack <- source[name_key(source) %in% c("slice", "z index")]
  fail(c(
    "{.file {cells$file}} holds {length(labels)} {sub('time', 'time point', role)}s,
     which must not be pooled.",
    "i" = "The {cli::qty(source)}column{?s} {.val {source}} {?holds/hold} {some_of(labels)}.",
    ">" = if (role != "subject") "Choose one, as in {.code {role} = \"{labels[1]}\"}.",
    ">" = if (role != "time") "To read them all, use {.fn read_study}.",
    ">" = if (length(stack) > 0) "For a 3D stack, give {.code columns = c(z = \"{stack[1]}\")}.",
    ">" = "If the rows do belong together, give {.code columns = c({role} = NA)}."
  ), class = "cytopoint_choice")
}
