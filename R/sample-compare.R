#' Compare sampling designs by precision and working time
#'
#' From a fully counted pilot, finds each design's exact coefficient of error (CE) at the size
#' `n`, the size that it needs for a target CE, and the time that the counting takes.
#'
#' The time is `preparation`, plus `overhead` and `counting_time(count)` for each field that is
#' visited, averaged over all samples. A field is visited once, however often it is hit. The
#' default times are those implied by Tables 1 and 2 of Keller et al. (2013), for osteoclasts on
#' scanned slides; moving a microscope stage took an `overhead` of 22 seconds. Measure your own if
#' you can.
#'
#' The CE of a systematic design does not fall steadily with `n`, and its dips are peculiar to
#' the pilot. So `n_needed` is the smallest size that meets the target together with the next two
#' sizes tried. Sizes rise by one hit a replicate, or by 2% where that is more, up to one hit a
#' unit in each replicate. The grid design takes the nearest square or almost square lattice.
#'
#' If some weights are zero, `epsilon` is by default the best one by [allocate_zeros()], for
#' `g = 1` and the pilot's own `q` (at least 0.01). The design `"stratified"` is then also
#' compared: systematic, with the best share as `n_zero`.
#'
#' The balanced design is simulated (see [design_variance()]), at sizes that rise by a tenth. It is
#' compared if you name it or give `fields`. With `auxiliary`, each design also has a row for the
#' regression estimator of [estimate_total()]. Its CE is approximate: the variance is that of the
#' pilot's residuals, times \eqn{(n - 2) / (n - k - 2)} for having to estimate \eqn{k} slopes.
#' Its `n_needed` is at least 10 a slope.
#'
#' @inheritParams design_variance
#' @inheritParams estimate_total
#' @param fields A data frame with a row for each weight and its place in the columns `x` and `y`,
#'   for the balanced design. Give it to [draw_sample()] too.
#' @param n The number of hits over all replicates at which to compare. By default a tenth of
#'   the units.
#' @param target_ce The CE to reach, as a share.
#' @param designs Those of [draw_sample()], and `"stratified"`. By default all that apply; see
#'   the details for `"balanced"`.
#' @param preparation,overhead Seconds before counting starts, and to capture or reach a field.
#' @param counting_time A vectorised function that gives the seconds to count a field with so many
#'   cells.
#' @return A list of class `cytopoint_designs`. Its `table`, which `as.data.frame()` returns, has
#'   a row a design: `n`, `ce`, the expected distinct `fields`, the `cells` in them and the
#'   `minutes` of work; then `n_needed`, `fields_needed`, `cells_needed` and `minutes_needed` for
#'   the target (`NA` if it is out of reach). `arguments` holds, for each design that reaches the
#'   target, the arguments of [draw_sample()] that do. `plot()` shows `curves`, the CE against `n`.
#' @references Keller, Andersen et al. (2013), *Journal of Microscopy* 251, 68-76.
#' @examples
#' set.seed(1)
#' stain <- matrix(rgamma(600, shape = 0.5) + 0.05, 20, 30)
#' cells <- matrix(rpois(600, 3 * stain), 20, 30)
#' designs <- compare_designs(stain, cells, n = 60, target_ce = 0.1)
#' designs
#' plot(designs)
#' @export
compare_designs <- function(
  weights,
  counts,
  n = NULL,
  target_ce = 0.1,
  designs = NULL,
  replicates = 2,
  order = "smooth",
  epsilon = NULL,
  preparation = 900,
  overhead = 5.2,
  counting_time = function(cells) 4.5 + 7.9 * cells,
  fields = NULL,
  auxiliary = NULL
) {
  check_given(weights, counts)
  units <- as_units(weights)
  counts <- as_census(counts, units)
  if (sum(counts) == 0) {
    fail("The pilot has no cells, so there is no CE to compare.")
  }
  replicates <- check_count(replicates, max = 1e6)
  n <- n %||% (replicates * ceiling(count_units(units) / 10 / replicates))
  check_count(n)
  check_shared(n, replicates, "`n`")
  pilot <- list(
    counts = counts,
    replicates = replicates,
    target_ce = check_share(target_ce),
    preparation = check_non_negative(preparation),
    costs = field_costs(counts, check_non_negative(overhead), counting_time)
  )
  plans <- pilot_plans(units, counts, designs, order, epsilon, fields)
  if (!is.null(auxiliary)) {
    regressed <- lapply(plans, function(one) {
      size <- nearest_size(one, n, replicates)
      c(one, list(regression = pilot_regression(one, counts, auxiliary, size)))
    })
    plans[paste0(names(plans), regression_suffix)] <- regressed
  }
  results <- lapply(plans, assess_design, n = n, pilot = pilot)
  gather <- function(part) {
    rows <- Map(function(result, design) data.frame(design, result[[part]]), results, names(plans))
    do.call(rbind, unname(rows))
  }
  new_result(
    list(
      table = gather("row"),
      curves = gather("curve"),
      target_ce = target_ce,
      arguments = Filter(length, lapply(results, `[[`, "arguments")),
      replicates = replicates,
      epsilon = max(vapply(plans, `[[`, 0, "epsilon"))
    ),
    "cytopoint_designs"
  )
}

