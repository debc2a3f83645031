# From the arguments that ask for curves to their estimates: between types or of all cells.

# Everything that the curves of some patterns share, besides their statistics. `request` has the
# user's `from`, `to`, `intensity`, `sigma` and `normpower`. Unless `typed`, all are one type.
type_design <- function(patterns, request, typed = names_types(request)) {
  design <- if (typed) {
    select_types(patterns, request$from, request$to)
  } else {
    counts <- cbind(all = point_counts(patterns))
    list(types = "all", counts = counts, pairs = list2DF(list(from = "all", to = "all")))
  }
  if (!is.null(request$model_types)) {
    design$types <- request$model_types
    counts <- type_counts(patterns)
    counts <- counts[, match(design$types, colnames(counts)), drop = FALSE]
    design$counts <- `colnames<-`(replace(counts, is.na(counts), 0), design$types)
  }
  design$typed <- typed
  # Each type's intensity in the images that have it.
  design$densities <- typical_intensity(patterns, design$counts)
  design <- c(design, intensity_design(patterns, request, design))
  warn_intensity_scale(patterns, design)
  design
}

# What the default distances and bandwidth follow: the neighbours' intensity, and that of one type.
neighbour_intensity <- function(design) {
  own <- design$densities[design$types %in% design$pairs$to]
  list(all = sum(own), one = mean(own))
}

type_density <- function(design, types) unname(design$densities[match(types, design$types)])

type_arguments <- c("from", "to", "intensity", "sigma", "normpower")

asks_for_types <- function(request) !all(vapply(request[type_arguments], is.null, NA))

names_types <- function(request) !is.null(request$from) || !is.null(request$to)

check_kinds <- function(names, design) {
  if (design$typed) check_choice(names, kinds_with("between"), multiple = TRUE, arg = "statistic")
  if (!is.null(design$intensity)) check_weighted(names, "intensity")
}

check_weighted <- function(names, arg) {
  if (!all(names %in% kinds_with("weighted"))) {
    fail("{.arg {arg}} is for {vapply(kinds_with('weighted'), statistic_title, '')}.")
  }
}

check_curve_values <- function(count) {
  cure <- "Use fewer distances in `r`, or fewer types in `from` and `to`."
  check_memory(paste("Curves of", counted(count, "value")), 64 * count, cure)
}

# The arguments that pool_summary(), compare_groups() and envelope_test() share, from the `frame` of
# one of them, with its `statistic` in `...`.
curve_request <- function(frame, ...) {
  shared <- mget(c(curve_arguments, type_arguments), frame)
  c(shared, list(weights = check_weights(frame$weights), ...))
}

curve_arguments <- c("r", "correction", "bandwidth", "radius", "direction", "mark")

check_weights <- function(weights) check_choice(weights, c("points", "equal"))

# Their names, once it is clear that the settings in `request` belong to them.
check_statistics <- function(statistic, request) {
  if (length(statistic) > 1 && any(scalar_statistics %in% statistic)) {
    fail(
      "{.val {intersect(scalar_statistics, statistic)[1]}} is not a curve: ask for it by itself."
    )
  }
  names <- check_choice(statistic, names(summary_kinds()), multiple = TRUE)
  if (is.list(request[["r"]]) && !all(rlang::names2(request[["r"]]) %in% names)) {
    fail("A list in {.arg r} must be named by the statistics: {.val {names}}.")
  }
  if (of_marks(names) && !all(names %in% kinds_with("marked"))) {
    fail("Ask for the statistics of numeric marks apart from the others.")
  }
  taken <- unlist(lapply(names, function(name) kind_of(name)$arguments))
  for (owner in setdiff(names(summary_kinds()), names)) {
    stray <- intersect(setdiff(kind_of(owner)$arguments, taken), names(Filter(length, request)))
    if (length(stray) > 0) {
      fail("{.arg {stray}} belong{?s/} to the statistic {.val {owner}}, which was not asked for.")
    }
  }
  names
}

# The statistics of a test or a pooled summary, as a named list. `r` may be a list by name, and
# `correction` applies to the statistics that have it.
study_statistics <- function(statistic, patterns, request, shares = (1:128) / 128,
                             density = untyped_intensity(patterns)) {
  r <- request[["r"]]
  correction <- request$correction
  names <- check_statistics(statistic, request)
  if (is.numeric(unlist(r))) check_within_windows(unlist(r), patterns)
  corrections <- lapply(names, function(name) {
    if (!is.null(correction)) attempt(check_correction(correction, name))$value
  })
  if (!is.null(correction) && all(lengths(corrections) == 0)) check_correction(correction, names[1])
  describe <- function(name, correction) {
    request[c("r", "correction")] <- list(if (is.list(r)) r[[name]] else r, correction)
    new_statistics(name, patterns, request, shares, density)
  }
  do.call(c, unname(Map(describe, names, corrections)))
}

