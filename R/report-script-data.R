# What the page's scripts draw. inst/report/data.js describes it; its numbers of rows count from 0.

script_data <- function(analysis) {
  subjects <- study_subjects(analysis$images)
  groups <- levels(analysis$images$group)
  types <- map_types(analysis)
  images <- map_data(analysis, types)
  images$subject <- subjects$of_image - 1
  list(
    unit = analysis$unit, slabs = map_slabs, halves = group_colours(2),
    groups = data.frame(name = groups, colour = group_colours(length(groups))),
    subjects = data.frame(
      name = subjects$table$subject, group = match(subjects$table$group, groups) - 1
    ),
    types = type_styles(types), images = images,
    measures = measure_data(analysis, subjects$table, types),
    heat = heat_data(analysis)
  )
}

measure_data <- function(analysis, subjects, types) {
  about <- analysis$measures$about
  kinds <- analysis$measures$kinds
  # A row for each measure, and a column for each of `labels`, which match the columns `by`.
  spread <- function(pick, labels, by, value = "value") {
    key <- function(table) do.call(paste, c(unname(as.list(table[by])), sep = "\r"))
    values <- matrix(NA_real_, nrow(about), nrow(labels))
    for (kind in names(kinds)) {
      table <- pick(kinds[[kind]])
      if (is.null(table)) next
      own <- which(about$kind == kind)
      rows <- own[match(table$statistic, about$statistic[own])]
      values[cbind(rows, match(key(table), key(labels)))] <- table[[value]]
    }
    signif(values, 4)
  }
  data <- data.frame(about[c("name", "kind")], label = measure_labels(about, analysis))
  data$types <- cbind(match(about$from, types), match(about$to, types)) - 1
  data$values <- spread(function(kind) kind$pooled$subjects, subjects, c("subject", "group"))
  groups <- data.frame(group = levels(analysis$images$group))
  data$means <- spread(function(kind) kind$pooled$groups, groups, "group", "estimate")
  by_image <- function(kind) if (!is.null(kind$measures)) measure_table(kind$measures, "image")
  data$images <- spread(by_image, analysis$images, "image")
  data$ticks <- apply(data$values, 1, function(x) axis_ticks(finite_range(x)), simplify = FALSE)
  rows <- analysis$finding_table
  said <- unname(split(rows$text, factor(rows$measure, seq_len(nrow(about)))))
  caution <- "This describes the cells only if its model fits. Fits that need care are included."
  fitted <- startsWith(about$name, "fitted ") & !nzchar(about$from)
  data$findings <- Map(function(texts, fitted) I(c(texts, if (fitted) caution)), said, fitted)
  outcomes <- lapply(kinds, function(kind) {
    if (!is.null(kind$outcome)) by_statistic(kind$outcome$subjects)
  })
  against_outcome <- function(kind, name, label) {
    own <- outcomes[[kind]][[name]]
    if (all(is.na(own$value))) {
      return(NA)
    }
    view <- outcome_view(own, label, kinds[[kind]]$outcome$outcome)
    view$points$subject <- match(view$points$subject, subjects$subject) - 1
    view$points[c("x", "y")] <- signif(view$points[c("x", "y")], 6)
    c(view, ticks = list(unname(lapply(outcome_limits(view), axis_ticks))))
  }
  data$outcome <- unname(Map(against_outcome, about$kind, about$statistic, data$label))
  data
}

# At least two round numbers that span the `limits`.
axis_ticks <- function(limits) {
  pretty(if (diff(limits) > 0) limits else limits + c(-1, 1) * max(abs(limits), limits == 0) / 2)
}

# The heatmaps of the pairs: their mean score, and its difference between each two groups.
heat_data <- function(analysis) {
  pairs <- analysis$measures$kinds$Pairs$measures
  if (is.null(pairs)) {
    return(NA)
  }
  about <- analysis$measures$about
  own <- which(about$kind == "Pairs")
  types <- analysis$settings$all_types
  layers <- function(table, values, title, marked) {
    measure <- own[match(table$statistic, about$statistic[own])]
    limit <- heat_limit(values)
    cells <- data.frame(
      measure = measure - 1, row = match(table$from, types) - 1,
      column = match(table$to, types) - 1, value = signif(values, 3),
      shade = heat_shade(values, limit), marked
    )
    titles <- paste(title, about$reach[measure])
    lapply(unique(titles), function(name) {
      list(title = name, limit = limit, cells = cells[titles == name, ])
    })
  }
  scores <- mean_scores(pairs)
  rows <- analysis$finding_table
  mixing <- rows$measure[rows$claimed & rows$topic == "Mixing"]
  comparison <- result_of(analysis, "compare_pairs")
  contrasts <- comparison$contrasts
  list(types = I(types), colours = heat_colours(), layers = c(
    layers(scores, scores$estimate, "Mean score", own %in% mixing),
    if (!is.null(contrasts)) {
      found <- comparison$tests$statistic[which(claimed_differences(analysis))]
      title <- paste0(contrasts$second, " less ", contrasts$first, ", score")
      layers(contrasts, contrasts$difference, title, contrasts$statistic %in% found)
    }
  ))
}
