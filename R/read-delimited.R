# Delimited text: its separator, its header and its cells.

# Reads a whole table (text or an Excel workbook), as a program wrote it or a person saved it.
#
# Returns a data frame of trimmed UTF-8 text, with "" for an empty cell and the header's names
# as they stand ("V1", "V2", ... where there are none). Title rows and empty rows are left out.
# Its attributes are "line", the line of the file on which each row starts, and "decimal", the
# decimal mark if the table shows one, to be passed to `parse_numbers()`.
#
# `is_header`, if given, takes the cells of a row and says whether they are the header.
read_text_table <- function(file, is_header = NULL, encoding = NULL) {
  check_string(file)
  source <- open_source(file)
  table <- open_table(source, is_header, list(encoding = encoding))
  table_as_text(table)
}

table_as_text <- function(table) {
  rows <- table$fetch(seq_along(table$names))
  if (isTRUE(table$typed)) rows$columns <- lapply(rows$columns, as_label)
  used <- table$named | vapply(rows$columns, function(cells) any(cells != ""), NA)
  columns <- stats::setNames(rows$columns, table$names)[used]
  structure(list2DF(columns), line = rows$line, decimal = table$decimal)
}

# A table whose layout is known, but whose cells may not be loaded yet. It has
# * `names`, and `named`, which is FALSE where the header gave none;
# * `start`, a matrix of its first rows, `decimal`, and `row_word`, what to call a row;
# * `fetch(columns, numeric)`, which gives `columns` (a list) and `line` for all rows. Those
#   among `numeric` may come as numbers; all others come as text.
open_table <- function(source, is_header = NULL, settings = list()) {
  if (is_workbook(source)) {
    return(open_workbook(source, is_header, settings$sheet))
  }
  if (source$kind %in% c("parquet", "hdf5")) {
    return(if (source$kind == "parquet") parquet_table(source) else anndata_table(source))
  }
  if (source$kind != "text") {
    fail("{.file {source$name}} is not a table: it holds {toupper(source$kind)} data.")
  }
  open_delimited(source, is_header, settings$encoding)
}

# The layout is judged from this many bytes and rows at the start of a file.
start_bytes <- 2^18
start_rows <- 120

# Enough bytes for twenty lines.
table_start <- function(path) {
  for (size in start_bytes * 4^(0:3)) {
    bytes <- first_bytes(path, size)
    if (length(bytes) < size || sum(bytes == as.raw(10) | bytes == as.raw(13)) > 40) break
  }
  bytes
}

open_delimited <- function(source, is_header, encoding) {
  file <- source$name
  bytes <- table_start(source$path)
  partial <- length(bytes) < file.size(source$path)
  text <- suppressMessages(decode_text(bytes, file, encoding, partial))
  layout <- function(separator, from = 1) {
    start <- split_records(text, separator)
    start <- lapply(start, `[`, utils::head(which(start$line >= from), start_rows))
    table_layout(split_cells(start$records, file), start$line, is_header, file, separator)
  }
  table <- layout(find_separator(text))
  header <- if (!table$known && !is.null(is_header)) seek_header(text, is_header, file)
  if (!is.null(header)) table <- layout(header$separator, header$line)
  separator <- table$separator
  table$large <- partial
  table$fetch <- function(columns, numeric = integer()) {
    quick <- partial && is.null(wide_encoding(bytes)) && separator != " "
    rows <- if (quick) fetch_regular(source, table, columns, numeric, encoding)
    rows %||% fetch_records(decode_text(all_bytes(source), file, encoding), table, columns)
  }
  table
}

# The `line` and `separator` of a header that the first rows did not show: it may lie below a long
# preamble, or decimal commas may have passed for separators. NULL if there is none.
seek_header <- function(text, is_header, file) {
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  line <- grep("[^\\s,;|]", lines, perl = TRUE, useBytes = TRUE)
  lines <- lines[line]
  splits_header <- function(separator, i) {
    records <- split_records(paste(stats::na.omit(lines[i + 0:1]), collapse = "\n"), separator)
    cells <- split_cells(records$records, file)
    # Any title has spaces, but not as many as the row below it.
    ncol(cells) > 1 && (separator != " " || all(cells != "")) && is_header(cells[1, ])
  }
  for (i in likely_headers(lines)) {
    separator <- Find(function(separator) splits_header(separator, i), separators)
    if (!is.null(separator)) {
      return(list(line = line[i], separator = separator))
    }
  }
}

