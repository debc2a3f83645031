#' Read traced nerve fibres or neurites
#'
#' Reads trees, and finds their base, branching and end points. The format is recognised from the
#' content.
#'
#' * **SWC**. The soma (type 1) is left out, so each neurite that leaves it is a tree. Nodes of
#'   type 1 that are long and thin, as the TREES toolbox writes them, are kept.
#' * **Neurolucida ASC**. Contours, markers and spines are left out.
#' * **A table** with the columns `tree`, `type`, `x`, `y` and `z`, in any form that [read_points()]
#'   reads or as a data frame.
#'   The type is `base`, `branch` or `end`; `root`, `node`, `bifurcation`, `tip` and
#'   `terminal` are understood too. A tree's first branching point is the one of type
#'   `first branch`, or else the one nearest to its base.
#'
#' SWC and ASC are taken to be in micrometres, unless you give `pixel_size` or `file_unit`. Points
#' outside the window stay with their tree, and are reported.
#'
#' Trees have no depth if there is no `z`, if it is the same everywhere, or if `window` is 2D. The
#' planar model is then fitted by itself.
#'
#' For a study, read each sample and pass the list to [as_study()].
#'
#' @inheritParams read_points
#' @param file The path of the file, or a data frame.
#' @param window The region that was traced: `c(width, height, depth)` from the origin, a
#'   [box3][spatstat.geom::box3], or a prism or mask (see [prism_window()]). With an `owin` or
#'   `c(width, height)`, the trees are seen from above. Without it, a box around them is estimated.
#' @param columns For a table, the names of columns that are not recognised, as in
#'   `c(tree = "Fibre", type = "Kind")`; also `x`, `y`, `z` and `image`.
#' @param image The sample to take from a table of several.
#' @param ... For `plot()`, graphical arguments. Otherwise empty.
#' @return Trees, which print and plot. `as.data.frame()` gives a row for each base, branching and
#'   end point, and [fibre_points()] gives them as patterns. Where a pattern is expected, trees
#'   stand for their end points.
#' @seealso [fit_nerve_fibres()], [thin_fibres()], [subset.cytopoint_fibres()]
#' @examples
#' file <- system.file("extdata", "simulated-fibres.csv", package = "cytopoint")
#' trees <- read_fibres(file, window = c(160, 120, 50))
#' trees
#' plot(trees)
#'
#' # The same trees from a data frame, and seen from above.
#' read_fibres(as.data.frame(trees), window = c(160, 120))
#' @export
read_fibres <- function(
  file,
  window = NULL,
  pixel_size = NULL,
  ...,
  unit = NULL,
  file_unit = NULL,
  columns = NULL,
  image = NULL,
  sheet = NULL,
  decimal = NULL,
  encoding = NULL
) {
  check_no_dots(...)
  check_given(file)
  if (!is.data.frame(file)) check_string(file)
  # The tree takes the place of the group among the roles of a table of cells.
  if (!is.null(names(columns))) {
    names(columns)[names(columns) == "tree"] <- "group"
  }
  settings <- read_settings(
    window,
    pixel_size,
    unit,
    columns,
    NULL,
    NULL,
    file_unit,
    sheet,
    decimal,
    encoding
  )
  if (is.character(window)) {
    fail_argument("window", "a window, as from read_window(), or c(width, height, depth)", window)
  }
  if (is.data.frame(file)) {
    return(place_fibres(fibre_table(frame_table(file), settings, check_label(image)), settings))
  }
  if (dir.exists(native_path(file))) fail(c("{.file {file}} is a folder.", ">" = tracings_advice))
  source <- open_source(file)
  format <- tracing_format(source, encoding)
  if (is.null(format)) {
    table <- open_table(source, function(cells) is_points_header(cells, settings$columns), settings)
    return(place_fibres(fibre_table(table, settings, check_label(image)), settings))
  }
  text <- decode_text(all_bytes(source), file, encoding)
  nodes <- if (format == "swc") swc_nodes(text, file) else asc_nodes(text, file)
  if (nrow(nodes) == 0) {
    fail("{.file {file}} holds no trees, at most a soma, contours or markers.")
  }
  usual <- is.null(pixel_size) && is.null(file_unit)
  cells <- list(rows = as.list(nodes), file = file, unit = if (usual) "um" else NA_character_)
  place_fibres(cells, settings)
}

