# Drawn shapes, from ImageJ or QuPath, as points or as a window. All are in pixels.

# `kind` is "area", "points" or "other". `parts` of an area are polygons, each a list of rings,
# each list(x, y); those of points are one list(x, y). `role` is an `object_kind()`.
# `type`, `z`, `time` and `slice` have one value, or one for each point.
new_shape <- function(kind, parts = list(), name = "", type = "", role = "",
                      z = NA, time = NA, slice = NA) {
  list(
    kind = kind, parts = parts, name = name, type = type, role = role,
    z = z, time = time, slice = slice
  )
}

holds_shapes <- function(source) {
  source$kind %in% c("json", "roi", "annotations") || source$kind == "zip" && !is_workbook(source)
}

read_shapes <- function(source) {
  switch(source$kind,
    json = geojson_shapes(all_bytes(source), source$name),
    annotations = annotation_shapes(source),
    roi = list(roi_shape(all_bytes(source), source$name)),
    zip = archive_shapes(open_zip(source))
  )
}

# An ImageJ RoiSet, or QuPath's compressed GeoJSON.
archive_shapes <- function(zip) {
  names <- zip$entries$name
  wanted <- which(grepl("[.](roi|(geo)?json)$", lower_ascii(names)) & !grepl("(^|/)[.]_", names))
  if (length(wanted) == 0) {
    fail(c(
      "{.file {zip$file}} is a zip archive, but holds no ImageJ ROI, GeoJSON or Excel workbook.",
      ">" = "Unpack it, or save the table as CSV or .xlsx."
    ), class = "cytopoint_no_coordinates")
  }
  unlist(recursive = FALSE, lapply(wanted, function(index) {
    bytes <- zip_entry_bytes(zip, index)
    file <- paste0(zip$file, "/", names[index])
    if (endsWith(lower_ascii(file), ".roi")) {
      list(roi_shape(bytes, file))
    } else {
      geojson_shapes(bytes, file)
    }
  }))
}

shape_field <- function(shapes, name) vapply(shapes, function(shape) shape[[name]][1], "")

# Which shapes stand for cells: the detected ones, or else the marked points, or else outlines,
# if there are several and they are not known to be annotations.
cell_shapes <- function(shapes) {
  kind <- shape_field(shapes, "kind")
  role <- shape_field(shapes, "role")
  outlines <- kind == "area" & role == ""
  several <- sum(outlines) > 1
  choices <- list(role == "cell", role == "detection", kind == "points", outlines & several)
  Find(any, choices) %||% logical(length(shapes))
}

shapes_table <- function(shapes, file, settings) {
  used <- cell_shapes(shapes)
  if (!any(used) && length(shapes) > 0) {
    fail(c(
      "{.file {file}} holds outlines or lines, but no points or detected cells.",
      ">" = "Read an outline with {.fn read_window}."
    ), class = "cytopoint_no_coordinates")
  }
  shapes <- shapes[used]
  if (!all(used)) {
    note("other_shapes", file, paste0(
      "Left out ", counted(sum(!used), "shape"), " other than the cells (",
      rows_text(which(!used), "object"), ")."
    ))
  }
  areas <- sum(shape_field(shapes, "kind") == "area")
  if (areas > 0) note("centroids", file, paste0("Took the centroids of ", areas, " outlines."))
  points <- lapply(shapes, shape_points)
  counts <- vapply(points, function(xy) length(xy$x), 0L)
  gather <- function(name) unlist(Map(rep_len, lapply(shapes, `[[`, name), counts))
  planes <- function(name) {
    values <- as.double(gather(name))
    if (!all(is.na(values))) replace(values, is.na(values), 0)
  }
  z <- planes("z")
  slice <- planes("slice")
  # Cells that were outlined on each plane recur on the next, so a stack must be asked for.
  if (areas > 0 && length(unique(z)) > 1 && !asks_for_depth(settings)) {
    slice <- z
    z <- NULL
  }
  loaded_table(list(
    X = as.double(unlist(lapply(points, `[[`, "x"))),
    Y = as.double(unlist(lapply(points, `[[`, "y"))),
    Z = z, Type = as.character(gather("type")), Time = planes("time"), Slice = slice
  ), file, "point")
}

asks_for_depth <- function(settings) {
  inherits(settings$window, "box3") || length(settings$pixel_size) == 3 ||
    !is.null(settings$columns$z) && !identical(name_key(settings$columns$z), "slice")
}

shape_points <- function(shape) {
  switch(shape$kind,
    points = shape$parts,
    area = area_centroid(shape$parts),
    list(x = NA, y = NA)
  )
}

