planar_model <- function(...) {
  do.call(model_nerve_fibres, utils::modifyList(fibre_values[1:8], list(...)))
}

planar_trees <- function(count = 1, window = c(320, 432), ...) {
  unname(simulate(planar_model(), count, window = window, trees = TRUE, ...))
}

# Two bases 1 apart, and a third 3 from them. The trees have 2, 1 and 3 ends.
three_trees <- function() {
  data.frame(
    tree = rep(c("a", "b", "c"), c(4, 2, 5)),
    type = c("base", "branch", "end", "end", "base", "end", "base", "branch", "end", "end", "end"),
    x = c(1, 1, 1, 2, 2, 3, 5, 5, 5, 6, 7), y = c(1, 2, 3, 3, 1, 2, 1, 2, 4, 4, 4),
    z = c(0, 1, 2, 2, 0, 1, 0, 1, 3, 3, 3)
  )
}

test_that("trees are made from a data frame, with or without depth", {
  trees <- read_fibres(three_trees(), c(8, 5, 4))
  expect_equal(as.data.frame(trees)[c("x", "y", "z")], three_trees()[3:5])
  expect_identical(read_fibres(as.data.frame(trees), c(8, 5, 4)), trees)
  flat <- read_fibres(three_trees()[1:4], c(8, 5))
  expect_result(flat, "3 trees .* rectangle of 8 x 5")
  expect_message(seen <- read_fibres(three_trees(), c(8, 5)), "from above")
  expect_identical(seen, flat)
  expect_points(fibre_points(flat, "base"), x = c(1, 2, 5), y = c(1, 1, 1))
  expect_refusal(read_fibres(three_trees()[1:4], c(8, 5, 4)), "no column for")
})

test_that("trees are chosen by name, number or condition", {
  trees <- read_fibres(three_trees(), c(8, 5, 4))
  expected <- read_fibres(three_trees()[-(5:6), ], c(8, 5, 4))
  for (i in list(-2, c("c", "a"), c(TRUE, FALSE, TRUE))) expect_identical(trees[i], expected)
  expect_identical(subset(trees, ends > 1), expected)
  expect_identical(subset(trees, x > 4), trees["c"])
  expect_identical(trees["window"], list(window = trees$window))
  expect_equal(npoints(subset(trees, ends > 9)), 0)
  expect_refusal(trees[4], "3 trees")
  expect_refusal(subset(trees, height > 1), "may use")
})

test_that("the cross K of bases and ends is the sum over their pairs", {
  trees <- read_fibres(three_trees(), c(8, 5, 4))
  points <- split(three_trees()[3:5], three_trees()$type)
  pairs <- expand.grid(base = 1:3, end = 1:6)
  shifts <- abs(as.matrix(points$base[pairs$base, ] - points$end[pairs$end, ]))
  weights <- 160 / apply(c(8, 5, 4) - t(shifts), 2, prod)
  expected <- 160 * sum(weights[rowSums(shifts^2) <= 3.5^2]) / 18
  for (X in list(trees, fibre_points(trees, c("base", "end")))) {
    expect_equal(k_function(X, 3.5, from = "base", to = "end")$trans, expected)
  }
  study <- as_study(list(trees, trees))
  pooled <- pool_summary(study, "K", 3.5, from = "base", to = "end", nboot = 19)
  expect_equal(pooled$groups$estimate, expected)
  expect_equal(pool_summary(study, "intensity", from = "branch")$groups$estimate, 2 / 160)
})

test_that("the planar model is recovered in a window with a hole, and can be tested", {
  withr::local_seed(1)
  window <- setminus.owin(disc(600), disc(200))
  samples <- planar_trees(12, window)
  ends <- fibre_points(samples[[1]], "end")
  expect_true(all(inside.owin(ends, w = window)))
  fits <- as.data.frame(fit_nerve_fibres(as_study(samples)))
  for (name in c("base_intensity", "branch_mean", "concentration", "end_mean", "extra_mean")) {
    expect_mean(fits[[name]], fibre_values[[name]])
  }
  fit <- fit_nerve_fibres(samples[[1]])
  expect_result(fit, "Planar nerve fibre")
  again <- simulate(fit, trees = TRUE)[[1]]
  expect_identical(coords(fibre_points(again, "base")), coords(fibre_points(samples[[1]], "base")))
  wrong <- planar_model(end_mean = 40)
  expect_lte(envelope_test(samples[[1]], wrong, "L", nsim = 19)$p_value, 0.05)
  expect_setequal(rownames(confint(fit, nsim = 39)), names(coef(fit)))
  expect_refusal(fit_nerve_fibres(samples[[1]], radius = 5), "no depth")
  expect_refusal(planar_model(gamma = 2), "radius")
})

test_that("in a mask, bases are uniform from above and lie at its bottom", {
  withr::local_seed(1)
  mask <- array(TRUE, c(2, 2, 5))
  mask[, 2, 1:4] <- FALSE
  window <- quietly(read_window(mask, pixel_size = c(200, 200, 10)))
  points <- as.data.frame(simulate(fibre_model(), window = window, n = 400, trees = TRUE)[[1]])
  bases <- points[points$type == "base", ]
  expect_mean(bases$x > 200, 0.5)
  expect_equal(bases$z, ifelse(bases$x > 200, 40, 0))
  expect_true(with(points[points$type == "end", ], all(x < 200 | z > 40)))
})

