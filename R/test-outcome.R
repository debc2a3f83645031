#' Is the arrangement tied to an outcome?
#'
#' Tests each measure of the subjects against a number, such as the body mass index, or a survival
#' time, with allowance for covariates. The measures may be the scores of a [colocalisation()], the
#' density or the shares of the types, fitted parameters or clusters. Groups are ignored, unless the
#' formula names `group` as a covariate, and all images of a subject are pooled.
#'
#' The p-values come from permuting whole subjects: what the covariates leave unexplained of a
#' measure is moved between them (Freedman and Lane 1983). For a number, the statistic is
#' the t of the partial correlation. For survival, the same is done with the martingale residuals of
#' the Cox model of the covariates, which makes it a permutation form of the score test. Both assume
#' that a measure scatters alike at high and low outcomes. Few events give little power.
#'
#' `estimate` is the coefficient of the measure when it is added to the formula: the change in the
#' outcome by [stats::lm()], or the log hazard ratio by [survival::coxph()], for a measure that is
#' higher by one. `sd` is the spread of the measure, by which to judge that. The intervals are those
#' models' own and are not adjusted, so one may exclude zero beside a large adjusted p-value. An
#' association does not show a cause.
#'
#' The score of a pair with few cells has a bias and a scatter that depend on their number. If the
#' outcome follows the abundance of a rare type, that type's pairs are found too often (14% for a
#' nominal 5%, with one image a patient). Test `"share"` too, and distrust such a pair.
#'
#' A subject that lacks the outcome or a covariate is left out with a warning. A measure that some
#' subjects lack rests on the others, as its `note` says.
#'
#' @inheritParams compare_groups
#' @param formula The outcome and any covariates, from the study's columns: `bmi ~ 1`,
#'   `bmi ~ age + sex` or `survival::Surv(days, died) ~ age`. Each has one value for a subject.
#'   An outcome of 0 and 1 is taken as a number. For strata, use `block`.
#' @param statistic For a study, `"intensity"` (the default), `"share"`, or a summary function such
#'   as `"L"`, which is averaged over its distances and takes empty space in the windows for
#'   clustering. For fits and clusters, as in [pool_summary()].
#' @param ... For a study, further arguments of [pool_summary()], such as `from` or `r`. For
#'   `plot()`, graphical arguments.
#' @param adjust Further covariates, such as `~ age + sex`, which are added to `formula`.
#' @param nperm The number of random permutations.
#' @param measure For `plot()`, a `statistic` of `$tests`. It is drawn against the outcome, or as
#'   the Kaplan-Meier curves of the subjects above its median and of the others.
#' @return An object that prints, and plots the clearest effects for one `sd` of their measures.
#'   `$tests`, which `as.data.frame()` gives too, has a row for each measure, with its `estimate`,
#'   `lower` and `upper`, its own `p_value`, `p_adjusted` for the chance of any false finding, and
#'   `q_value` for the false discovery rate. `$p_value` is the least adjusted one, and `$subjects`
#'   has each subject's measures and outcome.
#' @references Freedman, D. and Lane, D. (1983) A nonstochastic interpretation of reported
#'   significance levels. *Journal of Business and Economic Statistics* 1, 292-298.
#' @examples
#' # Simulated ages, which have nothing to do with the neurons.
#' study <- as_study(spatstat.data::pyramidal)
#' study$age <- round(runif(31, 40, 80))
#' outcome_test(study, age ~ group, nperm = 999)
#' @export
outcome_test <- function(x, formula, statistic = NULL, ..., nperm = 9999, alpha = 0.05,
                         block = NULL, adjust = NULL) {
  check_given(x, formula)
  setup <- list(alpha = check_share(alpha), level = 1 - alpha, nperm = check_nperm(nperm, alpha))
  x <- study_if_cells(x)
  measures <- outcome_measures(x, statistic, list(...))
  formula <- adjusted_formula(formula, adjust, x)
  terms <- check_formula(formula, x, sides = 2)
  subjects <- outcome_subjects(measures, terms, check_blocks(block, x))
  measures <- subjects$measures
  warn_left_out(measures$left_out)
  own <- subject_values(measures, subjects$of_image)[c("values", "weights")]
  survival <- inherits(subjects$outcome, "Surv")
  sets <- lapply(measure_sets(own$values), function(set) {
    c(set, list(design = outcome_design(subjects, which(set$among), own$weights)))
  })
  found <- permute_sets(sets, own, setup) %||% fail(c(
    "Nothing can be tested: the subjects are too few, or the outcome does not vary beyond the
     covariates.",
    ">" = "Give fewer covariates in {.arg formula}."
  ))
  effects <- do.call(rbind, lapply(found$sets, function(set) {
    effect <- if (survival) hazard_effect else linear_effect
    t(vapply(set$columns, function(k) {
      effect(subjects, set$design$members, own$values[, k], own$weights, setup$level)
    }, c(estimate = 0, lower = 0, upper = 0)))
  }))
  rows <- match(seq_len(nrow(measures$about)), found$table$column)
  tests <- data.frame(
    measures$about, as_missing(effects[rows, , drop = FALSE]),
    sd = weighted_means(own$values, own$weights)$sd, p_columns(found$table[rows, ], TRUE),
    set_notes(sets, subjects$table), row.names = NULL
  )
  fields <- list(
    p_value = min(tests$p_adjusted, na.rm = TRUE), tests = tests,
    subjects = outcome_rows(subjects, own, measures$about), outcome = deparse1(formula[[2]]),
    events = if (survival) sum(subjects$outcome[, "status"]),
    title = measures$title %||% word_list(measures$about$statistic),
    adjusted = covariate_names(formula), design = if (!is.null(block)) "blocked",
    nperm = max(found$enumerated, if (any(found$enumerated == 0)) setup$nperm), alpha = alpha,
    slight = subjects$table$subject[own$weights < 1], left_out = measures$left_out
  )
  new_result(fields, "cytopoint_outcome")
}