# Lines without a cell that is a number, which precede one with numbers or change the width.
likely_headers <- function(lines) {
  has <- function(pattern) grepl(pattern, lines, perl = TRUE, useBytes = TRUE)
  wordy <- has("[A-Za-z]") & !has("(^|[\t;,|])[ \"]*[-+]?[0-9.]+[ \"]*($|[\t;,|])")
  width <- lengths(strsplit(lines, "[\t;,|]+", perl = TRUE, useBytes = TRUE))
  utils::head(which(wordy & (diff(c(0, width)) != 0 | !c(wordy[-1], FALSE))), 200)
}

separators <- c("\t", ";", ",", "|", " ")

# Stand-ins for the separators and line ends that are not inside quotes.
cell_end <- "\x1f"
record_end <- "\x1e"

# The records that are not empty, with `cell_end` between cells, and the line each starts on.
# A quote counts only at the start of a cell and if it is closed at the end of one.
split_records <- function(text, separator) {
  replace <- function(pattern, by) gsub(pattern, by, text, perl = TRUE, useBytes = TRUE)
  between <- paste0("[", separator, "]")
  if (separator == " ") {
    text <- replace("(?m)^[ \t]*(?:#[ \t]*)?|[ \t]+$", "")
    between <- "[ \t]+"
  }
  edge <- paste0(separator, cell_end, record_end, "\n")
  quoted <- sprintf("(?<![^%1$s]) *\"(?:[^\"]++|\"\")*+\" *?(?![^%1$s])(*SKIP)(*FAIL)|", edge)
  if (!grepl("\"", text, fixed = TRUE, useBytes = TRUE)) quoted <- ""
  text <- replace(paste0(quoted, between), cell_end)
  text <- replace(paste0(quoted, "\n"), record_end)
  records <- strsplit(text, record_end, fixed = TRUE, useBytes = TRUE)[[1]]
  inner <- nchar(records, "bytes") - nchar(gsub("\n", "", records, useBytes = TRUE), "bytes")
  line <- cumsum(c(1L, inner + 1L))[seq_along(records)]
  filled <- grepl("[^\\x1f\\s\"]", records, perl = TRUE, useBytes = TRUE)
  list(records = records[filled], line = line[filled])
}

# A matrix with a row for each record, and the attributes "count" (the cells in each record) and
# "last" (the position of its last filled one). `columns` keeps only those.
split_cells <- function(records, file, columns = NULL) {
  cells <- strsplit(paste0(records, cell_end, recycle0 = TRUE), cell_end, TRUE, useBytes = TRUE)
  count <- lengths(cells)
  check_column_count(count, file)
  cells <- as.character(unlist(cells))
  row <- rep(seq_along(count), count)
  position <- sequence(count)
  filled <- grepl("[^\\s\"]", cells, perl = TRUE, useBytes = TRUE)
  last <- integer(length(count))
  last[row[filled]] <- position[filled]
  columns <- columns %||% seq_len(max(0, count))
  kept <- filled & position %in% columns
  result <- matrix("", length(count), length(columns))
  result[cbind(row[kept], match(position[kept], columns))] <- clean_cells(cells[kept])
  structure(result, count = count, last = last)
}

clean_cells <- function(cells) {
  if (length(cells) > 0) Encoding(cells) <- "UTF-8"
  cells <- trim_text(cells)
  quoted <- startsWith(cells, "\"") & endsWith(cells, "\"")
  inside <- substr(cells[quoted], 2, nchar(cells[quoted]) - 1)
  replace(cells, quoted, trim_text(gsub("\"\"", "\"", inside, fixed = TRUE)))
}

most_common <- function(counts) {
  frequency <- tabulate(counts)
  max(which(frequency == max(frequency)))
}

# The right separator gives rows of equal length, and leaves numbers whole.
find_separator <- function(text) {
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  lines <- utils::head(lines[grepl("[^\\s,;|]", lines, perl = TRUE, useBytes = TRUE)], 60)
  text <- paste(lines, collapse = "\n")
  score <- vapply(separators, separator_score, 0, text = text)
  # Spaces also occur in names and labels, so they separate only where nothing else can.
  others <- grepl("[\t;|]|(?<!\\d),|,(?!\\d)", lines, perl = TRUE, useBytes = TRUE)
  if (any(score[1:4] > 0) && any(others)) score[" "] <- 0
  names(which.max(score))
}

