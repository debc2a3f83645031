# Which files of a folder a report wrote. Its page is the record, so the two cannot be parted.

report_page_name <- "report.html"

# Marks a page as ours.
report_signature <- "<meta name=\"generator\" content=\"cytopoint\">"

# The line of a page that records `files`. The sums tell them from later files of the same name.
files_record <- function(files) {
  entries <- paste0(basename(files), ":", tools::md5sum(files), collapse = " ")
  paste0("<meta name=\"cytopoint-files\" content=\"", entries, "\">")
}

# A link is the user's, whatever it points to.
is_plain_file <- function(path) utils::file_test("-f", path) & Sys.readlink(path) %in% ""

# The names of the files in `folder` that a report recorded as its own, and that still are.
report_own_files <- function(folder) {
  page <- file.path(folder, report_page_name)
  top <- if (is_plain_file(page)) attempt(foreign = TRUE, readLines(page, 10, warn = FALSE))$value
  if (!report_signature %in% top) {
    return(character())
  }
  matches <- function(pattern, lines) {
    unlist(regmatches(lines, gregexpr(pattern, lines, perl = TRUE, useBytes = TRUE)))
  }
  record <- top[startsWith(top, "<meta name=\"cytopoint-files\"")]
  if (length(record) > 0) {
    entries <- matches("[a-z_]+[.]csv:[0-9a-f]{32}", record)
    names <- sub(":.*", "", entries)
    names <- names[is_plain_file(file.path(folder, names))]
    names <- names[paste0(names, ":", tools::md5sum(file.path(folder, names))) %in% entries]
  } else {
    # A page of version 0.1.0 lists its tables in the text.
    names <- matches("(?<=<li>)[a-z_]+[.]csv(?=: )", readLines(page, warn = FALSE))
    names <- names[is_plain_file(file.path(folder, names))]
  }
  c(names, report_page_name)
}
