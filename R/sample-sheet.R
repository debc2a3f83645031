#' Write a sample to a spreadsheet, and read the counts back
#'
#' `write_sample()` writes a CSV file with a row for each row of the sample and an empty column
#' `count`. Fill that in with any spreadsheet, and save as CSV. `read_sample()` then gives a sample
#' with its counts, ready for [estimate_total()] or [estimate_number()]. The file holds all that
#' they need, so it can be read in a new session and by later versions of this package.
#'
#' You may sort the rows, move columns and add your own. The file may be saved with semicolons,
#' tabs, decimal commas or another encoding. Rows are matched by their `id`, which is also part of
#' the column `key`. Leave `key` as it is: it keeps the design safe from rounding, and shows
#' whether rows were lost, repeated or mixed up. The interval from one sample also needs the column
#' `order_key`, and for the grid and balanced designs `x`, `y` and any `section`.
#'
#' An empty count is an error, never a zero. Where `same_as` gives the `id` of an earlier row, the
#' two are the same field: count it once, and enter that count in both.
#'
#' @section Several counters:
#' Give one file for each person who counted the same sample. A counter's name is the name of the
#' file's element, as in `c(A = "a.csv", B = "b.csv")`; or else its column `counted_by`, which a
#' [counting_sheet()] writes; or else the name of the file. The sample gets a column for each, such
#' as `count_A`, and `count` is the mean of those in `counter`. A counter may leave fields empty,
#' as long as one of those in `counter` has counted them.
#'
#' [estimate_total()] and [estimate_number()] then print and return the `agreement`, with a row for
#' each pair of counters, `first` and `second`. It describes the sampled fields that both counted:
#'
#' | Column | Meaning |
#' |---|---|
#' | `fields`, `equal` | How many fields both counted, and in how many the counts are the same |
#' | `difference`, `sd` | The mean and standard deviation of second less first |
#' | `concordance` | Lin's coefficient: 1 for equal counts, and about 0 for unrelated ones |
#' | `ratio` | The estimate from second's counts in these fields, over that from first's |
#'
#' What cannot be computed is `NA`. For several subjects, keep the samples in a list: [rbind()]
#' keeps the counts, but not the agreement.
#'
#' The agreement compares counts, not marks, so two counters can agree by marking different cells.
#' It is no test, and what the counters differ by throughout is not part of the CE. Files that
#' differ in their design, subject, group, sections, images, directions or `lookup` are refused.
#'
#' @param sample A sample from [draw_sample()] or [draw_positions()]. Columns that you added, such
#'   as `subject` or `count`, are written too.
#' @param file The path of the CSV file. For `read_sample()`, also one for each counter.
#' @param overwrite Whether to replace an existing file, with any counts that it holds.
#' @param encoding The file's encoding, if it is not recognised.
#' @param counter The names of the counters whose counts are used. By default, all.
#' @return `write_sample()` returns `file`, invisibly. `read_sample()` returns the sample in its
#'   original order, with the column `count` and any further columns of the file.
#' @examples
#' set.seed(1)
#' stain <- rgamma(200, shape = 2)
#' file <- tempfile(fileext = ".csv")
#' write_sample(draw_sample(stain, n = 20), file)
#'
#' # In place of counting at the microscope:
#' sheet <- read.csv(file)
#' sheet$count <- rpois(200, 3 * stain)[sheet$unit]
#' write.csv(sheet, file, row.names = FALSE)
#'
#' estimate_total(read_sample(file))
#'
#' # A simulated second counter, who misses a tenth of the cells:
#' second <- tempfile(fileext = ".csv")
#' first_row <- match(sheet$unit, sheet$unit)
#' sheet$count <- rbinom(nrow(sheet), sheet$count, 0.9)[first_row]
#' write.csv(sheet, second, row.names = FALSE)
#' estimate_total(read_sample(c(A = file, B = second)))
#' unlink(c(file, second))
#' @export
write_sample <- function(sample, file, overwrite = FALSE) {
  check_given(sample, file)
  check_sample(sample)
  plan <- attr(sample, "plan") %||% fail_argument("sample", "a sample from draw_sample()", sample)
  path <- native_path(check_string(file))
  if (grepl("[.](xlsx?|ods)$", file, ignore.case = TRUE)) {
    fail("The sheet is written as CSV, which spreadsheets open: end its name with {.file .csv}.")
  }
  if (!check_flag(overwrite) && file.exists(path)) {
    fail(
      c(
        "{.file {file}} exists, and may hold counts.",
        ">" = "Choose another name, or give {.code overwrite = TRUE}."
      ),
      class = "cytopoint_file_exists"
    )
  }
  sheet <- as_sheet(as.data.frame(sample), plan)
  cannot <- function(cause) fail("Cannot write {.file {file}}.", parent = cause)
  rlang::try_fetch(write_table(sheet, path), warning = cannot)
  invisible(file)
}

sheet_version <- 1

