# What the report does with whole slides: samples for its simulations, and uneven density.

# Images with more points than this count as slides.
slide_points <- function(settings) max(2e4, settings$max_points)

# How many cells of each image enter the tests by simulation. Thinning to a share p keeps p^2 of the
# pairs, so a slide's sample has as many near pairs as an image of `max_points` cells.
sample_sizes <- function(n, settings) {
  ifelse(n > slide_points(settings), round(sqrt(n * max(5000, settings$max_points))), n)
}

# A random sample of a Poisson process is one too.
sample_cells <- function(X, size) {
  if (size < npoints(X)) X[sort(sample.int(npoints(X), size))] else X
}

# The same share of each type, but a rare one keeps up to a fiftieth of the size. Labels that were
# random stay so. More would move the reference, which is K of the sample's mix of types.
sample_by_type <- function(X, size, types) {
  if (size >= npoints(X)) {
    return(X)
  }
  cells <- split(seq_len(npoints(X)), type_codes(X, list(typed = TRUE, types = types)))
  draw <- function(own) {
    n <- length(own)
    own[sample.int(n, round(max(n / npoints(X) * size, min(n, size / 50))))]
  }
  X[sort(unlist(lapply(cells, draw), use.names = FALSE))]
}

sampled_parts <- function(parts, settings, draw = sample_cells) {
  parts$patterns <- Map(draw, parts$patterns, sample_sizes(parts$images$n, settings))
  parts
}

# Why no model is fitted to each image, or "".
slide_reasons <- function(n, settings) {
  limit <- counted(slide_points(settings), "point")
  ifelse(n > slide_points(settings), paste0("It has more than ", limit, " (max_points)."), "")
}

sampling_sentence <- function(analysis) {
  n <- analysis$images$n
  sizes <- sample_sizes(n, analysis$settings)
  if (any(sizes < n)) {
    paste0(
      "For ", counted(sum(sizes < n), "large image"), ", the tests by simulation used a random ",
      "sample, ", counted(sum(sizes[sizes < n]), "cell"), " in all",
      if (!is.null(analysis$settings$types)) " (and more of rare types)",
      ", and no model was fitted. Curves and comparisons of groups use every cell."
    )
  }
}

# A kernel estimate of the density needs some hundreds of cells.
shows_density <- function(n) stats::median(n) >= 500

uneven_figure <- function(pooled) {
  caption <- paste0(
    "The pair correlation after allowing for uneven density, estimated with a kernel of standard ",
    "deviation ", show_sigma(pooled$sigma, pooled$unit), ". Clustering that is seen above but not ",
    "here lies on a scale larger than that."
  )
  panel_figure(function() plot(pooled), 1, caption)
}

# Whether uneven density explains most of the excess of pairs at the longer distances.
uneven_sentence <- function(analysis) {
  far <- function(pooled) {
    curves <- pooled$groups[pooled$groups$statistic == "pcf", ]
    mean(curves$estimate[curves$r >= max(curves$r) / 2], na.rm = TRUE)
  }
  results <- analysis$results
  if (is.null(results$curves) || is.null(results$uneven)) {
    return(NULL)
  }
  g <- c(far(results$curves), far(results$uneven))
  if (isTRUE(g[1] > 1.05 && g[2] - 1 < (g[1] - 1) / 2)) {
    paste0(
      "At the longer distances, uneven density accounts for most of the clustering: allowing for ",
      "it takes the pair correlation there from ", show_number(g[1]), " to ", show_number(g[2]), "."
    )
  }
}
