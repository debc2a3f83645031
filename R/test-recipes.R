# Recipes: how measures were made, as plain data, so that new subjects get the same ones. Defaults
# that followed from the first study, such as distances, are fixed in them.

# The table of subject_table() for the `source` of new subjects.
remeasure <- function(recipe, source) {
  switch(recipe$kind,
    abundance = measure_abundance(source, recipe),
    curves = measure_curves(source, recipe),
    result = remeasure_result(source, recipe)
  )
}

# A list of tables. By default the density, three curves, and for typed cells who is with whom.
measure_study <- function(study, statistic, arguments) {
  study <- as_study(study)
  types <- colnames(type_counts(as_cohort(study)$patterns))
  whole <- is.null(statistic) && length(types) > 1 && length(arguments) == 0
  statistic <- statistic %||%
    c("intensity", "L", "G", if (length(arguments) == 0) "F", if (whole) "share")
  known <- c(names(summary_kinds()), scalar_statistics)
  statistic <- check_choice(statistic, known, multiple = TRUE)
  curves <- setdiff(statistic, scalar_statistics)
  tables <- lapply(intersect(statistic, scalar_statistics), function(name) {
    own <- if (length(curves) > 0) arguments[names(arguments) == "from"] else arguments
    measures <- as_measures(study, c(list(statistic = name), own))
    typed <- !is.null(measures$about$from)
    subject_table(measures, list(kind = "abundance", statistic = name, typed = typed, absent = 0))
  })
  c(
    tables,
    if (length(curves) > 0) {
      list(measure_curves(study, list(kind = "curves", statistic = curves, arguments = arguments)))
    },
    if (whole) list(measure_result(colocalisation(study), NULL, NULL))
  )
}

need_study <- function(source) {
  if (is_derived(source)) fail_argument("newdata", "a study, as the old subjects were", source)
  as_study(source)
}

measure_abundance <- function(study, recipe) {
  asked <- list(statistic = recipe$statistic, from = if (recipe$typed) "all")
  subject_table(as_measures(need_study(study), asked), list())
}

# Those of the `wanted` types that a new study has.
present_types <- function(wanted, study) {
  present <- intersect(wanted, colnames(type_counts(as_cohort(study)$patterns)))
  if (length(present) == 0) {
    fail(c(
      "The new subjects have no cell of the type{?s} {.val {wanted}}.",
      ">" = "Name the types as in the first study."
    ))
  }
  I(present)
}

# Of the 128 default distances. They lie closest near zero, where curves change most.
curve_places <- 2 * (1:8)^2

measure_curves <- function(study, recipe) {
  cohort <- as_cohort(need_study(study))
  images <- cohort$images
  arguments <- recipe$arguments
  if (!is.null(recipe$keys)) {
    for (end in intersect(c("from", "to"), names(arguments))) {
      if (!identical(arguments[[end]], "all")) {
        arguments[[end]] <- present_types(arguments[[end]], study)
      }
    }
  }
  cohort$images$group <- "all"
  cohort$images$subject <- images$image
  # Only the images' own curves are used, so the resamples must not move the seed.
  pooled <- keeping_random_state(
    rlang::exec(pool_summary, cohort_study(cohort), recipe$statistic, nboot = 19, !!!arguments)
  )
  if (is.null(recipe$keys)) recipe <- fix_curve_defaults(recipe, pooled)
  curves <- pooled$subjects
  chosen <- lapply(names(pooled$statistics), function(name) {
    r <- pooled$statistics[[name]]$r
    which(curves$statistic == name & curves$r %in% if (recipe$thinned) r[curve_places] else r)
  })
  curves <- curves[unlist(chosen), ]
  pair <- if (!is.null(curves$to)) paste(" of", pair_label(curves$from, curves$to))
  name <- paste0(curves$statistic, pair, " at ", show_number(curves$r, 4))
  values <- tapply(curves$value, list(curves$subject, factor(name, unique(name))), mean)
  values <- values[match(images$image, rownames(values)), , drop = FALSE]
  cohort$images <- images
  weights <- images$n * !is.na(values)
  totals <- replace(weights * values, weights == 0, 0)
  about <- data.frame(statistic = colnames(values))
  subject_table(new_measures(cohort, about, totals, weights), recipe)
}

fix_curve_defaults <- function(recipe, pooled) {
  statistics <- stats::setNames(pooled$statistics, vapply(pooled$statistics, `[[`, "", "name"))
  first <- function(field) unlist(lapply(statistics, `[[`, field), use.names = FALSE)[1]
  recipe$thinned <- is.null(recipe$arguments[["r"]])
  fixed <- list(
    r = lapply(statistics[!duplicated(names(statistics))], `[[`, "r"),
    bandwidth = first("bandwidth"), radius = first("radius"), mark = first("mark"),
    sigma = pooled[["sigma"]]
  )
  recipe$arguments[names(Filter(length, fixed))] <- Filter(length, fixed)
  recipe
}

