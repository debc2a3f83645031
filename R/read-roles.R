# Which columns of a table label its cells, and the labels that several give together.

# Parts of a slide or a sample. These words also name single cells, so `names_parts()` decides.
part_names <- paste0(
  "(metadata )?(roi|(tma )?core|acquisition|scene|series|site|plane|slice|section|fov|field)",
  " ?(id|name|no|number|index)?"
)

# For each role in `label_names`, the positions of its columns. The attribute "doubtful" has those
# that name images only if their values say so.
find_labels <- function(table, columns, axes, pooled = NULL) {
  keys <- name_key(table$names)
  roles <- stats::setNames(nm = names(label_names))
  chosen <- lapply(columns[intersect(names(columns), roles)], function(names) {
    vapply(names[!is.na(names)], named_column, 0L, table, USE.NAMES = FALSE)
  })
  taken <- c(unlist(c(axes[c("x", "y", "z")], chosen)), which(keys %in% pooled))
  free <- function(patterns) setdiff(matching_keys(keys, patterns), taken)
  found <- lapply(label_names, free)
  single <- c("type", "subject", "group", "unit", "object")
  found[single] <- lapply(found[single], utils::head, 1)
  starts_as <- function(key, pattern) {
    Filter(function(j) any(grepl(pattern, table$start[, j], perl = TRUE)), free(key))
  }
  # QuPath names the core of a cell as its parent. Its first versions gave the kind as the name.
  doubtful <- setdiff(c(free(part_names), starts_as("parent", "^[A-Z]{1,2}-\\d+$")), found$image)
  kinds <- starts_as("name", "^(Path\\w+|TMACore)Object$|^Subcellular (spot|cluster)")
  found$object <- utils::head(c(found$object, kinds), 1)
  found$image <- c(imagej_label(table), found$image, doubtful, table$image)
  found$time <- c(axes$time, found$time)
  if (length(found$type) == 0) {
    found$type <- starts_as("phenotype .+", "[A-Za-z0-9] ?[-+]$|^(?i)other$")
  }
  structure(utils::modifyList(found, chosen), doubtful = if (is.null(chosen$image)) doubtful)
}

# QuPath's column "ROI" holds the kind of shape.
names_parts <- function(text) {
  values <- distinct_labels(text)
  shapes <- "^(polygon|ellipse|rectangle|geometry|area|points?|line|polyline|awt area)\\b"
  length(values) <= length(text) / 2 && !any(grepl(shapes, lower_ascii(values)))
}

# For each role that has columns, its `text` for each row and the `names` of the columns behind it.
# `text` gives a column by its position.
read_labels <- function(table, labels, text, flat) {
  refuted <- Filter(function(j) !names_parts(text(j)), attr(labels, "doubtful"))
  labels$image <- setdiff(labels$image, refuted)
  labels <- Filter(length, labels[names(labels) != "unit"])
  Map(function(found, role) {
    columns <- lapply(found, text)
    names <- table$names[found]
    if (role == "type" && length(found) > 1) {
      return(list(text = marker_types(columns, names), names = names))
    }
    imagej <- name_key(names) == "label" & role == "image"
    columns[imagej] <- lapply(columns[imagej], imagej_images, flat && !"Slice" %in% table$names)
    combine_labels(columns, names)
  }, labels, names(labels))
}

# One label a row from several columns. Only the columns that tell more rows apart are used.
combine_labels <- function(columns, names) {
  if (length(columns) == 1) {
    return(list(text = columns[[1]], names = names))
  }
  used <- integer()
  parts <- 1
  for (i in seq_along(columns)) {
    count <- data.table::uniqueN(data.table::as.data.table(columns[c(used, i)]))
    if (count > parts) used <- c(used, i)
    parts <- count
  }
  if (length(used) == 0) used <- 1
  text <- if (length(used) == 1) columns[[used]] else do.call(paste, c(columns[used], sep = "/"))
  list(text = text, names = names[used])
}

