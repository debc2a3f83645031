# The report on which model explains the patterns, if any.

models_section <- function() {
  new_section(
    "Models", models_part,
    step_titles = c(matern_hardcore = "Mat\u00e9rn II test", models = "Choice of a model"),
    run = matern_step, finish = choice_step, findings = model_findings, methods = model_methods,
    references = c("myllymaki", "gneiting"),
    models = list(
      poisson = list(description = "complete randomness", baseline = TRUE),
      matern_hardcore = list(
        description = "a minimum distance between cells (Mat\u00e9rn II hard core)"
      )
    ),
    tables = list(
      model_choice = csv_table("the score and test of each model", choice_table),
      model_tests = csv_table("the tests of each model by group", model_table),
      image_tests = csv_table("the tests of each model by image", function(analysis) {
        tests <- model_tests(analysis)
        stack_results(tests, model_titles(names(tests)), "model", function(test) test$images)
      }),
      parameters = csv_table("the parameters of the models by group", function(analysis) {
        steps <- paste0(c("", "cox_", "ellipse_"), "parameters")
        do.call(rbind, lapply(steps, function(step) result_of(analysis, step)$groups))
      })
    )
  )
}

report_models <- function() of_sections(report_sections(), "models")

# All of `families` but the one that the others must beat, which is tested under Arrangement.
beyond_baseline <- function(families) {
  Filter(function(family) !isTRUE(report_models()[[family]]$baseline), families)
}

model_tests <- function(analysis) Filter(length, analysis$results[names(report_models())])

model_titles <- function(families) vapply(families, function(name) family_named(name)$title, "")

matern_step <- function(job) {
  reasons <- unfit_reasons(job)
  study <- attempt(cohort_study(leave_out(job$cohort, reasons)))$value
  fits <- if (!is.null(study)) attempt(fit_matern_hardcore(study, by = "image"))
  if (is.null(fits$value)) {
    return(run_step(job, "matern_hardcore", function(study) fail("{fits$error}"), reasons))
  }
  model_step(job, "matern_hardcore", fits$value, reasons, 300 * job$images$n)
}

choice_step <- function(job) {
  tested <- names(model_tests(job))
  models <- report_models()
  candidates <- Filter(length, Map(names(models), models, f = function(family, model) {
    if (is.null(model$fits)) family else if (family %in% tested) job$results[[model$fits]]
  }))
  effort <- follow_up(job, any(vapply(model_tests(job), survives, NA)))
  # Each candidate is simulated from its own fits and from held-out ones.
  scoring <- length(candidates) * (1.2e5 + 600 * job$images$n + curve_costs(job) / 2)
  costs <- 2 * effort$nsim * Reduce(`+`, job$costs[intersect(tested, names(job$costs))], scoring)
  sampled <- intersect(unlist(lapply(models[tested], `[[`, "fits")), names(job$samples))
  run_step(
    job, "models", reasons = unfit_reasons(job, gibbs = TRUE), costs = costs, bound = effort$bound,
    after = if (length(sampled) > 0) sampled[1], run = function(study) {
      compare_models(
        study, candidates,
        nsim = effort$nsim, by = "image", steps = job$settings$steps, checkpoint = job$checkpoint
      )
    }
  )
}

model_failed <- function(analysis, family) {
  any(c(family, report_models()[[family]]$fits) %in% names(analysis$skipped))
}

# Why nothing may rest on a family, or NULL if the data do not contradict it.
model_fault <- function(analysis, family) {
  test <- result_of(analysis, family)
  step <- report_models()[[family]]$fits
  fits <- if (!is.null(step)) result_of(analysis, step)
  choice <- result_of(analysis, "models")$table
  choice <- choice[choice$model == family, ]
  if (is.null(test)) {
    if (model_failed(analysis, family)) "could not be fitted or simulated" else "was not tested"
  } else if (!survives(test)) {
    paste0("is rejected (", show_p(test$p_value), ", on ", counted(nrow(test$images), "image"), ")")
  } else if (isTRUE(choice$p_value <= report_alpha)) {
    paste0("is rejected when more summaries are taken (", show_p(choice$p_value), ")")
  } else if (isFALSE(choice$fits) || !is.null(fits) && mean(is_sound(fits)) < 0.5) {
    "has fits that mostly failed or need care"
  } else if (mean(nzchar(test$images$note)) > 0.5 || nrow(test$left_out) > nrow(test$images)) {
    "could not be fitted or simulated for most images"
  }
}

# The choice among the families without a fault, or NULL. Where the images were too large to compare
# models, it is the simplest.
chosen_model <- function(analysis) {
  families <- unique(c(result_of(analysis, "models")$table$model, names(model_tests(analysis))))
  Find(function(family) is.null(model_fault(analysis, family)), families)
}

