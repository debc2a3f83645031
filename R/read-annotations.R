# The XML outlines of HALO (.annotations) and Aperio ImageScope. Each layer is one shape.

annotation_shapes <- function(source) {
  layers <- xml2::xml_find_all(read_plain_xml(source), "/Annotations/Annotation")
  parse_or_fail(file = source$name, what = "outlines of HALO", {
    unlist(lapply(layers, layer_shapes), recursive = FALSE)
  })
}

# ImageScope numbers the kinds that HALO names.
region_kinds <- c(
  polygon = "polygon", rectangle = "box", ellipse = "oval", pin = "pin",
  "0" = "polygon", "1" = "box", "2" = "oval", "5" = "pin"
)

layer_shapes <- function(layer) {
  regions <- xml2::xml_find_all(layer, "Regions/Region")
  kinds <- region_kinds[lower_ascii(xml2::xml_attr(regions, "Type", default = "polygon"))]
  counts <- xml2::xml_find_num(regions, "count(Vertices/*)")
  vertices <- xml2::xml_find_all(layer, "Regions/Region/Vertices/*")
  region <- factor(rep(seq_along(regions), counts), seq_along(regions))
  xy <- lapply(c(x = "X", y = "Y"), function(axis) {
    values <- parse_numbers(xml2::xml_attr(vertices, axis), ".")
    if (!isTRUE(all(abs(values) < 1e15))) stop("A vertex is not a pair of numbers.")
    split(values, region)
  })
  negative <- xml2::xml_attr(regions, "NegativeROA") %in% c("1", "True", "true")
  parts <- lapply(which(kinds != "pin" & counts > 1), function(i) {
    ring <- list(x = xy$x[[i]], y = xy$y[[i]])
    # Two corners give the box of a rectangle or an ellipse.
    if (kinds[i] == "oval" || kinds[i] == "box" && counts[i] == 2) {
      box <- c(vapply(ring, min, 0), vapply(ring, max, 0))
      ring <- rounded_box(unname(box), unname(box[3:4] - box[1:2]) / 2 * (kinds[i] == "oval"))
    }
    structure(list(ring), negative = if (negative[i]) TRUE)
  })
  name <- trim_text(xml2::xml_attr(layer, "Name", default = ""))
  pins <- lapply(xy, function(values) unlist(values[kinds %in% "pin"], use.names = FALSE))
  c(
    if (length(parts) > 0) list(new_shape("area", unname(parts), name, role = "annotation")),
    if (length(pins$x) > 0) list(new_shape("points", pins, type = name))
  )
}
