#' Estimate the number of cells in an organ: disector and fractionator
#'
#' Scales disector counts in sampled fields up to the whole organ, for each subject, and splits
#' the coefficient of error (CE) into the part from sampling fields (noise) and the part from
#' sampling sections.
#'
#' With \eqn{Q} and its variance \eqn{V} from [estimate_total()], the number is \eqn{Q} divided
#' by `directions` and by the three fractions. The errors are
#' \deqn{CE_{noise} = \sqrt{V} / Q, \quad CE_{sect} = \sqrt{(3 (A - V) - 4 B + C) / 240} / Q,}
#' and \eqn{CE_{total}^2 = CE_{noise}^2 + CE_{sect}^2}. Here \eqn{A}, \eqn{B} and \eqn{C} are the
#' sums of \eqn{Q_i Q_{i+l}} for \eqn{l} = 0, 1 and 2, and \eqn{Q_i} is the estimate for section
#' \eqn{i}. A group's CE is the root mean square over its subjects. The sectioning error is an
#' approximation, which is poor with fewer than about five sections.
#'
#' * If the noise is so large that the term under the root is negative, the sectioning error is
#'   taken as 0, and the subject's `note` says so.
#' * A subject without a counted cell has the estimate 0 and no CE. It is part of its group's
#'   mean number, but not of the group's CE.
#' * With `section_fraction = 1` there is no sectioning error. Otherwise it needs the column
#'   `section`; what cannot be estimated is `NA`.
#' * With one replicate, \eqn{V} is the local variance of [estimate_total()]. That and
#'   `ce_steadied` need the samples in a list, since [rbind()] loses their designs.
#' * Counts from a [counting_sheet()] without a look-up section are profiles, not cells. The `note`
#'   says so, and also if a look-up section could not be aligned.
#'
#' @param sample One subject's sample, drawn over all its sections; a list of such samples, named
#'   by subject; or several bound by [rbind()], with a column `subject`. The column `section`
#'   (see `fields` in [draw_sample()]) numbers the sampled sections 1, 2, 3, ... in cutting order,
#'   or is a factor with levels in that order. A column `group` is used if present.
#' @param counts One count a row, or a list of such vectors for a list of samples. By default the
#'   column `count`.
#' @param section_fraction The share of all sections that were sampled: 1/50 if every 50th was.
#'   Like the other fractions, it is one number or one a subject (in order, or by name).
#' @param directions 2 if each section of a pair served as both reference and look-up, and the
#'   counts are the sum of both directions; otherwise 1. Counts from a [counting_sheet()] know it.
#' @param group The group of each subject, in order or by name.
#' @param area_fraction The share of a field that its counting frame covers.
#' @param thickness_fraction For the optical disector, its height over the section's thickness.
#' @param profile `"smooth"` if the number of cells changes gradually along the organ, or
#'   `"jumps"` if it changes abruptly, which puts 12 in place of 240.
#' @return A list of class `cytopoint_number` with two data frames. `subjects`, which
#'   `as.data.frame()` returns, has `subject`, `group`, `counted` (the sum of the counts),
#'   `estimate`, `ce_noise`, `ce_sectioning`, `ce_total`, `note` and `ce_steadied`: the noise as
#'   [estimate_total()] prints it, which scatters far less than that from two replicates alone.
#'   [compare_groups()] tests whether the groups differ. `groups` has the number of
#'   `subjects`, their mean `estimate`, its coefficient of variation between subjects `cv`, and
#'   the three CEs. `plot()` shows each subject's estimate and standard error. Samples with several
#'   counters add their `agreement`, by `subject`; see [read_sample()].
#' @references Keller, Andersen et al. (2013), *Journal of Microscopy* 251, 68-76, eqs 2 to 10.
#' @examples
#' # Four simulated animals, each with 8 section pairs of 100 fields.
#' set.seed(1)
#' section <- rep(1:8, each = 100)
#' animals <- lapply(c(a = 1, b = 1.2, c = 3, d = 3.5), function(severity) {
#'   stain <- rgamma(800, 1) * sin(pi * section / 9) + 0.05
#'   fields <- draw_sample(stain, n = 80, fields = data.frame(section))
#'   fields$count <- rpois(800, severity * stain)[fields$unit]
#'   fields
#' })
#' number <- estimate_number(animals, section_fraction = 1 / 50, directions = 2,
#'                           group = c("control", "control", "arthritis", "arthritis"))
#' number
#' plot(number)
#' @export
estimate_number <- function(sample, counts = NULL, section_fraction, directions = 1, group = NULL,
                            area_fraction = 1, thickness_fraction = 1, profile = "smooth") {
  check_given(sample, section_fraction)
  directions <- counted_directions(sample, if (!missing(directions)) directions)
  divisor <- c(smooth = 240, jumps = 12)[[check_choice(profile, c("smooth", "jumps"))]]
  terms <- subject_terms(sample, counts)
  labels <- names(terms)
  sections <- subject_fractions(section_fraction, labels)
  fraction <- sections * subject_fractions(area_fraction, labels) *
    subject_fractions(thickness_fraction, labels)
  subjects <- data.frame(
    subject = labels, group = subject_groups(group, terms),
    do.call(rbind, unname(Map(subject_errors, terms, labels, sections == 1, divisor)))
  )
  subjects$estimate <- subjects$estimate / (directions * fraction)
  empty <- labels[subjects$counted == 0]
  if (length(empty) > 0) {
    warn(c(
      "No cell was counted for subject {some_of(empty)}: the estimate is 0, and has no CE.",
      ">" = "Sample more fields if such low numbers matter."
    ), class = "cytopoint_zero_count")
  }
  excluded <- sum(vapply(terms, attr, 0, "excluded"))
  result <- new_result(list(
    subjects = subjects, groups = group_errors(subjects), directions = directions,
    excluded = excluded, profiles = all(vapply(terms, counts_profiles, NA))
  ), "cytopoint_number")
  result$agreement <- do.call(rbind, lapply(labels, function(subject) {
    pairs <- attr(terms[[subject]], "agreement")
    if (!is.null(pairs)) data.frame(subject, pairs)
  }))
  result
}

