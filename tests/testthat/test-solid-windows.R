# A hollow ball in 20 x 20 x 10 voxels of 1 x 1 x 2, with a corner cut off so that x is not y.
shell_mask <- function() {
  centres <- expand.grid(y = 1:20 - 0.5, x = 1:20 - 0.5, z = 2 * (1:10) - 1)
  radius <- sqrt(rowSums((centres - 10)^2))
  array(radius > 5 & radius < 10 & !(centres$x > 14 & centres$y < 6), c(20, 20, 10))
}

shell_window <- function() quietly(read_window(shell_mask(), pixel_size = c(1, 1, 2)))

in_shell <- function(at) shell_mask()[ceiling(cbind(at$y, at$x, at$z / 2))]

# Uniform points of the shell, in its bounding box and drawn without the engine.
shell_points <- function(n) {
  X <- uniform_solid(4 * n, c(20, 20, 20))
  X[which(in_shell(coords(X)))[seq_len(n)]]
}

test_that("a mask holds the voxels of its array, and a prism what lies over its outline", {
  withr::local_seed(1)
  shell <- shell_window()
  expect_equal(volume(shell), 2 * sum(shell_mask()))
  at <- coords(uniform_solid(3000, c(20, 20, 20)))
  expect_identical(within_window(at, shell), in_shell(at))
  expect_result(shell, "a mask within 20 x 20 x 20 um, in voxels of 1 x 1 x 2")
  expect_equal(with(as.data.frame(shell), sum(x_to - x_from)), sum(shell_mask()))
  expect_identical(window_view(shell)$m, apply(shell_mask(), 1:2, any))
  expect_equal(voxel_depths(shell$voxels, c("z", "y")), apply(shell_mask(), c(3, 1), sum))

  for (outline in list(holed_window(), as.mask(holed_window(), dimyx = 9))) {
    prism <- prism_window(outline, c(2, 5))
    expect_equal(volume(prism), 3 * area(outline))
    expected <- inside.owin(at$x, at$y, outline) & at$z > 2 & at$z < 5
    expect_identical(within_window(at, prism), expected)
    expect_result(prism, "a prism within")
  }
  expect_identical(prism_window(c(3, 2), 5), box3(c(0, 3), c(0, 2), c(0, 5)))
  expect_refusal(prism_window(holed_window(), c(5, 2)), "lowest")
  expect_refusal(prism_window(shell, 2), "2D window")
})

test_that("a stack is read with its voxel size, its labels and its offset", {
  labels <- array(0, c(6, 8, 4))
  labels[2:3, 3:7, 2:3] <- 1
  labels[5, 3, 4] <- 2
  slices <- lapply(1:4, function(slice) labels[, , slice])
  file <- bytes_file(tiff_bytes(slices, "ImageJ=1.53\nslices=4\nunit=micron\nspacing=3", 2))
  window <- quietly(read_window(file))
  expect_equal(window_ranges(window), list(c(1, 3.5), c(0.5, 2.5), c(3, 12)))
  expect_equal(volume(window), 21 * 0.5 * 0.5 * 3)
  expect_equal(volume(quietly(read_window(file, 2, c(1, 2, 4)))), 8)
  expect_equal(volume(quietly(read_window(file, unit = "pixel"))), 21)
  expect_refusal(quietly(read_window(file, pixel_size = c(1, 1))), "third")
  expect_refusal(read_window(file, 3), "no pixels of value")
  expect_refusal(read_window(0 * labels), "empty")
  expect_refusal(read_window(labels + 1), "no background")
  expect_refusal(read_window(bytes_file(tiff_bytes(slices, "ImageJ=1\nframes=4"))), "time points")

  # The second cell is on a face, and the third in the bounding box only.
  cells <- text_file("x (um),y (um),z (um)", "2,1,4", "3,1.5,9", "3,2,10")
  expect_loss(X <- quietly(read_points(cells, file)), "1 point outside")
  expect_identical(domain(X), window)
  sheet <- text_file("file,window", paste0(cells, ",", file))
  expect_loss(study <- quietly(read_study(sheet)), "1 point outside")
  expect_identical(as.list(study)$window[[1]], window)
  expect_equal(fit_poisson(X)$parameters[["intensity"]], 2 / volume(window))
})

