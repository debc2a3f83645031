# References for the sampling designs, written from the definitions. Each enumeration gives `hits`,
# with a row for each possible sample and a column for each unit, and each sample's `chance`.

systematic_hits <- function(weights, n, start) {
  points <- (start + seq_len(n) - 1) * sum(weights) / n
  tabulate(findInterval(points, c(0, cumsum(weights))), length(weights))
}

# The intervals of the start on which the samples from all of the given weights are constant.
start_pieces <- function(weights, n) {
  ends <- unlist(lapply(weights, function(w) (n * cumsum(w) / sum(w)) %% 1))
  ends <- sort(unique(round(c(0, 1, ends), 13)))
  list(start = ends[-1] - diff(ends) / 2, chance = diff(ends))
}

enumerate_systematic <- function(weights, n, order = seq_along(weights)) {
  pieces <- start_pieces(list(weights[order]), n)
  hits <- lapply(pieces$start, function(u) systematic_hits(weights[order], n, u)[order(order)])
  list(hits = do.call(rbind, hits), chance = pieces$chance)
}

enumerate_grid <- function(weights, n) {
  across <- start_pieces(list(colSums(weights)), n[1])
  down <- start_pieces(asplit(weights, 2), n[2])
  starts <- expand.grid(u = across$start, v = down$start)
  hits <- Map(function(u, v) {
    within <- apply(weights, 2, systematic_hits, n[2], v)
    as.vector(within) * rep(systematic_hits(colSums(weights), n[1], u), each = nrow(weights))
  }, starts$u, starts$v)
  list(hits = do.call(rbind, hits), chance = as.vector(outer(across$chance, down$chance)))
}

smooth_order <- function(weights) {
  i <- seq_along(weights)
  order(weights)[ifelse(i <= ceiling(max(i) / 2), 2 * i - 1, 2 * (max(i) + 1 - i))]
}

meander_order <- function(weights) {
  index <- matrix(seq_along(weights), nrow(weights))
  unlist(lapply(seq_len(nrow(index)), function(i) if (i %% 2) index[i, ] else rev(index[i, ])))
}

enumerate_design <- function(weights, n, design, order = "smooth") {
  units <- length(weights)
  if (design == "replacement") {
    draws <- as.matrix(expand.grid(rep(list(seq_len(units)), n)))
    chance <- apply(draws, 1, function(draw) prod(weights[draw] / sum(weights)))
    return(list(hits = t(apply(draws, 1, tabulate, units)), chance = chance))
  }
  switch(design,
    systematic = enumerate_systematic(
      weights, n, if (order == "smooth") smooth_order(weights) else seq_len(units)
    ),
    uniform = enumerate_systematic(rep(1, units), n, meander_order(weights)),
    simple = list(
      hits = t(utils::combn(units, n, tabulate, nbins = units)),
      chance = rep(1 / choose(units, n), choose(units, n))
    ),
    grid = enumerate_grid(weights, n)
  )
}

# Many independent replicates of size `n`.
draw_many <- function(weights, n, design, times, ...) {
  draw_sample(weights, if (design == "grid") n else n * times, design, replicates = times, ...)
}

hit_matrix <- function(sample, units) {
  hits <- matrix(0, max(sample$replicate), units)
  hits[cbind(sample$replicate, sample$unit)] <- sample$hits
  hits
}

# How many standard errors the mean of `values` lies from `truth`.
z_score <- function(values, truth) (mean(values) - truth) / sqrt(var(values) / length(values))

# Andersen and Ziegel (2014), Section 4.7: the share of a frame that the disc covers.
disc_frame <- 8 / 135
disc_cover <- function(x, y) {
  cover <- 0
  for (offset in (1:200 - 0.5) / 200 * disc_frame) {
    half <- sqrt(pmax(0.25^2 - (x + offset - 0.5)^2, 0))
    cover <- cover + pmax(pmin(y + disc_frame, 0.5 + half) - pmax(y, 0.5 - half), 0)
  }
  cover / 200 / disc_frame
}

# Its Table 2, and eq 4.5 with the ring that the text describes.
disc_choices <- rbind(
  expand.grid(slope = c(TRUE, FALSE), c1 = c(1, 0), c2 = c(0.4, 1), c3 = c(0.2, 0.4)),
  list(FALSE, 0, 0, 1)
)
disc_weight <- function(choice, x, y, cover = disc_cover(x, y)) {
  row <- disc_choices[choice, ]
  radius <- sqrt((x - 0.5)^2 + (y - 0.5)^2)
  ring <- radius > 0.15 & radius <= 0.35
  row$c1 * cover + row$c2 * cover * (if (row$slope) x + y else 1) * ring + row$c3
}

# The exact squared CE of three discrete designs with 9 of 16 by 16 frames, for each choice.
disc_corners <- matrix((7 + 8 * 0:15) / 135, 16, 16, byrow = TRUE)
disc_experiment <- function(x = disc_corners) {
  cover <- disc_cover(x, t(x))
  t(vapply(1:17, function(choice) {
    weights <- disc_weight(choice, x, t(x), cover)
    variance <- function(design, n) design_variance(weights, cover, n, design, replicates = 1)
    c(
      grid = variance("grid", c(3, 3)), replacement = variance("replacement", 9),
      simple = variance("simple", 9)
    ) / sum(cover)^2
  }, numeric(3)))
}

# Counts in 20 by 20 m fields of a forest plot. The weights are the trees that a cheap survey
# finds, simulated by keeping each tree with probability 0.3 and misplacing it by about 3 m.
bei_fields <- function() {
  trees <- spatstat.data::bei
  count <- function(x, y) {
    unclass(table(cut(y, 0:25 * 20, right = FALSE), cut(x, 0:50 * 20, right = FALSE)))
  }
  seen <- trees[stats::runif(trees$n) < 0.3]
  list(
    counts = count(trees$x, trees$y),
    weights = count(stats::rnorm(seen$n, seen$x, 3), stats::rnorm(seen$n, seen$y, 3))
  )
}

# For samples that are too small for a sound interval, where only the estimate matters.
rough_total <- function(...) {
  suppressWarnings(estimate_total(...), classes = "cytopoint_rough_interval")
}
