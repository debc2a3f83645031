# spatstat's estimate at the distances of `ours`.
expect_curve <- function(ours, theirs, columns = c("trans", "iso"), tolerance = 1e-9) {
  for (column in columns) {
    expect_equal(ours[[column]], theirs[[column]], tolerance = tolerance, label = column)
  }
}

# spatstat rounds distances to the boundary up to the next r, so on a fine grid it differs at the
# few steps that hold one of them.
expect_border <- function(ours, theirs) {
  expect_gt(mean(abs(ours - theirs) <= 1e-9 * theirs), 0.95)
}

# An even grid, as spatstat needs, with a step that no pair of rounded coordinates hits.
grid_for <- function(X) (0:64) * min(sidelengths(Frame(X))) / 256 * (1 - pi * 1e-5)

corrections <- c("translate", "isotropic")
typed_examples <- list(
  amacrine = spatstat.data::amacrine, mucosa = spatstat.data::mucosa,
  flu = spatstat.data::flu$pattern[[12]]
)

test_that("cross K and L equal spatstat's on amacrine, mucosa and flu, in each direction", {
  for (X in typed_examples) {
    r <- grid_for(X)
    for (pair in list(1:2, 2:1, c(1, 1))) {
      types <- levels(marks(X))[pair]
      expect_curve(
        k_function(X, r, corrections, types[1], types[2]),
        spatstat.explore::Kcross(X, types[1], types[2], r, correction = corrections),
        c("theo", "trans", "iso")
      )
    }
    types <- levels(marks(X))
    expect_curve(
      l_function(X, r, corrections, types[1], types[2]),
      spatstat.explore::Lcross(X, types[1], types[2], r = r, correction = corrections)
    )
  }
})

test_that("border-corrected cross and inhomogeneous K equal spatstat's", {
  X <- spatstat.data::mucosa
  r <- (0:20000) * max(grid_for(X)) / 20000
  values <- 600 + 900 * X$y
  ecl <- marks(X) == "ECL"
  expect_border(
    k_function(X, r, "border", "ECL", "other")$border,
    spatstat.explore::Kcross(X, "ECL", "other", r, correction = "border")$border
  )
  expect_border(
    k_function(X, r, "border", intensity = values)$border,
    spatstat.explore::Kinhom(X, values, r = r, correction = "border")$border
  )
  values <- values * ifelse(ecl, mean(ecl), mean(!ecl))
  expect_border(
    k_function(X, r, "border", "ECL", "other", values)$border,
    spatstat.explore::Kcross.inhom(
      X, "ECL", "other", values[ecl], values[!ecl],
      r = r, correction = "border"
    )$border
  )
})

test_that("cross G equals spatstat's, whose Kaplan-Meier estimate needs a fine grid", {
  for (X in typed_examples) {
    types <- levels(marks(X))
    r <- (0:20000) * max(grid_for(X)) / 20000
    ours <- g_function(X, r, c("km", "rs"), types[1], types[2])
    theirs <- spatstat.explore::Gcross(X, types[1], types[2], r, correction = c("km", "rs"))
    expect_curve(ours, theirs, "theo")
    expect_border(ours$rs, theirs$rs)
    expect_lt(max(abs(ours$km - theirs$km)), 1e-3)
  }
})

test_that("the cross pair correlation is the kernel sum, and spatstat's up to its binning", {
  for (X in typed_examples) {
    types <- levels(marks(X))
    r <- (0:512) * max(grid_for(X)) / 512
    width <- max(r) / 8
    ours <- pair_correlation(X, r, "translate", width, "d", types[1], types[2])
    theirs <- rlang::exec(
      spatstat.explore::pcfcross, X, types[1], types[2],
      r = r, bw = width / sqrt(5), divisor = "d", correction = "translate", !!!plain_pcf
    )
    expect_lt(max(abs(ours$trans / theirs$trans - 1)[r > 2 * width]), 0.01)

    parts <- split(X)
    d <- crossdist(parts[[1]], parts[[2]])
    weight <- spatstat.explore::edge.Trans(parts[[1]], parts[[2]])
    sum_at <- function(r) sum(weight * pmax(0, 1 - ((r - d) / width)^2) * 0.75 / width / d)
    expected <- vapply(r[c(9, 200, 513)], sum_at, 0) * area(X) / (2 * pi * length(d))
    expect_equal(ours$trans[c(9, 200, 513)], expected, tolerance = 1e-8)
  }
})

