test_that("defaults find real nuclei, also when rescaled, inverted or noisy", {
  set.seed(1)
  file <- function(name) shared_file("files", "image", name)
  expect_gte(min(nuclei_scores(file("dsb-nuclei.tif"), file("dsb-nuclei-mask.tif"))), 0.88)
})

test_that("defaults hold over sizes, densities, signs and uneven light", {
  set.seed(2)
  for (case in list(c(5, 150, 1), c(12, 6, -300), c(12, 80, 1e-4), c(36, 40, -1))) {
    size <- c(14, 11) * max(case[1], 10)
    cells <- painted_cells(spaced_centres(case[2], size, 1.1 * case[1]), size, case[1])
    light <- col(cells$values) / size[1]
    X <- quietly(detect_points(case[3] * with_noise(cells$values + light, 0.1)))
    expect_gte(f1_score(X$x, X$y, cells$labels), 0.95)
    expect_equal(attr(X, "detection")$diameter, case[1], tolerance = 0.2)
  }
})

test_that("crowded cells are told from their gaps, and the border of the tissue is no cell", {
  set.seed(6)
  rows <- expand.grid(x = 1:9, y = 1:10)
  centres <- with_noise(22 * cbind(rows$x + rows$y %% 2 / 2 - 0.7, 0.87 * rows$y - 0.4), 1)
  crowd <- painted_cells(centres, c(205, 195), 20, spread = 0.08)
  for (sign in c(-1, 1)) {
    X <- quietly(detect_points(sign * with_noise(crowd$values, 0.04)))
    expect_gte(f1_score(X$x, X$y, crowd$labels), 0.95)
  }
  cells <- painted_cells(spaced_centres(20, c(110, 110), 12) + 45, c(200, 200), 9)
  tissue <- outer((1:200 - 100)^2, (1:200 - 100)^2, `+`) < 90^2
  X <- quietly(detect_points(with_noise(cells$values + tissue, 0.05)))
  expect_gte(f1_score(X$x, X$y, cells$labels), 0.95)
})

test_that("noise and flat images hold no cells", {
  set.seed(3)
  for (values in list(matrix(rnorm(40000), 200), matrix(7, 30, 30), matrix(0))) {
    expect_loss(X <- detect_points(values), "No cell")
    expect_equal(npoints(X), 0)
  }
})

test_that("without smoothing, maxima follow the rule of prominence", {
  profile <- c(0, 9, 0, 5, 5, 5, 0, 7, 4, 6, 0)
  values <- rbind(0, profile, 0)
  found <- function(prominence, sign = 1) {
    cells <- if (sign > 0) "bright" else "dark"
    round(quietly(detect_points(sign * values, 0, prominence, cells = cells))$x + 0.5)
  }
  expect_equal(found(1.9), c(2, 8, 10, 5))
  expect_equal(found(2), c(2, 8, 5))
  expect_equal(found(6, -1), c(2, 8))
})

test_that("points lie where the cells are, in the image's unit and window", {
  spot <- function(x, y) outer(dnorm(1:60 - 0.5, y, 3), dnorm(1:90 - 0.5, x, 3)) * 50
  values <- spot(20.3, 14.8) + 0.8 * spot(70.5, 41.1)
  expect_message(X <- detect_points(values, pixel_size = 0.5), "bright cells")
  expect_lt(max(abs(c(X$x, X$y) - c(20.3, 70.5, 14.8, 41.1) / 2)), 0.05)
  expect_equal(c(unit_of(X), Window(X)$xrange), c("um", 0, 45))
  shifted <- quietly(detect_points(im(values, xrange = c(100, 280), yrange = c(-120, 0))))
  expect_equal(coords(shifted), data.frame(x = 100 + 4 * X$x, y = -120 + 4 * X$y))
  part <- quietly(detect_points(values, window = owin(c(50, 200), c(0, 60))))
  expect_equal(c(part$n, area(Window(part))), c(1, 2400))
  layers <- simplify2array(list(spot(20, 20), spot(60, 30), 0 * values))
  expect_equal(round(quietly(detect_points(layers, channel = "green"))$x), 60)
  withr::with_pdf(NULL, expect_equal(quietly(detect_points(values, plot = TRUE))$n, 2))
})

