# Sending jobs to the workers of the user's future plan.

# A plan can only have been set if future is loaded.
has_workers <- function() isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")

# What a worker needs to know to choose its number of threads.
worker_setting <- function(workers) {
  plan <- future::plan()
  nodes <- if (inherits(plan, "cluster")) formals(plan)$workers
  hosts <- if (inherits(nodes, "cluster")) {
    vapply(nodes, function(node) as.character(node$host %||% "localhost")[1], "")
  } else if (is.character(nodes)) {
    nodes
  }
  hosts[hosts %in% c("127.0.0.1", Sys.info()[["nodename"]])] <- "localhost"
  list(
    host = Sys.info()[["nodename"]],
    threads = thread_count(),
    scheduled = inherits(plan, "batchtools_template"),
    neighbours = if (length(hosts) > 0) max(table(hosts)) else workers,
    memory = memory_budget(),
    portable = getOption("cytopoint.portable"),
    version = getNamespaceVersion("cytopoint")
  )
}

worker_threads <- function(setting) {
  # future tells each worker that it has one core, through mc.cores.
  own <- function() {
    methods <- eval(formals(parallelly::availableCores)$methods, asNamespace("parallelly"))
    unname(parallelly::availableCores(methods = setdiff(methods, "mc.cores")))
  }
  if (setting$scheduled) {
    return(own())
  }
  cores <- if (identical(Sys.info()[["nodename"]], setting$host)) setting$threads else own()
  max(1, cores %/% setting$neighbours)
}

# Runs on a worker. An error ends the results, and is raised when its job's turn comes.
work_through <- function(jobs, work, setting) {
  version <- getNamespaceVersion("cytopoint")
  if (!identical(version, setting$version)) {
    fail("A worker has cytopoint {version}, but this session has {setting$version}.")
  }
  here <- identical(Sys.info()[["nodename"]], setting$host) && !setting$scheduled
  rlang::local_options(
    cytopoint.awaited = if (here) setting$awaited,
    cytopoint.memory = if (here) setting$memory / setting$neighbours,
    cytopoint.threads = worker_threads(setting),
    cytopoint.portable = setting$portable
  )
  results <- list()
  for (job in jobs) {
    result <- tryCatch(work(job), cytopoint_error = identity)
    results <- c(results, list(result))
    if (inherits(result, "error")) break
  }
  results
}

# A scheduler's plan may have no limit on its workers.
most_workers <- 100

# Gives the `result` of each of the jobs `indices`, asked for in order. `close` stops the workers.
dispatcher <- function(run, indices, job, work) {
  workers <- min(future::nbrOfWorkers(), most_workers)
  setting <- c(worker_setting(workers), awaited = tempfile("awaited-"))
  file.create(setting$awaited)
  # Several chunks a worker even out the load, and the cap bounds the results that wait.
  size <- min(16, ceiling(length(indices) / (4 * workers)))
  waiting <- unname(split(indices, ceiling(seq_along(indices) / size)))
  running <- list()
  done <- list()

  launch <- function() {
    chunk <- waiting[[1]]
    # Sizes are bounded by the chunks.
    rlang::local_options(future.globals.maxSize = Inf)
    future <- future::future(
      quote(work_through(jobs, work, setting)),
      substitute = FALSE, envir = baseenv(), seed = NULL,
      globals = list(
        work_through = work_through, jobs = lapply(chunk, job), work = work, setting = setting
      )
    )
    waiting <<- waiting[-1]
    running <<- c(running, list(list(chunk = chunk, future = future)))
  }
  collect <- function(sent) {
    results <- future::value(sent$future)
    for (k in seq_along(results)) {
      if (!inherits(results[[k]], "error")) write_block(run, sent$chunk[k], results[[k]])
      done[[as.character(sent$chunk[k])]] <<- results[[k]]
    }
  }
  step <- function() {
    ready <- vapply(running, function(sent) future::resolved(sent$future), NA)
    lapply(running[ready], collect)
    running <<- running[!ready]
    if (length(waiting) > 0 && length(running) < workers && length(done) <= 4 * workers * size) {
      launch()
    } else if (!any(ready)) {
      Sys.sleep(0.02)
    }
  }
  lost <- function(condition) {
    # What the other workers have done is kept.
    if (!is.null(run$folder)) lapply(running, function(sent) try(collect(sent), silent = TRUE))
    fail_lost_worker(run, condition)
  }
  result <- function(index) {
    key <- as.character(index)
    # Some backends draw random numbers.
    keeping_random_state(while (is.null(done[[key]])) tryCatch(step(), FutureError = lost))
    result <- done[[key]]
    done[[key]] <<- NULL
    if (inherits(result, "error")) stop(result) else result
  }
  close <- function() {
    unlink(setting$awaited)
    keeping_random_state(stop_futures(lapply(running, `[[`, "future")))
  }
  list(result = result, close = close)
}

# Workers on this machine stop by themselves within moments. Others need a future that can cancel.
stop_futures <- function(futures) {
  deadline <- Sys.time() + 0.5
  busy <- function(future) isFALSE(try(future::resolved(future), silent = TRUE))
  while (length(futures <- Filter(busy, futures)) > 0 && Sys.time() < deadline) Sys.sleep(0.02)
  cancel <- get0("cancel", asNamespace("future"), inherits = FALSE)
  if (!is.null(cancel)) lapply(futures, function(future) try(cancel(future), silent = TRUE))
}

fail_lost_worker <- function(run, condition) {
  fail(
    c(
      "A worker was lost: {plain_message(condition)}",
      ">" = if (is.null(run$folder)) {
        "Set the plan again. With a {.arg checkpoint} folder, a repeated call would resume."
      } else {
        "Set the plan again and repeat the call; it resumes from {.file {run$folder}}."
      }
    ),
    class = "cytopoint_error_worker"
  )
}
