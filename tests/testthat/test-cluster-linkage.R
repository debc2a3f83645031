test_that("the tree and rule_length agree with hclust, with ties and duplicates too", {
  set.seed(1)
  for (case in 1:24) {
    points <- clumped_points(sample(2:200, 1), 2 + case %% 2, rounded = case %% 3 == 0)
    tree <- spanning_tree(pattern_of(points))
    reference <- hclust(dist(points), "single")
    expect_equal(tree$length, reference$height, tolerance = 1e-14)
    expect_equal(tree$length, as.matrix(dist(points))[cbind(tree$from, tree$to)], tolerance = 1e-14)
    edge <- sample(nrow(tree), 1)
    found <- marks(cluster_linkage(tree, rule_length(tree$length[edge])))
    expect_identical(as.integer(found), cutree(reference, h = reference$height[edge]))
  }
})

test_that("the rules see the sides among all edges that are no longer, kept or not", {
  set.seed(2)
  for (case in 1:8) {
    tree <- spanning_tree(pattern_of(clumped_points(60, 2 + case %% 2, rounded = case > 4)))
    sides <- vapply(seq_len(59), function(k) {
      usable <- tree$length <= tree$length[k] & seq_len(59) != k
      labels <- components_of(60, tree$from[usable], tree$to[usable])
      sort(tabulate(labels)[labels[c(tree$from[k], tree$to[k])]])
    }, integer(2))
    expect_keeps <- function(rule, kept) {
      found <- as.integer(marks(cluster_linkage(tree, rule)))
      expect_identical(found, components_of(60, tree$from[kept], tree$to[kept]))
    }
    expect_keeps(rule_size(3), sides[1, ] <= 3)
    kept <- tree$length <= 5 & !(tree$length > 1 & sides[1, ] > 2 & sides[2, ] > 6)
    expect_keeps(rule_two_level(1, 5, 2, 6), kept)
    expect_keeps(function(l, s, t) l <= 5 && !(l > 1 && min(s, t) > 2 && max(s, t) > 6), kept)
  }
})

test_that("small clusters are NA, and other marks and columns survive", {
  points <- cbind(c(0, 50, 1, 2, 90, 91), 0, 0)
  for (dimension in 2:3) {
    X <- pattern_of(points[, 1:dimension], marks = letters[1:6])
    marks <- marks(cluster_linkage(cluster_linkage(X, rule_size(1)), rule_length(1), min_size = 2))
    expect_identical(names(marks), c("marks", "cluster"))
    expect_identical(unname(marks$cluster), factor(c(1, NA, 1, 1, 2, 2)))
    expect_identical(as.character(marks$marks), letters[1:6])
  }
  study <- as_study(hyperframe(pattern = list(X, X[1:2]), group = c("a", "b"), age = c(3, 4)))
  linked <- cluster_linkage(study, rule_length(1))
  expect_identical(names(linked), names(study))
  expect_identical(unname(linked$age), c(3, 4))
  expect_identical(unname(marks(linked$pattern[[2]])$cluster), factor(1:2))
})

test_that("patterns of no point and one point have a tree without edges", {
  for (dimension in 2:3) {
    for (n in 0:1) {
      X <- pattern_of(matrix(1, n, dimension))
      expect_identical(nrow(spanning_tree(X)), 0L)
      expect_output(print(spanning_tree(X)), paste("tree of", n, "point"))
      for (rule in list(rule_length(1), rule_size(1), function(...) TRUE)) {
        expect_identical(nrow(cluster_shapes(cluster_linkage(X, rule))), n)
      }
    }
  }
})

test_that("the tree is the same on any threads and instructions, and after saving", {
  set.seed(3)
  X <- pattern_of(round(clumped_points(20000, 2), 1))
  tree <- spanning_tree(X)
  withr::local_options(cytopoint.threads = 1, cytopoint.portable = TRUE)
  expect_identical(spanning_tree(X), tree)
  stored <- unserialize(serialize(tree, NULL))
  expect_identical(cluster_linkage(stored, rule_size(9)), cluster_linkage(X, rule_size(9)))
})

test_that("the suggested threshold parts distinct clusters, and warns if there are none", {
  set.seed(4)
  for (dimension in 2:3) {
    X <- arranged_pattern(rep(c("string", "double string"), 10), dimension)
    found <- marks(cluster_linkage(X, suggest_threshold(X)))
    expect_identical(as.integer(found$cluster), as.integer(found$marks))
  }
  threshold <- suggest_threshold(spanning_tree(X))
  expect_result(threshold, "It cuts 19 of")
  bars <- as.data.frame(threshold)
  expect_equal(c(sum(bars$edges), sum(bars$edges[!bars$kept])), c(npoints(X) - 1, 19))
  expect_warning(suggest_threshold(uniform_pattern(500)), class = "cytopoint_warning_no_threshold")
  expect_error(suggest_threshold(uniform_pattern(3)), class = "cytopoint_error_unidentifiable")
})

test_that("trees and rules print, plot and convert", {
  tree <- spanning_tree(pattern_of(cbind(c(0, 3, 3), c(0, 4, 5))))
  expect_result(tree, "3 points in 2D, 6 long")
  expect_identical(as.data.frame(tree), data.frame(from = 2:1, to = 3:2, length = c(1, 5)))
  expect_result(paper_rule(), "longer than 16.14 are cut")
  expect_result(rule_size(4), "more than 4 points")
  expect_result(rule_length(Inf), "Single linkage")
})

test_that("bad patterns, rules and trees are refused with their cause", {
  refused <- function(code, text) expect_error(code, text, class = "cytopoint_error")
  X <- pattern_of(cbind(1:5, 0))
  refused(spanning_tree(cbind(1:5, 0)), "point pattern")
  refused(spanning_tree(pattern_of(cbind(c(1, NA), 1, 1))), "Point 2")
  refused(cluster_linkage(X, 3), "rule_length")
  refused(cluster_linkage(X, function(length) TRUE), "two sizes")
  refused(cluster_linkage(X, function(...) NA), "TRUE or FALSE")
  refused(cluster_linkage(list(X, pattern_of(cbind(1, 1, 1))), rule_size(1)), "mixes")
  refused(rule_two_level(2, 1, 1, 1), "must not exceed")
  refused(rule_length(-1), "zero or more")
  tree <- spanning_tree(X)
  tree$to[1] <- 9L
  refused(cluster_linkage(tree, rule_size(1)), "do not form a tree")
})
