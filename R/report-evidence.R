# Evidence is a table with a row for each test: the columns of a finding, and the parts of its
# sentence. `found` and `lacking` open it, `clause` has the design, `detail` names the direction,
# and `size` the estimate.

# Says how many subjects a test has if some were left out.
comparison_clause <- function(comparison) {
  subjects <- comparison$pooled$subjects$subject
  fewer <- !all(comparison$left_out$subject %in% subjects)
  paste0(
    if (fewer) paste(", in", counted(length(unique(subjects)), "subject")),
    design_clause(comparison)
  )
}

# For each of the `tests`, the row of `contrasts` that is the most standard errors from zero, with
# the `bound` of all its intervals.
widest_contrasts <- function(contrasts, tests) {
  bounds <- tapply(effect_bounds(contrasts), contrasts$statistic, max)
  contrasts <- contrasts[order(-abs(contrasts$difference) / (contrasts$upper - contrasts$lower)), ]
  rows <- match(tests$statistic, contrasts$statistic)
  columns <- c("first", "second", "difference", "lower", "upper")
  data.frame(
    contrasts[rows, columns], r = contrasts[["r"]][rows] %||% NA, bound = c(bounds[tests$statistic])
  )
}

# The tests of a comparison of groups. `aspects` names each in words, and `unit` is its unit. Curves
# that differ give the distance where that is clearest, and others their mean.
group_evidence <- function(comparison, statistic, aspects, unit = "") {
  tests <- comparison$tests
  if (is.null(comparison$contrasts)) {
    return(NULL)
  }
  pairs <- widest_contrasts(comparison$contrasts, tests)
  what <- "it"
  if (!comparison$pooled$scalar) {
    found <- tests$p_adjusted <= report_alpha
    pairs[found, ] <- widest_contrasts(comparison$differences, tests)[found, ]
    titles <- vapply(tests$statistic, statistic_title, "")
    at <- with_unit(show_number(pairs$r), comparison$pooled$unit)
    what <- ifelse(found, paste(titles, "at", at), paste(titles, "on average over the distances"))
  }
  picked <- nlevels(comparison$pooled$groups$group) > 2 | !is.na(pairs$r)
  evidence_table(
    tests, statistic, pairs[c("difference", "lower", "upper")], unit, pairs$bound,
    first = pairs$first, second = pairs$second, clause = comparison_clause(comparison),
    found = paste("The groups differ in", aspects),
    lacking = paste("There is no evidence that the groups differ in", aspects),
    detail = paste0(
      ifelse(picked, "most clearly, ", ""), what, " is ",
      ifelse(pairs$difference > 0, "higher", "lower"), " in ", pairs$second, " than in ",
      pairs$first
    ),
    size = paste0(
      ifelse(what == "it" | !is.na(pairs$r), "", paste0(what, ", ")), pairs$second, " less ",
      pairs$first
    )
  )
}

# The same for its trend over ordered groups, if any.
trend_evidence <- function(comparison, statistic, aspects, unit = "") {
  trend <- comparison$trend
  if (is.null(trend)) {
    return(NULL)
  }
  aspects <- rep_len(aspects, nrow(comparison$tests))
  aspects <- aspects[match(trend$statistic, comparison$tests$statistic)]
  span <- paste("from", trend$first, "to", trend$last)
  evidence_table(
    trend, paste("trend in", statistic[1]), trend[c("slope", "lower", "upper")], unit,
    first = trend$first, second = trend$last, clause = comparison_clause(comparison),
    found = paste("There is a trend in", aspects),
    lacking = paste("There is no evidence of a trend in", aspects),
    detail = paste(
      if (comparison$pooled$scalar) "it" else "its mean", ifelse(trend$slope > 0, "rises", "falls"),
      span
    ),
    size = "slope from one group to the next"
  )
}

# The same for the tests against an outcome. Its estimates are for one standard deviation of each
# measure, so that they can be set side by side.
outcome_evidence <- function(result, statistic, aspects) {
  if (is.null(result)) {
    return(NULL)
  }
  tests <- result$tests
  survival <- !is.null(result$events)
  outcome <- if (survival) "survival" else result$outcome
  higher <- ifelse(tests$estimate > 0, "higher", "lower")
  evidence_table(
    tests, paste(statistic, "and outcome"), tests[c("estimate", "lower", "upper")] * tests$sd, "",
    first = "", second = "", clause = paste0(", in ", outcome_subjects_text(result)),
    found = paste("There is an association of", outcome, "with", aspects),
    lacking = paste("There is no evidence of an association of", outcome, "with", aspects),
    detail = paste("where it is higher,", if (survival) "the hazard" else outcome, "is", higher),
    size = paste(outcome_scale(result), "for one standard deviation")
  )
}

evidence_table <- function(tests, statistic, effects, unit, bound = effect_bounds(effects), ...) {
  table <- data.frame(
    statistic, from = tests[["from"]] %||% "", to = tests[["to"]] %||% "", estimate = effects[[1]],
    lower = effects[[2]], upper = effects[[3]], tests[c("p_value", "p_adjusted", "q_value")], unit,
    bound, ..., row.names = NULL
  )
  table <- table[!is.na(table$p_value), ]
  table[order(table$p_value, -abs(table$estimate / (table$upper - table$lower))), ]
}

# The largest effect that each interval allows.
effect_bounds <- function(evidence) pmax(abs(evidence$lower), abs(evidence$upper))
