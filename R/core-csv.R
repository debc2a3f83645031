# Writes a data frame as UTF-8 CSV in any locale.
write_table <- function(table, file) {
  quoted <- function(text) paste0("\"", gsub("\"", "\"\"", as_inert_text(text), fixed = TRUE), "\"")
  cells <- lapply(table, function(column) {
    is_text <- !is.numeric(column) && !is.logical(column)
    text <- if (is.double(column)) sprintf("%.15g", column) else as.character(column)
    ifelse(is.na(column), "", if (is_text) quoted(enc2utf8(text)) else text)
  })
  rows <- do.call(paste, c(unname(cells), sep = ","))
  header <- paste(quoted(enc2utf8(names(table))), collapse = ",")
  writeLines(c(header, rows), file, useBytes = TRUE)
}

# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
as_inert_text <- function(text) {
  sub("^(\\s*[-=+@]|[\t\r])", "'\\1", text)
}
