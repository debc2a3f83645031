#' Estimate a total from a sample, with its error
#'
#' Turns the counts in sampled fields into an unbiased estimate of the total over all fields.
#' For a sample from [draw_positions()] the total is an integral, an area or a number.
#'
#' Replicate \eqn{j} of \eqn{r} gives \eqn{Q_j = \sum_i h_i y_i / e_i}, where \eqn{y_i} is a
#' count, \eqn{h_i} its hits and \eqn{e_i} its expected hits. The estimate \eqn{Q} is the mean of
#' the \eqn{Q_j}, and
#' \deqn{V = \sum_j (Q_j - Q)^2 / (r (r - 1))}
#' is an unbiased estimate of its variance. The coefficient of error (CE) is \eqn{\sqrt{V} / Q},
#' which for two replicates is \eqn{|Q_1 - Q_2| / (Q_1 + Q_2)}.
#'
#' The interval is \eqn{Q \pm t \sqrt{V}}, with Student's \eqn{t} on \eqn{r - 1} degrees of
#' freedom, cut off at zero unless a value is negative. Two replicates give a rough CE, which is
#' too small about two times in three, and a wide interval (\eqn{t = 12.7}). If the interval of a
#' single estimate matters, draw four or more. It covers less often than stated when few cells
#' are counted, or when fields of small weight hold many.
#'
#' @param sample A sample from [draw_sample()], [draw_positions()] or [read_sample()], or a data
#'   frame with the columns `hits`, `expected_hits` and `replicate`.
#' @param counts One count or measurement for each row of `sample`; by default its column
#'   `count`. Positions can also be evaluated for you: give a function or an image for its
#'   integral, a window (`owin`) for its area, or a point pattern for its number of points. A
#'   pattern needs positions with a `frame`, and a function or image needs them without.
#' @param level The confidence level of the interval.
#' @return A list of class `cytopoint_total` with `estimate`, `variance`, the standard error
#'   `se`, `ce`, `interval`, `level`, and each replicate's estimate in `replicates`. One replicate
#'   gives `NA` for the error, and an estimate of zero gives `NA` for the CE. `plot()` shows the
#'   replicates and the interval, and `as.data.frame()` gives one row. A sample with several
#'   counters adds their `agreement`; see [read_sample()].
#' @references Andersen (2016), PhD thesis, Aarhus University: Paper B, eqs 2, 3, 6 and 7.
#' @seealso [estimate_number()] for the number of cells in an organ.
#' @examples
#' set.seed(1)
#' stain <- rgamma(500, shape = 2)
#' cells <- rpois(500, 3 * stain)
#' fields <- draw_sample(stain, n = 40, replicates = 4)
#' total <- estimate_total(fields, cells[fields$unit])
#' total
#' plot(total)
#' @export
estimate_total <- function(sample, counts = NULL, level = 0.95) {
  check_given(sample)
  level <- check_share(level)
  terms <- sample_terms(sample, counts)
  total <- pool_replicates(terms$term, terms$replicate)
  se <- sqrt(total$variance)
  t <- if (is.na(se)) NA else stats::qt((1 + level) / 2, length(total$totals) - 1)
  interval <- total$estimate + c(lower = -t, upper = t) * se
  result <- new_result(list(
    estimate = total$estimate, variance = total$variance, se = se,
    ce = if (total$estimate == 0) NA_real_ else se / abs(total$estimate),
    interval = if (all(terms$count >= 0)) pmax(interval, 0) else interval, level = level,
    replicates = total$totals, excluded = attr(sample, "plan")$excluded %||% 0
  ), "cytopoint_total")
  result$agreement <- counter_agreement(sample)
  result
}

pool_replicates <- function(term, replicate) {
  index <- match(replicate, sort(unique(replicate)))
  total <- engine_call(engine_estimate_total, terms = term, replicate = index)
  if (is.nan(total$variance)) total$variance <- NA_real_
  total
}

check_sample <- function(sample) {
  if (!is.data.frame(sample) || nrow(sample) == 0) {
    fail_argument("sample", "a sample from draw_sample(), with at least one row", sample)
  }
  absent <- setdiff(sample_columns[-1], names(sample))
  if (length(absent) > 0) fail("{.arg sample} lacks the column{?s} {.field {absent}}.")
  for (name in c("hits", "expected_hits")) {
    values <- sample[[name]]
    bad <- if (is.numeric(values)) which(!is.finite(values) | values <= 0) else seq_along(values)
    if (length(bad) > 0) fail("{.field {name}} is no positive number in row {some_of(bad)}.")
  }
  if (anyNA(sample$replicate)) fail("Every row of {.arg sample} needs a {.field replicate}.")
  if (!is.null(attr(sample, "plan")) && !is_whole_sample(sample)) {
    fail(c(
      "Rows of the sample were removed, repeated or changed, which would bias the estimate.",
      ">" = "Keep every row, and give a count of 0 for a field without cells."
    ), class = "cytopoint_incomplete")
  }
  check_no_repeats(sample)
}

