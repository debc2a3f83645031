# Large tables: one pass of data.table::fread() over the columns that are needed.

# As `fetch_records()`, or NULL unless all rows are equally long and follow without a gap.
fetch_regular <- function(source, table, columns, numeric, encoding) {
  if (!starts_regularly(table, columns)) {
    return(NULL)
  }
  cells <- fread_quietly(
    source, table,
    sep = table$separator, dec = if (table$separator == ",") "." else table$decimal %||% ".",
    select = columns, colClasses = list(character = setdiff(columns, numeric))
  )
  if (length(cells) != length(columns) || !all(vapply(cells, is_plain_column, NA))) {
    return(NULL)
  }
  cells <- lapply(unname(cells), function(column) {
    if (is.character(column)) decode_column(column, source$name, encoding) else as.double(column)
  })
  line <- seq.int(table$start_line[1], length.out = length(cells[[1]]))
  empty <- empty_rows(cells, source, table)
  if (length(empty) > 0) {
    return(list(columns = lapply(cells, `[`, -empty), line = line[-empty]))
  }
  list(columns = cells, line = line)
}

# fread() passes silently over uneven rows at the start; later ones it warns of.
starts_regularly <- function(table, columns) {
  count <- unique(table$start_count)
  length(count) == 1 && count >= max(2, columns) && all(diff(table$start_line) == 1) &&
    table$start_last <= length(table$names)
}

is_plain_column <- function(column) is.character(column) || is.numeric(column)

# NULL if fread() has any doubt. Its warnings are not turned into errors, because it must be left
# to finish. `file =` keeps it from taking the name as a command or as data.
fread_quietly <- function(source, table, ...) {
  result <- attempt(foreign = TRUE, data.table::fread(
    file = source$path, skip = table$start_line[1] - 1, header = FALSE, na.strings = "NA",
    integer64 = "double", data.table = FALSE, showProgress = FALSE, ...
  ))
  notice_interrupt()
  if (length(result$warnings) == 0) result$value
}

# As unique(), but quicker for a long column whose few values nearly all come early.
distinct_labels <- function(text) {
  if (length(text) <= 1000) {
    return(unique(text))
  }
  early <- unique(text[1:1000])
  found <- data.table::chmatch(text, early)
  if (anyNA(found)) c(early, unique(text[is.na(found)])) else early
}

# Labels repeat, so each is decoded once.
decode_column <- function(column, file, encoding) {
  values <- distinct_labels(column)
  clean <- as_utf8(replace(values, is.na(values), "NA"), file, encoding)
  clean <- trim_text(gsub("\"\"", "\"", clean, fixed = TRUE))
  if (all(Encoding(clean) == "unknown") && identical(clean, values)) {
    return(column)
  }
  clean[data.table::chmatch(column, values)]
}

# A row that is empty in the loaded columns may be an empty row, or a cell without coordinates
# that must be reported. Only then is the file read again, to see which.
empty_rows <- function(cells, source, table) {
  is_blank <- function(column) if (is.character(column)) column == "" else is.na(column)
  rows <- which(is_blank(cells[[1]]))
  for (column in cells[-1]) rows <- rows[is_blank(column[rows])]
  if (length(rows) == 0) {
    return(rows)
  }
  lines <- fread_quietly(source, table, sep = "", colClasses = "character", nrows = max(rows))[[1]]
  rows[grepl("^[\\s,;|\"]*$", lines[rows], perl = TRUE, useBytes = TRUE)]
}