regression_suffix <- " + regression"

count_units <- function(units) {
  if (anyNA(units$weights)) sum(!is.na(units$weights)) else length(units$weights)
}

field_costs <- function(counts, overhead, counting_time) {
  if (!is.function(counting_time)) {
    fail_argument("counting_time", "a function", counting_time)
  }
  seconds <- counting_time(counts)
  if (!is.numeric(seconds) || !length(seconds) %in% c(1, length(counts))) {
    fail("{.arg counting_time} must return the seconds for each count that it is given.")
  }
  seconds <- rep_len(seconds, length(counts))
  check_amounts(seconds, "counting_time", "unit")
  list(fields = rep(1, length(counts)), cells = counts, seconds = seconds + overhead)
}

# A plan for each design, by name.
pilot_plans <- function(units, counts, designs, order, epsilon, fields) {
  zero <- which(units$weights == 0)
  all <- append(names(design_labels), "stratified", after = 1)
  unsuited <- c(
    if (length(zero) == 0) "stratified", if (is.null(units$extent)) "grid",
    if (is.null(fields)) "balanced"
  )
  designs <- check_choice(designs %||% setdiff(all, unsuited), all, TRUE, arg = "designs")
  best <- if (length(zero) > 0) {
    q <- min(max(sum(counts[zero]) / sum(counts[-zero]), 0.01), 100)
    optimal_allocation(units$weights, 2, q, g = 1)
  }
  plans <- lapply(rlang::set_names(designs), function(design) {
    if (design == "stratified") {
      if (is.null(best)) {
        fail("No weight is zero, so there is no stratified design.")
      }
      return(c(new_plan(units, "systematic", order, NULL, n_zero = 1), list(share = best$share)))
    }
    zero <- if (uses_weights(design)) epsilon %||% best$epsilon
    with_places(new_plan(units, design, order, zero, NULL), fields)
  })
  warn_unreachable(plans[[which.max(vapply(plans, `[[`, 0, "excluded"))]], counts)
  plans
}

# The size closest to `n` hits in all that a plan allows.
nearest_size <- function(plan, n, replicates) {
  if (plan$design == "grid") {
    rows <- floor(sqrt(n / replicates) + 0.25)
    return(new_size(plan, c(min(round(n / replicates / rows), rows + 1), rows), replicates))
  }
  if (!plan$stratified) {
    return(new_size(plan, n, replicates))
  }
  n <- max(n, 2 * replicates)
  new_size(plan, n, replicates, min(max(round(plan$share * n), replicates), n - replicates))
}

total_hits <- function(size, plan) {
  size$n * if (plan$design == "grid") size$rows * size$replicates else 1
}

pilot_ce <- function(plan, pilot, sizes) {
  variance <- plan_variances(plan, plan$regression$residuals %||% pilot$counts, sizes)
  if (!is.null(plan$regression)) {
    cost <- slope_cost(plan$regression$rank, vapply(sizes, total_hits, 0, plan))
    variance <- ifelse(is.finite(cost), variance * cost, Inf)
  }
  sqrt(variance) / sum(pilot$counts)
}

