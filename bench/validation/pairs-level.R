# The report's tests of pairs of types, on two published studies with nothing true to find.
runs <- 500

# A `share` of the cells of the pair's second type trade types with neighbours of its first.
draw_together <- function(pair, share) {
  function(X) {
    others <- which(!X$marks %in% pair)
    moved <- which(X$marks == pair[2] & stats::runif(X$n) < share)
    if (any(X$marks == pair[1]) && length(others) >= length(moved)) {
      distances <- nncross(X[others], X[X$marks == pair[1]], what = "dist")
      near <- others[order(distances)[seq_along(moved)]]
      X$marks[c(moved, near)] <- X$marks[c(near, moved)]
    }
    X
  }
}

# The findings that the report would have.
pair_findings <- function(scores, outcome = NULL, adjust = NULL) {
  results <- list(
    colocalisation = scores, compare_pairs = compare_groups(scores, adjust = adjust),
    outcome_pairs = if (!is.null(outcome)) outcome_test(scores, outcome)
  )
  rows <- cytopoint:::pairs_findings(list(results = results, unit = scores$unit))
  rows[nzchar(rows$to), names(rows) != "text"]
}

# `scores` with these columns of the subjects in a random order.
shuffle_subjects <- function(scores, columns) {
  subject <- match(scores$images$subject, scores$images$subject)
  donor <- sample(unique(subject))[match(subject, unique(subject))]
  scores$columns[columns] <- lapply(scores$columns[columns], function(x) unname(x)[donor])
  scores$images$group <- scores$columns$group
  scores
}

# `scores` with the counts of each image from the one of `versions` that is `chosen` for it.
mix_versions <- function(scores, versions, chosen) {
  for (index in setdiff(chosen, 0)) {
    for (name in c("observed", "expected")) {
      scores[[name]][chosen == index, ] <- versions[[index]][[name]][chosen == index, ]
    }
  }
  scores
}

# A study without an outcome gets a simulated one that is skewed.
draw_outcome <- function(study) {
  study$outcome <- stats::rlnorm(nrow(study))[match(study$subject, study$subject)]
  study
}

study_cases <- function(study, outcome, pair) {
  real <- colocalisation(study)
  types <- colnames(real$counts)
  score <- function(study) colocalisation(study, real$pairs$radius[1], types, types)
  versions <- function(changes) lapply(changes, function(change) score(each_pattern(study, change)))
  last <- function(group) group == levels(group)[nlevels(group)]
  unordered <- function(scores) {
    scores$images$group <- factor(scores$images$group, ordered = FALSE)
    scores
  }
  between <- function(rows) rows[rows$topic != "Mixing", ]
  # The groups are shuffled, and the last one's images come from one of the `versions`.
  changed <- function(versions) {
    function() {
      scores <- unordered(shuffle_subjects(real, "group"))
      chosen <- last(scores$images$group) * sample.int(length(versions), 1)
      between(pair_findings(mix_versions(scores, versions, chosen)))
    }
  }
  graded <- versions(lapply(1:6 / 20, draw_together, pair = pair))
  confounded <- function(adjust) {
    function() {
      scores <- unordered(shuffle_subjects(real, "group"))
      grades <- stats::rbinom(nrow(study), 6, ifelse(last(scores$images$group), 0.7, 0.3))
      scores$columns$grade <- grades[match(study$subject, study$subject)]
      between(pair_findings(mix_versions(scores, graded, scores$columns$grade), adjust = adjust))
    }
  }
  list(
    "Types shuffled within images" = function() {
      pair_findings(score(each_pattern(draw_outcome(study), shuffle_types)), outcome)
    },
    "The same; one group loses three quarters of a type" = function() {
      thinned <- each_pattern(study, thin_type(sample(types, 1), 0.25), last(study$group))
      pair_findings(unordered(score(each_pattern(thinned, shuffle_types))))
    },
    "Groups shuffled" = function() between(pair_findings(shuffle_subjects(real, "group"))),
    "Outcome shuffled" = function() {
      scores <- shuffle_subjects(real, all.vars(outcome))
      rows <- cytopoint:::pairs_findings(list(
        results = list(outcome_pairs = outcome_test(scores, outcome)), unit = ""
      ))
      rows[nzchar(rows$to), ]
    },
    "Groups shuffled; one loses half of a type" = changed(versions(lapply(types, thin_type, 0.5))),
    "Groups shuffled; one has holes" = changed(versions(rep(list(punch_holes), 5))),
    "Groups differ in a covariate that drives a pair; adjusted" = confounded(~grade),
    "The same, not adjusted" = confounded(NULL),
    "Groups shuffled; a pair planted in one" = changed(
      versions(rep(list(draw_together(pair, 0.6)), 3))
    )
  )
}

case_row <- function(name, case, run, pair) {
  true <- grepl("not adjusted|planted", case)
  found <- cached(
    paste("pairs", name, case, runs),
    lapply(seq_len(if (true) runs / 5 else runs), function(i) run())
  )
  rows <- do.call(rbind, found)
  level <- function(rows) if (nrow(rows) > 0) show_share(mean(rows$p_value < 0.05)) else ""
  driven <- rows$from %in% pair & rows$to %in% pair & rows$from != rows$to
  own <- rows[rows$statistic == "colocalisation" & driven, ]
  data.frame(
    Study = name, Case = case, Groups = level(rows[rows$statistic == "colocalisation", ]),
    Trend = level(rows[startsWith(rows$statistic, "trend"), ]),
    Outcome = level(rows[rows$topic == "Outcome", ]),
    "Runs with a claim" = show_share(mean(vapply(found, function(rows) any(rows$claimed), NA))),
    "The driven pair: p < 0.05" = if (grepl("adjusted|planted", case)) level(own) else "",
    "Claimed, right sign" = if (true) show_share(mean(own$claimed & own$estimate > 0)) else "",
    check.names = FALSE
  )
}

study_rows <- function(name, study, outcome, pair) {
  # The same versions of the study, whether the cases before were run or cached.
  set.seed(1)
  cases <- study_cases(study, outcome, pair)
  do.call(rbind, Map(case_row, name, names(cases), cases, list(pair)))
}

diabetes <- published_study("diabetes")
lung <- published_study("lung")
if (!is.null(diabetes) && !is.null(lung)) {
  diabetes$group <- ordered(diabetes$group, c("Non-diabetic", "Onset", "Long-duration"))
  rbind(
    study_rows("Diabetes", draw_outcome(diabetes), outcome ~ 1, c("endothelial", "macrophage")),
    study_rows("Lung", lung, survival::Surv(days, died) ~ age, c("CD14", "CD8"))
  )
}