test_that("cells in a stack with thick slices are found in 3D", {
  set.seed(4)
  centres <- spaced_centres(25, c(90, 70, 48), 13)
  along <- function(places, centre) exp(-(places - centre)^2 / 18)
  stack <- Reduce(`+`, apply(centres, 1, simplify = FALSE, function(at) {
    along(1:70 - 0.5, at[2]) %o% along(1:90 - 0.5, at[1]) %o% along(2 * (1:24 - 0.5), at[3])
  }))
  X <- quietly(detect_points(with_noise(stack, 0.1), pixel_size = c(1, 1, 2)))
  expect_equal(c(npoints(X), domain(X)$zrange), c(25, 0, 48))
  truth <- pp3(centres[, 1], centres[, 2], centres[, 3], domain(X))
  expect_lt(max(apply(crossdist(truth, X), 1, min)), 1)
})

test_that("a sample sheet may name images", {
  set.seed(5)
  folder <- withr::local_tempdir()
  for (n in c(7, 12)) {
    cells <- painted_cells(spaced_centres(n, c(120, 90), 16), c(120, 90), 9)
    png_file(cells$values, path = file.path(folder, paste0(n, ".png")), dpi = 12700)
  }
  sheet <- text_file(
    "file,subject,group,pixel_size", "7.png,a,x,", "12.png,b,y,0.5",
    path = file.path(folder, "sheet.csv")
  )
  study <- quietly(read_study(sheet))
  expect_equal(point_counts(study$pattern), c(7, 12))
  expect_equal(window_areas(study$pattern), 120 * 90 * c(4, 0.25))
  direct <- quietly(detect_points(file.path(folder, "7.png")))
  expect_equal(coords(study$pattern[[1]]), coords(direct))
  expect_match(quietly(read_study(sheet, detect = list(diameter = 8)))$notes, "diameter of 8 um")
  expect_refusal(read_study(sheet, detect = list(size = 8)), "must be a list")
})

test_that("bad settings are refused", {
  values <- diag(20)
  expect_refusal(detect_points(values, diameter = -1), "zero or more")
  expect_refusal(detect_points(values, diameter = 1e12), "whole image")
  expect_refusal(detect_points(values, channel = 2), "one channel only")
  expect_refusal(detect_points(values, window = owin(c(30, 40), c(0, 9))), "no pixel")
  expect_refusal(detect_points(replace(values, 3, NA)), "missing")
  expect_refusal(detect_points(1:9), "must be an image")
})

test_that("the cells of one stain are found among those of another", {
  set.seed(6)
  centres <- spaced_centres(16, c(160, 120), 18)
  brown <- painted_cells(centres[1:6, ], c(160, 120), 9)
  blue <- painted_cells(centres[-(1:6), ], c(160, 120), 9)
  density <- brown$values %o% stain_colours["dab", ] + blue$values %o% stain_colours[1, ]
  values <- with_noise(0.9 * 10^-density, 0.01)
  for (case in list(list("dab", brown), list("hematoxylin", blue))) {
    X <- quietly(detect_points(values, channel = case[[1]]))
    expect_equal(f1_score(X$x, X$y, case[[2]]$labels), 1)
  }
})

test_that("shrinking the window leaves out cells whose centres lie beyond the image", {
  set.seed(7)
  centres <- rbind(c(-1, 30), c(50, 61), c(20, 20), c(45, 30), c(70, 40))
  X <- quietly(detect_points(painted_cells(centres, c(90, 60), 12)$values))
  inner <- X[erosion(Window(X), attr(X, "detection")$diameter / 2)]
  expect_equal(c(npoints(X), npoints(inner)), c(5, 3))
})