counts_profiles <- function(terms) "none" %in% terms[["lookup"]]

# A counting sheet records its directions, since a wrong number halves or doubles the estimate.
counted_directions <- function(sample, directions) {
  if (!is.null(directions)) directions <- check_count(directions, max = 2)
  samples <- Filter(is.data.frame, c(list(sample), if (is.list(sample)) sample))
  recorded <- intersect(1:2, unlist(lapply(samples, `[[`, "directions")))
  if (length(union(recorded, directions)) > 1) {
    fail(c(
      "The column {.field directions} says {recorded}, which does not agree with
       {if (is.null(directions)) 'itself' else 'the argument'}.",
      ">" = "Leave out {.arg directions}, and estimate subjects that were counted differently
             apart."
    ))
  }
  as.double(c(directions, recorded, 1)[1])
}

# A named list with the terms of each subject.
subject_terms <- function(sample, counts) {
  if (is.data.frame(sample)) {
    return(split_subjects(sample, counts))
  }
  if (!is.list(sample) || length(sample) == 0) {
    fail_argument("sample", "a sample or a list of samples", sample)
  }
  labels <- names(sample) %||% own_subjects(sample)
  if (anyDuplicated(labels) || any(labels %in% c("", NA))) {
    fail("Each sample in the list needs the name of its own subject.")
  }
  if (!is.null(counts) && (!is.list(counts) || length(counts) != length(sample))) {
    fail("For a list of samples, {.arg counts} must be a list with a vector for each.")
  }
  counts <- by_subject(counts %||% list(NULL), labels, "counts")
  one <- function(sample, counts, label) {
    terms <- rlang::try_fetch(split_subjects(sample, counts), cytopoint_error = function(cause) {
      fail("The sample of subject {.val {label}} cannot be used.", parent = cause)
    })
    if (length(terms) > 1) fail("The sample of {.val {label}} holds several subjects.")
    terms[[1]]
  }
  stats::setNames(Map(one, sample, counts, labels), labels)
}

# The subjects that the samples of a list name, or else their numbers.
own_subjects <- function(samples) {
  own <- vapply(samples, function(x) as.character(if (is.list(x)) x[["subject"]])[1], "")
  repeated <- unique(own[duplicated(own, incomparables = NA)])
  if (length(repeated) > 0) {
    warn(c(
      "Several samples name the subject {some_of(repeated)}, and count as different subjects.",
      ">" = "Give each subject once, and name the list by subject."
    ))
  }
  if (any(own %in% c("", NA, repeated))) as.character(seq_along(samples)) else own
}

