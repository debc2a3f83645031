#' Maps, fitted values and residuals of a fit
#'
#' `predict()` maps what a fit expects, and `residuals()` shows where the cells depart from it.
#'
#' The `"trend"` is the intensity of a Poisson or cluster model. For a Strauss model it is the
#' activity \eqn{\beta}, which would be the intensity if the cells did not interact. The
#' conditional intensity, `"cif"`, is the rate of one more cell at a place, given all the others.
#' A conditional fit has only that: the chance of each type there.
#'
#' `fitted()` and `residuals()` use the conditional intensity where the model has one, and else the
#' intensity. A residual is the number of cells in a region less that expected (Baddeley et al.
#' 2005). The plot maps them on tiles, in 3D seen from above, and sums them along each axis and
#' covariate: a sum that strays far from zero asks for another term in the trend. For a Poisson fit,
#' a band of two standard deviations is drawn. It is a guide, and no test; that is
#' [envelope_test()].
#'
#' @param object A fit.
#' @param locations A pattern, or a table of `x`, `y` and in 3D `z`, in place of a map.
#' @param type `"trend"` or `"cif"`.
#' @param image Which image, by number, of a fit to several.
#' @param dimyx The pixels of the map, as in spatstat.
#' @param covariates Others to take in place of those of the fit.
#' @param ... For `plot()`, graphical arguments. Otherwise empty.
#' @return `predict()` gives an `im`, or a list of them by type. At `locations` it gives a vector,
#'   or a matrix with a column for each type. `fitted()` gives the value at each cell of all images;
#'   for a conditional fit, a matrix of the chances of its types. `residuals()` gives an object that
#'   prints and plots; its `as.data.frame()` has the cells `observed` and `expected` on each tile,
#'   their difference as `residual`, and that over the root of the expected as `pearson`.
#' @references Baddeley, A., Turner, R., Møller, J. and Hazelton, M. (2005) Residual analysis for
#'   spatial point processes. *Journal of the Royal Statistical Society B* 67, 617-666.
#' @examples
#' fit <- fit_poisson(spatstat.data::bei, covariates = spatstat.data::bei.extra)
#' plot(predict(fit))
#' plot(residuals(fit))
#' @importFrom stats predict fitted residuals
#' @export
predict.cytopoint_fit <- function(
  object, locations = NULL, type = NULL, ..., image = 1, dimyx = 256, covariates = NULL
) {
  check_no_dots(...)
  family <- family_of(object)
  types <- c(if (!family$relabels) "trend", if (has_formula(object)) "cif")
  type <- check_choice(type %||% types[1], types, arg = "type")
  X <- fitted_image(object, image)
  if (!is.null(covariates)) {
    X <- attach_covariates(list(X), check_covariates(covariates), NULL)[[1]]
  }
  object$data <- list(X)
  if (!is.null(locations)) {
    rates <- fitted_rates(object, X, check_locations(locations, X), type)
    return(if (is.null(object$types)) c(rates) else rates)
  }
  if (object$dimension == 3) {
    fail(c("An image is 2D, but the fit is 3D.", ">" = "Give places as {.arg locations}."))
  }
  if (!length(dimyx) %in% 1:2) fail_argument("dimyx", "one or two numbers of pixels", dimyx)
  mask <- as.mask(Window(X), dimyx = vapply(dimyx, check_count, 0, 2, 4096, "dimyx"))
  rates <- fitted_rates(object, X, rasterxy.mask(mask, drop = TRUE)[c("x", "y")], type)
  maps <- apply(rates, 2, simplify = FALSE, function(values) {
    values <- replace(array(NA_real_, dim(mask$m)), mask$m, values)
    im(values, mask$xcol, mask$yrow, mask$xrange, mask$yrange, unitname = unitname(X))
  })
  if (is.null(object$types)) maps[[1]] else as.solist(maps)
}

fitted_image <- function(fit, image) {
  if (family_of(fit)$needs_positions) {
    fail(c(
      "A model of heights takes the positions as given, so it has no intensity.",
      ">" = "Check it with {.fn envelope_test}."
    ))
  }
  fit$data[[check_count(image, max = length(fit$data))]]
}

check_locations <- function(locations, X) {
  axes <- axis_names(dimension_of(X))
  table <- if (is_pattern(locations)) engine_points(locations) else locations
  if (is.matrix(table)) table <- as.data.frame(table)
  places <- if (is.list(table) && all(axes %in% names(table))) as.list(table)[axes]
  sound <- all(vapply(places, function(x) is.numeric(x) && all(is.finite(x)), NA))
  if (!sound || length(places$x) == 0 || length(unique(lengths(places))) > 1) {
    fail_argument("locations", paste("a pattern, or a table of finite", word_list(axes)), locations)
  }
  places <- lapply(places, as.double)
  outside <- sum(!within_window(places, domain(X)))
  if (outside > 0) fail("{outside} of the {.arg locations} {?is/are} outside the window.")
  places
}

