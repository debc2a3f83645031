# Pairs of groups: how far apart they are, and which of them differ.

# `design` with the `values` and `weights` of its members, as the engine takes them. `own` has those
# of all subjects, with a column for each measure.
design_table <- function(design, own, columns = TRUE) {
  values <- own$values[design$members, columns, drop = FALSE]
  c(design, list(values = as.double(t(values)), weights = as.double(own$weights[design$members])))
}

# The second group less the first, or the slope, in those `columns`, with its t interval.
design_effects <- function(design, own, level, columns = TRUE) {
  effect <- engine_call(engine_effects, table = design_table(design, own, columns))
  margin <- t_margin(effect$error, effect$freedom, level)
  c(effect, list(lower = effect$difference - margin, upper = effect$difference + margin))
}

# The same for two groups, and in standard deviations between the subjects of a group (Hedges' g),
# also in a paired design.
group_difference <- function(design, own, level, columns = TRUE) {
  effect <- design_effects(design, own, level, columns)
  squares <- function(rows) {
    means <- weighted_means(own$values[rows, columns, drop = FALSE], own$weights[rows])
    (length(rows) - 1) * means$sd^2
  }
  count <- length(design$members)
  scale <- sqrt(Reduce(`+`, lapply(split(design$members, design$group), squares)) / (count - 2))
  g <- effect$difference / scale * (1 - 3 / (4 * count - 9))
  g_error <- sqrt((effect$error / scale)^2 + g^2 / (2 * pmax(effect$freedom, 1)))
  g_margin <- stats::qnorm((1 + level) / 2) * g_error
  table <- c(
    effect[c("difference", "lower", "upper")],
    list(g = g, g_lower = g - g_margin, g_upper = g + g_margin)
  )
  list2DF(lapply(table, as_missing))
}

# Adds the adjustments over all rows of a table with `p_value`: Holm's unless there is one already,
# and Benjamini and Hochberg's.
with_adjustments <- function(table) {
  table$p_adjusted <- table$p_adjusted %||% stats::p.adjust(table$p_value)
  table$q_value <- stats::p.adjust(table$p_value, "BH")
  table
}

# The `tables` below one another, with the statistics in the order of `names`.
stack_by_statistic <- function(tables, names) {
  table <- do.call(rbind, unname(tables))
  if (!is.null(table)) data.frame(table[order(match(table$statistic, names)), ], row.names = NULL)
}

# The least adjusted p-value that a row of `contrasts` could have.
smallest_pair_p <- function(designs, contrasts) {
  min(1, nrow(contrasts) * vapply(Filter(length, designs$pairs), smallest_p, 0))
}

# The subjects' curves of one statistic, at the distances `r` where all members of `design` have
# one. The last column of `values` is the mean over those.
curve_values <- function(pooled, name, design, weights) {
  r <- pooled$statistics[[name]]$r
  values <- pooled$subjects$value[pooled$subjects$statistic == name]
  values <- matrix(values, ncol = length(r), byrow = TRUE)
  known <- is.finite(colSums(values[design$members, , drop = FALSE]))
  values <- values[, known, drop = FALSE]
  list(r = r[known], values = cbind(values, rowMeans(values)), weights = weights)
}

# `contrasts` has a row for each pair of groups and statistic, with curves averaged over their
# distances; `differences` has the curves. `p_values` are those of each pair that has a design.
curve_contrasts <- function(pooled, weights, designs, p_values, level) {
  tested <- lengths(designs$pairs) > 0
  if (!any(tested)) {
    return(list())
  }
  statistics <- names(pooled$statistics)
  each_pair <- function(design, names, p_values) {
    Map(statistics, p_values, f = function(name, p_value) {
      own <- curve_values(pooled, name, design, weights)
      effects <- group_difference(design, own, level)
      labels <- data.frame(statistic = name, first = names[1], second = names[2])
      last <- nrow(effects)
      list(
        mean = data.frame(labels, effects[last, ], p_value),
        curve = data.frame(labels, r = own$r, effects[-last, 1:3])
      )
    })
  }
  found <- Map(each_pair, designs$pairs[tested], designs$names[tested], p_values)
  stack <- function(name) {
    stack_by_statistic(lapply(unlist(found, recursive = FALSE), `[[`, name), statistics)
  }
  contrasts <- with_adjustments(stack("mean"))
  list(
    contrasts = contrasts, differences = stack("curve"),
    smallest_pair_p = smallest_pair_p(designs, contrasts)
  )
}

# The slope of each statistic's mean over its distances, with the `p_values` of the whole curves.
curve_trend <- function(pooled, weights, design, p_values, level) {
  rows <- lapply(names(pooled$statistics), function(name) {
    own <- curve_values(pooled, name, design, weights)
    slope_rows(name, design, own, level, ncol(own$values))
  })
  with_adjustments(data.frame(do.call(rbind, rows), p_value = p_values))
}

# The slope runs from the `first` to the `last` group that takes part.
slope_rows <- function(statistic, design, own, level, columns) {
  effects <- design_effects(design, own, level, columns)
  data.frame(
    statistic, slope = effects$difference, effects[c("lower", "upper")],
    first = design$groups[1], last = design$groups[length(design$groups)]
  )
}
