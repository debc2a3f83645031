# What the tables of particular programs mean, and which of their rows are not cells.

# A table is of the first kind whose columns it `has`, as patterns of keys. A kind may state its
# `unit`, columns that do not tell images apart (`pooled`), `y_down`, or, if its rows are not
# cells, what they are (`rows`) and what to read `instead`.
table_kinds <- list(
  list(has = "vertex index", rows = "corners of napari shapes", instead = "a points layer"),
  list(
    has = c("[xy] location", "transcript id|feature name"), rows = "transcripts",
    instead = "Xenium's cells.csv.gz or cells.parquet"
  ),
  list(
    has = c("barcode id", "global x"), rows = "transcripts",
    instead = "MERSCOPE's cell_metadata.csv"
  ),
  list(
    has = c("[xy] global", "target|cellid"), rows = "transcripts or corners",
    instead = "CosMx's metadata_file.csv"
  ),
  list(
    has = c("vertex x", "cell id"), rows = "corners of cells",
    instead = "Xenium's cells.csv.gz or cells.parquet"
  ),
  list(
    has = c("imagenumber", "count .+", "(mean|median) .+ center x"), rows = "whole images",
    instead = "CellProfiler's table of one object"
  ),
  list(
    has = c("centroid x", "num (detections|points)"), lacks = "object type",
    rows = "annotations or TMA cores", instead = "QuPath's measurements of cells or detections"
  ),
  list(has = "track x location", rows = "tracks", instead = "TrackMate's table of spots"),
  # Xenium, then MERSCOPE, whose fields are tiles of one section.
  list(has = c("cell id", "x centroid", "(transcript|control probe) counts"), unit = "um"),
  list(has = c("fov", "volume", "center x", "min x"), unit = "um", pooled = "fov"),
  # Cell Counter's slice also counts channels and times, which have columns of their own.
  list(has = c("c pos", "z pos", "t pos"), pooled = c("slice", "z pos")),
  # Imaris.
  list(has = c("position x", "collection"), y_down = FALSE)
)

table_kind <- function(table) {
  keys <- split_unit(table$names)$key
  has <- function(pattern) length(matching_keys(keys, pattern)) > 0
  kind <- Find(function(kind) all(vapply(kind$has, has, NA)) && !has(kind$lacks), table_kinds)
  # inForm's summary has the columns of its cells, but counts them where they would have a place.
  place <- table$start[, keys == "cell x position"]
  if (has("total cells") && length(place) > 0 && !any(looks_like_number(place))) {
    kind <- list(rows = "sums of cells", instead = "inForm's cell_seg_data.txt")
  }
  kind
}

fail_not_cells <- function(file, rows, instead) {
  fail(c(
    "The rows of {.file {file}} are {rows}, not cells.",
    ">" = "Read {instead} instead.",
    ">" = "If each row does stand for a cell, give {.code columns = c(object = NA)}."
  ), class = c("cytopoint_not_cells", "cytopoint_no_coordinates"))
}

# The kind of a QuPath object from its type, or from its class in Java, or else "".
object_kind <- function(text) {
  key <- gsub("^path|object|[ _]", "", lower_ascii(text))
  key[key == "image"] <- "root"
  key[startsWith(key, "subcellular")] <- "spot"
  ifelse(key %in% c("cell", "detection", "annotation", "tile", "tmacore", "root", "spot"), key, "")
}

# QuPath exports all kinds of objects in one table. Beside cells, detections are spots in them.
drop_other_objects <- function(cells) {
  objects <- cells$rows$object
  cells$rows$object <- NULL
  labels <- distinct_labels(objects)
  kinds <- object_kind(labels)
  if (all(kinds %in% c("", "cell")) || all(kinds %in% c("", "detection"))) {
    return(cells)
  }
  kind <- kinds[data.table::chmatch(objects, labels)]
  image <- cells$rows$image %||% character(length(kind))
  other <- !kind %in% c("", "cell", "detection") |
    kind == "detection" & image %in% image[kind == "cell"]
  what <- paste("of type", some_of(unique(objects[other])))
  if (all(other)) fail_not_cells(cells$file, what, "QuPath's measurements of cells or detections")
  if (any(other)) {
    note("objects", cells$file, cure = "To keep them, give `columns = c(object = NA)`.", paste0(
      "Left out ", counted(sum(other), "row"), " ", what, " (",
      rows_text(cells$rows$line[other], cells$row_word), ")."
    ))
  }
  kept <- subset_cells(cells, !other)
  note_lost_labels(cells, kept, "among its objects")
  kept
}

# TrackMate repeats its header in other words, and adds a row of units.
drop_header_rows <- function(cells, table, axes) {
  top <- utils::head(table$start, 3)
  x <- top[, axes$x[1]]
  is_header <- (x != top[, axes$y[1]] | !is.na(parse_unit(x))) & x != "" &
    rowSums(matrix(looks_like_number(top), nrow(top))) == 0
  count <- sum(cumprod(is_header))
  if (count > 0) subset_cells(cells, -seq_len(count)) else cells
}

# ImageJ's "Summarize", and people with spreadsheets, end a table with rows that are not cells.
drop_summary_rows <- function(cells, captions) {
  n <- length(cells$rows$line)
  last <- utils::tail(seq_len(n), 8)
  is_summary <- logical(length(last))
  for (text in Filter(is.character, captions)) {
    is_summary <- is_summary | is_summary_caption(text[last])
  }
  rows <- last[rev(cumsum(rev(!is_summary)) == 0)]
  if (length(rows) == 0 || length(rows) == length(last)) {
    return(cells)
  }
  note("summary_rows", cells$file, paste0(
    "Left out ", counted(length(rows), "summary row"), ", such as a mean or total (",
    rows_text(cells$rows$line[rows], cells$row_word), ")."
  ), serious = TRUE)
  subset_cells(cells, -rows)
}

is_summary_caption <- function(text) {
  grepl("^(mean|average|median|sd|stdev|std dev|sem|min|max|sum|(grand )?total)$", name_key(text))
}
