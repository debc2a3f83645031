# Which columns of a table hold the coordinates.
# Names are compared as `name_key()` gives them, without their units.

# In order of preference, with @ for the axis. All three axes must follow one spelling.
coordinate_names <- c(
  "centroid ?@", "location center @", "areashape center @", "position ?@", "cell @ position",
  "@", "@m", "@ ?(centroid|cent(er|re)|position|pos|location|loc|coord(inate)?s?)",
  "(cent(er|re)|pos|location|loc|coord(inate)?s?|cell|marker|point) ?@",
  "center ?@ global", "center ?@ local", ".+ location center @",
  ".+ (centroid|position|cent(er|re)) @"
)

column_roles <- c("x", "y", "z", "type", "image", "time", "subject", "group", "file", "object")

# The user's choice of columns as a named list. NA switches a role off. A type or an image may
# come from several columns.
check_columns <- function(columns) {
  if (length(columns) == 0) {
    return(list())
  }
  given <- as.list(columns)
  is_name <- function(x) length(x) > 0 && (is.character(x) || identical(x, NA))
  single <- lengths(given) == 1 | rlang::names2(given) %in% c("type", "image")
  if (!all(vapply(given, is_name, NA) & single)) {
    fail_argument("columns", "names of columns, such as c(x = \"left\", y = \"top\")", columns)
  }
  columns <- lapply(given, function(x) mark_utf8(as.character(x)))
  names(columns) <- check_roles(rlang::names2(given))
  axes <- unlist(columns[c("x", "y")])
  if (length(axes) == 1 || anyNA(axes)) fail("{.arg columns} must name both x and y, or neither.")
  columns
}

# Columns given without a role are x, y and z.
check_roles <- function(roles) {
  roles[roles == ""] <- setdiff(c("x", "y", "z"), roles)[seq_len(sum(roles == ""))]
  if (!all(roles %in% column_roles) || anyDuplicated(roles)) {
    fail("{.arg columns} can name one column for each of {.val {column_roles}}.")
  }
  roles
}

column_position <- function(name, names) {
  c(which(make.unique(names) == name), which(name_key(names) == name_key(name)), NA)[1]
}

named_column <- function(name, table) {
  position <- column_position(name, table$names)
  if (is.na(position)) {
    fail(c(
      "{.file {table$file}} has no column {.val {name}}.",
      "i" = "Its columns are {some_of(table$names, 30)}."
    ))
  }
  position
}

# Whether `cells` are the header of a table of points.
is_points_header <- function(cells, columns = list()) {
  if (is.null(columns$x)) {
    !is.null(known_axes(cells))
  } else {
    !anyNA(vapply(columns[c("x", "y")], column_position, 0L, names = cells))
  }
}

# list(x, y, z) of positions, or NULL. With `corners`, a centre is the mean of two columns.
known_axes <- function(names) {
  keys <- split_unit(names)$key
  for (spelling in coordinate_names) {
    axes <- lapply(c(x = "x", y = "y", z = "z"), function(axis) {
      matching_keys(keys, sub("@", axis, spelling, fixed = TRUE))
    })
    if (length(axes$x) > 0 && length(axes$y) > 0) {
      return(axes)
    }
  }
  array_axes(keys) %||% corner_axes(keys)
}

# napari and scikit-image number the axes of an array: (time,) (z,) y, x.
array_axes <- function(keys) {
  found <- rev(matching_keys(keys, paste("(axis|centroid)", 0:9)))
  if (length(found) >= 2) {
    list(x = found[1], y = found[2], z = found[-(1:2)][1][length(found) > 2], time = found[-(1:3)])
  }
}

# HALO gives the box around each cell.
corner_axes <- function(keys) {
  found <- match(c("xmin", "xmax", "ymin", "ymax"), gsub(" ", "", keys))
  if (!anyNA(found)) list(x = found[1:2], y = found[3:4], corners = TRUE)
}

find_axes <- function(table, columns) {
  axes <- if (!is.null(columns$x)) {
    lapply(columns[c("x", "y")], named_column, table)
  } else if (!is.null(table$axes)) {
    table$axes
  } else if (any(table$named)) {
    known_axes(table$names)
  } else {
    filled <- which(colSums(table$start != "") > 0)
    if (length(filled) == 2) list(x = filled[1], y = filled[2])
  }
  if (is.null(axes)) fail_no_coordinates(table)
  if (!is.null(columns$z)) axes$z <- if (!is.na(columns$z)) named_column(columns$z, table)
  if (is.null(axes$corners)) {
    all <- axes$x
    axes[c("x", "y", "z")] <- single_axes(axes, table)
    axes$spare <- setdiff(all, axes$x)
  }
  axes
}

# Of several columns for an axis, those count whose names differ from the others' only in the
# axis: R's "X" for row numbers is no partner for "y". The first that states a unit is taken.
single_axes <- function(axes, table) {
  axes <- list(x = axes$x, y = axes$y, z = axes$z)
  if (all(lengths(axes) <= 1)) {
    return(axes)
  }
  parts <- split_unit(table$names)
  stem <- chartr("yzYZ", "xxXX", table$names)
  paired <- axes$x[stem[axes$x] %in% stem[axes$y]]
  if (length(paired) == 0 || anyDuplicated(parts$unit[paired])) {
    fail(c(
      "{.file {table$file}} has several columns that could be x:
       {some_of(make.unique(table$names)[axes$x])}.",
      ">" = "Name the coordinates with {.arg columns}."
    ), class = "cytopoint_choice")
  }
  best <- paired[order(is.na(parts$unit[paired]))][1]
  lapply(axes, function(found) utils::head(found[stem[found] == stem[best]], 1))
}

# The `columns` argument that is likeliest to be right, as code.
suggest_columns <- function(names) {
  likely <- vapply(c("x", "y", "z"), function(axis) {
    names[grep(paste0("\\b", axis, "\\b"), name_key(names))[1]]
  }, "")
  if (anyNA(likely[1:2])) likely <- c(x = "...", y = "...")
  likely <- likely[!is.na(likely)]
  paste0("columns = c(", toString(paste0(names(likely), " = \"", likely, "\"")), ")")
}

fail_no_coordinates <- function(table) {
  fail(c(
    "{.file {table$file}} has no columns known as coordinates, such as X and Y or Centroid X and
     Centroid Y.",
    "i" = "Its columns are {some_of(table$names, 30)}.",
    ">" = "Export the centroids too, or name the columns: {.code {suggest_columns(table$names)}}."
  ), class = c(if (nrow(table$start) == 0) "cytopoint_no_rows", "cytopoint_no_coordinates"))
}

# The unit that the header implies, or NA.
header_unit <- function(table, axes) {
  parts <- split_unit(table$names)
  x <- axes$x[1]
  below <- parse_unit(utils::head(table$start[, x], 3))
  pixels <- isTRUE(axes$corners) && any(parts$key %in% c("object id", "analysis region")) ||
    grepl("(location|areashape) center x$|^axis [0-9]$", parts$key[x])
  # inForm has one unit for the whole table, but states it only for areas and distances.
  others <- if (parts$key[x] == "cell x position") parts$unit[grep("area|distance", parts$key)]
  units <- c(parts$unit[x], below, if (pixels) "pixel", others)
  units[!is.na(units)][1]
}