area_centroid <- function(polygons) {
  simple <- length(polygons) == 1 && length(polygons[[1]]) == 1
  rings <- if (simple) polygons[[1]] else clean_rings(polygons)
  vertices <- unlist(polygons, recursive = FALSE)
  # Measured from a vertex, so that a small cell far from the origin keeps its digits.
  origin <- c(vertices[[1]]$x[1], vertices[[1]]$y[1])
  moments <- rowSums(vapply(rings, function(ring) {
    x <- ring$x - origin[1]
    y <- ring$y - origin[2]
    after <- c(seq_along(x)[-1], 1)
    cross <- x * y[after] - x[after] * y
    c(sum(cross), sum((x + x[after]) * cross), sum((y + y[after]) * cross))
  }, numeric(3)))
  if (!isTRUE(moments[1] != 0)) {
    return(list(x = mean(vertices[[1]]$x), y = mean(vertices[[1]]$y)))
  }
  centre <- origin + moments[2:3] / (3 * moments[1])
  list(x = centre[1], y = centre[2])
}

# The rings of the union of polygons, wound as spatstat wants them. Within a polygon a place is
# inside if an odd number of rings surround it, so neither winding nor order matters. A polygon
# with the attribute "negative" is taken away from the others.
clean_rings <- function(polygons) {
  rings <- unlist(polygons, recursive = FALSE, use.names = FALSE)
  x <- lapply(rings, `[[`, "x")
  joined <- engine_call(
    engine_join_outlines,
    x = as.double(unlist(x)), y = as.double(unlist(lapply(rings, `[[`, "y"))),
    sizes = as.double(lengths(x)), rings = as.double(lengths(polygons)),
    signs = vapply(polygons, function(polygon) if (is.null(attr(polygon, "negative"))) 1 else -1, 0)
  )
  ring <- rep(seq_along(joined$sizes), joined$sizes)
  unname(Map(function(x, y) list(x = x, y = y), split(joined$x, ring), split(joined$y, ring)))
}

polygon_window <- function(polygons, file) {
  rings <- clean_rings(polygons)
  if (length(rings) == 0) fail("The outline in {.file {file}} encloses no area.")
  range_of <- function(axis) range(unlist(lapply(rings, `[[`, axis)))
  window <- owin(range_of("x"), range_of("y"), poly = rings, check = FALSE)
  corners <- rings[[1]]
  is_box <- length(rings) == 1 && length(corners$x) == 4 &&
    all(corners$x %in% window$xrange & corners$y %in% window$yrange)
  if (is_box) Frame(window) else window
}

shapes_window <- function(shapes, name, file) {
  areas <- shapes[shape_field(shapes, "kind") == "area"]
  role <- shape_field(areas, "role")
  drawn <- !role %in% c("cell", "detection", if (any(role == "annotation")) "tile")
  if (!any(drawn)) {
    fail(c(
      "{.file {file}} holds no outline of a region, only points, lines or cells.",
      ">" = "Draw a closed shape around the region and export that."
    ))
  }
  areas <- choose_areas(areas[drawn], name, file)
  plane <- function(area) toString(pmax(unlist(area[c("z", "time", "slice")]), 0, na.rm = TRUE))
  if (!is.numeric(name) && length(unique(vapply(areas, plane, ""))) > 1) {
    fail(c(
      "The outlines in {.file {file}} lie on different slices or time points.",
      ">" = "Choose by number from 1 to {sum(drawn)}: {choice_advice}"
    ), class = "cytopoint_choice")
  }
  if (length(areas) > 1) note("joined", file, paste("Joined", length(areas), "outlines."))
  polygon_window(unlist(lapply(areas, `[[`, "parts"), recursive = FALSE), file)
}

choice_advice <- paste(
  "with `name` in `read_window()`, and with `window_name` elsewhere.", "Several are joined."
)

# An outline answers to its own name, to its class and to its number.
choose_areas <- function(areas, name, file) {
  own <- shape_field(areas, "name")
  class <- shape_field(areas, "type")
  labels <- unique(ifelse(own == "", class, own))
  if (is.null(name) && length(labels) == 1) {
    return(areas)
  }
  found <- lapply(name, function(one) {
    if (is.numeric(one)) {
      return(which(seq_along(areas) == one))
    }
    one <- mark_utf8(one)
    exact <- which(own == one | class == one)
    if (length(exact) > 0) exact else which(label_key(one) == label_key(own) |
      label_key(one) == label_key(class))
  })
  if (is.null(name) || any(lengths(found) == 0)) {
    known <- setdiff(c(labels, class), "")
    fail(c(
      if (is.null(name)) "{.file {file}} holds several outlines.",
      if (!is.null(name)) "{.file {file}} has no outline {.val {name[lengths(found) == 0]}}.",
      "i" = if (length(known) > 0) "The names are {some_of(known, 20)}.",
      ">" = "Choose by name, or by number from 1 to {length(areas)}: {choice_advice}"
    ), class = "cytopoint_choice")
  }
  areas[unique(unlist(found))]
}
