# The report's section on the fitted models.

models_section <- function(analysis) {
  list(
    choice_part(analysis),
    html_tag("h3", "Tests by group and image"),
    html_text(
      "Each model is fitted to each image (the cluster model to each subject) and simulated, and",
      "the pair correlations are compared.",
      "A small p-value means that the model does not explain the pattern. Tests of fitted models",
      "are conservative, so a large one is weak support."
    ),
    if (length(model_tests(analysis)) > 0) {
      html_table(
        model_table(analysis),
        c(
          Model = "model", Group = "group", Images = "images", "Images rejected" = "rejected",
          "Pooled p" = "p_value"
        )
      )
    },
    model_figures(analysis),
    html_tag("h3", "Strauss hard-core parameters"),
    show_step(analysis, "parameters", parameters_part),
    show_step(analysis, "compare_parameters", function(comparison) {
      html_table(
        comparison$tests,
        c(Parameter = "statistic", "p between groups" = "p_value", "Adjusted p" = "p_adjusted")
      )
    }),
    show_step(analysis, "fits", function(fits) {
      columns <- c(
        Image = "image", Group = "group", Cells = "n", beta = "beta", gamma = "gamma",
        Range = "range", "Hard core" = "hardcore", "Test p" = "p_value", Note = "note"
      )
      html_details("The fit and test of each image", html_table(fit_table(analysis), columns))
    }),
    show_step(analysis, "trend", trend_part)
  )
}

worst_images <- function(test) {
  worst <- utils::head(order(test$images$p_value), 6)
  draw <- function() {
    with_panels(worst, function(index) {
      one <- test$image_tests[[index]]
      draw_envelope(
        one,
        one$curves,
        paste0(shorten(test$images$image[index], 20), ": ", show_p(one$p_value))
      )
    })
  }
  html_details(
    "The images that the Strauss model fits least",
    panel_figure(draw, length(worst), "Single images against their own fits.")
  )
}

parameters_part <- function(pooled) {
  list(
    html_text(
      "No two cells are nearer than the hard core. Out to the range they repel each other if",
      "gamma is below 1, and attract if it is above. The range is chosen where gamma departs",
      "most from 1, so a departure alone is no evidence of interaction; and the hard core, being",
      "the smallest distance, comes out larger in images with few cells."
    ),
    panel_figure(
      function() plot(pooled),
      3,
      "Each dot is the mean over a subject's images; bars are the group means."
    ),
    html_table(pooled$groups, c(Parameter = "statistic", interval_columns))
  )
}

trend_part <- function(trend) {
  groups <- trend$groups
  groups$reduction <- round(100 * groups$reduction)
  list(
    html_tag("h3", "Is there a trend in density?"),
    html_text(
      trend_sentence(trend),
      "The misfit is the mean squared difference between observed and simulated pair correlation."
    ),
    html_table(
      groups,
      c(
        Group = "group",
        Subjects = "subjects",
        "Misfit, stationary" = "stationary",
        "Misfit, with trend" = "trend",
        "Reduction (%)" = "reduction",
        "Paired p" = "p_value"
      )
    )
  )
}
