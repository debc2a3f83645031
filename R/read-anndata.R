# AnnData in HDF5 (.h5ad): the table `obs` and the coordinates in `obsm`. Nothing else is opened.

anndata_table <- function(source) {
  need_package("hdf5r", "read AnnData files")
  layout <- with_anndata(source, anndata_layout)
  load <- function(wanted, rows) {
    check_stated_size(8 * min(rows, layout$rows) * length(wanted), source$path, source$name)
    with_anndata(source, function(root) {
      lapply(layout$columns[wanted], function(at) {
        h5_column(h5_child(root, at$path), min(rows, layout$rows), layout$rows, at$axis)
      })
    })
  }
  table <- typed_table(names(layout$columns), load, source$name, layout$rows)
  c(table, list(axes = layout$axes))
}

with_anndata <- function(source, read) {
  read_guarded(source, "an AnnData file", function() {
    root <- hdf5r::H5File$new(source$path, "r")
    # Closing takes a full garbage collection, which a child process can do without.
    if (!can_fork()) on.exit(root$close_all())
    read(root)
  })
}

# Links to other files are not followed.
h5_child <- function(group, path) {
  for (name in path) {
    if (!name %in% names(group)) stop("It lacks its part ", name, ".")
    if (group$link_info(name)$type == "H5L_TYPE_EXTERNAL") stop("It links to another file.")
    group <- group[[name]]
  }
  group
}

h5_attribute <- function(node, name) if (node$attr_exists(name)) hdf5r::h5attr(node, name)

# For each column its `path`, and its `axis` if it is one of a matrix; the number of `rows`; and
# the positions of the `axes`, if `obsm` has them.
anndata_layout <- function(root) {
  obs <- if ("obs" %in% names(root)) h5_child(root, "obs")
  index <- if (inherits(obs, "H5Group")) h5_attribute(obs, "_index")
  if (is.null(index)) {
    fail(c(
      "{.file {root$filename}} is HDF5, but not AnnData of version 0.7 or later.",
      ">" = "Save it with {.code adata.write_h5ad()}. From Xenium, read cells.parquet."
    ), class = "cytopoint_no_coordinates")
  }
  columns <- frame_paths(root, "obs")
  if (!"cell_id" %in% names(columns)) columns$cell_id <- list(path = c("obs", index))
  first <- h5_child(obs, index)
  if (inherits(first, "H5Group")) first <- h5_child(first, intersect(h5_parts, names(first)))
  name <- if ("obsm" %in% names(root)) spatial_entry(names(h5_child(root, "obsm")))
  xy <- if (length(name) > 0) coordinate_paths(root, c("obsm", name))
  axes <- if (length(xy) > 1) spatial_axes(names(xy), length(columns))
  list(columns = c(columns, xy), rows = first$dims, axes = axes)
}

h5_parts <- c("values", "codes")

frame_paths <- function(root, path) {
  frame <- h5_child(root, path)
  # An empty list of columns is stored as numbers, which cannot be read.
  listed <- length(setdiff(names(frame), h5_attribute(frame, "_index"))) > 0
  names <- if (listed) as.character(h5_attribute(frame, "column-order")) else character()
  check_column_count(length(names), root$filename)
  lapply(stats::setNames(nm = names), function(name) {
    list(path = c(path, strsplit(name, "/", fixed = TRUE)[[1]]))
  })
}

coordinate_paths <- function(root, path) {
  node <- h5_child(root, path)
  if (inherits(node, "H5Group")) {
    return(frame_paths(root, path))
  }
  # HDF5 lists dimensions the other way round.
  if (length(node$dims) != 2 || !node$dims[1] %in% 2:3) stop("Its coordinates are not 2D or 3D.")
  axes <- seq_len(node$dims[1])
  paths <- lapply(axes, function(axis) list(path = path, axis = axis))
  stats::setNames(paths, paste0("spatial_", c("x", "y", "z")[axes]))
}

# The first `n` of a column's `rows`: an array, categories with their codes, or values with a mask.
h5_column <- function(node, n, rows, axis = NULL) {
  part <- function(name) h5_values(h5_child(node, name), n, rows)
  if (inherits(node, "H5Group") && !"codes" %in% names(node)) {
    return(replace(part("values"), as.logical(part("mask")), NA))
  }
  if (inherits(node, "H5Group")) {
    codes <- part("codes")
    categories <- h5_child(node, "categories")
    ordered <- h5_attribute(node, "ordered")
  } else if (node$attr_exists("categories")) {
    # The layout of version 0.7.
    codes <- h5_values(node, n, rows)
    categories <- h5_attribute(node, "categories")$dereference()[[1]]
    ordered <- h5_attribute(categories, "ordered")
  } else {
    return(h5_values(node, n, rows, axis))
  }
  if (inherits(categories, "H5Group")) categories <- h5_child(categories, "values")
  levels <- h5_values(categories, categories$dims, categories$dims)
  if (any(codes >= length(levels))) stop("A code has no category.")
  values <- levels[replace(codes + 1L, codes < 0, NA)]
  category_values(values, levels, isTRUE(as.logical(ordered)))
}

h5_values <- function(data, n, rows, axis = NULL) {
  dims <- data$dims
  if (length(dims) != 1 + length(axis) || dims[length(dims)] != rows) {
    stop("Its columns differ in length.")
  }
  file <- data$get_filename()
  storage <- data$get_create_plist()
  if (storage$get_external_count() > 0) stop("It links to another file.")
  for (filter in seq_len(storage$get_nfilters())) {
    if (is.na(storage$get_filter(filter - 1)$filter)) fail_compression(file, "gzip")
  }
  bytes <- data$get_type()$get_size(variable_as_inf = FALSE)
  check_stated_size(prod(dims) * bytes, file, file)
  if (n == 0) {
    return(character())
  }
  values <- if (!is.null(axis)) data[axis, seq_len(n)] else data[seq_len(n)]
  if (!is.atomic(values)) stop("A column is of an unknown kind.")
  if (is.object(values)) as.character(values) else as.vector(values)
}
