#' Read the outline of a region
#'
#' Reads the window, the region in which cells were looked for, from an outline or a mask. The
#' format is recognised from the content of the file.
#'
#' * **ImageJ**: a `.roi` file or a `RoiSet.zip` with polygons, freehand or traced outlines,
#'   rectangles, ovals or composites. Points and lines are passed over.
#' * **QuPath**: annotations as GeoJSON, also gzipped or zipped. Cells are passed over.
#' * **HALO** and **Aperio ImageScope**: `.annotations` or `.xml`. Each layer is one outline, less
#'   its negative regions.
#' * **A mask**: a PNG, TIFF or JPEG image in which the region is whatever is not 0. With a palette,
#'   its indices count, not its colours.
#' * **A stack** of such masks in one TIFF file, which gives a 3D window (see [prism_window()]). The
#'   first slice reaches from z = 0 to the distance between slices. Without `pixel_size`, a voxel
#'   has the size that ImageJ or OME state in the file, if they do.
#' * **A table** of the x and y of a polygon's corners, in order. A column such as `region` may name
#'   several polygons.
#'
#' Holes stay holes, whatever the order and direction in which they were drawn. Coordinates are
#' never flipped: the origin is the top left corner of the image, and the centre of the first
#' pixel is (0.5, 0.5).
#'
#' @param file The path of the file. Or a stack as an array, with a row for each y, a column for
#'   each x and a layer for each slice.
#' @param name Which outline to take, if the file holds several with different names: a name or a
#'   QuPath class, or a number that counts the outlines. Several are joined, as are outlines that
#'   share a name. For a mask, the pixel values that make up the region.
#' @param pixel_size The size of a pixel in `unit`: one number, or one each for x, y and perhaps z.
#'   Outlines and masks are in pixels, and stay so without it.
#' @param unit The unit of `pixel_size` and of the result: `"nm"`, `"um"`, `"mm"`, `"cm"`, `"m"`
#'   or `"inch"`. By default `pixel_size` is in micrometres.
#' @param columns For a table, the names of columns that are not recognised, such as
#'   `c(x = "X_full", y = "Y_full")`.
#' @return A spatstat window ([owin][spatstat.geom::owin]) that carries its unit. For a stack, a
#'   3D window.
#' @inheritSection read_points Limits
#' @seealso [read_points()] and [read_study()], which take the result or the file as `window`.
#' @examples
#' file <- system.file("extdata", "simulated-outlines.geojson", package = "cytopoint")
#' tissue <- read_window(file, name = "Tissue", pixel_size = 0.5)
#' area(tissue)
#' plot(tissue, col = "grey")
#'
#' # A simulated stack with a hollow ball.
#' squares <- (1:40 - 20.5)^2
#' radius <- sqrt(outer(outer(squares, squares, "+"), 4 * (1:20 - 10.5)^2, "+"))
#' plot(read_window(radius > 12 & radius < 20, pixel_size = c(1, 1, 2)))
#' @export
read_window <- function(file, name = NULL, pixel_size = NULL, unit = NULL, columns = NULL) {
  check_given(file)
  settings <- list(pixel_size = check_pixel_size(pixel_size), unit = check_unit(unit))
  check_outline_name(name)
  columns <- check_columns(columns)
  if (is.array(file)) {
    window <- array_window(file, name)
    file <- "the array"
  } else {
    check_string(file)
    window <- load_window(file, name, columns = columns)
  }
  stated <- if (!identical(settings$unit, "pixel")) attr(window, "pixel")
  conversion <- unit_conversion(list(unit = window_unit(window), pixel = stated), settings)
  note_even_slices(window, conversion, file)
  convert_window(window, conversion$from, conversion, file)
}

check_outline_name <- function(x, arg = caller_arg(x)) {
  if (!is.null(x) && (!is.character(x) && !is.numeric(x) || length(x) == 0 || anyNA(x))) {
    fail_argument(arg, "the names or numbers of outlines", x)
  }
  x
}

# The window in a file, in the file's own unit. `store` keeps what many images of a study share.
load_window <- function(file, name, store = NULL, columns = NULL) {
  result <- remembered(store, list(file, name), collect_notes({
    source <- open_source(file)
    if (source$kind %in% image_kinds) {
      set_unit(mask_window(source, name), "pixel")
    } else if (holds_shapes(source)) {
      set_unit(shapes_window(remembered(store, file, read_shapes(source)), name, file), "pixel")
    } else {
      table_window(source, name, columns)
    }
  }))
  replay_notes(result, file)
}

# `columns` is NULL where the user's `columns` are those of the cells.
table_window <- function(source, name, columns) {
  file <- source$name
  table <- open_table(source, function(cells) is_points_header(cells, columns))
  if (is.null(columns) && any(table$named) && !is_points_header(table$names)) {
    fail(c(
      "The outline {.file {file}} has no columns known as coordinates: {some_of(table$names, 30)}.",
      ">" = "Give {.code read_window(file, {suggest_columns(table$names)})} as the window."
    ), class = "cytopoint_no_coordinates")
  }
  outline <- "(region|selection|polygon|shape|outline|annotation)? ?(id|name)?"
  columns$type <- columns$type %||% table$names[matching_keys(name_key(table$names), outline)[1]]
  cells <- drop_unlocated(table_cells(table, list(columns = columns)), c("x", "y"))
  labels <- Filter(function(text) {
    length(text) > 0 && in_runs(text) && min(table(text)) >= 3
  }, cells$rows[c("image", "time", "type")])
  label <- do.call(paste, c(unname(labels), sep = "/"))
  if (length(label) == 0) label <- character(length(cells$rows$x))
  shapes <- lapply(split(seq_along(label), factor(label, unique(label))), function(rows) {
    new_shape("area", list(list(lapply(cells$rows[c("x", "y")], `[`, rows))), label[rows[1]])
  })
  if (length(shapes) == 0) fail("The outline in {.file {file}} encloses no area.")
  window <- shapes_window(shapes, name, file)
  # Cells taken for corners give a tangle that falls into many pieces.
  if (length(window$bdry) > length(shapes) + length(label) / 20) {
    fail(c(
      "The points in {.file {file}} are no outline: joined in order, they cross.",
      ">" = "List the corners in order around the region."
    ))
  }
  set_unit(window, cells$unit)
}

# The bounding box is too small on average. Widened by (n + 1) / (n - 1), each side is unbiased
# for uniform points. NULL if the points span no area or volume.
estimate_ranges <- function(xyz) {
  n <- length(xyz[[1]])
  ranges <- if (n > 1) lapply(xyz, function(values) c(min(values), max(values)))
  if (n > 1 && all(vapply(ranges, diff, 0) > 0)) {
    lapply(ranges, function(ends) ends + c(-1, 1) * diff(ends) / (n - 1))
  }
}