split_subjects <- function(sample, counts) {
  terms <- sample_terms(sample, counts)
  terms$section <- sample[["section"]]
  terms$group <- sample[["group"]]
  terms$lookup <- sample[["lookup"]]
  subject <- as.character(sample[["subject"]] %||% rep("1", nrow(sample)))
  if (any(subject %in% c("", NA))) fail("Every row of {.arg sample} needs a {.field subject}.")
  plan <- attr(sample, "plan")
  if (!is.null(plan) && any(subject != subject[1])) {
    fail(c(
      "One sample names several subjects: {some_of(unique(subject))}.",
      ">" = "Correct the spelling, or draw a sample for each subject."
    ))
  }
  parts <- split(terms, factor(subject, unique(subject)))
  excluded <- as.double(plan$excluded %||% 0)
  replicates <- length(unique(sample$replicate))
  local <- if (error_method(NULL, plan, replicates) != "replicates") {
    local_error(sample, terms$count / sample$expected_hits)
  }
  lapply(
    parts, structure, excluded = excluded, agreement = counter_agreement(sample), local = local
  )
}

# One value a subject, from one for all, one each in order, or one each by name.
by_subject <- function(values, labels, arg) {
  if (!is.null(names(values)) && length(values) > 1) {
    absent <- setdiff(labels, names(values))
    if (length(absent) > 0) fail("{.arg {arg}} has no value for subject {some_of(absent)}.")
    return(unname(values[labels]))
  }
  if (!length(values) %in% c(1, length(labels))) {
    fail("{.arg {arg}} needs one value, or one for each of the {length(labels)} subject{?s}.")
  }
  unname(rep(values, length.out = length(labels)))
}

subject_fractions <- function(fraction, labels, arg = caller_arg(fraction)) {
  if (!is.numeric(fraction) || anyNA(fraction) || any(fraction <= 0 | fraction > 1)) {
    fail_argument(arg, "above 0 and at most 1, such as 1/50", fraction)
  }
  by_subject(fraction, labels, arg)
}

subject_groups <- function(group, terms) {
  group <- group %||% unlist(Map(function(part, label) {
    own <- unique(as.character(part[["group"]] %||% "all"))
    if (length(own) > 1) fail("Subject {.val {label}} is in several groups: {some_of(own)}.")
    own
  }, terms, names(terms)))
  if (!is.atomic(group) || any(group %in% c("", NA))) fail("Every subject needs a group.")
  as.character(by_subject(group, names(terms), "group"))
}

# Positive indices of the sections. A number that is skipped is a section without a sampled field.
section_indices <- function(section, label) {
  if (is.factor(section)) section <- as.integer(section)
  if (!is.numeric(section) || anyNA(section) || any(section != round(section)) ||
        any(abs(section) > 1e9)) {
    fail(c(
      "The column {.field section} of subject {.val {label}} does not give the sections' order.",
      ">" = "Number them 1, 2, 3, ... as they were cut, or use a factor with levels in that order."
    ))
  }
  gaps <- diff(sort(unique(section)))
  if (length(gaps) > 1 && min(gaps) > 1) {
    warn(c(
      "No two sections of subject {.val {label}} have consecutive numbers, so those between them
       are taken as empty, which inflates the sectioning error.",
      ">" = "Number only the sampled sections: 1, 2, 3, ..."
    ), class = "cytopoint_section_gaps")
  }
  as.integer(section - min(section) + 1)
}

subject_errors <- function(terms, label, exhaustive, divisor) {
  total <- pool_replicates(terms$term, terms$replicate)
  direct <- list(variance = total$variance, freedom = length(total$totals) - 1)
  errors <- error_table(total$estimate, direct, attr(terms, "local"), 0.95, FALSE)
  if (direct$freedom == 0) total$variance <- errors$variance[nrow(errors)]
  sectioning <- if (exhaustive) 0 else NA_real_
  if (!exhaustive && !is.null(terms$section)) {
    sectioning <- engine_call(
      engine_sectioning_variance,
      terms = terms$term / length(total$totals), section = section_indices(terms$section, label),
      noise = max(0, total$variance, na.rm = TRUE), divisor = divisor
    )
  }
  notes <- c(
    "profiles were counted without a look-up section, which overestimates the number of cells" =
      counts_profiles(terms),
    "a look-up section could not be aligned, so the counts may be wrong" =
      "failed" %in% terms[["lookup"]],
    "no cell was counted, so there is no CE" = total$estimate == 0,
    "one replicate gives no estimate of the noise" = is.na(total$variance),
    "the sectioning error needs the column `section`" = is.na(sectioning),
    "under three sections tell nothing of the sectioning error, whose value is the formula's own" =
      !exhaustive && length(unique(terms$section)) %in% 1:2,
    "the noise hides the sectioning error, which is taken as 0" = isTRUE(sectioning < 0)
  )
  ce <- sqrt(c(total$variance, max(sectioning, 0))) / total$estimate
  ce[!is.finite(ce)] <- NA
  data.frame(
    counted = sum(terms$count), estimate = total$estimate, ce_noise = ce[1],
    ce_sectioning = ce[2], ce_total = sqrt(sum(ce^2)),
    note = paste(names(notes)[notes], collapse = "; "),
    ce_steadied = errors$ce[errors$method == "steadied"][1]
  )
}

