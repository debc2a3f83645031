# Colocalisation of a published study, beside the Python packages sm-rust and squidpy. The peers get
# their arrays ready-made, and one call beforehand in which to compile.
peer_code <- "
import sys, time, warnings, numpy
from concurrent.futures import ThreadPoolExecutor
warnings.simplefilter('ignore')
table, work = numpy.fromfile(sys.argv[1]).reshape(4, -1), sys.argv[2]
images = [table[1:, table[0] == image] for image in numpy.unique(table[0])]
codes = lambda types: numpy.unique(types, return_inverse=True)[1].astype('uint8')
images = [(x.copy(), y.copy(), codes(types)) for x, y, types in images]
stride, calls = 1, 5
if work.startswith('sm'):
    import sm_rust
    sm = sm_rust._native
    def one(image):
        cells = sm.cells_from_coords_py(image[0], image[1])
        given = (cells, image[2], sm.Neighbors.radius(50.0), int(image[2].max()) + 1)
        if work == 'sm-analytic':
            return sum(sm.compute_analytical_nhood_enrichment_py(*given).count)
        if work == 'sm-curves':
            return sm.compute_co_occurrence_curve_py(*given, 11)
        sm.compute_nhood_enrichment_py(*given, 1000, 1, 1)
else:
    import anndata, pandas, squidpy
    def one(image):
        data = anndata.AnnData(obs={'type': pandas.Categorical(image[2].astype(str))})
        data.obsm['spatial'] = numpy.column_stack(image[:2])
        if work == 'squidpy-curves':
            return squidpy.gr.co_occurrence(data, 'type', interval=numpy.linspace(0, 50, 11))
        squidpy.gr.spatial_neighbors(data, radius=50.0, coord_type='generic')
        squidpy.gr.nhood_enrichment(data, 'type', seed=1, show_progress_bar=False)
if work.endswith('shuffled') or work.startswith('squidpy'):
    stride, calls = 10, 1
chosen = images[::stride]
one(images[0])
def timed(each):
    start = time.perf_counter()
    global found
    found = list(each(one, chosen))
    return time.perf_counter() - start
with ThreadPoolExecutor(2) as pool:
    ways = [map, pool.map] if work.startswith('sm') else [map]
    best = min(numpy.median([timed(each) for _ in range(calls)]) for each in ways)
share = sum(len(image[0]) for image in chosen) / table.shape[1]
print(best / share, sum(found) if work == 'sm-analytic' else 0)
"

race <- function(study, file, title, work, radius) {
  python <- if (startsWith(work, "sm")) {
    peer_python("sm_rust", "0.0.6")
  } else {
    peer_python("squidpy", "1.8.2")
  }
  joins <- sum(colocalisation(study, 50)$observed)
  theirs <- function() {
    lines <- run_python(python, c("-c", shQuote(peer_code), shQuote(file), work), stdout = TRUE)
    answer <- scan(text = lines[length(lines)], quiet = TRUE)
    stopifnot(work != "sm-analytic" || abs(answer[2] / joins - 1) < 0.01)
    answer[1]
  }
  times <- alternate(list(theirs, function() seconds(function() colocalisation(study, radius), 15)))
  data.frame(
    Peer = title, "Its time" = show_time(stats::median(times[, 1])),
    cytopoint = show_time(stats::median(times[, 2])),
    Ratio = show_runs(times[, 1] / times[, 2], show_ratio), check.names = FALSE
  )
}

study <- published_study("diabetes")
if (!is.null(study)) {
  column <- function(of) unlist(lapply(study$pattern, of), use.names = FALSE)
  types <- as.integer(factor(column(function(X) as.character(marks(X))))) - 1
  images <- rep(seq_len(nrow(study)), column(npoints))
  file <- tempfile()
  writeBin(c(images, column(function(X) X$x), column(function(X) X$y), types), file)
  rbind(
    race(study, file, "sm-rust, analytic enrichment", "sm-analytic", 50),
    race(study, file, "sm-rust, 1,000 permutations", "sm-shuffled", 50),
    race(study, file, "squidpy, 1,000 permutations", "squidpy-shuffled", 50),
    race(study, file, "sm-rust, co-occurrence at 10 radii", "sm-curves", 1:10 * 5),
    race(study, file, "squidpy, co-occurrence at 10 radii", "squidpy-curves", 1:10 * 5)
  )
}
