# Simulated tissue with planted niches. bench/validation/niches.R uses it too.

# Each gives the region, from 1, of places in the unit square or cube.
stripes <- function(k) function(x, y) pmin(k, floor(k * x) + 1)

chequers <- function(k, side = 3) function(x, y) (floor(side * x) + 2 * floor(side * y)) %% k + 1

# Four discs in a background, of k - 1 kinds.
islands <- function(k, radius = 0.12) {
  function(x, y) {
    inside <- (x %% 0.5 - 0.25)^2 + (y %% 0.5 - 0.25)^2 < radius^2
    ifelse(inside, (floor(2 * x) + 2 * floor(2 * y)) %% (k - 1) + 2, 1)
  }
}

# A cell has the type of its region with the chance `purity`, and otherwise any other of the
# `types`. Its region is the second column of its marks.
planted_niches <- function(n, regions, types, purity = 0.7, solid = FALSE) {
  x <- stats::runif(n)
  y <- stats::runif(n)
  region <- regions(x, y)
  shift <- (stats::runif(n) > purity) * sample.int(types - 1, n, TRUE)
  type <- factor(letters[(region + shift - 1) %% types + 1], letters[seq_len(types)])
  X <- if (solid) {
    spatstat.geom::pp3(x, y, stats::runif(n, 0, 0.1), spatstat.geom::box3(0:1, 0:1, c(0, 0.1)))
  } else {
    spatstat.geom::ppp(x, y, check = FALSE)
  }
  spatstat.geom::marks(X) <- data.frame(type, region)
  X
}

# Hubert and Arabie's index: 1 for equal partitions, and 0 on average for unrelated ones.
adjusted_rand <- function(a, b) {
  pairs <- function(counts) sum(choose(counts, 2))
  margins <- c(pairs(table(a)), pairs(table(b)))
  chance <- prod(margins) / choose(length(a), 2)
  (pairs(table(a, b)) - chance) / (mean(margins) - chance)
}
