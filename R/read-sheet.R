# Sample sheets. Each row becomes an entry: what to read, how, and under which labels.

# `place` says where it comes from in messages; `problems` are sentences.
new_entry <- function(file, place, settings, name, image = NULL, subject = NULL, group = NULL,
                      extra = list(), problems = character()) {
  list(
    file = file, place = place, settings = settings, name = name, image = image,
    subject = subject, group = group, extra = extra, problems = problems
  )
}

sheet_names <- list(
  file = c(
    "files?", "file ?(name|path)", "path",
    "(points?|cells?|data|csv|results?|coordinates?) ?(file|path)", "points"
  ),
  image = "image ?(name|id|number)?", time = "time ?point|frame|time",
  window = c("window ?(file|size)?", "(outline|roi|mask) ?(file)?"),
  window_name = "(window|outline|roi|annotation) ?name",
  width = "(window |image |field )?width", height = "(window |image |field )?height",
  depth = "(window |image |field )?depth",
  pixel_size = "(pixel|voxel|px) ?size", pixel_width = "pixel (width|size x)",
  pixel_height = "pixel (height|size y)", pixel_depth = "(pixel|voxel) (depth|size z)",
  unit = "units?", file_unit = "file unit", sheet = "(work)?sheet", y_down = "y down"
)

missing_cell <- "The %s is missing. Fill it in, or remove the row."

box_columns <- c("width", "height", "depth")

is_sheet_header <- function(cells, columns = list()) {
  if (!is.null(columns$file)) {
    return(!is.na(column_position(columns$file, cells)))
  }
  keys <- name_key(cells)
  # A title such as "File:, study.xlsx" has the word too, but none of the other columns.
  known <- matching_keys(keys, unlist(c(sheet_names, label_names)))
  identical(keys, "file") || length(matching_keys(keys, sheet_names$file)) > 0 && length(known) > 1
}

sheet_entries <- function(table, settings) {
  sheet <- table_as_text(table)
  roles <- sheet_roles(sheet, table$file, settings$columns)
  units <- stats::setNames(split_unit(names(sheet))$unit[roles], names(roles))
  is_remark <- remark_rows(sheet, roles, table)
  if (isTRUE(is_remark[1])) units[is.na(units)] <- parse_unit(unlist(sheet[1, roles]))[is.na(units)]
  line <- attr(sheet, "line")[!is_remark]
  sheet <- sheet[!is_remark, , drop = FALSE]
  if (nrow(sheet) == 0) fail("The sample sheet {.file {table$file}} lists no files.")
  extra <- lapply(sheet[-roles[names(roles) != "time"]], sheet_values, table$decimal)
  folder <- dirname(native_path(table$file))
  decimal <- settings$decimal %||% table$decimal
  settings["sheet"] <- list(NULL)
  settings$columns[c("file", "subject", "group")] <- NULL
  lapply(seq_len(nrow(sheet)), function(i) {
    row <- lapply(roles, function(column) sheet[[column]][i])
    blank <- intersect(c("file", "subject", "group"), names(row)[row == ""])
    given <- row[!row %in% c("", "NA", "#N/A", "-")]
    own <- collect_notes(row_settings(given, units, settings, folder, decimal))
    place <- paste0(table$row_word, " ", line[i], " (", row[["file"]], ")")
    new_entry(
      sheet_path(row[["file"]], folder), sub(" \\(\\)$", "", place), own$value,
      name = given[["image"]] %||% file_stem(row[["file"]]), image = given[["image"]],
      subject = row[["subject"]], group = row[["group"]], extra = lapply(extra, `[`, i),
      problems = c(
        sprintf(missing_cell, blank), if (!is.null(own$error)) plain_message(own$error)
      )
    )
  })
}