as_sheet <- function(table, plan) {
  taken <- intersect(name_key(names(table)), c("id", "same as", "order key", "key"))
  if (length(taken) > 0) {
    fail("A sheet uses the column name{?s} {.val {taken}}: rename yours.")
  }
  # A file cannot keep the order of a factor's levels.
  if (is.factor(table[["section"]])) {
    table$section_name <- as.character(table$section)
    table$section <- as.integer(table$section)
  }
  id <- seq_len(nrow(table))
  first <- match(table$unit, table$unit)
  rows <- sprintf(
    "%d_%d_%d_%d_%.17g",
    id,
    as.integer(table$unit),
    as.integer(table$replicate),
    as.integer(table$hits),
    table$expected_hits
  )
  design <- sprintf("%s_%d_%d", plan$design, as.integer(plan$excluded), nrow(table))
  list2DF(c(
    list(id = id),
    table["unit"],
    table[setdiff(names(table), c(sample_columns, "count"))],
    list(count = table[["count"]] %||% rep(NA, nrow(table))),
    list(same_as = replace(first, first == id, NA)),
    table[sample_columns[-1]],
    if (!is.null(plan$layout)) list(order_key = write_layout(table, plan$layout)),
    list(
      key = paste0("cytopoint", sheet_version, "_", design, "_", checksum(design, rows), "_", rows)
    )
  ))
}

# Part of the sheet format, so it must never change. All sums are exact in doubles.
checksum <- function(design, rows) {
  bytes <- as.double(charToRaw(paste(c(design, rows), collapse = "_")))
  sprintf("%.0f", sum(bytes * (seq_along(bytes) %% 65521 + 1)) %% 999999937)
}

#' @rdname write_sample
#' @export
read_sample <- function(file, encoding = NULL, counter = NULL) {
  check_given(file)
  if (!is.character(file) || length(file) == 0 || any(file %in% c("", NA))) {
    fail_argument("file", "a path, or one for each counter", file)
  }
  samples <- lapply(file, read_count_sheet, encoding, partial = length(file) > 1)
  names(samples) <- names(file) <- counter_names(samples, file)
  if (!is.null(counter)) counter <- check_choice(counter, names(file), multiple = TRUE)
  if (length(file) == 1) samples[[1]] else join_counters(samples, file, counter)
}

# A `partial` sheet may have empty counts.
read_count_sheet <- function(file, encoding, partial) {
  is_header <- function(cells) all(c("key", "count") %in% name_key(cells))
  sheet <- read_text_table(file, is_header, check_encoding(encoding))
  decimal <- attr(sheet, "decimal")
  cells <- sheet_cells(sheet, file)
  keys <- parse_keys(cells$key, cells$.line, file)
  check_sheet_rows(keys, file)
  cells <- cells[order(keys$id), , drop = FALSE]
  keys <- keys[order(keys$id), ]
  check_sheet_cells(cells, keys, decimal, file)
  own <- setdiff(names(cells), c(sheet_columns, "page_marks", ".line"))
  new_sample(
    c(
      keys[sample_columns],
      Map(restore_column, cells[own], own, list(decimal)),
      list(count = sheet_counts(cells, keys$design[1] == "positions", partial, decimal, file))
    ),
    list(
      design = keys$design[1], excluded = keys$excluded[1],
      layout = read_layout(cells[["order_key"]], keys)
    )
  )
}

sheet_columns <- c(
  "id", "unit", "hits", "expected_hits", "replicate", "count", "same_as", "order_key", "key"
)
page_columns <- c("directions", "lookup", "counted_by", "page_marks")

fail_sheet <- function(message, .envir = parent.frame()) {
  fail(message, class = "cytopoint_bad_sheet", .envir = .envir)
}

# The rows that have a key, with the known columns under their own names. Other rows are remarks
# or sums; one that lost its key is found missing later.
sheet_cells <- function(sheet, file) {
  known <- c(sheet_columns, "subject", "group", "section")
  place <- match(name_key(names(sheet)), name_key(known))
  names(sheet)[!is.na(place)] <- known[place[!is.na(place)]]
  # Overlooking "Directions" would double the estimate.
  from_page <- lower_ascii(names(sheet)) %in% setdiff(page_columns, names(sheet))
  names(sheet)[from_page] <- lower_ascii(names(sheet)[from_page])
  absent <- setdiff(c("key", "count"), names(sheet))
  if (length(absent) > 0) {
    fail_sheet(c(
      "{.file {file}} has no column {.field {absent[1]}}.",
      ">" = "Read a file from {.fn write_sample}, with its column names unchanged."
    ))
  }
  twice <- intersect(known, names(sheet)[duplicated(names(sheet))])
  if (length(twice) > 0) {
    fail_sheet("{.file {file}} has two columns named {.field {twice[1]}}.")
  }
  names(sheet) <- make.unique(names(sheet))
  sheet$.line <- attr(sheet, "line")
  if (all(sheet$key == "")) {
    fail_sheet("{.file {file}} has no row with a {.field key}.")
  }
  sheet[sheet$key != "", , drop = FALSE]
}

