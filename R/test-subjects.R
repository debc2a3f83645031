# One table of measures for each subject, from one source or several, and again for new subjects.

# Several sources come in a plain list. A list of patterns is a study.
as_sources <- function(x) {
  plain <- is.list(x) && !is.object(x) && length(x) > 0
  if (plain && !any(vapply(x, function(one) is_pattern(one) || is_fibres(one), NA))) x else list(x)
}

# The `values` of all subjects and measures, the `subjects`, and the `recipes` that repeat them.
measure_subjects <- function(x, statistic, arguments) {
  known <- c(curve_arguments, type_arguments, "relative")
  do.call(check_no_dots, arguments[!rlang::names2(arguments) %in% known], quote = TRUE)
  sources <- as_sources(x)
  derived <- vapply(sources, is_derived, NA)
  if (is.list(statistic) && length(statistic) != length(sources)) {
    fail("A list in {.arg statistic} needs an entry for each of the {length(sources)} in {.arg x}.")
  }
  tables <- lapply(seq_along(sources), function(index) {
    # Beside a study, the arguments are for the study.
    own <- !derived[index] || all(derived)
    chosen <- if (is.list(statistic)) statistic[[index]] else if (own) statistic
    found <- if (derived[index]) {
      list(measure_result(sources[[index]], chosen, if (own) arguments))
    } else {
      measure_study(sources[[index]], chosen, arguments)
    }
    prefix <- sub("(.)$", "\\1: ", rlang::names2(sources)[index])
    lapply(found, function(table) {
      table$recipe$source <- index
      table$recipe$keys <- colnames(table$running)
      table$labels <- paste0(prefix, table$labels)
      table
    })
  })
  tables <- unlist(tables, recursive = FALSE)
  labels <- make.unique(unlist(lapply(tables, `[[`, "labels")), " ")
  c(join_tables(tables, labels), list(recipes = lapply(tables, `[[`, "recipe")))
}

# The same measures of `newdata`: a study, or results like those that the `recipes` are from.
remeasure_subjects <- function(newdata, recipes) {
  sources <- as_sources(newdata)
  count <- max(vapply(recipes, `[[`, 0, "source"))
  if (length(sources) == 1 && !is_derived(sources[[1]])) {
    sources <- rep(list(as_study(sources[[1]])), count)
  }
  if (length(sources) != count) {
    fail("{.arg newdata} must be a study, or a list of {count} like the one that was classified.")
  }
  tables <- lapply(recipes, function(recipe) {
    table <- remeasure(recipe, sources[[recipe$source]])
    if (!identical(table$recipe$unit, recipe$unit)) {
      fail(c(
        "The new subjects have lengths in {.val {table$recipe$unit}}, and the old ones in
         {.val {recipe$unit}}.",
        ">" = "Convert them, for example with {.fn spatstat.geom::rescale}."
      ))
    }
    if (table$recipe$dimension != recipe$dimension) {
      fail("The new subjects are in {table$recipe$dimension}D, and the old in {recipe$dimension}D.")
    }
    columns <- match(recipe$keys, colnames(table$running))
    table$running <- table$running[, columns, drop = FALSE]
    table$running[, is.na(columns)] <- recipe$absent %||% NA
    table
  })
  warn_other_types(unique(unlist(lapply(recipes, `[[`, "types"))), tables, sources)
  join_tables(tables)
}

# A type under another name would count as absent, which can decide the verdict.
warn_other_types <- function(old, tables, sources) {
  studies <- unique(Filter(Negate(is_derived), sources))
  new <- if (length(studies) > 0) {
    unlist(lapply(studies, function(study) colnames(type_counts(as_cohort(study)$patterns))))
  } else {
    unlist(lapply(tables, function(table) table$recipe$types))
  }
  if (!all(old %in% new) && !all(new %in% old)) {
    warn(c(
      "The new subjects lack {.val {setdiff(old, new)}}, and have {.val {setdiff(new, old)}}.",
      ">" = "If those are the same types, name them as in the first study."
    ), class = "cytopoint_warning_types")
  }
}

# A source's `subjects` and their `running` values, with a column for each measure. The columns are
# named by keys, which do not depend on the order of the types.
subject_table <- function(measures, recipe, images = measures$images) {
  subjects <- study_subjects(measures$images)
  twice <- unique(subjects$table$subject[duplicated(subjects$table$subject)])
  if (length(twice) > 0) {
    fail(c(
      "A subject can be in one group only, but {some_of(twice)} {cli::qty(length(twice))}{?is/are}
       in several.",
      ">" = "Give different subjects different names. For paired groups, use {.fn compare_groups}."
    ))
  }
  values <- running_values(measures, subjects$of_image)
  about <- measures$about
  colnames(values) <- if (all(c("from", "to", "radius") %in% names(about))) {
    ends <- Map(function(...) sort(c(...), method = "radix"), about$from, about$to)
    paste(vapply(ends, paste, "", collapse = "\r"), about$radius, about$neighbours)
  } else {
    about$statistic
  }
  table <- subjects$table
  used <- images$subject[!images$image %in% measures$left_out$image]
  rows <- tabulate(subjects$of_image)
  table$images <- pmax(rows, tabulate(match(used, table$subject), nrow(table)))
  alone <- values[rep(cumsum(rows), rows), , drop = FALSE]
  list(
    running = values, rows = rows, labels = about$statistic, subjects = table,
    pooled = any(table$images > 1) && isTRUE(all.equal(values, alone)),
    left_out = measures$left_out,
    recipe = c(recipe, measures[c("unit", "dimension")], list(types = c(about$from, about$to)))
  )
}

# Subjects are sorted by name, so that the order of a study's rows changes nothing.
join_tables <- function(tables, labels = NULL) {
  subjects <- do.call(rbind, lapply(tables, `[[`, "subjects"))
  subjects <- subjects[order(-subjects$images), ]
  subjects <- subjects[!duplicated(subjects[c("subject", "group")]), ]
  twice <- unique(subjects$subject[duplicated(subjects$subject)])
  if (length(twice) > 0) {
    fail(c(
      "The measures disagree on the group of subject {some_of(twice)}.",
      ">" = "Make all of them from one study."
    ))
  }
  sorted <- order(enc2utf8(as.character(subjects$subject)), method = "radix")
  subjects <- data.frame(subjects[sorted, ], row.names = NULL)
  subjects$first <- cumsum(subjects$images) - subjects$images + 1
  subjects$behind <- subjects$images
  running <- do.call(cbind, lapply(tables, function(table) {
    own <- rep(match(subjects$subject, table$subjects$subject), subjects$images)
    after <- pmax(table$rows[own] - sequence(subjects$images), 0)
    table$running[cumsum(table$rows)[own] - after, , drop = FALSE]
  }))
  colnames(running) <- labels
  pooled <- any(vapply(tables, `[[`, NA, "pooled"))
  left_out <- do.call(rbind, c(
    list(data.frame(image = character(), reason = character())),
    lapply(tables, function(table) table$left_out[c("image", "reason")])
  ))
  left_out <- data.frame(left_out[!duplicated(left_out$image), ], row.names = NULL)
  warn_left_out(left_out)
  known <- list(subjects = subjects, running = running, pooled = pooled)
  c(bag_of(known, TRUE, TRUE), list(left_out = left_out))
}
