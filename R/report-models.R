# What the report says about its choice between the models.

model_descriptions <- c(
  poisson = "complete randomness",
  matern_hardcore = "a minimum distance between cells (Mat\u00e9rn II hard core)",
  strauss_hardcore = "a minimum distance with further repulsion or attraction (Strauss hard core)",
  thinned_cox = "clusters of cells with a minimum distance (Mat\u00e9rn-thinned Cox process)",
  elliptical_cluster = "strings and elliptical clusters among single cells (elliptical clusters)"
)

model_tests <- function(analysis) Filter(length, analysis$results[names(model_descriptions)])

# The fits that the steps so far have made, as candidates for compare_models().
report_candidates <- function(steps) {
  clusters <- steps$cox_fits$value
  Filter(length, list(
    poisson = "poisson", matern_hardcore = "matern_hardcore",
    strauss_hardcore = if (!is.null(steps$strauss_hardcore$value)) steps$fits$value,
    thinned_cox = if (shows_clusters(clusters)) clusters,
    elliptical_cluster = steps$ellipse_fits$value
  ))
}

# The family whose figure the page shows first: the choice, or else the closest. Where the images
# were too large to compare models, it is the simplest that passed its test.
leading_model <- function(analysis) {
  tests <- model_tests(analysis)
  passed <- Filter(function(test) test$p_value > test$alpha, tests)
  c(analysis$results$models$table$model, names(passed), rev(names(tests)))[1]
}

model_finding <- function(analysis) {
  family <- leading_model(analysis)
  if (is.null(family)) {
    return("No model could be tested.")
  }
  if (identical(names(model_tests(analysis)), "poisson")) {
    return("No model but complete randomness was tested; see what was left out.")
  }
  choice <- analysis$results$models
  test <- analysis$results[[family]]
  p_value <- choice$p_value %||% test$p_value
  fits <- if (is.null(choice)) p_value > test$alpha else !is.na(choice$best)
  c(
    paste0(
      if (!fits) {
        "None of the models tested explains the patterns. The closest is "
      } else if (is.null(choice)) {
        "The simplest model that the data do not contradict is "
      } else {
        "The model that explains the patterns best, for its number of parameters, is "
      },
      model_descriptions[[family]], ": all images pooled give ", show_p(p_value), "."
    ),
    if (!is.null(test)) {
      paste0(
        "By the pair correlation alone, ", sum(test$images$p_value <= test$alpha), " of ",
        counted(nrow(test$images), "image"), " depart from it one by one."
      )
    },
    trend_sentence(analysis$results$trend)
  )
}

choice_table <- function(analysis) {
  table <- analysis$results$models$table
  if (!is.null(table)) table$model <- vapply(model_families[table$model], `[[`, "", "title")
  table
}

choice_part <- function(analysis) {
  show_step(analysis, "models", function(choice) {
    table <- choice_table(analysis)
    table$fits <- ifelse(table$fits, "yes", "no")
    list(
      html_text(
        scoring_sentence(choice),
        "The test takes these and the pair correlation together. The first row is the simplest",
        "model that passes, unless another scores clearly better; if none passes, the closest."
      ),
      html_table(table, c(
        Model = "model", Parameters = "parameters", Score = "score", "Test p" = "p_value",
        Passes = "fits", Note = "note"
      ))
    )
  })
}

# The leading model's figure stands open, and the others are folded away.
model_figures <- function(analysis) {
  leading <- leading_model(analysis)
  figure <- function(family) {
    show_step(analysis, family, function(test) {
      title <- sub("^Elliptical", "elliptical", model_families[[family]]$title)
      parts <- list(
        test_figure(test, paste("the fitted", title, "processes")),
        if (family == "strauss_hardcore") worst_images(test)
      )
      if (identical(family, leading)) parts else html_details(paste("The", title, "model"), parts)
    })
  }
  # Randomness has its figure under Arrangement.
  lapply(setdiff(c(leading, names(model_descriptions)), "poisson"), figure)
}

# Which groups differ, and by how much.
contrasts_table <- function(comparison) {
  table <- comparison$contrasts
  if (is.null(table)) {
    return(NULL)
  }
  table$groups <- paste(table$second, "\u2212", table$first)
  html_table(table, c(
    Groups = "groups", Difference = "difference", "95% from" = "lower", to = "upper",
    "Hedges' g" = "g", "Adjusted p" = "p_adjusted"
  ))
}
