# The spanning tree of a million points, beside quitefastmst on the same points and two threads.
python <- peer_python("quitefastmst", "0.9.2")

peer_code <- "
import sys, time, numpy, quitefastmst
points = numpy.fromfile(sys.argv[1]).reshape(-1, int(sys.argv[2]))
times = []
for _ in range(3):
    start = time.perf_counter()
    lengths = quitefastmst.mst_euclid(points)[0]
    times.append(time.perf_counter() - start)
print(sorted(times)[1], float(lengths.sum()))
"

# The peer's seconds, and the points as a pattern.
run_peer <- function(points) {
  file <- tempfile()
  on.exit(unlink(file))
  writeBin(as.vector(t(points)), file)
  arguments <- c("-c", shQuote(peer_code), shQuote(file), ncol(points))
  peer <- scan(text = run_python(python, arguments, stdout = TRUE), quiet = TRUE)
  X <- if (ncol(points) == 3) {
    pp3(points[, 1], points[, 2], points[, 3], box3(range(points)))
  } else {
    ppp(points[, 1], points[, 2], range(points), range(points), check = FALSE)
  }
  stopifnot(abs(sum(spanning_tree(X)$length) / peer[2] - 1) < 1e-9)
  list(seconds = peer[1], pattern = X)
}

n <- 1e6
uniform <- function(n, dimension) matrix(stats::runif(n * dimension), n)
clumps <- function(count, sd) {
  uniform(count, 3)[sample(count, n, replace = TRUE), ] + stats::rnorm(3 * n, sd = sd)
}
cases <- list(
  "Uniform in a cube" = uniform(n, 3),
  "1,000 normal clusters in it, sd 0.001" = clumps(1000, 0.001),
  "10 normal clusters in it, sd 0.01" = clumps(10, 0.01),
  "Uniform in a square" = uniform(n, 2)
)
times <- vapply(cases, function(points) {
  peer <- run_peer(points)
  c(theirs = peer$seconds, ours = seconds(function() spanning_tree(peer$pattern), times = 3))
}, numeric(2))

data.frame(
  "A million points" = names(cases), quitefastmst = show_time(times["theirs", ]),
  cytopoint = show_time(times["ours", ]), Ratio = show_ratio(times["theirs", ] / times["ours", ]),
  check.names = FALSE
)