test_that("inhomogeneous K, L and the pair correlation equal spatstat's on bei", {
  X <- spatstat.data::bei
  r <- grid_for(X) / 2
  image <- spatstat.explore::density.ppp(X, 60)
  values <- image[X]
  for (power in 1:2) {
    expect_curve(
      k_function(X, r, corrections, intensity = values, normpower = power),
      spatstat.explore::Kinhom(X, values, r = r, correction = corrections, normpower = power)
    )
  }
  expect_curve(
    l_function(X, r, corrections, intensity = image, normpower = 0),
    spatstat.explore::Linhom(X, image, r = r, correction = corrections, renormalise = FALSE)
  )
  slope <- function(x, y) 0.004 + x / 2e5
  expect_curve(
    k_function(X, r, corrections, intensity = slope),
    spatstat.explore::Kinhom(X, slope, r = r, correction = corrections)
  )
  r <- (0:512) / 10
  theirs <- rlang::exec(
    spatstat.explore::pcfinhom, X, values,
    r = r, bw = 5 / sqrt(5), divisor = "d", correction = "translate", normpower = 1, !!!plain_pcf
  )
  ours <- pair_correlation(X, r, bandwidth = 5, intensity = values)
  expect_lt(max(abs(ours$trans / theirs$trans - 1)[r > 10]), 0.01)
})

test_that("inhomogeneous cross K equals spatstat's on mucosa, however the intensity is given", {
  X <- spatstat.data::mucosa
  r <- grid_for(X)
  images <- lapply(split(X), spatstat.explore::density.ppp, sigma = 0.15)
  theirs <- spatstat.explore::Kcross.inhom(
    X, "ECL", "other", images$ECL, images$other,
    r = r, correction = corrections
  )
  by_type <- function(x, y, type) images[[as.character(type[1])]][list(x = x, y = y)]
  values <- ifelse(marks(X) == "ECL", images$ECL[X], images$other[X])
  for (intensity in list(images, by_type, values)) {
    ours <- k_function(X, r, corrections, "ECL", "other", intensity)
    expect_curve(ours, theirs)
  }
})

test_that("the kernel intensity is spatstat's leave-one-out estimate, and reports its bandwidth", {
  X <- spatstat.data::bei
  r <- grid_for(X) / 2
  ours <- k_function(X, r, intensity = "kernel")
  expect_equal(attr(ours, "sigma"), 500 / 8)
  expect_output(print(ours), "sigma 62.5")
  theirs <- spatstat.explore::Kinhom(X, sigma = 62.5, r = r, correction = "trans", normpower = 2)
  expect_relative(ours$trans[-1], theirs$trans[-1], 0.005)
})

test_that("all pairs together are the pairs one by one, and add up to K of all cells", {
  set.seed(1)
  for (X in list(uniform_pattern(400, holed_window()), uniform_solid(400, c(8, 9, 7)))) {
    marks(X) <- factor(sample(c("a", "b", "c"), 400, TRUE, c(6, 3, 1)))
    r <- 1:8 / 4
    for (correction in c("translate", "isotropic")) {
      pairs <- type_pairs(X, "K", r, correction)
      curves <- as.data.frame(pairs)
      expect_equal(
        curves$estimate[curves$from == "c" & curves$to == "a"],
        k_function(X, r, correction, "c", "a")[[3]]
      )
      n <- pairs$counts
      count <- n[curves$from] * (n[curves$to] - (curves$from == curves$to))
      total <- tapply(curves$estimate * count, curves$r, sum) / (400 * 399)
      expect_equal(as.vector(total), k_function(X, r, correction)[[3]])
    }
    expect_result(pairs, "9 pairs of types")
  }
})

test_that("a type of one cell has no curve to itself, and untyped cells are no neighbours", {
  X <- spatstat.data::amacrine
  marks(X) <- factor(replace(as.character(marks(X)), 1:3, c("rare", NA, NA)))
  curves <- as.data.frame(type_pairs(X, r = 1:5 / 25))
  expect_identical(is.na(curves$estimate), curves$from == "rare" & curves$to == "rare")
  expect_equal(
    k_function(X, 0.2, from = "on", to = "off")$trans,
    k_function(X[-(1:3)], 0.2, from = "on", to = "off")$trans
  )
})

test_that("wrong types and intensities are refused by name", {
  X <- spatstat.data::amacrine
  expect_refusal(k_function(X, from = "On", to = "off"), "No cell has the type")
  expect_refusal(type_pairs(unmark(X)), "no types")
  expect_refusal(k_function(X, intensity = 1:3), "each of the 294 cells")
  expect_refusal(k_function(X, intensity = rep(0, 294)), "must be positive")
  expect_refusal(k_function(X, intensity = function(x, y) NA * x), "must be positive")
  expect_refusal(k_function(X, intensity = as.im(1, square(0.5))), "does not cover")
  expect_refusal(k_function(X, sigma = 1), "was not asked for")
  expect_refusal(type_pairs(X, "G", intensity = "kernel"), "is for K, L")
})

