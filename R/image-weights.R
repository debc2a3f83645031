#' Weight the fields of view of a section
#'
#' Lays a grid of fields over a region of interest, and measures in each the area of a class of
#' pixels, or the amount of a stain. Every field that the region covers, however little, is kept and
#' gets a weight, so that no cell in the region is out of reach. Only pixels in the region are
#' measured.
#'
#' The weight is \eqn{\log(w + 1) + 1}, where \eqn{w} is the area in pixels, or the sum over the
#' pixels of the stain's amount above `background`. This tames very large values and gives an empty
#' field the weight 1. If the amount is about proportional to the number of cells, `transform =
#' "none"` is more precise, but its zeros need an `epsilon` when you draw the sample. Under the
#' logarithm an intensity is a share of the range of values that the image uses, so the weights do
#' not depend on the camera's bits. [proportionator()] takes the widest range of all its sections.
#'
#' The amount of `"haematoxylin"`, `"eosin"` or `"dab"` is an optical density, with the three stains
#' unmixed by the colours of Ruifrok and Johnston (2001). `"dark"` is the mean optical density of
#' the channels. `"bright"`, or one channel, is the intensity as a share of white. For the
#' densities of a 16-bit image, white is the top of the 8 to 16 bits that it uses.
#'
#' @inheritParams detect_points
#' @param field_size The width of a field, or its width and height, in the image's unit. It is
#'   rounded to whole pixels.
#' @param classifier A classifier from [train_pixel_classifier()].
#' @param class The class whose area is measured; by default the classifier's last.
#' @param stain In place of a classifier: `"haematoxylin"`, `"eosin"`, `"dab"`, `"dark"`,
#'   `"bright"`, or the number or colour of a channel.
#' @param window The region of interest: an `owin` in the image's unit, a logical matrix of the
#'   image's size, or a file that [read_window()] reads. By default the whole image.
#' @param transform `"log"` or `"none"`.
#' @param background The amount of `stain` in a pixel that counts as nothing. By default it is the
#'   median over the region plus three median absolute deviations. Where stained tissue fills much
#'   of the region that would leave nothing, so it is at most the larger of two values: as far above
#'   the median as the palest pixels lie below it, and halfway from the median to the 99th centile.
#' @return A list of class `cytopoint_weights`, which [draw_sample()] and [compare_designs()] take
#'   as their `weights`. `as.data.frame()` gives a row a field, with its `row` and `column` in the
#'   grid, its centre `x` and `y`, the share of it that is `covered` by the region, its `amount` and
#'   its `weight`. `as.matrix()` gives the weights, with `NA` outside the region, and `plot()` shows
#'   them.
#' @references Andersen (2016), PhD thesis, Aarhus University: Paper B. Ruifrok and Johnston (2001),
#'   Analytical and Quantitative Cytology and Histology 23, 291-299.
#' @seealso [proportionator()], which also draws the sample.
#' @examples
#' # A simulated fluorescence image with one bright spot.
#' spot <- outer(dnorm(1:200, 80, 15), dnorm(1:300, 120, 25)) * 2000
#' weights <- field_weights(spot, 25, stain = "bright", window = disc(90, c(150, 100)))
#' weights
#' plot(weights)
#' draw_sample(weights, 10)
#' @export
field_weights <- function(image, field_size, classifier = NULL, class = NULL, stain = NULL,
                          window = NULL, transform = "log", background = NULL, pixel_size = NULL) {
  check_given(image, field_size)
  transform <- check_choice(transform, c("log", "none"))
  image <- as_flat_image(image, pixel_size)
  window <- image_region(window, image)
  edges <- region_edges(window, image)
  grid <- field_grid(field_size, edges, image)
  if (is.null(classifier) == is.null(stain)) fail("Give either {.arg classifier} or {.arg stain}.")
  measure <- if (is.null(stain)) {
    if (!is.null(background)) fail("{.arg background} goes with {.arg stain}.")
    class_measure(classifier, class, image)
  } else {
    if (!is.null(class)) fail("{.arg class} goes with {.arg classifier}.")
    stain_measure(stain, background, image, window)
  }
  measured <- engine_call(
    engine_measure_fields,
    image = image, edges = edges, measure = measure, origin = grid$origin, field = grid$field,
    counts = grid$counts, .task = "Weighting fields"
  )
  if (sum(measured$pixels) == 0) fail_outside_image(image)
  index <- which(measured$covered)
  column <- (index - 1L) %% as.integer(grid$counts[1]) + 1L
  row <- (index - 1L) %/% as.integer(grid$counts[1]) + 1L
  centre <- function(at, axis) {
    from_pixels(grid$origin[axis] + (at - 0.5) * grid$field[axis], axis, image)
  }
  amount <- measured$amount[index]
  fields <- list2DF(list(
    row = row, column = column, x = centre(column, 1), y = centre(row, 2),
    covered = measured$pixels[index] / prod(grid$field), amount = amount,
    weight = amount_weights(amount, transform, measure$span)
  ))
  new_result(list(
    fields = fields, grid = grid, edges = edges, image = image_layout(image),
    measured = measure$label, background = measure$background, span = measure$span,
    transform = transform
  ), "cytopoint_weights")
}