test_that("thinning keeps the number asked for, and removes by the stated chances", {
  withr::local_seed(1)
  trees <- read_fibres(three_trees(), c(8, 5, 4))
  expect_identical(thin_fibres(trees, 1), trees)
  two <- thin_fibres(trees, 2)
  expect_identical(two, trees[levels(two$points$tree)])
  left <- thin_fibres(trees, 4, "ends")$points$type
  expect_equal(c(table(left)), c(base = 3, branch = 2, end = 4))
  expect_mean(replicate(2000, sum(survivors(cbind(1:3, 0), 0.4, 0))), 1.2)
  # The distances are 1, 1 and 3.
  lost <- function(isolation) !"c" %in% thin_fibres(trees, 2, isolation = isolation)$points$tree
  expect_mean(replicate(150, lost(2)), 9 / 11)
  expect_mean(replicate(150, lost(-1)), 1 / 7)
  expect_refusal(thin_fibres(trees, 4), "3 trees")
  expect_refusal(thin_fibres(trees, 1.5), "whole number")
})

test_that("a removed end takes its own segments, and no others", {
  swc <- text_file(
    "1 3 1 1 1 1 -1", "2 3 2 1 1 1 1", "3 3 2 1 1 1 2", "4 3 3 2 1 1 3", "5 3 4 3 2 1 4",
    "6 3 3 1 1 1 2", "7 3 4 1 3 1 6"
  )
  trees <- read_fibres(swc, c(5, 5, 5))
  kept <- keep_points(trees, trees$points$z != 3)
  expect_equal(kept$segments[c("x", "y")], data.frame(x = c(2, 2, 3, 4), y = c(1, 1, 2, 3)))
})

test_that("random thinning leaves K as it was, and the loss of isolated trees raises it", {
  withr::local_seed(1)
  trees <- planar_trees(n = 120)[[1]]
  k <- function(trees, type) k_function(fibre_points(trees, type), 20)$trans
  expect_mean(replicate(60, k(thin_fibres(trees, 0.5, "ends"), "end")), k(trees, "end"))
  expect_mean(replicate(60, k(thin_fibres(trees, 0.5), "base")), k(trees, "base"))
  crowded <- replicate(10, k(thin_fibres(trees, 0.5, isolation = 4), "base"))
  expect_gt(mean(crowded), 1.4 * k(trees, "base"))
})

test_that("an image is thinned alike wherever it stands in its study", {
  withr::local_seed(1)
  study <- as_study(stats::setNames(planar_trees(3), c("a", "b", "c")))
  first <- withr::with_seed(2, thin_fibres(study, 0.5))
  second <- withr::with_seed(2, thin_fibres(study[3:1, ], 0.5))
  expect_identical(first$pattern[[1]], second$pattern[[3]])
})

test_that("the thinning test accepts the true loss, and finds the loss of isolated trees", {
  withr::local_seed(1)
  people <- planar_trees(16, c(640, 432))
  grouped <- function(...) {
    mild <- lapply(people[9:16], thin_fibres, 0.4, ...)
    as_study(c(people[1:8], mild), group = rep(c("healthy", "mild"), each = 8))
  }
  test <- function(study, ...) compare_groups(study, nperm = 199, ...)
  random <- grouped()
  expect_lt(test(random)$p_value, 0.02)
  result <- test(random, thinning = "trees")
  expect_result(result, "Could mild be healthy, thinned\\?.* do not rule out")
  bases <- vapply(as.list(random)$pattern, function(X) nlevels(attr(X, "trees")$points$tree), 0)
  expect_equal(result$thinning$keep, sum(bases[9:16]) / sum(bases[1:8]))
  isolated <- grouped(isolation = 4)
  found <- test(isolated, thinning = "trees", from = "base", to = "base")
  expect_result(found, "does not explain mild")
  true <- test(isolated, thinning = "trees", isolation = 4, from = "base", to = "base")
  expect_gt(true$p_value, 0.05)
  expect_refusal(test(spatstat.data::pyramidal, thinning = "ends"), "two groups")
  expect_refusal(test(random, "intensity", thinning = "trees"), "curves")
  expect_refusal(test(random, isolation = 2), "thinning")
})

test_that("the points of trees are not shuffled, nor set against themselves", {
  model <- model_nerve_fibres(3e-4, 2, 15, 0.5, 2, 14, 2, 2)
  trees <- simulate(model, 4, seed = 1, window = c(320, 432), trees = TRUE)
  null <- function(to) envelope_test(trees[[1]], from = "base", to = to, nsim = 19)$null_model
  expect_match(null("end"), "random shifts")
  expect_match(null("base"), "Poisson")
  expect_refusal(
    pool_summary(as_study(unname(trees)), from = "base", to = "base", relative = TRUE),
    "against themselves"
  )
  # Two of the branch points lie outside the window.
  expect_warning(
    expect_refusal(k_function(trees[[1]], from = "base", to = "tip"), "branch"),
    class = "cytopoint_outside"
  )
})

test_that("the numbers of trees are no types in a study", {
  model <- model_nerve_fibres(3e-4, 2, 15, 0.5, 2, 14, 2, 2)
  trees <- simulate(model, 4, seed = 1, window = c(320, 432), trees = TRUE)
  study <- as_study(unname(trees), group = c("a", "a", "b", "b"))
  expect_refusal(compare_groups(study, "share"), "kinds of points")
  expect_refusal(colocalisation(study), "kinds of points")
  analysis <- analyse_quickly(study)
  expect_false(any(c("Types", "Pairs", "Niches") %in% analysis$finding_table$topic))
  expect_match(page_text(analysis), "are their end points")
})

test_that("tracings that are read as cells point to their reader", {
  folder <- withr::local_tempdir()
  file <- text_file("1 3 0 0 0 1 -1", "2 3 1 1 1 1 1", path = file.path(folder, "tree.swc"))
  expect_refusal(read_points(file), "read_fibres")
  expect_refusal(read_study(folder), "read_fibres")
  expect_refusal(read_fibres(folder), "lapply")
})