test_that("3D cells in an outline get a prism", {
  cells <- data.frame(x = c(1, 2, 8), y = c(1, 6, 3), z = c(1, 2, 3))
  study <- quietly(as_study(cells, window = holed_window()))
  expect_equal(volume(as.list(study)$window[[1]]), 4 * area(holed_window()))
})

test_that("K and G in a mask are sums over its voxels", {
  withr::local_seed(1)
  X <- shell_points(40)
  at <- as.matrix(coords(X))
  distances <- as.matrix(dist(at)) + diag(Inf, 40)
  mask <- shell_mask()
  voxels <- which(mask, arr.ind = TRUE)[, c(2, 1, 3)]
  padded <- array(FALSE, dim(mask) + 12)
  padded[6 + 1:20, 6 + 1:20, 6 + 1:10] <- mask
  # A shifted voxel meets eight others.
  overlap <- function(shift) {
    shift <- shift / c(1, 1, 2)
    sum(apply(expand.grid(0:1, 0:1, 0:1), 1, function(corner) {
      step <- floor(shift) + corner
      prod(1 - abs(shift - step)) * sum(padded[sweep(voxels, 2, step + 6, "+")[, c(2, 1, 3)]])
    }))
  }
  pairs <- which(distances <= 4, arr.ind = TRUE)
  weights <- sum(mask) / apply(at[pairs[, 1], ] - at[pairs[, 2], ], 1, overlap)
  k <- k_function(X, 4, window = shell_window())
  expect_relative(k$trans, 2 * sum(mask) * sum(weights) / (40 * 39), 1e-4)

  outside <- sweep(which(!padded, arr.ind = TRUE)[, c(2, 1, 3)] - 6.5, 2, c(1, 1, 2), "*")
  room <- apply(at, 1, function(point) {
    sqrt(min(colSums(pmax(abs(t(outside) - point) - c(0.5, 0.5, 1), 0)^2)))
  })
  r <- c(0.5, 1, 1.5)
  expected <- vapply(r, function(r) mean(apply(distances, 1, min)[room >= r] <= r), 0)
  expect_equal(g_function(X, r, "rs", window = shell_window())$rs, expected)
})

test_that("random points are random in their window, and clustered in its box", {
  withr::local_seed(1)
  shell <- shell_window()
  patterns <- replicate(30, shell_points(300), simplify = FALSE)
  ratio <- function(X, ...) k_function(X, 3, ...)$trans / (36 * pi)
  expect_mean(vapply(patterns, ratio, 0, window = shell), 1)
  expect_mean(vapply(patterns[1:12], ratio, 0, intensity = "kernel", sigma = 8, window = shell), 1)
  expect_gt(ratio(patterns[[1]]), 1.3)
  expect_lt(envelope_test(patterns[[1]], statistic = "L", nsim = 99)$p_value, 0.03)
  test <- envelope_test(as_study(patterns, window = shell), statistic = c("L", "F"), nsim = 19)
  expect_mean(as.data.frame(test)$p_value, 0.525)

  prism <- prism_window(holed_window(), 4)
  over <- function() {
    with(coords(uniform_pattern(300, holed_window())), pp3(x, y, runif(300, 0, 4), prism))
  }
  expect_mean(replicate(30, k_function(over(), 1.5)$trans) / (4.5 * pi), 1)
})

test_that("every model stays in the window, and its fit has it", {
  shell <- shell_window()
  models <- list(
    model_poisson(0.05, 3), model_matern_hardcore(0.06, 1, dimension = 3),
    model_strauss_hardcore(0.08, 0.5, 2, 0.5, dimension = 3),
    model_thinned_cox(0.01, 2, 6, 0.3, dimension = 3), model_heights(2, 2, 1, 0.2)
  )
  for (model in models) {
    X <- simulate(model, seed = 1, window = shell, n = 150)[[1]]
    expect_true(all(in_shell(coords(X))))
    expect_identical(domain(X), shell)
  }
  withr::local_seed(1)
  X <- shell_points(200)
  fit <- fit_poisson(X, window = shell)
  expect_equal(coef(fit)[["intensity"]], 100 / sum(shell_mask()))
  expect_identical(domain(simulate(fit)[[1]]), shell)
  expect_loss(envelope_test(X, fit, nsim = 19), "tested in the box")
  expect_refusal(envelope_test(fit, window = shell), "to the fit")
})

