#' Read the cells of one image
#'
#' Reads cell positions from a file as your software wrote it. The format is recognised from the
#' content, not from the name.
#'
#' @section Formats:
#' | Source | Coordinates | Unit | Cell type |
#' |---|---|---|---|
#' | ImageJ results, "Save XY" | X, Y or else XM, YM | not stated | Type, Counter |
#' | Cell Counter XML | markers | pixels, or as calibrated | marker type |
#' | ImageJ `.roi`, `RoiSet.zip` | points, or centroids of outlines | pixels | counter |
#' | QuPath table | Centroid X, Y | in the header | Classification |
#' | QuPath GeoJSON | centroids of cells, or points | pixels | classification |
#' | CellProfiler | Location_Center_X, Y, Z | pixels | |
#' | Imaris | Position X, Y, Z | column Unit | |
#' | napari | axis-0, ... as (z,) y, x | pixels | |
#' | inForm | Cell X, Y Position | that of the areas | Phenotype |
#' | HALO | middle of XMin, XMax, YMin, YMax | pixels | |
#' | TrackMate spots | POSITION_X, Y, Z | below the header | |
#' | Xenium cells | x_centroid, y_centroid | micrometres | |
#' | CosMx metadata | CenterX_global_px, CenterY_global_px | pixels | |
#' | MERSCOPE cell metadata | center_x, center_y | micrometres | |
#' | AnnData (`.h5ad`) | `obsm["spatial"]`, or else columns of `obs` | not stated | as below |
#' | Any other table | x, y, z, or see `columns` | in the header | type, class, phenotype |
#'
#' A table may be text, gzipped text, an Excel workbook or Parquet. Its encoding, separator,
#' decimal mark, title rows and empty rows are detected. If every z is the same, the pattern is 2D.
#' AnnData needs the package hdf5r, and Parquet needs nanoparquet.
#'
#' @section Plotting as in the picture:
#' In an image y runs down, but R draws it upwards, so the plot of one pattern is a mirror image
#' of the picture. Give `y_down = TRUE` to this package's plots, as in
#' `plot(spanning_tree(X), y_down = TRUE)`. For the pattern itself, use
#' `plot(X, ylim = rev(X$window$yrange))`. A study records the direction in its column `y_down`.
#'
#' @section What is left out:
#' Rows without coordinates and points outside the window are left out; points on its boundary
#' are inside. Points at the place of an earlier one are kept. Each of the three gives one warning
#' with a count and the lines of the file. Several images or time points are never pooled: choose
#' with `image` and `time`, or use [read_study()]. So it is with slices, TMA cores and the regions
#' of a sample, and with any other column whose values split the cells into sets that overlie each
#' other. Rows that are not cells, such as QuPath's annotations, are left out with a message.
#'
#' @section Limits:
#' A delimited table may have 16 GB, or 1 GB if it is in UTF-16 or has empty or uneven rows.
#' Other files may have 1 GB. An archive or workbook may unpack to 2 GB and 500,000 files, and
#' beyond 100 MB to 250 times its size. JSON and XML may nest 64 deep, and XML may declare no
#' entities. A mask may have 250 million pixels. AnnData and Parquet may have 50 million rows, and
#' beyond 100 MB their columns may unpack to 1000 times the size of the file.
#'
#' @param file The path of the file.
#' @param window The region that was searched for cells: `c(width, height)` or
#'   `c(width, height, depth)` from the origin, in the unit of the result; a file for
#'   [read_window()]; a spatstat [owin][spatstat.geom::owin] or [box3][spatstat.geom::box3]; or
#'   `"tissue"` for the [tissue_window()] of the cells. Without it, a box around the points is
#'   estimated, which suits only tissue that fills it.
#' @param pixel_size The size of a pixel in `unit`: one number, or one each for x, y and z. It
#'   converts whatever is in pixels, points or outline, and nothing else. Coordinates whose unit
#'   the file does not state are taken to be in pixels, unless you give `file_unit`.
#' @param unit The unit of `pixel_size` and of the result: `"nm"`, `"um"`, `"mm"`, `"cm"`, `"m"`
#'   or `"inch"`. By default `pixel_size` is in micrometres, and coordinates that are not in
#'   pixels keep their unit. Without `pixel_size`, coordinates of unstated unit are taken to be
#'   in `unit`.
#' @param columns The names of the columns to use where they are not recognised, such as
#'   `c(x = "Atlas_X", y = "Atlas_Y", type = "Marker")`. The roles are `x`, `y`, `z`, `type`,
#'   `image`, `time`, `subject` and `group`. `NA` ignores a role: `c(z = NA)` gives a 2D pattern.
#'   `c(object = NA)` takes every row as a cell. In a list, `image` and `type` may each name several
#'   columns: `list(image = c("Sample", "Scan"), type = c("CD3 Positive", "CD8 Positive"))`.
#'   Columns without a header are called `"V1"`, `"V2"` and so on.
#' @param image,time The image and the time point to take from a table of several, as they are
#'   written in it.
#' @param window_name Which outline to take if `window` is a file: `name` in [read_window()].
#' @param file_unit The unit of the coordinates, or `"pixel"`, for a file that does not state it.
#'   You need it when ImageJ measured in micrometres but the outline is in pixels.
#' @param sheet The name or number of the worksheet, if several in a workbook could be meant.
#' @param decimal `"."` or `","`, for a table in which nothing shows whether `1,234` has decimals
#'   or thousands.
#' @param encoding The encoding of a text table that is not in Unicode or Windows-1252, such as
#'   `"CP1251"`; see [iconvlist()].
#' @param keep The names of further columns to keep for each cell, such as its ID or its markers.
#'   The marks are then a data frame, with `type` first.
#' @return A spatstat point pattern that carries its unit: a [ppp][spatstat.geom::ppp], or a
#'   [pp3][spatstat.geom::pp3] in 3D. Cell types are its marks, as a factor. Coordinates are never
#'   flipped or shifted.
#' @seealso [read_study()] for many images, [read_window()] for outlines.
#' @examples
#' folder <- system.file("extdata", package = "cytopoint")
#' file <- file.path(folder, "simulated", "control", "m01", "field1.csv")
#' cells <- read_points(file, window = c(400, 300))
#' summary(cells)
#'
#' # The cells are in micrometres, and the outline is in pixels of 0.5 micrometres.
#' # A warning tells which cells lie outside it.
#' outlines <- file.path(folder, "simulated-outlines.geojson")
#' plot(read_points(file, outlines, pixel_size = 0.5, window_name = "Tissue"), main = "")
#' @export
read_points <- function(file, window = NULL, pixel_size = NULL, unit = NULL, columns = NULL,
                        image = NULL, time = NULL, window_name = NULL, file_unit = NULL,
                        sheet = NULL, decimal = NULL, encoding = NULL, keep = NULL) {
  check_given(file)
  check_string(file)
  settings <- read_settings(
    window, pixel_size, unit, columns, time, window_name, file_unit, sheet, decimal, encoding, keep
  )
  check_label(image)
  cells <- load_cells(file, settings)
  cells <- choose_cells(choose_cells(cells, "image", image), "image", NULL)
  cells <- choose_cells(cells, "subject", NULL)
  cells <- choose_cells(cells, "time", time)
  window <- settings$window
  if (is.character(window)) window <- load_window(window, window_name)
  pattern <- cells_pattern(cells, window, settings)
  warn_of_alike_labels(levels(cell_types(pattern)), "type")
  units <- c(unit_conversion(cells, settings)$from, if (!is.null(window)) window_unit(window))
  if (!is.null(pixel_size) && !"pixel" %in% units && !isTRUE(cells$z_counted)) {
    note("unused", file, paste0("`pixel_size` was not used: the file is in ", units[1], "."))
  }
  pattern
}

# The checked arguments that `read_points()` and `read_study()` share. Those that are NULL stay in
# the list, so that `$` never matches a longer name.
read_settings <- function(window, pixel_size = NULL, unit = NULL, columns = NULL, time = NULL,
                          window_name = NULL, file_unit = NULL, sheet = NULL, decimal = NULL,
                          encoding = NULL, keep = NULL) {
  list(
    window = if (!is_tissue(window)) check_window_source(window), tissue = is_tissue(window),
    pixel_size = check_pixel_size(pixel_size), keep = check_keep(keep),
    unit = check_unit(unit), columns = check_columns(columns), time = check_label(time),
    window_name = check_outline_name(window_name), file_unit = check_unit(file_unit),
    sheet = check_label(sheet), encoding = check_encoding(encoding),
    decimal = if (!is.null(decimal)) check_choice(decimal, c(".", ","))
  )
}

check_encoding <- function(encoding) {
  if (!is.null(encoding) &&
        !is.null(attempt(foreign = TRUE, iconv("a", encoding, "UTF-8"))$error)) {
    fail_argument("encoding", "one of the names in iconvlist()", encoding)
  }
  encoding
}
