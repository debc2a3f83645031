# The cells of Bioconductor's and Seurat's objects, as tables.

container_table <- function(x, keep) {
  if (is.data.frame(x)) {
    frame_table(x)
  } else if (inherits(x, "Seurat")) {
    seurat_table(x, keep)
  } else {
    experiment_table(x, keep)
  }
}

# The names under which coordinates are kept beside embeddings such as UMAP, the best first.
spatial_entry <- function(names) {
  spatial <- c("spatial", "x spatial", "spatial ?(coords|3d)", "(x )?(coords|coordinates|xy)")
  utils::head(names[matching_keys(name_key(names), spatial)], 1)
}

# The positions of x, y and z among `names`, which may say nothing. They follow `before` columns.
spatial_axes <- function(names, before) {
  axes <- known_axes(names)[c("x", "y", "z")] %||%
    list(x = 1, y = 2, z = if (length(names) == 3) 3)
  lapply(Filter(length, axes), function(found) before + found[1])
}

# `xy` is a matrix or table of coordinates, or NULL if they are among the `columns`.
located_table <- function(columns, ids, xy, types = NULL) {
  columns <- plain_columns(columns, ids)
  typed <- length(matching_keys(name_key(names(columns)), label_names$type)) > 0
  if (!typed && length(unique(types)) > 1) columns$type <- unname(types)
  if (NCOL(xy) < 2) {
    return(columns_table(columns, "x"))
  }
  xy <- as.list(as.data.frame(xy))
  axes <- spatial_axes(names(xy), length(columns))
  names(xy) <- make.unique(c(names(columns), names(xy)))[length(columns) + seq_along(xy)]
  c(columns_table(c(columns, xy), "x"), list(axes = axes))
}

# The features among `keep`, as columns. `values` gives the matrix of features by cells.
feature_columns <- function(keep, features, assay, values) {
  wanted <- intersect(keep, features)
  if (length(wanted) == 0) {
    return(list())
  }
  note("assay", "x", sprintf("Took %s from the assay \"%s\".", some_of(wanted), assay))
  lapply(stats::setNames(nm = wanted), function(feature) as.vector(values()[feature, ]))
}

# A SpatialExperiment is a SingleCellExperiment with the matrix `spatialCoords` among its internal
# columns, so its own package is not needed.
experiment_table <- function(x, keep) {
  need_package("SingleCellExperiment", "read this object")
  columns <- as.list(SummarizedExperiment::colData(x))
  columns <- lapply(columns, function(column) {
    if (inherits(column, "Rle")) as.vector(column) else column
  })
  xy <- NULL
  if (inherits(x, "SingleCellExperiment")) {
    xy <- SingleCellExperiment::int_colData(x)$spatialCoords
    name <- spatial_entry(SingleCellExperiment::reducedDimNames(x))
    if (NCOL(xy) < 2 && length(name) > 0) xy <- SingleCellExperiment::reducedDim(x, name)
  }
  features <- feature_columns(
    setdiff(keep, names(columns)), rownames(x), c(SummarizedExperiment::assayNames(x), 1)[1],
    function() SummarizedExperiment::assay(x)
  )
  located_table(c(columns, features), colnames(x), xy, columns[["label"]])
}

seurat_table <- function(x, keep) {
  need_package("SeuratObject", "read this object")
  columns <- as.list(x[[]])
  ids <- rownames(x[[]])
  features <- feature_columns(
    setdiff(keep, names(columns)), rownames(x), SeuratObject::DefaultAssay(x),
    function() SeuratObject::GetAssayData(x)
  )
  # Until cells are clustered, their identities are their samples.
  types <- SeuratObject::Idents(x)
  if (identical(as.character(types), as.character(columns$orig.ident))) types <- NULL
  images <- SeuratObject::Images(x)
  if (length(images) == 0) {
    name <- spatial_entry(SeuratObject::Reductions(x))
    xy <- if (length(name) > 0) SeuratObject::Embeddings(x, name)
    return(located_table(c(columns, features), ids, xy, types))
  }
  places <- lapply(images, function(name) seurat_centres(x[[name]]))
  # A cell that is also in a later image, such as a crop, counts once.
  row <- match(ids, unlist(lapply(places, `[[`, "cell")))
  name <- if ("image" %in% names(columns)) "seurat_image" else "image"
  columns[[name]] <- rep(images, vapply(places, nrow, 0L))[row]
  table <- located_table(c(columns, features), ids, do.call(rbind, places)[row, 1:2], types)
  c(table, list(image = match(name, table$names)))
}

# The x, y and name of each cell of an image. An outline stands for its centroid.
seurat_centres <- function(image) {
  spots <- attr(image, "coordinates")
  if (is.data.frame(spots)) {
    axes <- if (is.null(spots$imagecol)) c("x", "y") else c("imagecol", "imagerow")
    return(data.frame(x = spots[[axes[1]]], y = spots[[axes[2]]], cell = rownames(spots)))
  }
  layers <- lapply(SeuratObject::Boundaries(image), function(name) image[[name]])
  centres <- Find(function(layer) inherits(layer, "Centroids"), layers)
  SeuratObject::GetTissueCoordinates(centres %||% layers[[1]], full = FALSE)[c("x", "y", "cell")]
}
