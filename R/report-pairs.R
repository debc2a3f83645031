# The report on which types lie together, and whether that differs by group or outcome.

pairs_section <- function() {
  new_section(
    "Pairs of types", pairs_part, has_types,
    step_titles = c(
      colocalisation = "Colocalisation", compare_pairs = "Comparison of colocalisation",
      outcome_pairs = "Colocalisation against the outcome"
    ),
    run = run_pairs, findings = pairs_findings, methods = pairs_methods,
    references = c("cliff", "benjamini"),
    tables = list(colocalisation = csv_table(
      "the observed and expected pairs of neighbours in each image",
      function(analysis) {
        result <- result_of(analysis, "colocalisation")
        if (!is.null(result)) as.data.frame(result)
      }
    ))
  )
}

run_pairs <- function(job) {
  types <- I(job$settings$all_types)
  scores <- run_step(job, "colocalisation", function(study) {
    colocalisation(study, job$settings$radius, types, types)
  })
  if (!is.null(scores)) {
    compare_step(job, "compare_pairs", x = scores)
    outcome_step(job, "outcome_pairs", x = scores)
  }
}

pair_aspects <- function(tests, analysis) {
  paste(
    "the colocalisation of", pair_title(tests$from, tests$to),
    neighbourhood_text(tests, analysis$unit)
  )
}

# All tests of pairs between subjects share one false discovery rate, so that a trend or an outcome
# gives chance no second try.
pairs_findings <- function(analysis) {
  comparison <- result_of(analysis, "compare_pairs")
  outcome <- result_of(analysis, "outcome_pairs")
  aspects <- if (!is.null(comparison)) pair_aspects(comparison$tests, analysis)
  evidence <- list(
    groups = if (!is.null(comparison)) group_evidence(comparison, "colocalisation", aspects),
    trend = trend_evidence(comparison, "colocalisation", aspects),
    outcome = outcome_evidence(outcome, "colocalisation", pair_aspects(outcome$tests, analysis))
  )
  q_values <- stats::p.adjust(unlist(lapply(evidence, `[[`, "p_value")), "BH")
  kinds <- rep(names(evidence), vapply(evidence, NROW, 0))
  found <- function(kind, topic, claim, scale) {
    if (kind %in% kinds) {
      rest <- list(
        claim = paste(claim, "the colocalisation of"), noun = "pair", scale = scale,
        logarithm = kind != "outcome"
      )
      evidence_findings(
        topic, replace(evidence[[kind]], "q_value", q_values[kinds == kind]), "q_value", rest
      )
    }
  }
  between <- rbind(
    found("groups", "Pairs", "that the groups differ in", "difference in score"),
    found("trend", "Pairs", "of a trend in", "slope in score")
  )
  differing <- pair_title(between$from, between$to)[between$claimed]
  rbind(
    finding("Pairs", "score", score_introduction(analysis)),
    between,
    finding("Pairs", "limits", pair_limits(comparison, length(q_values))),
    skipped_finding(analysis, "Pairs", c("colocalisation", "compare_pairs")),
    mixing_findings(analysis, differing),
    found("outcome", "Outcome", "of an association of the outcome with", outcome_size(outcome)),
    skipped_finding(analysis, "Outcome", "outcome_pairs")
  )
}

outcome_size <- function(result) paste0(outcome_scale(result), " (for one standard deviation)")

radii_text <- function(analysis) {
  word_list(unique(neighbourhood_text(result_of(analysis, "colocalisation")$pairs, analysis$unit)))
}

score_introduction <- function(analysis) {
  scores <- result_of(analysis, "colocalisation")
  if (!is.null(scores)) {
    paste0(
      "Colocalisation counts the cells of two types that lie ", radii_text(analysis),
      " of each other. ", score_sentence
    )
  }
}