# The CE at rising sizes, until three in a row meet the target.
search_sizes <- function(plan, pilot) {
  units <- count_units(plan)
  each <- if (is_simulated(plan)) round(1.1^(0:200)) else c(1:50, round(50 * 1.02^(1:800)))
  each <- sort(unique(pmin(each, units)))
  sizes <- unique(lapply(each * pilot$replicates, nearest_size, plan = plan, pilot$replicates))
  hits <- vapply(sizes, total_hits, 0, plan)
  ce <- numeric()
  for (batch in split(sizes, seq_along(sizes) %/% if (is_simulated(plan)) 3 else 16)) {
    ce <- c(ce, pilot_ce(plan, pilot, batch))
    enough <- hits[seq_along(ce)] >= fields_a_slope * (plan$regression$rank %||% 0)
    met <- c(ce <= pilot$target_ce & enough, rep(length(ce) == length(sizes), 2))
    first <- which(rowSums(stats::embed(met, 3)) == 3)[1]
    if (!is.na(first)) break
  }
  list(curve = data.frame(n = hits[seq_along(ce)], ce = ce), size = sizes[first][[1]])
}

design_effort <- function(plan, size, pilot) {
  if (is.null(size)) {
    return(list(n = NA_real_, fields = NA_real_, cells = NA_real_, minutes = NA_real_))
  }
  effort <- engine_call(engine_design_effort, plan = plan, size = size, costs = pilot$costs)
  list(
    n = total_hits(size, plan),
    fields = effort$fields,
    cells = effort$cells,
    minutes = (pilot$preparation + effort$seconds) / 60
  )
}

assess_design <- function(plan, n, pilot) {
  size <- nearest_size(plan, n, pilot$replicates)
  ce <- pilot_ce(plan, pilot, list(size))
  search <- search_sizes(plan, pilot)
  needed <- design_effort(plan, search$size, pilot)
  names(needed) <- paste0(names(needed), "_needed")
  list(
    row = data.frame(append(design_effort(plan, size, pilot), list(ce = ce), after = 1), needed),
    curve = search$curve,
    arguments = if (!is.null(search$size)) draw_arguments(plan, search$size)
  )
}

draw_arguments <- function(plan, size) {
  c(
    list(n = c(size$n, if (plan$design == "grid") size$rows), design = plan$design),
    list(replicates = size$replicates, order = plan$order),
    if (plan$stratified) list(n_zero = size$zero),
    if (plan$epsilon > 0 || plan$excluded > 0) list(epsilon = plan$epsilon)
  )
}

#' @export
print.cytopoint_designs <- function(x, ...) {
  table <- x$table
  say("Exact CE in the pilot, and the work to reach a CE of ", show_percent(x$target_ce), ":")
  shown <- round(table[c("minutes", "n_needed", "fields_needed", "minutes_needed")])
  print(data.frame(table[c("design", "n")], ce = show_percent(table$ce), shown), row.names = FALSE)
  if (!all(is.na(table$n_needed))) {
    say("The ", table$design[which.min(table$minutes_needed)], " design gets there soonest.")
  }
  if (anyNA(table$n_needed)) {
    say("NA: not reached even with as many hits as units in each replicate.")
  }
  if (any(table$design == "balanced")) say("The CE of the balanced design is simulated.")
  if (any(endsWith(table$design, regression_suffix))) say("A regression's CE is approximate.")
  if (x$epsilon > 0) {
    say("A weight of zero counts as epsilon = ", show_number(x$epsilon), ".")
  }
  invisible(x)
}

#' @export
as.data.frame.cytopoint_designs <- function(x, ...) x$table

#' @export
plot.cytopoint_designs <- function(x, ...) {
  curves <- x$curves
  # A CE of zero has no place on a logarithmic axis.
  curves$ce <- 100 * pmax(curves$ce, x$target_ce / 10)
  open_plot(
    list(
      xlim = range(curves$n),
      ylim = range(curves$ce, 100 * x$target_ce, finite = TRUE),
      log = "xy",
      xlab = "Sample size n",
      ylab = "CE (%)",
      main = "Precision of each design"
    ),
    ...
  )
  graphics::abline(h = 100 * x$target_ce, col = "grey60")
  plain <- sub(regression_suffix, "", x$table$design, fixed = TRUE)
  designs <- unique(plain)
  colours <- group_colours(length(designs))
  regressed <- plain != x$table$design
  for (i in seq_along(plain)) {
    kind <- match(plain[i], designs)
    curve <- curves[curves$design == x$table$design[i], c("n", "ce")]
    graphics::lines(curve, col = colours[kind], lty = kind, lwd = if (regressed[i]) 3 else 1.5)
  }
  more <- any(regressed)
  graphics::legend(
    "topright", c(designs, if (more) "thick: with regression"), col = c(colours, "grey50"),
    lty = c(seq_along(designs), 1), lwd = c(rep(1.5, length(designs)), 3), bty = "n", cex = 0.85
  )
  invisible(x)
}
