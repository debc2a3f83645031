#' Train a classifier of pixels by their colour
#'
#' Learns the colours of a few classes, such as background, tissue and stained cell, from regions
#' that you mark in one image. [field_weights()] and [proportionator()] then measure the area of one
#' class in every field. Use it on images that were stained and scanned alike.
#'
#' This is the linear Bayes classifier. The colours of class \eqn{k} are taken as normal, with mean
#' \eqn{m_k} and a covariance \eqn{S} that all classes share, and a pixel \eqn{x} goes to the class
#' with the largest
#' \deqn{x^T S^{-1} m_k - m_k^T S^{-1} m_k / 2 + \log p_k,}
#' where \eqn{p_k} is the prior. \eqn{S} is the mean of the classes' covariances, so the size of the
#' regions does not matter. Values are taken as shares of white, so 8-bit and 16-bit images agree.
#'
#' A poor classifier costs precision in the proportionator, but causes no bias.
#' It cannot tell apart classes that differ in texture but not in colour.
#'
#' @inheritParams detect_points
#' @param regions A list with a region for each class, named by the class: an `owin` in the image's
#'   unit, a logical matrix of the image's size, or a file that [read_window()] reads. A name may
#'   be used several times. Or one file of QuPath annotations or ImageJ ROIs, whose classes or else
#'   names are the classes.
#' @param prior The prior probability of each class, in order or by name; by default all alike.
#' @return A list of class `cytopoint_pixel_classifier`, with the `classes`, their `means`, the
#'   `covariance`, and `error`: for each class, the share that normal colours would lose to the
#'   class most like it. `predict()` gives the class of each pixel as a spatstat image, `plot()`
#'   shows the training image beside its classes, and `as.data.frame()` gives a row a class.
#' @references Andersen (2016), PhD thesis, Aarhus University: Paper B.
#' @examples
#' # A simulated slide: pink tissue with a brown spot.
#' set.seed(1)
#' spot <- outer((1:60 - 30)^2, (1:90 - 60)^2, `+`) < 150
#' slide <- outer(!spot, c(0.9, 0.7, 0.8)) + outer(spot, c(0.5, 0.3, 0.1)) + rnorm(16200, 0, 0.03)
#' classifier <- train_pixel_classifier(slide, list(
#'   tissue = owin(c(0, 30), c(0, 30)), cell = disc(8, c(60, 30))
#' ))
#' classifier
#' plot(classifier)
#' table(predict(classifier, slide)$v)
#' @export
train_pixel_classifier <- function(image, regions, prior = NULL, pixel_size = NULL) {
  check_given(image, regions)
  image <- as_flat_image(image, pixel_size)
  if (image$channels > 100) fail("The image has {image$channels} channels; the limit is 100.")
  regions <- example_regions(regions)
  classes <- unique(names(regions))
  moments <- lapply(classes, class_moments, regions, image)
  means <- do.call(rbind, lapply(moments, `[[`, "mean"))
  dimnames(means) <- list(classes, channel_names(image))
  covariance <- Reduce(`+`, lapply(moments, `[[`, "covariance")) / length(classes)
  # A little noise keeps flat regions and equal channels from making the covariance singular.
  diag(covariance) <- diag(covariance) + 1e-6 * mean(diag(covariance)) + 1e-8 * max(means^2, 1e-12)
  slopes <- t(solve(covariance, t(means)))
  distances <- as.matrix(stats::dist(means %*% solve(chol(covariance))))
  classifier <- new_result(list(
    classes = classes, pixels = vapply(moments, `[[`, 0, "count"), means = means,
    covariance = covariance,
    functions = cbind(slopes, log(class_priors(prior, classes)) - rowSums(slopes * means) / 2),
    error = stats::pnorm(-apply(distances + diag(Inf, length(classes)), 1, min) / 2)
  ), "cytopoint_pixel_classifier")
  classifier$preview <- classifier_preview(classifier, image)
  if (any(classifier$error > 0.25)) {
    warn(c(
      "The classes {.val {classes[classifier$error > 0.25]}} have much the same colours.",
      ">" = "Mark regions that hold one class only, or merge these classes."
    ), class = "cytopoint_overlap")
  }
  classifier
}

# A list of regions, named by class.
example_regions <- function(regions) {
  if (rlang::is_string(regions)) regions <- load_classes(regions)
  labels <- if (is.list(regions) && !is.owin(regions)) rlang::names2(regions)
  if (length(unique(labels)) < 2 || any(labels == "") || any(lengths(regions) == 0)) {
    fail(c(
      "{.arg regions} must give example regions of at least two named classes.",
      ">" = "Give a list such as {.code list(tissue = owin(...), cell = owin(...))}, or a file of
             classified annotations."
    ))
  }
  regions
}