# `spans` are the ranges of intensity that the sections use; other measures have none.
amount_weights <- function(amount, transform, spans) {
  if (transform == "log") log1p(amount / if (any(spans > 0)) max(spans) else 1) + 1 else amount
}

# In pixels: the `origin` of the grid, the sides of a `field`, and the `counts` along x and y.
field_grid <- function(field_size, edges, image) {
  if (!is.numeric(field_size) || !length(field_size) %in% 1:2 || !all(is.finite(field_size))) {
    fail_argument("field_size", "a width, or a width and a height", field_size)
  }
  field <- unname(round(field_size / image$pixel_size[1:2]))
  if (any(field < 1 | field > 1e6)) {
    fail(c(
      "A field would measure {size_text(field)} pixels.",
      ">" = "Give {.arg field_size} in the image's unit, {.val {image_unit(image)}}."
    ))
  }
  ends <- cbind(matrix(edges, 2), if (length(edges) == 0) c(0, 0))
  low <- pmax(floor(apply(ends, 1, min) + 1e-6), 0)
  high <- pmin(ceiling(apply(ends, 1, max) - 1e-6), image$size[1:2])
  if (any(high <= low)) fail_outside_image(image)
  if (any(ends < -1 | ends > image$size[1:2] + 1)) {
    warn(c(
      "The region reaches beyond the image, where no cell can be counted.",
      ">" = "Check that it was drawn on this image, at this resolution."
    ), class = "cytopoint_outside")
  }
  list(origin = low, field = field, counts = ceiling((high - low) / field))
}

class_measure <- function(classifier, class, image) {
  if (!inherits(classifier, "cytopoint_pixel_classifier")) {
    fail_argument("classifier", "a classifier from train_pixel_classifier()", classifier)
  }
  classes <- classifier$classes
  class <- check_choice(class %||% classes[length(classes)], classes, arg = "class")
  functions <- t(class_functions(classifier, image))
  list(
    kind = "area", label = paste0("the area of the class \"", class, "\""),
    functions = as.vector(functions[, classes == class] - functions[, classes != class])
  )
}

# The optical densities of each stain in red, green and blue (Ruifrok and Johnston 2001).
stain_colours <- rbind(
  haematoxylin = c(0.65, 0.70, 0.29), eosin = c(0.07, 0.99, 0.11), dab = c(0.27, 0.57, 0.78)
)

stain_function <- function(stain, image) {
  if (!is.atomic(stain)) fail_argument("stain", "a stain's name or a channel's number", stain)
  if (is.character(stain)) {
    choices <- c(rownames(stain_colours), "dark", "bright", "red", "green", "blue")
    stain <- check_choice(tolower(stain), choices, FALSE, c(hematoxylin = "haematoxylin"), "stain")
    if (!image$colour && !stain %in% c("dark", "bright")) {
      fail(c(
        "The stain {.val {stain}} needs a colour image.",
        ">" = "Give {.val dark}, {.val bright} or the number of a channel."
      ))
    }
  }
  if (isTRUE(stain %in% rownames(stain_colours))) {
    unmixing <- solve(stain_colours / sqrt(rowSums(stain_colours^2)))
    return(list(kind = "density", slopes = unname(unmixing[, stain]), white = used_white(image)))
  }
  mix <- channel_mix(if (!isTRUE(stain %in% c("dark", "bright"))) stain, image, "stain")
  if (identical(stain, "dark")) {
    list(kind = "density", slopes = mix, white = used_white(image))
  } else {
    list(kind = "intensity", slopes = mix / image$white, white = image$white)
  }
}

# Cameras often fill only 10 or 12 of 16 bits.
used_white <- function(image) {
  if (image$sample != "word") {
    return(image$white)
  }
  2^max(8, ceiling(log2(max(pixel_values(image, spread_pixels(image))) + 1))) - 1
}

stain_amounts <- function(measure, image, index) {
  values <- pixel_values(image, index)
  if (measure$kind == "density") values <- -log10(pmax(values / measure$white, 1 / 255))
  drop(values %*% measure$slopes)
}

usual_background <- function(amounts) {
  at <- stats::quantile(amounts, c(0.001, 0.5, 0.99), names = FALSE)
  # With as much tissue as glass, the deviation measures their contrast and not the noise.
  rise <- min(3 * stats::mad(amounts), max(at[2] - at[1], (at[3] - at[2]) / 2))
  # The last term keeps rounding from lifting a flat background above itself.
  at[2] + rise + 1e-5 * max(abs(amounts))
}