ce_columns <- c("ce_noise", "ce_sectioning", "ce_total")

group_errors <- function(subjects) {
  root_mean_square <- function(ce) if (all(is.na(ce))) NA_real_ else sqrt(mean(ce^2, na.rm = TRUE))
  do.call(rbind, lapply(unique(subjects$group), function(group) {
    members <- subjects[subjects$group == group, ]
    mean <- mean(members$estimate)
    data.frame(
      group = group, subjects = nrow(members), estimate = mean,
      cv = if (mean > 0) stats::sd(members$estimate) / mean else NA_real_,
      lapply(members[ce_columns], root_mean_square)
    )
  }))
}

#' @export
print.cytopoint_number <- function(x, ...) {
  show <- function(table) {
    shares <- intersect(names(table), c("cv", ce_columns, "ce_steadied"))
    table[shares] <- lapply(table[shares], show_percent)
    table$estimate <- vapply(table$estimate, show_total, "")
    print(table[names(table) != "note"], row.names = FALSE)
  }
  if (isTRUE(x$profiles)) {
    say("Number of profiles, not of cells, by the fractionator:")
  } else {
    say(
      "Number of cells by the fractionator, from counts in ",
      c("one direction", "both directions")[x$directions], " of the disector:"
    )
  }
  steadied <- !all(is.na(x$subjects$ce_steadied))
  show(x$subjects[steadied | names(x$subjects) != "ce_steadied"])
  if (steadied) {
    say("For one subject, ce_steadied is a steadier estimate of the noise than ce_noise.")
  }
  if (nrow(x$subjects) > 1) {
    say("Means of the groups:")
    show(x$groups)
  }
  for (note in setdiff(x$subjects$note, "")) {
    say("For subject ", some_of(x$subjects$subject[x$subjects$note == note]), ", ", note, ".")
  }
  say_excluded(x$excluded)
  say_agreement(x$agreement)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_number <- function(x, ...) x$subjects

#' @export
plot.cytopoint_number <- function(x, ...) {
  group <- match(x$subjects$group, x$groups$group)
  estimate <- x$subjects$estimate
  se <- estimate * x$subjects$ce_total
  at <- group + stats::ave(se, group, FUN = function(v) 0.6 * (stats::ppoints(length(v)) - 0.5))
  places <- seq_len(nrow(x$groups))
  open_wide_plot(list(
    xlim = c(0.5, max(places) + 0.5), ylim = range(0, estimate, estimate + se, na.rm = TRUE),
    xaxt = "n", xlab = "Group",
    ylab = if (isTRUE(x$profiles)) "Number of profiles" else "Number of cells",
    main = "Subjects with standard errors, and group means"
  ), ...)
  graphics::axis(1, places, x$groups$group)
  colour <- group_colours(max(places))[group]
  graphics::segments(places - 0.35, x$groups$estimate, places + 0.35, col = "grey50", lty = 2)
  graphics::segments(at, estimate - se, y1 = estimate + se, col = colour)
  graphics::points(at, estimate, pch = 19, col = colour)
  invisible(x)
}

#' @export
as_measures.cytopoint_number <- function(x, request) { # nolint: object_name_linter.
  refuse_curve_arguments(request)
  check_choice(request$statistic %||% "number", "number", arg = "statistic")
  own <- x$subjects
  images <- data.frame(
    image = own$subject, subject = own$subject, group = factor(own$group, unique(own$group)), n = 1
  )
  cohort <- leave_out(list(images = images, unit = "", dimension = 3), rep("", nrow(images)))
  labels <- c(number = if (isTRUE(x$profiles)) "Number of profiles" else "Number of cells")
  new_measures(cohort, data.frame(statistic = "number"), cbind(own$estimate), labels = labels)
}
