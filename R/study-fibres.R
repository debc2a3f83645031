# Studies of traced trees.

names_point_types <- function(from, to) {
  any(point_types %in% c(if (is.character(from)) from, if (is.character(to)) to))
}

# with_point_types() for a pattern, trees or a study.
as_point_types <- function(x, from, to = NULL) {
  if (!names_point_types(from, to)) {
    return(x)
  }
  if (!is_study_like(x)) {
    return(with_point_types(as_pattern(x), from, to))
  }
  study <- as_study(x)
  with_patterns(study, lapply(as.list(study)$pattern, with_point_types, from, to))
}
