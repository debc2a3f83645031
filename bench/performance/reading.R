# A QuPath table of 2 million cells and 60 columns, beside fread() on the columns that are needed.
cells <- as.numeric(Sys.getenv("BENCH_CELLS", "2e6"))
needed <- c("Image", "Classification", "Centroid X \u00b5m", "Centroid Y \u00b5m")
file <- tempfile(fileext = ".tsv")

block <- 1e5
measurements <- as.data.frame(matrix(round(stats::runif(block * 56, 0, 500), 4), block))
for (first in seq(1, cells, by = block)) {
  table <- data.frame(
    "slide 1", sample(c("Tumor", "Stroma", "Immune cells"), block, replace = TRUE),
    round(stats::runif(block, 0, 20000), 3), round(stats::runif(block, 0, 15000), 3)
  )
  table <- cbind(stats::setNames(table, needed), measurements)
  data.table::fwrite(table, file, sep = "\t", append = first > 1)
}

threads <- data.table::setDTthreads(2)
reference <- seconds(function() data.table::fread(file, select = 1:4, showProgress = FALSE))
own <- seconds(function() read_points(file, window = c(20000, 15000)))
data.table::setDTthreads(threads)
size <- file.size(file)
unlink(file)

data.frame(
  Work = sprintf("%g million cells, 60 columns, %.0f MB", cells / 1e6, size / 1e6),
  "`fread`, 4 columns" = show_time(reference), "`read_points`" = show_time(own),
  Ratio = show_ratio(own / reference), "At most" = show_ratio(1.5),
  check.names = FALSE
)