pair_limits <- function(comparison, count) {
  if (is.null(comparison)) {
    return(NULL)
  }
  tests <- comparison$tests
  # The permutations that keep one group together are as extreme as a difference of that group.
  sizes <- tapply(comparison$pooled$groups$subjects, comparison$pooled$groups$group, max)
  alone <- if (comparison$design == "independent" && is.null(comparison$adjusted)) {
    sum(sizes == max(sizes)) / choose(sum(sizes), max(sizes))
  }
  least <- max(alone, comparison$smallest_p, if (!comparison$exact) 1 / (comparison$nperm + 1))
  partial <- sum(nzchar(tests$note) & !is.na(tests$p_value))
  untested <- tests$statistic[is.na(tests$p_value)]
  c(
    if (least * count > report_alpha) {
      paste0(
        "With these subjects and permutations, even a group that stands wholly apart may get no ",
        "p-value below ", show_number(least, 2), ". Among ", counted(count, "test"),
        " that is too high ",
        "for one pair alone to be found. Choose the types that matter beforehand, or one pair ",
        "with compare_groups(colocalisation(study, from = , to = ))."
      )
    },
    if (partial > 0) {
      paste0(
        "For ", counted(partial, "pair"), ", some subjects lack a type and are not in the test."
      )
    },
    if (length(untested) > 0) paste0("Not tested, for lack of cells: ", short_list(untested), ".")
  )
}

# A mean score is claimed to differ from chance only if it is shown to lie beyond this. Less is of
# little interest, and could be the bias of a logarithm of few pairs.
mixing_margin <- log2(1.25)

# So many pairs must be expected in a subject for that bias to stay below the margin.
mixing_expected <- 10

# For each pair that three subjects have enough of, the t-test of their mean score.
mixing_tests <- function(scores) {
  measures <- as_measures(scores, list())
  measures$ratio <- function(observed, expected) {
    replace(colocalisation_score(observed, expected), expected < mixing_expected, NA)
  }
  margin_tests(mean_scores(measures), mixing_margin)
}

# Whether the means of at least three subjects lie farther than `least` from zero.
margin_tests <- function(tests, least) {
  tests <- tests[tests$subjects >= 3, ]
  margin <- t_margin(tests$error, tests$freedom, 1 - report_alpha)
  excess <- (abs(tests$estimate) - least) / tests$error
  p_value <- pmin(1, 2 * stats::pt(-excess, tests$freedom))
  tests <- cbind(tests, lower = tests$estimate - margin, upper = tests$estimate + margin, p_value)
  with_adjustments(tests[order(-abs(tests$estimate)), ])
}

# Which types lie together or keep apart, over all subjects. The groups differ in those `differing`.
mixing_findings <- function(analysis, differing) {
  scores <- result_of(analysis, "colocalisation")
  tests <- if (!is.null(scores)) mixing_tests(scores)
  if (NROW(tests) == 0) {
    return(NULL)
  }
  found <- tests$q_value <= report_alpha
  own <- tests$from == tests$to
  verdict <- ifelse(tests$estimate > 0, "lie together", "keep apart")
  text <- paste0(
    "Cells of ", ifelse(own, tests$from, paste(tests$from, "and", tests$to)), " ",
    ifelse(found, verdict, "are not shown to depart from chance by over a ratio of 1.25"), " ",
    neighbourhood_text(tests, analysis$unit), " (mean score of ",
    counted(tests$subjects, "subject"),
    ": ", show_number(tests$estimate), ", ", interval_text(tests), "; ",
    judged_text(tests, "q_value"),
    ").", ifelse(pair_title(tests$from, tests$to) %in% differing, " The groups differ in this.", "")
  )
  kind <- ifelse(own, "mixing of a type", ifelse(tests$estimate > 0, "attraction", "avoidance"))
  order <- order(match(kind, c("attraction", "avoidance")))
  columns <- c("from", "to", "estimate", "lower", "upper", "p_value", "p_adjusted", "q_value")
  rbind(
    finding("Mixing", "mixing (summary)", paste0(
      "On average over ",
      if (several_groups(analysis)) "the subjects of all groups" else "the subjects",
      ", ", sum(found), " of ", counted(nrow(tests), "pair"),
      " with enough cells ",
      if (sum(found) == 1) "is" else "are",
      " shown to be over 1.25 times as common, or as rare, as ",
      "if the types were shuffled.",
      if (several_groups(analysis)) " That need not hold in each group."
    )),
    finding("Mixing", kind, text, !!!tests[columns], claimed = found, shown = FALSE)[order, ]
  )
}

