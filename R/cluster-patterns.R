# Patterns and studies, in 2D and 3D, as the cluster functions read and mark them.

# A pattern or a study as a list of patterns of one dimension and unit, with a row for each.
cluster_cohort <- function(X) {
  X <- as_pattern(X)
  single <- is_pattern(X)
  if (!single && !is_study_like(X)) fail_argument("X", "a point pattern or a study", X)
  columns <- if (single) {
    list(pattern = list(X), image = "1", subject = "1", group = factor("all"))
  } else {
    lapply(as.list(as_study(X)), unname)
  }
  patterns <- unclass(columns$pattern)
  dimension <- unique(vapply(patterns, dimension_of, 1))
  if (length(dimension) > 1) {
    fail(c("The study mixes 2D and 3D patterns.", ">" = "Make a study of each."))
  }
  unit <- unique(vapply(patterns, unit_label, ""))
  if (length(unit) > 1) {
    fail(c(
      "The images use different units: {.val {ifelse(unit == '', 'none', unit)}}.",
      ">" = "Convert them to one unit, for example with {.fn spatstat.geom::rescale}."
    ))
  }
  labels <- c("image", "subject", "group")
  list(
    patterns = patterns, images = data.frame(columns[labels]), single = single, unit = unit,
    dimension = dimension, extra = columns[setdiff(names(columns), c("pattern", labels))]
  )
}

# Applies `work` to each pattern, and says in which image of a study it failed.
for_each_image <- function(cohort, work) {
  if (cohort$single) {
    return(lapply(cohort$patterns, work))
  }
  lapply(seq_along(cohort$patterns), function(index) {
    withCallingHandlers(work(cohort$patterns[[index]]), cytopoint_error = function(condition) {
      fail(
        "In image {.val {cohort$images$image[index]}}: {plain_message(condition)}",
        class = grep("^cytopoint_error_", class(condition), value = TRUE)
      )
    })
  })
}

# The marks that are vectors, as a named list. spatstat calls a lone one "marks".
mark_columns <- function(X) {
  if (!is.ppp(X)) {
    data <- unclass(X$data)
    return(unclass(data$df)[intersect(data$vname[X$ctype == "mark"], names(data$df))])
  }
  marks <- X$marks
  if (is.hyperframe(marks)) marks <- as.data.frame(marks, warn = FALSE)
  if (is.data.frame(marks) || is.null(marks)) as.list(marks) else list(marks = marks)
}

# The mark `name`, or else an unnamed one, as a factor in which NA and 0 are no cluster.
cluster_mark <- function(X, name, cure) {
  marks <- mark_columns(X)
  labels <- marks[[name]] %||% marks[["marks"]]
  if (is.null(labels) || !is.atomic(labels)) {
    fail(c("The pattern has no mark {.val {name}}.", ">" = "{cure}"))
  }
  if (is.double(labels) && any(labels != round(labels), na.rm = TRUE)) {
    fail(c("The marks are measurements, not labels of clusters.", ">" = "{cure}"))
  }
  factor(labels, exclude = c(NA, 0))
}

found_clusters <- function(X) {
  cluster_mark(X, "cluster", "Find the clusters with cluster_linkage() first.")
}

with_cluster_mark <- function(X, codes) {
  levels <- as.character(seq_len(max(0, codes, na.rm = TRUE)))
  cluster <- structure(codes, levels = levels, class = "factor")
  marks <- if (is.ppp(X)) X$marks else marks(X, drop = FALSE)
  if (is.hyperframe(marks) && all(unclass(marks)$vtype == "dfcolumn")) marks <- unclass(marks)$df
  if (is.null(marks)) {
    marks <- data.frame(cluster = cluster)
  } else {
    if (is.null(dim(marks))) marks <- data.frame(marks = marks)
    marks$cluster <- cluster
  }
  marks(X) <- marks
  X
}

# Neighbouring numbers get very different hues. Points in no cluster are grey.
cluster_colours <- function(codes) {
  count <- max(0, codes, na.rm = TRUE)
  palette <- grDevices::hcl((seq_len(count) * 137.5) %% 360, 75, rep_len(c(45, 65), count))
  replace(palette[codes], is.na(codes), "grey70")
}
