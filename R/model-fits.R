# The fits of one family to the images, subjects or groups of a study.

# The label of the fit that each image belongs to.
fit_labels <- function(images, by) {
  if (by == "study") {
    return(rep("study", nrow(images)))
  }
  # The same subject label in two groups stays two fits.
  if (by == "subject" && anyDuplicated(study_subjects(images)$table$subject)) {
    return(paste(images$group, images$subject, sep = "/"))
  }
  as.character(images[[by]])
}

fit_study <- function(study, by, fit_patterns, dimensions, typed) {
  cohort <- usable_cohort(study, min_points = 0, dimensions = dimensions)
  warn_left_out(cohort$left_out)
  if (!typed) say_types_pooled(cohort$patterns)
  labels <- fit_labels(cohort$images, by)
  rows <- image_order(cohort$images)
  members <- split(rows, factor(labels, unique(labels))[rows])
  fit_patterns <- travelling(fit_patterns)
  job <- function(index) list(fit = fit_patterns, patterns = cohort$patterns[members[[index]]])
  attempts <- run_jobs(list(), length(members), job, fit_job, "Fitting")
  fits <- stats::setNames(lapply(attempts, `[[`, "value"), names(members))
  notes <- vapply(attempts, function(x) x$error %||% paste(x$value$cautions, collapse = " "), "")
  failed <- vapply(fits, is.null, NA)
  if (all(failed)) {
    fail(c("No fit succeeded.", bullets_for(names(fits), notes)))
  }
  if (any(nzchar(notes))) {
    doubtful <- sum(nzchar(notes) & !failed) # nolint: object_usage_linter.
    warn(
      c(
        "Of {length(fits)} fit{?s}, {sum(failed)} failed and {doubtful} need{?s/} care.",
        bullets_for(names(fits)[nzchar(notes)], notes[nzchar(notes)]),
        ">" = "The column {.field note} of {.fn as.data.frame} has them all."
      ),
      class = "cytopoint_warning_fit"
    )
  }
  fields <- list(
    family = fits[!failed][[1]]$family, by = by, fits = fits, members = members,
    table = fits_table(cohort$images, members, by, fits, notes), images = cohort$images,
    columns = cohort$columns, patterns = cohort$patterns, unit = cohort$unit,
    left_out = cohort$left_out
  )
  new_result(fields, "cytopoint_fits")
}

# The rows of the images in the `data` of each fit. Release 0.1.0 kept them in the study's order.
fit_members <- function(fits) {
  fits[["members"]] %||% split(seq_len(nrow(fits$images)), fit_labels(fits$images, fits$by))
}

fit_job <- function(job) attempt(job$fit(job$patterns))

fits_table <- function(images, members, by, fits, notes) {
  columns <- switch(
    by,
    image = c("image", "subject", "group"),
    subject = c("subject", "group"),
    group = "group"
  )
  table <- images[vapply(members, `[`, 0, 1), columns, drop = FALSE]
  table$n <- vapply(members, function(rows) sum(images$n[rows]), 0)
  estimates <- lapply(fits, function(fit) if (!is.null(fit)) stats::coef(fit) else numeric())
  for (name in unique(unlist(lapply(estimates, names)))) {
    column <- if (name %in% c(names(table), "note")) paste0("trend_", name) else name
    table[[column]] <- vapply(estimates, function(values) unname(values[name]), 0)
  }
  table$note <- notes
  row.names(table) <- NULL
  table
}

# Gives each image of `cohort` the index of its `fit`, and leaves out those that have none.
match_fits <- function(cohort, fits) {
  key <- function(images) {
    if (fits$by == "subject") paste(images$group, images$subject) else fit_labels(images, fits$by)
  }
  labels <- fit_labels(fits$images, fits$by)[match(key(cohort$images), key(fits$images))]
  index <- match(labels, names(fits$fits))
  cohort$images$fit <- index
  failure <- ifelse(lengths(fits$fits) > 0, "", paste("Its fit failed.", fits$table$note))
  leave_out(cohort, ifelse(is.na(index), "It has no fit.", failure[index]))
}

parameter_names <- function(fits) {
  setdiff(names(fits$table), c("image", "subject", "group", "n", "note"))
}

