# Findings: a row for each thing that was tested or is said. The page's sentences and findings.csv
# both come from these rows.

report_alpha <- 0.05

finding_columns <- list(
  topic = "", statistic = "", from = "", to = "", first = "", second = "", estimate = NA_real_,
  lower = NA_real_, upper = NA_real_, p_value = NA_real_, p_adjusted = NA_real_, q_value = NA_real_,
  claimed = FALSE, text = ""
)

# A row for each `text`, or NULL. `...` has further columns, or tables with some. A row that is not
# `claimed` may be `shown` all the same, as a description or as the lack of a finding.
finding <- function(topic, statistic, text, ..., shown = TRUE) {
  if (length(text) == 0) {
    return(NULL)
  }
  given <- c(list(topic = topic, statistic = statistic, text = text), rlang::list2(...))
  columns <- c(given, finding_columns)[names(finding_columns)]
  columns <- lapply(columns, function(x) unname(if (is.factor(x)) as.character(x) else x))
  data.frame(columns, shown = shown | columns$claimed)
}

# The rows of all sections by topic, with the cautions last.
collect_findings <- function(analysis, sections) {
  rows <- do.call(rbind, lapply(sections, function(section) {
    own <- section$findings(analysis)
    if (!is.null(own)) cbind(own, section = section$title)
  }))
  topics <- unique(c(setdiff(rows$topic, "Cautions"), "Cautions"))
  data.frame(rows[order(match(rows$topic, topics)), ], row.names = NULL)
}

# The sentences that the page shows, by topic.
finding_sentences <- function(rows) {
  rows <- rows[rows$shown, ]
  split(rows$text, factor(rows$topic, unique(rows$topic)))
}

skipped_finding <- function(analysis, topic, steps) {
  finding(topic, "not done", unlist(lapply(steps, not_done, analysis = analysis)))
}

interval_text <- function(rows) {
  paste0("95% interval ", show_number(rows$lower), " to ", show_number(rows$upper))
}

# The p-value by which `rows` are judged, in words.
judged_text <- function(rows, by) {
  if (by == "q_value") {
    paste0("FDR-adjusted ", show_p(rows$q_value))
  } else {
    paste0(
      if (nrow(rows) > 1 || rows$p_adjusted != rows$p_value) "adjusted ", show_p(rows$p_adjusted)
    )
  }
}

# The findings of some `evidence`, claimed where its column `by` is low enough and nothing is
# `withheld`. Of many tests only the claimed ones are shown, and one sentence on the `rest`.
evidence_findings <- function(topic, evidence, by = "p_adjusted", rest = NULL, withheld = NULL) {
  if (NROW(evidence) == 0) {
    return(NULL)
  }
  low <- evidence[[by]] <= report_alpha
  # Few subjects can keep a pair from a low false discovery rate, though it leads all permutations.
  lead <- !low & evidence$p_adjusted <= report_alpha
  known <- !is.na(evidence$estimate)
  size <- ifelse(known, paste0(
    trimws(evidence$size), ": ", trimws(paste(show_number(evidence$estimate), evidence$unit)), ", ",
    interval_text(evidence), "; "
  ), "its size cannot be estimated; ")
  figures <- paste0(" (", size, judged_text(evidence, by), ").")
  stated <- paste0(
    evidence$found, evidence$clause, ifelse(known, paste0(": ", evidence$detail), ""), figures
  )
  text <- paste0(
    ifelse(low, stated, paste0(evidence$lacking, evidence$clause, figures)),
    doubt_text(evidence, low)
  )
  tentative <- sub("^The groups", "The groups may", sub("^There is", "There may be", stated))
  text[lead] <- paste0(
    "A lead and no claim: it misses the false discovery rate, though adjusted for any false ",
    "finding it has ", show_p(evidence$p_adjusted), ". ", tentative
  )[lead]
  if (!is.null(withheld)) text[low] <- paste0("Not claimed, ", withheld, ". ", stated[low])
  if (is.null(rest)) text[!low & known] <- paste(text, missed_text(evidence))[!low & known]
  rbind(
    finding(
      topic, evidence$statistic, text, !!!evidence, claimed = low & is.null(withheld),
      shown = low | lead | is.null(rest)
    ),
    if (!is.null(rest)) rest_finding(topic, evidence[!low & !lead, ], rest, any(low | lead), by)
  )
}

# A sentence for each interval that seems to contradict its test, which is `low` or not.
doubt_text <- function(evidence, low) {
  doubt <- ifelse(
    low & evidence$lower < 0 & evidence$upper > 0,
    " The interval is not that of the test and includes zero, so the size is uncertain.",
    ifelse(
      !low & (evidence$lower > 0 | evidence$upper < 0),
      " The interval leaves out zero, but it is not that of the test, and is not adjusted.",
      ""
    )
  )
  replace(doubt, is.na(doubt), "")
}

