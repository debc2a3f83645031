# How unusual subjects are for a reference group, and in what.

# The `new` subjects against the `members`, or else each member against the others. `z` and
# `p_adjusted` have a column for each subject. If `matched`, no member has more images than the
# new subject.
judge_subjects <- function(members, new, matched) {
  judge <- function(members, new) {
    bags <- lapply(Filter(length, list(reference = members, new = new)), function(bag) {
      list(values = as.double(t(bag$values)), images = as.double(bag$subjects$behind))
    })
    rlang::exec(engine_call, engine_judge_subjects, !!!bags, .task = "Ranking")
  }
  found <- if (is.null(new) || !matched) {
    judge(members, new)
  } else {
    most <- pmin(new$subjects$images, max(members$subjects$images))
    sets <- lapply(sort(unique(most)), function(count) {
      judge(bag_of(members, TRUE, TRUE, count), bag_of(new, most == count, TRUE))
    })
    lapply(rlang::set_names(names(sets[[1]])), function(name) {
      values <- lapply(sets, `[[`, name)
      unsplit(values, rep(most, each = sum(lengths(values)) / length(most)))
    })
  }
  found <- lapply(found, as_missing)
  each <- c("z", "p_adjusted")
  found[each] <- lapply(found[each], matrix, ncol(members$values))
  top <- max.col(t(replace(abs(found$z), is.na(found$z), -1)), "first")
  c(found, list(top = cbind(top, seq_along(top))))
}

# The tables `subjects` and `deviations`.
judgement_tables <- function(members, new, alpha, matched) {
  found <- judge_subjects(members, new, matched)
  bag <- new %||% members
  names <- colnames(members$values)
  unusual <- vapply(seq_len(ncol(found$z)), function(subject) {
    sorted <- order(-abs(found$z[, subject]))
    far <- sorted[unique(c(1, which(abs(found$z[sorted, subject]) > 3)))]
    if (isTRUE(found$p_value[subject] <= alpha)) short_list(names[far]) else ""
  }, "")
  labels <- bag$subjects[c("subject", "group")]
  list(
    subjects = data.frame(
      labels, p_value = found$p_value,
      measure = replace(names[found$top[, 1]], is.na(found$p_value), NA), z = found$z[found$top],
      unusual_in = unusual, row.names = NULL
    ),
    deviations = data.frame(
      lapply(labels, rep, each = length(names)), measure = names, value = as.vector(t(bag$values)),
      z = as.vector(found$z), p_adjusted = as.vector(found$p_adjusted)
    )
  )
}

new_reference <- function(known, reference, alpha, matched) {
  inside <- known$subjects$group == reference
  if (sum(inside) < 3) {
    fail(c(
      "The reference has {counted(sum(inside), 'subject')}, and needs at least three.",
      ">" = "It takes {ceiling(1 / alpha) - 1} for a p-value of {alpha}."
    ))
  }
  used <- usable_measures(known$values[inside, , drop = FALSE])
  members <- bag_of(known, inside, used)
  tables <- judgement_tables(members, NULL, alpha, matched)
  if (!all(inside)) {
    others <- bag_of(known, !inside, used)
    tables <- Map(rbind, tables, judgement_tables(members, others, alpha, matched))
  }
  fields <- list(
    reference = reference, smallest_p = 1 / (sum(inside) + 1), alpha = alpha, members = members,
    used = used, matched = matched, recipes = known$recipes, left_out = known$left_out
  )
  new_result(c(tables, fields), "cytopoint_reference")
}

#' @rdname classify_subjects
#' @export
predict.cytopoint_reference <- function(object, newdata = NULL, ...) {
  check_no_dots(...)
  if (is.null(newdata)) {
    return(object$subjects)
  }
  new <- bag_of(remeasure_subjects(newdata, object$recipes), TRUE, object$used)
  table <- judgement_tables(object$members, new, object$alpha, object$matched)$subjects
  if (object$smallest_p > object$alpha) warn("{small_reference_sentence(object)}")
  table[names(table) != "group"]
}

small_reference_sentence <- function(x) {
  paste0(
    "With ", counted(nrow(x$members$values), "subject"), " in the reference, no p-value can be ",
    "below ", show_number(x$smallest_p, 2), ". It takes ", ceiling(1 / x$alpha - 1e-9) - 1,
    " to reach ", x$alpha, "."
  )
}

#' @export
as.data.frame.cytopoint_reference <- function(x, ...) x$subjects

#' @export
print.cytopoint_reference <- function(x, ...) {
  say(
    "The reference is the group ", x$reference, ": ", counted(nrow(x$members$values), "subject"),
    " with ", counted(length(x$used), "measure"), "."
  )
  others <- x$subjects[x$subjects$group != x$reference, ]
  if (x$smallest_p > x$alpha) {
    say(small_reference_sentence(x))
  } else if (nrow(others) > 0) {
    say(
      "Unusual at the level ", x$alpha, ": ", sum(others$p_value <= x$alpha, na.rm = TRUE),
      " of the ", counted(nrow(others), "other subject"), ". Of subjects like the reference, ",
      "up to ", show_percent(x$alpha), " would be."
    )
  }
  shown <- if (nrow(others) > 0) others else x$subjects
  say(
    if (nrow(others) > 0) "Each subject" else "Each member against the others",
    ", with the measure in which it deviates most, by z standard deviations (at most 5 where most ",
    "subjects agree exactly):"
  )
  shown <- shown[order(shown$p_value, -abs(shown$z)), names(shown) != "unusual_in"]
  print_first_rows(shown, "subject", most = 8)
  say("See $deviations for all measures, and predict() for new subjects.")
  say_left_out(x$left_out)
  invisible(x)
}

#' @rdname classify_subjects
#' @export
plot.cytopoint_reference <- function(x, ...) {
  # One far subject must not squeeze the rest.
  cut <- function(z) pmax(pmin(z, 20), -20)
  note <- if (any(abs(x$subjects$z) > 20, na.rm = TRUE)) " (cut at 20)"
  table <- x$deviations
  table$z <- cut(table$z)
  table$unusual <- rep(x$subjects$p_value <= x$alpha, each = length(x$used)) %in% TRUE
  if (any(table$group != x$reference)) table <- table[table$group != x$reference, ]
  rows <- split(table[!is.na(table$z), ], ~measure)
  rows <- utils::head(rows[order(-vapply(rows, function(own) mean(abs(own$z)), 0))], 10)
  middle <- vapply(rows, function(own) stats::quantile(own$z, c(0.5, 0, 1)), numeric(3))
  found <- vapply(rows, function(own) any(abs(own$z[own$unusual]) > 3), NA)
  with_panels(1:2, function(panel) {
    if (panel == 1) {
      draw_by_group(cut(abs(x$subjects$z)), x$subjects$group, paste0("Largest |z|", note), ...)
    } else if (length(rows) > 0) {
      key <- c("Others", "Unusual in some")
      draw_effects(names(rows), asplit(middle, 1), found, "z: median and range", key, ...)
    }
  })
  invisible(x)
}