# What `request` comes to for `patterns`: the `design` of the curves, their `bases` (the
# statistics), and a table of the `members`: each statistic for each pair. A pair is left out if its
# mirror image is the same. A user's function is `custom`, and sees `X` first.
settle_curves <- function(request, patterns, typed = names_types(request), X = patterns[[1]],
                          hint = NULL) {
  own <- is.function(request$statistic)
  if (own && asks_for_types(request)) {
    fail("With a function as {.arg statistic}, choose the types and the intensity inside it.")
  }
  design <- type_design(patterns, request, typed && !own)
  custom <- if (own) custom_statistic(request$statistic, X, request, hint)
  bases <- custom$statistics %||% {
    check_kinds(request$statistic, design)
    study_statistics(request$statistic, patterns, request, density = neighbour_intensity(design))
  }
  for (name in unique(names(bases))) kind_of(name)$check(patterns)
  symmetric <- function(base) {
    is.null(kind_of(base$name)$empty) && base$correction %in% c("translate", "none")
  }
  if (design$typed && all(vapply(bases, symmetric, NA))) {
    ends <- lapply(design$pairs, match, design$types)
    design$pairs <- design$pairs[!duplicated(paste(do.call(pmin, ends), do.call(pmax, ends))), ]
  }
  members <- data.frame(
    statistic = rep(names(bases), each = nrow(design$pairs)), as.list(design$pairs)
  )
  list(design = design, bases = bases, members = members, custom = custom)
}

# The `pattern` and the `request` of the engine. With `everywhere`, the intensity is given all over
# the window, as simulations need it.
engine_request <- function(X, design, statistics, everywhere = FALSE) {
  codes <- if (design$typed || !is.null(design$intensity)) type_codes(X, design)
  mark <- statistics[[1]][["mark"]]
  list(
    pattern = c(
      engine_pattern(X), list(types = if (design$typed) as.raw(codes - 1L)),
      if (!is.null(mark)) list(marks = mark_values(X, mark))
    ),
    request = list(
      statistics = unname(statistics), types = length(design$types),
      from = match(design$pairs$from, design$types), to = match(design$pairs$to, design$types),
      intensity = engine_intensity_of(X, codes, design, everywhere),
      normpower = design$normpower %||% 0
    )
  )
}

# The `values` of the curves, pair by pair for each statistic in turn, and the `curves` to pool.
estimate_curves <- function(X, design, statistics) {
  asked <- engine_request(X, design, statistics)
  engine_call(
    engine_summary, pattern = asked$pattern, request = asked$request,
    .task = paste("Estimating", statistics[[1]]$name)
  )
}

# Gives the distances and values of `summarise` for a pattern, and keeps the first one's distances.
custom_evaluator <- function(summarise, r, hint) {
  takes_r <- any(c("r", if (!is.null(r)) "...") %in% names(formals(args(summarise))))
  function(X) {
    curve <- rlang::try_fetch(
      if (takes_r && !is.null(r)) summarise(X, r = r) else summarise(X),
      error = function(cause) fail(c("{.arg statistic} failed.", "i" = hint), parent = cause)
    )
    if (inherits(curve, "fv")) {
      if (takes_r && is.null(r)) {
        r <<- curve[[attr(curve, "argu")]]
      }
      list(r = curve[[attr(curve, "argu")]], values = curve[[attr(curve, "valu")]])
    } else if (is.numeric(curve) && length(curve) > 0) {
      list(r = r %||% seq_along(curve), values = curve)
    } else {
      fail("{.arg statistic} must return numbers or an fv object, not {describe_value(curve)}.")
    }
  }
}

# A user's function as a statistic. Returns its distances, and a function that gives its values.
# The first pattern fixes the distances, so that all curves share them.
custom_statistic <- function(summarise, X, request, hint = NULL) {
  if (any(lengths(request[setdiff(curve_arguments, "r")]) > 0)) {
    fail("With a function as {.arg statistic}, set the correction and the like inside it.")
  }
  r <- if (!is.null(request[["r"]])) check_distances(request[["r"]])
  evaluate <- custom_evaluator(summarise, r, hint)
  first <- evaluate(X)
  grid <- as.double(first$r)
  if (!is.null(hint) && !any(is.finite(first$values))) {
    fail(c("{.arg statistic} gives no finite value.", "i" = hint))
  }
  if (!is.null(r) && !isTRUE(all.equal(grid, as.double(r)))) {
    fail("{.arg statistic} does not use the distances in {.arg r}; give it an argument {.arg r}.")
  }
  values <- function(X) {
    curve <- evaluate(X)
    if (length(curve$values) != length(grid) || !isTRUE(all.equal(as.double(curve$r), grid))) {
      fail(c(
        "{.arg statistic} must give one value at the same distances for every pattern.",
        ">" = "Give the function an argument {.arg r}, or fix the distances inside it."
      ))
    }
    as.double(curve$values)
  }
  list(
    statistics = list(custom = list(name = "custom", r = grid)), values = values,
    first = as.double(first$values)
  )
}
