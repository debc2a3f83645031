# The table of a pattern in a box, from the matrix of all distances.
table_by_brute_force <- function(X, radius = NULL, neighbours = NULL) {
  places <- as.matrix(coords(X))
  distances <- unname(as.matrix(dist(places)))
  diag(distances) <- Inf
  reach <- radius %||% apply(distances, 1, function(own) sort(own)[neighbours])
  of_type <- function(prefix, measure) {
    columns <- lapply(levels(marks(X)), function(type) measure(marks(X) %in% type))
    setNames(columns, paste0(prefix, levels(marks(X))))
  }
  high <- c(domain(X)$xrange[2], domain(X)$yrange[2], domain(X)$zrange[2])
  edge <- unname(apply(cbind(places, t(high - t(places))), 1, min))
  data.frame(
    of_type("n_", function(own) rowSums(distances[, own, drop = FALSE] <= reach)),
    of_type("distance_", function(own) apply(distances[, own, drop = FALSE], 1, min)),
    to_edge = edge, cut = edge < reach
  )
}

test_that("counts and distances are those of brute force, with ties, repeats and untyped cells", {
  set.seed(1)
  whole <- function(side) sample(0:side, 403, TRUE)
  patterns <- list(
    ppp(runif(403, 0, 30), runif(403, 0, 30), window = square(30)),
    ppp(whole(30), whole(30), window = square(30), check = FALSE),
    pp3(whole(12), whole(12), whole(5), box3(c(0, 12), c(0, 12), c(0, 5)))
  )
  for (X in patterns) {
    marks(X) <- factor(c("single", sample(c("a", "b", NA), 402, TRUE, c(6, 3, 1))))
    for (reach in list(list(radius = 3), list(neighbours = 1), list(neighbours = 9))) {
      found <- as.data.frame(rlang::exec(cell_neighbourhoods, X, !!!reach))
      expected <- rlang::exec(table_by_brute_force, X, !!!reach)
      expect_equal(found[names(expected)], expected, tolerance = 1e-14)
      expect_identical(found$type, marks(X))
    }
  }
})

test_that("a large study agrees with spatstat on any threads and instructions", {
  set.seed(2)
  patterns <- list(
    big = with_types(uniform_pattern(9000, spatstat.data::letterR), c("a", "b")),
    none = uniform_pattern(0), plain = uniform_pattern(3),
    only = uniform_pattern(4) %mark% factor("b", c("a", "b"))
  )
  around <- cell_neighbourhoods(patterns, radius = 0.05)
  table <- split(as.data.frame(around), ~image)
  X <- patterns$big
  a <- marks(X) == "a"
  expect_equal(table$big$distance_b[a], nncross(X[a], X[!a], what = "dist"))
  expect_equal(table$big$distance_a[a], nndist(X[a]))
  expect_equal(table$big$n_b[a], tabulate(crosspairs(X[a], X[!a], 0.05)$i, sum(a)))
  expect_equal(table$big$to_edge, bdist.points(X))
  expect_equal(c(table$only$distance_a, table$plain$distance_b), rep(Inf, 7))
  withr::local_options(cytopoint.threads = 1, cytopoint.portable = TRUE)
  expect_identical(cell_neighbourhoods(patterns, radius = 0.05), around)
})

test_that("rows keep the order of a table's rows, and the kept columns", {
  set.seed(3)
  cells <- data.frame(
    image = c("one", "two"), x = runif(60), y = runif(60), type = sample(c("a", "b"), 60, TRUE),
    id = paste0("cell", 1:60), cut = 60:1
  )
  table <- as.data.frame(quietly(cell_neighbourhoods(cells, 0.2)))
  expect_equal(table[c("image", "x")], cells[c("image", "x")])
  study <- quietly(as_study(cells, window = c(1, 1), keep = c("id", "cut")))
  kept <- as.data.frame(cell_neighbourhoods(study, 0.2, to = "b"))
  expect_equal(kept$n_b, table$n_b[match(kept$id, cells$id)])
  expect_equal(kept$cut.1, cells$cut[match(kept$id, cells$id)])
  expect_type(kept$cut, "logical")
  expect_null(kept$n_a)
})

test_that("the distance to an outline is negative inside it", {
  set.seed(4)
  X <- uniform_pattern(300)
  from_centre <- function(X) sqrt((coords(X)$x - 0.5)^2 + (coords(X)$y - 0.5)^2)
  ring <- setminus.owin(disc(0.4, c(0.5, 0.5), npoly = 1024), disc(0.2, c(0.5, 0.5), npoly = 1024))
  solid <- pp3(runif(300), runif(300), runif(300), box3())
  distances <- function(x, outline) as.data.frame(cell_neighbourhoods(x, outline = outline))
  for (cells in list(X, solid)) {
    # A chord of 1,024 lies within 2e-6 of its arc.
    expected <- abs(from_centre(cells) - 0.3) - 0.1
    expect_lt(max(abs(distances(cells, ring)$to_outline - expected)), 3e-6)
  }
  beyond <- abs(unname(as.matrix(coords(solid))) - 0.5) - 0.25
  expected <- sqrt(rowSums(pmax(beyond, 0)^2)) + pmin(0, apply(beyond, 1, max))
  expect_equal(distances(solid, box3(c(0.25, 0.75)))$to_outline, expected)

  study <- as_study(list(a = X, b = X))
  study$margin <- list(ring, emptywindow(square(1)))
  for (outline in list("margin", list(a = ring))) {
    expected <- c(distances(X, ring)$to_outline, rep(NA, 300))
    expect_equal(distances(study, outline)$to_outline, expected)
  }
  expect_refusal(distances(study, list(c = ring)), "no image of the study")
  expect_refusal(distances(X, box3()), "outline is 3D")
  unitname(X) <- "um"
  unitname(ring) <- "pixels"
  expect_refusal(distances(X, ring), "outline is in pixels")
})

