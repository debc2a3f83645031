# The report's part on cell types.

# The matrix of more types than this could not be read.
report_max_types <- 10

# The commonest types, in the data's order. NULL unless there are two with enough cells.
report_types <- function(patterns) {
  totals <- colSums(type_counts(patterns))
  common <- totals >= report_min_points & rank(-totals, ties.method = "first") <= report_max_types
  if (sum(common) > 1 && length(totals) <= max_types) names(totals)[common]
}

# `step`, `test` and `compare` are those of run_steps().
type_steps <- function(step, test, compare, parts, settings) {
  types <- settings$types
  if (is.null(types)) {
    return(NULL)
  }
  r <- settings$statistic$r
  none <- rep("", nrow(parts$images))
  if (nlevels(parts$images$group) > 1) {
    step("compare_abundance", none, function(study) compare(study, "intensity", from = types))
    step("compare_types", none, function(study) {
      compare(study, "L", r = r, from = types, to = types)
    })
  }
  sampled <- sampled_parts(parts, settings, function(X, size) sample_by_type(X, size, types))
  step("labelling", none, on = sampled, function(study) {
    test(study, "random_labelling", "K", from = types, to = types, bandwidth = NULL)
  })
}

# The cells of each type in each image.
type_count_table <- function(analysis) {
  if (is.null(analysis$settings$types)) {
    return(NULL)
  }
  counts <- type_counts(analysis$patterns)
  rows <- rep(seq_len(nrow(counts)), each = ncol(counts))
  data.frame(
    analysis$images[rows, c("image", "subject", "group")],
    type = colnames(counts), n = as.vector(t(counts)),
    intensity = as.vector(t(counts / window_areas(analysis$patterns))), row.names = NULL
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

labelling_sentences <- function(group, test, analysis) {
  found <- found_pairs(labelling_pairs(test, analysis$dimension), test$alpha)
  found <- found[order(found$p_adjusted, -abs(log(found$ratio))), ]
  own <- found$from == found$to
  labels <- ifelse(own, found$from, paste(found$from, "/", found$to))
  opening <- if (nlevels(analysis$images$group) > 1) paste0("In ", group, ", the") else "The"
  clause <- function(text, flags) {
    if (any(flags, na.rm = TRUE)) {
      paste0(opening, "se ", text, " than if shuffled: ", short_list(labels[which(flags)]), ".")
    }
  }
  c(
    paste0(
      opening,
      if (test$p_value <= test$alpha) " types are not" else " types may be",
      " mixed at random (", show_p(test$p_value), ")."
    ),
    clause("types have more neighbours of their own type", own & found$ratio > 1),
    clause("types have fewer neighbours of their own type", own & found$ratio < 1),
    clause("types lie together more", !own & found$ratio > 1),
    clause("types keep apart more", !own & found$ratio < 1)
  )
}

# The types whose density differs between the groups, with their means.
abundance_sentences <- function(analysis) {
  comparison <- analysis$results$compare_abundance
  if (is.null(comparison)) {
    return(not_done(analysis, "compare_abundance"))
  }
  found <- found_pairs(comparison$tests, comparison$alpha)
  if (nrow(found) == 0) {
    return(comparison_sentence(comparison, "the density of any one type"))
  }
  groups <- comparison$pooled$groups
  sentence <- function(name, p_value) {
    paste0(
      "The groups differ in the density of ", intensity_type(name), " (adjusted ", show_p(p_value),
      "): the mean number ", mean_densities(groups[groups$statistic == name, ], analysis), "."
    )
  }
  unlist(Map(sentence, found$statistic, found$p_adjusted), use.names = FALSE)
}

types_finding <- function(analysis) {
  types <- analysis$settings$types
  if (is.null(types)) {
    return(NULL)
  }
  tests <- analysis$results$labelling$group_tests
  comparison <- analysis$results$compare_types
  differing <- if (!is.null(comparison)) found_pairs(comparison$tests, comparison$alpha)
  rare <- setdiff(colnames(type_counts(analysis$patterns)), types)
  c(
    abundance_sentences(analysis),
    unlist(Map(labelling_sentences, names(tests), tests, list(analysis)), use.names = FALSE),
    not_done(analysis, "labelling"),
    comparison_sentence(comparison, "how their types lie to each other"),
    if (NROW(differing) > 0) {
      paste0("The difference shows in ", short_list(paste(differing$from, "/", differing$to)), ".")
    },
    not_done(analysis, "compare_types"),
    untyped_sentence(untyped_cells(analysis$patterns)),
    if (length(rare) > 0) paste0("Rarer types, with no pairs of their own: ", short_list(rare), ".")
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

matrix_figure <- function(result, types, caption) {
  size <- min(9, 3 + 1.4 * length(types))
  html_figure(function() plot(result), caption, width = size, height = 0.9 * size)
}

composition_table <- function(analysis) {
  table <- type_count_table(analysis)
  type <- factor(table$type, unique(table$type))
  cells <- tapply(table$n, list(type, table$group), sum)
  shares <- 100 * prop.table(cells, 2)
  images <- c(tapply(table$n > 0, type, sum))
  table <- data.frame(levels(type), rowSums(cells), images, matrix(shares, nrow(cells)))
  headings <- if (ncol(cells) > 1) paste("% in", colnames(cells)) else "%"
  html_table(table, stats::setNames(names(table), c("Type", "Cells", "Images", headings)))
}

labelling_part <- function(analysis) {
  tests <- analysis$results$labelling$group_tests
  figure <- function(group, test) {
    caption <- paste0(
      if (length(tests) > 1) paste0(group, ": "),
      "L between types against random labelling. Above the grey envelope the two lie together, ",
      "and below it they keep apart. The envelopes and p-values hold for all pairs at once."
    )
    figure <- matrix_figure(as_l_test(test, analysis$dimension), analysis$settings$types, caption)
    if (length(tests) > 2) html_details(group, figure) else figure
  }
  columns <- c(
    if (length(tests) > 1) c(Group = "group"), Type = "from", Neighbour = "to", p = "p_value",
    "Adjusted p" = "p_adjusted", stats::setNames("r", axis_label("Within", analysis$unit)),
    "Neighbours over chance" = "ratio"
  )
  list(
    html_text(
      "Random labelling keeps the cells in place and shuffles their types, so neither the density",
      "nor the spacing of the cells matters. If one type gathers, the others are pushed together,",
      "and their pairs depart too. With many cells even slight departures are found, so the table",
      "gives their size: the number of neighbours over that by chance, where the curve is furthest",
      "outside. The findings name that side; a curve may cross to the other at other distances."
    ),
    unname(Map(figure, names(tests), tests)),
    html_details("All pairs of types", html_table(labelling_table(analysis), columns))
  )
}

types_section <- function(analysis) {
  types <- analysis$settings$types
  if (is.null(types)) {
    return(NULL)
  }
  list(
    composition_table(analysis),
    show_step(analysis, "compare_abundance", function(x) html_text(abundance_sentences(analysis))),
    show_step(analysis, "labelling", function(test) labelling_part(analysis)),
    show_step(analysis, "compare_types", function(comparison) {
      caption <- paste(
        "L between types by group, with pointwise 95% bands. Each pair rests on the subjects that",
        "have both types. The p-values are adjusted for the number of pairs."
      )
      columns <- c(
        Type = "from", Neighbour = "to", Subjects = "subjects", p = "p_value",
        "Adjusted p" = "p_adjusted"
      )
      list(
        html_tag("h3", "Do the groups differ?"),
        html_text(
          comparison_sentence(comparison, "how their types lie to each other"),
          too_few_subjects(comparison)
        ),
        matrix_figure(comparison, types, caption),
        html_details("The test of each pair", html_table(comparison$tests, columns))
      )
    })
  )
}