check_no_repeats <- function(sample) {
  labels <- intersect(c("group", "subject", "section", "unit", "replicate"), names(sample))
  repeated <- if ("unit" %in% labels) which(duplicated(as.data.frame(sample)[labels]))
  if (length(repeated) > 0) {
    fail(c(
      "A replicate has the same unit twice (row {some_of(repeated)}), which would count it twice.",
      ">" = "If samples were bound together, tell them apart by a column {.field subject} or
             {.field section}."
    ), class = "cytopoint_incomplete")
  }
}

# Each row's count, and what it adds to its replicate's estimate.
sample_terms <- function(sample, counts) {
  check_sample(sample)
  plan <- attr(sample, "plan")
  counts <- counts %||% sample[["count"]] %||%
    fail(c("There are no counts.", ">" = "Give {.arg counts}, one for each row of the sample."))
  if (!is.null(plan$window)) counts <- measure_positions(counts, sample, plan)
  if (!is.numeric(counts) && !is.logical(counts)) fail_argument("counts", "numbers", counts)
  if (length(counts) != nrow(sample)) {
    fail(c(
      "There are {length(counts)} count{?s} for the {nrow(sample)} row{?s} of the sample.",
      ">" = "Give one a row. If you have a count for every unit, give {.code counts[sample$unit]}."
    ))
  }
  counts <- as.double(counts)
  check_amounts(counts, "counts", "row", signed = identical(plan$design, "positions"))
  if (!is.null(plan)) warn_recounts(sample$unit, counts)
  term <- counts * sample$hits / sample$expected_hits
  data.frame(count = counts, term = term, replicate = sample$replicate)
}

warn_recounts <- function(unit, counts) {
  differing <- unique(unit[counts != counts[match(unit, unit)]])
  if (length(differing) > 0) {
    warn(c(
      "Replicates share a unit but have different counts for it: {some_of(differing)}.",
      ">" = "Check that the counts are in the order of the sample's rows."
    ), class = "cytopoint_recount")
  }
}

show_total <- function(x) {
  format(signif(x, 4), big.mark = ",", scientific = isTRUE(x != 0 && abs(log10(abs(x))) > 12))
}

#' @export
print.cytopoint_total <- function(x, ...) {
  say("Estimated total: ", show_total(x$estimate), ".")
  if (is.na(x$se)) {
    say("One replicate gives no estimate of the error; draw two or more.")
  } else if (all(x$replicates == 0)) {
    say("Nothing was counted, so the error is unknown. The true total may well be above zero.")
  } else {
    say(
      "Standard error ", show_total(x$se), " (CE ", show_percent(x$ce), "), from ",
      length(x$replicates), " replicates. ", show_percent(x$level), " interval: ",
      show_total(x$interval[[1]]), " to ", show_total(x$interval[[2]]), "."
    )
    if (isTRUE(x$ce < 1e-12)) {
      say("The replicates agree exactly. That can be chance, and does not show the total is exact.")
    } else if (length(x$replicates) == 2) {
      say("Two replicates give only a rough error, and hence a wide interval.")
    }
  }
  say_excluded(x$excluded)
  say_agreement(x$agreement)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_total <- function(x, ...) {
  data.frame(
    estimate = x$estimate, se = x$se, ce = x$ce, lower = x$interval[[1]], upper = x$interval[[2]],
    level = x$level, replicates = length(x$replicates)
  )
}

#' @export
plot.cytopoint_total <- function(x, ...) {
  count <- length(x$replicates)
  open_wide_plot(list(
    xlim = c(0.5, count + 1.5), ylim = range(x$replicates, x$interval, na.rm = TRUE), xaxt = "n",
    xlab = "Replicate", ylab = "Estimated total",
    main = paste("Estimate and", show_percent(x$level), "interval")
  ), ...)
  graphics::axis(1, seq_len(count + 1), c(seq_len(count), "Mean"))
  graphics::abline(h = x$estimate, col = "grey70", lty = 2)
  graphics::points(seq_len(count), x$replicates)
  graphics::segments(count + 1, x$interval[[1]], y1 = x$interval[[2]], col = group_colours(1))
  graphics::points(count + 1, x$estimate, pch = 19, col = group_colours(1))
  invisible(x)
}
