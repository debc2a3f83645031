# The report on niches, and whether their shares differ by group or outcome.

niches_section <- function() {
  new_section(
    "Niches", niches_part, has_types,
    step_titles = c(
      niches = "Search for niches", compare_niches = "Comparison of the share of each niche",
      outcome_niches = "Shares of niches against the outcome"
    ),
    run = run_niches, findings = niches_findings, methods = niches_methods,
    tables = list(niches = csv_table("the cells of each niche in each image", niche_count_table))
  )
}

# The operations to find one cell's neighbours and its niche.
niche_cost <- 400

run_niches <- function(job) {
  run_step(job, "niches", find_niches, costs = niche_cost * job$images$n)
  niches <- clear_niches(job)
  if (!is.null(niches)) {
    compare_step(job, "compare_niches", x = niches)
    outcome_step(job, "outcome_niches", x = niches)
  }
}

clear_niches <- function(analysis) {
  niches <- result_of(analysis, "niches")
  if (isTRUE(niches$clear)) niches
}

niche_count_table <- function(analysis) {
  niches <- clear_niches(analysis)
  if (!is.null(niches)) {
    rows <- rep(seq_len(nrow(niches$counts)), each = niches$k)
    data.frame(
      niches$images[rows, c("image", "subject", "group")], niche = colnames(niches$counts),
      n = as.vector(t(niches$counts)), n_shuffled = as.vector(t(niches$shuffled)), row.names = NULL
    )
  }
}

niches_findings <- function(analysis) {
  niches <- result_of(analysis, "niches")
  sampled <- sample_text(analysis, "niches")
  tests <- niche_tests(analysis)
  rbind(
    finding("Niches", "niches", if_done(
      analysis, "niches", niche_sentence(niches),
      if (niches$clear) paste0(" They are ", short_list(rownames(niches$makeup), 12), "."),
      if (!is.null(sampled)) paste0(" What is said of niches rests on ", sampled, ".")
    )),
    tests,
    finding("Niches", "caution", if (any(tests$claimed)) {
      paste0(
        "A niche's share follows the abundance of its types, so that need not be a matter of ",
        "arrangement.", if (niches$k == 2) " The shares of two niches are one measure."
      )
    }),
    skipped_finding(analysis, "Niches", c("niches", "compare_niches", "outcome_niches"))
  )
}

# Evidence carries the name of a test in `from`. In the findings that column is for types, so the
# name moves to the `statistic`.
niche_tests <- function(analysis) {
  named <- function(result) {
    for (table in intersect(c("tests", "trend"), names(Filter(length, result)))) {
      result[[table]]$from <- result[[table]]$statistic
    }
    result
  }
  found <- function(evidence, claim, scale, form = "%s") {
    rest <- list(claim = paste(claim, "the share of"), noun = "niche", scale = scale)
    rows <- evidence_findings("Niches", evidence, rest = rest)
    if (!is.null(rows)) {
      rows$statistic <- ifelse(nzchar(rows$from), sprintf(form, rows$from), rows$statistic)
      replace(rows, "from", "")
    }
  }
  groups <- named(result_of(analysis, "compare_niches"))
  outcome <- named(result_of(analysis, "outcome_niches"))
  between <- function(evidence) {
    evidence(groups, "niche share", paste("the", groups$tests$statistic), "of all cells")
  }
  rbind(
    found(between(group_evidence), "that the groups differ in", "difference"),
    found(between(trend_evidence), "of a trend in", "slope", "trend in %s"),
    found(
      outcome_evidence(outcome, "niche share", paste("the", outcome$tests$statistic)),
      "of an association of the outcome with", outcome_size(outcome), "%s and outcome"
    )
  )
}

niches_part <- function(analysis) {
  show_step(analysis, "niches", function(niches) {
    if (!niches$clear) {
      return(html_text(niche_sentence(niches)))
    }
    rows <- analysis$finding_table
    layout <- panel_layout(min(6, nrow(niches$images)))
    list(
      html_text(
        niche_sentence(niches), "The groups played no part in finding them. A niche's share",
        "follows the abundance of its types, so read it beside their shares."
      ),
      html_table(
        niche_table(niches), c(Niche = "niche", "% of cells" = "percent", "Main types" = "makeup")
      ),
      html_figure(
        function() plot(niches, "map"), "The niche of each cell, in large images of each group.",
        min(9, 6 * layout[2]), 0.8 + layout[1] * min(5, 8.4 / layout[2]), raster = TRUE
      ),
      show_step(analysis, "compare_niches", function(comparison) {
        clearest_figure(comparison, "The niches that differ most clearly, be they findings or not.")
      }),
      evidence_part(analysis, rows$statistic[rows$topic == "Niches"], "The test of each niche")
    )
  })
}

niches_methods <- function(analysis) {
  niches <- result_of(analysis, "niches")
  if_done(
    analysis, "niches",
    "Niches were sought by k-means on the shares of the types ",
    neighbourhood_text(niches$reach, analysis$unit), " of each cell",
    sample_clause(analysis, "niches"), ", with the subjects weighted equally and blind to the ",
    "groups. Their number was the largest up to 12 at which each was found again in the other ",
    "half of the cells, one neighbourhood's radius away.",
    if (any(c("compare_niches", "outcome_niches") %in% names(analysis$results))) {
      " The tests of their shares were adjusted over the niches by the step-down method."
    }
  )
}
