# Studies of traced trees.

# with_point_types() for a pattern, trees or a study.
as_point_types <- function(x, from, to = NULL) {
  if (!any(point_types %in% c(if (is.character(from)) from, if (is.character(to)) to))) {
    return(x)
  }
  if (!is_study_like(x)) {
    return(with_point_types(as_pattern(x), from, to))
  }
  study <- as_study(x)
  with_patterns(study, lapply(as.list(study)$pattern, with_point_types, from, to))
}