test_that("border-corrected cross K in a window with a hole is the brute-force count", {
  set.seed(1)
  X <- with_types(uniform_pattern(300, holed_window()), c("a", "b"))
  parts <- split(X)
  d <- crossdist(parts$a, parts$b)
  r <- 1:4 / 4
  near <- function(r) mean(rowSums(d <= r)[bdist.points(parts$a) >= r])
  expect_equal(k_function(X, r, "border", "a", "b")$border, sapply(r, near) / intensity(parts$b))
})

test_that("a kernel intensity does not make small independent types look attracted", {
  set.seed(1)
  k <- function() k_function(three_types(50), 0.1, from = "a", to = "b", intensity = "kernel")$trans
  ratios <- suppressWarnings(replicate(40, k())) / (pi * 0.1^2)
  expect_lt(abs(mean(ratios) - 1), 4 * sd(ratios) / sqrt(40))
})

test_that("an intensity on the wrong scale gets a warning, unless only its shape is used", {
  set.seed(1)
  X <- three_types(100)
  k <- function(...) k_function(X, 0.1, from = "a", to = "b", ...)
  expect_warning(k(intensity = rep(300, 300)), "about 3 times")
  expect_warning(k(intensity = function(x, y) 3e8 + 0 * x), class = "cytopoint_warning_intensity")
  expect_no_warning(k(intensity = rep(100, 300)))
  expect_no_warning(k(intensity = rep(300, 300), normpower = 2))
})

test_that("a type named all is one type among the others", {
  X <- spatstat.data::amacrine
  levels(marks(X)) <- c("all", "on")
  expect_identical(nrow(expect_silent(type_pairs(X, r = 0.1))$pairs), 4L)
  expect_message(pairs <- type_pairs(X, r = 0.1, from = "all")$pairs, "every type")
  expect_identical(nrow(pairs), 4L)
  expect_identical(type_pairs(X, r = 0.1, from = I("all"))$pairs$from, c("all", "all"))
  expect_equal(
    k_function(X, 0.1, from = "all", to = "on")$trans,
    k_function(spatstat.data::amacrine, 0.1, from = "off", to = "on")$trans
  )
})

test_that("cells without a type are counted, and unclear marks are explained", {
  X <- spatstat.data::amacrine
  marks(X) <- replace(as.character(marks(X)), 1:5, c("", "", NA, NA, NA))
  expect_output(print(type_pairs(X, r = 0.1)), "5 cells whose type is missing")
  expect_output(print(envelope_test(X, "random_labelling", nsim = 19)), "5 cells whose type")
  expect_refusal(type_pairs(X %mark% rep(1:2, 147)), "marks are numbers")
  marks(X) <- data.frame(region = gl(2, 147), class = gl(3, 98))
  expect_refusal(type_pairs(X), "region.*class")
})

test_that("plots of types use their arguments and name their types, on one scale", {
  X <- spatstat.data::amacrine
  levels(marks(X)) <- c("T cell", "on")
  drawn <- function(x, ...) {
    file <- withr::local_tempfile()
    withr::with_pdf(file, plot(x, ...), compress = FALSE, useKerning = FALSE)
    paste(iconv(readLines(file), "latin1", "UTF-8"), collapse = " ")
  }
  pairs <- type_pairs(X)
  page <- drawn(pairs, main = "Slide 1", xlab = "Reach", col = "red")
  for (text in c("Slide 1", "Reach", "1.000 0.000 0.000")) expect_match(page, text, fixed = TRUE)
  limits <- with(as.data.frame(pairs), range(estimate - r, theo - r))
  ticks <- function(page) regmatches(page, gregexpr("[(][-0-9.]+[)] Tj", page))
  expect_identical(ticks(page), ticks(drawn(pairs, ylim = limits)))
  expect_refusal(drawn(envelope_test(X, "random_labelling", nsim = 19), col = 2), "does not take")
  test <- envelope_test(X, from = "T cell", to = "on", intensity = "kernel", nsim = 19)
  expect_match(drawn(test), "from T cell to on.*Inhomogeneous g")
  expect_no_match(drawn(l_function(X, from = "T cell", to = "on")), "Tcell")
})
