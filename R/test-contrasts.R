# Pairs of groups: how far apart they are, and which of them differ.

# The second group less the first in each column of `values`, which has a row for each member of
# `design`. The error is Welch's, or with blocks that of the additive model.
group_difference <- function(values, design, level) {
  second <- design$group == 2
  sizes <- tabulate(design$group)
  spread <- function(rows) apply(values[rows, , drop = FALSE], 2, stats::var)
  variances <- rbind(spread(!second), spread(second))
  if (max(design$block) == 1) {
    difference <- drop(crossprod(ifelse(second, 1 / sizes[2], -1 / sizes[1]), values))
    error <- sqrt(colSums(variances / sizes))
    freedom <- error^4 / colSums((variances / sizes)^2 / (sizes - 1))
  } else {
    within <- function(x) x - (rowsum(x, design$block) / tabulate(design$block))[design$block, ]
    treated <- drop(within(cbind(as.double(second))))
    values <- within(values)
    difference <- drop(crossprod(treated, values)) / sum(treated^2)
    freedom <- length(second) - max(design$block) - 1
    error <- sqrt(colSums((values - outer(treated, difference))^2) / freedom / sum(treated^2))
  }
  margin <- ifelse(error > 0, stats::qt((1 + level) / 2, pmax(freedom, 1)) * error, 0)
  # Hedges' g, in standard deviations between the subjects of a group, also in a paired design.
  scale <- sqrt(colSums(variances * (sizes - 1)) / (sum(sizes) - 2))
  g <- difference / scale * (1 - 3 / (4 * sum(sizes) - 9))
  g_error <- sqrt((error / scale)^2 + g^2 / (2 * pmax(freedom, 1)))
  g_margin <- stats::qnorm((1 + level) / 2) * g_error
  table <- data.frame(
    difference, lower = difference - margin, upper = difference + margin, g, g_lower = g - g_margin,
    g_upper = g + g_margin
  )
  table[] <- lapply(table, as_missing)
  table
}

# `contrasts` has a row for each pair of groups and statistic, with curves averaged over their
# distances; `differences` has the curves. `p_values` are those of each pair that has a design.
pairwise_contrasts <- function(pooled, designs, p_values, level) {
  tested <- lengths(designs$pairs) > 0
  each_pair <- function(design, names, p_values) {
    Map(names(pooled$statistics), p_values, f = function(name, p_value) {
      r <- pooled$statistics[[name]]$r
      values <- pooled$subjects$value[pooled$subjects$statistic == name]
      values <- matrix(values, ncol = length(r), byrow = TRUE)[design$members, , drop = FALSE]
      known <- is.finite(colSums(values))
      values <- values[, known, drop = FALSE]
      labels <- data.frame(statistic = name, first = names[1], second = names[2])
      list(
        mean = data.frame(
          labels, group_difference(cbind(rowMeans(values)), design, level), p_value
        ),
        curve = data.frame(labels, r = r[known], group_difference(values, design, level)[1:3])
      )
    })
  }
  found <- Map(each_pair, designs$pairs[tested], designs$names[tested], p_values)
  stack <- function(name) {
    table <- do.call(rbind, unname(lapply(unlist(found, recursive = FALSE), `[[`, name)))
    table <- table[order(match(table$statistic, names(pooled$statistics))), ]
    data.frame(table, row.names = NULL)
  }
  if (!any(tested)) {
    return(list())
  }
  contrasts <- stack("mean")
  contrasts$p_adjusted <- stats::p.adjust(contrasts$p_value)
  least <- min(vapply(designs$pairs[tested], smallest_p, 0))
  list(
    contrasts = contrasts,
    differences = if (!pooled$scalar) stack("curve"),
    smallest_pair_p = min(1, least * nrow(contrasts))
  )
}

say_contrasts <- function(x) {
  table <- x$contrasts
  if (is.null(table)) {
    return()
  }
  several <- nlevels(x$pooled$groups$group) > 2
  say(
    "Differences", if (!x$pooled$scalar) " in the mean over all distances", ", with ",
    100 * (1 - x$alpha), "% intervals and Hedges' g",
    if (several && x$pooled$scalar) {
      "; p is adjusted by Holm's method"
    } else if (several) {
      "; p tests the whole curve, and is adjusted by Holm's method"
    },
    ":"
  )
  shown <- data.frame(
    statistic = table$statistic,
    groups = paste(table$second, "-", table$first),
    lapply(table[c("difference", "lower", "upper")], show_number),
    g = round(table$g, 2)
  )
  if (several) {
    shown$p <- show_number(table$p_adjusted, 2)
  }
  if (nrow(x$tests) == 1) shown$statistic <- NULL
  print(utils::head(shown, 20), row.names = FALSE)
  if (nrow(shown) > 20) {
    say("... and ", nrow(shown) - 20, " more; see $contrasts.")
  }
  if (several && x$smallest_pair_p > x$alpha * (1 + 1e-9)) {
    say(
      "With so few subjects no pair can reach an adjusted p below ",
      show_number(x$smallest_pair_p, 2),
      "."
    )
  }
}
