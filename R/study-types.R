# Pooled curves between types, or with an intensity. Each pair rests on the images that have it.

asks_for_type_curves <- function(plan) {
  if (plan$relative && (!names_types(plan) || !is.null(plan$intensity))) {
    fail(c(
      "{.arg relative} sets a pair of types against all cells.",
      ">" = "Give {.arg from} or {.arg to}, as in {.code from = \"all\"}, and no {.arg intensity}."
    ))
  }
  asks_for_types(plan)
}

# The study's parts, with the `plan` that settle_types() gives and the `curves` of each image.
type_pair_curves <- function(x, plan) {
  if (is.function(plan$statistic)) {
    fail("{.arg from}, {.arg to} and {.arg intensity} are for K, L, the pair correlation and G.")
  }
  parts <- usable_parts(x)
  if (names_types(plan)) parts <- leave_out_untyped(parts)
  plan$statistic <- plan$statistic %||% "L"
  plan <- settle_types(plan, parts$patterns)
  check_weighted(plan$statistic, plan$design)
  if (plan$relative && !all(plan$statistic %in% weighted_statistics)) {
    fail("{.arg relative} is for K, L and the pair correlation.")
  }
  parts <- with_reaches(parts, plan$bases)
  warn_small(parts)
  check_curve_values(sum(lengths(lapply(plan$bases, `[[`, "r"))) * nrow(plan$design$pairs))
  # L is derived after pooling.
  raw <- lapply(plan$bases, function(base) replace(base, "name", sub("^L$", "K", base$name)))
  curves <- lapply(cli::cli_progress_along(parts$patterns, "Summarising"), function(index) {
    curves <- type_curves(parts$patterns[[index]], plan$design, raw)
    if (plan$relative) relative_curves(curves, parts$patterns[[index]], raw) else curves
  })
  warn_lonely(sum(vapply(curves, `[[`, 0, "lonely")))
  list(parts = parts, plan = plan, curves = curves)
}

# Each pair's curve over that of all cells. Where no cells are that near, none are expected to be.
relative_curves <- function(curves, X, statistics) {
  whole <- type_curves(X, type_design(list(X), list(), typed = FALSE), statistics)$values
  whole <- rep(whole, each = length(curves$values) / length(whole))
  curves$values <- Map(curves$values, whole, f = function(own, all) {
    ifelse(is.finite(own) & all == 0, 1, own / all)
  })
  curves
}

# Whether all curves are of one pair and weigh alike, so that they make one ordinary result.
is_one_pair <- function(types) {
  names <- types$plan$statistic
  nrow(types$plan$design$pairs) == 1 && (length(names) == 1 || !"G" %in% names)
}

# What image_curves() gives, for some `rows` of the members, which share their pair of types.
pair_curves <- function(types, rows, screen = identity) {
  members <- types$plan$members[rows, ]
  design <- types$plan$design
  values <- lapply(types$curves, function(curves) unlist(curves$values[rows]))
  lacking <- paste0(
    "It has too few cells",
    if (design$typed) paste0(" of ", word_list(unique(c(members$from, members$to)))), "."
  )
  all <- types$parts$images$image
  usable <- vapply(values, function(own) any(is.finite(own)), NA)
  sizes <- vapply(types$curves, function(curves) curves$sizes[rows[1]], 0)
  parts <- types$parts
  if (types$plan$weights == "points") parts$images$size <- sizes
  parts <- screen(leave_out(parts, ifelse(usable, "", lacking)))
  kept <- match(parts$images$image, all)
  statistics <- types$plan$bases[members$statistic]
  supplied <- list(
    values = unlist(values[kept]),
    size = sizes[kept],
    power = if (members$statistic[1] == "G") 1 else 2
  )
  about <- list(
    pairs = if (design$typed) members, inhomogeneous = !is.null(design$intensity),
    sigma = design$sigma, relative = types$plan$relative
  )
  c(parts, list(
    statistics = statistics, supplied = supplied, derived = if (!types$plan$relative) TRUE,
    neighbours = design$counts[kept, match(members$to[1], design$types)],
    about = note_untyped(about, parts$patterns)
  ))
}

# The attempt() of `work(row)` for each member; fails if none succeeds.
each_pair <- function(types, work) {
  rows <- cli::cli_progress_along(types$plan$members$from, "Pairs of types")
  outcomes <- lapply(rows, function(row) attempt(work(row)))
  errors <- vapply(outcomes, function(outcome) outcome$error %||% "", "")
  if (all(nzchar(errors))) {
    labels <- pair_label(types$plan$members$from, types$plan$members$to)
    fail(c("No pair of types can be used.", bullets_for(labels, errors)))
  }
  list(values = lapply(outcomes, `[[`, "value"), notes = errors)
}

