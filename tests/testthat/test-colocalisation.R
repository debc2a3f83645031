typed_cells <- function(n, dimension = 2, types = c("a", "b", "c")) {
  X <- if (dimension == 2) uniform_pattern(n) else uniform_solid(n)
  with_types(X, types, seq_along(types))
}

distances_of <- function(X) unname(as.matrix(dist(coords(X))))

# Either cell is among the other's k nearest; all that tie for the last place count.
nearest_joins <- function(X, k) {
  distances <- distances_of(X)
  reach <- apply(distances, 1, function(row) c(sort(row)[-1], rep(Inf, k))[k])
  distances <= reach | t(distances <= reach)
}

joined_pairs <- function(joins, types, from, to) {
  diag(joins) <- FALSE
  unname(mapply(function(a, b) sum(joins[types %in% a, types %in% b]), from, to))
}

test_that("the observed pairs are those of brute force, by radius and by rank, in 2D and 3D", {
  set.seed(1)
  lattice <- ppp(rep(1:15, 12), rep(1:12, each = 15), c(0, 16), c(0, 13))
  twice <- with_types(ppp(rep(1:5, 4) / 10, rep(0.5, 20), check = FALSE), c("a", "b"))
  for (X in list(typed_cells(300), typed_cells(200, 3), with_types(lattice, 1:3), twice)) {
    radii <- c(0.1, 0.25, 1, sqrt(2), 5)
    for (radius in list(radii, radii[4])) {
      table <- as.data.frame(suppressWarnings(colocalisation(X, radius)))
      for (rows in split(table, table$radius)) {
        joins <- distances_of(X) <= rows$radius[1]
        expect_equal(rows$observed, joined_pairs(joins, marks(X), rows$from, rows$to))
      }
    }
    table <- as.data.frame(colocalisation(X, neighbours = c(1, 4, 25)))
    for (rows in split(table, table$neighbours)) {
      joins <- nearest_joins(X, rows$neighbours[1])
      expect_equal(rows$observed, joined_pairs(joins, marks(X), rows$from, rows$to))
    }
  }
})

test_that("the mean and the variance are those of every possible labelling", {
  set.seed(2)
  orders <- function(x) {
    if (length(x) < 2) return(list(x))
    unlist(lapply(which(!duplicated(x)), function(i) lapply(orders(x[-i]), c, x[i])), FALSE)
  }
  # Three cells that are all joined give a warning.
  colocalisation <- function(...) suppressWarnings(cytopoint::colocalisation(...))
  for (types in list(c("a", "a", "a", "b", "b", "c", NA), c("a", "a", "b"), rep(c("a", "b"), 4))) {
    X <- uniform_pattern(length(types)) %mark% factor(types)
    cases <- list(
      list(colocalisation(X, 0.55), distances_of(X) <= 0.55),
      list(colocalisation(X, neighbours = 2), nearest_joins(X, 2))
    )
    for (case in cases) {
      table <- as.data.frame(case[[1]])
      all <- sapply(
        orders(types), joined_pairs, joins = case[[2]], from = table$from, to = table$to
      )
      spread <- sqrt(rowMeans((all - rowMeans(all))^2))
      expect_equal(table$expected, rowMeans(all))
      expect_equal(table$z, ifelse(spread > 0, (table$observed - rowMeans(all)) / spread, NA_real_))
    }
  }
})

test_that("types that were not asked for still count, and any number of threads agrees", {
  set.seed(3)
  X <- typed_cells(3e4)
  for (arguments in list(list(radius = c(0.005, 0.01)), list(neighbours = c(2, 6)))) {
    run <- function(threads, ...) {
      withr::local_options(cytopoint.threads = threads)
      as.data.frame(rlang::exec(colocalisation, X, !!!arguments, ...))
    }
    all <- run(1)
    expect_identical(run(3), all)
    one <- run(2, from = "c", to = "a")
    expect_equal(one, all[all$from == "c" & all$to == "a", ], ignore_attr = TRUE)
  }
  close <- closepairs(X, 0.01, what = "indices")
  expect_equal(sum(colocalisation(X, 0.01)$observed), length(close$i))
})

