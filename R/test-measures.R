# The comparison of groups in measures. Each rests on the subjects that have it.

# The measures in sets: the `columns` of `values` that the same subjects (`among`) have.
measure_sets <- function(values) {
  lacking <- apply(is.na(values), 2, function(absent) paste(which(absent), collapse = " "))
  lapply(unname(split(seq_along(lacking), match(lacking, lacking))), function(columns) {
    list(columns = columns, among = !is.na(values[, columns[1]]))
  })
}

# The engine's tests of each of `sets` by its `design`, as a table with a row for each measure of
# each, and its `column` of `own$values`. A set without a design is passed over.
permute_sets <- function(sets, own, setup, jointly = FALSE) {
  sets <- Filter(function(set) !is.null(set$design), sets)
  if (length(sets) == 0) {
    return(NULL)
  }
  own$values <- own$compared %||% own$values
  tests <- engine_call(
    engine_test_measures,
    tables = lapply(sets, function(set) design_table(set$design, own, set$columns)),
    nperm = setup$nperm, alpha = setup$alpha, jointly = jointly && length(sets) == 1,
    seed = draw_seed(), .task = "Permuting"
  )
  column <- unlist(lapply(sets, `[[`, "columns"))
  table <- data.frame(column, tests[c("contrast", "critical", "p_value", "p_adjusted")])
  list(table = table, sets = sets, enumerated = tests$enumerated, joint = tests$joint)
}

# The columns `p_value`, `p_adjusted` and `q_value`. A few measures of any kind get Holm's method.
p_columns <- function(table, family) {
  with_adjustments(table[c("p_value", if (family) "p_adjusted")])
}

# How many `subjects` each measure's test rests on, and a `note` on those that it lacks.
set_notes <- function(sets, subjects) {
  rows <- lapply(sets, function(set) {
    absent <- subjects[setdiff(seq_len(nrow(subjects)), set$design$members), , drop = FALSE]
    lost <- setdiff(absent$group, subjects$group[set$design$members])
    note <- if (is.null(set$design)) {
      counts <- if (!is.null(subjects$group)) table(subjects$group[set$among])
      short <- names(counts)[counts < 2]
      paste0(
        "Not tested: too few subjects", if (length(short) > 0) paste(" of", word_list(short)),
        " have a value."
      )
    } else if (nrow(absent) > 0) {
      paste0(
        "Without ", short_list(unique(absent$subject)), ", for want of a value",
        if (length(lost) > 0) paste(", and so without the group", word_list(lost)), "."
      )
    }
    data.frame(column = set$columns, subjects = length(set$design$members), note = note %||% "")
  })
  rows <- do.call(rbind, rows)
  rows[order(rows$column), -1]
}

compare_measures <- function(measures, setup) {
  subjects <- design_subjects(measures$images, setup)
  own <- subject_values(measures, subjects$of_image)
  designs <- full_designs(subjects, setup)
  about <- measures$about
  sets <- lapply(measure_sets(own$values), function(set) {
    set$designs <- if (all(set$among)) designs else group_designs(subjects, set$among)
    c(set, list(design = set$designs$all))
  })
  found <- permute_sets(sets, own, setup, jointly = !measures$family) %||%
    fail("No measure has a value for two subjects in each of two groups.")
  table <- found$table[match(seq_len(nrow(about)), found$table$column), ]
  tests <- data.frame(
    about[1], p_columns(table, measures$family), about[-1], set_notes(sets, subjects$table),
    row.names = NULL
  )
  p_value <- c(found$joint, min(tests$p_adjusted, na.rm = TRUE))[1]
  rejected <- if (measures$family) tests$p_adjusted else pmax(tests$p_value, p_value)
  exact <- all(found$enumerated > 0)
  contrasts <- measure_contrasts(sets, own, setup, tests, about)
  fields <- list(
    p_value = p_value,
    tests = tests,
    curves = data.frame(
      about[1], r = 0, table[c("contrast", "critical")],
      differ = (rejected <= setup$alpha) %in% TRUE,
      row.names = NULL
    ),
    pooled = pool_measures(measures, setup),
    nperm = if (exact) max(found$enumerated) else setup$nperm,
    exact = exact,
    alpha = setup$alpha,
    left_out = measures$left_out,
    smallest_p = smallest_p(designs$all),
    design = designs$kind,
    contrasts = contrasts,
    smallest_pair_p = if (!is.null(contrasts)) smallest_pair_p(designs, contrasts),
    trend = measure_trend(sets, own, setup, measures),
    by_density = measures$by_density,
    cautions = measures$cautions,
    adjusted = covariate_names(setup$adjust$formula)
  )
  new_result(fields, "cytopoint_comparison")
}

# A row for each measure and pair of groups. Two groups have had their `tests` already.
measure_contrasts <- function(sets, own, setup, tests, about) {
  pairs <- unlist(recursive = FALSE, lapply(sets, function(set) {
    Map(set$designs$pairs, set$designs$names, f = function(design, names) {
      list(columns = set$columns, design = design, names = names)
    })
  }))
  pairs <- Filter(function(pair) !is.null(pair$design), pairs)
  table <- do.call(rbind, lapply(pairs, function(pair) {
    data.frame(
      statistic = about$statistic[pair$columns], first = pair$names[1], second = pair$names[2],
      group_difference(pair$design, own, setup$level, pair$columns)
    )
  }))
  if (is.null(table)) {
    return(NULL)
  }
  p_values <- if (length(sets[[1]]$designs$pairs) > 1) {
    permute_sets(pairs, own, setup)$table["p_value"]
  } else {
    tests[match(table$statistic, tests$statistic), c("p_value", "p_adjusted")]
  }
  table <- with_about(data.frame(table, with_adjustments(p_values)), about)
  stack_by_statistic(list(table), about$statistic)
}

# The slope of each measure from one ordered group to the next, or NULL.
measure_trend <- function(sets, own, setup, measures) {
  sets <- lapply(sets, function(set) list(columns = set$columns, design = set$designs$trend))
  found <- permute_sets(sets, own, setup)
  if (is.null(found)) {
    return(NULL)
  }
  names <- measures$about$statistic
  slopes <- do.call(rbind, lapply(found$sets, function(set) {
    slope_rows(names[set$columns], set$design, own, setup$level, set$columns)
  }))
  table <- data.frame(slopes, p_columns(found$table, measures$family))
  stack_by_statistic(list(with_about(table, measures$about)), names)
}
