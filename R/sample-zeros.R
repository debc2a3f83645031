#' Share a sample between zero and positive weights
#'
#' Image analysis misses some cells, so fields of zero weight must be sampled too. Too few of them
#' make the variance very large, and too many waste work. This finds the best share, as `n_zero`
#' for a stratified sample and as the equivalent `epsilon`; pass either to [draw_sample()].
#'
#' The model is that a count's mean is proportional to its weight \eqn{x}, that the \eqn{N_0}
#' fields of zero weight hold \eqn{q} times as many cells as all others, and that a count's
#' variance is proportional to its mean to the power \eqn{g}. With \eqn{X} the total weight, the
#' best share is
#' \deqn{a = s / (s + \sqrt{X \sum x^{g - 1}}), \quad s = \sqrt{N_0^{2 - g} (q X)^g},}
#' the sum being over positive weights, and \eqn{\epsilon = a X / ((1 - a) N_0)}. A wrong model
#' costs precision but causes no bias. A rough `q` will do; if in doubt keep `g = 1`, since
#' wrongly taking 2 costs much more than wrongly taking 1.
#'
#' The model also assumes that no unit is hit more than once on average, and warns if one is.
#'
#' @inheritParams draw_sample
#' @param n The total size of the sample.
#' @param q The cells in fields of zero weight, over the cells in all other fields. If a tenth of
#'   all cells are in fields of zero weight, it is 1/9.
#' @param g The power, usually from 1 (Poisson counts) to 2. [diagnose_weights()] estimates `q`
#'   and `g` from pilot counts.
#' @param true_q,true_g Values that might be the true ones. The loss from having used `q` and `g`
#'   is found for each combination.
#' @return A list of class `cytopoint_allocation` with
#' * `share` and `epsilon`;
#' * `n_zero`: the better whole number beside `share * n`, at least 1 and at most \eqn{N_0} and
#'   `n - 1`. [draw_sample()] needs at least one for each replicate. Without zero weights, all
#'   three are 0;
#' * `curve`: the mean variance against `n_zero` and `share`, relative to the optimum;
#' * `loss`: for each `true_q` and `true_g`, the `inflation` of the variance over the best for
#'   them, and as `inflation_whole` the same with whole numbers of units.
#'
#' `plot()` shows the curve and the loss, and `as.data.frame()` gives the optimum as one row.
#' @references Andersen, Hahn and Jensen (2015), *Scandinavian Journal of Statistics* 42,
#'   1136-1148, eqs 8, 12 and 18, and
#'   Section AA.2. The denominator of eq AA.22 is taken with the true `q`.
#' @examples
#' set.seed(1)
#' stain <- c(rep(0, 1915), runif(788, 1, 9))
#' allocation <- allocate_zeros(stain, n = 270, q = 1 / 9)
#' allocation
#' plot(allocation)
#' draw_sample(stain, n = 270, n_zero = allocation$n_zero)
#' @export
allocate_zeros <- function(weights, n, q, g = 1, true_q = q * 2^seq(-2, 2, 0.5), true_g = c(1, 2)) {
  check_given(weights, n, q)
  units <- as_units(weights)
  weights <- units$weights
  n <- check_count(n, min = 2)
  q <- check_positive(q)
  g <- check_power(g)
  if (length(true_q) == 0 || length(true_g) == 0) fail("Give at least one true `q` and `g`.")
  loss <- expand.grid(
    true_q = vapply(true_q, check_positive, 0, arg = "true_q"),
    true_g = vapply(true_g, check_power, 0, arg = "true_g"), KEEP.OUT.ATTRS = FALSE
  )
  zeros <- units$zeros
  most <- min(zeros, n - 1)
  sizes <- round(seq(1, max(most, 1), length.out = min(most, 2000)))
  best <- optimal_allocation(weights, n, q, g, loss, sizes)
  if (zeros > 0 && best$most_hits > 1) {
    warn(c(
      "The heaviest unit would be hit {show_number(best$most_hits)} times on average, so the
       allocation is only approximate. The estimate stays unbiased.",
      ">" = "Even out the weights, for example by {.code log(weights + 1)}, or lower {.arg n}."
    ), class = "cytopoint_repeated_hits")
  }
  new_result(list(
    share = best$share, n_zero = best$n_zero, epsilon = best$epsilon, n = n, q = q, g = g,
    zeros = zeros, lighter = sum(weights > 0 & weights < best$epsilon, na.rm = TRUE),
    curve = data.frame(n_zero = sizes, share = sizes / n, variance = best$curve),
    loss = data.frame(loss, inflation = best$loss, inflation_whole = best$whole_loss)
  ), "cytopoint_allocation")
}

