# The report on curves between the commonest types, which show the distances at which they mix.

# The matrix of more types than this could not be read.
report_max_types <- 10

# The commonest of `types`, in their order. NULL unless there are two with at least `least` cells.
commonest_types <- function(patterns, types, most = report_max_types, least = report_min_points) {
  totals <- colSums(type_counts(patterns))[types]
  common <- !is.na(totals) & totals >= least & rank(-totals, ties.method = "first") <= most
  if (sum(common) > 1) types[common]
}

labelling_section <- function() {
  new_section(
    "Types by distance", labelling_part, function(analysis) !is.null(analysis$settings$types),
    step_titles = c(
      labelling = "Test of random labelling", compare_types = "Comparison of type pairs"
    ),
    run = run_labelling, findings = labelling_findings, references = "westfall",
    methods = function(analysis) {
      if_done(
        analysis, "labelling",
        "K between the commonest types was tested against ",
        counted(result_of(analysis, "labelling")$nsim, "random labelling"), " of each image",
        sample_clause(analysis, "labelling"), ". P-values were adjusted over the pairs by the ",
        "step-down method of Westfall and Young (1993)."
      )
    },
    tables = list(
      type_tests = csv_table(
        "the test of each pair of common types against random labelling, by group", labelling_table
      ),
      type_curves = csv_table(
        "K between those types in each group, with its envelope under random labelling",
        function(analysis) {
          tests <- result_of(analysis, "labelling")$group_tests
          stack_results(tests, names(tests), "group", as.data.frame)
        }
      ),
      type_group_tests = csv_table(
        paste(
          "the comparison of the groups in L between those types. That includes the tissue's own",
          "structure, so no finding rests on it"
        ),
        function(analysis) result_of(analysis, "compare_types")$tests
      )
    )
  )
}

run_labelling <- function(job) {
  settings <- job$settings
  types <- I(settings$types)
  r <- settings$statistic$r
  values <- length(r) * length(types) * (length(types) + 1) / 2
  # Nothing is claimed from it, so it may have fewer permutations.
  cost <- values * (40 + nrow(study_subjects(job$images)$table))
  nperm <- min(settings$nperm, max(999, floor(settings$effort * work_bounds[["screen"]] / cost)))
  compare_step(job, "compare_types", "L", r = r, from = types, to = types, nperm = nperm)
  sampled <- sampled_cohort(job, function(X, size) sample_by_type(X, size, settings$types))
  null_step(
    job, "labelling", sampled, curve_costs(job, sampled) / 2 + 25 * values,
    "random_labelling", "K", from = types, to = types, bandwidth = NULL
  )
}

# The pairs of one test, each with the distance `r` at which its L lies furthest outside the
# envelope, and the `ratio` of neighbours within it to those by chance.
labelling_pairs <- function(test, dimension) {
  peak <- function(row) {
    curves <- rows_of_pair(test$curves, test$pairs[row, ])
    root <- lapply(curves[c("observed", "lower", "upper")], function(k) pmax(k, 0)^(1 / dimension))
    excess <- pmax(root$observed - root$upper, root$lower - root$observed)
    at <- which.max(replace(excess, !curves$outside | curves$central <= 0, NA))[1]
    c(curves$r[at], curves$observed[at] / curves$central[at])
  }
  peaks <- vapply(seq_len(nrow(test$pairs)), peak, c(0, 0))
  data.frame(test$pairs[names(test$pairs) != "statistic"], r = peaks[1, ], ratio = peaks[2, ])
}

labelling_table <- function(analysis) {
  tests <- analysis$results$labelling$group_tests
  stack_results(tests, names(tests), "group", function(test) {
    labelling_pairs(test, analysis$dimension)
  })
}

