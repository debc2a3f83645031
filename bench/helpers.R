# Median elapsed seconds of `times` calls of `work`.
seconds <- function(work, times = 5) {
  stats::median(vapply(seq_len(times), function(i) {
    gc()
    start <- Sys.time()
    work()
    as.numeric(Sys.time() - start, units = "secs")
  }, numeric(1)))
}

show_time <- function(time) {
  ifelse(time < 1, paste(signif(1000 * time, 3), "ms"), paste(signif(time, 3), "s"))
}

show_ratio <- function(ratio) paste0(signif(ratio, 3), "\u00d7")

# The median and the range of some runs.
show_runs <- function(values, show = show_time) {
  paste0(show(stats::median(values)), " (", show(min(values)), " to ", show(max(values)), ")")
}

# A row of seconds for each of three rounds, in which the `contestants` take turns. Each gives its
# own seconds.
alternate <- function(contestants) {
  do.call(rbind, lapply(1:3, function(round) vapply(contestants, function(run) run(), 0)))
}

# The numbers that an example of the engine prints.
engine_example <- function(name) {
  command <- "run --quiet --release --manifest-path src/rust/engine/Cargo.toml --example"
  utils::read.table(text = system2("cargo", c(command, name), stdout = TRUE))
}

# The Rscript of R 4.5 with spatstat 3.8, from conda-forge.
newest_r <- function(prefix = file.path(".build", "r-4.5")) {
  packages <- c("r-base=4.5", "r-spatstat.explore=3.8", "r-spatstat.model")
  arguments <- c("create -y -q -c conda-forge -p", prefix, packages)
  if (!dir.exists(prefix) && system2("micromamba", arguments) != 0) {
    stop("Cannot install R 4.5. It needs micromamba.")
  }
  file.path(prefix, "bin", "Rscript")
}

# The seconds of `work(...)` in a fresh process of that `rscript`, with spatstat attached.
spatstat_seconds <- function(rscript, work, ...) {
  force(rscript)
  file <- withr::local_tempfile()
  saveRDS(list(code = deparse(work), arguments = list(...)), file)
  script <- withr::local_tempfile(lines = c(
    "suppressMessages(library(spatstat.model)); job <- readRDS(commandArgs(TRUE))",
    "work <- eval(str2expression(job$code))",
    "cat(system.time(do.call(work, job$arguments))[['elapsed']])"
  ))
  own <- c("R_HOME", "R_LIBS", "R_LIBS_SITE", "R_LIBS_USER", "LD_LIBRARY_PATH")
  withr::local_envvar(stats::setNames(rep(NA, length(own)), own))
  as.numeric(system2(rscript, c(script, file), stdout = TRUE))
}

# R's library path is cleared, since it makes any Python load the system's libpython.
run_python <- function(python, arguments, ...) {
  system2(python, arguments, ..., env = c("LD_LIBRARY_PATH=", "OMP_NUM_THREADS=2"))
}

# A Python with this `package`: that in CYTOPOINT_PYTHON, or else one made in .build/python.
peer_python <- function(package, version) {
  python <- Sys.getenv("CYTOPOINT_PYTHON", file.path(".build", "python", "bin", "python"))
  if (!nzchar(Sys.getenv("CYTOPOINT_PYTHON")) && !file.exists(python)) {
    run_python("python3", c("-m", "venv", file.path(".build", "python")))
  }
  if (run_python(python, c("-c", shQuote(paste("import", package))), stderr = FALSE) != 0) {
    wanted <- paste0(package, "==", version)
    if (run_python(python, c("-m", "pip", "install", "--quiet", wanted)) != 0) {
      stop("Cannot install ", package, ". Set CYTOPOINT_PYTHON to a Python that has it.")
    }
  }
  python
}

# A library with version 0.1.0, which is built once.
first_release <- function(library = file.path(".build", "library-0.1.0")) {
  if (!dir.exists(file.path(library, "cytopoint"))) {
    source <- withr::local_tempdir()
    archive <- withr::local_tempfile()
    stopifnot(system2("git", c("archive", "-o", shQuote(archive), "de3c8c1")) == 0)
    utils::untar(archive, exdir = source)
    dir.create(library, recursive = TRUE, showWarnings = FALSE)
    withr::local_envvar(CARGO_TARGET_DIR = NA)
    utils::install.packages(source, library, repos = NULL, type = "source", quiet = TRUE)
  }
  normalizePath(library)
}

can_measure_memory <- function() file.exists("/proc/self/clear_refs")

# The seconds that the code `work` takes in a fresh R process, after the code `setup`, and by how
# many MB it raises the peak memory.
measure_apart <- function(setup, work) {
  code <- sprintf(
    "suppressMessages(library(cytopoint)); options(cytopoint.threads = 2); set.seed(1)
     %s
     status <- function(name) grep(name, readLines('/proc/self/status'), value = TRUE)
     peak <- function() as.numeric(gsub('[^0-9]', '', status('VmHWM')))
     cat('5', file = '/proc/self/clear_refs'); before <- peak()
     time <- system.time(result <- %s, gcFirst = FALSE)[['elapsed']]
     cat(time, (peak() - before) / 1024, sep = '\\n')",
    setup, work
  )
  script <- withr::local_tempfile(lines = code)
  stats::setNames(as.numeric(system2("Rscript", script, stdout = TRUE)), c("seconds", "memory"))
}

# The MB that the summary function `call` takes. `pattern` is the code that makes its data, and
# `reach` its largest distance.
extra_memory <- function(call, pattern, reach) {
  setup <- sprintf("X <- %s; r <- seq(0, %g, length.out = 513)", pattern, reach)
  measure_apart(setup, sprintf("%s(X, r = r, correction = 'translate')", call))[["memory"]]
}

# The value of `code`, after set.seed(1). If CYTOPOINT_CACHE names a folder, it is kept there under
# `name`, so that a long script can be stopped and go on.
cached <- function(name, code) {
  folder <- Sys.getenv("CYTOPOINT_CACHE")
  file <- file.path(folder, paste0(make.names(name), ".rds"))
  if (nzchar(folder) && file.exists(file)) {
    return(readRDS(file))
  }
  set.seed(1)
  value <- code
  if (nzchar(folder)) saveRDS(value, file)
  value
}

show_share <- function(share) sprintf("%.1f%%", 100 * share)

# A published study from the folder `shared` beside the checkout, or NULL where that is absent.
published_study <- function(name, ...) {
  file <- file.path("..", "shared", "studies", paste0(name, ".csv.gz"))
  if (file.exists(file)) suppressMessages(read_study(file, ...))
}

# Changes to the images of a study, for null studies made from real ones.

each_pattern <- function(study, change, rows = seq_len(nrow(study))) {
  patterns <- as.list(study)$pattern
  patterns[rows] <- lapply(patterns[rows], change)
  study$pattern <- patterns
  study
}

shuffle_types <- function(X) {
  X$marks <- X$marks[sample.int(X$n)]
  X
}

thin_type <- function(type, kept) function(X) X[X$marks != type | stats::runif(X$n) < kept]

# Three discs take about a third of the cells.
punch_holes <- function(X) {
  centres <- X[sample.int(X$n, 3)]
  X[nncross(X, centres, what = "dist") > 0.22 * sqrt(area(X))]
}