# Rows that name neither a file nor a subject or group: units below the header, totals, remarks.
remark_rows <- function(sheet, roles, table) {
  file <- sheet[[roles[["file"]]]]
  labels <- sheet[roles[intersect(c("subject", "group"), names(roles))]]
  is_remark <- is_summary_caption(file) | file == "" & rowSums(labels != "") == 0
  if (any(is_remark)) {
    note("remarks", table$file, serious = TRUE, paste0(
      "Left out ", counted(sum(is_remark), "row"), " without a file (",
      rows_text(attr(sheet, "line")[is_remark], table$row_word), ")."
    ))
  }
  is_remark
}

# The position of the column for each role that the sheet has.
sheet_roles <- function(sheet, file, columns) {
  table <- list(names = names(sheet), file = file)
  keys <- split_unit(table$names)$key
  patterns <- c(sheet_names, label_names[c("subject", "group")])
  roles <- vapply(patterns, function(names) c(matching_keys(keys, names), NA_integer_)[1], 0L)
  for (role in intersect(c("file", "subject", "group"), names(columns))) {
    roles[role] <- if (is.na(columns[[role]])) NA else named_column(columns[[role]], table)
  }
  roles <- roles[!is.na(roles)]
  empty <- vapply(sheet[roles], function(text) all(text == ""), NA)
  roles <- roles[!empty | !names(roles) %in% c("subject", "group")]
  twice <- roles[keys[roles] %in% keys[duplicated(keys)]]
  if (length(twice) > 0) {
    fail("The sample sheet {.file {table$file}} has two columns {.val {table$names[twice]}}.")
  }
  note_label_sources(lapply(roles, function(column) table$names[column]), table$file)
  roles
}

# Says which columns were taken for subject and group, unless they are called so.
note_label_sources <- function(sources, file, long = FALSE) {
  if (long) note_image_sources(sources, file)
  for (role in c("subject", "group")) {
    name <- sources[[role]]
    if (is.null(name)) {
      note(role, file, cure = sprintf("Name it with `columns = c(%s = \"...\")`.", role), paste(
        "No column gives the", paste0(role, ", so"),
        if (role == "group") "all images form one group." else "each image counts as a subject."
      ))
    } else if (name_key(name) != role) {
      note(role, file, sprintf("The column \"%s\" was taken as the %s.", name, role))
    }
  }
}

note_image_sources <- function(sources, file) {
  if (is.null(sources$image) && !is.null(sources$subject)) {
    note("image", file, "There is no image column, so each subject's cells form one image.",
      "If they are from several, name it with `columns = c(image = \"...\")`.",
      serious = TRUE
    )
  }
  if (length(sources$image) > 1) {
    note("image", file, paste0("Images were told apart by ", some_of(sources$image), "."))
  }
}

# A further column becomes numbers only if that loses nothing, so "007" stays text.
sheet_values <- function(text, decimal) {
  filled <- replace(text, text %in% c("", "NA", "#N/A"), NA)
  exact_numbers(filled, decimal, "^0[0-9]|[0-9]{16}") %||% text
}

# A path in a sheet is relative to the sheet. One written on Windows has backslashes, and may be
# in another letter case than the file; one from macOS may spell its accents another way.
sheet_path <- function(path, folder) {
  path <- gsub("\\", "/", path, fixed = TRUE)
  if (grepl("^(/|~/|[A-Za-z]:/)", path)) {
    return(path)
  }
  found <- mark_utf8(folder)
  for (part in strsplit(path, "/", fixed = TRUE)[[1]]) {
    if (!file.exists(native_path(paste0(found, "/", part)))) {
      names <- mark_utf8(list.files(native_path(found)))
      alike <- names[lower_ascii(trim_text(names)) == lower_ascii(part)]
      if (length(alike) == 1) part <- alike
    }
    found <- paste0(found, "/", part)
  }
  sub("^[.]/", "", found)
}

