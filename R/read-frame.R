# Columns that are already typed, as tables of cells.

# As `open_table()`, for a table of `n` rows. `load(positions, rows)` gives a list of columns, of
# only their first `rows` if that is not NULL.
typed_table <- function(names, load, file, n, row_word = "row") {
  if (!isTRUE(n <= read_limits$rows)) fail_limit(file, "rows", read_limits$rows)
  start <- lapply(load(seq_along(names), start_rows), as_label)
  list(
    file = file, names = mark_utf8(names), named = rep(TRUE, length(names)), row_word = row_word,
    start = matrix(as.character(unlist(start)), ncol = length(names)), typed = TRUE,
    large = n > 1e4, fetch = function(wanted, numeric = integer()) {
      list(columns = unname(load(wanted, NULL)), line = seq_len(n))
    }
  )
}

columns_table <- function(columns, file, row_word = "row") {
  load <- function(wanted, rows) {
    if (is.null(rows)) columns[wanted] else lapply(columns[wanted], utils::head, rows)
  }
  typed_table(rlang::names2(columns), load, file, max(0, lengths(columns)), row_word)
}

# Without lists and matrices. Row names that are more than a count name the cells.
plain_columns <- function(columns, ids = NULL) {
  if (is.character(ids) && !"cell_id" %in% names(columns)) columns$cell_id <- ids
  Filter(function(x) !is.null(x) && is.atomic(x) && NCOL(x) == 1, columns)
}

frame_table <- function(frame) {
  columns_table(plain_columns(as.list(frame), attr(frame, "row.names")), "x")
}

# Writers make categories of any text, and sort them. Only another order says something.
category_values <- function(values, levels, ordered) {
  sorted <- function(text) {
    !is.unsorted(order(text, method = "radix")) || !is.unsorted(natural_order(text))
  }
  if (ordered || is.character(levels) && !sorted(levels)) {
    factor(values, unique(levels), ordered = ordered)
  } else {
    values
  }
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
cells_study.default <- function(x, roles, window, columns, keep) { # nolint: object_name_linter.
  roles <- Filter(Negate(is.null), roles)
  columns <- check_columns(columns)
  columns[names(roles)] <- Map(check_string, roles, names(roles))
  if (is.character(x)) {
    return(read_study(x, window, columns = columns, keep = keep))
  }
  settings <- read_settings(window, columns = columns, keep = keep)
  table <- container_table(x, settings$keep)
  cells <- study_cells(table, settings, function() {
    fail_no_patterns(c(
      "i" = "Nor are any of {some_of(table$names, 30)} known as coordinates.",
      ">" = "If the rows are cells, give {.code {suggest_columns(table$names)}}."
    ))
  })
  if (length(cells$rows$x) == 0) fail("The study has no images.")
  entries_study(long_entries(cells, settings), "x", settings)
}
