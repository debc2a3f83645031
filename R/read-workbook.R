# Excel workbooks, as tables.

is_workbook <- function(source) {
  source$kind == "xls" ||
    source$kind == "zip" && any(grepl("^/?xl/", open_zip(source)$entries$name))
}

# As `open_table()`. Without `sheet`, takes the one worksheet whose header `is_header` knows.
open_workbook <- function(source, is_header, sheet) {
  file <- source$name
  # readxl checks no checksums, and a damaged part can bring R down.
  if (source$kind == "zip") {
    zip <- open_zip(source)
    for (index in seq_len(nrow(zip$entries))) zip_entry_bytes(zip, index)
  }
  # readxl goes by the extension, which may be wrong.
  path <- tempfile(fileext = if (source$kind == "xls") ".xls" else ".xlsx")
  on.exit(unlink(path))
  writeBin(all_bytes(source), path)
  sheets <- parse_or_fail(readxl::excel_sheets(path), file, "an Excel workbook")
  index <- if (is.null(sheet)) {
    find_worksheet(path, sheets, is_header, file)
  } else {
    named_worksheet(sheet, sheets, file)
  }
  rows <- worksheet_cells(path, index, file)
  layout <- function(from) {
    start <- utils::head(which(seq_along(rows$line) >= from), start_rows)
    table_layout(rows$cells[start, , drop = FALSE], rows$line[start], is_header, file)
  }
  table <- layout(1)
  if (!table$known && !is.null(is_header)) {
    lines <- apply(utils::head(rows$cells, 1e4), 1, paste, collapse = "\t")
    header <- Find(function(row) is_header(rows$cells[row, ]), likely_headers(lines))
    if (!is.null(header)) table <- layout(header)
  }
  body <- rows$line > table$after
  table$row_word <- "row"
  # Stored numbers say nothing about how numbers that were typed as text are written.
  table$decimal <- decimal_mark(rows$cells[body & rows$is_text])
  table$fetch <- function(columns, numeric = integer()) {
    list(columns = lapply(columns, function(j) rows$cells[body, j]), line = rows$line[body])
  }
  table
}

named_worksheet <- function(sheet, sheets, file) {
  index <- c(which(sheets == sheet), which(label_key(sheets) == label_key(as.character(sheet))))
  if (is.numeric(sheet)) index <- which(seq_along(sheets) == sheet)
  if (length(index) == 0) {
    fail(c("{.file {file}} has no worksheet {.val {sheet}}.", "i" = "It has {some_of(sheets)}."))
  }
  index[1]
}

find_worksheet <- function(path, sheets, is_header, file) {
  if (length(sheets) == 1) {
    return(1)
  }
  # Imaris writes a worksheet for each statistic.
  if (!is.null(is_header) && "Position" %in% sheets) {
    return(match("Position", sheets))
  }
  starts <- lapply(seq_along(sheets), function(i) worksheet_cells(path, i, file, start_rows)$cells)
  filled <- which(lengths(starts) > 0)
  known <- Filter(function(i) !is.null(is_header) && any(apply(starts[[i]], 1, is_header)), filled)
  if (length(known) > 1) {
    fail(c(
      "Several worksheets of {.file {file}} could be meant: {some_of(sheets[known])}.",
      ">" = "Choose one with {.arg sheet}."
    ), class = "cytopoint_choice")
  }
  c(known, filled, 1)[1]
}

# The rows that are not empty, as text, with their numbers in the worksheet.
worksheet_cells <- function(path, index, file, rows = NA) {
  sheet <- parse_or_fail(readxl::read_excel(
    path, index,
    range = readxl::cell_limits(c(1, 1), c(rows, NA)), col_names = FALSE, col_types = "list",
    .name_repair = "minimal", progress = FALSE
  ), file, "an Excel workbook")
  values <- unlist(unname(as.list(sheet)), recursive = FALSE)
  is_text <- matrix(vapply(values, is.character, NA), nrow(sheet))
  cells <- matrix(worksheet_text(values, is_text), nrow(sheet))
  line <- which(rowSums(cells != "") > 0)
  list(cells = cells[line, , drop = FALSE], is_text = is_text[line, , drop = FALSE], line = line)
}

worksheet_text <- function(values, is_text) {
  text <- character(length(values))
  text[is_text] <- trim_text(iconv(unlist(values[is_text]), "UTF-8", "UTF-8", sub = "?"))
  is_date <- vapply(values, is.object, NA)
  dates <- .POSIXct(as.double(unlist(values[is_date])), "UTC")
  text[is_date] <- sub(" 00:00:00$", "", format(dates, "%Y-%m-%d %H:%M:%S"))
  is_number <- vapply(values, is.double, NA) & !is_date
  numbers <- sprintf("%.15g", unlist(values[is_number]))
  # A fourth decimal keeps 1.234 from ever being read as thousands.
  text[is_number] <- sub("^(-?[1-9][0-9]{0,2}[.][0-9]{3})$", "\\10", numbers)
  is_flag <- !is_text & !is_date & !is_number
  text[is_flag] <- as.character(unlist(values[is_flag]))
  replace(text, is.na(text), "")
}
