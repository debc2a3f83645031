# Puts a report in place, all or nothing.

report_files <- function() c(paste0(names(table_descriptions), ".csv"), "report.html")

# Fails before the analysis, not after it, if the report could not be written or would replace
# files that are not a report's.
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
  present <- report_files()[file.exists(file.path(output, report_files()))]
  page <- file.path(output, "report.html")
  ours <- utils::file_test("-f", page) && report_signature %in% readLines(page, 10, warn = FALSE)
  if (length(present) > 0 && !ours) {
    fail(c(
      "{.file {output}} holds {.file {present}}, but no report of this package.",
      ">" = "Choose another folder, so that nothing is overwritten."
    ))
  }
  output
}

# Returns the path of the page.
publish_report <- function(output, page, tables) {
  force(page)
  staging <- tempfile(".staging-", output)
  on.exit(unlink(staging, recursive = TRUE))
  written <- attempt({
    dir.create(file.path(staging, "old"), recursive = TRUE)
    for (name in names(tables)) {
      write_table(tables[[name]], file.path(staging, paste0(name, ".csv")))
    }
    writeLines(enc2utf8(page), file.path(staging, "report.html"), useBytes = TRUE)
  })
  problems <- c(written$warnings, written$error)
  if (length(problems) > 0) {
    fail("Cannot write to {.file {output}}: {problems[1]}")
  }
  suspendInterrupts(swap_in(staging, output))
  normalizePath(file.path(output, "report.html"))
}

# Moves the old files aside and the new ones in, and undoes it all if one move fails.
swap_in <- function(staging, output) {
  old <- report_files()[utils::file_test("-f", file.path(output, report_files()))]
  new <- report_files()[file.exists(file.path(staging, report_files()))]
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
