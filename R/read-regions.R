# Regions of an image, from a file.

load_region.character <- function(file, image, name) { # nolint: object_name_linter.
  window <- load_window(file, name)
  if (is.mask(window) && any(window$dim != image$size[2:1])) {
    fail(c(
      "The mask {.file {file}} has {size_text(rev(window$dim))} pixels, but the image has
       {size_text(image$size[1:2])}.",
      ">" = "Give a mask of this image, at this resolution."
    ))
  }
  window
}

load_classes.character <- function(file) { # nolint: object_name_linter.
  source <- open_source(file)
  shapes <- if (holds_shapes(source)) read_shapes(source)
  shapes <- shapes[shape_field(shapes, "kind") == "area"]
  types <- shape_field(shapes, "type")
  # An annotation without a class among classified ones is no example.
  labels <- if (any(nzchar(types))) types else shape_field(shapes, "name")
  lapply(split(shapes, factor(labels, setdiff(labels, ""))), function(own) {
    parts <- unlist(lapply(own, `[[`, "parts"), recursive = FALSE)
    set_unit(polygon_window(parts, source$name), "pixel")
  })
}
