# Counts of clusters that are corrected for the window's edge.

# How many clusters each row of `shapes` stands for, if those within the margin are not counted.
edge_weights <- function(shapes) {
  pieces <- attr(shapes, "parts")
  image <- shape_images(shapes)
  weights <- numeric(nrow(shapes))
  for (rows in split(seq_along(image), image)) {
    X <- pieces$patterns[[image[rows[1]]]]
    labels <- match(found_clusters(X), shapes$cluster[rows])
    weights[rows] <- engine_call(
      engine_cluster_weights,
      points = lapply(engine_points(X), `[`, !is.na(labels)), labels = labels[!is.na(labels)],
      window = engine_window(domain(X)), margin = pieces$margin, .task = "Weighting clusters"
    )
  }
  weights
}

# The `rule` and `min_size` that give exactly these shapes, or NULL.
shape_linkage <- function(shapes) {
  patterns <- attr(shapes, "parts")$patterns
  linkage <- unique(lapply(patterns, attr, "linkage"))
  found <- sum(vapply(patterns, function(X) nlevels(found_clusters(X)), 0))
  if (length(linkage) == 1 && nrow(shapes) == found && is.null(shapes[["class"]])) linkage[[1]]
}
