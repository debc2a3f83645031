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
#' * **A table** of the x and y of a polygon's corners, in order. A column such as `region` may name
#'   several polygons.
#'
#' Holes stay holes, whatever the order and direction in which they were drawn. Coordinates are
#' never flipped: the origin is the top left corner of the image, and the centre of the first
#' pixel is (0.5, 0.5).
#'
#' @param file The path of the file.
#' @param name Which outline to take, if the file holds several with different names: a name or a
#'   QuPath class, or a number that counts the outlines. Several are joined, as are outlines that
#'   share a name. For a mask, the pixel values that make up the region.
#' @param pixel_size The size of a pixel in `unit`: one number, or one each for x and y. Outlines
#'   and masks are in pixels, and stay so without it.
#' @param unit The unit of `pixel_size` and of the result: `"nm"`, `"um"`, `"mm"`, `"cm"`, `"m"`
#'   or `"inch"`. By default `pixel_size` is in micrometres.
#' @param columns For a table, the names of columns that are not recognised, such as
#'   `c(x = "X_full", y = "Y_full")`.
#' @return A spatstat window ([owin][spatstat.geom::owin]) that carries its unit.
#' @inheritSection read_points Limits
#' @seealso [read_points()] and [read_study()], which take the result or the file as `window`.
#' @examples
#' file <- system.file("extdata", "simulated-outlines.geojson", package = "cytopoint")
#' tissue <- read_window(file, name = "Tissue", pixel_size = 0.5)
#' area(tissue)
#' plot(tissue, col = "grey")
#' @export
read_window <- function(file, name = NULL, pixel_size = NULL, unit = NULL, columns = NULL) {
  check_given(file)
  settings <- list(pixel_size = check_pixel_size(pixel_size), unit = check_unit(unit))
  check_string(file)
  check_outline_name(name)
  window <- load_window(file, name, columns = check_columns(columns))
  plan <- unit_plan(list(unit = window_unit(window)), settings)
  convert_window(window, plan$from, plan, file)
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

set_unit <- function(window, unit) {
  window$units <- as_spatstat_unit(unit)
  window
}

window_unit <- function(window) parse_unit(unitname(window)$singular)

window_ranges <- function(window) unname(unclass(window)[intersect(box_sides, names(window))])

box_sides <- c("xrange", "yrange", "zrange")

box_window <- function(ranges, unit = NA) {
  set_unit(do.call(if (length(ranges) == 2) owin else box3, unname(ranges)), unit)
}

# The `window` argument as NULL, an owin, a box3 or the path of a file.
check_window_source <- function(window) {
  if (is.null(window) || rlang::is_string(window)) {
    return(check_window_name(window))
  }
  if (inherits(window, c("owin", "box3"))) {
    return(without_multiplier(window))
  }
  if (!is.numeric(window) || !length(window) %in% 2:3 || !all(is.finite(window) & window > 0)) {
    fail_argument("window", "an owin, a box3, a file or c(width, height[, depth])", window)
  }
  box_window(lapply(window, function(side) c(0, side)))
}

# A sheet may say "100 x 100"; in R that would be the name of a file.
check_window_name <- function(window) {
  if (any(grepl("^[0-9. ]+(x[0-9. ]+)+$", window)) && !file.exists(window)) {
    fail("Give the size of a window as numbers: {.code c({gsub(' *x *', ', ', window)})}.")
  }
  window
}

# spatstat's unit may be a multiple, such as 0.5 um.
without_multiplier <- function(window) {
  multiplier <- unitname(window)$multiplier
  if (multiplier == 1 || is.na(window_unit(window))) {
    return(window)
  }
  set_unit(scale_window(window, rep(multiplier, 3)), window_unit(window))
}

scale_window <- function(window, factors) {
  ranges <- window_ranges(window)
  ranges <- Map(`*`, ranges, factors[seq_along(ranges)])
  if (is.mask(window)) {
    owin(ranges[[1]], ranges[[2]], mask = window$m)
  } else if (is.polygonal(window)) {
    scale <- function(ring) list(x = ring$x * factors[1], y = ring$y * factors[2])
    owin(ranges[[1]], ranges[[2]], poly = lapply(window$bdry, scale), check = FALSE)
  } else {
    box_window(ranges)
  }
}

# Takes a window in the unit `from` to that of the result.
convert_window <- function(window, from, plan, file) {
  factors <- unit_factors(from, plan$to, plan$pixel)[seq_along(window_ranges(window))]
  if (is.null(factors) || anyNA(factors)) {
    fail_pixel_size(file, if (from == "pixel") {
      paste0("The window is in pixels, but the result is in ", plan$to, ".")
    } else {
      paste0("The points are in pixels, but the window is in ", from, ".")
    })
  }
  if (any(factors != 1)) window <- scale_window(window, factors)
  if (is.na(plan$to)) window else set_unit(window, plan$to)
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

# Whether each point is in the window or on its boundary, which rounding must not decide.
within_window <- function(xyz, window) {
  ranges <- window_ranges(window)
  slack <- 1e-10 * max(abs(unlist(ranges)))
  between <- function(values, ends) values >= ends[1] - slack & values <= ends[2] + slack
  # The extremes usually settle an axis, without a comparison for each point.
  inside <- rep(TRUE, length(xyz$x))
  for (axis in seq_along(ranges)[length(inside) > 0]) {
    values <- xyz[[axis]]
    if (!all(between(c(min(values), max(values)), ranges[[axis]]))) {
      inside <- inside & between(values, ranges[[axis]])
    }
  }
  if (!is.owin(window) || is.rectangle(window) || !any(inside)) {
    return(inside)
  }
  framed <- which(inside)
  inside[framed] <- suppressWarnings(inside.owin(xyz$x[framed], xyz$y[framed], window))
  doubt <- framed[!inside[framed]]
  if (length(doubt) > 0) inside[doubt] <- on_boundary(xyz$x[doubt], xyz$y[doubt], window, slack)
  inside
}

on_boundary <- function(x, y, window, slack) {
  if (is.mask(window)) {
    nudged <- function(dx, dy) inside.owin(x + dx * slack, y + dy * slack, window)
    return(nudged(-1, -1) | nudged(-1, 1) | nudged(1, -1) | nudged(1, 1))
  }
  nncross(ppp(x, y, window = Frame(window), check = FALSE), edges(window), what = "dist") <= slack
}