separator_score <- function(separator, text) {
  if (!grepl(separator, text, fixed = TRUE, useBytes = TRUE)) {
    return(0)
  }
  cells <- strsplit(split_records(text, separator)$records, cell_end, TRUE, useBytes = TRUE)
  count <- lengths(cells)
  if (!any(count > 1) || mean(count > 1) < 0.2) {
    return(0)
  }
  usual <- count == most_common(count[count > 1])
  sample <- clean_cells(utils::head(unlist(rev(cells[usual])), 300))
  numbers <- mean(looks_like_number(sample))
  # One column of names with spaces in them is not a table of several.
  if (separator == " " && !all(usual) && numbers < 0.3) {
    return(0)
  }
  (mean(usual) + mean(count > 1)) / 2 + numbers
}

# Finds the header among the first rows (`cells`, from lines `line`) of a file or worksheet.
table_layout <- function(cells, line, is_header, file, separator = "") {
  if (nrow(cells) == 0) fail("{.file {file}} is empty.", class = "cytopoint_empty")
  count <- attr(cells, "count") %||% rep(ncol(cells), nrow(cells))
  header <- if (!is.null(is_header)) {
    Position(function(row) is_header(cells[row, ]), seq_len(nrow(cells)))
  }
  first <- if (isTRUE(header > 0)) list(header = header, body = header + 1) else guess_header(cells)
  body <- which(seq_len(nrow(cells)) >= first$body)
  names <- if (is.null(first$header)) {
    character(max(count[body]))
  } else {
    cells[first$header, seq_len(count[first$header])]
  }
  if (has_row_names(cells[body, , drop = FALSE], length(names))) names <- c("", names)
  start <- cells[body, seq_along(names), drop = FALSE]
  list(
    file = file, separator = separator, row_word = "line", named = names != "",
    known = isTRUE(header > 0),
    names = ifelse(names == "", paste0("V", seq_along(names)), names),
    after = if (is.null(first$header)) line[first$body] - 1 else line[first$header],
    start = start, start_line = line[body], start_count = count[body],
    start_last = max(0, attr(cells, "last")[body]),
    decimal = decimal_mark(t(start), separator)
  )
}

# The header is the fullest row of words above the first full row with numbers.
guess_header <- function(cells) {
  filled <- rowSums(cells != "")
  numbers <- rowSums(matrix(looks_like_number(cells), nrow(cells)))
  usual <- most_common(pmax(filled, 1))
  full <- filled >= usual
  data <- c(which(full & numbers > 0 & c(numbers[-1] > 0, TRUE)), nrow(cells) + 1)[1]
  above <- seq_along(filled) < data
  # A title starts in the first cell, which a header may leave empty above the row numbers.
  wide <- filled + (cells[, 1] == "") >= max(min(2, usual), usual / 2)
  words <- which(above & numbers == 0 & wide)
  if (length(words) > 0) {
    header <- words[which.max(filled[words])]
  } else if (data <= nrow(cells) && numbers[data] >= filled[data] / 2) {
    return(list(body = c(which(above & numbers > 0 & numbers == filled), data)[1]))
  } else {
    header <- which(full)[1]
  }
  if (is.na(header)) header <- 1
  list(header = header, body = header + 1)
}

# R's write.table() numbers the rows and gives that column no cell in the header.
has_row_names <- function(body, width) {
  nrow(body) > 0 && ncol(body) > width && all(body[, width + 1] != "") &&
    all(grepl("^[0-9]{1,9}$", body[, 1])) && all(diff(c(0, as.integer(body[, 1]))) == 1)
}

# Any layout, at the cost of holding the text in memory.
fetch_records <- function(text, table, columns) {
  all <- split_records(text, table$separator)
  rows <- which(all$line > table$after)
  blocks <- lapply(split(rows, seq_along(rows) %/% 20000L), function(block) {
    cells <- split_cells(all$records[block], table$file, columns)
    check_row_lengths(attr(cells, "last"), all$line[block], table)
    cells
  })
  cells <- do.call(rbind, c(list(matrix("", 0, length(columns))), blocks))
  list(columns = lapply(seq_along(columns), function(j) cells[, j]), line = all$line[rows])
}

# With a cell too many, there is no telling which value belongs to which column.
check_row_lengths <- function(last, line, table) {
  long <- which(last > length(table$names))
  if (length(long) > 0) {
    fail(c(
      "Line {line[long[1]]} of {.file {table$file}} has {last[long[1]]} cells, but the table has
       {length(table$names)} column{?s}.",
      "i" = "A label or a decimal comma may contain the separator {.val {table$separator}}.",
      ">" = "Put such values in quotes, or give every column a name."
    ), class = "cytopoint_ambiguous")
  }
}
