# Zip archives, read in memory: nothing is written to disk, and no entry can unpack to more than
# the size it states. utils::unzip() offers neither.

# The unsigned little-endian numbers of `size` bytes at the offsets `at`.
little_endian <- function(bytes, at, size) {
  value <- 0
  for (k in seq_len(size)) value <- value + as.integer(bytes[at + k]) * 256^(k - 1)
  value
}

# The archive's `bytes`, and its `entries` as the central directory lists them.
open_zip <- function(source) {
  bytes <- all_bytes(source)
  at <- zip_directory(bytes, source$name)
  number <- function(offset, size) little_endian(bytes, at + offset, size)
  name <- function(at, size) {
    name <- bytes[at + 46 + seq_len(size)]
    iconv(list(name[name != as.raw(0)]), "UTF-8", "UTF-8", sub = "?")
  }
  entries <- data.frame(
    name = as.character(unlist(Map(name, at, number(28, 2)))), at = at,
    method = number(10, 2), locked = number(8, 2) %% 2 == 1,
    packed = number(20, 4), size = number(24, 4), start = number(42, 4)
  )
  check_unpacked_size(sum(entries$size), length(bytes), read_limits$unpacked, source$name)
  list(file = source$name, bytes = bytes, entries = entries)
}

# The offsets of the records of the central directory.
zip_directory <- function(bytes, file) {
  from <- max(1, length(bytes) - 65600)
  end <- utils::tail(grepRaw(as.raw(c(0x50, 0x4b, 5, 6)), bytes, from, fixed = TRUE, all = TRUE), 1)
  if (length(end) == 0) fail_damaged(file, "a zip archive", "Its end is missing.")
  at <- little_endian(bytes, end + 15, 4)
  offsets <- numeric()
  while (little_endian(bytes, at, 4) == 0x02014b50) {
    offsets[length(offsets) + 1] <- at
    if (length(offsets) > read_limits$entries) {
      fail_limit(file, "files in an archive", read_limits$entries)
    }
    at <- at + 46 + sum(little_endian(bytes, at + c(28, 30, 32), 2))
  }
  # The count has 16 bits, and stays at its largest value beyond them.
  if (min(length(offsets), 65535) != little_endian(bytes, end + 9, 2)) {
    fail_damaged(file, "a zip archive", "Its list of files is incomplete.")
  }
  offsets
}

zip_entry_bytes <- function(zip, index) {
  entry <- lapply(zip$entries, `[`, index)
  if (entry$locked) fail("{.file {zip$file}} needs a password. Save it without one.")
  start <- entry$start + 30 + sum(little_endian(zip$bytes, entry$start + c(26, 28), 2))
  # The name has no checksum, but it is stored twice.
  name <- seq_len(little_endian(zip$bytes, entry$at + 28, 2))
  whole <- start + entry$packed <= length(zip$bytes) && entry$method %in% c(0, 8) &&
    identical(zip$bytes[entry$at + 46 + name], zip$bytes[entry$start + 30 + name])
  bytes <- if (whole) zip$bytes[start + seq_len(entry$packed)]
  if (whole && entry$method == 8) {
    # With a header before it and its checksum and size after it, the entry is a gzip stream.
    header <- as.raw(c(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3))
    stream <- gzcon(rawConnection(c(header, bytes, zip$bytes[entry$at + c(17:20, 25:28)])))
    on.exit(close(stream))
    bytes <- parse_or_fail(
      stop_if_printed(readBin(stream, "raw", entry$size + 1)), zip$file, "a zip archive"
    )
  }
  if (!whole || length(bytes) != entry$size) {
    fail_damaged(zip$file, "a zip archive", paste(entry$name, "cannot be unpacked."))
  }
  bytes
}
