# What the report does with the parameters of any fitted model.

# The parameters `names` by group in the step `pooled`, and their test in the step `compared`. No
# finding rests on a fit that needs care, so where there are such the others are tested again.
parameter_steps <- function(job, fits, names, pooled, compared, reasons) {
  run_step(job, pooled, function(study) pool_summary(fits, names), reasons)
  compare_step(job, compared, names, x = fits, reasons = reasons)
  result <- job$results[[compared]]
  if (!is.null(result) && any(lengths(fits$fits) > 0 & !is_sound(fits))) {
    fits$fits[!is_sound(fits)] <- list(NULL)
    sound <- with_step_seed(job, paste(compared, "sound"), attempt(compare_groups(
      fits, names, job$settings$nperm, block = job$settings$block, adjust = job$settings$adjust
    )))
    job$results[[compared]]$sound <- sound$value %||% list()
  }
}

# The comparison of the groups in a family's parameters, if anything may rest on it.
parameter_findings <- function(analysis, topic, family, compared, withheld = NULL) {
  comparison <- result_of(analysis, compared)
  if (is.null(comparison) || !is.null(model_fault(analysis, family))) {
    return(NULL)
  }
  fits <- result_of(analysis, report_models()[[family]]$fits)
  model <- paste(sub("^Ell", "ell", model_titles(family)), "model")
  comparison <- comparison[["sound"]] %||% comparison
  aspects <- paste(comparison$tests$statistic, "of the", model)
  rbind(
    if (length(comparison) > 0) {
      names <- comparison$tests$statistic
      units <- unname(vapply(names, parameter_unit, "", fits$unit, analysis$dimension))
      evidence <- group_evidence(comparison, names, aspects, units)
      evidence_findings(topic, evidence, withheld = withheld)
    },
    finding(topic, "fits", if (!all(is_sound(fits))) {
      paste0(
        "The fit of the ", model, " failed or needs care for ", sum(!is_sound(fits)), " of ",
        counted(nrow(fits$table), fits$by), ", on which no finding rests."
      )
    })
  )
}

# The parameters by group, and their tests. They are folded away if the model has a fault.
parameter_part <- function(analysis, family, pooled, compared, caption) {
  fault <- model_fault(analysis, family)
  shown <- list(
    show_step(analysis, pooled, function(result) {
      list(
        panel_figure(function() plot(result), length(result$statistics), paste(
          caption, "Bars are the group means. Fits that need care are included."
        )),
        html_table(result$groups, c(Parameter = "statistic", interval_columns))
      )
    }),
    show_step(analysis, compared, function(comparison) {
      table <- function(tests) {
        html_table(
          tests,
          c(Parameter = "statistic", "p between groups" = "p_value", "Adjusted p" = "p_adjusted")
        )
      }
      sound <- comparison[["sound"]]$tests
      list(
        table(comparison$tests),
        if (!is.null(sound)) list(html_text("With the sound fits alone:"), table(sound))
      )
    })
  )
  if (is.null(fault)) {
    return(shown)
  }
  list(
    html_text(paste0("This model ", fault, ", so its parameters do not describe these cells.")),
    if (!is.null(result_of(analysis, pooled))) html_details("The parameters all the same", shown)
  )
}
