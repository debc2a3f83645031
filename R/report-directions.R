# The report's part on directions, for 3D studies.

directions_section <- function() {
  new_section(
    "Directions", directions_part, function(analysis) analysis$dimension == 3,
    step_titles = c(
      directions = "Directional curves", direction_test = "Directional test",
      compare_directions = "Comparison of directional curves"
    ),
    run = run_direction, findings = directions_findings, references = "konstantinou",
    methods = function(analysis) {
      if_done(
        analysis, "directions",
        "Directions were examined by the cylindrical L function of radius ",
        length_text(result_of(analysis, "directions")$statistics[[1]]$radius, analysis),
        " along each axis, the three tested together (Konstantinou and S\u00e4rkk\u00e4 2022)."
      )
    },
    tables = list(directions = csv_table(
      "the cylindrical L of each group along each axis, with bands",
      function(analysis) result_of(analysis, "directions")$groups
    ))
  )
}

run_direction <- function(job) {
  run_step(job, "directions", function(study) pool_summary(study, "cylindrical"))
  sampled <- sampled_cohort(job)
  null_step(
    job, "direction_test", sampled, 3 * curve_costs(job, sampled),
    statistic = "cylindrical", r = NULL, bandwidth = NULL
  )
  compare_step(job, "compare_directions", "cylindrical")
}

directions_findings <- function(analysis) {
  describe <- function(test, group, found) {
    sides <- if (found) departures(test)
    sides <- sub("the cylindrical L (along .) is too high", "\\1 there are more pairs", sides)
    sides <- sub("the cylindrical L (along .) is too low", "\\1 there are fewer pairs", sides)
    list(verdict = if (length(sides) > 0) {
      paste(
        "compared with chance,", paste(gsub(" (from|at) ", " for r \\1 ", sides), collapse = "; ")
      )
    } else if (found) {
      "the directions together depart from chance"
    } else {
      "no direction is shown to depart from chance"
    })
  }
  axes <- sub("^cylindrical_", "", result_of(analysis, "compare_directions")$tests$statistic)
  rbind(
    null_findings(analysis, "Directions", "direction_test", "directions", describe),
    comparison_findings(
      analysis, "Directions", "compare_directions", "cylindrical L",
      paste("the arrangement along", axes), analysis$unit
    )
  )
}

directions_part <- function(analysis) {
  list(
    html_text(
      "The cylindrical L counts the neighbours of a cell in a thin cylinder that reaches a",
      "distance r to both sides. If its curves differ between the axes, the arrangement has a",
      "direction."
    ),
    show_step(analysis, "directions", function(pooled) {
      caption <- "Group curves along each axis, with pointwise 95% bands from resampling subjects."
      panel_figure(function() plot(pooled), 3, caption)
    }),
    show_step(analysis, "direction_test", function(test) {
      caption <- paste0(
        "The same against complete randomness", sample_clause(analysis, "direction_test"),
        "; the envelopes hold for all axes together."
      )
      panel_figure(function() plot(test), 3 * length(test$group_tests), caption)
    }),
    show_step(analysis, "compare_directions", contrasts_table)
  )
}
