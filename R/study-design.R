# Who is who in a study, and which images can be used.

# `x` as a plain list of patterns and a table with a row for each image. `dimensions` are those
# that the caller can work in; of these, the study's is the one that most of its images have.
as_cohort <- function(x, dimensions = 2:3) {
  study <- as_study(x)
  patterns <- unname(unclass(as.list(study)$pattern))
  images <- data.frame(
    image = study$image, subject = study$subject, group = study$group, n = point_counts(patterns)
  )
  counts <- tabulate(vapply(patterns, dimension_of, 0L), 3)[dimensions]
  if (all(counts == 0)) {
    fail("The study has {5 - dimensions}D patterns, but this takes {dimensions}D patterns only.")
  }
  # Wording a unit takes longer than telling that all are the same.
  alike <- length(unique(lapply(patterns, function(X) window_of(X)$units))) == 1
  units <- vapply(if (alike) patterns[1] else patterns, unit_label, "")
  if (length(unique(units)) > 1) {
    first <- !duplicated(units)
    units <- ifelse(units == "", "no unit", units)[first]
    fail(c(
      "The images use different units: {paste(units, 'in', images$image[first])}.",
      ">" = "Convert them to one unit, for example with {.fn spatstat.geom::rescale}."
    ))
  }
  dimension <- dimensions[which.max(counts)]
  list(
    patterns = patterns, images = images, unit = units[1], dimension = dimension,
    columns = label_columns(study)
  )
}

# The columns of a study that hold plain values.
label_columns <- function(study) Filter(is.atomic, as.list(study))

cohort_study <- function(cohort) {
  images <- cohort$images
  own <- cohort$columns[setdiff(names(cohort$columns), c("image", "subject", "group"))]
  own <- lapply(own, `[`, match(images$image, cohort$columns$image))
  new_study(cohort$patterns, images$image, images$subject, images$group, own)
}

is_container <- function(x) inherits(x, c("SummarizedExperiment", "Seurat"))

# Whether `x` is a result of this package, and not data.
is_derived <- function(x) startsWith(class(x)[1], "cytopoint_") && !is_fibres(x)

is_study_like <- function(x) {
  is_container(x) || !is_pattern(x) && is.list(x) &&
    !inherits(x, c("cytopoint_model", "cytopoint_fibres", "owin", "box3"))
}

# Why the engine cannot use each pattern, or "".
pattern_problems <- function(patterns, min_points, dimension) {
  refusal <- function(patterns) {
    attempt(engine_call(engine_check_patterns, patterns = lapply(patterns, engine_pattern)))$error
  }
  all_sound <- is.null(refusal(unname(patterns)))
  vapply(
    patterns,
    function(X) {
      if (dimension_of(X) != dimension) {
        paste0("It is a ", dimension_of(X), "D pattern, and the analysis is in ", dimension, "D.")
      } else if (npoints(X) < min_points) {
        too_few_points(npoints(X), min_points)
      } else {
        (if (!all_sound) refusal(list(X))) %||% ""
      }
    },
    ""
  )
}

too_few_points <- function(n, needed) {
  paste0("It has ", counted(n, "point"), "; at least ", needed, " are needed.")
}

left_out_rows <- function(images, reason) {
  data.frame(images[c("image", "subject", "group", "n")], reason = unname(reason))[nzchar(reason), ]
}

# Drops the images with a non-empty `reason`, and records them in `left_out`.
leave_out <- function(cohort, reason) {
  out <- nzchar(reason)
  cohort$left_out <- rbind(cohort$left_out, left_out_rows(cohort$images, reason))
  row.names(cohort$left_out) <- NULL
  cohort$images <- cohort$images[!out, ]
  cohort$patterns <- cohort$patterns[!out]
  if (all(out)) {
    fail(c("No image can be used.", bullets_for(cohort$left_out$image, cohort$left_out$reason)))
  }
  cohort
}

usable_cohort <- function(x, min_points = 2, dimensions = 2:3) {
  cohort <- as_cohort(x, dimensions)
  leave_out(cohort, pattern_problems(cohort$patterns, min_points, cohort$dimension))
}

# Bullets "label: text" for a message, with braces escaped so that cli leaves the text alone.
bullets_for <- function(labels, texts, most = 5) {
  by_text <- split(as.character(labels), factor(texts, unique(texts)))
  lines <- paste0(vapply(by_text, toString, "", width = 60), ": ", names(by_text))
  if (length(lines) > most) {
    lines <- c(lines[seq_len(most)], paste("and", length(lines) - most, "more."))
  }
  stats::setNames(gsub("([{}])", "\\1\\1", lines), rep("i", length(lines)))
}

warn_left_out <- function(left_out) {
  if (nrow(left_out) > 0) {
    warn(
      c(
        "{nrow(left_out)} image{?s} {?was/were} left out.",
        bullets_for(left_out$image, left_out$reason)
      ),
      class = "cytopoint_warning_left_out"
    )
  }
}

image_list <- function(names) {
  paste(if (length(names) == 1) "image" else "images", toString(names, width = 200))
}

say_left_out <- function(left_out) {
  if (nrow(left_out) > 0) say("Left out: ", image_list(left_out$image), "; see $left_out.")
}

# The subjects, each within one group, the subject index of each image, and their `order` by name.
study_subjects <- function(images) {
  key <- paste(as.integer(images$group), images$subject)
  first <- !duplicated(key)
  list(
    table = data.frame(subject = images$subject[first], group = droplevels(images$group[first])),
    of_image = match(key, key[first]),
    order = order(name_ranks(images$group[first]), name_ranks(images$subject[first]))
  )
}

# Random numbers go by names, never by rows, so that the order of a study's rows decides nothing.
name_ranks <- function(names) {
  known <- sort(unique(enc2utf8(as.character(names))), method = "radix")
  match(names, known[natural_order(known)])
}

# The rows of `images` with those of a subject together, in the order in which `run` takes them.
image_order <- function(images, run = NULL) {
  subjects <- study_subjects(images)
  if (isTRUE(run$by_row)) {
    return(order(subjects$of_image))
  }
  order(match(subjects$of_image, subjects$order), name_ranks(images$image))
}

# The number of each image's stream. An image named by a number has that one.
image_keys <- function(images, run = NULL) {
  key <- function(name) {
    if (grepl("^[1-9][0-9]{0,8}$", name)) as.double(name) else sub_run(list(seed = 1), name)$seed
  }
  if (isTRUE(run$by_row)) seq_along(images) else vapply(enc2utf8(images), key, 0, USE.NAMES = FALSE)
}

# The part of `run` for each of the `images`, by name.
image_runs <- function(run, images) {
  lapply(sprintf("image%.0f", image_keys(images, run)), sub_run, run = run)
}