# Any result that has measures.
measure_result <- function(x, statistic, arguments) {
  measures <- as_measures(x, c(list(statistic = statistic), arguments))
  recipe <- list(kind = "result", statistic = statistic, how = how_made(x))
  subject_table(measures, recipe, study_columns(x) %||% measures$images)
}

remeasure_result <- function(source, recipe) {
  if (!is_derived(source)) {
    how <- recipe$how %||% fail(c(
      "These measures cannot be repeated on a study: their rows were chosen or given classes, or
       their settings are unknown.",
      ">" = "Measure the new subjects as you did the old ones, and give that as {.arg newdata}."
    ))
    source <- make_again(structure(how, class = how$method), as_study(source))
    return(measure_result(source, recipe$statistic, NULL))
  }
  table <- measure_result(source, recipe$statistic, NULL)
  old <- recipe$how$settings
  new <- table$recipe$how$settings
  alike <- is.null(old) || is.null(new) || isTRUE(all.equal(unname(old), unname(new[names(old)])))
  if (!alike || !any(colnames(table$running) %in% recipe$keys)) {
    fail(c(
      "The new measures are not made as the old ones were.",
      ">" = "Give the new study itself as {.arg newdata}, or use the same function and settings."
    ))
  }
  table
}

# A class of results joins in with a method of each. how_made() gives NULL, or a list with the
# `method` of make_again() and the `settings` that new measures must share.
how_made <- function(x) UseMethod("how_made")

make_again <- function(how, study) UseMethod("make_again")

# nolint start: object_name_linter.
how_made.default <- function(x) NULL

how_made.cytopoint_colocalisation <- function(x) {
  neighbours <- unique(x$pairs$neighbours)
  radius <- if (is.null(neighbours)) unique(x$pairs$radius)
  settings <- list(radius = radius, neighbours = neighbours)
  list(method = "joins", settings = settings, from = x$pairs$from, to = x$pairs$to)
}

make_again.joins <- function(how, study) {
  ends <- lapply(unclass(how)[c("from", "to")], present_types, study)
  colocalisation(study, how$settings$radius, ends$from, ends$to, how$settings$neighbours)
}

how_made.cytopoint_niches <- function(x) {
  list(method = "niches", settings = x[c("reach", "makeup")], niches = niche_model(x))
}

make_again.niches <- function(how, study) assign_niches(how$niches, study)

how_made.cytopoint_neighbourhoods <- function(x) {
  if (is.null(x$values[["to_outline"]])) {
    list(method = "surroundings", settings = x$reach, to = x$to)
  }
}

make_again.surroundings <- function(how, study) {
  reach <- how$settings
  cell_neighbourhoods(study, reach$radius, reach$neighbours, present_types(how$to, study))
}

how_made.cytopoint_shapes <- function(x) how_made(suppressWarnings(summary(x)))

how_made.cytopoint_cluster_summary <- function(x) {
  if (!is.null(x$linkage)) list(method = "linkage", settings = x$linkage, margin = x$margin)
}

make_again.linkage <- function(how, study) {
  cluster_shapes(cluster_linkage(study, how$settings$rule, how$settings$min_size), how$margin)
}

# A setting that differs among the fits followed from each one's own cells, and will do so again.
how_made.cytopoint_fits <- function(x) {
  fits <- Filter(length, x$fits)
  shared <- function(value) all(vapply(fits, function(f) identical(value(f), value(fits[[1]])), NA))
  names <- intersect(names(fits[[1]]$settings), names(formals(family_of(x)$fit)))
  names <- Filter(function(name) shared(function(fit) fit$settings[[name]]), names)
  list(
    method = "refit", by = x$by, settings = c(list(family = x$family), fits[[1]]$settings[names]),
    fit = if (shared(function(fit) fit$request)) {
      unclass(fits[[1]])[intersect(refit_fields, names(fits[[1]]))]
    },
    dropping = any(unlist(lapply(fits, `[[`, "dropped")) > 0)
  )
}

refit_fields <- c("family", "request", "settings", "kernel", "trend", "dimension")

make_again.refit <- function(how, study) {
  if (how$dropping) study <- drop_close_pairs(study, how$settings$hardcore)
  fit <- how$fit
  if (is.null(fit)) {
    return(rlang::exec(family_of(how$settings)$fit, study, by = how$by, !!!how$settings[-1]))
  }
  fit_by(study, how$by, function(patterns) refit_patterns(fit, patterns), fit$dimension)
}
# nolint end
