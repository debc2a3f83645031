# What the engine needs to know of a summary function, with the defaults that follow from the
# data. A study's images share one description, so that their curves can be pooled.

pair_corrections <- c(none = "un", border = "border", translate = "trans", isotropic = "iso")
distance_corrections <- c(none = "raw", rs = "rs", km = "km")

# `columns` gives spatstat's column name for each correction. `empty` is the chance, under a
# Poisson process, that no point lies within the default reach.
statistic_kinds <- list(
  K = list(symbol = "K", default = "translate", columns = pair_corrections),
  L = list(symbol = "L", default = "translate", columns = pair_corrections),
  pcf = list(symbol = "g", default = "translate", columns = pair_corrections),
  cylindrical = list(symbol = "L", default = "translate", columns = c(translate = "trans")),
  G = list(symbol = "G", default = "km", columns = distance_corrections, empty = 1e-3),
  F = list(symbol = "F", default = "km", columns = distance_corrections, empty = 1e-3),
  J = list(
    symbol = "J", default = "km", columns = c(none = "un", rs = "rs", km = "km"), empty = 0.1
  ),
  collinearity = list(
    symbol = "C", default = "km", columns = distance_corrections[c("none", "km")], empty = 1e-3
  )
)

correction_aliases <- function(kind) {
  if (kind$default == "km") {
    c(border = "rs", raw = "none", un = "none")
  } else {
    c(
      trans = "translate", translation = "translate", iso = "isotropic", Ripley = "isotropic",
      un = "none"
    )
  }
}

check_correction <- function(correction, name, multiple = FALSE) {
  kind <- statistic_kinds[[name]]
  aliases <- c(correction_aliases(kind), best = kind$default)
  check_choice(correction, names(kind$columns), multiple, aliases)
}

check_distances <- function(r) {
  if (!is.numeric(r) || length(r) == 0 || !all(is.finite(r) & r >= 0)) {
    fail_argument("r", "distances that are finite and not negative", r)
  }
  if (is.unsorted(r, strictly = TRUE)) {
    fail("{.arg r} must increase, with no distance twice.")
  }
  if (length(r) > 1e5) {
    fail("{.arg r} has {length(r)} distances, above the limit of 100,000.")
  }
  as.double(r)
}

pooled_intensity <- function(patterns) sum(point_counts(patterns)) / sum(window_areas(patterns))

# The intensity that the defaults follow: of `all` possible neighbours, and of `one` type of them.
untyped_intensity <- function(patterns) {
  list(all = typical_intensity(patterns), one = typical_intensity(patterns))
}

# The radius within which the typical cell has so many `neighbours`, from a sample of the cells.
# Where they crowd into a small part of the window, it is far below what their mean density gives.
crowded_reach <- function(X, neighbours) {
  n <- npoints(X)
  if (n <= 2 * neighbours) {
    return(Inf)
  }
  count <- min(3000, max(300, sqrt(800 * n / neighbours)))
  # Squares times an irrational number spread like random picks, and leave the seed alone.
  picks <- unique(1 + floor(n * ((seq_len(count)^2 * sqrt(2)) %% 1)))
  distances <- stats::dist(do.call(cbind, lapply(engine_points(X), `[`, picks)))
  distances <- distances[which(distances > 0)]
  rank <- ceiling(length(distances) * neighbours / n)
  if (rank == 0) Inf else signif(sort(distances, partial = rank)[rank], 2)
}

# spatstat's rule for pairs: a quarter of the window, or a thousand neighbours at the mean density.
default_reach <- function(name, patterns, density = untyped_intensity(patterns)) {
  crowd <- 3000 * max(1, typical_intensity(patterns) / density$all)
  patterns <- typical_patterns(patterns)
  sides <- shortest_sides(patterns)
  radius_holding <- function(points, intensity) {
    volume <- points / intensity
    if (dimension_of(patterns[[1]]) == 2) sqrt(volume / pi) else (0.75 * volume / pi)^(1 / 3)
  }
  empty <- statistic_kinds[[name]]$empty
  if (!is.null(empty)) {
    return(min(min(sides) / 2, radius_holding(-log(empty), density$one)))
  }
  crowded <- vapply(patterns, crowded_reach, 0, crowd)
  cheap <- min(radius_holding(1000, density$all), crowded[crowded >= upper_median(crowded) / 2])
  if (dimension_of(patterns[[1]]) == 3) {
    # A box has few cells along each side, so a quarter of it would not reach the nearest.
    min(stats::median(sides) / 2, 0.9 * min(sides), cheap)
  } else {
    min(stats::median(sides) / 4, cheap)
  }
}

# The half-width of the pair correlation's kernel, by spatstat's rules for the plane and for space.
default_bandwidth <- function(patterns, intensity = typical_intensity(patterns)) {
  if (dimension_of(patterns[[1]]) == 2) 0.15 / sqrt(intensity) else 0.26 / intensity^(1 / 3)
}

