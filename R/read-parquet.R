# Parquet files, of which the flat columns are read.

parquet_table <- function(source) {
  need_package("nanoparquet", "read Parquet files")
  guarded <- function(read) read_guarded(source, "a Parquet file", read)
  layout <- guarded(function() parquet_layout(source))
  read <- function(wanted, rows) {
    check_stated_size(sum(layout$bytes[wanted]), source$path, source$name)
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
    check_stated_size(8 * min(rows, layout$rows) * length(wanted), source$path, source$name)
    if (layout$rows == 0) {
      return(rep(list(character()), length(wanted)))
    }
    # A column cannot be read in part, so a wide table is read a few columns at a time.
    batches <- split(wanted, ceiling(seq_along(wanted) * layout$rows / 2e7))
    guarded(function() unlist(unname(lapply(batches, read, rows)), recursive = FALSE))
  }
  names <- layout$names
  if (!"cell_id" %in% names) names[names == "__index_level_0__"] <- "cell_id"
  c(typed_table(names, load, source$name, layout$rows), list(long_integers = layout$long))
}

parquet_layout <- function(source) {
  metadata <- nanoparquet::read_parquet_metadata(source$path)
  chunks <- metadata$column_chunks
  if (!all(chunks$codec %in% c("UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD"))) {
    fail_compression(source$name, "Snappy, gzip or Zstandard")
  }
  flat <- flat_columns(metadata$schema[-1, ], source$name)
  check_column_count(nrow(flat), source$name)
  rows <- max(metadata$file_meta_data$num_rows, sum(metadata$row_groups$num_rows))
  column <- factor(vapply(chunks$path_in_schema, `[`, "", 1), unique(flat$name))
  stated <- pmax(chunks$total_uncompressed_size, 8 * chunks$num_values)
  notes <- metadata$file_meta_data$key_value_metadata[[1]]
  pandas <- lapply(notes$value[notes$key == "pandas"], jsonlite::parse_json)
  ordered <- Filter(function(one) isTRUE(one$metadata$ordered), pandas[1][[1]]$columns)
  list(
    names = flat$name, rows = rows, long = which(flat$type == "INT64"),
    bytes = vapply(split(stated, column), sum, 0), ordered = unlist(lapply(ordered, `[[`, "name"))
  )
}

# The schema is a tree in which each node precedes its children. After a nested column, nanoparquet
# takes one column for another.
flat_columns <- function(schema, file) {
  children <- replace(schema$num_children, is.na(schema$num_children), 0)
  top <- !duplicated(cummin(c(0, cumsum(children - 1))))[seq_along(children)]
  flat <- top & children == 0
  if (is.unsorted(!flat)) {
    fail(c(
      "{.file {file}} has lists or structures in {some_of(schema$name[top & !flat])}, and columns
       that follow them cannot be read.",
      ">" = "Save it without them, or with them last."
    ))
  }
  schema[flat, ]
}

# Integers of 64 bits come as doubles.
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
