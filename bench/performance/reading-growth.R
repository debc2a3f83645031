# How the time and R's peak memory of reading grow with ten times the input. All data are simulated.
set.seed(1)
folder <- tempfile()
dir.create(folder)

outline <- function(rings) {
  file <- tempfile(tmpdir = folder)
  polygon <- list(type = "Polygon", coordinates = rings)
  writeLines(jsonlite::toJSON(polygon, auto_unbox = TRUE, digits = 2), file)
  function() read_window(file)
}

some_cells <- function(images, each) {
  n <- images * each
  data.frame(
    image = rep(seq_len(images), each = each), age = rep(seq_len(images) %% 90, each = each),
    x = stats::runif(n, 0, 1000), y = stats::runif(n, 0, 1000), type = sample(LETTERS, n, TRUE)
  )
}

study <- function(cells, write = data.table::fwrite) {
  file <- tempfile(tmpdir = folder)
  write(cells, file)
  function() read_study(file, c(1000, 1000))
}

works <- list(
  "Vertices of an outline" = list(2e4, function(n) {
    turn <- 2 * seq_len(n) / n
    outline(list(2e4 + (1e4 + stats::runif(n, 0, 10)) * cbind(cospi(turn), sinpi(turn))))
  }),
  "Holes of an outline" = list(1e4, function(n) {
    side <- ceiling(sqrt(n))
    square <- function(x, y, size) cbind(x + c(0, size, size, 0), y + c(0, 0, size, size))
    holes <- Map(square, 1 + seq_len(n) %% side, 1 + seq_len(n) %/% side, 0.5)
    outline(c(list(square(0, 0, side + 2)), holes))
  }),
  "Images of a long table" = list(200, function(n) study(some_cells(n, 500))),
  "Images that a sheet lists from one table" = list(200, function(n) {
    file <- tempfile(tmpdir = folder, fileext = ".csv")
    data.table::fwrite(some_cells(n, 500), file)
    study(data.frame(file = basename(file), image = seq_len(n)))
  }),
  "Rows of CSV" = list(2e5, function(n) study(some_cells(10, n / 10))),
  "Rows of Parquet" = list(2e5, function(n) {
    study(some_cells(10, n / 10), nanoparquet::write_parquet)
  })
)

# Processor time, with that of child processes, and the megabytes of R's heap at their peak.
cost <- function(read) {
  runs <- replicate(3, {
    before <- sum(gc(reset = TRUE)[, 2])
    time <- system.time(suppressMessages(read()), gcFirst = FALSE)
    c(sum(time[-3]), sum(gc()[, 6]) - before)
  })
  apply(runs, 1, min)
}

rows <- lapply(names(works), function(name) {
  size <- works[[name]][[1]]
  costs <- lapply(size * c(1, 10), function(n) cost(works[[name]][[2]](n)))
  growth <- costs[[2]] / costs[[1]]
  data.frame(
    Work = name, Size = format(size, big.mark = ",", scientific = FALSE),
    Time = show_time(costs[[1]][1]), "Ten times the size" = show_time(costs[[2]][1]),
    "Growth of time" = show_ratio(growth[1]), "Growth of memory" = show_ratio(growth[2]),
    "At most" = show_ratio(13),
    check.names = FALSE
  )
})
unlink(folder, recursive = TRUE)
do.call(rbind, rows)