# A row for each of `places`, or else for each cell of `X`, and a column for each type.
fitted_rates <- function(fit, X, places = NULL, type = "cif") {
  gibbs <- family_of(fit)$gibbs
  count <- if (is.null(places)) npoints(X) else length(places$x)
  values <- if (count == 0) {
    numeric()
  } else if (type == "cif" && gibbs) {
    rlang::exec(
      engine_call, engine_given_others, !!!engine_case(X, list(model = fit)), places = places,
      correction = fit$settings$correction
    )
  } else if (!is.null(fit$trend)) {
    table <- trend_places(fit$trend$terms, places %||% engine_points(X), X)
    exp(trend_design(fit$trend, table)$matrix %*% fit$trend$coefficients)
  } else {
    own <- fit$parameters
    rep(if (gibbs) own[base_names(names(own)) == "beta"] else intensity(fit), count)
  }
  matrix(as_missing(values), count, max(1, length(fit$types)), TRUE, list(NULL, fit$types))
}

#' @rdname predict.cytopoint_fit
#' @export
fitted.cytopoint_fit <- function(object, ...) {
  check_no_dots(...)
  fitted_image(object, 1)
  rates <- do.call(rbind, lapply(object$data, fitted_rates, fit = object))
  if (family_of(object)$relabels) {
    return(rates)
  }
  unname(rates[cbind(seq_len(nrow(rates)), unlist(lapply(object$data, model_codes, object$types)))])
}

#' @rdname predict.cytopoint_fit
#' @export
residuals.cytopoint_fit <- function(object, ..., image = 1) {
  check_no_dots(...)
  X <- fitted_image(object, image)
  cells <- places <- list2DF(engine_points(X))
  expected <- fitted_rates(object, X)
  # The border correction leaves out the cells and the places that have no rate.
  observed <- (col(expected) == model_codes(X, object$types)) * !is.na(expected)
  if (!family_of(object)$relabels) {
    places <- window_places(domain(X), min(max(2^15, 64 * npoints(X)), 2^20))
    expected <- fitted_rates(object, X, places) * volume(domain(X)) / nrow(places)
  }
  expected[is.na(expected)] <- 0
  table <- rbind(cells, places)
  table <- if (is.null(object$trend)) table else trend_places(object$trend$terms, table, X)
  # A row for each of `bins` and each type.
  totals <- function(bins, labels) {
    sums <- function(values, rows) {
      zeros <- matrix(0, nrow(labels), ncol(values))
      c(rowsum(rbind(values, zeros), c(rows, seq_len(nrow(labels)))))
    }
    own <- seq_along(bins) <= nrow(cells)
    data.frame(
      as.list(labels), type = rep(object$types %||% "all", each = nrow(labels)),
      observed = sums(observed, bins[own]), expected = sums(expected, bins[!own])
    )
  }
  tiles <- residual_tiles(table, domain(X), npoints(X) / ncol(expected))
  sums <- lapply(names(Filter(is.numeric, table)), function(name) {
    ends <- seq(min(table[[name]]), max(table[[name]]), length.out = 100)
    own <- totals(findInterval(table[[name]], ends, left.open = TRUE) + 1, data.frame(value = ends))
    own[3:4] <- lapply(own[3:4], function(values) c(apply(matrix(values, length(ends)), 2, cumsum)))
    data.frame(variable = name, own)
  })
  found <- totals(tiles$bins, tiles$centres)
  found$residual <- found$observed - found$expected
  found$pearson <- found$residual / sqrt(found$expected)
  fields <- list(
    tiles = data.frame(found[found$expected > 0, ], row.names = NULL), tile = tiles$sides,
    cumulative = do.call(rbind, sums), window = window_view(domain(X)), title = model_title(object),
    poisson = identical(family_of(object)$likelihood, "full"), images = length(object$data),
    image = image
  )
  new_result(fields, "cytopoint_residuals")
}

# About `count` evenly spread places in `window`.
window_places <- function(window, count) {
  sides <- window_sides(window)
  density <- min(count / volume(window), 2^22 / prod(sides))
  counts <- sides * density^(1 / length(sides))
  places <- pixel_centres(window, pmax(round(counts), 1))
  places[within_window(places, window), ]
}

# Tiles in the plane with about 25 of `count` cells each: the `bins` of `places`, and the `centres`.
residual_tiles <- function(places, window, count) {
  view <- Frame(window_view(window))
  sides <- window_sides(view)
  counts <- pmax(round(sides * sqrt(min(max(count / 25, 9), 400) / prod(sides))), 1)
  along <- function(axis) {
    position <- (places[[axis]] - window_ranges(view)[[axis]][1]) / sides[axis]
    pmin(pmax(floor(position * counts[axis]), 0), counts[axis] - 1)
  }
  list(
    bins = 1 + along(1) + counts[1] * along(2), centres = pixel_centres(view, counts),
    sides = sides / counts
  )
}

#' @export
as.data.frame.cytopoint_residuals <- function(x, ...) x$tiles

