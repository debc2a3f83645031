#' The exact variance of a sampling design
#'
#' For a population in which every count is known, such as a fully counted pilot section, gives
#' the variance that [estimate_total()] has over all samples that [draw_sample()] could draw.
#' Nothing is simulated, except for the balanced design.
#'
#' With total \eqn{T}, shares of weight \eqn{p_i} and \eqn{m} hits, one replicate has the variance
#' \eqn{\sum_i p_i (y_i / p_i - T)^2 / m} with replacement, and \eqn{(N - m) / (N - 1)} times
#' that, with \eqn{p_i = 1 / N}, for simple random sampling. A systematic estimate is a step
#' function of the random start, which is integrated exactly in time of order \eqn{N \log N}; the
#' grid design takes about that for each of the columns in `n`. The variances of strata add, and
#' \eqn{r} replicates of one size divide the variance by \eqn{r}.
#'
#' The variance of the balanced design is the mean, over simulated samples, of the sum of the
#' variances of their steps, and follows [set.seed()]. A unit with a tiny weight and many cells is
#' drawn too rarely for that, so its part comes from a formula.
#'
#' @inheritParams draw_sample
#' @param counts The count of every unit, laid out as `weights` is.
#' @return The variance, as one number. Its square root over `sum(counts)` is the CE.
#' @references Andersen, Hahn and Jensen (2015), *Scandinavian Journal of Statistics* 42,
#'   1136-1148, Section 2.
#' @seealso [compare_designs()]
#' @examples
#' set.seed(1)
#' stain <- rgamma(500, shape = 1)
#' cells <- rpois(500, 4 * stain)
#' sqrt(design_variance(stain, cells, n = 40)) / sum(cells)
#' sqrt(design_variance(stain, cells, n = 40, design = "uniform")) / sum(cells)
#' @export
design_variance <- function(weights, counts, n, design = "systematic", replicates = 2,
                            order = "smooth", epsilon = NULL, n_zero = NULL, fields = NULL) {
  check_given(weights, counts, n)
  plan <- with_places(new_plan(as_units(weights), design, order, epsilon, n_zero), fields)
  counts <- as_census(counts, plan)
  warn_unreachable(plan, counts)
  plan_variances(plan, counts, list(new_size(plan, n, replicates)))
}

plan_variances <- function(plan, counts, sizes) {
  seed <- if (is_simulated(plan)) draw_seed() else 0
  engine_call(engine_design_variance, plan = plan, counts = counts, sizes = sizes, seed = seed)
}

is_simulated <- function(plan) plan$design == "balanced"

warn_unreachable <- function(plan, counts) {
  missed <- if (plan$excluded > 0) sum(counts[which(plan$weights == 0)]) else 0
  if (missed > 0) {
    warn(c(
      "The units left out hold {show_percent(missed / sum(counts))} of the total. The estimate is
       too low by that much, which its variance does not show.",
      ">" = "Give a positive {.arg epsilon}, or {.arg n_zero}."
    ), class = "cytopoint_zero_weights")
  }
}