test_that("heights in a mask are uniform on their column, and their fit sees no interaction", {
  withr::local_seed(1)
  shell <- shell_window()
  centre <- list(x = runif(400, 9, 11), y = runif(400, 9, 11))
  z <- coords(simulate(model_heights(1, 0.2, 1, 0), window = shell, at = centre)[[1]])$z
  slices <- which(shell_mask()[10, 10, ])
  expect_setequal(ceiling(z / 2), slices)
  expect_mean((z - 10)^2, mean((2 * slices - 11)^2) + 1 / 3)
  patterns <- replicate(12, shell_points(300), simplify = FALSE)
  gamma <- function(...) log(as.data.frame(fit_heights(patterns, 1.5, 1, hardcore = 0, ...))$gamma)
  expect_mean(gamma(window = shell), 0)
  expect_gt(mean(gamma()), 0.15)
})

test_that("the window is never lost", {
  withr::local_seed(1)
  shell <- shell_window()
  boxed <- replicate(4, shell_points(40), simplify = FALSE)
  boxed <- lapply(boxed, `marks<-`, value = gl(2, 20))
  study <- as_study(hyperframe(pattern = boxed, window = shell, group = gl(2, 2)))
  file <- withr::local_tempfile()
  saveRDS(study, file)
  reset <- study
  reset$pattern <- boxed
  bare <- study[, c("pattern", "image", "subject", "group")]
  one <- as_study(boxed[[1]], window = shell)
  for (own in list(as_study(study), readRDS(file), study[2:3, ], reset, bare, one)) {
    expect_identical(as.list(as_study(own))$window[[1]], shell)
    expect_equal(unique(window_areas(as_cohort(own)$patterns)), volume(shell))
  }
  X <- study$pattern[[1]]
  for (own in list(X[1:5], unmark(X), split(X)[[1]], thin_matern(X, 1), thin_fibres(X, 0.5))) {
    expect_identical(domain(own), shell)
  }
  expect_identical(
    as.data.frame(colocalisation(boxed[[1]], window = shell)), as.data.frame(colocalisation(X))
  )
  expect_false("window" %in% names(as_study(boxed)))

  # Two masks with one bounding box and one volume.
  other <- quietly(read_window(aperm(shell_mask(), c(2, 1, 3)), pixel_size = c(1, 1, 2)))
  both <- boxed[[1]][within_window(coords(boxed[[1]]), other)]
  folder <- withr::local_tempdir()
  test <- function(window) {
    envelope_test(both, NULL, "L", 19, 1:3, window = window, checkpoint = folder)
  }
  expect_identical(test(shell), test(shell))
  expect_refusal(test(other), "data")
})

test_that("a window that does not suit its pattern is converted, or refused with the cure", {
  withr::local_seed(1)
  shell <- shell_window()
  X <- shell_points(50)
  expect_refusal(k_function(X, correction = "isotropic", window = shell), "translate")
  expect_refusal(k_function(uniform_pattern(9), window = shell), "2D")
  expect_refusal(k_function(X, window = "mask.tif"), "read_window")
  expect_refusal(k_function(X, window = prism_window(disc(1, c(50, 50)), 1)), "None of the 50")
  expect_loss(k_function(uniform_solid(50, c(20, 20, 20)), window = shell), "outside the window")
  small <- with(coords(X) / 1000, pp3(x, y, z, box3(c(0, 0.02), unitname = "mm")))
  expect_equal(intensity(fit_poisson(small, window = shell)), 50e9 / volume(shell))
  unitname(X) <- c("pixel", "pixels")
  expect_refusal(k_function(X, window = shell), "pixel_size")
})

test_that("the report takes its volumes from the windows, and says so", {
  withr::local_seed(1)
  patterns <- replicate(2, shell_points(40), simplify = FALSE)
  analysis <- analyse(as_study(patterns, window = shell_window()), trend = FALSE, max_points = 10)
  expect_match(page_text(analysis), "true shape in 3D")
  expect_equal(unique(analysis$images$volume), 2 * sum(shell_mask()))
})
