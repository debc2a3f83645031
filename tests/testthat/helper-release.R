# What a program can read from a result, as a flat list that the release guard stores and compares.

# Columns and fields that chance may decide although several seeds agree on them.
chance_fields <- paste0(
  "[$](p_value|p_adjusted|p_interval|plain_p_value|outside|differ|rejected|fits|note|best|model|",
  "parameters)$"
)

# Sentences may be reworded.
worded_fields <- "[$](note|cautions|reason|skipped|left_out[.a-z]*[$]steps)$"

# Wrong results that were corrected; docs/upgrading.md says why. Only these may have another value
# than a release's record, and then they must keep that in released/corrections.rds.
corrected_fields <- paste(
  "^all_pairs[$](tests[$])?p_", "^shapes[$]contrasts[$]g$",
  # Estimated hard cores, the ranges that a study's Strauss fits search, and what follows from them.
  "^(pooled_fits|matern|strauss|cox|parameters|parameters_blocked)([$]|$)",
  "[$]results[$](fits|cox_fits|(compare_|cox_)?parameters|compare_cox|models[$]fits)[$]",
  "[$]csv[$](fits|cluster_fits|parameters|group_contrasts)[.]csv[$]",
  # The functions that compare_models() scores in 3D.
  "^report_space[$]results[$]models[$](statistic|tests)",
  sep = "|"
)

# Every field, column and attribute that has a name, by its path. Patterns are the caller's own.
flatten_result <- function(x, path) {
  if (is.function(x) || is.language(x) || inherits(x, c("ppp", "pp3", "owin", "box3"))) {
    return(stats::setNames(list(list(class = class(x)[1])), path))
  }
  if (!is.list(x)) {
    kind <- if (is.factor(x)) "factor" else mode(x)
    leaf <- list(class = kind, names = c(colnames(x), names(x)), value = as.vector(x))
    return(stats::setNames(list(leaf), path))
  }
  node <- list(class = class(x), columns = if (is.data.frame(x)) names(x))
  parts <- if (is.hyperframe(x)) as.list(x) else unclass(x)
  names <- if (rlang::is_named(parts)) names(parts) else seq_len(min(2, length(parts)))
  inner <- lapply(names, function(name) flatten_result(parts[[name]], paste0(path, "$", name)))
  c(stats::setNames(list(node), path), unlist(inner, recursive = FALSE))
}

# The calls of a release's program.R, and the environment that holds their data.
read_program <- function(folder) {
  program <- new.env(parent = globalenv())
  withr::with_seed(1, sys.source(file.path(folder, "program.R"), program))
  program
}

run_program_call <- function(program, name, seed) {
  call <- c(program$exact, program$random)[[name]]
  result <- withr::with_seed(seed, suppressMessages(suppressWarnings(eval(call, program))))
  flatten_result(result, name)
}

# What the runs with several seeds have in common: their fields, and the values that never vary.
steady_part <- function(runs, exact) {
  filled <- function(run) names(Filter(function(entry) !identical(entry$class, "NULL"), run))
  paths <- Reduce(intersect, lapply(runs, filled))
  lapply(stats::setNames(nm = paths), function(path) {
    entry <- runs[[1]][[path]]
    same <- function(part) {
      all(vapply(runs, function(run) identical(run[[path]][[part]], entry[[part]]), NA))
    }
    entry <- entry[Filter(same, names(entry))]
    if (grepl(worded_fields, path) || !exact && grepl(chance_fields, path)) entry$value <- NULL
    entry
  })
}

# How `now` falls short of the `recorded` entries: a line for each path.
lost_from_record <- function(recorded, now) {
  problem <- function(old, new) {
    if (is.null(new)) {
      "is gone"
    } else if (!all(old$class %in% new$class)) {
      "has another class"
    } else if (!all(old$columns == new$columns[seq_along(old$columns)]) %in% TRUE) {
      "has lost or moved a column"
    } else if (!all(old$names %in% new$names)) {
      "has lost a name"
    } else if (!is.null(old$value) && !isTRUE(all.equal(old$value, new$value, tolerance = 1e-6))) {
      "has another value"
    }
  }
  problems <- unlist(Map(problem, recorded, now[names(recorded)]))
  as.character(paste(names(problems), problems))
}
