# Columns that are already typed, as tables of cells.

# As `open_table()`. `load(position, rows)` gives a column, or only its first `rows` if that is
# not NULL.
typed_table <- function(names, load, file, row_word = "row") {
  start <- lapply(seq_along(names), function(j) as_label(load(j, start_rows)))
  list(
    file = file, names = mark_utf8(names), named = rep(TRUE, length(names)), row_word = row_word,
    start = matrix(as.character(unlist(start)), ncol = length(names)), typed = TRUE,
    fetch = function(wanted, numeric = integer()) {
      columns <- lapply(wanted, load, NULL)
      list(columns = columns, line = seq_along(columns[[1]]))
    }
  )
}

# Of a named list of columns. Lists and matrices among them are passed over.
columns_table <- function(columns, file, row_word = "row") {
  is_plain <- function(column) !is.null(column) && is.atomic(column) && length(dim(column)) < 2
  columns <- Filter(is_plain, columns)
  typed_table(rlang::names2(columns), file = file, row_word = row_word, function(j, rows) {
    if (is.null(rows)) columns[[j]] else utils::head(columns[[j]], rows)
  })
}

# Row names that are more than a count name the cells.
frame_table <- function(frame, file = "x") {
  columns <- as.list(frame)
  ids <- attr(frame, "row.names")
  if (is.character(ids) && !"cell_id" %in% names(columns)) columns$cell_id <- ids
  columns_table(columns, file)
}

# Values of any type as the text that a file would hold, with "" where one is missing.
as_label <- function(values) {
  if (is.factor(values)) {
    codes <- as.integer(values)
    return(c(as_label(levels(values)), "")[replace(codes, is.na(codes), nlevels(values) + 1L)])
  }
  distinct <- unique(values)
  plain <- is.numeric(distinct) && !is.object(distinct)
  text <- if (plain) sprintf("%.15g", distinct) else trim_text(mark_utf8(as.character(distinct)))
  replace(text, is.na(distinct), "")[match(values, distinct)]
}

# `as_study()` of cells. `roles` are its arguments that name columns.
cells_study <- function(x, roles, window, columns, keep) {
  roles <- Filter(Negate(is.null), roles)
  columns <- check_columns(columns)
  columns[names(roles)] <- Map(check_string, roles, names(roles))
  if (is.character(x)) {
    return(read_study(x, window, columns = columns, keep = keep))
  }
  settings <- read_settings(window, columns = columns, keep = keep)
  cells <- tryCatch(
    table_cells(frame_table(x), settings, long = TRUE),
    cytopoint_no_coordinates = function(condition) {
      fail_no_patterns(c(
        "i" = "Nor are any of {some_of(names(x), 30)} known as coordinates.",
        ">" = "If the rows are cells, give {.code {suggest_columns(names(x))}}."
      ))
    }
  )
  if (length(cells$rows$x) == 0) fail("The study has no images.")
  entries_study(long_entries(cells, settings), "x", settings)
}