# The settings of the call, overruled by what the row gives.
row_settings <- function(row, units, settings, folder, decimal) {
  sizes <- function(roles) {
    roles <- intersect(roles, names(row))
    if (length(roles) > 0) parse_sizes(unlist(row[roles]), units[roles], decimal)
  }
  pixel <- sizes("pixel_size") %||% sizes(c("pixel_width", "pixel_height"))
  if (!is.null(pixel)) {
    depth <- sizes("pixel_depth")$sizes
    settings$pixel_size <- c(if (is.null(depth)) pixel$sizes else rep_len(pixel$sizes, 2), depth)
    settings$pixel_unit <- if (is_length_unit(pixel$unit)) pixel$unit
  }
  # A width and a height beside "tissue" bound it.
  tissue <- identical(lower_ascii(row[["window"]]), "tissue")
  window <- row_window(if (tissue) row[names(row) != "window"] else row, sizes, folder)
  if (tissue || !is.null(window)) {
    settings[c("window", "tissue")] <- list(window, tissue)
    settings$own_size <- is.list(window) && is.na(window_unit(window))
  }
  for (role in intersect(c("unit", "file_unit"), names(row))) {
    settings[[role]] <- check_unit(row[[role]], role)
  }
  plain <- intersect(c("time", "window_name", "sheet"), names(row))
  settings[plain] <- row[plain]
  # A time in the sheet may only describe the image, whose file then has no such column.
  settings$time_is_label <- "time" %in% plain
  settings$y_down <- parse_flag(row[["y_down"]])
  settings
}

# The path of an outline, a box, or NULL. `sizes` reads the row's cells for the given roles.
row_window <- function(row, sizes, folder) {
  window <- row[["window"]]
  if (!is.null(window) && !grepl(size_pattern, window, perl = TRUE)) {
    return(sheet_path(window, folder))
  }
  sides <- c("width", "height") %in% names(row)
  if (is.null(window) && !any(sides)) {
    return(NULL)
  }
  box <- if (!is.null(window)) sizes("window") else if (all(sides)) sizes(box_columns)
  if (length(box$sizes) < 2) fail("A window needs a width and a height, as in {.val 1240 x 1000}.")
  set_unit(check_window_source(box$sizes), box$unit)
}

# Numbers with "x" between them, each perhaps with a unit. Anything else is the name of a file.
size_separator <- "\\s*(?<![pP])[xX*\u00d7;]\\s*|\\s+by\\s+|,\\s+"
size_pattern <- paste0(
  "^(?!.*[.][A-Za-z]\\w+$)[-+]?[0-9.][0-9.,' \u00a0]*[^0-9/\\\\_]{0,12}",
  "(?:[0-9][0-9.,' \u00a0]*[^0-9/\\\\_]{0,12}){0,3}$"
)

# list(sizes, unit) from cells such as "1240 x 1000 um". `units` are those of their headers.
parse_sizes <- function(cells, units, decimal) {
  parts <- unlist(strsplit(cells, size_separator, perl = TRUE))
  number <- sub("(?<=[0-9.])\\s*[^0-9.,]+$", "", parts, perl = TRUE)
  suffix <- sub("(/| per ).*", "", trim_text(substring(parts, nchar(number) + 1)))
  stated <- parse_unit(suffix[suffix != ""])
  unit <- unique(if (length(stated) > 0) stated else units[!is.na(units)])
  sizes <- parse_numbers(number, decimal, "the sample sheet")
  if (length(sizes) > 3 || !isTRUE(all(sizes > 0)) || anyNA(unit) || length(unit) > 1) {
    fail("{.val {cells}} cannot be read as {.field {names(cells)}}: give positive numbers in one
          unit, as in {.val 0.5} or {.val 1240 x 1000}.")
  }
  list(sizes = sizes, unit = unname(unit[1]))
}

parse_flag <- function(text) {
  if (is.null(text)) {
    return(NULL)
  }
  flag <- c(true = TRUE, yes = TRUE, "1" = TRUE, false = FALSE, no = FALSE, "0" = FALSE)
  flag <- unname(flag[lower_ascii(text)])
  if (is.na(flag)) fail("{.field y_down} must be TRUE or FALSE, not {.val {text}}.")
  flag
}