class_moments <- function(class, regions, image) {
  parts <- lapply(regions[names(regions) == class], function(region) {
    edges <- region_edges(image_region(region, image), image)
    engine_call(engine_colour_moments, image = image, edges = edges, .task = "Training")
  })
  total <- function(name) Reduce(`+`, lapply(parts, `[[`, name))
  count <- total("count")
  if (count == 0) fail_outside_image(image, paste0("The region of \"", class, "\""))
  mean <- total("sums") / count
  covariance <- (matrix(total("products"), image$channels) - count * tcrossprod(mean)) /
    max(count - 1, 1)
  list(count = count, mean = mean / image$white, covariance = covariance / image$white^2)
}

class_priors <- function(prior, classes) {
  prior <- prior %||% rep(1, length(classes))
  if (!is.null(names(prior)) && length(prior) == length(classes)) prior <- prior[classes]
  positive <- is.numeric(prior) && all(is.finite(prior) & prior > 0)
  if (!positive || length(prior) != length(classes)) {
    fail("{.arg prior} must be a positive number for each of {.val {classes}}.")
  }
  unname(prior / sum(prior))
}

# A row for each class, to be applied to the image's stored values and then 1.
class_functions <- function(classifier, image) {
  if (ncol(classifier$means) != image$channels) {
    fail("The classifier was trained on {ncol(classifier$means)} channel{?s}, but the image has
          {image$channels}.")
  }
  t(t(classifier$functions) / c(rep(image$white, image$channels), 1))
}

classify_pixels <- function(classifier, image, index) {
  max.col(cbind(pixel_values(image, index), 1) %*% t(class_functions(classifier, image)), "first")
}

# A small picture of the training image and the classes of its pixels, and where these lie.
classifier_preview <- function(classifier, image) {
  picture <- image_picture(image, longest = 400)
  size <- dim(picture)[2:1]
  along <- function(axis) floor((seq_len(size[axis]) - 0.5) / size[axis] * image$size[axis])
  index <- outer(along(2) * image$size[1], along(1) + 1, `+`)
  list(
    picture = pack_picture(picture), image = image_layout(image),
    classes = matrix(classify_pixels(classifier, image, index), size[2])
  )
}

# Results keep their pictures as PNG bytes, which are far smaller than doubles.
pack_picture <- function(picture) png::writePNG(picture, raw())

# An image without its pixels.
image_layout <- function(image) image[c("size", "pixel_size", "unit", "origin", "name", "y_down")]

#' @rdname train_pixel_classifier
#' @param object A classifier.
#' @param ... Not used.
#' @export
predict.cytopoint_pixel_classifier <- function(object, image, ...) {
  check_no_dots(...)
  check_given(image)
  image <- as_flat_image(image)
  count <- prod(image$size)
  classes <- unlist(lapply(seq(1, count, by = 5e5), function(first) {
    classify_pixels(object, image, first:min(count, first + 5e5 - 1))
  }))
  classes <- structure(
    t(matrix(classes, image$size[1])), levels = object$classes, class = "factor"
  )
  frame <- image_frame(image)
  im(classes, xrange = frame$xrange, yrange = frame$yrange, unitname = unitname(frame))
}

#' @export
print.cytopoint_pixel_classifier <- function(x, ...) {
  say("Linear Bayes classifier of pixels, with the mean of each class as a share of white:")
  table <- as.data.frame(x)
  table$error <- show_percent(round(table$error, 4))
  print(table, digits = 3, row.names = FALSE)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_pixel_classifier <- function(x, ...) {
  data.frame(class = x$classes, pixels = x$pixels, x$means, error = x$error, row.names = NULL)
}

#' @export
plot.cytopoint_pixel_classifier <- function(x, ...) {
  preview <- x$preview
  colours <- group_colours(length(x$classes))
  pictures <- list(
    "Training image" = png::readPNG(preview$picture),
    "Classes" = grDevices::as.raster(matrix(colours[preview$classes], nrow(preview$classes)))
  )
  with_picture_panels(names(pictures), preview$image$size, function(title) {
    settings <- utils::modifyList(list(main = if (title == "Classes") "" else title), list(...))
    do.call(draw_picture, c(list(pictures[[title]], preview$image), settings), quote = TRUE)
    top <- from_pixels(if (preview$image$y_down) 0 else preview$image$size[2], 2, preview$image)
    if (title == "Classes") legend_above(strtrim(x$classes, 14), fill = colours, top = top)
  })
  invisible(x)
}
