# Measures: numbers for each image that add up over a subject.
# Intensities, shares, fitted parameters, cluster shapes and colocalisation all take this form.

# `about` has a row for each measure, with its name as `statistic`. `totals` has a column for each
# and a row for each image of `cohort`, and so has `bases` unless all measures share one. A
# subject's value is `ratio` of their sums, and its weight follows from its summed `size`. A
# `family` holds many measures of one kind. Tests of groups take the totals `compared`, if given.
new_measures <- function(cohort, about, totals, bases = 1, size = NULL, ratio = `/`, family = FALSE,
                         ...) {
  cohort$images$row <- seq_len(nrow(cohort$images))
  cohort$images$size <- size
  bases <- matrix(bases, nrow(totals), ncol(totals))
  fields <- list(about = about, totals = totals, bases = bases, ratio = ratio, family = family, ...)
  c(cohort[intersect(c("images", "unit", "dimension", "left_out"), names(cohort))], fields)
}

# The measures of `x` that `request` asks for, or NULL if it asks for curves.
as_measures <- function(x, request) UseMethod("as_measures")

as_measures.default <- function(x, request) {
  if (!is_study_like(x) || is_derived(x)) {
    fail("The first argument must be a study, its fits or its measures, not {describe_value(x)}.")
  }
  if (!rlang::is_string(request$statistic, scalar_statistics)) {
    return(NULL)
  }
  refuse_curve_arguments(request, "from")
  cohort <- usable_cohort(as_point_types(x, request$from), min_points = 0)
  if (is.null(request$from) && request$statistic == "intensity") {
    areas <- window_areas(cohort$patterns)
    about <- data.frame(statistic = "intensity")
    return(new_measures(cohort, about, cbind(cohort$images$n), areas, areas, of_cells = TRUE))
  }
  # An image that lacks a type has none of it.
  cohort <- leave_out_untyped(cohort)
  counts <- select_types(cohort$patterns, request$from, NULL, paired = FALSE)$counts
  types <- colnames(counts)
  about <- data.frame(statistic = paste(request$statistic, "of", types), from = types)
  bases <- if (request$statistic == "share") cohort$images$n else window_areas(cohort$patterns)
  shares <- request$statistic == "share"
  new_measures(
    cohort, about, counts, bases, bases, family = TRUE,
    labels = if (shares) stats::setNames(capitalised(about$statistic), about$statistic),
    title = paste("the", request$statistic, "of", short_list(types))
  )
}

scalar_statistics <- c("intensity", "share")

# `own` are the arguments of `request` that apply to these measures all the same.
refuse_curve_arguments <- function(request, own = NULL) {
  given <- names(Filter(Negate(is.null), request))
  if (any(setdiff(type_arguments, own) %in% given)) {
    fail(if (is.null(own)) {
      "{.arg from}, {.arg to} and {.arg intensity} are for the cells of a study."
    } else {
      "For the intensity or share of cell types, give them in {.arg from} alone."
    })
  }
  if (any(curve_arguments %in% given) || isTRUE(request$relative)) {
    fail("{.arg r}, {.arg correction}, {.arg relative} and the like are for curves only.")
  }
}

# The `values` with a row for each subject, and their `weights`. `of_image` numbers the subjects.
subject_values <- function(measures, of_image) {
  sums <- function(values) unname(rowsum(values[measures$images$row, , drop = FALSE], of_image))
  of_subjects <- function(totals) {
    values <- measures$ratio(sums(totals), sums(measures$bases))
    replace(values, !is.finite(values), NA)
  }
  list(
    values = of_subjects(measures$totals), weights = subject_weights(measures$images, of_image),
    compared = if (!is.null(measures[["compared"]])) of_subjects(measures[["compared"]])
  )
}

# The weighted mean of each column, with the `sd` between subjects and the mean's `error`. With
# equal weights these are the usual ones. A subject may lack a value.
weighted_means <- function(values, weights) {
  weights <- weights * !is.na(values)
  shares <- sweep(weights, 2, colSums(weights), "/")
  estimate <- colSums(shares * values, na.rm = TRUE)
  squares <- sweep(values, 2, estimate)^2
  count <- as.integer(colSums(weights > 0))
  known <- function(x, least = 2) replace(x, count < least, NA)
  data.frame(
    subjects = count, estimate = known(estimate, 1),
    sd = known(sqrt(colSums(shares * squares, na.rm = TRUE) / (1 - colSums(shares^2)))),
    error = known(sqrt(colSums(shares^2 * squares / (1 - shares), na.rm = TRUE))),
    freedom = known(pmax(1 / colSums(shares^2) - 1, 1))
  )
}

t_margin <- function(error, freedom, level) {
  ifelse(error > 0, stats::qt((1 + level) / 2, pmax(freedom, 1)) * error, 0)
}

# The result of pool_summary() for measures.
pool_measures <- function(measures, setup) {
  subjects <- study_subjects(measures$images)
  own <- subject_values(measures, subjects$of_image)
  group <- subjects$table$group
  names <- measures$about$statistic
  groups <- do.call(rbind, lapply(levels(group), function(level) {
    rows <- group == level
    means <- weighted_means(own$values[rows, , drop = FALSE], own$weights[rows])
    margin <- t_margin(means$error, means$freedom, setup$level)
    data.frame(
      statistic = names, group = factor(level, levels(group)), means[c("subjects", "estimate")],
      lower = means$estimate - margin, upper = means$estimate + margin, sd = means$sd
    )
  }))
  groups <- data.frame(groups[order(match(groups$statistic, names)), ], row.names = NULL)
  if (isTRUE(measures$of_cells) && measures$dimension == 2) {
    groups$length_density <- 2 * groups$estimate
  }
  rows <- rep(seq_along(group), each = length(names))
  by_subject <- data.frame(
    statistic = names, lapply(subjects$table, `[`, rows), value = as.vector(t(own$values))
  )
  fields <- list(
    groups = with_about(groups, measures$about), subjects = with_about(by_subject, measures$about),
    statistics = sapply(names, function(name) list(name = name, r = 0), simplify = FALSE),
    scalar = TRUE, level = setup$level, weights = setup$weights, unit = measures$unit,
    dimension = measures$dimension, labels = measures$labels, left_out = measures$left_out,
    axes = measures$axes,
    title = measures$title, slight = subjects$table$subject[own$weights < 1]
  )
  new_result(fields, "cytopoint_pooled")
}

# Adds to a table of measures the types and distances that they are about.
with_about <- function(table, about) {
  rows <- match(table$statistic, about$statistic)
  table[names(about)[-1]] <- lapply(about[-1], `[`, rows)
  table
}

# A row for each image, or each subject, and each measure.
measure_table <- function(measures, by = c("image", "subject")) {
  subjects <- study_subjects(measures$images)
  whole <- identical(by, "subject")
  labels <- if (whole) subjects$table else measures$images[c("image", "subject", "group")]
  values <- subject_values(measures, if (whole) subjects$of_image else seq_len(nrow(labels)))$values
  rows <- rep(seq_len(nrow(labels)), each = ncol(values))
  data.frame(lapply(labels, `[`, rows), as.list(measures$about), value = as.vector(t(values)))
}