# "swc", "asc", or NULL for anything that might be a table.
tracing_format <- function(source, encoding) {
  if (source$kind != "text") {
    return(NULL)
  }
  whole <- file.size(source$path) <= 2^20
  text <- suppressMessages(decode_text(
    first_bytes(source$path, 2^20),
    source$name,
    encoding,
    !whole
  ))
  lines <- trimws(strsplit(text, "\n", fixed = TRUE)[[1]])
  if (any(startsWith(utils::head(lines[!grepl("^(;|$)", lines)], 1), "("))) {
    return("asc")
  }
  lines <- utils::head(lines[!grepl("^(#|[\\s,;]*$)", lines, perl = TRUE)], 20)
  rows <- !is.na(rowSums(swc_fields(lines)))
  # A table of seven numbers has a header. That of an SWC file, if any, names the parent.
  titled <- length(rows) > 1 && rows[2] && grepl("parent|pid", lower_ascii(lines[1]))
  if (isTRUE(rows[1]) || titled) "swc"
}

# Converts units, settles the window, and makes the trees.
place_fibres <- function(cells, settings) {
  axes <- traced_axes(cells, settings$window)
  conversion <- unit_conversion(cells, settings)
  window <- settings$window
  if (!is.null(window)) {
    if (is.na(conversion$from)) {
      conversion$from <- conversion$to <- window_unit(window)
    }
    window <- convert_window(window, window_unit(window), conversion, cells$file)
  }
  cells$rows[axes] <- convert_coordinates(cells$rows[axes], conversion, cells$file)
  if (is.null(window)) {
    window <- estimate_window(cells, axes, conversion$to)
    note_estimated_window(cells$file)
  }
  nodes <- list2DF(cells$rows)
  trees <- if (is.null(nodes[["parent"]])) {
    new_fibres(nodes[c("tree", "type", axes)], window)
  } else {
    traced_fibres(nodes, window, cells$file)
  }
  outside <- !within_window(trees$points[axes], window)
  if (any(outside) && all(outside)) {
    fail(c(
      "No base, branching or end point of {.file {cells$file}} lies inside the window.",
      "i" = "They span {ranges_text(lapply(trees$points[axes], range))}.",
      ">" = "For a box that does not start at the origin, use {.fn spatstat.geom::box3}."
    ))
  }
  if (any(outside)) {
    note(
      "outside",
      cells$file,
      serious = TRUE,
      paste0(
        counted(sum(outside), "point"),
        " of the trees, of ",
        length(outside),
        ", lie outside the ",
        "window (",
        rows_text(as.character(unique(trees$points$tree[outside])), "tree"),
        ")."
      )
    )
  }
  trees
}

traced_axes <- function(cells, window) {
  if (!is.owin(window)) {
    return(pattern_axes(cells, window))
  }
  if (length(unique(cells$rows$z)) > 1) {
    note("flat", cells$file, "The window is 2D, so the trees are seen from above, without their z.")
  }
  c("x", "y")
}

fibre_types <- c(
  base = "base|root|start|origin",
  first = "first ?(branch(ing)?|bifurcation)",
  branch = "branch(ing)?|node|bifurcation|fork",
  end = "end(ing)?|tip|terminal|termination"
)

