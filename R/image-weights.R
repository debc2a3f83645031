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
#' "none"` is more precise, but its zeros need an `epsilon` when you draw the sample.
#'
#' The amount of `"haematoxylin"`, `"eosin"` or `"dab"` is an optical density, with the three stains
#' unmixed by the colours of Ruifrok and Johnston (2001). `"dark"` is the mean optical density of
#' the channels. `"bright"`, or one channel, is the intensity as a share of white.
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
#'   median over the region plus three median absolute deviations.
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
    weight = if (transform == "log") log1p(amount) + 1 else amount
  ))
  new_result(list(
    fields = fields, grid = grid, edges = edges, image = image_layout(image),
    measured = measure$label, background = measure$background, transform = transform
  ), "cytopoint_weights")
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
    return(list(kind = "density", slopes = unname(unmixing[, stain])))
  }
  mix <- channel_mix(if (!isTRUE(stain %in% c("dark", "bright"))) stain, image, "stain")
  if (identical(stain, "dark")) {
    list(kind = "density", slopes = mix)
  } else {
    list(kind = "intensity", slopes = mix / image$white)
  }
}

stain_measure <- function(stain, background, image, window) {
  measure <- stain_function(stain, image)
  if (is.null(background)) {
    index <- spread_pixels(image, 5000)
    place <- cbind((index - 1) %% image$size[1], (index - 1) %/% image$size[1]) + 0.5
    along <- function(axis) from_pixels(place[, axis], axis, image)
    inside <- inside.owin(along(1), along(2), window)
    values <- pixel_values(image, if (sum(inside) >= 20) index[inside] else index)
    if (measure$kind == "density") values <- -log10(pmax(values / image$white, 1 / 255))
    amounts <- values %*% measure$slopes
    # The last term keeps rounding from lifting a flat background above itself.
    background <- stats::median(amounts) + 3 * stats::mad(amounts) + 1e-5 * max(abs(amounts))
  } else if (!is_number(background)) {
    fail_argument("background", "one number", background)
  }
  label <- if (is.numeric(stain)) paste("channel", stain) else paste0("the stain \"", stain, "\"")
  list(
    kind = measure$kind, functions = c(measure$slopes, -background), white = image$white,
    background = background, label = paste("the amount of", label)
  )
}

#' @export
print.cytopoint_weights <- function(x, ...) {
  size <- with_unit(size_text(x$grid$field * x$image$pixel_size[1:2]), image_unit(x$image))
  say(
    counted(nrow(x$fields), "field"), " of ", size, ", of which ", sum(x$fields$covered < 1),
    " lie partly in the region."
  )
  say(
    "The weights come from ", x$measured, if (x$transform == "log") ", by its logarithm",
    ". They run from ", paste(show_number(range(x$fields$weight)), collapse = " to "), ", and ",
    show_percent(mean(x$fields$amount == 0)), " of the fields are empty."
  )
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
  picture <- matrix(grDevices::hcl.colors(64, "Viridis")[shade], nrow(weights))
  ends <- show_number(limits)
  settings <- list(
    main = "Weights of the fields", sub = paste("From", ends[1], "(dark) to", ends[2], "(light)")
  )
  place <- list(grDevices::as.raster(picture), x$image, x$grid$origin, x$grid$counts * x$grid$field)
  do.call(draw_picture, c(place, utils::modifyList(settings, list(...))), quote = TRUE)
  draw_edges(x$edges, x$image, alert_colour)
  invisible(x)
}

draw_edges <- function(edges, image, colour) {
  ends <- lapply(1:4, function(i) from_pixels(edges[i, ], 2 - i %% 2, image))
  graphics::segments(ends[[1]], ends[[2]], ends[[3]], ends[[4]], col = colour)
}
