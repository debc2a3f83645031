# Every number that the report has for each subject, and the findings that rest on each.

# `about` has a row for each measure, with its `name`, and its `statistic` in the `pooled` and the
# `outcome` result of its `kind`, one of the `kinds`.
report_measures <- function(analysis) {
  study <- cohort_study(analysis)
  types <- analysis$settings$all_types
  kind <- function(x, step, ...) {
    measures <- attempt(as_measures(x, list(...)))$value
    if (!is.null(measures)) {
      pooled <- pool_measures(measures, list(level = 1 - report_alpha))
      outcome <- if (!is.null(step)) result_of(analysis, step)
      list(pooled = pooled, measures = measures, outcome = outcome)
    }
  }
  kinds <- Filter(length, c(
    list(Density = kind(study, "outcome_intensity", statistic = "intensity")),
    if (!is.null(types)) {
      list(
        Shares = kind(study, "outcome_shares", statistic = "share", from = I(types)),
        "Densities of types" = kind(study, NULL, statistic = "intensity", from = I(types)),
        Pairs = kind(result_of(analysis, "colocalisation"), "outcome_pairs"),
        Niches = kind(clear_niches(analysis), "outcome_niches")
      )
    }
  ))
  is_scalar <- function(result) inherits(result, "cytopoint_pooled") && result$scalar
  fitted <- Filter(is_scalar, analysis$results[names(analysis$results) != "intensity"])
  kinds[step_title(names(fitted))] <- lapply(fitted, function(pooled) list(pooled = pooled))
  about <- stack_results(kinds, names(kinds), "kind", function(kind) {
    about <- kind$measures$about %||% data.frame(statistic = names(kind$pooled$statistics))
    name <- about$statistic
    if (is.null(about$to)) name <- sub("^intensity", "density", name)
    data.frame(
      name = if (is.null(kind$measures)) paste("fitted", name) else name,
      statistic = about$statistic, from = about$from %||% "", to = about$to %||% "",
      reach = if (is.null(about$to)) "" else neighbourhood_text(about, analysis$unit)
    )
  })
  about$name <- make.unique(about$name, " ")
  list(about = about, kinds = kinds)
}

# For each row of findings, the number of the one measure that it is about, or NA.
finding_measures <- function(rows, measures) {
  about <- measures$about
  key <- function(...) paste(..., sep = "\r")
  statistic <- gsub("^trend in | and outcome$", "", rows$statistic)
  typed <- trimws(paste(statistic, ifelse(nzchar(rows$from), "of", ""), rows$from))
  found <- match(sub("^mean density$", "density", typed), about$name)
  # Two models may have a parameter of the same name.
  fitted <- is.na(found) & !statistic %in% about$statistic[duplicated(about$statistic)]
  found[fitted] <- match(paste("fitted", statistic[fitted]), about$name)
  for (reach in setdiff(about$reach, "")) {
    # Of several radii, only the sentence tells which is meant.
    own <- nzchar(rows$to) & !startsWith(statistic, "ratio") & grepl(reach, rows$text, fixed = TRUE)
    found[own] <- match(key(rows$from, rows$to, reach)[own], key(about$from, about$to, about$reach))
  }
  found
}

# The title of the axis of each measure.
measure_labels <- function(about, analysis) {
  label <- ifelse(about$kind == "Pairs", paste("score of", about$name), about$name)
  capitalised(ifelse(startsWith(label, "density"), paste(label, per_area(analysis)), label))
}

# Which tests of the comparison of pairs are claimed.
claimed_differences <- function(analysis) {
  rows <- analysis$finding_table
  rows <- rows[rows$statistic == "colocalisation" & rows$claimed, ]
  result_of(analysis, "compare_pairs")$tests$p_value <= max(rows$p_value, -1)
}