# A parameter that was given is the same in every fit, so there is nothing to pool or compare.
estimated_names <- function(fits) {
  fit <- Find(length, fits$fits)
  names <- Filter(function(name) !was_given(name, fit), parameter_names(fits))
  names[is_reported(names, fit)]
}

#' Fits to a study
#'
#' Given a study, each `fit_*()` function returns one fit for every subject, image or group. A fit
#' that fails does not stop the others: its parameters are `NA` and its `note` says why.
#'
#' Pass the result to [compare_groups()] or [pool_summary()] for the parameters by group, and to
#' [envelope_test()] to test every image against its own fit. The single fits are in the list
#' `$fits`, named by subject, image or group.
#'
#' @param x,X,object The fits.
#' @param ... For `plot()`, graphical arguments. Otherwise empty.
#' @return `as.data.frame()` gives a row for each fit, with its labels, its number of points `n`,
#'   the parameters and a `note` of any caution. `coef()` gives the parameters as a matrix.
#'   `plot()` draws them by group, and `summary()` gives a table of their mean, spread and range in
#'   each group. `intensity()` gives that of each fitted model.
#' @examples
#' fits <- fit_poisson(as_study(spatstat.data::pyramidal))
#' head(as.data.frame(fits))
#' summary(fits)
#' fits$fits[["1"]]
#' @name fits
NULL

#' @rdname fits
#' @export
as.data.frame.cytopoint_fits <- function(x, ...) {
  x$table
}

#' @rdname fits
#' @export
coef.cytopoint_fits <- function(object, ...) {
  check_no_dots(...)
  estimates <- as.matrix(object$table[parameter_names(object)])
  rownames(estimates) <- names(object$fits)
  estimates
}

#' @rdname fits
#' @export
intensity.cytopoint_fits <- function(X, ...) {
  check_no_dots(...)
  vapply(X$fits, function(fit) if (is.null(fit)) NA_real_ else intensity(fit), 0)
}

#' @rdname fits
#' @export
summary.cytopoint_fits <- function(object, ...) {
  check_no_dots(...)
  group <- fit_groups(object)
  rows <- expand.grid(
    group = levels(droplevels(group)), parameter = estimated_names(object), stringsAsFactors = FALSE
  )
  describe <- function(label, name) {
    values <- object$table[[name]][group == label]
    values <- values[!is.na(values)]
    middle <- stats::quantile(values, c(0, 0.5, 1), names = FALSE)
    data.frame(
      fits = length(values), mean = as_missing(mean(values)), sd = as_missing(stats::sd(values)),
      min = middle[1], median = middle[2], max = middle[3]
    )
  }
  data.frame(rows[2:1], do.call(rbind, unname(Map(describe, rows$group, rows$parameter))))
}

fit_groups <- function(fits) fits$table$group %||% factor(rep("study", nrow(fits$table)))

#' @export
simulate.cytopoint_fits <- function(object, nsim = 1, seed = NULL, ...) refuse_unfitted(object)

#' @export
print.cytopoint_fits <- function(x, ...) {
  say(
    model_title(Find(Negate(is.null), x$fits)), ": ", counted(nrow(x$table), "fit"), ", by ", x$by,
    if (nzchar(x$unit)) paste0(" (lengths in ", x$unit, ")")
  )
  names <- parameter_names(x)
  hidden <- if (length(names) > 14) setdiff(names, utils::head(estimated_names(x), 4))
  print_table(utils::head(x$table[!names(x$table) %in% c("note", hidden)], 10))
  more <- c(
    if (nrow(x$table) > 10) paste(nrow(x$table) - 10, "more"),
    if (length(hidden) > 0) counted(length(hidden), "more parameter")
  )
  if (length(more) > 0) say("... and ", word_list(more), "; see as.data.frame().")
  noted <- sum(nzchar(x$table$note))
  if (noted > 0) {
    say("Failed or in need of care: ", noted, "; see the column `note`.")
  }
  for (sentence in if (!family_of(x)$typed) pooled_types_sentence(x$patterns)) say(sentence)
  say_left_out(x$left_out)
  invisible(x)
}