test_that("a subject's score comes from the sums over its images", {
  set.seed(4)
  study <- simulated_study(c(2, 2), function(group) typed_cells(sample(40:80, 1)), images = 2)
  study$pattern[7:8] <- lapply(study$pattern[7:8], function(X) X[marks(X) != "a"])
  scores <- colocalisation(study, 0.2)
  table <- as.data.frame(scores)
  expect_named(table, c(
    "image", "subject", "group", "from", "to", "radius", "n_from", "n_to", "observed", "expected",
    "score", "z"
  ))
  pair <- table[table$from == "b" & table$to == "a", ]
  expect_equal(pair$n_to, unname(sapply(study$pattern, function(X) sum(marks(X) == "a"))))
  sums <- rowsum(pair[c("observed", "expected")], pair$subject)
  subjects <- pool_summary(scores)$subjects
  expect_equal(
    subjects$value[subjects$from == "a" & subjects$to == "b"],
    c(log2((sums$observed + 0.5) / (sums$expected + 0.5))[1:3], NA)
  )
  expect_result(scores, "6 pairs of types within 0.2 units, in 8 images of 4 subjects")
})

test_that("the default radius follows the spacing, and neither the types nor the window", {
  set.seed(5)
  X <- typed_cells(4000)
  radius <- function(X) colocalisation(X)$pairs$radius[1]
  expect_equal(radius(X), sqrt(20 / (pi * 4000)), tolerance = 0.06)
  wide <- ppp(1000 * X$x, 1000 * X$y, c(-1e4, 1e4), c(0, 1e4), marks = rev(marks(X)))
  expect_equal(radius(wide), 1000 * radius(X))
})

test_that("colocalisation says what is wrong with its input", {
  X <- spatstat.data::amacrine
  expect_refusal(colocalisation(unmark(X)), "no types")
  expect_refusal(colocalisation(X, 0.1, neighbours = 3), "not both")
  expect_refusal(colocalisation(X, -1), "positive distances")
  expect_refusal(colocalisation(X, neighbours = 1.5), "whole numbers")
  expect_refusal(colocalisation(X, from = "up"), "No cell has the type")
  expect_warning(colocalisation(X, 1e-6), "No two cells.*unit of the cells")
  expect_warning(scores <- colocalisation(X, 100), "every score is zero")
  expect_identical(as.data.frame(scores)$score, rep(0, 4))
  expect_refusal(colocalisation(X[1]), "Give `radius`")
  expect_refusal(pool_summary(colocalisation(X), "L"), "one statistic")
})

test_that("relative curves are a pair's over those of all cells, and leave out the tissue", {
  set.seed(6)
  # Only the second group's tissue has a hole, and the types are mixed at random in both.
  windows <- list(square(1), setminus.owin(square(1), disc(0.35, c(0.5, 0.5))))
  study <- simulated_study(c(6, 6), function(group) {
    X <- with_types(uniform_pattern(200, windows[[group]]), c("a", "b"))
    Window(X) <- square(1)
    X
  })
  r <- 1:4 / 20
  compare <- function(...) compare_groups(study, ..., r = r, from = "a", to = "b")
  ratio <- function(X) k_function(X, r, from = "a", to = "b")$trans / k_function(X, r)$trans
  relative <- compare("K", relative = TRUE)
  expect_equal(relative$pooled$subjects$value, as.vector(sapply(study$pattern, ratio)))
  expect_equal(
    compare("L", relative = TRUE)$pooled$subjects$value^2, relative$pooled$subjects$value
  )
  expect_equal(compare("K")$p_value, 2 / choose(12, 6))
  expect_gt(relative$p_value, 0.05)
  expect_result(compare("K"), "include the tissue's own structure")
  expect_result(
    compare_groups(study, r = r, from = "all", relative = TRUE), "divided by that of all"
  )
  expect_refusal(compare_groups(study, relative = TRUE), "Give `from` or `to`")
  expect_refusal(compare("G", relative = TRUE), "is for K, L")
})

test_that("the least p-value that the subjects allow is only a lead among many pairs", {
  set.seed(1)
  image <- function() ppp(runif(200), runif(200), marks = factor(sample(letters[1:8], 200, TRUE)))
  leads <- replicate(12, {
    study <- as_study(replicate(8, image(), simplify = FALSE), group = rep(c("u", "v"), 4))
    result <- compare_groups(colocalisation(study, 0.1))
    said <- grepl("36 tests it is only a lead", gsub("\\s+", " ", capture_output(print(result))))
    # Of the 70 ways to deal the subjects, two are always as extreme as the data.
    expect_equal(said, with(result$tests, min(p_value) < 3 / 70 && all(p_adjusted > 0.05)))
    said
  })
  expect_setequal(leads, c(TRUE, FALSE))
})
