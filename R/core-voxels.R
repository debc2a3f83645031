# Masks in 3D, as runs of voxels along x. `edges` has the start and the end of each run, counted
# from zero through rows that are one voxel longer than the mask, so that no two rows' runs touch.

# The runs of one slice, from a logical matrix with a row for each y.
slice_runs <- function(inside, slice) {
  padded <- rbind(t(inside), FALSE)
  edges <- matrix(which(padded != c(FALSE, padded[-length(padded)])) - 1, 2)
  start <- edges[1, ]
  end <- edges[2, ]
  width <- nrow(padded)
  z <- rep(slice - 1, length(end))
  cbind(start = start %% width, end = end %% width, y = start %/% width, z = z)
}

# The window of `runs`, in voxels of side one. Its box is cut to what they fill.
voxel_window <- function(runs) {
  low <- c(min(runs[, "start"]), min(runs[, "y"]), min(runs[, "z"]))
  size <- c(max(runs[, "end"]), max(runs[, "y"]) + 1, max(runs[, "z"]) + 1) - low
  box <- box_window(Map(c, low, low + size))
  count <- sum(runs[, "end"] - runs[, "start"])
  if (count == prod(size)) {
    return(box)
  }
  origin <- ((runs[, "z"] - low[3]) * size[2] + runs[, "y"] - low[2]) * (size[1] + 1) - low[1]
  edges <- c(t(runs[, c("start", "end"), drop = FALSE] + origin))
  voxels <- list(size = size, edges = edges, count = count)
  shadow <- function(axes) sum(voxel_depths(voxels, axes) > 0)
  voxels$thickness <- count / vapply(list(c("y", "z"), c("x", "z"), c("x", "y")), shadow, 0)
  new_solid(box, voxels = voxels)
}

voxel_runs <- function(voxels) {
  edges <- matrix(voxels$edges, 2)
  width <- voxels$size[1] + 1
  row <- edges[1, ] %/% width
  list(
    start = edges[1, ] - row * width, end = edges[2, ] - row * width, y = row %% voxels$size[2],
    z = row %/% voxels$size[2]
  )
}

voxel_runs_table <- function(window) {
  runs <- voxel_runs(window$voxels)
  pitch <- window_sides(window) / window$voxels$size
  place <- function(axis, position) window_ranges(window)[[axis]][1] + pitch[axis] * position
  data.frame(
    x_from = place(1, runs$start), x_to = place(1, runs$end), y = place(2, runs$y + 0.5),
    z = place(3, runs$z + 0.5)
  )
}

# How many voxels lie along each line of sight, with a row for each step along the first of `axes`.
voxel_depths <- function(voxels, axes) {
  runs <- voxel_runs(voxels)
  size <- stats::setNames(voxels$size, c("x", "y", "z"))
  sorted <- sort(axes)
  if (sorted[1] == "x") {
    width <- size[["x"]] + 1
    changes <- function(x) tabulate(1 + x + width * runs[[sorted[2]]], width * size[[sorted[2]]])
    depths <- matrix(cumsum(changes(runs$start) - changes(runs$end)), width)[-width, , drop = FALSE]
  } else {
    rows <- 1 + runs$y + size[["y"]] * runs$z
    depths <- matrix(0, size[["y"]], size[["z"]])
    depths[unique(rows)] <- rowsum(runs$end - runs$start, rows)
  }
  if (sorted[1] == axes[1]) depths else t(depths)
}

# A point within `slack` of a voxel is on it.
within_voxels <- function(xyz, window, slack) {
  size <- window$voxels$size
  ranges <- window_ranges(window)
  holds <- function(points, nudge) {
    index <- lapply(1:3, function(axis) {
      ends <- ranges[[axis]]
      share <- (xyz[[axis]][points] + nudge[axis] * slack - ends[1]) / diff(ends)
      pmin(pmax(floor(share * size[axis]), 0), size[axis] - 1)
    })
    place <- (index[[3]] * size[2] + index[[2]]) * (size[1] + 1) + index[[1]]
    findInterval(place, window$voxels$edges) %% 2 == 1
  }
  inside <- logical(length(xyz[[1]]))
  for (corner in 0:7) {
    doubt <- which(!inside)
    if (length(doubt) > 0) inside[doubt] <- holds(doubt, 1 - 2 * (corner %/% c(1, 2, 4) %% 2))
  }
  inside
}
