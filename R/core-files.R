# Files as bytes: paths, limits, what a file holds, and unpacking.

# In bytes, unless named otherwise. docs/file-formats.md and ?read_points state them.
read_limits <- list(
  table = 16e9, # a regular delimited table, of which only some columns are loaded
  whole = 1e9, # whatever is loaded whole
  unpacked = 2e9, # the contents of a zip archive or workbook
  ratio = 250, # unpacked to packed size, once `ratio_from` is passed
  ratio_from = 1e8,
  entries = 5e5,
  nesting = 64,
  columns = 1e5,
  rows = 5e7, # of Parquet and AnnData
  column_ratio = 1000, # stated size of their columns to the file's, once `ratio_from` is passed
  pixels = 2.5e8,
  image = 2e9, # the decoded pixels of an image
  image_ratio = 5e4 # decoded to stored size, once `ratio_from` is passed
)

fail_limit <- function(file, what, limit) {
  limit <- format(limit, big.mark = ",", decimal.mark = ".", scientific = FALSE)
  fail(c(
    "{.file {file}} is beyond the limit of {limit} {what}.",
    ">" = "Export less at a time, for example one image to a file."
  ), class = "cytopoint_limit")
}

fail_damaged <- function(file, what, cause = NULL) {
  fail(c(
    "{.file {file}} cannot be read as {what}.",
    "x" = if (!is.null(cause)) "{cause}",
    ">" = "It may be damaged or cut short. Export or copy it again."
  ), class = "cytopoint_damaged")
}

# Runs another package's parser, and turns its complaints into an error that names the file.
parse_or_fail <- function(code, file, what) {
  damaged <- function(condition) {
    if (inherits(check_refusal(condition, foreign = TRUE), "cytopoint_error")) stop(condition)
    cause <- iconv(conditionMessage(condition), "UTF-8", "ASCII", sub = "?")
    fail_damaged(file, what, substr(sub("\n.*", "", cause), 1, 200))
  }
  result <- tryCatch(code, error = identity, warning = identity)
  if (inherits(result, "condition")) damaged(result) else result
}

# A damaged file can crash the compiled readers of HDF5 and Parquet, so where it is safe to fork,
# they run in a child process.
read_guarded <- function(source, what, read) {
  if (!can_fork()) {
    return(parse_or_fail(read(), source$name, what))
  }
  child <- parallel::mcparallel(mc.set.seed = FALSE, {
    engine_call(engine_crash_quietly)
    tryCatch(list(value = parse_or_fail(read(), source$name, what)), error = identity)
  })
  collect <- function() suppressWarnings(parallel::mccollect(child))[[1]]
  on.exit(if (tools::pskill(child$pid, tools::SIGKILL)) collect())
  result <- collect()
  on.exit()
  if (inherits(result, "error")) stop(result)
  if (!is.list(result)) fail_damaged(source$name, what, "Its decoder cannot make sense of it.")
  result$value
}

can_fork <- function() suppressWarnings(parallelly::supportsMulticore())

# Some decoders only print that the data are damaged, and return what they have.
stop_if_printed <- function(code) {
  printed <- utils::capture.output(invisible(code), type = "message")
  if (length(printed) > 0) stop(printed[1])
  code
}

# basename() fails on accents in the C locale.
file_name <- function(path) sub(".*[/\\]", "", path)

# In the C locale R cannot translate a name with accents, but the system takes its bytes.
native_path <- function(path) {
  if (.Platform$OS.type == "unix" && !l10n_info()$`UTF-8` && !l10n_info()$`Latin-1`) {
    Encoding(path) <- "unknown"
  }
  path
}

# A file to read: `name` for messages, `path` to its unpacked bytes, and the `kind` of content.
# An unpacked copy is removed when the calling function returns.
open_source <- function(file) {
  path <- native_path(file)
  if (dir.exists(path)) {
    fail(c("{.file {file}} is a folder, not a file.", ">" = "Read folders with {.fn read_study}."))
  }
  if (!file.exists(path)) fail("There is no file {.file {file}}.", class = "cytopoint_no_file")
  # An absolute path cannot be mistaken for a URL or for "stdin".
  path <- normalizePath(path)
  if (file.size(path) == 0) fail("{.file {file}} is empty.", class = "cytopoint_empty")
  if (file.access(path, 4) != 0) fail("You have no permission to read {.file {file}}.")
  if (file.size(path) > read_limits$table) fail_limit(file, "bytes", read_limits$table)
  if (content_kind(path) == "gzip") {
    copy <- tempfile("unpacked")
    do.call(on.exit, list(call("unlink", copy), add = TRUE), envir = parent.frame())
    parse_or_fail(unpack_gzip(path, copy, file), file, "a gzip file")
    path <- copy
  }
  list(name = file, path = path, kind = content_kind(path))
}

