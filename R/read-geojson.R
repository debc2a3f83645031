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
    unlist(lapply(json_features(jsonlite::parse_json(text)), feature_shapes), recursive = FALSE)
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

# One shape, or two for a collection of areas and points.
feature_shapes <- function(feature) {
  properties <- feature[["properties"]]
  class <- json_get(properties, "classification")
  if (is.list(class)) class <- class[["name"]] %||% class[["names"]]
  # Before version 0.3 the role stood in the id, as in "PathCellObject".
  role <- json_get(properties, "objectType") %||% json_get(properties, "object_type") %||%
    feature[["id"]]
  geometry <- feature[["geometry"]]
  plane <- json_get(geometry, "plane") %||% json_get(properties, "plane")
  index <- function(axis) as.double(json_get(plane, axis) %||% NA)[1]
  shape <- new_shape(
    "other",
    name = json_label(json_get(properties, "name")), type = json_label(class),
    role = object_kind(json_label(role)), z = index("z"), time = index("t")
  )
  parts <- geometry_parts(geometry)
  found <- list(
    if (length(parts$polygons) > 0) list(kind = "area", parts = parts$polygons),
    if (length(parts$points) > 0) json_points(parts$points)
  )
  found <- Filter(length, found)
  # A cell counts once, whatever it is made of.
  if (shape$role %in% c("cell", "detection")) found <- utils::head(found, 1)
  if (length(found) == 0) list(shape) else lapply(found, function(x) replace(shape, names(x), x))
}

# The `polygons`, and the positions of the `points`.
geometry_parts <- function(geometry) {
  coordinates <- json_get(geometry, "coordinates")
  polygons <- function(all) {
    list(polygons = Filter(length, lapply(all, function(rings) {
      lapply(Filter(length, rings), json_positions)
    })))
  }
  switch(json_label(json_get(geometry, "type")),
    Point = list(points = list(coordinates)),
    MultiPoint = list(points = coordinates),
    Polygon = polygons(list(coordinates)),
    MultiPolygon = polygons(coordinates),
    GeometryCollection = {
      members <- lapply(geometry[["geometries"]], geometry_parts)
      gather <- function(part) unlist(lapply(members, `[[`, part), recursive = FALSE)
      list(polygons = gather("polygons"), points = gather("points"))
    },
    LineString = NULL,
    MultiLineString = NULL,
    if (!is.null(geometry)) stop("A geometry is of an unknown type.")
  )
}

json_points <- function(positions) {
  points <- list(kind = "points", parts = json_positions(positions))
  if (all(lengths(positions) >= 3)) {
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