stain_measure <- function(stain, background, image, window) {
  measure <- stain_function(stain, image)
  if (is.null(background)) {
    index <- spread_pixels(image, 5000)
    place <- cbind((index - 1) %% image$size[1], (index - 1) %/% image$size[1]) + 0.5
    along <- function(axis) from_pixels(place[, axis], axis, image)
    inside <- inside.owin(along(1), along(2), window)
    if (sum(inside) >= 20) index <- index[inside]
    background <- usual_background(stain_amounts(measure, image, index))
  } else if (!is_number(background)) {
    fail_argument("background", "one number", background)
  }
  label <- if (is.numeric(stain)) paste("channel", stain) else paste0("the stain \"", stain, "\"")
  list(
    kind = measure$kind, functions = c(measure$slopes, -background), white = measure$white,
    background = background, label = paste("the amount of", label),
    span = if (measure$kind == "intensity") {
      diff(range(stain_amounts(measure, image, spread_pixels(image))))
    }
  )
}

#' @export
print.cytopoint_weights <- function(x, ...) {
  size <- with_unit(size_text(x$grid$field * x$image$pixel_size[1:2]), image_unit(x$image))
  cut <- sum(x$fields$covered < 1)
  say(
    counted(nrow(x$fields), "field"), " of ", size, ".",
    if (cut > 0) paste0(" The edge of the region cuts ", cut, " of them.")
  )
  say(
    "The weights come from ", x$measured, if (x$transform == "log") ", by its logarithm",
    ". They run from ", paste(show_number(range(x$fields$weight)), collapse = " to "), ", and ",
    show_percent(mean(x$fields$amount == 0)), " of the fields are empty."
  )
  if (!is.null(x$background)) {
    say(
      "Up to ", show_number(x$background), " a pixel counts as nothing. If stained fields are ",
      "empty, give a lower `background`."
    )
  }
  invisible(x)
}

#' @export
as.data.frame.cytopoint_weights <- function(x, ...) x$fields

#' @export
as.matrix.cytopoint_weights <- function(x, ...) {
  weights <- matrix(NA_real_, x$grid$counts[2], x$grid$counts[1])
  replace(weights, cbind(x$fields$row, x$fields$column), x$fields$weight)
}

# The weights as a spatstat image with a pixel for each field.
weights_image <- function(weights) {
  grid <- weights$grid
  ends <- function(axis) {
    from_pixels(grid$origin[axis] + c(0, grid$counts[axis] * grid$field[axis]), axis, weights$image)
  }
  unit <- as_spatstat_unit(weights$image$unit)
  im(as.matrix(weights), xrange = ends(1), yrange = ends(2), unitname = unit)
}

#' @export
plot.cytopoint_weights <- function(x, ...) {
  weights <- as.matrix(x)
  limits <- range(x$fields$weight)
  shade <- 1 + round(63 * (weights - limits[1]) / max(diff(limits), 1e-300))
  colours <- grDevices::hcl.colors(64, "Viridis")
  picture <- grDevices::as.raster(matrix(colours[shade], nrow(weights)))
  sides <- x$grid$counts * x$grid$field
  ends <- lapply(1:2, function(a) from_pixels(x$grid$origin[a] + c(0, sides[a]), a, x$image))
  step <- max(vapply(ends, diff, 0)) / 25
  settings <- list(
    main = "Weights of the fields", sub = paste("From", x$measured),
    xlim = ends[[1]] + c(0, 4 * step)
  )
  place <- list(picture, x$image, x$grid$origin, sides)
  do.call(draw_picture, c(place, utils::modifyList(settings, list(...))), quote = TRUE)
  draw_edges(x$edges, x$image, alert_colour)
  upwards <- if (x$image$y_down) rev(ends[[2]]) else ends[[2]]
  draw_colour_bar(colours, limits, ends[[1]][2] + step * 1:2, upwards)
  invisible(x)
}

# `y` runs from the place of the lower limit to that of the upper.
draw_colour_bar <- function(colours, limits, x, y) {
  if (diff(limits) == 0) colours <- colours[1]
  bar <- grDevices::as.raster(rev(colours))
  graphics::rasterImage(bar, x[1], y[1], x[2], y[2], interpolate = FALSE)
  ticks <- if (diff(limits) == 0) limits[1] else ticks_within(limits)
  at <- y[1] + diff(y) * (ticks - limits[1]) / max(diff(limits), 1e-300)
  graphics::axis(4, at, format(ticks, digits = 4), pos = x[2], las = 1, lwd = 0, lwd.ticks = 1)
}

draw_edges <- function(edges, image, colour) {
  ends <- lapply(1:4, function(i) from_pixels(edges[i, ], 2 - i %% 2, image))
  graphics::segments(ends[[1]], ends[[2]], ends[[3]], ends[[4]], col = colour)
}
