# The typical image and subject, which the defaults follow so that no odd one decides them.

# Of two middle values the larger, since the odd one of two images is the small one.
upper_median <- function(x) sort(x)[length(x) %/% 2 + 1]

shortest_sides <- function(patterns) {
  vapply(patterns, function(X) window_width(window_of(X)), 0, USE.NAMES = FALSE)
}

# An image is odd with under three cells, half the median width, or a density ten times off.
is_typical <- function(patterns) {
  if (length(patterns) == 1) {
    return(TRUE)
  }
  n <- point_counts(patterns)
  typical <- n >= min(3, max(n))
  sides <- shortest_sides(patterns)
  typical <- typical & sides >= upper_median(sides[typical]) / 2
  density <- n / window_areas(patterns)
  usual <- upper_median(density[typical])
  typical & density >= usual / 10 & density <= usual * 10
}

typical_patterns <- function(patterns) patterns[is_typical(patterns)]

# The intensity of all cells, or of each column of `counts` in the images that have such cells. The
# odd images count too, unless they would move it by over 8%.
typical_intensity <- function(patterns, counts = NULL) {
  areas <- cbind(window_areas(patterns))
  if (!is.null(counts)) areas <- (counts > 0) * c(areas)
  counts <- counts %||% cbind(point_counts(patterns))
  typical <- is_typical(patterns)
  all <- colSums(counts) / colSums(areas)
  usual <- colSums(counts * typical) / colSums(areas * typical)
  odd <- which(abs(all / usual - 1) > 0.08)
  replace(all, odd, usual[odd])
}

# How far each image's curves count. In a window that is narrow for its study they stop short of
# its width, beyond which an estimate would miss pairs.
image_reaches <- function(patterns) {
  sides <- shortest_sides(patterns)
  ifelse(sides < upper_median(sides[is_typical(patterns)]) / 2, 0.9 * sides, Inf)
}

# Adds each image's `reach`, and the table `small` of those whose curves end short of `statistics`.
with_reaches <- function(cohort, statistics) {
  reach <- image_reaches(cohort$patterns)
  short <- reach < max(0, unlist(lapply(statistics, `[[`, "r")))
  cohort$images$reach <- ifelse(short, reach, Inf)
  columns <- c("image", "subject", "group", "n", "reach")
  cohort$small <- data.frame(cohort$images[short, columns], row.names = NULL)
  cohort
}

small_sentence <- function(small, unit) {
  if (NROW(small) > 0) {
    reaches <- paste(unique(show_number(range(small$reach), 2)), collapse = " to ")
    paste0(
      "Too small for the longer distances: ", image_list(small$image), ", whose curves count up ",
      "to ", with_unit(reaches, unit), " only."
    )
  }
}

warn_small <- function(cohort) {
  if (NROW(cohort$small) > 0) {
    warn("{small_sentence(cohort$small, cohort$unit)}", class = "cytopoint_warning_small")
  }
}

# Subjects count equally, unless the `size` of one's images (cells or area) is under a fifth of the
# median. It then counts by the fourth power of its share of that: with the square, which follows
# the variance, the wild curve of two cells would still move a mean by a third.
subject_weights <- function(images, of_image) {
  size <- c(rowsum(images$size %||% rep(1, nrow(images)), of_image))
  pmin(1, pmax(1e-3, size / (stats::median(size) / 5), na.rm = TRUE)^4)
}

slight_sentence <- function(subjects) {
  if (length(subjects) > 0) {
    paste0(
      "With under a fifth of the usual cells or area, these subjects count for less: ",
      toString(subjects, width = 200), "."
    )
  }
}
