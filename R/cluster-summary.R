#' Cluster counts, sizes and classes by subject
#'
#' Sums the clusters of each subject's images, for [compare_groups()] and [pool_summary()].
#'
#' Only the rows of `object` count, so select them first to leave out small clusters or those at
#' the edge. Large clusters are the most likely to reach the edge, so leaving those out lowers the
#' mean size; keeping them counts pieces as whole clusters. Both effects are small if the images
#' are much larger than the clusters. To leave out or relabel subjects or groups, change the study.
#'
#' @param object The result of [cluster_shapes()].
#' @param ... Must be empty.
#' @return An object that prints and plots. `as.data.frame()` has a row for each subject, with its
#'   numbers of `images`, `points` and `clusters`, and the measures that can be compared:
#'   * `cluster_intensity`, the clusters per unit of area or volume;
#'   * `mean_size`, their mean number of points;
#'   * `clustered_share`, the share of all points that are in them;
#'   * if `object` has a column `class`, the share of each class among the clusters that have one,
#'     as in `share_round`;
#'   * `corrected_intensity`, which is compared only if you name it. It counts the clusters that are
#'     not at the edge, each weighted by the window's area over that of the shifts which would keep
#'     it so (at most 100). That is unbiased if the `margin` is the linkage distance.
#'
#'   A subject without clusters has no mean size and no class shares. [compare_groups()] then skips
#'   these measures or, if you name one, leaves that subject out; either way it warns.
#' @examples
#' study <- cluster_linkage(as_study(spatstat.data::pyramidal), rule_length(0.08), min_size = 2)
#' by_subject <- summary(cluster_shapes(study))
#' by_subject
#' plot(by_subject)
#' compare_groups(by_subject, "mean_size", nperm = 999)
#' @export
summary.cytopoint_shapes <- function(object, ...) {
  check_no_dots(...)
  cohort <- attr(object, "parts")
  subjects <- study_subjects(cohort$images)
  check_shape_labels(object, subjects)
  of_image <- factor(subjects$of_image)
  of_cluster <- of_image[shape_images(object)]
  total <- function(values, subject) as.vector(tapply(as.double(values), subject, sum, default = 0))
  counts <- data.frame(
    images = as.vector(table(of_image)), points = total(point_counts(cohort$patterns), of_image),
    clusters = as.vector(table(of_cluster))
  )
  clustered <- total(object$size, of_cluster)
  measures <- list(
    cluster_intensity = counts$clusters / total(window_areas(cohort$patterns), of_image),
    mean_size = clustered / counts$clusters,
    clustered_share = clustered / counts$points
  )
  classes <- shape_classes(object)
  for (class in levels(classes)) {
    name <- utils::tail(make.unique(c(names(measures), paste0("share_", gsub(" ", "_", class)))), 1)
    measures[[name]] <- total(classes %in% class, of_cluster) / total(!is.na(classes), of_cluster)
  }
  fields <- list(
    subjects = data.frame(
      subjects$table, counts, lapply(measures, as_missing),
      check.names = FALSE, row.names = NULL
    ),
    measures = names(measures), unit = cohort$unit, dimension = cohort$dimension,
    columns = cluster_columns(cohort), linkage = shape_linkage(object), margin = cohort$margin
  )
  fields$subjects$corrected_intensity <-
    total(edge_weights(object), of_cluster) / total(window_areas(cohort$patterns), of_image)
  new_result(fields, "cytopoint_cluster_summary")
}

