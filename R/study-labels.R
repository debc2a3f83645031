# Warnings about the subjects, groups and dimensions of a new study.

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

warn_of_alike_labels <- function(labels, role) {
  labels <- unique(as.character(labels))
  keys <- label_key(labels)
  alike <- labels[keys %in% keys[duplicated(keys)]]
  if (length(alike) > 0) {
    warn(c(
      "The {role}s {.val {alike}} differ only in case or spaces, and were kept apart.",
      ">" = "If they are the same, spell them alike."
    ), class = "cytopoint_labels")
  }
}

# A few doses are groups. Ages are not.
warn_of_numeric_groups <- function(study) {
  groups <- levels(study$group)
  many <- length(groups) > max(4, min(10, length(unique(study$subject)) / 2))
  if (many && all(looks_like_number(groups))) {
    warn(c(
      "The group is a number with {length(groups)} values, each of which was taken as a group.",
      ">" = "To relate the cells to a number, keep it as a column under another name, and use
             {.fn outcome_test}."
    ), class = "cytopoint_numeric_group")
  }
}

# Returns a study that was just made. `given` has its subjects and groups as they were given.
remark_on_labels <- function(study, given) {
  for (role in c("group", "subject")) {
    labels <- study[, role, drop = TRUE]
    warn_of_alike_labels(labels, role)
    unused <- setdiff(levels(given[[role]]), as.character(labels))
    if (length(unused) > 0) {
      inform("Left out {counted(length(unused), role)} without an image: {some_of(unused)}.")
    }
  }
  types <- lapply(as.list(study)$pattern, function(X) if (!is_traced(X)) levels(cell_types(X)))
  warn_of_alike_labels(unlist(types), "type")
  if (!is.factor(given$group)) warn_of_numeric_groups(study)
  study
}

warn_of_design <- function(study) {
  warn_of_missing_labels(study)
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

label_names <- list(
  type = c(
    "classification", "phenotype", "cell ?type", "class", "type", "counter", "marks?",
    "cell class"
  ),
  image = c(
    "image", "image ?name", "image ?(number|id|no)", "sample name", "annotation id",
    "image (location|file ?name|tag)", "original image name", "file ?(name)?", "sample ?(id)?",
    "slide ?(id)?", "section", "(metadata )?well", "fov|field( of view)?", "library id",
    "orig ident",
    "slice", "z ?(index|slice|plane|section|level|step)"
  ),
  time = c("time", "time ?(point|index)", "frame", "t", "position t", "t ?(pos|index)"),
  subject = c(
    "(metadata )?subject ?(id)?",
    "(metadata )?(animal|mouse|rat|patient|donor|participant|individual) ?(id|no|number)?"
  ),
  group = c(
    "(metadata )?group ?(id|name)?", "(metadata )?(condition|treatment|genotype|diagnosis)"
  ),
  unit = "units?",
  object = "object type"
)