model_findings <- function(analysis) {
  tests <- model_tests(analysis)
  models <- report_models()
  failed <- Filter(function(family) model_failed(analysis, family), names(models))
  families <- intersect(names(models), c(names(tests), failed))
  if (length(beyond_baseline(names(tests))) == 0) {
    text <- if (length(tests) == 0) "could be tested" else "but complete randomness could be tested"
    return(finding("Model", "choice", paste0("No model ", text, "; see what was left out.")))
  }
  faults <- lapply(families, model_fault, analysis = analysis)
  faults[lengths(faults) == 0] <- "is not contradicted"
  verdicts <- paste("the", sub("^Ell", "ell", model_titles(families)), "model", faults)
  chosen <- chosen_model(analysis)
  text <- if (is.null(chosen)) {
    paste0("None of these models fits: ", paste(verdicts, collapse = "; "), ".")
  } else {
    test <- tests[[chosen]]
    paste0(
      if (identical(chosen, result_of(analysis, "models")$best)) {
        "The model that explains the patterns best, for its number of parameters, is "
      } else {
        "A model that the data do not contradict is "
      },
      models[[chosen]]$description, " (", show_p(test$p_value), " by the pooled pair correlation",
      if (chosen %in% names(analysis$samples)) " of a sample", "). One by one, ",
      sum(test$images$p_value <= test$alpha), " of the ", counted(nrow(test$images), "image"),
      " tested depart from it. Passing a test is weak support."
    )
  }
  # The p-value that decides: that of the wider test where it alone rejects.
  choice <- result_of(analysis, "models")$table
  p_values <- vapply(families, function(family) tests[[family]]$p_value %||% NA_real_, 0)
  wider <- as.double(choice$p_value)[match(families, choice$model)]
  decides <- which(p_values > report_alpha & wider <= report_alpha)
  p_values[decides] <- wider[decides]
  rbind(
    finding(
      "Model", "choice", text, p_value = if (is.null(chosen)) NA_real_ else p_values[[chosen]],
      claimed = length(beyond_baseline(chosen)) == length(chosen)
    ),
    finding(
      "Model", families, paste0(capitalised(verdicts), "."), p_value = p_values, shown = FALSE
    )
  )
}

choice_table <- function(analysis) {
  table <- result_of(analysis, "models")$table
  if (!is.null(table)) table$model <- model_titles(table$model)
  table
}

model_table <- function(analysis) {
  tests <- model_tests(analysis)
  stack_results(tests, model_titles(names(tests)), "model", function(test) {
    all <- data.frame(
      group = "all groups", t(colSums(test$groups[c("images", "rejected")])), p_value = test$p_value
    )
    data.frame(rbind(test$groups, if (nrow(test$groups) > 1) all), nsim = test$nsim)
  })
}

models_part <- function(analysis) {
  chosen <- chosen_model(analysis)
  figure <- function(family) {
    show_step(analysis, family, function(test) {
      title <- sub("^Ell", "ell", model_titles(family))
      figure <- test_figure(analysis, family, paste("the fitted", title, "processes"))
      if (identical(family, chosen)) figure else html_details(paste("The", title, "model"), figure)
    })
  }
  list(
    html_text(
      "Each model is fitted to each image (the cluster models to each subject) and simulated, and",
      "the pair correlations are compared. A small p-value means that the model does not explain",
      "the pattern. Tests of fitted models are conservative, so a large one is weak support."
    ),
    if (length(model_tests(analysis)) > 0) {
      html_table(model_table(analysis), c(
        Model = "model", Group = "group", Images = "images", "Images rejected" = "rejected",
        Simulations = "nsim", "Pooled p" = "p_value"
      ))
    },
    lapply(beyond_baseline(union(chosen, names(report_models()))), figure),
    show_step(analysis, "models", function(choice) {
      table <- choice_table(analysis)
      table$fits <- ifelse(table$fits, "yes", "no")
      list(
        html_tag("h3", paste0("The models side by side", sample_clause(analysis, "models"))),
        html_text(
          scoring_sentence(choice), "The test takes these and the pair correlation together.",
          "The score of a model that does not pass says little."
        ),
        html_table(table, c(
          Model = "model", Parameters = "parameters", Score = "score", "Test p" = "p_value",
          Passes = "fits", Note = "note"
        ))
      )
    })
  )
}

model_methods <- function(analysis) {
  choice <- result_of(analysis, "models")
  nsim <- analysis$settings$nsim
  screened <- any(vapply(model_tests(analysis), `[[`, 0, "nsim") < nsim)
  c(
    if (length(beyond_baseline(names(model_tests(analysis)))) > 0) {
      paste0(
        "Fitted models were tested by global envelopes of the pair correlation (Myllym\u00e4ki et ",
        "al. 2017), with ", counted(nsim, "simulation"), " of each image",
        if (screened) paste(", unless the data were more extreme than a first", screen_nsim), "."
      )
    },
    if_done(
      analysis, "matern_hardcore",
      "The hard core of an image was its smallest distance, corrected by the gaps between its ",
      "closest pairs (Robson and Whitlock 1964)."
    ),
    if_done(
      analysis, "models",
      "The models were ranked by the continuous ranked probability score (Gneiting and Raftery ",
      "2007) of ", word_list(vapply(choice$statistic, statistic_title, "")),
      if (!is.null(choice$held_out)) " on held-out images", ", from ",
      counted(choice$nsim, "simulation"), " of each image", sample_clause(analysis, "models"), "."
    )
  )
}
