# The surroundings of simulated cells of eight types, beside SciPy's cKDTree on two threads, and the
# growth from one million cells to ten. CYTOPOINT_CELLS sets another number for the million.
n <- as.numeric(Sys.getenv("CYTOPOINT_CELLS", 1e6))
python <- peer_python("scipy", "1.17.1")

# The peer makes the same counts and distances, and prints their sums after its seconds.
peer_code <- "
import sys, time, numpy
from scipy.spatial import cKDTree
table = numpy.fromfile(sys.argv[1]).reshape(-1, int(sys.argv[2]) + 1)
points, types = table[:, :-1].copy(), table[:, -1].astype(int) - 1
radius, targets = float(sys.argv[3]), range(int(sys.argv[4]))
def work():
    counts, distances = [], []
    if radius == 0:
        near = types.astype('uint8')[cKDTree(points).query(points, 21, workers=2)[1][:, 1:]]
    for target in targets:
        own = types == target
        tree = cKDTree(points[own])
        if radius == 0:
            counts.append((near == target).sum(1))
        else:
            within = tree.query_ball_point(points, radius, workers=2, return_length=True)
            counts.append(within - own)
        distance = numpy.empty(len(points))
        distance[~own] = tree.query(points[~own], workers=2)[0]
        distance[own] = tree.query(points[own], [2], workers=2)[0][:, 0]
        distances.append(distance)
    return counts, distances
times = []
for _ in range(3):
    start = time.perf_counter()
    counts, distances = work()
    times.append(time.perf_counter() - start)
print(sorted(times)[1], numpy.sum(counts), float(numpy.sum(distances)))
"

cells_code <- function(n, dimension) {
  places <- c("ppp(runif(n), runif(n), check = FALSE)", "pp3(runif(n), runif(n), runif(n), box3())")
  sprintf(
    "n <- %g; X <- %s; marks(X) <- factor(sample(8, n, TRUE)); invisible(gc())
     radius <- (20 / n / c(pi, 4 / 3 * pi)[%d])^(1 / %d)",
    n, places[dimension - 1], dimension - 1, dimension
  )
}

against_peer <- function(dimension, nearest, targets) {
  cells <- new.env()
  eval(parse(text = cells_code(n, dimension)), cells)
  file <- withr::local_tempfile()
  writeBin(as.vector(t(cbind(as.matrix(coords(cells$X)), as.integer(marks(cells$X))))), file)
  radius <- sprintf("%.17g", if (nearest) 0 else cells$radius)
  arguments <- c("-c", shQuote(peer_code), shQuote(file), dimension, radius, targets)
  peer <- scan(text = run_python(python, arguments, stdout = TRUE), quiet = TRUE)
  work <- function() {
    cell_neighbourhoods(cells$X, if (!nearest) cells$radius, if (nearest) 20, seq_len(targets))
  }
  sums <- vapply(work()$values, function(column) sum(as.double(column)), 0)
  total <- function(start) sum(sums[startsWith(names(sums), start)])
  stopifnot(total("n_") == peer[2], abs(total("distance_") / peer[3] - 1) < 1e-9)
  ours <- seconds(work, 3)
  data.frame(
    Dimension = dimension, Surroundings = if (nearest) "20 nearest" else "Radius of 20 cells",
    "Types measured" = targets, SciPy = show_time(peer[1]), cytopoint = show_time(ours),
    Ratio = show_ratio(peer[1] / ours), check.names = FALSE
  )
}

# `bytes` are those of the result for each cell.
growth <- function(work, dimension, bytes) {
  small <- stats::median(replicate(3, measure_apart(cells_code(n, dimension), work)[["seconds"]]))
  large <- measure_apart(cells_code(10 * n, dimension), work)
  data.frame(
    Call = paste0("`", work, "`"), Dimension = dimension, "A million" = show_time(small),
    "Ten million" = show_time(large[["seconds"]]), Ratio = show_ratio(large[["seconds"]] / small),
    "Bytes a cell beyond the result" = round(large[["memory"]] * 2^20 / (10 * n) - bytes),
    check.names = FALSE
  )
}

Filter(length, list(
  do.call(rbind, Map(against_peer, c(2, 2, 2, 3, 3), c(0, 1, 1, 0, 1) == 1, c(8, 8, 1, 8, 8))),
  if (can_measure_memory()) {
    rbind(
      growth("cell_neighbourhoods(X, radius)", 2, 8 * 12 + 12),
      growth("cell_neighbourhoods(X, neighbours = 20)", 3, 8 * 12 + 12),
      growth("find_niches(X)", 2, 4)
    )
  }
))
