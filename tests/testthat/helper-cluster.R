# Patterns and brute-force references for the tests of clusters.

pattern_of <- function(coordinates, marks = NULL, range = c(-1000, 1000)) {
  if (ncol(coordinates) == 2) {
    ppp(coordinates[, 1], coordinates[, 2], range, range, marks = marks, check = FALSE)
  } else {
    pp3(coordinates[, 1], coordinates[, 2], coordinates[, 3], box3(range), marks = marks)
  }
}

# Points in a few clumps. Rounding them makes ties and duplicates.
clumped_points <- function(n, dimension, rounded = FALSE) {
  centres <- matrix(runif(4 * dimension, 0, 30), 4)
  points <- centres[sample(4, n, replace = TRUE), ] + rnorm(n * dimension, sd = runif(1, 1, 4))
  if (rounded) round(points) else points
}

# The component of each of n points under the given edges, numbered by first point.
components_of <- function(n, from, to) {
  labels <- seq_len(n)
  for (k in seq_along(from)) labels[labels == labels[to[k]]] <- labels[from[k]]
  match(labels, unique(labels))
}

paper_rule <- function() rule_two_level(6.06, 16.14, 10, 50)

# Strings, double strings and discs on a grid, in random directions, labelled by cluster.
arranged_pattern <- function(classes, dimension = 2, step = 10) {
  one <- function(class, index) {
    n <- sample(6:10, 1)
    points <- switch(class,
      string = cbind(1:n, 0, 0),
      "double string" = cbind(rep(1:n, 2), rep(0:1, each = n), 0),
      round = matrix(rnorm(9 * n), ncol = 3)
    )[, seq_len(dimension)]
    turned <- (points + rnorm(length(points), sd = 0.06)) %*%
      qr.Q(qr(matrix(rnorm(dimension^2), dimension)))
    step * sweep(turned, 2, 30 * c(index %% 8, index %/% 8, 1)[seq_len(dimension)], "+")
  }
  clusters <- Map(one, classes, seq_along(classes))
  labels <- rep(seq_along(classes), vapply(clusters, nrow, 1))
  pattern_of(do.call(rbind, clusters), labels, step * c(-20, 260))
}

# Rows of the given sizes, and one lone point, in a cube or square of side 100.
rows_pattern <- function(sizes, dimension) {
  points <- rbind(cbind(sequence(sizes), rep(seq_along(sizes), sizes) * 5, rep(1, sum(sizes))), 99)
  pattern_of(points[, seq_len(dimension), drop = FALSE], range = c(0, 100))
}