test_that("closeness compares the geometric mean distance of a type with that of the others", {
  set.seed(5)
  patterns <- list(three_types(400, bound = TRUE), three_types(50), three_types(9)[1:18])
  in_image <- function(X) {
    logs <- log2(nncross(X, X[marks(X) == "a"], what = "dist"))
    mean(logs[marks(X) == "c"]) - mean(logs[marks(X) == "b"])
  }
  study <- as_study(patterns, subject = "one")
  scores <- pool_summary(cell_neighbourhoods(study))$subjects
  expected <- weighted.mean(vapply(patterns[1:2], in_image, 0), c(400, 50))
  expect_equal(scores$value[scores$statistic == "b to a"], expected)
  two <- three_types(50)[1:100]
  expect_equal(pool_summary(cell_neighbourhoods(two, 0.1)), pool_summary(colocalisation(two, 0.1)))
})

test_that("closeness is zero on average however rare a type is", {
  set.seed(6)
  images <- lapply(1:300, function(i) {
    X <- uniform_pattern(100 + i)
    X %mark% factor(rep(c("rare", "few", "most"), c(2, 8, 90 + i)))
  })
  means <- pool_summary(cell_neighbourhoods(images, 0.1))$groups
  expect_equal(nrow(means), 6)
  expect_true(all(abs(means$estimate) < 4 * means$sd / sqrt(300)))
})

test_that("groups and outcomes differ in closeness, and in their place in an outline", {
  set.seed(7)
  study <- simulated_study(c(7, 7), function(group) {
    X <- three_types(60, bound = group == 2)
    X$x[marks(X) == "c"] <- X$x[marks(X) == "c"] / group
    X
  })
  study$size <- as.integer(study$group) + rnorm(14, sd = 0.1)
  around <- cell_neighbourhoods(study, outline = owin(c(-9, 0.5), c(-9, 9)))
  comparison <- compare_groups(around, nperm = 999)
  contrast <- comparison$contrasts[comparison$contrasts$statistic == "a to b", ]
  expect_gt(contrast$lower, 1)
  expect_lt(contrast$p_adjusted, 0.05)
  tests <- outcome_test(around, size ~ 1, nperm = 999)$tests
  expect_lt(tests$p_adjusted[tests$statistic == "b to a"], 0.05)
  depths <- pool_summary(around, "outline")$subjects
  own <- vapply(study$pattern, function(X) mean(X$x[marks(X) == "c"]) - mean(X$x), 0)
  expect_equal(depths$value[depths$from == "c"], unname(own))

  expect_output(print(around), "2,520 cells in 14 images.*inside their outline.*a to b")
  withr::local_pdf(NULL)
  for (column in list(NULL, "n_a", "to_outline", "cut")) expect_silent(plot(around, column))
  expect_silent(plot(around, images = study$image[1]))
  expect_refusal(plot(around, "distance_z"), "Choose from")
  expect_refusal(compare_groups(around, from = "a"), "Choose the types")
})

test_that("unusable requests are refused", {
  X <- three_types(5)
  expect_refusal(cell_neighbourhoods(X, 1, 2), "not both")
  expect_refusal(cell_neighbourhoods(X, 1:2), "one positive number")
  expect_refusal(cell_neighbourhoods(X, to = "z"), "No cell has the type")
  expect_refusal(cell_neighbourhoods(unmark(X)), "no types")
  many <- uniform_pattern(120) %mark% factor(1:120)
  expect_refusal(cell_neighbourhoods(many), "120 types")
  expect_equal(as.data.frame(cell_neighbourhoods(many, 2, to = "1"))$n_1, rep(0:1, c(1, 119)))
  withr::local_options(cytopoint.memory = 4e9)
  expect_refusal(check_table_size(1e7, 50), "6 GB")
})

test_that("the distance to a mask in 3D is signed", {
  inside <- array(TRUE, c(4, 4, 4))
  inside[3:4, 3:4, ] <- FALSE
  mask <- suppressMessages(read_window(inside))
  X <- spatstat.geom::pp3(c(1, 3.5, 7), c(1.5, 3, 6), c(2, 2, 2), spatstat.geom::box3(c(0, 9)))
  expect_equal(as.data.frame(cell_neighbourhoods(X, 1, outline = mask))$to_outline, c(-1, 1, 5))
})
