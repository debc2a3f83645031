#' Matérn II thinning of a pattern
#'
#' Puts the points in random order, and removes each that has an earlier one, removed or not,
#' within `hardcore`. Only the given points take part, so those near the window's edge survive
#' more often than they would in a larger pattern.
#'
#' @param X A point pattern (`ppp` or `pp3`).
#' @param hardcore The distance that no two points may come within. Zero removes nothing.
#' @param ... Must be empty.
#' @return The surviving points of `X`, in their order and with their marks.
#' @seealso [model_thinned_cox()] and [model_thinned_poisson()], which thin simulated patterns.
#' @examples
#' thin_matern(spatstat.data::redwood, hardcore = 0.05)
#' @export
thin_matern <- function(X, hardcore, ...) {
  check_no_dots(...)
  check_given(X, hardcore)
  X <- check_pattern(X)
  points <- engine_points(X)
  if (!all(vapply(points, function(axis) all(is.finite(axis)), NA))) {
    fail("{.arg X} has coordinates that are missing or infinite.")
  }
  kept <- engine_call(
    engine_thin,
    points = points, dimension = dimension_of(X), hardcore = check_non_negative(hardcore),
    seed = draw_seed(), .task = "Thinning"
  )
  if (all(kept)) X else X[kept]
}

#' A hard core on a given intensity image
#'
#' Poisson proposals with the intensity `driving`, thinned by Matérn's second rule (Andersen 2016,
#' Paper D, eqs 22 and 23). It is a thinned Cox process whose driving intensity is known, for
#' example from a stain.
#'
#' The driving intensity is constant on each pixel, and zero where the image is `NA` and outside
#' it. So cells at the image's edge have fewer rivals; to avoid that, simulate in a window that
#' stays `hardcore` inside the image.
#'
#' With \eqn{\omega} the integral of `driving` over the hard core of a place, a proposal there
#' survives with probability \eqn{(1 - e^{-\omega}) / \omega}.
#'
#' @param driving A pixel image (`im`) of the mean number of proposals in unit area.
#' @param hardcore The distance that no two points come within.
#' @param X,model The model.
#' @param ... Must be empty.
#' @return A model, which works with [simulate()][simulate.cytopoint_model], by default in the
#'   image's window, and with [envelope_test()]. `intensity()` and [retention_probability()] give
#'   images, with the values at the pixels' centres. The pair correlation depends on both places,
#'   so `spatstat.model::pcfmodel()` gives a function of `u` and `v`. Each is `c(x, y)`, a matrix
#'   with those two columns, or a pattern; they are paired row by row, or one with all.
#' @inherit model_thinned_cox references
#' @examples
#' driving <- as.im(function(x, y) 2000 * x^2, square(1))
#' model <- model_thinned_poisson(driving, hardcore = 0.03)
#' plot(model)
#' plot(intensity(model))
#' @export
model_thinned_poisson <- function(driving, hardcore) {
  check_given(driving, hardcore)
  if (!is.im(driving) || !driving$type %in% c("real", "integer")) {
    fail_argument("driving", "a pixel image (im) of numbers", driving)
  }
  if (all(is.na(driving$v))) {
    fail("{.arg driving} has no values: all its pixels are NA.")
  }
  new_model(
    "thinned_poisson", list(hardcore = check_non_negative(hardcore)), 2,
    driving = driving, window = rescue.rectangle(as.owin(driving))
  )
}

thinned_poisson_family <- function() {
  new_family(
    "Mat\u00e9rn-thinned inhomogeneous Poisson", dimensions = 2, engine = function(model, window) {
      frames <- lapply(list(window %||% model$driving, model$driving), Frame)
      if (do.call(overlap.owin, frames) < 0.5 * area(frames[[1]])) {
        warn(
          "Most of the window lies beyond the image {.arg driving}, where the intensity is zero."
        )
      }
      list(driving = engine_raster(t(model$driving$v), model$driving))
    }
  )
}

# An image like the driving one, from a value for each pixel.
like_driving <- function(model, values) {
  image <- model$driving
  values[is.na(image$v)] <- NA
  im(values, xrange = image$xrange, yrange = image$yrange, unitname = unitname(image))
}

driven_retention <- function(model) {
  values <- engine_call(engine_driven_retention, model = engine_model(model))
  like_driving(model, matrix(values, nrow(model$driving$v), byrow = TRUE))
}

#' @rdname model_thinned_poisson
#' @export
intensity.cytopoint_thinned_poisson <- function(X, ...) {
  check_no_dots(...)
  like_driving(X, X$driving$v * driven_retention(X)$v)
}

#' @rdname model_thinned_poisson
#' @exportS3Method spatstat.model::pcfmodel
pcfmodel.cytopoint_thinned_poisson <- function(model, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  fields <- engine_model(model)
  function(u, v) {
    check_given(u, v)
    places <- list(check_places(u), check_places(v))
    counts <- vapply(places, nrow, 0L)
    if (counts[1] != counts[2] && all(counts != 1)) {
      fail("{.arg u} has {counts[1]} places and {.arg v} has {counts[2]}; they must pair up.")
    }
    count <- if (any(counts == 0)) 0 else max(counts)
    places <- lapply(places, function(xy) {
      list(x = rep_len(xy[, 1], count), y = rep_len(xy[, 2], count))
    })
    engine_call(engine_driven_pcf, model = fields, u = places[[1]], v = places[[2]])
  }
}

# A matrix with the columns x and y.
check_places <- function(places, arg = caller_arg(places)) {
  xy <- if (is.ppp(places)) coords(places) else places
  xy <- if (is.data.frame(xy)) as.matrix(xy) else if (is.matrix(xy)) xy else rbind(xy)
  if (!is.numeric(xy) || NCOL(xy) != 2 || !all(is.finite(xy))) {
    fail_argument(arg, "c(x, y), a matrix of those two columns, or a pattern", places)
  }
  matrix(as.double(xy), ncol = 2)
}

#' @export
print.cytopoint_thinned_poisson <- function(x, ...) {
  NextMethod()
  say(
    "The driving intensity runs from ",
    paste(show_number(range(x$driving$v, na.rm = TRUE)), collapse = " to "), " on ",
    ncol(x$driving$v), " by ", nrow(x$driving$v), " pixels."
  )
  invisible(x)
}
