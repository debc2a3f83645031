# ImageJ's binary .roi format. Numbers are big-endian; offsets count from 0, as in the description
# at the head of ImageJ's RoiDecoder.

roi_types <- c(
  "polygon", "rectangle", "oval", "line", "freeline", "polyline", "none", "freehand", "traced",
  "angle", "point"
)

roi_shape <- function(bytes, file) {
  parse_or_fail(decode_roi(roi_reader(bytes), file), file, "an ImageJ ROI")
}

# Readers of `n` numbers at an offset, which stop at the end of the bytes.
roi_reader <- function(bytes) {
  take <- function(what, size, signed = TRUE) {
    function(at, n = 1) {
      if (n < 0 || at < 0 || at + as.double(n) * size > length(bytes)) stop("It ends too early.")
      values <- readBin(bytes[at + seq_len(n * size)], what, n, size, signed, "big")
      if (!isTRUE(all(abs(values) < 1e15))) stop("It holds an impossible number.")
      as.double(values)
    }
  }
  list(
    byte = take("integer", 1, FALSE), unsigned = take("integer", 2, FALSE),
    int = take("integer", 4), float = take("double", 4)
  )
}

decode_roi <- function(read, file) {
  if (!all(read$byte(0, 64)[1:4] == utf8ToInt("Iout"))) stop("It does not start like one.")
  type <- roi_types[read$byte(6) + 1]
  if (is.na(type)) stop("Its type is unknown.")
  extra <- roi_second_header(read)
  name <- extra$name %||% sub("[.]roi$", "", file_name(mark_utf8(file)), ignore.case = TRUE)
  planes <- c(z = extra$z %||% 0, time = extra$time %||% 0, slice = read$int(56))
  planes[planes <= 0] <- NA
  shape <- new_shape(
    "other", name = name, z = planes[["z"]], time = planes[["time"]], slice = planes[["slice"]]
  )
  if (type == "point") {
    return(roi_points(shape, read, extra$counters))
  }
  rings <- roi_rings(read, type)
  if (length(rings) > 0) shape[c("kind", "parts")] <- list("area", list(rings))
  if (length(rings) > 0 && type != "rectangle" && roi_option(read, 1)) {
    note("spline", file, "The outline is a spline, and was read as the polygon of its knots.",
      "For the curve, use Edit > Selection > Interpolate in ImageJ and save it again."
    )
  }
  shape
}

roi_option <- function(read, bit) read$unsigned(50) %/% bit %% 2 == 1

roi_second_header <- function(read) {
  version <- read$unsigned(4)
  at <- if (version >= 218) read$int(60) else 0
  if (at <= 0) {
    return(list())
  }
  fields <- read$int(at, 6)
  units <- if (fields[5] > 0) read$byte(fields[5], 2 * fields[6])
  list(
    z = fields[3], time = fields[4], counters = if (version >= 227) read$int(at + 48),
    name = if (length(units) > 0) iconv(list(as.raw(units)), "UTF-16BE", "UTF-8", sub = "?")
  )
}

roi_vertices <- function(read) {
  # A count beyond 16 bits stands in the next field.
  n <- read$unsigned(16)
  if (n == 0) n <- read$int(18)
  if (read$unsigned(4) >= 222 && roi_option(read, 128)) {
    list(x = read$float(64 + 4 * n, n), y = read$float(64 + 8 * n, n))
  } else {
    box <- roi_box(read)
    # An offset beyond the box was negative, which ImageJ takes as 0.
    along <- function(axis) {
      offsets <- read$unsigned(64 + 2 * n * (axis - 1), n)
      box[axis] + offsets * (offsets <= max(box[axis + 2] - box[axis], 60535))
    }
    list(x = along(1), y = along(2))
  }
}

# Left, top, right and bottom. They have 16 bits, in which the last 5000 values also stand for
# negative ones. A box that would end before the image begins is at the far end instead.
roi_box <- function(read) {
  ends <- read$unsigned(8, 4)[c(2, 1, 4, 3)]
  size <- (ends[3:4] - ends[1:2]) %% 65536
  start <- ends[1:2] - 65536 * (ends[1:2] > 60535 & ends[1:2] + size >= 65536)
  c(start, start + size)
}

# Each point may have a counter (its type) in the low byte and a slice in the others.
roi_points <- function(shape, read, counters) {
  shape[c("kind", "parts")] <- list("points", roi_vertices(read))
  if (isTRUE(counters > 0) && length(shape$parts$x) > 0) {
    values <- read$int(counters, length(shape$parts$x))
    shape$type <- sprintf("%.0f", values %% 256)
    if (any(values >= 256)) shape$slice <- values %/% 256
  }
  shape
}

roi_rings <- function(read, type) {
  if (read$int(36) > 0) {
    return(path_rings(read$float(64, read$int(36))))
  }
  # Text and pasted images are stored as rectangles.
  if (type %in% c("rectangle", "oval") && !read$unsigned(48) %in% c(1, 4)) {
    box <- roi_box(read)
    if (read$unsigned(4) >= 223 && roi_option(read, 128)) {
      box <- read$float(18, 2) + c(0, 0, read$float(26, 2))
    }
    size <- box[3:4] - box[1:2]
    list(rounded_box(box, if (type == "oval") size / 2 else pmin(read$unsigned(54), size) / 2))
  } else if (type %in% c("polygon", "freehand", "traced")) {
    Filter(function(ring) length(ring$x) > 0, list(roi_vertices(read)))
  }
}

# The box (left, top, right, bottom) with quarter ellipses of `radii` for corners. With 90 edges
# to a quarter, an oval's area is short by 0.005%.
rounded_box <- function(box, radii) {
  steps <- if (all(radii > 0)) 0:90 / 180 else 0
  turn <- rep(0:3 / 2, each = length(steps)) + steps
  corner <- rep(1:4, each = length(steps))
  list(
    x = (box[c(3, 1, 1, 3)] + radii[1] * c(-1, 1, 1, -1))[corner] + radii[1] * cospi(turn),
    y = (box[c(4, 4, 2, 2)] + radii[2] * c(-1, -1, 1, 1))[corner] + radii[2] * sinpi(turn)
  )
}

# A composite is a Java path: a code (move, line, quadratic, cubic, close), then its points.
path_rings <- function(path) {
  pieces <- vector("list", length(path))
  moves <- logical(length(path))
  here <- NULL
  at <- 1
  while (at <= length(path)) {
    size <- c(2, 2, 4, 6, 0)[match(path[at], 0:4)]
    if (is.na(size) || at + size > length(path) || is.null(here) && path[at] != 0) {
      stop("Its path is broken.")
    }
    points <- matrix(path[at + seq_len(size)], 2)
    moves[at] <- path[at] == 0
    pieces[[at]] <- if (size > 2) bezier_points(cbind(here, points)) else points
    if (size > 0) here <- points[, size / 2]
    at <- at + size + 1
  }
  lapply(unname(split(pieces, cumsum(moves))), function(ring) {
    xy <- matrix(unlist(ring), 2)
    list(x = xy[1, ], y = xy[2, ])
  })
}

# Points along the curve whose control points are the columns of `controls`.
bezier_points <- function(controls) {
  degree <- ncol(controls) - 1
  controls %*% outer(0:degree, 1:48 / 48, function(k, t) stats::dbinom(k, degree, t))
}
