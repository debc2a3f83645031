# The argument `window` of summaries, fits and tests, and the column `window` of a study.

# A pattern, trees or a study in `window`, less the points outside it.
in_window <- function(X, window) {
  if (is.null(window)) {
    return(X)
  }
  if (is_study_like(X)) {
    study <- as_study(X)
    return(if (is_tissue(window)) study_in_tissue(study) else study_in_windows(study, window))
  }
  X <- check_pattern(X, arg = "X")
  window <- window_for(X, if (is_tissue(window)) tissue_window(X) else window)
  kept <- within_box(with_domain(X, window))
  if (npoints(kept) < npoints(X)) {
    warn(
      "Left out {npoints(X) - npoints(kept)} point{?s} outside the window, of {npoints(X)}.",
      class = "cytopoint_outside"
    )
  }
  kept
}

# `window` checked, and in the unit of the pattern. For a 3D pattern an outline is as deep as that.
window_for <- function(X, window) {
  if (is.character(window)) {
    fail(c(
      "{.arg window} must be a window or {.val tissue} here, not other text.",
      ">" = "Make one with {.fn read_window} or {.fn prism_window}."
    ))
  }
  window <- check_window(window)
  if (dimension_of(window) > dimension_of(X)) {
    fail(c("The window is in 3D, but the pattern is 2D.", ">" = "Give a 2D window."))
  }
  units <- c(unit_label(window), unit_label(X))
  if (all(nzchar(units)) && units[1] != units[2]) {
    window <- without_multiplier(window)
    ratio <- unit_ratio(window_unit(window), window_unit(domain(X))) / unitname(X)$multiplier
    if (is.na(ratio)) {
      fail(c(
        "The pattern is in {units[2]}, but the window is in {units[1]}.",
        ">" = "Give both one unit, for example with {.arg pixel_size} of {.fn read_window}."
      ))
    }
    window <- scale_window(window, rep(ratio, 3))
  }
  if (nzchar(units[2])) unitname(window) <- unitname(X)
  if (dimension_of(window) < dimension_of(X)) window <- new_prism(window, domain(X)$zrange)
  if (npoints(X) > 1 && !any(within_window(engine_points(X), window))) {
    fail(c(
      "None of the {npoints(X)} points lies inside the window.",
      "i" = "The points span {ranges_text(lapply(engine_points(X), range))}; the window spans
             {ranges_text(window_ranges(window))}.",
      ">" = "Check that they are of one image, and in one unit."
    ))
  }
  window
}

# A 3D pattern keeps its points outside `window`, for within_box() to take.
with_domain <- function(X, window) {
  trees <- attr(X, "trees")
  if (is.ppp(X)) {
    X <- X[within_window(engine_points(X), window)]
    X$window <- window
  } else {
    X$domain <- window
  }
  if (!is.null(trees)) {
    trees$window <- window
    attr(X, "trees") <- trees
  }
  X
}

# `windows` is one window for all images, or a list with one for each.
study_in_windows <- function(study, windows) {
  columns <- as.list(study)
  if (!is.list(windows) || inherits(windows, c("owin", "box3")) || is_image(windows)) {
    windows <- rep(list(windows), nrow(study))
  } else if (length(windows) != nrow(study)) {
    expected <- paste("one window, or one for each of the", nrow(study), "images")
    fail_argument("window", expected, windows)
  } else if (setequal(names(windows), columns$image)) {
    windows <- windows[columns$image]
  }
  move <- function(X, window) if (is.ppp(X)) in_window(X, window) else moved_to(X, window)
  with_patterns(study, Map(move, columns$pattern, windows))
}

# `study` with other patterns or trees, whose own windows count.
with_patterns <- function(study, patterns) {
  columns <- as.list(study)
  extra <- columns[-(1:4)]
  if (holds_solids(extra[["window"]])) extra$window <- NULL
  new_study(patterns, columns$image, columns$subject, columns$group, extra)
}

moved_to <- function(X, window) {
  if (is.null(window) || identical(window, domain(X))) X else with_domain(X, window_for(X, window))
}

holds_solids <- function(column) is.list(column) && any(vapply(column, is_solid, NA))

holds_windows <- function(column) {
  holds_solids(column) || is.list(column) && all(vapply(column, inherits, NA, "box3"))
}

# A study's column `window` is the true one of each 3D pattern, if it has a prism or a mask.
in_column_windows <- function(patterns, column) {
  if (!holds_solids(column)) {
    return(patterns)
  }
  move <- function(X, window) if (is.ppp(X) && !is_solid(window)) X else moved_to(X, window)
  Map(move, patterns, column)
}

# The further columns of a study, with `window` if some pattern has a prism or a mask.
with_window_column <- function(extra, patterns) {
  windows <- lapply(unname(patterns), window_of)
  if (!holds_solids(windows)) {
    return(extra)
  }
  if (holds_windows(extra[["window"]])) extra$window <- NULL
  c(list(window = as.anylist(windows)), extra)
}

# What envelope_test() tests: `X` in `window`. A fit in a prism or mask is seldom meant for a box.
tested_in <- function(X, window, model) {
  if (inherits(X, c("cytopoint_fit", "cytopoint_fits")) && !is.null(window)) {
    fail(c("A fit has the windows of its data.", ">" = "Give {.arg window} to the fit instead."))
  }
  fitted <- if (inherits(model, "cytopoint_fit")) model$window
  if (is.null(window) && is_solid(fitted) && inherits(X, "pp3") && !is_solid(domain(X))) {
    warn(c(
      "The model was fitted in {window_text(fitted)}, but is tested in the box of {.arg X}.",
      ">" = "Give the {.arg window} here too, or test the fit itself: {.code envelope_test(fit)}."
    ), class = "cytopoint_warning_window")
  }
  in_window(X, window)
}
