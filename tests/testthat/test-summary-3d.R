test_that("translation K is K3est times n / (n - 1)", {
  set.seed(1)
  X <- uniform_solid(400, c(3, 2, 1))
  theirs <- spatstat.explore::K3est(X, rmax = 0.5, nrval = 50, correction = "translation")
  expect_relative(k_function(X, theirs$r)$trans, theirs$trans * 400 / 399, 1e-9)
  expect_equal(l_function(X, theirs$r)$trans, (0.75 * theirs$trans * 400 / 399 / pi)^(1 / 3))
})

test_that("the pair correlation, border K and G equal brute force in a box", {
  set.seed(2)
  sides <- c(2, 1.5, 1)
  X <- uniform_solid(200, sides)
  xyz <- as.matrix(coords(X))
  d <- unname(as.matrix(dist(xyz))) + diag(Inf, 200)
  weight <- 3 / Reduce(`*`, lapply(1:3, function(k) sides[k] - abs(outer(xyz[, k], xyz[, k], "-"))))
  r <- c(0.1, 0.2, 0.3)
  smooth <- function(r) sum(weight * 0.75 * pmax(1 - ((r - d) / 0.05)^2, 0) / 0.05 / (4 * pi * d^2))
  expect_equal(pair_correlation(X, r, bandwidth = 0.05)$trans, sapply(r, smooth) * 3 / (200 * 199))
  room <- apply(pmin(t(xyz), sides - t(xyz)), 2, min)
  border <- sapply(r, function(r) mean(rowSums(d <= r)[room >= r]) * 3 / 200)
  expect_equal(k_function(X, r, "border")$border, border)
  nearest <- apply(d, 1, min)
  expect_equal(g_function(X, r, "rs")$rs, sapply(r, function(r) mean(nearest[room >= r] <= r)))
})

test_that("under Poisson, summaries average to their theoretical values in a flat box", {
  set.seed(3)
  values <- replicate(150, {
    X <- uniform_solid(150, c(2, 2, 0.6))
    k <- k_function(X, 0.4, c("translate", "isotropic"))
    g <- pair_correlation(X, 0.25, c("translate", "isotropic"))
    cylinder <- cylindrical_k(X, 0.15, c(1, 2, 1), 0.4)
    c(
      k$trans / k$theo, k$iso / k$theo, g$trans, g$iso, cylinder$trans / (2 * pi * 0.15^2 * 0.4),
      with(g_function(X, 0.12), km / theo), with(f_function(X, 0.12, locations = 1000), km / theo)
    )
  })
  for (row in 1:7) expect_mean(values[row, ], 1)
})

test_that("cylindrical K equals a brute-force sum, in 3D and 2D, with ties too", {
  set.seed(4)
  for (trial in 1:12) {
    dimension <- 2 + trial %% 2
    sides <- c(20, 15, 12)[seq_len(dimension)]
    xyz <- sapply(sides, function(side) runif(150, 0, side))
    u <- if (trial > 6) rnorm(dimension) else diag(dimension)[, 1 + trial %% dimension]
    if (trial <= 6) xyz <- round(xyz)
    X <- if (dimension == 3) {
      pp3(xyz[, 1], xyz[, 2], xyz[, 3], box3(c(0, 20), c(0, 15), c(0, 12)))
    } else {
      ppp(xyz[, 1], xyz[, 2], c(0, 20), c(0, 15), check = FALSE)
    }
    pairs <- combn(150, 2)
    shift <- t(xyz[pairs[1, ], ] - xyz[pairs[2, ], ])
    along <- abs(colSums(shift * u)) / sqrt(sum(u^2))
    overlap <- apply(sides - abs(shift), 2, prod)
    weight <- ifelse(colSums(shift^2) - along^2 <= 4, prod(sides) / overlap, 0)
    r <- c(0, 1, 2.5, 5)
    exact <- sapply(r, function(r) 2 * sum(weight[along <= r])) * prod(sides) / (150 * 149)
    expect_equal(cylindrical_k(X, 2, u, r)$trans, exact)
    rate <- if (dimension == 3) 8 * pi else 8
    expect_equal(cylindrical_k(X, 2, u, r, form = "L-r")$trans, exact / rate - r)
  }
  expect_result(cylindrical_k(uniform_solid(50), 0.1, form = "L-r"), "L\\(r\\)-r")
  expect_refusal(cylindrical_k(spatstat.data::cells, 0.1), "no z axis")
  expect_refusal(cylindrical_k(uniform_solid(5), 0.1, c(0, 0, 0)), "not all zero")
})

