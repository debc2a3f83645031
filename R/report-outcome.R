# The report on an outcome. The tests of pairs of types against it are among the other pairs'.

# The formula of outcome_test(), with the covariates of `adjust` too. Fails if it cannot be tested.
report_outcome <- function(outcome, adjust, study, blocks) {
  if (is.null(outcome)) {
    return(NULL)
  }
  if (rlang::is_string(outcome) && nzchar(outcome)) {
    outcome <- rlang::new_formula(as.name(outcome), 1, baseenv())
  } else if (rlang::is_formula(outcome, lhs = FALSE)) {
    outcome <- rlang::new_formula(outcome[[2]], 1, environment(outcome))
  }
  outcome <- adjusted_formula(outcome, adjust, study)
  measures <- as_measures(study, list(statistic = "intensity"))
  outcome_subjects(measures, check_formula(outcome, study, sides = 2), blocks)
  outcome
}

outcome_section <- function() {
  new_section(
    "Outcome", outcome_part, function(analysis) !is.null(analysis$settings$outcome),
    step_titles = c(
      outcome_intensity = "Density against the outcome",
      outcome_shares = "Shares of types against the outcome"
    ),
    run = function(job) {
      outcome_step(job, "outcome_intensity", "intensity")
      if (has_types(job)) {
        outcome_step(job, "outcome_shares", "share", from = I(job$settings$all_types))
      }
    },
    findings = outcome_findings, methods = outcome_methods, references = "freedman"
  )
}

outcome_findings <- function(analysis) {
  shares <- result_of(analysis, "outcome_shares")
  density <- outcome_evidence(
    result_of(analysis, "outcome_intensity"), "density", "the density of cells"
  )
  rbind(
    evidence_findings("Outcome", density),
    evidence_findings(
      "Outcome", outcome_evidence(shares, "share", paste("the", shares$tests$statistic)),
      rest = list(
        claim = "of an association of the outcome with the share of", noun = "type",
        scale = outcome_size(shares)
      )
    ),
    finding("Outcome", "untested", paste(
      "The arrangement of all cells is not tested against the outcome, since it follows the shape",
      "of the tissue. With true outlines as windows, outcome_test(study, formula, \"L\") does that."
    )),
    skipped_finding(analysis, "Outcome", c("outcome_intensity", "outcome_shares"))
  )
}

outcome_part <- function(analysis) {
  part <- function(step, statistic, what, by = "p_adjusted") {
    show_step(analysis, step, function(result) {
      rows <- analysis$finding_table
      rows <- utils::head(rows[rows$statistic == statistic, ], 25)
      labels <- ifelse(nzchar(rows$to), pair_title(rows$from, rows$to), rows$from)
      draw <- function() {
        effects <- rows[c("estimate", "lower", "upper")]
        draw_effects(labels, effects, rows$claimed, outcome_axis(result), c("Not found", "Found"))
      }
      caption <- paste(
        what, "against the outcome, the clearest first, with unadjusted 95% intervals."
      )
      list(
        html_figure(draw, caption, 7, 1.6 + 0.22 * nrow(rows)),
        evidence_part(analysis, statistic, "Each test", by)
      )
    })
  }
  list(
    html_text(
      outcome_methods(analysis)[1],
      "An association does not show a cause, and may be due to something that was not allowed for."
    ),
    evidence_part(analysis, "density and outcome", "The density of all cells"),
    part("outcome_shares", "share and outcome", "The shares of the types"),
    part("outcome_pairs", "colocalisation and outcome", "The scores of pairs", "q_value")
  )
}

outcome_methods <- function(analysis) {
  result <- result_of(analysis, "outcome_intensity")
  if (!is.null(result)) {
    c(
      paste0("The outcome is ", result$outcome, ", of ", outcome_subjects_text(result), "."),
      paste0(
        "Each measure was tested against ",
        if (!is.null(result$events)) "its martingale residuals" else "it",
        " by permuting subjects (Freedman and Lane 1983). Estimates and intervals are those of a ",
        if (is.null(result$events)) "linear" else "Cox", " model."
      )
    )
  }
}