# The table `name` of each result, below one another and with its pair of types.
stack_pairs <- function(members, results, name) {
  tables <- lapply(which(lengths(results) > 0), function(row) {
    table <- results[[row]][[name]]
    if (NROW(table) > 0) {
      data.frame(as.list(members[row, ]), table[names(table) != "statistic"], check.names = FALSE)
    }
  })
  table <- do.call(rbind, tables)
  if (!is.null(table$group)) table$group <- factor(table$group, unique(table$group))
  if (!is.null(table)) data.frame(table, row.names = NULL)
}

pool_types <- function(study, plan) {
  types <- type_pair_curves(study, plan)
  if (is_one_pair(types)) {
    measured <- pair_curves(types, seq_along(types$plan$bases))
    warn_left_out(measured$left_out)
    return(pool_curves(measured, plan)$pooled)
  }
  warn_left_out(types$parts$left_out)
  pools <- each_pair(types, function(row) pool_curves(pair_curves(types, row), plan)$pooled)
  new_type_pool(types, pools$values)
}

new_type_pool <- function(types, pools) {
  plan <- types$plan
  in_order <- function(table) {
    table$group <- droplevels(factor(table$group, levels(types$parts$images$group)))
    table
  }
  count <- function(pool) sum(pool$groups$subjects[!duplicated(pool$groups$group)])
  fields <- list(
    groups = in_order(stack_pairs(plan$members, pools, "groups")),
    subjects = in_order(stack_pairs(plan$members, pools, "subjects")),
    pairs = data.frame(plan$members, subjects = vapply(pools, count, 0)),
    statistics = plan$bases,
    level = plan$level,
    weights = plan$weights,
    inhomogeneous = !is.null(plan$design$intensity),
    sigma = plan$design$sigma,
    unit = types$parts$unit,
    left_out = types$parts$left_out,
    relative = plan$relative,
    small = types$parts$small
  )
  new_result(note_untyped(fields, types$parts$patterns), "cytopoint_type_pool")
}

#' @export
print.cytopoint_type_pool <- function(x, ...) {
  labels <- pair_label(x$pairs$from, x$pairs$to)
  say(
    "Pooled curves of ", pooled_titles(x), " for ", counted(length(unique(labels)), "pair"),
    " of types, in ", group_sizes(x), ", with pointwise ", 100 * x$level, "% bands. Each pair ",
    "rests on the images that have its types; see $pairs, plot() and as.data.frame()."
  )
  say_pooled_notes(x)
  absent <- unique(labels[x$pairs$subjects == 0])
  if (length(absent) > 0) say("No curve for ", toString(absent, width = 200), ".")
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_type_pool <- function(x, ...) {
  x$groups
}

#' @rdname plot.cytopoint_pooled
#' @export
plot.cytopoint_type_pool <- function(x, subjects = FALSE, ...) {
  draw_type_pool(x, x$pairs, check_flag(subjects), ...)
  invisible(x)
}

# `pairs` may have the column `p_adjusted`.
draw_type_pool <- function(pooled, pairs, subjects, ...) {
  groups <- levels(pooled$groups$group)
  colours <- group_colours(length(groups))
  key <- list(
    legend = c(strtrim(groups, 24), "Random"),
    col = c(colours, "black"), lty = c(rep(1, length(groups)), 2), lwd = 1.5
  )
  by_page(pairs, function(pairs) {
    statistic <- pooled$statistics[[pairs$statistic[1]]]
    r <- statistic$r
    view <- describe_view(curve_view(statistic$name, r, pooled$unit), pooled)
    panel <- function(index, open) {
      curves <- rows_of_pair(pooled$groups, pairs[index, ])
      if (nrow(curves) == 0) {
        return(open(note = "too few cells"))
      }
      values <- c("estimate", "lower", "upper", "theo")
      curves[values] <- lapply(curves[values], `-`, view$offset)
      p <- pairs$p_adjusted[index]
      note <- if (isTRUE(p > 0)) show_p(p)
      open(unlist(curves[is_steady(curves$r, statistic), values]), note = note)
      own <- if (subjects) rows_of_pair(pooled$subjects, pairs[index, ])
      if (subjects) {
        thin <- grDevices::adjustcolor(colours, 0.5)[own$group[own$r == r[1]]]
        values <- matrix(own$value - view$offset, length(r))
        graphics::matlines(r, values, lty = 1, lwd = 0.5, col = thin)
      }
      for (curve in split(curves, curves$group, drop = TRUE)) {
        colour <- colours[curve$group[1]]
        draw_band(r, curve$lower, curve$upper, grDevices::adjustcolor(colour, 0.18))
        graphics::lines(r, curve$theo, lty = 2)
        style <- if (length(r) > 1) "l" else "p"
        graphics::lines(r, curve$estimate, lwd = 1.6, col = colour, type = style)
      }
    }
    draw_type_matrix(pairs, r, view, panel, key, ...)
  })
}