adjusted_formula <- function(formula, adjust, x) {
  check_formula(formula, x, sides = 2)
  check_formula(adjust, x)
  for (term in if (!is.null(adjust)) lapply(labels(stats::terms(adjust)), str2lang)) {
    if (!any(all.vars(term) %in% all.vars(formula))) formula[[3]] <- call("+", formula[[3]], term)
  }
  formula
}

# A curve becomes a measure by its mean over the distances that all subjects have.
outcome_measures <- function(x, statistic, arguments) {
  known <- c(curve_arguments, type_arguments, "relative")
  do.call(check_no_dots, arguments[!rlang::names2(arguments) %in% known], quote = TRUE)
  request <- c(list(statistic = statistic %||% if (!is_derived(x)) "intensity"), arguments)
  measures <- as_measures(x, request)
  if (!is.null(measures)) {
    return(measures)
  }
  cohort <- as_cohort(x)
  cohort$images$group <- "all"
  pooled <- rlang::exec(pool_summary, cohort_study(cohort), statistic, nboot = 19, !!!arguments)
  curves <- pooled$subjects
  about <- curves[intersect(c("statistic", "from", "to"), names(curves))]
  about$statistic <- paste("mean", about$statistic)
  if (!is.null(about$to)) {
    about$statistic <- paste(about$statistic, "of", pair_label(about$from, about$to))
  }
  cohort <- leave_out(
    cohort, ifelse(cohort$images$subject %in% curves$subject, "", "It has no curve.")
  )
  names <- unique(about$statistic)
  means <- vapply(names, function(name) {
    own <- curves[about$statistic == name, ]
    own <- own[!own$r %in% own$r[is.na(own$value)], ]
    as.vector(tapply(own$value, own$subject, mean)[cohort$images$subject])
  }, numeric(nrow(cohort$images)))
  about <- data.frame(about[!duplicated(about$statistic), , drop = FALSE], row.names = NULL)
  new_measures(cohort, about, rbind(means), size = cohort$images$n)
}

# As design_subjects(), with the `outcome` of each and the `measures` of those that can take part.
outcome_subjects <- function(measures, terms, blocks) {
  table <- data.frame(subject = unique(measures$images$subject))
  of_image <- match(measures$images$subject, table$subject)
  outcome <- outcome_values(terms, table)
  covariates <- covariate_matrix(terms, table)
  lacking <- !stats::complete.cases(unclass(outcome), covariates)
  if (any(lacking)) {
    names <- sub(" and ", " or ", word_list(all.vars(terms$formula)))
    reasons <- ifelse(lacking, paste0("Its subject lacks a value of ", names, "."), "")
    return(outcome_subjects(leave_out(measures, reasons[of_image]), terms, blocks))
  }
  list(
    table = table, of_image = of_image, block = block_of(table, blocks), covariates = covariates,
    outcome = outcome, measures = measures, order = order(name_ranks(table$subject))
  )
}

outcome_values <- function(terms, subjects) {
  left <- terms$formula[[2]]
  home <- new.env(parent = environment(terms$formula) %||% globalenv())
  if ("Surv" %in% all.names(left)) {
    need_package("survival", "test a survival time")
    home$Surv <- survival::Surv # nolint: object_name_linter.
  }
  frame <- subject_frame(terms, subjects)
  outcome <- with_formula(terms, eval(left, frame, home))
  if (inherits(outcome, "Surv")) {
    return(check_survival(outcome, frame[all.vars(left)]))
  }
  if (!(is.numeric(outcome) || is.logical(outcome)) || length(outcome) != nrow(subjects)) {
    fail(c(
      "The outcome {.code {deparse1(left)}} must be a number or a survival time for each subject.",
      ">" = "For categories, make them the study's groups and use {.fn compare_groups}."
    ))
  }
  replace(as.double(outcome), !is.finite(outcome), NA)
}

