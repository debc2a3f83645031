# GeoJSON as QuPath writes it: a collection, a bare array, one feature or one geometry.

geojson_shapes <- function(bytes, file) {
  text <- decode_text(bytes, file)
  check_json_nesting(text, file)
  parse_or_fail(file = file, what = "GeoJSON", {
    # QuPath writes NaN for a missing measurement, which JSON does not allow.
    text <- gsub(paste0(json_string, "(*SKIP)(*FAIL)|NaN|-?Infinity"), "null", text,
      perl = TRUE, useBytes = TRUE
    )
    Encoding(text) <- "UTF-8"
    lapply(json_features(jsonlite::parse_json(text)), feature_shape)
  })
}

json_string <- "\"(?:[^\"\\\\]++|\\\\.)*+\""

# The parser recurses, so depth is checked before it runs.
check_json_nesting <- function(text, file) {
  brackets <- gsub(paste0(json_string, "|[^][{}\"]++|\""), "", text, perl = TRUE, useBytes = TRUE)
  opens <- charToRaw(brackets) == charToRaw("[") | charToRaw(brackets) == charToRaw("{")
  if (any(cumsum(2L * opens - 1L) > read_limits$nesting)) {
    fail_limit(file, "levels of nesting", read_limits$nesting)
  }
}

# The member at a path of names, or NULL.
json_get <- function(node, ...) {
  for (name in c(...)) node <- if (is.list(node)) node[[name]]
  node
}

json_features <- function(node) {
  if (!is.list(node)) stop("It holds something other than features.")
  if (is.null(names(node))) {
    unlist(lapply(node, json_features), recursive = FALSE)
  } else if ("features" %in% names(node)) {
    json_features(node[["features"]])
  } else if ("geometry" %in% names(node)) {
    # A hierarchy export nests the detections in their annotation.
    c(list(node), json_features(json_get(node, "properties", "childObjects") %||% list()))
  } else if (any(c("coordinates", "geometries") %in% names(node))) {
    list(list(geometry = node))
  } else {
    stop("It is JSON, but has no features or geometries.")
  }
}

json_label <- function(value) {
  value <- unlist(value)
  trim_text(paste(iconv(as.character(value), "UTF-8", "UTF-8", sub = "?"), collapse = ": "))
}

feature_shape <- function(feature) {
  properties <- feature[["properties"]]
  class <- json_get(properties, "classification")
  if (is.list(class)) class <- class[["name"]] %||% class[["names"]]
  # Before version 0.3 the role stood in the id, as in "PathCellObject".
  role <- json_get(properties, "objectType") %||% json_get(properties, "object_type") %||%
    feature[["id"]]
  role <- gsub("^path|object$", "", lower_ascii(json_label(role)))
  geometry <- feature[["geometry"]]
  plane <- function(axis) as.double(json_get(geometry, "plane", axis) %||% NA)[1]
  shape <- new_shape(
    "other",
    name = json_label(json_get(properties, "name")), type = json_label(class),
    role = if (role %in% c("cell", "detection", "annotation")) role else "",
    z = plane("z"), time = plane("t")
  )
  found <- geometry_parts(geometry)
  shape[names(found)] <- found
  shape
}

geometry_parts <- function(geometry) {
  coordinates <- json_get(geometry, "coordinates")
  polygon <- function(rings) lapply(Filter(length, rings), json_positions)
  area <- function(polygons) {
    polygons <- Filter(length, polygons)
    if (length(polygons) > 0) list(kind = "area", parts = polygons)
  }
  switch(json_label(json_get(geometry, "type")),
    Point = json_points(list(coordinates)),
    MultiPoint = json_points(coordinates),
    Polygon = area(list(polygon(coordinates))),
    MultiPolygon = area(lapply(coordinates, polygon)),
    GeometryCollection = {
      members <- lapply(geometry[["geometries"]], geometry_parts)
      areas <- Filter(function(member) identical(member$kind, "area"), members)
      area(unlist(lapply(areas, `[[`, "parts"), recursive = FALSE))
    },
    LineString = NULL,
    MultiLineString = NULL,
    if (!is.null(geometry)) stop("A geometry is of an unknown type.")
  )
}

json_points <- function(positions) {
  points <- list(kind = "points", parts = json_positions(positions))
  if (length(positions) > 0 && all(lengths(positions) >= 3)) {
    points$z <- vapply(positions, function(position) as.double(position[[3]]), 0)
  }
  points
}

json_positions <- function(positions) {
  sizes <- lengths(positions)
  numbers <- unlist(positions) %||% numeric()
  valid <- is.numeric(numbers) && length(numbers) == sum(sizes) && all(sizes >= 2)
  if (!valid || !all(abs(numbers) < 1e15)) stop("A position is not a pair of numbers.")
  first <- cumsum(sizes) - sizes + 1
  list(x = as.double(numbers[first]), y = as.double(numbers[first + 1]))
}