# From a column for each marker, types such as "CD8+", "CD8+ CK+" and "negative".
marker_types <- function(columns, names) {
  markers <- gsub("(?i)^phenotype\\W*|\\W*positive.*", "", names, perl = TRUE)
  id <- data.table::frankv(columns, ties.method = "dense")
  first <- match(seq_len(max(0, id)), id)
  parts <- Map(function(text, marker) {
    text <- text[first]
    text[grepl("^(1|1[.]0|true|yes|pos(itive)?)$", lower_ascii(text))] <- paste0(marker, "+")
    no <- "^(|0|0[.]0|false|no|neg(ative)?|other|na|#n/a|[^+]*-)$"
    replace(text, grepl(no, lower_ascii(text)), "")
  }, columns, markers)
  types <- trimws(gsub(" +", " ", do.call(paste, unname(parts))))
  known <- Reduce(`|`, lapply(columns, function(text) !text[first] %in% c("", "NA", "#N/A")))
  replace(types, types == "" & known, "negative")[id]
}

# Says where types came from if that is not plain, or where they might be found.
note_type_sources <- function(table, sources, columns) {
  if (!is.null(columns$type)) {
    return()
  }
  likely <- "phenotype.+|.+ positive( classification)?|.*cell ?type.*"
  likely <- table$names[matching_keys(name_key(table$names), likely)]
  if (length(sources) > 1) {
    note("types", table$file, paste0("The types join the markers in ", some_of(sources), "."))
  } else if (length(sources) == 0 && length(likely) > 0) {
    note("types", table$file,
      paste0("The cells were given no types, but these columns may hold some: ", some_of(likely)),
      "Name one with `columns = c(type = \"...\")`, or several markers as `list(type = c(...))`."
    )
  }
}

image_extension <- "[.](tiff?|png|jpe?g|gif|bmp|czi|lif|lsm|nd2|oi[bfr]|vsi|ims|svs|ndpi|dv|zvi)"

# ImageJ's "Label" is "image.tif:selection:slice". Elsewhere a label names a cell. A title may
# lack its extension, and then the nameless column of row numbers shows the program.
imagej_label <- function(table) {
  pattern <- paste0(image_extension, "\\b|:[0-9]{4}-[0-9]{4}|:[czt]:[0-9]+/")
  if (!table$named[1]) pattern <- paste0(pattern, "|..:[0-9]+$")
  names_images <- function(column) any(grepl(pattern, lower_ascii(table$start[, column])))
  Filter(names_images, which(name_key(table$names) == "label"))
}

# The title, and with `slices` the slice too where a title has several. A lone word after the
# title is a slice if rows share it, since a selection has one row.
imagej_images <- function(labels, slices) {
  title <- sub("^(.{2,}?):.*", "\\1", labels, perl = TRUE)
  if (!slices) {
    return(title)
  }
  rest <- substring(labels, nchar(title) + 1)
  selection <- "^:([0-9]{4,}(-[0-9]+)+|(?![czt]:[0-9]+/)[^:]*(?=:))"
  slice <- sub(selection, "", rest, perl = TRUE)
  slice <- sub("^(:([czt]:[0-9]+/[0-9]+ ?)+) - .*", "\\1", slice, perl = TRUE)
  # The ROI Manager names a selection in a stack by its slice, y and x.
  numbered <- slice == "" & grepl("^:[0-9]{4,}(-[0-9]{4,}){2}", rest)
  slice[numbered] <- sub("-.*", "", rest[numbered])
  named <- slice != ""
  sure <- slice != rest | grepl("^:[czt]:[0-9]+/", slice) | duplicated(labels)
  titles <- title[named & !duplicated(paste0(title, slice))]
  several <- title %in% intersect(titles[duplicated(titles)], title[named & sure])
  paste0(title, ifelse(several, slice, ""))
}
