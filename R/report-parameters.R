# What the report says about the parameters of any model that is fitted to each subject.

# What a model's fits to the subjects say about the groups, and how many have `notes`.
subject_fit_sentences <- function(comparison, model, notes) {
  differing <- comparison$tests$statistic[comparison$tests$p_adjusted <= comparison$alpha]
  doubtful <- sum(nzchar(notes))
  c(
    comparison_sentence(comparison, paste("the parameters of the", model, "model")),
    if (length(differing) > 0) paste0("The difference shows in ", word_list(differing), "."),
    if (doubtful > 0) {
      paste0("The fit failed or needs care for ", counted(doubtful, "subject"), "; see its table.")
    }
  )
}

# The parameters by group from the step `pooled`, and their tests from the step `compared`.
parameter_parts <- function(analysis, pooled, compared, panels, caption) {
  list(
    show_step(analysis, pooled, function(result) {
      list(
        panel_figure(function() plot(result), panels, caption),
        html_table(result$groups, c(Parameter = "statistic", interval_columns))
      )
    }),
    show_step(analysis, compared, function(comparison) {
      html_table(
        comparison$tests,
        c(Parameter = "statistic", "p between groups" = "p_value", "Adjusted p" = "p_adjusted")
      )
    })
  )
}