missed_text <- function(evidence) {
  bounds <- trimws(paste(show_number(evidence$bound), evidence$unit))
  wider <- ifelse(evidence$bound > effect_bounds(evidence), " between two other groups", "")
  text <- paste0("An effect of up to ", bounds, " could have been missed", wider, ".")
  replace(text, evidence$bound %in% 0, "All subjects have the same value.")
}

# That the other tests found nothing, and what they could have missed. `rest` has the `claim` that
# lacks evidence, the `noun` for a test, the `scale` of the estimates, and whether it is a
# `logarithm`.
rest_finding <- function(topic, evidence, rest, others, by) {
  if (nrow(evidence) == 0) {
    return(NULL)
  }
  bounds <- stats::na.omit(evidence$bound)
  least <- evidence[which.min(evidence[[by]]), ]
  size <- function(x) {
    fold <- if (isTRUE(rest$logarithm)) paste0("(", show_number(2^x, 2), "-fold)")
    trimws(paste(c(show_number(x), Filter(nzchar, evidence$unit[1]), fold), collapse = " "))
  }
  text <- paste0(
    "There is no evidence ", rest$claim, " any ", if (others) "other ", rest$noun,
    evidence$clause[1], " (",
    counted(nrow(evidence), "test"), "; the least ", if (by != "q_value") "adjusted ",
    sub("^adjusted ", "", judged_text(least, by)), ").",
    if (length(bounds) > 0) {
      paste0(
        " By the 95% intervals, a ", rest$scale, " of up to ", size(stats::median(bounds)),
        " could have been missed", if (length(bounds) > 1) {
          paste0(
            " for a typical ", rest$noun, ", and of ", size(max(bounds)), " for the least certain"
          )
        }, "."
      )
    },
    if (length(bounds) < nrow(evidence)) {
      paste0(" For ", nrow(evidence) - length(bounds), " of them the data give no bound at all.")
    }
  )
  finding(topic, paste(evidence$statistic[1], "(summary)"), text)
}

# The findings of a comparison of groups in `step`, and of its trend. With a `noun` for what is
# tested, those without evidence share one sentence.
comparison_findings <- function(analysis, topic, step, statistic, aspects, unit = "", noun = NULL) {
  comparison <- result_of(analysis, step)
  if (is.null(comparison)) {
    return(skipped_finding(analysis, topic, step))
  }
  rest <- function(claim, scale) {
    if (!is.null(noun)) {
      list(claim = paste(claim, "the", statistic, "of"), noun = noun, scale = scale)
    }
  }
  rbind(
    evidence_findings(
      topic, group_evidence(comparison, statistic, aspects, unit),
      rest = rest("that the groups differ in", "difference")
    ),
    evidence_findings(
      topic, trend_evidence(comparison, statistic, aspects, unit),
      rest = rest("of a trend in", "slope")
    )
  )
}

# A row for each group of the test of a null model in `step`, adjusted over the groups. `describe`
# gives the `verdict` of one group's test, and perhaps its `effect` and a further sentence, `more`.
null_findings <- function(analysis, topic, step, statistic, describe) {
  tests <- result_of(analysis, step)$group_tests
  p_values <- vapply(tests, `[[`, 0, "p_value")
  adjusted <- stats::p.adjust(p_values)
  sampled <- analysis$images$image %in% analysis$samples[[step]]
  rows <- lapply(names(tests), function(group) {
    found <- adjusted[[group]] <= report_alpha
    cohort <- if (found || p_values[[group]] > report_alpha) {
      describe(tests[[group]], group, found)
    } else {
      list(verdict = paste0(
        "the cells depart from chance by their own ", show_p(p_values[[group]]), ", but not once ",
        "that is adjusted for the number of groups",
        if (p_values[[group]] < 1.5 / (tests[[group]]$nsim + 1)) {
          ", for which more simulations are needed"
        }
      ))
    }
    taken <- sum(analysis$images$group == group & sampled)
    place <- if (several_groups(analysis)) paste0("In ", group, ", ")
    opening <- capitalised(paste0(place, cohort$verdict))
    text <- paste0(
      opening, " (", if (length(tests) > 1) "adjusted ", show_p(adjusted[[group]]),
      if (taken > 0) paste(", in a sample of", counted(taken, "image")), ").", cohort$more
    )
    finding(
      topic, statistic, text, !!!cohort$effect, first = if (several_groups(analysis)) group else "",
      p_value = p_values[[group]], p_adjusted = adjusted[[group]], claimed = found
    )
  })
  rbind(do.call(rbind, rows), skipped_finding(analysis, topic, step))
}
