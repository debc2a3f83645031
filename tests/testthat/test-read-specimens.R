specimen <- function(file) shared_file("files", file)

test_that("real exports read to the figures of their manifest", {
  manifest <- utils::read.delim(specimen("MANIFEST.tsv"), quote = "")
  other <- "geojson|swc|asc$|donut|RoiSet|tif$|jpg$"
  for (i in grep(other, manifest$file, invert = TRUE)) {
    row <- manifest[i, ]
    axes <- if (grepl("atlas", row$file)) paste0("Atlas_", c("X", "Y", "Z"))
    columns <- c(axes, image = NA, time = NA)
    window <- if (row$n_points == 1) c(3000, 500, 20)
    X <- suppressWarnings(quietly(read_points(specimen(row$file), window, columns = columns)))
    expect_equal(
      c(npoints(X), sum(coords(X)$x), range(coords(X)$y)),
      c(row$n_points, row$sum_x, row$y_min, row$y_max),
      tolerance = 1e-8, label = row$file
    )
    expect_equal(is.pp3(X), isTRUE(row$dims == 3 && (row$z_min < row$z_max || row$n_points == 1)))
    expect_equal(unit_of(X) == "um", row$unit == "um", label = row$file)
  }
  X <- quietly(read_points(specimen("qupath_geojson/single-cells.geojson")))
  expect_equal(c(npoints(X), round(sum(X$x), 2)), c(121, 75013.22))
})

test_that("real exports that leave a question open ask it", {
  expect_refusal(read_points(specimen("qupath_tsv/atlas-no-centroid.tsv")), "Atlas_X")
  expect_refusal(read_points(specimen("cellprofiler/bbbc001-nuclei.csv")), "6 images")
  expect_refusal(read_points(specimen("imaris/neutrophil-tracks-Position.csv")), "60 time points")
  expect_refusal(read_points(specimen("imaris/midgut-one-point-Position.csv")), "window")
  study <- quietly(read_study(specimen("cellprofiler/bbbc001-nuclei.csv"), c(512, 512)))
  expect_equal(unname(sapply(study$pattern, npoints)), c(346, 330, 393, 313, 452, 233))
})

test_that("real outlines have their areas and hold their cells", {
  expect_equal(area(read_window(specimen("imagej_roi/composite-donut.roi"))), 18)
  outline <- read_window(specimen("qupath_geojson/cortex-annotations.json"), "S1HL")
  expect_equal(area(outline), 20955800.7, tolerance = 1e-8)
  cells <- specimen("qupath_tsv/cortex-detections.txt")
  expect_loss(X <- read_points(cells, outline, 0.346013), "1 point outside")
  expect_equal(npoints(X), 997)
  expect_refusal(read_points(cells, outline), "pixel_size")

  centres <- utils::read.csv(specimen("image/dsb-nuclei-centres.csv"))
  nucleus <- quietly(read_window(specimen("image/dsb-nuclei-mask.tif"), centres$label[1]))
  expect_equal(unlist(centroid.owin(nucleus)), unlist(centres[1, -1]), tolerance = 1e-5)
})
