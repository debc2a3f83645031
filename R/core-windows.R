# spatstat's windows: checked, converted, and laid out for the bridge.

# An owin or a box3, from either, a pattern or c(width, height[, depth]).
check_window <- function(window) {
  if (is_pattern(window)) {
    domain(window)
  } else if (is_fibres(window)) {
    window$window
  } else if (inherits(window, c("owin", "box3"))) {
    window
  } else if (is.numeric(window) && length(window) %in% 2:3 && all(is.finite(window) & window > 0)) {
    ranges <- lapply(unname(window), function(side) c(0, side))
    do.call(if (length(window) == 2) owin else box3, ranges)
  } else {
    fail_argument("window", "an owin, a box3, c(width, height) or c(width, height, depth)", window)
  }
}

window_ranges <- function(window) unname(unclass(window)[intersect(box_sides, names(window))])

# The sides of the bounding box.
window_sides <- function(window) {
  frame <- engine_frame(window)
  frame$high - frame$low
}

box_window <- function(ranges, unit = NA) {
  set_unit(do.call(if (length(ranges) == 2) owin else box3, unname(ranges)), unit)
}

window_unit <- function(window) parse_unit(unitname(window)$singular)

set_unit <- function(window, unit) {
  window$units <- as_spatstat_unit(unit)
  window
}

# spatstat's unit may be a multiple, such as 0.5 um.
without_multiplier <- function(window) {
  multiplier <- unitname(window)$multiplier
  if (multiplier == 1 || is.na(window_unit(window))) {
    return(window)
  }
  set_unit(scale_window(window, rep(multiplier, 3)), window_unit(window))
}

scale_window <- function(window, factors) {
  ranges <- window_ranges(window)
  ranges <- Map(`*`, ranges, factors[seq_along(ranges)])
  if (is_solid(window)) {
    scale_solid(window, factors)
  } else if (is.mask(window)) {
    owin(ranges[[1]], ranges[[2]], mask = window$m)
  } else if (is.polygonal(window)) {
    scale <- function(ring) list(x = ring$x * factors[1], y = ring$y * factors[2])
    owin(ranges[[1]], ranges[[2]], poly = lapply(window$bdry, scale), check = FALSE)
  } else {
    box_window(ranges)
  }
}

# Takes a window in the unit `from` to that of the result.
convert_window <- function(window, from, conversion, file) {
  # A stack may know the size of its own voxels.
  pixel <- conversion$pixel %||% attr(window, "pixel")
  attr(window, "pixel") <- NULL
  factors <- unit_factors(from, conversion$to, pixel)[seq_along(window_ranges(window))]
  if (length(pixel$size) == 2 && anyNA(factors)) {
    fail(c(
      "The window for {.file {file}} is in 3D, but {.arg pixel_size} has two numbers.",
      ">" = "Add the distance between slices as the third."
    ), class = "cytopoint_pixel_size")
  }
  if (is.null(factors) || anyNA(factors)) {
    fail_pixel_size(file, if (from == "pixel") {
      paste0("The window is in pixels, but the result is in ", conversion$to, ".")
    } else {
      paste0("The points are in pixels, but the window is in ", from, ".")
    })
  }
  if (any(factors != 1)) window <- scale_window(window, factors)
  if (is.na(conversion$to)) window else set_unit(window, conversion$to)
}

# Whether each point is in the window or on its boundary, which rounding must not decide.
within_window <- function(xyz, window) {
  ranges <- window_ranges(window)
  slack <- 1e-10 * max(abs(unlist(ranges)))
  between <- function(values, ends) values >= ends[1] - slack & values <= ends[2] + slack
  # The extremes usually settle an axis, without a comparison for each point.
  inside <- rep(TRUE, length(xyz$x))
  for (axis in seq_along(ranges)[length(inside) > 0]) {
    values <- xyz[[axis]]
    if (!all(between(c(min(values), max(values)), ranges[[axis]]))) {
      inside <- inside & between(values, ranges[[axis]])
    }
  }
  if (is_solid(window)) {
    framed <- which(inside)
    points <- lapply(xyz[axis_names(3)], `[`, framed)
    return(replace(inside, framed, within_solid(points, window, slack)))
  }
  if (!is.owin(window) || is.rectangle(window) || !any(inside)) {
    return(inside)
  }
  framed <- which(inside)
  inside[framed] <- suppressWarnings(inside.owin(xyz$x[framed], xyz$y[framed], window))
  doubt <- framed[!inside[framed]]
  if (length(doubt) > 0) inside[doubt] <- on_boundary(xyz$x[doubt], xyz$y[doubt], window, slack)
  inside
}