# `shares` lays out the default grid, as shares of the default reach.
new_statistic <- function(
  name, patterns, r, correction, shares, bandwidth = NULL, divisor = "d", locations = NULL,
  density = untyped_intensity(patterns)
) {
  statistic <- list(
    name = name,
    r = if (is.null(r)) shares * default_reach(name, patterns, density) else check_distances(r),
    correction = correction
  )
  if (name == "pcf") {
    bandwidth <- bandwidth %||% default_bandwidth(patterns, density$one)
    statistic$bandwidth <- check_positive(bandwidth, "bandwidth")
    statistic$divisor <- check_choice(divisor, c("d", "r"))
  }
  if (name %in% c("F", "J")) {
    statistic$locations <- check_count(
      locations %||% max(1e4, 2 * point_counts(patterns)),
      min = 16,
      arg = "locations"
    )
  }
  statistic
}

# Curves are flat beyond the window's diagonal, so a test there would find nothing.
check_within_windows <- function(r, patterns) {
  diagonal <- max(vapply(patterns, diameter_up_to, 0, max(0, r, na.rm = TRUE)))
  if (any(r > diagonal, na.rm = TRUE)) fail(beyond_windows(r, diagonal))
}

beyond_windows <- function(r, diagonal) {
  c(
    paste0(
      "{.arg r} reaches ", max(r), ", but no two points can be over ", show_number(diagonal),
      " apart."
    ),
    ">" = "Give distances in the unit of the patterns, up to about a quarter of the window."
  )
}

# The arguments that pool_summary(), compare_groups() and envelope_test() share, from the `frame` of
# one of them, with its own settings in `...`.
curve_plan <- function(frame, ...) {
  shared <- mget(c(curve_arguments, type_arguments), frame)
  c(shared, list(weights = check_weights(frame$weights), ...))
}

curve_arguments <- c("r", "correction", "bandwidth", "radius", "direction")

check_weights <- function(weights) check_choice(weights, c("points", "equal"))

# Their names, once it is clear that the settings in `plan` belong to them.
check_statistics <- function(statistic, plan) {
  if (length(statistic) > 1 && any(scalar_statistics %in% statistic)) {
    fail(
      "{.val {intersect(scalar_statistics, statistic)[1]}} is not a curve: ask for it by itself."
    )
  }
  names <- check_choice(statistic, names(statistic_kinds), multiple = TRUE)
  if (is.list(plan[["r"]]) && !all(rlang::names2(plan[["r"]]) %in% names)) {
    fail("A list in {.arg r} must be named by the statistics: {.val {names}}.")
  }
  if (!is.null(plan$bandwidth) && !"pcf" %in% names) {
    fail("{.arg bandwidth} belongs to the statistic {.val pcf}, which was not asked for.")
  }
  if (length(c(plan$radius, plan$direction)) > 0 && !"cylindrical" %in% names) {
    fail("{.arg radius} and {.arg direction} belong to the statistic {.val cylindrical}.")
  }
  names
}

# The statistics of a test or a pooled summary, as a named list. `r` may be a list by name, and
# `correction` applies to the statistics that have it.
study_statistics <- function(statistic, patterns, plan, shares = (1:128) / 128,
                             density = untyped_intensity(patterns)) {
  r <- plan[["r"]]
  correction <- plan$correction
  names <- check_statistics(statistic, plan)
  if (is.numeric(unlist(r))) check_within_windows(unlist(r), patterns)
  corrections <- lapply(names, function(name) {
    tryCatch(check_correction(correction, name), cytopoint_error = function(condition) NULL)
  })
  if (!is.null(correction) && all(lengths(corrections) == 0)) {
    check_correction(correction, names[1])
  }
  describe <- function(name, correction) {
    r <- if (is.list(r)) r[[name]] else r
    if (name == "cylindrical") {
      return(cylinder_statistics(patterns, plan, r, shares))
    }
    correction <- correction %||% statistic_kinds[[name]]$default
    statistic <-
      new_statistic(name, patterns, r, correction, shares, plan$bandwidth, density = density)
    stats::setNames(list(statistic), name)
  }
  do.call(c, unname(Map(describe, names, corrections)))
}

poisson_curve <- function(statistic, patterns, intensity = pooled_intensity(patterns)) {
  engine_call(
    engine_poisson_curve,
    statistic = statistic, intensity = intensity,
    dimension = dimension_of(patterns[[1]])
  )
}

# The engine's NaN means "undefined", which R users know as NA.
as_missing <- function(x) replace(x, is.nan(x), NA)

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
custom_statistic <- function(summarise, X, plan, hint = NULL) {
  if (length(c(plan$correction, plan$bandwidth, plan$radius, plan$direction)) > 0) {
    fail("With a function as {.arg statistic}, set the correction and the like inside it.")
  }
  r <- if (!is.null(plan[["r"]])) check_distances(plan[["r"]])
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
  list(statistics = list(custom = list(name = "custom", r = grid)), values = values)
}
