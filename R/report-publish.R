# Puts a report in place, all or nothing.

# Fails before the analysis, not after it, if the report could not be written.
check_output <- function(output) {
  output <- path.expand(check_string(output))
  if (file.exists(output) && !dir.exists(output)) {
    fail("{.arg output} must be a folder, but {.file {output}} is a file.")
  }
  existing <- output
  while (!file.exists(existing) && dirname(existing) != existing) {
    existing <- dirname(existing)
  }
  if (!dir.exists(existing) || file.access(existing, 2) != 0) {
    fail("Cannot write to {.file {output}}: {.file {existing}} is not a writable folder.")
  }
  output
}

report_files <- function(tables) c(paste0(names(tables), ".csv"), report_page_name)

# Returns the files of an earlier report, and fails if any other has one of the `names`.
check_clashes <- function(output, names) {
  own <- report_own_files(output)
  paths <- file.path(output, names)
  linked <- !Sys.readlink(paths) %in% c("", NA)
  others <- setdiff(names[file.exists(paths) | linked], own)
  if (length(others) > 0) {
    fail(c(
      "{.file {output}} holds {.file {others}}, which no report wrote as {?it is/they are} now.",
      "i" = if (length(own) > 0) "The earlier report is unchanged.",
      ">" = "Move {cli::qty(length(others))}{?it/them} or choose another folder, so that nothing is
             overwritten."
    ))
  }
  own
}

# Returns the path of the page.
publish_report <- function(output, page, tables) {
  force(page)
  staging <- tempfile(".staging-", output)
  on.exit(unlink(staging, recursive = TRUE))
  names <- report_files(tables)
  written <- attempt(foreign = TRUE, {
    dir.create(file.path(staging, "old"), recursive = TRUE)
    files <- file.path(staging, names)
    Map(write_table, tables, files[seq_along(tables)])
    page <- append(page, files_record(files[seq_along(tables)]), match(report_signature, page))
    writeLines(enc2utf8(page), files[length(files)], useBytes = TRUE)
  })
  problems <- c(written$warnings, written$error)
  if (length(problems) > 0) {
    fail("Cannot write to {.file {output}}: {problems[1]}")
  }
  # A file may have come while the analysis ran.
  suspendInterrupts(swap_in(staging, output, check_clashes(output, names), names))
  normalizePath(file.path(output, report_page_name))
}

# Moves the old files aside and the new ones in, and undoes it all if one move fails.
swap_in <- function(staging, output, old, new) {
  from <- c(file.path(output, old), file.path(staging, new))
  to <- c(file.path(staging, "old", old), file.path(output, new))
  for (move in seq_along(from)) {
    if (!suppressWarnings(file.rename(from[move], to[move]))) {
      done <- rev(seq_len(move - 1))
      file.rename(to[done], from[done])
      fail(c(
        "Cannot replace {.file {basename(from[move])}} in {.file {output}}.",
        "i" = "The earlier report is unchanged.",
        ">" = "Close the file if another program has it open."
      ))
    }
  }
}
