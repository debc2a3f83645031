# Warnings about the subjects, groups and dimensions of a study that was read.

in_several_groups <- function(subject, group) {
  if (is.null(subject) || is.null(group)) {
    return(character())
  }
  subject <- subject[!duplicated(data.frame(subject, group))]
  unique(subject[duplicated(subject)])
}

# "NA" is what R writes for a missing value, but may also be initials, or noradrenaline.
warn_of_missing_labels <- function(study) {
  for (role in c("subject", "group")) {
    labels <- as.character(study[, role, drop = TRUE])
    odd <- labels %in% c("NA", "#N/A", "NaN")
    if (any(odd)) {
      warn(c(
        "{.val {unique(labels[odd])}} was taken as the name of a {role}, for
         {some_of(study$image[odd])}.",
        ">" = "If it means that the {role} is unknown, fill it in or leave those images out."
      ), class = "cytopoint_labels")
    }
  }
}

warn_of_labels <- function(study) {
  warn_of_missing_labels(study)
  for (role in c("group", "subject")) {
    labels <- unique(as.character(study[, role, drop = TRUE]))
    keys <- label_key(labels)
    alike <- labels[keys %in% keys[duplicated(keys)]]
    if (length(alike) > 0) {
      warn(c(
        "The {role}s {.val {alike}} differ only in case or spaces, and were kept apart.",
        ">" = "If they are the same, spell them alike."
      ), class = "cytopoint_labels")
    }
  }
  shared <- in_several_groups(study$subject, study$group)
  if (length(shared) > 0) {
    warn(c(
      "{cli::qty(shared)}The subject{?s} {.val {shared}} {?is/are} in more than one group.",
      ">" = "If these are different subjects, give each a label of its own."
    ), class = "cytopoint_labels")
  }
  flat <- vapply(study$pattern, is.ppp, NA)
  if (any(flat) && !all(flat)) {
    warn(c(
      "The study mixes 3D images with 2D ones: {some_of(study$image[flat])}.",
      ">" = "Give every window a depth, or ignore z with {.code columns = c(z = NA)}."
    ), class = "cytopoint_dimensions")
  }
}