#' @rdname fits
#' @export
plot.cytopoint_fits <- function(x, ...) {
  group <- fit_groups(x)
  pairs <- family_of(x)$pairs(Find(length, x$fits))
  if (NROW(pairs) > 6) {
    values <- vapply(Filter(length, x$fits), FUN.VALUE = pairs$value, function(fit) {
      replace(family_of(x)$pairs(fit)$value, pairs$statistic %in% fit$shrunk, NA)
    })
    title <- rep("Mean of the fits in which it is not shrunk", nrow(pairs))
    draw_pair_maps(pairs, rowMeans(values, na.rm = TRUE), title, attr(pairs, "label"), ...)
    return(invisible(x))
  }
  with_panels(estimated_names(x), function(name) {
    draw_by_group(x$table[[name]], group, parameter_label(name, x$unit), ...)
  })
  invisible(x)
}

as_measures.cytopoint_fits <- function(x, request) { # nolint: object_name_linter.
  refuse_curve_arguments(request)
  if (!x$by %in% c("image", "subject")) {
    fail(c(
      "These fits are by {x$by}, so they say nothing of the variation between subjects.",
      ">" = "Fit with {.code by = \"subject\"} or {.code by = \"image\"}."
    ))
  }
  names <- parameter_names(x)
  infinite <- names[colSums(is.infinite(stats::coef(x))) > 0]
  if (is.null(request$statistic) && length(infinite) > 0) {
    inform("Left out {.field {infinite}}, which {?is/are} infinite in some fits.")
  }
  names <- check_choice(
    request$statistic %||% setdiff(estimated_names(x), infinite), names, multiple = TRUE,
    arg = "statistic"
  )
  cohort <- match_fits(unclass(x)[c("images", "unit", "left_out")], x)
  cohort$dimension <- dimension_of(x$patterns[[1]])
  estimates <- compared <- stats::coef(x)
  for (row in which(lengths(x$fits) > 0)) {
    own <- x$fits[[row]][["compared"]]
    compared[row, names(own)] <- as.double(own)
    shrunk <- x$fits[[row]][["shrunk"]]
    estimates[row, shrunk] <- compared[row, shrunk] <- NA
  }
  by_image <- function(values) values[cohort$images$fit, names, drop = FALSE]
  pairs <- family_of(x)$pairs(Find(length, x$fits))
  of_pairs <- all(names %in% pairs$statistic)
  about <- if (of_pairs) pairs[match(names, pairs$statistic), 1:3] else list(statistic = names)
  new_measures(
    cohort, data.frame(about, row.names = NULL), by_image(estimates), family = of_pairs,
    compared = by_image(compared),
    cautions = c(care_caution(x), cell_number_caution(x), shrinkage_caution(x)),
    by_density = names[base_names(names) %in% family_of(x)$by_density],
    title = if (length(names) > 14) paste(length(names), "parameters of the model"),
    axes = lapply(stats::setNames(nm = names), parameter_label, x$unit)
  )
}

# The fits that have neither failed nor need care.
is_sound <- function(fits) lengths(fits$fits) > 0 & !nzchar(fits$table$note)

care_caution <- function(fits) {
  count <- sum(lengths(fits$fits) > 0 & !is_sound(fits))
  if (count > 0) {
    paste0("Of these fits, ", count, " had a caution; see the column note of their table.")
  }
}

# A parameter's bias follows the number of cells in a fit, and so can pass for a difference.
cell_number_caution <- function(fits) {
  cells <- sort(tapply(fits$table$n, fit_groups(fits), stats::median))
  if (!identical(family_of(fits)$likelihood, "full") && max(cells) >= 1.5 * min(cells)) {
    paste0(
      "A typical fit rests on ", counted(round(min(cells)), "cell"), " in ", names(cells)[1],
      " and on ", round(max(cells)), " in ", names(cells)[length(cells)], ". Estimates have a ",
      "bias that follows this number, so a p-value just below the level is weak evidence."
    )
  }
}

shrinkage_caution <- function(fits) {
  if (any(lengths(lapply(fits$fits, `[[`, "shrunk")) > 0)) {
    "Shrunk estimates count as lacking. To test more pairs, merge rare types or give more images."
  }
}
