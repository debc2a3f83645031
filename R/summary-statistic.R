# What the engine needs to know of a summary function, with the defaults that follow from the
# data. A study's images share one description, so that their curves can be pooled.

pair_corrections <- c(none = "un", border = "border", translate = "trans", isotropic = "iso")
distance_corrections <- c(none = "raw", rs = "rs", km = "km")

# A new summary is a file with its function and its kind, and a line here.
summary_kinds <- function() {
  list(
    K = k_kind, L = l_kind, pcf = pcf_kind, cylindrical = cylindrical_kind, G = g_kind, F = f_kind,
    J = j_kind, collinearity = collinearity_kind, mark_correlation = mark_correlation_kind,
    mark_variogram = mark_variogram_kind
  )
}

# `columns` gives spatstat's column name for each correction. `empty` is the chance, under a Poisson
# process, that no point lies within the default reach, if the kind is of nearest distances. It can
# be taken `between` types, `weighted` by an intensity, and from `least` points. It is `marked` if
# it is of numeric marks. It is drawn as its difference from r if it is `linear`, and pooled as the
# `root` of a function of volume. `settle` adds its own settings to a statistic, from the
# `arguments` of a request; it may return several. `check` may warn of the patterns of a test or a
# study.
new_kind <- function(
  symbol, title = symbol, columns = pair_corrections, empty = NULL, between = FALSE,
  weighted = FALSE, least = 2, marked = FALSE, linear = FALSE, root = FALSE, xlab = "Distance r",
  ylab = paste0(symbol, "(r)", if (linear) " - r"), arguments = character(),
  check = function(patterns) NULL,
  settle = function(statistic, patterns, request, density) list(statistic)
) {
  c(as.list(environment()), default = if (is.null(empty)) "translate" else "km")
}

# A statistic with a direction has it in its name, as in "cylindrical_x". Others are the user's.
kind_of <- function(name) {
  make <- summary_kinds()[[name]]
  if (!is.null(make)) {
    return(make())
  }
  make <- summary_kinds()[[sub("_.*", "", name)]]
  if (!is.null(make) && length(formals(make)) > 0) {
    make(sub("^[^_]*_", "", name))
  } else if (name == "custom") {
    new_kind(name, "the curve", xlab = NULL, ylab = "Value")
  } else {
    new_kind(name, xlab = NULL, ylab = name)
  }
}

kinds_with <- function(property) {
  Filter(function(name) kind_of(name)[[property]], names(summary_kinds()))
}

correction_aliases <- list(
  km = c(border = "rs", raw = "none", un = "none"),
  translate = c(
    trans = "translate", translation = "translate", iso = "isotropic", Ripley = "isotropic",
    un = "none"
  )
)

check_correction <- function(correction, name, multiple = FALSE) {
  kind <- kind_of(name)
  aliases <- c(correction_aliases[[kind$default]], best = kind$default)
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
  empty <- kind_of(name)$empty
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

# The statistics of one kind, as a named list. `shares` lays out the default grid, as shares of the
# default reach.
new_statistics <- function(name, patterns, request, shares, density) {
  r <- if (!is.null(request[["r"]])) check_distances(request[["r"]])
  kind <- kind_of(name)
  statistic <- list(
    name = name, r = r %||% (shares * default_reach(name, patterns, density)),
    correction = request$correction %||% kind$default
  )
  statistics <- kind$settle(statistic, patterns, c(request, list(shares = shares)), density)
  stats::setNames(statistics, names(statistics) %||% name)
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

poisson_curve <- function(statistic, X, intensity) {
  engine_call(
    engine_poisson_curve, statistic = statistic, intensity = intensity, dimension = dimension_of(X)
  )
}