parse_keys <- function(key, line, file) {
  key <- lower_ascii(sub("^'|^=\"(.*)\"$", "\\1", key))
  if (
    any(grepl("^cytopoint[0-9]+_", key) & !grepl(paste0("^cytopoint", sheet_version, "_"), key))
  ) {
    fail_sheet(c("{.file {file}} is from a later version of cytopoint.", ">" = "Update it."))
  }
  pattern <- "^cytopoint1_([a-z]+)_(\\d+)_(\\d+)_(\\d+)_((\\d+)_(\\d+)_(\\d+)_(\\d+)_(%s))$"
  pattern <- sprintf(pattern, "\\d+(?:[.]\\d+)?(?:e[-+]\\d+)?")
  keys <- utils::strcapture(
    pattern,
    key,
    perl = TRUE,
    proto = data.frame(
      design = "",
      excluded = 0,
      rows = 0,
      checksum = "",
      text = "",
      id = 0,
      unit = 0,
      replicate = 0,
      hits = 0,
      expected_hits = 0
    )
  )
  if (anyNA(keys$id)) {
    fail_sheet(c(
      "The {.field key} on line {some_of(line[is.na(keys$id)])} of {.file {file}} is damaged.",
      ">" = "Copy it from the sheet as it was written."
    ))
  }
  keys
}

check_sheet_rows <- function(keys, file) {
  design <- unique(sprintf("%s_%.0f_%.0f", keys$design, keys$excluded, keys$rows))
  if (length(design) > 1 || length(unique(keys$checksum)) > 1) {
    fail_sheet(c(
      "{.file {file}} holds rows of several samples.",
      ">" = "Keep each sample in its own file."
    ))
  }
  twice <- unique(keys$id[duplicated(keys$id)])
  if (length(twice) > 0) {
    fail_sheet("{.file {file}} has several rows with id {some_of(twice)}.")
  }
  lost <- setdiff(seq_len(min(keys$rows[1], 1e7)), keys$id)
  if (length(lost) > 0) {
    fail_sheet(c(
      "{.file {file}} has no row, or no {.field key}, for id {some_of(lost)}.",
      ">" = "Keep every row, and enter 0 for a field without cells."
    ))
  }
  if (checksum(design, keys$text[order(keys$id)]) != keys$checksum[1]) {
    fail_sheet(c(
      "The column {.field key} of {.file {file}} was changed.",
      ">" = "Copy it from the sheet as it was written."
    ))
  }
}

# Sorting only some columns parts them from their keys.
check_sheet_cells <- function(cells, keys, decimal, file) {
  for (name in intersect(c("id", "unit", "replicate", "hits"), names(cells))) {
    # These are whole, so a mark before three digits parts thousands.
    text <- gsub("[.,](?=\\d{3}(\\D|$))", "", cells[[name]], perl = TRUE)
    same <- parse_numbers(text, decimal) == keys[[name]] |
      parse_numbers(cells[[name]], decimal %||% ".") == keys[[name]]
    wrong <- sort(cells$.line[!same %in% TRUE])
    if (length(wrong) > 0) {
      fail_sheet(c(
        "On line {some_of(wrong)} of {.file {file}}, {.field {name}} does not match {.field key}.",
        ">" = "Undo the change. When sorting, select all columns."
      ))
    }
  }
}

sheet_counts <- function(cells, signed, partial, decimal, file) {
  counts <- parse_numbers(cells$count, decimal, "the column count")
  open <- partial & cells$count %in% c("", "NA")
  bad <- which((is.na(counts) & !open) | (counts < 0 & !signed))
  if (length(bad) > 0) {
    written <- setdiff(cells$count[bad], "")
    fail(
      c(
        "{.file {file}} has no usable count for id {some_of(bad)}, on line
       {some_of(cells$.line[bad])}.",
        "i" = if (length(written) > 0) "It says {some_of(written)}.",
        ">" = if (length(written) == 0 && "page_marks" %in% names(cells)) {
          "Finish these fields in the counting sheet, and download the counts again."
        } else {
          "Enter a number in every row, and 0 for a field without cells."
        }
      ),
      class = "cytopoint_missing"
    )
  }
  counts
}

# Labels stay text, so that "007" is not 7; other columns become numbers if all of them are.
restore_column <- function(text, name, decimal) {
  text <- sub("^'(?=\\s*[-=+@])", "", text, perl = TRUE)
  filled <- text != ""
  label <- name %in%
    c("subject", "group", "name", "section_name", "counted_by") ||
    (name != "section" && any(grepl("^0[0-9]", text)))
  numbers <- if (!label && all(looks_like_number(text[filled]))) {
    attempt(parse_numbers(text, decimal))$value
  }
  numbers %||% replace(text, !filled, NA)
}