pairs_part <- function(analysis) {
  count <- length(analysis$settings$all_types)
  side <- min(9, 4 + 0.22 * count)
  maps <- function(draw, panels, caption) {
    layout <- panel_layout(panels)
    width <- if (panels == 1) side else 9
    height <- 0.9 * width / layout[2] * layout[1]
    html_tag("div", class = "still", html_figure(draw, caption, width, height, raster = count > 30))
  }
  list(
    show_step(analysis, "colocalisation", function(scores) {
      list(
        html_text(
          score_introduction(analysis),
          "Holes and dense regions do not raise it. But it is relative: if one common type",
          "gathers, the others are left closer to each other, and a type that makes up most cells",
          "cannot score high with itself. Rare types score nearer zero. Read it beside the shares."
        ),
        html_tag("div", id = "heatmap"),
        maps(
          function() plot(scores), length(unique(scores$pairs$radius)),
          "The subjects' mean score. Red pairs lie together, blue ones apart; grey have no score."
        )
      )
    }),
    evidence_part(
      analysis, c("attraction", "avoidance", "mixing of a type"),
      "Is each pair beyond a ratio of 1.25?",
      "q_value"
    ),
    show_step(analysis, "compare_pairs", function(comparison) {
      list(
        html_tag("h3", "Do the groups differ?"),
        overview_figure(analysis),
        html_tag("div", class = "still", difference_maps(analysis, comparison, maps)),
        clearest_figure(comparison, "The pairs that differ most clearly, be they findings or not.")
      )
    }),
    evidence_part(
      analysis, c("colocalisation", "trend in colocalisation"), "Each pair between the groups",
      "q_value"
    )
  )
}

overview_figure <- function(analysis) {
  count <- min(overview_rows, sum(analysis$finding_table$statistic == "colocalisation"))
  caption <- "The pairs, the clearest difference first, with unadjusted 95% intervals."
  if (count > 0) html_figure(function() draw_overview(analysis), caption, 8, 1.6 + 0.22 * count)
}

# Small maps could not be read, so each pair of groups has a figure, and further ones are folded.
difference_maps <- function(analysis, comparison, maps) {
  found <- claimed_differences(analysis)
  contrasts <- comparison$contrasts
  groups <- paste(contrasts$second, "less", contrasts$first)
  lapply(utils::head(unique(groups), 10), function(name) {
    comparison$contrasts <- contrasts[groups == name, ]
    figure <- maps(
      function() draw_pair_differences(comparison, found), length(unique(contrasts$radius)),
      paste0(
        "The mean score of ", name, ". A dot marks a pair in which the groups are found to differ."
      )
    )
    if (length(unique(groups)) > 1) html_details(name, figure) else figure
  })
}

pairs_methods <- function(analysis) {
  if_done(
    analysis, "colocalisation",
    "For each pair of types, the pairs of cells ",
    radii_text(analysis),
    " were set against their mean under random labelling of the same positions (Cliff and Ord ",
    "1981). A subject's score is log2((observed + 1/2) / (expected + 1/2)), from the sums over ",
    "its images. ",
    if (is.null(analysis$settings$radius)) "The radius was set from the cells' spacing alone. ",
    "All tests of scores between groups or against an outcome were adjusted together for the ",
    "false discovery rate (FDR; Benjamini and Hochberg 1995). Apart from those, and adjusted ",
    "likewise, t-tests asked whether the mean score of the subjects with at least ",
    mixing_expected, " expected pairs lies beyond that of a ratio of 1.25."
  )
}
