# spatstat's envelope() asks any function with `...` for its best correction near zero.
check_summary_dots <- function(..., zerocor = "none") {
  check_no_dots(...)
  check_choice(zerocor, "none", aliases = c(best = "none"))
}

# Just past the diagonal a curve counts all pairs. Far past it, the unit is likely wrong.
warn_beyond_window <- function(r, X) {
  half <- if (is.null(r)) 0 else max(check_distances(r)) / 2
  diagonal <- diameter_up_to(X, half)
  if (half > diagonal) {
    warn(beyond_windows(r, diagonal), class = "cytopoint_warning_distances")
  }
}

summary_function <- function(name, X, r, correction, ...) {
  X <- as_point_types(X, list(...)[["from"]], list(...)[["to"]])
  X <- check_pattern(X, kind_of(name)$least, "X")
  corrections <- check_correction(correction, name, multiple = TRUE)
  warn_beyond_window(r, X)
  request <- list(r = r, ...)
  # One pair is asked for, so "all" can only be the name of a type.
  if (names_types(request) && "all" %in% levels(cell_types(X))) {
    request[vapply(request, identical, NA, "all")] <- list(I("all"))
  }
  design <- type_design(list(X), request)
  if (nrow(design$pairs) != 1) {
    fail(c(
      "{.arg from} and {.arg to} must each name one type.",
      ">" = "For several pairs of types, use {.fn type_pairs}."
    ))
  }
  if (design$typed && identical(as.vector(design$counts), 1)) {
    fail("There is only one cell of the type {.val {design$types}}, but at least 2 are needed.")
  }
  density <- neighbour_intensity(design)
  statistic <- new_statistics(name, list(X), request, (0:512) / 512, density)[[1]]
  statistics <- lapply(corrections, function(own) replace(statistic, "correction", own))
  found <- estimate_curves(X, design, statistics)
  warn_lonely(found$lonely)
  curve <- new_curve(stats::setNames(found$values, corrections), statistic, X, density$one)
  if (asks_for_types(request)) label_pair_curve(curve, design, unit_label(X)) else curve
}

# Adds a subscript such as "inhom, on, off". Types enter it as quoted text, never as code.
label_pair_curve <- function(curve, design, unit) {
  symbol <- attr(curve, "fname")
  # spatstat drops the spaces from a legend, so words are joined by plotmath's.
  spaced <- function(type) Reduce(function(a, b) call("~", a, b), strsplit(type, " ")[[1]])
  types <- if (design$typed) lapply(design$pairs, spaced)
  words <- c(if (!is.null(design$intensity)) list(quote(inhom)), types)
  subscript <- as.call(c(quote(list), unname(words)))
  attr(curve, "fname") <- c(symbol, deparse1(subscript))
  # The axis keeps the plain `yexp`: a subscript would not fit in the margin.
  attr(curve, "ylab") <- bquote(.(as.name(symbol))[.(subscript)](r))
  estimates <- paste0("{hat(%s)[%s]^{", names(curve)[-(1:2)], "}}(r)")
  attr(curve, "labl") <- c("r", "{%s[%s]^{pois}}(r)", estimates)
  if (!is.null(design$sigma)) {
    sigma <- gsub("%", "%%", show_sigma(design$sigma, unit), fixed = TRUE)
    attr(curve, "desc")[-(1:2)] <- paste0(attr(curve, "desc")[-(1:2)], ", sigma ", sigma)
    attr(curve, "sigma") <- design$sigma
  }
  curve
}

correction_titles <- c(
  none = "uncorrected", border = "border-corrected", translate = "translation-corrected",
  isotropic = "isotropic-corrected", rs = "reduced-sample", km = "Kaplan-Meier"
)

new_curve <- function(estimates, statistic, X, intensity, symbol = kind$symbol) {
  kind <- kind_of(statistic$name)
  # As in spatstat, the best correction comes last and is the recommended value.
  corrections <- intersect(names(kind$columns), names(estimates))
  values <- c(list(statistic$r, poisson_curve(statistic, X, intensity)), estimates[corrections])
  curve <- lapply(values, as_missing)
  attributes(curve) <- curve_attributes(symbol, kind$columns[corrections])
  structure(
    curve, row.names = c(NA, -length(statistic$r)), alim = range(statistic$r),
    units = as.unitname(unitname(X)), bandwidth = statistic$bandwidth
  )
}

# Those of an fv object with these `columns`, which are named by their corrections. They are kept,
# since spatstat takes a tenth as long to make them as the summary of ten thousand cells does.
curve_attributes <- local({
  known <- list()
  function(symbol, columns) {
    key <- paste(c(symbol, names(columns), columns), collapse = " ")
    known[[key]] <<- known[[key]] %||% attributes(empty_curve(symbol, columns))
    known[[key]]
  }
})

empty_curve <- function(symbol, columns) {
  titles <- correction_titles[names(columns)]
  columns <- unname(columns)
  curve <- spatstat.explore::fv(
    list2DF(lapply(stats::setNames(nm = c("r", "theo", columns)), function(name) c(0, 1))),
    argu = "r", ylab = call(symbol, quote(r)), valu = columns[length(columns)],
    fmla = ". ~ r", alim = c(0, 1),
    labl = c("r", "%s[pois](r)", paste0("hat(%s)[", columns, "](r)")),
    desc = c("distance r", "%s of a Poisson process", paste(titles, "estimate of %s")),
    fname = symbol
  )
  spatstat.explore::fvnames(curve, ".") <- c(rev(columns), "theo")
  curve
}
