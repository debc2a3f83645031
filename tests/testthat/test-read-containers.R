fixture <- function(name) test_path("fixtures", name)
kept <- c("cell_id", "CD3")
read_kept <- function(x, ...) quietly(as_study(x, window = c(99, 99), keep = kept, ...))
cells <- utils::read.csv(fixture("cells.csv"), row.names = 1, encoding = "UTF-8")
cells$died <- cells$died == "True"
expected <- read_kept(fixture("cells.csv"))
described <- cells[setdiff(names(cells), c("x", "y", "CD3"))]
markers <- rbind(CD3 = cells$CD3, CD4 = 1)
colnames(markers) <- rownames(cells)

test_that("a data frame gives the study of its file, and its cells can be joined back", {
  expect_identical(read_kept(cells), expected)
  expect_equal(unname(expected$age), c(61, 61, NA, 74))
  for (X in expected$pattern) {
    expect_equal(cbind(X$x, X$y, marks(X)$CD3), ignore_attr = TRUE,
      as.matrix(cells[marks(X)$cell_id, c("x", "y", "CD3")])
    )
  }
})

for (format in c("h5ad", "parquet")) {
  file <- fixture(paste0("cells.", format))
  package <- c(h5ad = "hdf5r", parquet = "nanoparquet")[[format]]

  test_that(paste(format, "gives the study of the same cells as CSV"), {
    skip_if_not_installed(package)
    expect_identical(read_kept(file), expected)
    expect_refusal(read_points(file), "4 images", "cytopoint_choice")
    X <- read_points(file, c(99, 99), image = "i3", keep = kept)
    expect_identical(X, expected$pattern[[3]])
  })

  test_that(paste(format, "gives ordered categories, depths and long numbers"), {
    skip_if_not_installed(package)
    file <- fixture(paste0("layouts.", format))
    study <- quietly(read_study(file, c(99, 99, 9), columns = c(group = "stage"), keep = "cell_id"))
    expect_equal(unname(study$group), ordered(cells$group[1:4], c("wt", "ko")))
    rows <- which(cells$image[1:8] == "i4")
    expect_points(study$pattern[[4]], x = cells$x[rows], y = cells$y[rows], z = rows - 1)
    expect_equal(marks(study$pattern[[4]])$cell_id, rownames(cells)[rows], ignore_attr = TRUE)
    read <- function() read_points(file, c(99, 99, 9), image = "i2", keep = "entity")
    if (format == "parquet") {
      expect_loss(read(), "rounded")
    } else {
      expect_equal(marks(read())$entity[1], "4611686018427387905")
    }
  })

  test_that(paste("damaged", format, "is refused"), {
    skip_if_not_installed(package)
    set.seed(1)
    bytes <- file_bytes(file)
    expect_refusal(read_study(bytes_file(head(bytes, -900))), "damaged", "cytopoint_damaged")
    expect_null(foreign_conditions(bytes, read_study, 4))
  })
}

test_that("Parquet cannot claim what it does not hold, and nested columns mislead nobody", {
  skip_if_not_installed("nanoparquet")
  expect_refusal(read_points(fixture("nested.parquet")), "\"outline\".*them last")
  path <- tempfile()
  nanoparquet::write_parquet(data.frame(x = numeric(7e6), y = 0), path)
  expect_refusal(read_points(path), "own size", "cytopoint_limit")
})

test_that("a reader that dies takes only its own process with it", {
  skip_on_cran()
  skip_if_not(can_fork())
  withr::local_dir(withr::local_tempdir())
  file <- text_file("kept")
  # Signal 11 is a segmentation fault.
  die <- function() tools::pskill(Sys.getpid(), 11L)
  expect_refusal(read_guarded(list(name = "a"), "a table", die), "damaged", "cytopoint_damaged")
  expect_true(file.exists(file))
})

test_that("AnnData is read without its matrix, and cannot claim what it does not hold", {
  skip_if_not_installed("hdf5r")
  changed <- function(change) {
    path <- bytes_file(file_bytes(fixture("cells.h5ad")))
    root <- hdf5r::H5File$new(path, "r+")
    on.exit(root$close_all())
    change(root)
    path
  }
  unwritten <- function(name, dims) {
    changed(function(root) {
      root$link_delete(name)
      space <- hdf5r::H5S$new(dims = dims)
      root$create_dataset(name, NULL, hdf5r::h5types$double, space, chunk_dims = pmin(dims, 9))
    })
  }
  expect_identical(read_kept(unwritten("X", c(1e6, 1e6))), expected)
  expect_refusal(read_study(unwritten("obs/_index", 1e9)), "rows", "cytopoint_limit")
  expect_refusal(read_study(unwritten("obs/sex/categories", 1e9)), "own size", "cytopoint_limit")
  expect_refusal(read_study(unwritten("obs/CD3", 9)), "differ in length", "cytopoint_damaged")
  without <- function(name) changed(function(root) root$link_delete(name))
  expect_refusal(read_study(without("obs")), "not AnnData")
  expect_refusal(read_study(without("obsm/spatial")), "coordinates")
  linked <- changed(function(root) {
    root$link_delete("obs/CD3")
    root$link_create_external(normalizePath(fixture("cells.h5ad")), "obs/CD3", "obs/CD3")
  })
  expect_refusal(read_study(linked), "another file")
})

test_that("Bioconductor's objects give the same study, wherever they keep their coordinates", {
  skip_if_not_installed("SingleCellExperiment")
  experiment <- function(columns, ...) {
    SingleCellExperiment::SingleCellExperiment(list(counts = markers), colData = columns, ...)
  }
  xy <- as.matrix(cells[c("x", "y")])
  expect_identical(read_kept(experiment(cells)), expected)
  embedded <- experiment(described, reducedDims = list(UMAP = xy / 2, spatial = unname(xy)))
  expect_identical(read_kept(embedded), expected)
  expect_refusal(as_study(experiment(described, reducedDims = list(UMAP = xy))), "coordinates")
  # The layout of a SpatialExperiment.
  spatial <- experiment(stats::setNames(described, sub("image", "sample_id", names(described))))
  SingleCellExperiment::int_colData(spatial)$spatialCoords <- xy
  expect_identical(read_kept(spatial), expected)
  mixed <- spatial[, withr::with_seed(1, sample(ncol(spatial)))]
  around <- as.data.frame(quietly(cell_neighbourhoods(mixed, 5)))
  expect_equal(around$x, unname(SingleCellExperiment::int_colData(mixed)$spatialCoords[, 1]))
  expect_equal(around$cell_id, colnames(mixed))
  expect_equal(quietly(colocalisation(spatial, 5)), quietly(colocalisation(as_study(spatial), 5)))
})

test_that("Seurat's objects give the same study, wherever they keep their coordinates", {
  skip_if_not_installed("SeuratObject")
  read <- function(x) read_kept(x)[, names(expected)]
  seurat <- function(columns) {
    suppressWarnings(SeuratObject::CreateSeuratObject(markers, meta.data = columns))
  }
  expect_equal(read(seurat(cells)), expected)
  object <- seurat(described[!names(described) %in% c("image", "cell_type")])
  types <- replace(cells$cell_type, cells$cell_type == "", "unclassified")
  SeuratObject::Idents(object) <- factor(types, levels(cell_types(expected$pattern[[1]])))
  for (name in expected$image) {
    places <- cells[cells$image == name, c("x", "y")]
    centres <- list(centroids = SeuratObject::CreateCentroids(places))
    object[[name]] <- SeuratObject::CreateFOV(centres, assay = "RNA", key = paste0(name, "_"))
  }
  expect_equal(read(object), expected)
})
