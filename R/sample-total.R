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
#' @section The interval:
#' Two replicates leave \eqn{V} one degree of freedom, so it is too small about two times in three,
#' and one replicate leaves none. The differences within a replicate tell much more.
#'
#' | `variance` | From | Degrees of freedom |
#' |---|---|---|
#' | `"replicates"` | \eqn{V}, the direct estimate | \eqn{r - 1} |
#' | `"local"` | Differences between neighbouring fields | By Satterthwaite's rule, but few |
#' | `"steadied"` | Both, weighted by their degrees of freedom | Their sum |
#'
#' For the \eqn{m} terms \eqn{t_k = y_k / e_k} of a systematic replicate, in the order of sampling,
#' the local variance is
#' \deqn{\frac{m}{2 (m - 1)} \sum_k (1 - (e_k + e_{k+1}) / 2) (t_{k+1} - t_k)^2.}
#' Hits that are certain are left out, and strata add. In the grid and balanced designs, and for
#' positions, each term is compared with its two nearest. Simple random samples and those with
#' replacement have their usual unbiased variance. The local variance is too large where the terms
#' change smoothly, and too small if they repeat at the very step of a systematic sample. So it has
#' at most 6 degrees of freedom in the systematic, uniform and grid designs, and 20 in the others.
#'
#' By default the interval is steadied, or local for one replicate. Replicates of positions, of a
#' plain data frame, or of a sample from version 0.1.0 get the direct one. That is
#' \eqn{Q \pm t \sqrt{V}} with Student's \eqn{t}, cut off at zero unless a value is negative. The
#' other two hold every total \eqn{T} with \eqn{(Q - T)^2 \le t^2 V T / Q}, since the variance of
#' counts grows with their mean. The lightest fields that together expect one hit are easily missed.
#' If they are the share \eqn{u} of all fields, \eqn{(u Q)^2} is added to \eqn{t^2 V} for the upper
#' end, in case they are as full as the average.
#'
#' There is a warning, kept in `$cautions`, if fewer than 10 fields held anything, or if \eqn{u} is
#' over a quarter.
#'
#' @section Auxiliary variables:
#' The design uses one weight. If more is known of every field, such as a second stain or the area
#' of tissue, the regression estimator corrects \eqn{Q} by \eqn{b (X - \hat{X})}. Here \eqn{X} are
#' the known totals of those variables and of a constant, \eqn{\hat{X}} their estimates from the
#' sample, and \eqn{b} the slopes of \eqn{y / e} on \eqn{x / e}, with an intercept. The errors come
#' from the residuals, enlarged for their leverage. It has a bias of the order of one over the
#' number of fields, and warns with fewer than 10 fields a slope. Choose the variables before you
#' see the counts, for example by [compare_designs()].
#'
#' @param sample A sample from [draw_sample()], [draw_positions()] or [read_sample()], or a data
#'   frame with the columns `hits`, `expected_hits` and `replicate`.
#' @param counts One count or measurement for each row of `sample`; by default its column
#'   `count`. Positions can also be evaluated for you: give a function or an image for its
#'   integral, a window (`owin`) for its area, or a point pattern for its number of points. A
#'   pattern needs positions with a `frame`, and a function or image needs them without.
#' @param level The confidence level of the interval.
#' @param variance `"local"`, `"steadied"` or `"replicates"`; see "The interval".
#' @param auxiliary Further variables with a value for every unit, sampled or not: a data frame with
#'   a row for each weight, or a list of vectors, matrices or images laid out as the weights, or one
#'   such. For a sample from a sheet, give `NA` for units that could not be drawn.
#' @return A list of class `cytopoint_total` with
#' * `estimate`, `interval`, its `level`, and the `method` behind it;
#' * `variance`, the standard error `se`, and `ce`. Unless you choose a `variance`, they are the
#'   direct ones wherever there are several replicates. An estimate of zero has no CE;
#' * `errors`: all of these, with a row for each method;
#' * `replicates`, the estimate of each, and `cautions`;
#' * with `auxiliary`, the `slopes` and the `plain` estimate;
#' * with several counters, their `agreement`; see [read_sample()].
#'
#' `plot()` shows the replicates and the interval, and `as.data.frame()` gives one row, in which
#' `interval_se` is the standard error behind the interval.
#' @references Keller, Andersen et al. (2013), *Journal of Microscopy* 251, 68-76, eqs 2, 3, 6
#'   and 7. Andersen (2016), PhD thesis, Aarhus University, Section 1.4.3.
#' @seealso [estimate_number()] for the number of cells in an organ.
#' @examples
#' set.seed(1)
#' stain <- rgamma(500, shape = 2)
#' cells <- rpois(500, 3 * stain)
#' fields <- draw_sample(stain, n = 40, replicates = 4)
#' total <- estimate_total(fields, cells[fields$unit])
#' total
#' plot(total)
#'
#' # One replicate is enough for an interval.
#' fields <- draw_sample(stain, n = 40, replicates = 1)
#' estimate_total(fields, cells[fields$unit])
#'
#' # A simulated second stain, which also tells of the cells.
#' second <- rbinom(500, cells, 0.8)
#' estimate_total(fields, cells[fields$unit], auxiliary = data.frame(second))
#' sum(cells)
#' @export
estimate_total <- function(sample, counts = NULL, level = 0.95, variance = NULL, auxiliary = NULL) {
  check_given(sample)
  level <- check_share(level)
  terms <- sample_terms(sample, counts)
  plan <- attr(sample, "plan")
  total <- pool_replicates(terms$term, terms$replicate)
  replicates <- length(total$totals)
  method <- error_method(variance, plan, replicates)
  fit <- if (!is.null(auxiliary)) sample_regression(sample, terms$count, auxiliary)
  plain <- total$estimate
  estimate <- plain + (fit$correction %||% 0)
  if (!is.null(fit)) {
    total <- pool_replicates(fit$influences * sample$hits, terms$replicate)
    total$totals <- total$totals - total$estimate + estimate
  }
  local <- if (method != "replicates") {
    local_error(sample, fit$influences %||% (terms$count / sample$expected_hits))
  }
  direct <- list(variance = total$variance, freedom = replicates - 1)
  errors <- error_table(estimate, direct, local, level, signed = any(terms$count < 0))
  chosen <- lapply(errors, `[`, errors$method == method)
  stated <- if (is.null(variance) && replicates > 1) lapply(errors, `[`, 1) else chosen
  cautions <- if (!is.null(local)) error_cautions(sample, terms$count, local)
  result <- new_result(c(list(estimate = estimate), stated[c("variance", "se", "ce")], list(
    interval = unlist(chosen[c("lower", "upper")]), level = level, replicates = total$totals,
    excluded = plan$excluded %||% 0, method = method, errors = errors,
    cautions = as.character(c(cautions, fit$caution))
  ), if (!is.null(fit)) list(slopes = fit$slopes, plain = plain)), "cytopoint_total")
  result$agreement <- counter_agreement(sample)
  warn_cautions(result$cautions)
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
  if (!is.null(x$slopes)) {
    say(
      "It is by regression on ", short_list(names(x$slopes)[-1]), "; without, it would be ",
      show_total(x$plain), "."
    )
  }
  if (is.na(x$se)) {
    say("One replicate gives no direct estimate of the error; use variance = \"local\".")
  } else if (all(x$replicates == 0)) {
    say("Nothing was counted, so the error is unknown. The true total may well be above zero.")
  } else if ((x$method %||% "replicates") != "replicates") {
    say_local_error(x)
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
  for (caution in x$cautions) say("Caution: ", caution)
  say_excluded(x$excluded)
  say_agreement(x$agreement)
  invisible(x)
}

say_local_error <- function(x) {
  error <- x$errors[x$errors$method == x$method, ]
  count <- length(x$replicates)
  say(
    "Standard error ", show_total(error$se), " (CE ", show_percent(error$ce), "). ",
    show_percent(x$level), " interval: ", show_total(error$lower), " to ", show_total(error$upper),
    "."
  )
  if (isTRUE(error$upper - x$estimate > 4 * error$se)) {
    say("The upper limit also allows for cells that so few fields may have missed.")
  }
  if (count == 1) {
    say("One replicate was drawn, so the error is from the differences between its fields.")
  } else {
    say(
      "The error is from the differences between fields",
      if (x$method == "steadied") " and between replicates", ". The ", count,
      " replicates alone give the direct CE, ", show_percent(x$errors$ce[1]), "."
    )
  }
}

#' @export
as.data.frame.cytopoint_total <- function(x, ...) {
  data.frame(
    estimate = x$estimate, se = x$se, ce = x$ce, lower = x$interval[[1]], upper = x$interval[[2]],
    level = x$level, replicates = length(x$replicates),
    interval_method = x$method %||% "replicates",
    interval_se = c(x$errors$se[x$errors$method == x$method], x$se)[1]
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