# With too few subjects for the tests of their scores, the shuffles name the pairs, of these images.
labelling_findings <- function(analysis) {
  test <- result_of(analysis, "labelling")$pooled
  if (is.null(test)) {
    return(skipped_finding(analysis, "Mixing", "labelling"))
  }
  found <- test$p_value <= report_alpha
  opening <- paste0(
    "At distances up to ", length_text(max(analysis$settings$statistic$r), analysis), ", ",
    if (!found) "there is no evidence that ",
    if (identical(analysis$settings$types, analysis$settings$all_types)) "the" else "the commonest",
    " types are not mixed at random (", show_p(test$p_value), sample_clause(analysis, "labelling"),
    ")."
  )
  pairs <- found_pairs(labelling_pairs(test, analysis$dimension), report_alpha)
  pairs <- pairs[!is.na(pairs$ratio) & length(unique(analysis$images$subject)) < 3, ]
  pairs <- pairs[order(pairs$from == pairs$to, pairs$ratio < 1, -abs(log(pairs$ratio))), ]
  own <- pairs$from == pairs$to
  rbind(
    finding(
      "Mixing", "random labelling", opening,
      p_value = test$p_value, p_adjusted = test$p_value, claimed = found
    ),
    if (nrow(pairs) > 0) {
      text <- paste0(
        "In these images, cells of ", ifelse(own, pairs$from, paste(pairs$from, "and", pairs$to)),
        ifelse(pairs$ratio > 1, " lie together", " keep apart"), ": within ",
        length_text(pairs$r, analysis), " they form ", show_number(pairs$ratio), " times as many ",
        "pairs as if shuffled (adjusted ", show_p(pairs$p_adjusted), ")."
      )
      kind <- ifelse(own, "a type", ifelse(pairs$ratio > 1, "types together", "types apart"))
      finding(
        "Mixing", paste("ratio of", kind), text, !!!pairs[c("from", "to", "p_value", "p_adjusted")],
        estimate = pairs$ratio, q_value = pairs$p_adjusted, claimed = TRUE
      )
    }
  )
}

# A test of K with its curves on the scale of L, which the eye reads better. Ranks are the same.
as_l_test <- function(test, dimension) {
  values <- names(envelope_values(test$curves, list(offset = 0)))
  ball <- if (dimension == 2) pi else 4 * pi / 3
  radius <- function(k) (pmax(k, 0) / ball)^(1 / dimension)
  test$curves[values] <- lapply(test$curves[values], radius)
  test$curves$statistic <- test$pairs$statistic <- names(test$statistics) <- "L"
  test
}

# Which curves of a test leave their envelopes. A pair can be found without: the p-values are
# adjusted step by step, and the envelopes in one step.
leaving_sentence <- function(test) {
  found <- found_pairs(test$pairs, test$alpha)
  inside <- found[!nzchar(pair_departures(test, found)), ]
  paste0(
    "Curves that leave the envelope, at the orange dots: ", nrow(found) - nrow(inside), " of ",
    sum(!is.na(test$pairs$p_value)), ". They are those with an adjusted p of at most ", test$alpha,
    if (nrow(inside) > 0) paste(", but for", word_list(pair_title(inside$from, inside$to))), "."
  )
}

labelling_part <- function(analysis) {
  size <- min(9, 3 + 1.4 * length(analysis$settings$types))
  show_step(analysis, "labelling", function(result) {
    tests <- result$group_tests
    figure <- function(group, test) {
      caption <- paste0(
        if (length(tests) > 1) paste0(group, ": "), "L between types against random labelling",
        sample_clause(analysis, "labelling"),
        ". Above the grey envelope the two lie together, and ",
        "below it they keep apart. The envelopes and p-values hold for all pairs at once. ",
        leaving_sentence(test)
      )
      draw <- function() plot(as_l_test(test, analysis$dimension))
      figure <- html_figure(draw, caption, size, 0.9 * size, raster = nrow(test$pairs) > 10)
      if (length(tests) > 1) html_details(group, figure) else figure
    }
    columns <- c(
      if (length(tests) > 1) c(Group = "group"), Type = "from", Neighbour = "to", p = "p_value",
      "Adjusted p" = "p_adjusted", stats::setNames("r", axis_label("Within", analysis$unit)),
      "Neighbours over chance" = "ratio"
    )
    list(
      html_text(
        "These curves show at which distances the commonest types mix. Random labelling keeps the",
        "cells in place and shuffles their types, so neither the density nor the spacing of the",
        "cells matters. It speaks of these images, not of other subjects, and does not compare the",
        "groups. With many cells even slight departures are found, so the table gives their size:",
        "the number of neighbours over that by chance, where the curve is furthest outside."
      ),
      unname(Map(figure, names(tests), tests)),
      html_details("The test of each pair", html_table(labelling_table(analysis), columns))
    )
  })
}
