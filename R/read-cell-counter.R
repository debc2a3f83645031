# The XML of Fiji's Cell Counter.

cell_counter_table <- function(source, chosen) {
  document <- read_plain_xml(source)
  if (xml2::xml_name(document) != "CellCounter_Marker_File") {
    fail(c(
      "{.file {source$name}} is XML, but not a marker file of Cell Counter.",
      ">" = "Export the points as a CSV table."
    ), class = "cytopoint_no_coordinates")
  }
  field <- function(nodes, path) trim_text(xml2::xml_text(xml2::xml_find_first(nodes, path)))
  types <- xml2::xml_find_all(document, "//Marker_Type")
  markers <- xml2::xml_find_all(types, "Marker")
  names <- field(types, "Name")
  names <- ifelse(is.na(names) | names == "", field(types, "Type"), names)
  # One query for all markers is far quicker, but lines up only if each has the field once.
  axis <- function(name) {
    odd <- xml2::xml_find_num(document, sprintf("count(//Marker[count(%s) != 1])", name))
    path <- paste0("Marker/", name)
    text <- if (odd > 0) field(markers, name) else xml2::xml_text(xml2::xml_find_all(types, path))
    parse_numbers(text, ".")
  }
  columns <- list(
    X = axis("MarkerX"), Y = axis("MarkerY"), Z = axis("MarkerZ"),
    Type = rep(replace(names, is.na(names), ""), xml2::xml_find_num(types, "count(Marker)"))
  )
  if (is.null(chosen$z)) note_stack_position(columns$Z, columns$Type, source$name)
  # Markers are in pixels even where the file also has the image's calibration.
  size <- vapply(paste0("//", c("X", "Y", "Z"), "_Calibration"), field, "", nodes = document)
  size <- parse_numbers(size, ".")
  unit <- parse_unit(field(document, "//Calibration_Unit"))
  pixel <- if (is_length_unit(unit) && isTRUE(all(size[1:2] > 0))) {
    list(size = if (isTRUE(size[3] > 0)) size else size[1:2], unit = unit)
  }
  loaded_table(columns, source$name, "marker", pixel)
}

# MarkerZ counts the images of a stack, whether they are slices, channels or times. Channels show as
# few values, or as each type keeping to every second, third or fourth image.
note_stack_position <- function(z, type, file) {
  type <- type[!is.na(z)]
  z <- z[!is.na(z)]
  if (length(unique(z)) < 2) {
    return()
  }
  steps <- unlist(lapply(split(z, type), function(own) diff(sort(unique(own)))))
  regular <- vapply(2:4, function(channels) all(steps %% channels == 0), NA)
  note("stack", file,
    "MarkerZ was taken as the slice, but it also counts channels and time points.",
    "If the image is not a stack of slices, give `columns = c(z = NA)`.",
    serious = max(z) <= 4 || any(regular) && !length(steps) %in% 1:3
  )
}

# Cell Counter writes names as they are, even "H&E" or "<5 um". It declares no document type.
escape_names <- function(text) {
  found <- gregexpr("<(Image_Filename|Name|Calibration_Unit)>\\K[^\n]*?(?=</\\1>)", text,
    perl = TRUE, useBytes = TRUE
  )
  regmatches(text, found) <- lapply(regmatches(text, found), function(names) {
    plain <- !startsWith(names, "<![CDATA[")
    escaped <- gsub("&(?!(amp|lt|gt|quot|apos|#x?[0-9a-fA-F]+);)", "&amp;", names, perl = TRUE)
    ifelse(plain, gsub("<", "&lt;", escaped, fixed = TRUE), names)
  })
  text
}

# Entities can load other files or expand without end, and no marker file needs them. The text is
# decoded first, so that no encoding can hide a declaration from this check.
read_plain_xml <- function(source) {
  text <- decode_text(all_bytes(source), source$name)
  if (grepl("<!ENTITY", text, fixed = TRUE, useBytes = TRUE)) {
    fail(c(
      "{.file {source$name}} declares XML entities, which are not loaded.",
      ">" = "Export it again from the program that made it."
    ))
  }
  text <- sub("^\\s*<[?]xml[^>]*>", "", text, perl = TRUE, useBytes = TRUE)
  if (!grepl("<!DOCTYPE", text, fixed = TRUE, useBytes = TRUE)) text <- escape_names(text)
  document <- parse_or_fail(
    xml2::read_xml(charToRaw(text), encoding = "UTF-8", options = c("NONET", "NOBLANKS")),
    source$name, "XML"
  )
  if (xml2::xml_find_num(document, paste0("count(", strrep("/*", read_limits$nesting + 1), ")"))) {
    fail_limit(source$name, "levels of nesting", read_limits$nesting)
  }
  document
}