first_bytes <- function(path, n) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  readBin(connection, "raw", min(n, file.size(path)))
}

all_bytes <- function(source) {
  if (file.size(source$path) > read_limits$whole) {
    fail_limit(source$name, "bytes for a file that must be loaded whole", read_limits$whole)
  }
  first_bytes(source$path, Inf)
}

starts_with_bytes <- function(bytes, start) {
  length(bytes) >= length(start) && all(bytes[seq_along(start)] == as.raw(start))
}

file_signatures <- list(
  gzip = c(0x1f, 0x8b), zip = c(0x50, 0x4b, 3, 4), zip = c(0x50, 0x4b, 5, 6),
  xls = c(0xd0, 0xcf, 0x11, 0xe0), roi = c(0x49, 0x6f, 0x75, 0x74),
  png = c(0x89, 0x50, 0x4e, 0x47), jpeg = c(0xff, 0xd8, 0xff),
  parquet = c(0x50, 0x41, 0x52, 0x31, 0x15), hdf5 = c(0x89, 0x48, 0x44, 0x46),
  tiff = c(0x49, 0x49, 0x2a, 0), tiff = c(0x4d, 0x4d, 0, 0x2a),
  tiff = c(0x49, 0x49, 0x2b, 0), tiff = c(0x4d, 0x4d, 0, 0x2b)
)

# Extensions mislead (ImageJ's ".xls" is text), so only the content counts.
content_kind <- function(path) {
  bytes <- first_bytes(path, 4096)
  known <- vapply(file_signatures, starts_with_bytes, NA, bytes = bytes)
  if (any(known)) {
    return(names(file_signatures)[known][1])
  }
  # Leaving out all but ASCII makes the test the same in every encoding.
  start <- rawToChar(bytes[bytes > as.raw(32) & bytes < as.raw(127)])
  if (grepl("^(<[?!][^>]*>)*<Annotations", start)) {
    "annotations"
  } else if (grepl("^(<[?]xml|<!|<CellCounter)", start)) {
    "xml"
  } else if (grepl("^(\\[*[{][\"}]|\\[\\[|\\[\\]$)", start)) {
    "json"
  } else {
    "text"
  }
}

check_unpacked_size <- function(size, packed, limit, file) {
  if (size > limit) fail_limit(file, "bytes when unpacked", limit)
  if (size > read_limits$ratio_from && size > read_limits$ratio * packed) {
    fail_limit(file, "times its own size when unpacked", read_limits$ratio)
  }
}

# For columns, which may pack far better than text.
check_stated_size <- function(size, path, file) {
  if (size > read_limits$table) fail_limit(file, "bytes when unpacked", read_limits$table)
  if (size > max(read_limits$ratio_from, read_limits$column_ratio * file.size(path))) {
    fail_limit(file, "times its own size when unpacked", read_limits$column_ratio)
  }
}

fail_compression <- function(file, known) {
  fail(c("{.file {file}} has a compression that cannot be read.", ">" = "Save it with {known}."))
}

check_column_count <- function(count, file) {
  if (any(count > read_limits$columns)) fail_limit(file, "columns", read_limits$columns)
}

unpack_gzip <- function(path, copy, file) {
  input <- gzfile(path, "rb")
  on.exit(close(input))
  output <- file(copy, "wb")
  on.exit(close(output), add = TRUE)
  size <- 0
  while (length(block <- readBin(input, "raw", 2^22)) > 0) {
    size <- size + length(block)
    check_unpacked_size(size, file.size(path), read_limits$table, file)
    writeBin(block, output)
  }
  # R reads a truncated stream without complaint. A whole one ends with the size of its last part.
  packed <- file(path, "rb", raw = TRUE)
  on.exit(close(packed), add = TRUE)
  seek(packed, max(0, file.size(path) - 4))
  stated <- sum(as.integer(readBin(packed, "raw", 4)) * 256^(0:3))
  if (size == 0 || stated > size) stop("Its end is missing.")
}
