# The curves of each image of a study. Each pair of types rests on the images that have it.

# What settle_curves() gives, with the `request`, the `cohort` and the `curves` of each image.
# `screen` leaves out images before the defaults follow them.
study_curves <- function(x, request, screen = identity) {
  request$statistic <- request$statistic %||% "L"
  if (is.character(request$statistic)) {
    known <- c(names(summary_kinds()), scalar_statistics)
    check_choice(request$statistic, known, TRUE, arg = "statistic")
  }
  if (request$relative && (!names_types(request) || !is.null(request$intensity))) {
    fail(c(
      "{.arg relative} sets a pair of types against all cells.",
      ">" = "Give {.arg from} or {.arg to}, as in {.code from = \"all\"}, and no {.arg intensity}."
    ))
  }
  cohort <- usable_cohort(as_point_types(x, request$from, request$to))
  if (request$weights == "points") cohort$images$size <- cohort$images$n
  cohort <- if (names_types(request)) leave_out_untyped(cohort) else screen(cohort)
  wanted <- settle_curves(request, cohort$patterns)
  if (request$relative) check_relative(request$statistic, wanted$design, cohort)
  cohort <- with_reaches(cohort, if (is.null(wanted$custom)) wanted$bases)
  warn_small(cohort)
  distances <- sum(lengths(lapply(wanted$bases, `[[`, "r")))
  check_curve_values(distances * nrow(wanted$design$pairs) * max(1, nrow(cohort$images) / 4))
  found <- lapply(cli::cli_progress_along(cohort$patterns, "Summarising"), function(index) {
    image_curves(cohort$patterns[[index]], wanted, request$relative)
  })
  warn_lonely(sum(unlist(lapply(found, `[[`, "lonely"))))
  c(wanted, list(request = request, cohort = cohort, curves = lapply(found, `[[`, "curves")))
}

check_relative <- function(statistic, design, cohort) {
  check_weighted(statistic, "relative")
  if (length(design$types) == 1 && all(design$counts == cohort$images$n)) {
    fail(c(
      "All the points are {.val {design$types}}, so {.arg relative} would set them against
       themselves.",
      ">" = "Leave out {.arg relative}."
    ))
  }
}

# The `curves` of one image as the engine lays them out, and the number of `lonely` cells.
image_curves <- function(X, wanted, relative) {
  if (!is.null(wanted$custom)) {
    return(list(curves = custom_curves(list(X), wanted$custom$values)))
  }
  found <- estimate_curves(X, wanted$design, wanted$bases)
  if (relative) {
    # Where no cells are that near, none are expected to be.
    all <- estimate_curves(X, type_design(list(X), list()), wanted$bases)$curves
    all <- split(all$values, rep(seq_along(all$length), all$length))
    all <- unlist(rep(all, each = nrow(wanted$design$pairs)), use.names = FALSE)
    own <- found$curves$values
    found$curves$values <- ifelse(is.finite(own) & all == 0, 1, own / all)
  }
  found[c("curves", "lonely")]
}

custom_curves <- function(patterns, summarise) {
  values <- lapply(patterns, summarise)
  size <- as.double(lengths(values[1]))
  list(values = unlist(values), size = point_counts(patterns), length = size, power = 2)
}

# The curves of several images or draws, end to end.
join_curves <- function(all) {
  column <- function(name) unlist(lapply(all, `[[`, name), use.names = FALSE)
  c(list(values = column("values"), size = column("size")), all[[1]][c("length", "power")])
}

# Whether all curves are of one pair and weigh alike, so that they make one ordinary result.
is_one_pair <- function(all) {
  !all$design$typed || nrow(all$design$pairs) == 1 && length(unique(all$curves[[1]]$power)) == 1
}

# The cohort with the `statistics` and `curves` of some `rows` of the members, which share their
# pair of types.
pair_curves <- function(all, rows, screen = identity) {
  members <- all$members[rows, ]
  cohort <- all$cohort
  curves <- all$curves
  typed <- all$design$typed
  if (length(rows) < nrow(all$members)) {
    last <- cumsum(curves[[1]]$length)[rows]
    curves <- lapply(curves, function(own) {
      c(list(values = own$values[(last - own$length[rows] + 1):last]), lapply(own[-1], `[`, rows))
    })
  }
  if (typed && all$request$weights == "points") {
    cohort$images$size <- vapply(curves, function(own) own$size[1], 0)
  }
  marked <- of_marks(members$statistic)
  if (asks_for_types(all$request) || marked) {
    types <- if (typed) paste(" of", word_list(unique(c(members$from, members$to))))
    if (marked) types <- paste0(types, " with different marks")
    usable <- vapply(curves, function(own) any(is.finite(own$values)), NA)
    cohort <- leave_out(cohort, ifelse(usable, "", paste0("It has too few cells", types, ".")))
  }
  cohort <- screen(cohort)
  kept <- match(cohort$images$image, all$cohort$images$image)
  about <- list(
    pairs = if (typed) members, inhomogeneous = !is.null(all$design$intensity),
    sigma = all$design$sigma, relative = all$request$relative
  )
  c(cohort, list(
    statistics = all$bases[members$statistic], curves = curves[kept], custom = !is.null(all$custom),
    neighbours = all$design$counts[kept, match(members$to[1], all$design$types)],
    about = note_untyped(about, cohort$patterns)
  ))
}
