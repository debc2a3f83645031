# The study's own columns as variables of its subjects, for formulas.

# The columns of a study, with a value for each image, from the study or from a result on it.
study_columns <- function(x) UseMethod("study_columns")

study_columns.default <- function(x) {
  if (is_derived(x)) {
    x[["columns"]]
  } else {
    label_columns(as_study(x))
  }
}

# A `formula` with the `columns` that it names. `sides` is 1 for covariates and 2 with an outcome.
check_formula <- function(formula, x, sides = 1, arg = caller_arg(formula)) {
  force(arg)
  if (is.null(formula) && sides == 1) {
    return(NULL)
  }
  if (!inherits(formula, "formula") || length(formula) != sides + 1) {
    example <- c("~ age + sex", "bmi ~ age, bmi ~ 1 or survival::Surv(days, died) ~ age")[sides]
    fail_argument(arg, paste("a formula such as", example), formula)
  }
  special <- setdiff(intersect(all.names(formula), special_terms), all.vars(formula))
  if (length(special) > 0) {
    fail(c(
      "{.arg {arg}} takes plain covariates only, not {.code {special}}.",
      ">" = "Give strata, batches or litters as {.arg block}. Subtract an offset from the outcome."
    ))
  }
  columns <- study_columns(x)
  if ("density" %in% setdiff(all.vars(formula), names(columns)) && !is.null(columns)) {
    columns$density <- subject_densities(x, columns)
  }
  absent <- setdiff(all.vars(formula), names(columns))
  if (length(absent) > 0) {
    fail(c(
      "{.arg {arg}} names {.field {absent}}, which the study does not have.",
      "i" = "Its columns are {.field {names(columns)}}.",
      ">" = "Add it to the study, as in {.code study$age <- ...}, and compute the result again."
    ))
  }
  variables <- lapply(stats::setNames(nm = all.vars(formula)), function(name) {
    as_variable(unname(columns[[name]]), name)
  })
  list(formula = formula, variables = variables, owners = columns[c("subject", "group")])
}

# For each row of `columns`, the cells of its subject over their area; NULL if `x` has no patterns.
subject_densities <- function(x, columns) {
  cohort <- if (is.null(unclass(x)[["format_version"]])) as_cohort(x) else x
  if (!is.null(cohort[["patterns"]])) {
    key <- function(table) paste(table$group, table$subject)
    sums <- rowsum(cbind(cohort$images$n, window_areas(cohort$patterns)), key(cohort$images))
    (sums[, 1] / sums[, 2])[key(columns)]
  }
}

# Other model functions give these a meaning of their own, which a covariate would not have.
special_terms <- c("offset", "strata", "cluster", "frailty", "tt", "Error", "|")

# A sample sheet's columns are text, numbers too.
as_variable <- function(values, name) {
  if (!is.character(values)) {
    return(values)
  }
  values[trimws(values) %in% c("", "NA")] <- NA
  converted <- utils::type.convert(values, as.is = TRUE, numerals = "no.loss")
  words <- unique(values[!is.na(values) & is.na(suppressWarnings(as.numeric(values)))])
  if (is.character(converted) && length(unique(values)) > 2 * length(words) + 2) {
    fail(c(
      "The column {.field {name}} holds numbers, but also {.val {words}}.",
      ">" = "Make it numeric, with {.code NA} where a value is missing, or make it a factor."
    ))
  }
  if (is.numeric(converted) || length(words) > 0 && all(words %in% c("TRUE", "FALSE"))) {
    converted
  } else {
    values
  }
}

# The variables of `terms` for each row of `subjects`, which has `subject` and perhaps `group`.
subject_frame <- function(terms, subjects) {
  key <- function(table) do.call(paste, c(unname(as.list(table)[names(subjects)]), sep = "\r"))
  owner <- match(key(terms$owners), key(subjects))
  frame <- lapply(stats::setNames(nm = names(terms$variables)), function(name) {
    values <- terms$variables[[name]]
    known <- which(!is.na(values) & !is.na(owner))
    own <- values[known][match(seq_len(nrow(subjects)), owner[known])]
    varying <- unique(subjects$subject[owner[known][values[known] != own[owner[known]]]])
    if (length(varying) > 0) {
      fail(c(
        "{.field {name}} differs between the images of {cli::qty(length(varying))}subject{?s}
         {.val {varying}}.",
        ">" = "The subject is the unit, so give it one value, or analyse each kind of image apart."
      ))
    }
    own
  })
  list2DF(frame, nrow(subjects))
}

# Evaluates `code`, which computes the user's formula.
with_formula <- function(terms, code) {
  rlang::try_fetch(suppressWarnings(code), error = function(cause) {
    fail("The formula {.code {deparse1(terms$formula)}} cannot be computed.", parent = cause)
  })
}

# The right side of the formula as columns, without the intercept. A missing value is `NA`.
covariate_matrix <- function(terms, subjects) {
  right <- if (!is.null(terms)) terms$formula[c(1, length(terms$formula))]
  if (length(all.vars(right)) == 0) {
    return(matrix(0, nrow(subjects), 0))
  }
  frame <- subject_frame(terms, subjects)[all.vars(right)]
  complete <- stats::complete.cases(frame)
  if (!any(complete)) fail("No subject has a value of {.field {names(frame)}}.")
  frame <- droplevels(frame[complete, , drop = FALSE])
  # A factor of one level is as constant as the intercept, but model.matrix() refuses it.
  frame[vapply(frame, function(x) !is.numeric(x) && length(unique(x)) < 2, NA)] <- 0
  known <- with_formula(terms, {
    stats::model.matrix(right, stats::model.frame(right, frame, na.action = stats::na.pass))
  })
  known <- known[, colnames(known) != "(Intercept)", drop = FALSE]
  unname(replace(known, !is.finite(known), NA)[match(seq_along(complete), which(complete)), ,
    drop = FALSE
  ])
}

# "age and sex", or NULL.
covariate_names <- function(formula) {
  names <- if (!is.null(formula)) all.vars(formula[[length(formula)]])
  if (length(names) > 0) word_list(names)
}