test_that("the Strauss model is simulated and fitted in 3D, with a trend in depth", {
  model <- model_strauss_hardcore(600, 0.4, 0.1, 0.03, dimension = 3)
  patterns <- simulate(model, 20, seed = 5, window = c(1, 1, 1), steps = 3e4)
  expect_gt(min(vapply(patterns, function(X) min(nndist(X)), 0)), 0.03)
  fits <- coef(fit_strauss_hardcore(patterns, 0.1, 0.03, correction = "none"))
  expect_mean(fits[, "gamma"], 0.4)
  expect_mean(fits[, "beta"], 600)
  set.seed(6)
  X <- pp3(runif(2000), runif(2000), log(runif(2000, 1, exp(2))) / 2, box3())
  expect_lt(abs(coef(fit_strauss_hardcore(X, 0.05, trend = ~z))[["z"]] - 2), 4 * sqrt(14.5 / 2000))
})

test_that("directional curves are pooled and tested over boxes of different heights", {
  set.seed(7)
  study <- simulated_study(c(4, 4), images = 2, function(group) {
    model <- model_heights(c(1, 4)[group], 15, 3, 1)
    simulate(model, window = c(150, 150, runif(1, 50, 120)), n = 120)[[1]]
  })
  pooled <- pool_summary(study[1:2, ], "cylindrical", r = 1:5, radius = 7)$groups
  own <- sapply(study$pattern[1:2], function(X) cylindrical_k(X, 7, "y", 1:5, form = "L")$trans)
  expect_equal(pooled$estimate[pooled$statistic == "cylindrical_y"], rowMeans(own))
  test <- envelope_test(study, statistic = "cylindrical", nsim = 99, radius = 7)
  expect_lte(test$groups$p_value[2], 0.02)
  expect_result(test$group_tests$B, "cylindrical L along x is too high")
  expect_lte(compare_groups(study, "cylindrical", radius = 7)$p_value, 0.05)
  expect_null(pool_summary(study, "intensity")$groups$length_density)
})

test_that("osteo is analysed, and its points outside their boxes are reported", {
  osteo <- spatstat.data::osteo
  outside <- vapply(osteo$pts, function(X) {
    sum(!inside.boxx(coords(X), w = as.boxx(domain(X))))
  }, 0)
  expect_warning(study <- as_study(osteo, subject = "id"), class = "cytopoint_outside")
  expect_equal(point_counts(study$pattern), point_counts(osteo$pts) - outside, ignore_attr = TRUE)
  rows <- c(which(outside > 0)[1:2], 21, 31)
  analysis <- suppressMessages(
    analyse_study(study[rows, ], withr::local_tempdir(), nsim = 19, nperm = 99, seed = 1)
  )
  page <- xml2::xml_text(xml2::read_html(analysis$file))
  expect_match(page, "outside the box")
  expect_match(page, "from the side.*cylindrical L")
  expect_false(grepl("could not be drawn|not done|length density", page))
})

test_that("the marrow files can be summarised and fitted", {
  X <- suppressMessages(read_points(shared_file("files", "bone_marrow", "OP2-cd271-cxcl12.csv")))
  theirs <- spatstat.explore::K3est(X, rmax = 200, nrval = 9, correction = "translation")
  expect_equal(k_function(X, theirs$r)$trans, theirs$trans * 419 / 418)
  for (fit in list(fit_matern_hardcore, fit_strauss_hardcore, fit_heights)) {
    expect_equal(coef(suppressWarnings(fit(X)))[["hardcore"]], brute_hardcore(X))
  }
})