# A table of points as cells, with the rows tree, type, x, y, perhaps z, and line.
fibre_table <- function(table, settings, image) {
  named <- function(patterns) table$names[matching_keys(name_key(table$names), patterns)[1]]
  settings$columns$group <- settings$columns$group %||%
    named("(tree|fib(re|er)|neurite|nerve) ?(id|no|number|name)?")
  settings$columns$type <- settings$columns$type %||% named(c("(point |node )?type", "kind"))
  cells <- table_cells(table, settings)
  flat <- is.owin(settings$window) || is.null(settings$window) && is.null(cells$rows$z)
  axes <- axis_names(if (flat && is.null(cells$rows$z)) 2 else 3)
  absent <- c("tree", "type", axes)[!c("group", "type", axes) %in% names(cells$rows)]
  if (length(absent) > 0) {
    fail(c(
      "{.file {table$file}} is no SWC or ASC file, and has no column for {.field {absent}}.",
      "i" = "Its columns are {some_of(table$names, 30)}.",
      ">" = "Name them as in {.code columns = c({absent[1]} = \"...\")}."
    ))
  }
  cells$to_read_all <- paste("To read them all,", trees_by_image)
  cells <- choose_cells(cells, "image", image)
  for (role in c("image", "subject", "time")) {
    cells <- choose_cells(cells, role, NULL)
  }
  needed <- if (flat) axis_names(2) else axes
  cells <- drop_unlocated(cells, needed)
  note_duplicates(subset_cells(cells, fibre_type(cells$rows$type) %in% "end"), needed)
  rows <- data.frame(tree = cells$rows$group, cells$rows[c("type", axes, "line")])
  cells$rows <- as.list(first_branches_first(check_fibre_rows(rows, cells)))
  cells
}

trees_by_image <- "call read_fibres() on each image's rows, and give the list to as_study()."

# A table of bases and ends would otherwise pass for cells of these types.
note_unread_trees <- function(cells) {
  types <- fibre_type(unique(cells$rows$type))
  if (!anyNA(types) && all(c("base", "end") %in% types)) {
    sentence <- "The rows look like the points of trees, but are read as separate cells."
    note("trees", cells$file, sentence, paste("For trees,", trees_by_image), serious = TRUE)
  }
}

fibre_type <- function(text) {
  keys <- sub(" ?(point)?s?$", "", name_key(text))
  types <- rep(NA_character_, length(keys))
  for (type in names(fibre_types)) {
    types[matching_keys(keys, fibre_types[[type]])] <- type
  }
  types
}

check_fibre_rows <- function(rows, cells) {
  where <- function(flags) rows_text(rows$line[flags], cells$row_word)
  types <- fibre_type(rows$type)
  again <- types %in% c("base", "first") & duplicated(paste(types, rows$tree))
  problems <- c(
    if (any(rows$tree == "")) paste0("The tree is missing (", where(rows$tree == ""), ")."),
    if (anyNA(types)) {
      unknown <- some_of(unique(rows$type[is.na(types)]))
      paste0("The type is not base, branch or end, but ", unknown, " (", where(is.na(types)), ").")
    },
    if (any(again)) {
      paste0("A tree has a second base or first branching point (", where(again), ").")
    }
  )
  if (length(problems) > 0) {
    fail(c(
      "{.file {cells$file}} does not describe trees.",
      bullets_of("problems", length(problems), "x")
    ))
  }
  baseless <- setdiff(rows$tree, rows$tree[types == "base"])
  if (length(baseless) > 0) {
    sentence <- paste0("Kept without a base point: ", rows_text(baseless, "tree"), ".")
    note("no_base", cells$file, sentence, serious = TRUE)
  }
  rows$type <- types
  rows
}

first_branches_first <- function(rows) {
  bases <- rows[rows$type == "base", ]
  axes <- intersect(c("x", "y", "z"), names(rows))
  remoteness <- Reduce(
    `+`,
    Map(function(a, b) (a - b)^2, rows[axes], bases[match(rows$tree, bases$tree), axes])
  )
  rank <- ifelse(rows$type == "first", -1, ifelse(rows$type == "branch", remoteness, 0))
  rows$type[rows$type == "first"] <- "branch"
  rows[order(match(rows$tree, rows$tree), rank), ]
}