# Subjects and groups are those of the study, since a subject may have no row at all.
check_shape_labels <- function(shapes, subjects) {
  cohort <- attr(shapes, "parts")
  image <- shape_images(shapes)
  for (role in intersect(c("subject", "group"), names(shapes))) {
    if (!identical(as.character(shapes[[role]]), as.character(cohort$images[[role]][image]))) {
      fail(c(
        "The column {.field {role}} of the shapes was changed.",
        ">" = "Change it in the study, and call {.fn cluster_shapes} again."
      ))
    }
  }
  emptied <- setdiff(subjects$of_image[cohort$with_clusters], subjects$of_image[image])
  if (length(emptied) > 0 && !cohort$single) {
    warn(c(
      "No row is left of {cli::qty(length(emptied))}subject{?s}
       {.val {subjects$table$subject[emptied]}}, so {?it counts/they count} as having no clusters.",
      ">" = "To leave out subjects or groups, select the rows of the study instead."
    ), class = "cytopoint_warning_emptied")
  }
}

cluster_columns <- function(cohort) c(cohort$images, Filter(is.atomic, cohort$extra))

# nolint start: object_name_linter.
study_columns.cytopoint_shapes <- function(x) cluster_columns(attr(x, "parts"))

as_measures.cytopoint_shapes <- function(x, request) as_measures(summary(x), request)

# Each measure has its own weights within a subject, so the subjects come ready pooled, as one image
# each.
as_measures.cytopoint_cluster_summary <- function(x, request) {
  # nolint end
  refuse_curve_arguments(request)
  # A comparison of groups takes the subjects that have all its measures.
  permuted <- isTRUE(request$compared)
  names <- check_choice(
    request$statistic %||% if (permuted) complete_measures(x) else x$measures,
    c(x$measures, "clusters", "corrected_intensity"),
    multiple = TRUE, arg = "statistic"
  )
  subjects <- x$subjects
  images <- data.frame(
    image = subjects$subject, subjects[c("subject", "group")], n = subjects$points
  )
  cohort <- list(images = images, unit = x$unit, dimension = x$dimension)
  lacking <- permuted & !stats::complete.cases(subjects[names])
  cohort <- leave_out(cohort, ifelse(lacking, "The subject has no clusters to measure.", ""))
  values <- as.matrix(subjects[!lacking, names, drop = FALSE])
  labels <- cluster_measure_labels(x)
  labels <- labels[union(c(x$measures, "clusters"), names)]
  new_measures(cohort, data.frame(statistic = names), values, labels = labels)
}

# Dropping the subjects without clusters would bias the counts, so by default the measures go.
complete_measures <- function(x) {
  lacking <- Filter(function(name) anyNA(x$subjects[[name]]), x$measures)
  if (length(lacking) > 0) {
    warn(c(
      "{.val {lacking}} {?is/are} not compared, since some subjects have no clusters.",
      ">" = "To compare the other subjects, name the measure in {.arg statistic}."
    ))
  }
  setdiff(x$measures, lacking)
}

cluster_measure_labels <- function(x) {
  extent <- if (nzchar(x$unit)) {
    paste0(x$unit, c("\u00b2", "\u00b3")[x$dimension - 1])
  } else {
    c("unit area", "unit volume")[x$dimension - 1]
  }
  labels <- c(
    paste("Clusters per", extent), "Points per cluster", "Share of points in clusters",
    sub("^share", "Share:", gsub("_", " ", x$measures[-(1:3)]))
  )
  corrected <- c(corrected_intensity = paste(labels[1], "(edge-corrected)"))
  c(stats::setNames(labels, x$measures), clusters = "Clusters", corrected)
}

#' @export
print.cytopoint_cluster_summary <- function(x, ...) {
  subjects <- x$subjects
  say(counted(sum(subjects$clusters), "cluster"), " of ", counted(nrow(subjects), "subject"), ":")
  print_first_rows(subjects[c("subject", "group", "clusters", x$measures)], "subject", most = 20)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_cluster_summary <- function(x, ...) x$subjects

#' @export
plot.cytopoint_cluster_summary <- function(x, ...) {
  labels <- cluster_measure_labels(x)
  with_panels(x$measures, function(name) {
    draw_titled_measure(x$subjects[[name]], x$subjects$group, labels[[name]], ...)
  })
  invisible(x)
}