on_boundary <- function(x, y, window, slack) {
  if (is.mask(window)) {
    nudged <- function(dx, dy) inside.owin(x + dx * slack, y + dy * slack, window)
    return(nudged(-1, -1) | nudged(-1, 1) | nudged(1, -1) | nudged(1, 1))
  }
  nncross(ppp(x, y, window = Frame(window), check = FALSE), edges(window), what = "dist") <= slack
}

# The `window` argument as NULL, an owin, a box3 or the path of a file.
check_window_source <- function(window) {
  if (is.null(window) || rlang::is_string(window)) {
    return(check_window_name(window))
  }
  if (inherits(window, c("owin", "box3"))) {
    return(without_multiplier(window))
  }
  if (!is.numeric(window) || !length(window) %in% 2:3 || !all(is.finite(window) & window > 0)) {
    fail_argument("window", "an owin, a box3, a file or c(width, height[, depth])", window)
  }
  box_window(lapply(window, function(side) c(0, side)))
}

# A sheet may say "100 x 100"; in R that would be the name of a file.
check_window_name <- function(window) {
  if (any(grepl("^[0-9. ]+(x[0-9. ]+)+$", window)) && !file.exists(window)) {
    fail("Give the size of a window as numbers: {.code c({gsub(' *x *', ', ', window)})}.")
  }
  window
}

# A fit knows the unit of its data. A window without a unit is taken to be in that one.
check_same_unit <- function(fitted, window) {
  units <- if (!is.null(fitted)) c(unit_label(fitted), unit_label(window))
  if (all(nzchar(units)) && length(unique(units)) > 1) {
    fail(c(
      "The model was fitted in {units[1]}, but the window is in {units[2]}.",
      ">" = "Convert one to the other's unit, for example with {.fn spatstat.geom::rescale}."
    ))
  }
}

engine_frame <- function(window) {
  window <- unclass(window)
  list(
    low = as.double(c(window$xrange[1], window$yrange[1], window$zrange[1])),
    high = as.double(c(window$xrange[2], window$yrange[2], window$zrange[2]))
  )
}

engine_window <- function(window) {
  if (is_solid(window)) {
    return(engine_solid(window))
  }
  type <- .subset2(window, "type") %||% "rectangle"
  shape <- switch(
    type,
    rectangle = engine_frame(window),
    polygonal = list(rings = lapply(window$bdry, engine_points)),
    mask = c(
      engine_frame(list(
        xrange = range(window$xcol) + c(-0.5, 0.5) * window$xstep,
        yrange = range(window$yrow) + c(-0.5, 0.5) * window$ystep
      )),
      list(pixels = window$m, rows = nrow(window$m), columns = ncol(window$m))
    )
  )
  c(list(type = type, dimension = dimension_of(window)), shape)
}

# An array of `values` over the frame of a window or an image. Missing ones count as zero.
engine_raster <- function(values, frame) {
  values[is.na(values)] <- 0
  c(engine_frame(frame), list(counts = as.double(dim(values)), values = as.double(values)))
}

# Of so many pixels along each axis of the bounding box.
pixel_centres <- function(window, counts) {
  along <- function(range, n) range[1] + diff(range) * (seq_len(n) - 0.5) / n
  axes <- Map(along, window_ranges(window), counts)
  expand.grid(stats::setNames(axes, axis_names(length(axes))), KEEP.OUT.ATTRS = FALSE)
}

box_sides <- c("xrange", "yrange", "zrange")