# Surv() turns a status that it does not know into NA, which would pass for a missing one.
check_survival <- function(outcome, variables) {
  spoilt <- is.na(outcome) & stats::complete.cases(variables)
  if (attr(outcome, "type") != "right" || any(spoilt) || any(outcome[, "time"] < 0, na.rm = TRUE)) {
    fail(c(
      "A survival time must be {.code Surv(time, status)}, with no negative time.",
      ">" = "Code the status as 1 or {.code TRUE} for an event, and 0 or {.code FALSE} otherwise."
    ))
  }
  if (sum(outcome[, "status"], na.rm = TRUE) < 2) {
    fail("A survival time needs at least two events, such as deaths.")
  }
  outcome
}

# The Cox model of the `members` with the covariates and `more`, within their blocks.
cox_model <- function(subjects, members, weights, more = NULL) {
  columns <- cbind(more[members], subjects$covariates[members, , drop = FALSE])
  survival::coxph.fit(
    columns, subjects$outcome[members], match(subjects$block, subjects$block)[members],
    offset = NULL, init = NULL, control = survival::coxph.control(), weights = weights[members],
    method = "efron", rownames = NULL
  )
}

outcome_design <- function(subjects, members, weights) {
  if (length(members) < 4) {
    return(NULL)
  }
  slope <- if (!inherits(subjects$outcome, "Surv")) {
    subjects$outcome[members]
  } else if (sum(subjects$outcome[members, "status"]) >= 2) {
    suppressWarnings(cox_model(subjects, members, weights))$residuals
  }
  if (!is.null(slope)) new_design(subjects, members, rep(1L, length(members)), slope)
}

linear_effect <- function(subjects, members, values, weights, level) {
  design <- new_design(subjects, members, rep(1L, length(members)), values[members])
  if (is.null(design)) {
    return(rep(NA_real_, 3))
  }
  effect <- design_effects(design, list(values = cbind(subjects$outcome), weights = weights), level)
  c(effect$difference, effect$lower, effect$upper)
}

# NA where the likelihood has no maximum, as when a measure orders the deaths perfectly.
hazard_effect <- function(subjects, members, values, weights, level) {
  fit <- attempt(foreign = TRUE, cox_model(subjects, members, weights, values))
  if (is.null(fit$value) || any(grepl("variable +1\\b|iterations", fit$warnings))) {
    return(rep(NA_real_, 3))
  }
  margin <- stats::qnorm((1 + level) / 2) * sqrt(fit$value$var[1, 1])
  fit$value$coefficients[[1]] + c(0, -1, 1) * margin
}

outcome_rows <- function(subjects, own, about) {
  outcome <- subjects$outcome
  outcome <- data.frame(if (inherits(outcome, "Surv")) as.matrix(outcome) else cbind(outcome))
  rows <- rep(seq_len(nrow(outcome)), each = nrow(about))
  table <- data.frame(
    statistic = about$statistic, subject = subjects$table$subject[rows],
    value = as.vector(t(own$values)), lapply(outcome, `[`, rows)
  )
  with_about(table, about)
}

outcome_scale <- function(x) {
  if (is.null(x$events)) paste("change in", x$outcome) else "log hazard ratio"
}

outcome_subjects_text <- function(x) {
  paste0(
    counted(length(unique(x$subjects$subject)), "subject"),
    if (!is.null(x$events)) paste(" with", counted(x$events, "event")), design_clause(x)
  )
}

outcome_axis <- function(x) paste(capitalised(outcome_scale(x)), "for one SD of the measure")

#' @export
print.cytopoint_outcome <- function(x, ...) {
  say(
    "Permutation test of ", x$title, " against ", x$outcome, ", in ", outcome_subjects_text(x),
    ", with ", counted(x$nperm, "permutation"), "."
  )
  say_family(x$tests, x$alpha, "tied to the outcome", c("estimate", "lower", "upper"))
  say(
    "The estimate is the ", outcome_scale(x), " for a measure that is higher by one, with its ",
    100 * (1 - x$alpha), "% interval. ", slight_sentence(x$slight)
  )
  say_incomplete(x$tests)
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_outcome <- function(x, ...) {
  x$tests
}

#' @rdname outcome_test
#' @export
plot.cytopoint_outcome <- function(x, ..., measure = NULL) {
  if (!is.null(measure)) {
    own <- x$subjects[x$subjects$statistic == check_choice(measure, x$tests$statistic), ]
    draw_outcome(outcome_view(own, measure, x$outcome), ...)
    return(invisible(x))
  }
  tests <- x$tests[!is.na(x$tests$estimate), ]
  if (nrow(tests) == 0) fail("No measure has an estimate to draw.")
  tests <- utils::head(tests[order(tests$p_value), ], 25)
  effects <- tests[c("estimate", "lower", "upper")] * tests$sd
  key <- paste(c("q above", "q up to"), x$alpha)
  draw_effects(tests$statistic, effects, tests$q_value <= x$alpha, outcome_axis(x), key, ...)
  invisible(x)
}
