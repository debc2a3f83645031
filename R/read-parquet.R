# Parquet files, of which the flat columns are read.

parquet_table <- function(source) {
  need_package("nanoparquet", "read Parquet files")
  guarded <- function(read) read_guarded(source, "a Parquet file", read)
  layout <- guarded(function() parquet_layout(source))
  read <- function(wanted, rows) {
    check_stated_size(sum(layout$bytes[wanted]), file.size(source$path), source$name)
    table <- nanoparquet::read_parquet(source$path, col_select = layout$names[wanted])
    Map(function(values, name) {
      if (is.factor(values)) {
        values <- category_values(as.character(values), levels(values), name %in% layout$ordered)
      }
      if (length(values) != layout$rows) stop("Its columns differ in length.")
      if (!is.null(rows)) values <- utils::head(values, rows)
      # Some writers do not mark their text as such.
      if (is.list(values)) vapply(values, function(x) rawToChar(as.raw(x[x != 0])), "") else values
    }, unclass(table)[layout$names[wanted]], layout$names[wanted])
  }
  load <- function(wanted, rows) {
    # A column cannot be read in part, so a wide table is read a few columns at a time.
    batches <- split(wanted, ceiling(seq_along(wanted) * layout$rows / 2e7))
    columns <- guarded(function() unlist(unname(lapply(batches, read, rows)), recursive = FALSE))
    if (is.null(rows)) note_rounded(columns[layout$whole[wanted]], source$name)
    columns
  }
  names <- layout$names
  if (!"cell_id" %in% names) names[names == "__index_level_0__"] <- "cell_id"
  typed_table(names, load, source$name, layout$rows)
}

parquet_layout <- function(source) {
  metadata <- nanoparquet::read_parquet_metadata(source$path)
  chunks <- metadata$column_chunks
  codecs <- setdiff(chunks$codec, c("UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD"))
  if (length(codecs) > 0) {
    fail(c(
      "{.file {source$name}} is compressed with {codecs}, which cannot be read.",
      ">" = "Save it with Snappy, gzip or Zstandard."
    ))
  }
  schema <- metadata$schema[-1, ]
  # The schema is a tree in which each node precedes its children.
  children <- replace(schema$num_children, is.na(schema$num_children), 0)
  balance <- c(0, cumsum(children - 1))[seq_along(children)]
  flat <- schema[!duplicated(cummin(balance)) & children == 0, ]
  check_column_count(nrow(flat), source$name)
  rows <- max(metadata$file_meta_data$num_rows, sum(metadata$row_groups$num_rows))
  column <- factor(vapply(chunks$path_in_schema, `[`, "", 1), unique(flat$name))
  stated <- pmax(chunks$total_uncompressed_size, chunks$total_compressed_size, chunks$num_values)
  notes <- metadata$file_meta_data$key_value_metadata[[1]]
  pandas <- lapply(notes$value[notes$key == "pandas"], jsonlite::parse_json)
  ordered <- Filter(function(one) isTRUE(one$metadata$ordered), pandas[1][[1]]$columns)
  list(
    names = flat$name, rows = rows, whole = flat$type == "INT64",
    bytes = vapply(split(stated, column), sum, 0), ordered = unlist(lapply(ordered, `[[`, "name"))
  )
}

note_rounded <- function(columns, file) {
  is_rounded <- function(values) is.numeric(values) && any(abs(values) > 2^53, na.rm = TRUE)
  names <- names(Filter(is_rounded, columns))
  if (length(names) > 0) {
    note("rounded", file, serious = TRUE,
      paste0("The whole numbers in ", some_of(names), " have too many digits, and were rounded."),
      "If they name cells or images, save them as text."
    )
  }
}
