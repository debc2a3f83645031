hole_centres <- list(x = c(-0.4, 0.45), y = c(0, 0.2))

holed_disc <- function(radii = c(0.3, 0.25)) {
  holes <- Map(function(radius, x, y) disc(radius, c(x, y)), radii, hole_centres$x, hole_centres$y)
  Reduce(setminus.owin, holes, disc(1))
}

# Random cells that do not know their `region`.
framed_cells <- function(n, region = holed_disc(), frame = Frame(region)) {
  X <- uniform_pattern(n, region)
  ppp(X$x, X$y, window = frame)
}

count_holes <- function(window) sum(vapply(as.polygonal(window)$bdry, signed_area, 0) < 0)

expect_holds <- function(window, X) testthat::expect_true(all(inside.owin(X$x, X$y, window)))

test_that("a disc with two holes gets its area, both holes and every cell", {
  set.seed(1)
  for (radii in list(c(0.3, 0.25), c(0.15, 0.4))) {
    truth <- holed_disc(radii)
    holes <- replicate(8, {
      X <- framed_cells(2000, truth)
      tissue <- tissue_window(X)
      expect_relative(area(tissue), area(truth), 0.05)
      expect_false(any(inside.owin(hole_centres, w = tissue)))
      expect_holds(tissue, X)
      count_holes(tissue)
    })
    expect_equal(median(holes), 2)
  }
})

test_that("the area is unbiased, and the gap ignores an empty frame", {
  set.seed(2)
  truth <- holed_disc()
  frame <- square(c(-50, 50))
  expect_mean(replicate(30, area(tissue_window(framed_cells(1000, truth, frame)))), area(truth))
  X <- framed_cells(1000, truth, frame)
  gap <- attr(tissue_window(X), "gap")
  expect_identical(attr(tissue_window(X[Frame(truth)]), "gap"), gap)
  widest_empty <- 2 * sqrt(log(1000 * log(1000)) * area(truth) / (pi * 1000))
  expect_gt(gap, widest_empty)
  expect_lt(gap, 1.5 * widest_empty)
})

test_that("only holes wider than the gap are cut out", {
  set.seed(3)
  X <- framed_cells(3000, holed_disc(c(0.3, 0.15)))
  inside <- function(gap) inside.owin(hole_centres, w = tissue_window(X, gap))
  expect_identical(inside(0.25), c(FALSE, FALSE))
  expect_identical(inside(0.45), c(FALSE, TRUE))
  expect_identical(inside(1e300), c(TRUE, TRUE))
})

test_that("the window follows the unit, scale and origin, but not the order or repeats", {
  set.seed(4)
  X <- framed_cells(600)
  unitname(X) <- c("micron", "microns")
  tissue <- tissue_window(X)
  expect_identical(unitname(tissue), unitname(X))
  expect_identical(tissue_window(X[c(sample(600), 1:200)]), tissue)
  for (scale in c(1e-9, 1e9)) {
    moved <- shift(affine(X, diag(scale, 2)), scale * c(1e6, -1e5))
    expect_relative(area(tissue_window(moved)), scale^2 * area(tissue), 1e-6)
    expect_holds(tissue_window(moved), moved)
  }
})

test_that("lone cells and cells on the edge are inside, and the own window bounds the result", {
  set.seed(5)
  X <- framed_cells(500)
  x <- c(X$x, 3, 2.9, -1.1)
  y <- c(X$y, 0.3, 0.3, 2.7)
  hull <- convexhull.xy(x, y)
  mask <- as.mask(dilation(hull, 0.1), dimyx = 64)
  for (window in list(owin(range(x), range(y)), hull, mask)) {
    X <- ppp(x, y, window = window, check = FALSE)
    tissue <- tissue_window(X)
    expect_holds(tissue, X)
    expect_false(inside.owin(2, 0.3, tissue))
    expect_relative(overlap.owin(tissue, as.polygonal(window)), area(tissue), 1e-6)
    expect_identical(npoints(X[tissue]), npoints(X))
  }
})

test_that("any few cells on whole pixels get a window that holds them", {
  set.seed(6)
  for (n in rep(c(3, 5, 10, 40, 150), 4)) {
    x <- c(0, 20, 7, sample(0:20, n - 3, TRUE))
    y <- c(0, 3, 20, sample(0:20, n - 3, TRUE))
    X <- ppp(x, y, window = square(20), check = FALSE)
    expect_holds(tissue_window(X), X)
  }
})

test_that("cells that outline nothing, and a bad gap, are refused", {
  set.seed(7)
  refuses <- function(X, text, gap = NULL) {
    expect_error(tissue_window(X, gap), text, class = "cytopoint_error")
  }
  refuses(ppp(1:9 / 10, 1:9 / 30), "one line")
  refuses(ppp(rep(0.5, 9), rep(0.5, 9), check = FALSE), "one line")
  refuses(uniform_pattern(2), "at least 3")
  refuses(uniform_solid(50), "2D patterns only")
  refuses(uniform_pattern(50), "positive number", gap = 0)
  refuses(uniform_pattern(50), "stand alone", gap = 1e-12)
})

test_that("the empty share is that of the frame, or NA where the cells cannot tell", {
  set.seed(8)
  truth <- holed_disc()
  expect_lt(abs(empty_share(framed_cells(2000, truth)) - (1 - area(truth) / 4)), 0.03)
  expect_lt(empty_share(uniform_pattern(2000)), 0.02)
  expect_lt(empty_share(uniform_pattern(2000, truth)), 0.02)
  expect_identical(empty_share(as.ppp(gridcentres(square(1), 20, 20), square(1))), 0)
  for (X in list(uniform_solid(100), uniform_pattern(20), ppp(1:199 / 200, rep(0.5, 199)))) {
    expect_identical(empty_share(X), NA_real_)
  }
})

test_that("K in a tissue window and in its mask has the weights of spatstat's geometry", {
  set.seed(9)
  tissue <- tissue_window(framed_cells(500))
  for (window in list(tissue, as.mask(tissue, dimyx = 40))) {
    X <- uniform_pattern(40, window)
    outline <- as.polygonal(window)
    pairs <- closepairs(X, 0.5, twice = FALSE)
    overlap <- function(dx, dy) area(intersect.owin(outline, shift(outline, c(dx, dy))))
    exact <- 2 * sum(1 / mapply(overlap, pairs$dx, pairs$dy)) * area(window)^2 / (40 * 39)
    expect_relative(k_function(X, 0.5)$trans, exact, 1e-4)
    r <- 0:10 / 20
    theirs <- spatstat.explore::Kest(X[outline], r = r, correction = "isotropic")
    expect_equal(k_function(X, r, "isotropic")$iso, theirs$iso, tolerance = 1e-6)
  }
})