optimal_allocation <- function(weights, n, q, g, truths = list(), sizes = NULL) {
  engine_call(
    engine_allocate_zeros,
    weights = weights, n = n, q = q, g = g, curve = sizes,
    true_q = as.double(truths$true_q), true_g = as.double(truths$true_g)
  )
}

check_power <- function(x, arg = caller_arg(x)) {
  if (!is_number(x) || x < 0 || x > 4) fail_argument(arg, "a number from 0 to 4, usually 1 or 2", x)
  as.double(x)
}

#' @export
print.cytopoint_allocation <- function(x, ...) {
  if (x$zeros == 0) {
    say("No weight is zero, so there is nothing to allocate.")
    return(invisible(x))
  }
  say(
    "With q = ", show_number(x$q), " and g = ", show_number(x$g), ", the best share of the sample ",
    "for the ", counted(x$zeros, "unit"), " of zero weight is ", show_percent(x$share), "."
  )
  say(
    "Draw with n = ", format(x$n, scientific = FALSE), " and either n_zero = ", x$n_zero,
    " or epsilon = ", show_number(x$epsilon), "."
  )
  if (!anyNA(x$loss$inflation)) {
    worst <- x$loss[which.max(x$loss$inflation), ]
    say(
      "Of the alternatives in $loss, the worst is q = ", show_number(worst$true_q), " with g = ",
      show_number(worst$true_g), ": the variance would be ", show_number(worst$inflation),
      " times the best."
    )
  }
  if (x$lighter > 0) {
    say(
      "Positive weights below epsilon: ", counted(x$lighter, "unit"), ". These are sampled less ",
      "often than zeros; if they are many, set them to zero too."
    )
  }
  invisible(x)
}

#' @export
as.data.frame.cytopoint_allocation <- function(x, ...) {
  as.data.frame(x[c("n", "q", "g", "share", "n_zero", "epsilon")])
}

#' @export
plot.cytopoint_allocation <- function(x, ...) {
  if (!any(is.finite(x$curve$variance))) {
    fail("There is no curve: no weight is zero, or the sample takes nearly every unit.")
  }
  previous <- graphics::par(mfrow = c(1, 2))
  on.exit(graphics::par(previous))
  open_plot(list(
    xlim = c(0, 1), ylim = c(1, 4), xlab = "Share for zero weights",
    ylab = "Variance over the best", main = "Allocation"
  ), ...)
  graphics::lines(x$curve$share, x$curve$variance, col = group_colours(1), lwd = 2)
  graphics::abline(v = x$n_zero / x$n, lty = 2, col = "grey50")
  open_plot(list(
    xlim = range(x$loss$true_q, x$q), ylim = range(1, 1.1, x$loss$inflation, finite = TRUE),
    log = "x", xlab = "True q", ylab = "Variance over the best", main = "Loss from a wrong guess"
  ), ...)
  powers <- unique(x$loss$true_g)
  colours <- group_colours(length(powers))
  for (i in seq_along(powers)) {
    loss <- x$loss[x$loss$true_g == powers[i], ]
    loss <- loss[order(loss$true_q), ]
    graphics::lines(loss$true_q, loss$inflation, type = "o", pch = i, col = colours[i])
  }
  graphics::abline(v = x$q, lty = 2, col = "grey50")
  legend_above(paste("True g =", show_number(powers)), pch = seq_along(powers), col = colours)
  invisible(x)
}
