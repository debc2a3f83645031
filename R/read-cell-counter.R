# The XML of Fiji's Cell Counter.

cell_counter_table <- function(source) {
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
  # Markers are in pixels even where the file also has the image's calibration.
  size <- vapply(paste0("//", c("X", "Y", "Z"), "_Calibration"), field, "", nodes = document)
  size <- parse_numbers(size, ".")
  unit <- parse_unit(field(document, "//Calibration_Unit"))
  pixel <- if (is_length_unit(unit) && isTRUE(all(size[1:2] > 0))) {
    list(size = if (isTRUE(size[3] > 0)) size else size[1:2], unit = unit)
  }
  loaded_table(columns, source$name, "marker", pixel)
}

# Entities can load other files or expand without end, and no marker file needs them. The text is
# decoded first, so that no encoding can hide a declaration from this check.
read_plain_xml <- function(source) {
  text <- decode_text(all_bytes(source), source$name)
  if (grepl("<!ENTITY", text, fixed = TRUE, useBytes = TRUE)) {
    fail(c(
      "{.file {source$name}} declares XML entities, which are not loaded.",
      ">" = "Save the markers again from Cell Counter."
    ))
  }
  text <- sub("^\\s*<[?]xml[^>]*>", "", text, perl = TRUE, useBytes = TRUE)
  document <- parse_or_fail(
    xml2::read_xml(charToRaw(text), encoding = "UTF-8", options = c("NONET", "NOBLANKS")),
    source$name, "XML"
  )
  if (xml2::xml_find_num(document, paste0("count(", strrep("/*", read_limits$nesting + 1), ")"))) {
    fail_limit(source$name, "levels of nesting", read_limits$nesting)
  }
  document
}
