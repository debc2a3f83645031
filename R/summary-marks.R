#' Do cells with like marks lie together?
#'
#' For a number that each cell carries, such as a marker's intensity or a diameter. Both functions
#' are 1 at all distances if the marks have nothing to do with the places.
#'
#' `mark_correlation()` is the mean product of the marks of two cells at distance \eqn{r}, over that
#' of any two cells. It is above 1 where both cells tend to have high marks. `mark_variogram()` is
#' half their mean squared difference, over that of any two cells. It is below 1 where the marks are
#' alike, high or low. Neither changes if all marks of an image are multiplied by a constant, as by
#' a stronger stain, and the variogram also ignores a constant background.
#'
#' Pairs are smoothed by the kernel of [pair_correlation()], and where there are none the value is
#' `NA`. Cells whose mark is missing are left out. Types of cells differ in their markers, so marks
#' cluster wherever types do: name one type in `from` and `to` to ask about that type alone.
#'
#' To test, pool or compare them, give `statistic = "mark_correlation"` or `"mark_variogram"`, and
#' the `mark`, to [envelope_test()], [pool_summary()] or [compare_groups()]. The test is by random
#' labelling: the cells stay, and the marks are shuffled, within each type if types are named. The
#' mark correlation departs further from 1 the more the marks vary, so to compare groups in
#' arrangement alone, take the variogram.
#'
#' @inheritParams pair_correlation
#' @param mark The name of a numeric column of the marks, as kept by `keep` in [read_points()]. It
#'   is not needed if there is only one. For the mark correlation it must not be negative.
#' @param correction `"translate"`, `"isotropic"` or `"none"`, or several.
#' @param normalise `FALSE` gives the variogram of all cells in the squared unit of the marks.
#' @inherit k_function return
#' @references Illian, J., Penttinen, A., Stoyan, H. and Stoyan, D. (2008) *Statistical Analysis and
#'   Modelling of Spatial Point Patterns*, section 5.3. Wiley.
#' @examples
#' trees <- spatstat.data::longleaf
#' plot(mark_correlation(trees))
#' envelope_test(trees, statistic = "mark_variogram", nsim = 99)
#' @export
mark_correlation <- function(X, mark = NULL, r = NULL, correction = "translate", bandwidth = NULL,
                             from = NULL, to = NULL, ..., window = NULL) {
  check_summary_dots(...)
  check_given(X)
  X <- in_window(X, window)
  settings <- mget(c("mark", "bandwidth", "from", "to"))
  rlang::exec(summary_function, "mark_correlation", X, r, correction, !!!settings)
}

#' @rdname mark_correlation
#' @export
mark_variogram <- function(X, mark = NULL, r = NULL, correction = "translate", bandwidth = NULL,
                           from = NULL, to = NULL, ..., normalise = TRUE, window = NULL) {
  check_summary_dots(...)
  check_given(X)
  X <- in_window(X, window)
  settings <- mget(c("mark", "bandwidth", "from", "to"))
  curve <- rlang::exec(summary_function, "mark_variogram", X, r, correction, !!!settings)
  if (!check_flag(normalise)) {
    if (names_types(settings)) fail("{.code normalise = FALSE} is for all cells, not for types.")
    X <- check_pattern(X)
    variance <- stats::var(mark_values(X, choose_mark(mark, list(X))), na.rm = TRUE)
    for (column in names(curve)[-1]) curve[[column]] <- curve[[column]] * variance
  }
  curve
}

mark_correlation_kind <- function() mark_kind("k", "the mark correlation", lowest = 0)

mark_variogram_kind <- function() mark_kind("gamma", "the mark variogram", lowest = -Inf)

mark_kind <- function(symbol, title, lowest) {
  new_kind(
    symbol, title, pair_corrections[names(pair_corrections) != "border"],
    between = TRUE, marked = TRUE, arguments = c("bandwidth", "mark"),
    ylab = capitalised(sub("the ", "", title)),
    settle = function(statistic, patterns, request, density) {
      statistic$bandwidth <- check_bandwidth(request$bandwidth, patterns, density)
      statistic$mark <- mark <- choose_mark(request$mark, patterns)
      values <- lapply(patterns, mark_values, mark)
      if (any(unlist(values) < lowest, na.rm = TRUE)) {
        fail(c(
          "{.val {mark}} has negative values, whose products say nothing of high marks.",
          ">" = "Take the mark variogram, or marks that are not centred."
        ))
      }
      if (!any(vapply(values, function(own) isTRUE(stats::var(own, na.rm = TRUE) > 0), NA))) {
        fail("{.val {mark}} does not vary within any image.")
      }
      list(statistic)
    }
  )
}

# The numeric marks of `X`, by name.
numeric_marks <- function(X) {
  given <- marks(X)
  columns <- if (is.null(dim(given))) list(marks = given) else as.data.frame(given, warn = FALSE)
  Filter(is.numeric, as.list(columns))
}

mark_values <- function(X, mark) {
  values <- as.double(numeric_marks(X)[[mark]] %||% rep(NA, npoints(X)))
  replace(values, !is.finite(values), NA)
}

choose_mark <- function(mark, patterns) {
  known <- unique(unlist(lapply(patterns, function(X) names(numeric_marks(X)))))
  if (length(known) == 0) {
    fail(c(
      "The cells have no numeric marks.",
      ">" = "Keep a column of numbers when you read them, as in {.code keep = \"Ki67\"}."
    ))
  } else if (is.null(mark) && length(known) > 1) {
    fail("The cells have several numeric marks. Name one in {.arg mark}: {.val {known}}.")
  }
  if (is.null(mark)) known else check_choice(mark, known, arg = "mark")
}

# Whether any of these statistics is one of numeric marks.
of_marks <- function(statistic) is.character(statistic) && any(statistic %in% kinds_with("marked"))