#' @export
print.cytopoint_residuals <- function(x, ...) {
  tiles <- x$tiles
  say(
    x$title, ": residuals", if (x$images > 1) paste(" of image", x$image, "of", x$images), ". ",
    counted(sum(tiles$observed), "cell"), " seen and ", show_number(sum(tiles$expected), 4),
    " expected. On the tiles, the Pearson residuals run from ",
    paste(show_number(finite_range(tiles$pearson), 2), collapse = " to "),
    ". See plot() and as.data.frame()."
  )
  invisible(x)
}

#' @rdname predict.cytopoint_fit
#' @param x The residuals.
#' @export
plot.cytopoint_residuals <- function(x, ...) {
  types <- unique(x$tiles$type)
  counts <- c(tapply(x$tiles$observed, factor(x$tiles$type, types), sum))
  types <- types[sort(utils::head(order(-counts), 3))]
  part <- if (length(counts) > 3) paste0(" (of ", length(counts), " types)")
  variables <- utils::head(unique(x$cumulative$variable), 9 - length(types))
  with_panels(seq_len(length(types) + length(variables)), function(panel) {
    if (panel <= length(types)) {
      draw_residual_map(x, types[panel], if (length(counts) > 1) paste0(types[panel], part), ...)
    } else {
      draw_residual_sums(x, variables[panel - length(types)], types, ...)
    }
  })
  invisible(x)
}

draw_residual_map <- function(x, type, title, ...) {
  previous <- graphics::par(mar = c(4.5, 4.5, 2.5, 4.2))
  on.exit(graphics::par(previous))
  open_pattern_view(ppp(window = x$window), c("x", "y"), FALSE, ...)
  graphics::mtext(title %||% "", line = 0.5, cex = 0.85 * graphics::par("cex"))
  tiles <- x$tiles[x$tiles$type == type, ]
  limit <- max(3, heat_limit(x$tiles$pearson))
  half <- x$tile / 2
  graphics::rect(
    tiles$x - half[1], tiles$y - half[2], tiles$x + half[1], tiles$y + half[2], border = NA,
    col = heat_colours()[21 + heat_shade(tiles$pearson, limit)]
  )
  draw_window(x$window, c("x", "y"))
  draw_heat_key(heat_colours(), limit, "Pearson residual")
}

draw_residual_sums <- function(x, variable, types, ...) {
  rows <- x$cumulative[x$cumulative$variable == variable & x$cumulative$type %in% types, ]
  sums <- rows$observed - rows$expected
  band <- if (x$poisson) 2 * sqrt(rows$expected * pmax(1 - rows$expected / max(rows$expected), 0))
  label <- axis_label(variable, if (variable %in% axis_names(3)) unit_label(x$window) else "")
  limits <- finite_range(sums, band, -1 * band)
  if (length(types) > 1) limits <- with_headroom(limits)
  open_plot(
    list(xlim = range(rows$value), ylim = limits, xlab = label, ylab = "Summed residual"), ...
  )
  if (x$poisson) draw_band(rows$value, -band, band)
  graphics::abline(h = 0, lty = 2)
  colours <- group_colours(length(types))
  graphics::matlines(rows$value[rows$type == types[1]], matrix(sums, 100), col = colours, lty = 1)
  if (length(types) > 1) top_legend(strtrim(types, 14), col = colours, lty = 1, horiz = TRUE)
}

draw_fitted_trend <- function(fit, ...) {
  if (is.null(fit$trend)) fail("This fit has no trend.")
  X <- fit$data[[1]]
  # In 3D it shows the plane through the middle, upright if the trend has z.
  axes <- c("x", if ("z" %in% all.vars(fit$trend$terms)) "z" else "y")
  ranges <- stats::setNames(window_ranges(domain(X)), axis_names(fit$dimension))
  places <- stats::setNames(pixel_centres(box_window(ranges[axes]), c(200, 200)), axes)
  across <- setdiff(names(ranges), axes)
  places[across] <- lapply(ranges[across], mean)
  places <- places[names(ranges)]
  inside <- within_window(places, domain(X))
  rates <- fitted_rates(fit, X, places[inside, ], "trend")[, 1]
  previous <- graphics::par(mar = c(4.5, 4.5, 2.5, 6))
  on.exit(graphics::par(previous))
  cells <- open_pattern_view(X, axes, FALSE, ...)
  colours <- grDevices::hcl.colors(51, "YlOrRd", rev = TRUE)[1:41]
  limits <- range(pretty(c(0.99 * min(rates), stats::quantile(rates, 0.995))))
  graphics::image(
    unique(places$x), unique(places[[axes[2]]]),
    replace(array(NA, c(200, 200)), inside, pmin(rates, limits[2])),
    zlim = limits, col = colours, add = TRUE, useRaster = FALSE
  )
  draw_view_points(cells, "black")
  label <- paste0(
    if (family_of(fit)$gibbs) "Fitted activity" else "Fitted intensity",
    if (fit$dimension == 3) paste(" at mid", across)
  )
  draw_heat_key(colours, limits, label)
}
