# The report's part on directions, for 3D studies.

# `step`, `test` and `compare` are those of run_steps(), and `sampled` its parts for simulations.
direction_steps <- function(step, test, compare, sampled) {
  none <- rep("", nrow(sampled$images))
  step("directions", none, function(study) pool_summary(study, "cylindrical"))
  step("direction_test", none, on = sampled, function(study) {
    test(study, statistic = "cylindrical", r = NULL, bandwidth = NULL)
  })
  if (nlevels(sampled$images$group) > 1) {
    step("compare_directions", none, function(study) compare(study, "cylindrical"))
  }
}

directions_finding <- function(analysis) {
  tests <- analysis$results$direction_test$group_tests
  sentence <- function(group, test) {
    found <- if (test$p_value <= test$alpha) departures(test)
    found <- sub("the cylindrical L (along .) is too high", "\\1 there are more pairs", found)
    found <- sub("the cylindrical L (along .) is too low", "\\1 there are fewer pairs", found)
    verdict <- if (length(found) > 0) {
      paste(
        "compared with chance,",
        paste(gsub(" (from|at) ", " for r \\1 ", found), collapse = "; ")
      )
    } else if (test$p_value <= test$alpha) {
      "the directions together depart from chance"
    } else {
      "no direction departs from chance"
    }
    paste0(
      if (length(tests) > 1) paste0("In ", group, ", ") else "In the whole study, ", verdict, " (",
      show_p(test$p_value), ")."
    )
  }
  c(
    unlist(Map(sentence, names(tests), tests), use.names = FALSE),
    comparison_sentence(analysis$results$compare_directions, "their directional curves"),
    not_done(analysis, "direction_test")
  )
}

directions_section <- function(analysis) {
  if (analysis$dimension == 2) {
    return(NULL)
  }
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
      caption <- "The same against complete randomness; the envelopes hold for all axes together."
      panel_figure(function() plot(test), 3 * length(test$group_tests), caption)
    }),
    show_step(analysis, "compare_directions", function(comparison) {
      html_text(comparison_sentence(comparison, "their directional curves"))
    })
  )
}
