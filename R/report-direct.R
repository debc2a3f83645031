# The report on which types attract each other directly, and not only through a third.

direct_section <- function() {
  new_section(
    "Direct attraction", direct_part, has_types,
    step_titles = c(direct = "Fit of the types given the positions"), run = run_direct,
    findings = direct_findings, methods = direct_methods, references = "besag",
    tables = list(direct = csv_table(
      "the direct attraction of each pair of types in each subject", direct_table
    ))
  )
}

# The operations for one cell, and more for each pair of types.
direct_costs <- c(cell = 1000, pair = 50)

run_direct <- function(job) {
  scores <- result_of(job, "colocalisation")
  if (is.null(scores)) {
    return()
  }
  types <- colnames(type_counts(job$cohort$patterns))
  cost <- direct_costs[["cell"]] + direct_costs[["pair"]] * choose(length(types) + 1, 2)
  run_step(job, "direct", costs = cost * job$images$n, bound = "model", function(study) {
    fit_multitype_strauss(study, scores$pairs$radius[1], conditional = TRUE)
  })
}

direct_table <- function(analysis) {
  fits <- result_of(analysis, "direct")
  if (!is.null(fits)) measure_table(as_measures(fits, list()), "subject")
}

# A mean is claimed to differ from zero only if it is shown to lie beyond this, which the bias of an
# estimate from few cells stays below.
direct_margin <- log(1.1)

direct_tests <- function(fits, types = Find(length, fits$fits)$types) {
  tests <- mean_scores(as_measures(fits, list()))
  margin_tests(tests[tests$from %in% types & tests$to %in% types, ], direct_margin)
}

direct_findings <- function(analysis) {
  fits <- result_of(analysis, "direct")
  if (is.null(fits)) {
    return(skipped_finding(analysis, "Direct", "direct"))
  }
  tests <- direct_tests(fits, analysis$settings$all_types)
  if (nrow(tests) == 0) {
    return(finding("Direct", "direct attraction (summary)", paste(
      "Direct attraction is not tested: no pair of types has enough cells in three subjects."
    )))
  }
  found <- tests$q_value <= report_alpha
  above <- tests$estimate > 0
  verdict <- paste("draw each other", ifelse(above, "more", "less"), "than their own kinds")
  text <- paste0(
    "Allowing for all other types, ", tests$from, " and ", tests$to, " ",
    ifelse(found, verdict, "are not shown to differ from their own kinds as neighbours"),
    " (mean direct attraction of ", counted(tests$subjects, "subject"), ": ",
    show_number(tests$estimate), ", ", interval_text(tests), "; ", judged_text(tests, "q_value"),
    ")."
  )
  columns <- c("from", "to", "estimate", "lower", "upper", "p_value", "p_adjusted", "q_value")
  attracted <- pair_title(tests$from, tests$to)[found & above]
  rbind(
    finding("Direct", "direct attraction (summary)", paste0(
      "Allowing for all other types, and on average over the subjects",
      if (several_groups(analysis)) " of all groups", sample_clause(analysis, "direct"), ", ",
      length(attracted), " of ", counted(nrow(tests), "pair"), " of types with enough cells ",
      if (length(attracted) == 1) "is" else "are",
      " shown to draw each other more than their own kinds",
      if (length(attracted) > 0) paste0(" (", short_list(attracted), ")"), ", and ",
      sum(found & !above), " less."
    )),
    # Types that form patches all draw each other less, so those pairs are only in the table.
    replace(
      finding("Direct", "direct attraction", text, !!!tests[columns], claimed = found),
      "shown", FALSE
    )
  )
}

direct_part <- function(analysis) {
  show_step(analysis, "direct", function(fits) {
    pairs <- direct_tests(fits, analysis$settings$all_types)
    side <- min(9, 4 + 0.22 * length(unique(c(pairs$from, pairs$to))))
    draw <- function() {
      draw_pair_maps(pairs, pairs$estimate, rep("", nrow(pairs)), "Direct attraction")
    }
    list(
      html_text(
        "Two types can lie together only because both lie near a third. This model predicts each",
        "cell's type from the numbers of its neighbours of all types at once, so it tells the two",
        "apart. Zero means that two types draw each other as they draw their own kinds; types that",
        "form patches are below zero. Estimates for rare types are shrunk, and left out here. The",
        "groups are not compared, since these effects also follow the abundance of the types."
      ),
      if (nrow(pairs) > 0) {
        caption <- "The subjects' mean, for each neighbour and on the log scale."
        html_figure(draw, caption, side, 0.9 * side)
      },
      evidence_part(
        analysis, "direct attraction", "Is each pair beyond a factor of 1.1?", "q_value"
      )
    )
  })
}

direct_methods <- function(analysis) {
  fits <- result_of(analysis, "direct")
  if_done(
    analysis, "direct",
    "For each subject", sample_clause(analysis, "direct"), ", a multitype Strauss model of range ",
    length_text(Find(length, fits$fits)$parameters[["range"]], analysis), " was fitted to the ",
    "types given the positions, by pseudolikelihood (Besag 1975). The direct attraction of two ",
    "types is their log gamma less the mean of their own two. T-tests over the subjects asked ",
    "whether it lies beyond log(1.1) from zero, with the false discovery rate held over these ",
    "tests."
  )
}
