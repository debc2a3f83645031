# The paper's features, straight from their definitions.
defined_features <- function(points) {
  n <- nrow(points)
  pca <- prcomp(points)
  distances <- as.matrix(dist(points))
  ends <- which(distances == max(distances), arr.ind = TRUE)[1, ]
  end <- ends[which.max(rowSums(pca$x[ends, ]^2))]
  cosines <- function(from, to) {
    offsets <- sweep(points[to, ], 2, points[from, ])
    products <- tcrossprod(offsets / sqrt(rowSums(offsets^2)))
    products[upper.tri(products)]
  }
  line <- lm(distance ~ 0 + k, data.frame(distance = sort(distances[end, -end]), k = 1:(n - 1)))
  extents <- unname(apply(pca$x, 2, function(x) diff(range(x))))
  inner <- vapply((1:n)[-ends], function(i) cosines(i, order(distances[i, ])[2:3]), 1)
  axis <- unname(pca$rotation[, 1])
  c(
    size = n, x = mean(points[, 1]), length = extents[1], width = extents[2],
    half_axis_1 = 2 * pca$sdev[1], half_axis_2 = 2 * pca$sdev[2],
    orientation = (atan2(axis[2], axis[1]) * 180 / pi) %% 180,
    spacing = mean(apply(distances + diag(Inf, n), 1, min)),
    longest_link = max(hclust(dist(points), "single")$height),
    elongation = extents[1] / extents[2],
    line_distance = mean(sqrt(rowSums(pca$x[, -1, drop = FALSE]^2))),
    end_slope = unname(coef(line)), end_r_squared = summary(line)$r.squared,
    end_angle = mean(acos(cosines(end, -end))) * 180 / pi,
    neighbour_angle = mean(acos(inner)) * 180 / pi,
    radius_per_point = mean(sqrt(rowSums(pca$x^2))) / n, length_per_point = extents[1] / n,
    variance_ratio_1 = (pca$sdev[1] / pca$sdev[2])^2,
    if (ncol(points) == 3) {
      c(
        depth = extents[3], plane_distance = mean(abs(pca$x[, 3])), direction_z = abs(axis[3]),
        tilt = asin(abs(axis[3])) * 180 / pi, variance_ratio_2 = (pca$sdev[2] / pca$sdev[3])^2
      )
    }
  )
}

test_that("every feature equals its definition", {
  set.seed(1)
  for (dimension in 2:3) {
    clusters <- lapply(c(4:12, 40, 151), clumped_points, dimension)
    labels <- rep(seq_along(clusters), vapply(clusters, nrow, 1))
    shapes <- cluster_shapes(pattern_of(do.call(rbind, clusters), labels))
    expected <- do.call(rbind, lapply(clusters, defined_features))
    expect_relative(unname(as.matrix(shapes[colnames(expected)])), unname(expected), 1e-7)
  }
})

test_that("points, pairs, lines and duplicates have finite features", {
  points <- rbind(c(5, 5, 5), cbind(1:2, 0, 0), cbind(1:5, 1:5, 9), matrix(0.1, 4, 3))
  for (dimension in 2:3) {
    shapes <- cluster_shapes(pattern_of(points[, 1:dimension], rep(1:4, c(1, 2, 5, 4))))
    expect_true(all(is.finite(as.matrix(shapes[names(shapes) != "cluster"]))))
    expect_equal(shapes$length, c(0, 1, 4 * sqrt(2), 0))
    expect_equal(shapes$elongation, c(1, 1e6, 1e6, 1))
    expect_equal(shapes$orientation, c(0, 0, 45, 0))
  }
})

test_that("a cluster within a link of the outline, a hole or a face is at the edge", {
  holed <- setminus.owin(square(100), owin(c(40, 60), c(40, 60)))
  X <- ppp(c(1, 3, 20, 22, 37, 39), rep(50, 6), holed, marks = rep(1:3, each = 2))
  expect_equal(cluster_shapes(X)$edge_distance, c(1, 18, 1), tolerance = 1e-6)
  expect_identical(cluster_shapes(X)$edge, c(TRUE, FALSE, TRUE))
  expect_identical(cluster_shapes(X, margin = 0.5)$edge, logical(3))
  stack <- pattern_of(cbind(50, 50, c(50, 52, 97, 99)), c(1, 1, 2, 2), c(0, 100))
  expect_identical(cluster_shapes(stack)$edge, c(FALSE, TRUE))
  expect_result(cluster_shapes(stack), "2 clusters, of 2 points")
})

test_that("a subject's summary pools its images, empty ones included", {
  for (dimension in 2:3) {
    patterns <- lapply(list(c(2, 4), 6, integer(), integer()), rows_pattern, dimension)
    study <- as_study(patterns, subject = c("a", "a", "a", "b"))
    shapes <- cluster_shapes(cluster_linkage(study, rule_length(1), min_size = 2))
    shapes$class <- c(NA, "short", "long")
    expected <- data.frame(
      images = c(3, 1), points = c(15, 1), clusters = c(3, 0),
      cluster_intensity = c(1 / 100^dimension, 0), mean_size = c(4, NA),
      clustered_share = c(0.8, 0), share_long = c(0.5, NA), share_short = c(0.5, NA),
      corrected_intensity = 0
    )
    expect_equal(as.data.frame(summary(shapes))[-(1:2)], expected)
    expect_equal(as.data.frame(summary(shapes[shapes$size > 2, ]))$mean_size, c(5, NA))
    expect_result(summary(shapes), "3 clusters of 2 subjects")
    expect_result(shapes, "1 long, 1 short")
  }
  expect_error(summary(rbind(shapes, shapes)), "one call", class = "cytopoint_error")
})

test_that("groups are compared and pooled by their subjects' clusters", {
  sizes <- list(2, 3, 4, 3, integer(), 8, 9, 10, 12, 11)
  study <- as_study(lapply(sizes, rows_pattern, 3), group = rep(c("A", "B"), each = 5))
  shapes <- cluster_shapes(cluster_linkage(study, rule_length(1), min_size = 2))
  pooled <- as.data.frame(pool_summary(shapes, "mean_size"))
  expect_equal(pooled$subjects, c(4, 5))
  expect_equal(c(pooled$lower[1], pooled$upper[1]), as.vector(t.test(c(2, 3, 4, 3))$conf.int))
  set.seed(1)
  expect_warning(all <- compare_groups(summary(shapes), nperm = 999), "mean_size.* not compared")
  expect_identical(all$tests$statistic, c("cluster_intensity", "clustered_share"))
  expect_gt(all$tests$p_value[1], 0.5)
  expect_result(all, "A \\(5 subjects\\)")
  expect_warning(
    sizes <- compare_groups(shapes, "mean_size", nperm = 1999),
    class = "cytopoint_warning_left_out"
  )
  # No other of the 126 ways to choose four of nine subjects is so extreme, but for its mirror.
  expect_lt(sizes$p_value, 2 / 126 + 4 * sqrt(2 / 126 / 1999))
  expect_result(sizes, "A \\(4 subjects\\)")
  large <- shapes[shapes$size > 5, ]
  expect_warning(large <- summary(large), class = "cytopoint_warning_emptied")
  expect_error(compare_groups(large, "mean_size"), "two groups", class = "cytopoint_error")
})

test_that("a pattern without labels of clusters is refused", {
  X <- pattern_of(cbind(1:3, 0))
  expect_error(cluster_shapes(X), "cluster_linkage", class = "cytopoint_error")
  expect_error(cluster_shapes(X %mark% c(0.5, 1, 2)), "measurements", class = "cytopoint_error")
})
