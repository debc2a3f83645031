# The findings of an analysis in plain words: a list of sentences by topic.

findings <- function(analysis) {
  Filter(
    length,
    list(
      Data = data_finding(analysis),
      Density = density_finding(analysis),
      Arrangement = arrangement_finding(analysis),
      Types = types_finding(analysis),
      Directions = directions_finding(analysis),
      Groups = groups_finding(analysis),
      Model = model_finding(analysis),
      Clusters = ellipse_finding(analysis) %||% cox_finding(analysis),
      Cautions = cautions_finding(analysis)
    )
  )
}

# Why a step has no result, or NULL if it has one or did not apply.
not_done <- function(analysis, step) {
  if (step %in% names(analysis$skipped)) {
    paste(step_titles[[step]], "not done.", analysis$skipped[[step]])
  }
}

data_finding <- function(analysis) {
  images <- analysis$images
  subjects <- study_subjects(images)$table
  sizes <- table(subjects$group)
  out <- unique(analysis$left_out$image)
  c(
    paste0(
      counted(sum(images$n), "cell"),
      " in ",
      counted(nrow(images), "image"),
      " of ",
      counted(length(unique(subjects$subject)), "subject"),
      if (length(sizes) > 1) paste0(": ", word_list(paste(sizes, names(sizes)))),
      "."
    ),
    sampling_sentence(analysis),
    if (length(out) > 0) {
      named <- if (length(out) > 8) counted(length(out), "image") else image_list(out)
      paste0("Left out of some steps: ", named, ".")
    }
  )
}

# "per um2 is 0.002 (2,000 per mm2) in A and ...", from the groups of a pooled intensity.
mean_densities <- function(groups, analysis) {
  means <- show_number(groups$estimate)
  if (grepl("^([u\u00b5\u03bc]m|micro(n|met(re|er))s?)$", analysis$unit)) {
    large <- signif(groups$estimate * 1000^analysis$dimension, 3)
    large <- vapply(large, format, "", big.mark = ",", scientific = FALSE)
    unit <- per_area(list(unit = "mm", dimension = analysis$dimension))
    means <- paste0(means, " (", large, " ", unit, ")")
  }
  means <- paste0(means, if (nrow(groups) > 1) paste(" in", groups$group))
  paste(per_area(analysis), "is", word_list(means))
}

density_finding <- function(analysis) {
  groups <- analysis$results$intensity$groups
  if (is.null(groups)) {
    return(not_done(analysis, "intensity"))
  }
  c(
    paste0("The mean number of cells ", mean_densities(groups, analysis), "."),
    comparison_sentence(analysis$results$compare_intensity, "density")
  )
}

comparison_sentence <- function(comparison, aspect) {
  if (is.null(comparison)) {
    return(NULL)
  }
  verdict <- if (comparison$p_value <= comparison$alpha) {
    "The groups differ"
  } else {
    "There is no evidence that the groups differ"
  }
  paste0(verdict, " in ", aspect, " (", show_p(comparison$p_value), ").")
}

# A clause for each side on which the pair correlation leaves its envelope, the larger first.
arrangement_clauses <- function(curves, unit) {
  above <- curves$observed > curves$central
  ratio <- curves$observed / pmax(curves$central, .Machine$double.eps)
  sides <- Filter(any, list(
    "keep apart: pairs are rarer" = curves$outside & !above,
    "cluster: pairs are more common" = curves$outside & above
  ))
  # No pairs at all count as a fivefold shortage, not an endless one.
  size <- vapply(sides, function(flags) max(abs(log(pmax(ratio[flags], 0.2)))), 0)
  clauses <- vapply(names(sides)[order(-size)], function(verb) {
    paste(verb, "than by chance at distances", show_stretches(curves$r, sides[[verb]], unit))
  }, "", USE.NAMES = FALSE)
  slight <- sort(size, decreasing = TRUE) < max(size, 0) / 4
  clauses[slight] <- sub(":", ", far less markedly:", clauses[slight], fixed = TRUE)
  sub("distances at ", "distance ", clauses, fixed = TRUE)
}

arrangement_finding <- function(analysis) {
  tests <- analysis$results$poisson$group_tests
  sentences <- Map(
    function(group, test) {
      clauses <- arrangement_clauses(test$curves, analysis$unit)
      verdict <- if (test$p_value > test$alpha) {
        "cannot be told from a random arrangement"
      } else if (length(clauses) == 0) {
        "are not arranged at random"
      } else {
        paste(clauses, collapse = ". They also ")
      }
      paste0(
        if (length(tests) > 1) paste0("In ", group, ", the") else "The", " cells ", verdict, " (",
        show_p(test$p_value), ")."
      )
    },
    names(tests),
    tests
  )
  c(unlist(sentences, use.names = FALSE), uneven_sentence(analysis), not_done(analysis, "poisson"))
}

groups_finding <- function(analysis) {
  if (nlevels(analysis$images$group) == 1) {
    return("The study has one group, so there is nothing to compare.")
  }
  curves <- analysis$results$compare_curves
  parameters <- analysis$results$compare_parameters
  differing <- parameters$tests$statistic[parameters$tests$p_adjusted <= parameters$alpha]
  c(
    comparison_sentence(curves, "the arrangement of their cells"),
    if (any(curves$curves$differ)) paste0("The difference shows in ", differences(curves), "."),
    not_done(analysis, "compare_curves"),
    comparison_sentence(parameters, "the parameters of the Strauss hard-core model"),
    if (length(differing) > 0) paste0("The difference shows in ", word_list(differing), "."),
    if (identical(curves$design, "paired")) "Each subject was compared with itself.",
    if (identical(curves$design, "blocked")) "Subjects were compared within their blocks.",
    if (!is.null(curves)) too_few_subjects(curves)
  )
}

trend_sentence <- function(trend) {
  if (is.null(trend) || is.na(trend$p_value)) {
    return(NULL)
  }
  reduction <- paired_residuals(trend$subjects)$reduction
  if (trend$p_value <= 0.05 && reduction > 0) {
    paste0(
      "A trend in density lowers the misfit of the Strauss model by ", round(100 * reduction),
      "% (", show_p(trend$p_value), ")."
    )
  } else {
    paste0(
      "A trend in density does not clearly improve the Strauss model (", show_p(trend$p_value), ")."
    )
  }
}

cautions_finding <- function(analysis) {
  count <- function(notes, text) {
    if (any(nzchar(notes))) sprintf(text, counted(sum(nzchar(notes)), "image"))
  }
  c(
    count(analysis$images$notes, "There is a note on the data of %s; see the patterns."),
    count(
      analysis$results$fits$table$note,
      "The Strauss fit failed or needs care for %s; see the table of fits."
    ),
    count(
      analysis$results$strauss_hardcore$images$note,
      "The Strauss simulations have not settled for %s, which makes that model's test unreliable."
    ),
    count(
      analysis$results$trend$images$note,
      "The simulations of the trend check have not settled for %s, which makes it less reliable."
    ),
    count(
      grep("has not mixed", analysis$left_out$reason, value = TRUE),
      "The fitted Strauss model draws the cells into clumps for %s, which its test leaves out."
    )
  )
}
