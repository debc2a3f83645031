# What the report does with whole slides: samples of their cells for its simulations.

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

sampled_cohort <- function(job, draw = sample_cells) {
  cohort <- job$cohort
  sizes <- sample_sizes(cohort$images$n, job$settings)
  cohort$patterns <- Map(cohort$patterns, sizes, cohort$images$image, f = function(X, size, name) {
    with_step_seed(job, paste("cells", name), draw(X, size))
  })
  cohort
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
