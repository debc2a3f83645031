# The columns of a table of cells that play no role: those kept for each cell, and those that
# describe its image.

check_keep <- function(keep) {
  if (!is.null(keep) && (!is.character(keep) || anyNA(keep) || !all(nzchar(keep)))) {
    fail_argument("keep", "names of columns", keep)
  }
  if (length(keep) > 0) unique(mark_utf8(keep))
}

# Text as numbers or flags where that loses nothing, so "007" stays text. Blanks are missing.
column_values <- function(values, table) {
  if (!is.character(values)) {
    return(if (is.integer(values) && !is.object(values)) as.double(values) else values)
  }
  if (isTRUE(table$typed)) {
    return(replace(values, values %in% "", NA))
  }
  text <- unique(values)
  text[text %in% c("", "NA", "#N/A", "NaN")] <- NA
  flags <- c(true = TRUE, false = FALSE)[lower_ascii(text)]
  typed <- if (identical(unname(is.na(flags)), is.na(text))) unname(flags)
  typed <- typed %||% exact_numbers(text, table$decimal, "^0[0-9]|^[-+]?[0-9]{16}") %||% text
  typed[match(values, text)]
}

# NULL unless all of `text` that is not NA is numbers, and none matches `lossy`.
exact_numbers <- function(text, decimal, lossy) {
  filled <- text[!is.na(text)]
  if (length(filled) > 0 && all(looks_like_number(filled)) && !any(grepl(lossy, filled))) {
    numbers <- attempt(parse_numbers(text, decimal))
    if (length(numbers$warnings) == 0) numbers$value
  }
}

# Those of `free` that the first rows do not already show to vary within an image. The others,
# which are most of a wide table, need not be loaded.
steady_columns <- function(table, free, labels) {
  start <- table$start
  keys <- lapply(unlist(labels[names(labels) != "type"]), function(j) start[, j])
  key <- do.call(paste, c(list(character(nrow(start))), keys))
  Filter(function(j) {
    known <- !start[, j] %in% c("", "NA")
    text <- start[known, j]
    all(text == text[match(key[known], key[known])])
  }, free)
}

# The columns that are constant within each of `entries`, with a value for each.
image_columns <- function(entries) {
  cells <- entries[[1]]$cells
  if (length(cells$rows$x) == 0) {
    return(list())
  }
  note_unread_trees(cells)
  values <- lapply(entries, function(entry) {
    located <- !is.na(entry$cells$rows$x)
    rows <- if (any(located)) which(located) else 1
    lapply(entry$cells$others, function(column) unique(column[rows]))
  })
  columns <- lapply(seq_along(cells$others), function(j) {
    parts <- lapply(values, `[[`, j)
    typed <- column_values(do.call(c, parts), cells)
    image <- rep(seq_along(parts), lengths(parts))
    # A value that some rows of its image lack is still the image's.
    gap <- is.na(typed) & image %in% image[!is.na(typed)]
    typed <- typed[!gap & !duplicated(data.table::data.table(image, typed))]
    if (length(typed) == length(parts)) typed
  })
  names(columns) <- names(cells$others)
  varying <- setdiff(c(names(columns)[lengths(columns) == 0], cells$unloaded), names(cells$kept))
  if (length(varying) > 0) {
    note("varying", cells$file, paste0(
      "Did not keep ", counted(length(varying), "column that varies", "columns that vary"),
      " within images: ", some_of(varying), "."
    ), "To keep a column for each cell, name it in `keep` of as_study() or read_study().")
  }
  Filter(length, columns)
}
