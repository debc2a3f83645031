# Calls an entry point of the bridge with the named arguments in `...`, shows its progress
# under the label `.task`, and raises its failure, if any, as a classed error.
engine_call <- function(.entry, ..., .task = "Computing") {
  answer <- engine_answer(.entry, ..., .task = .task)
  if (is.null(answer$failure)) answer$value else raise_failure(answer)
}

# The same, but gives either the `value`, or the kind of `failure` and its `message`.
engine_answer <- function(.entry, ..., .task = "Computing") {
  monitor <- new_monitor(.task)
  on.exit(monitor$close())
  context <- list(
    threads = thread_count(),
    portable = isTRUE(getOption("cytopoint.portable")),
    memory = memory_budget(),
    tick = monitor$tick
  )
  arguments <- list(...)
  notice_interrupt()
  answer <- .entry(context, arguments)
  if (identical(answer$failure, "cancelled")) {
    if (!is.null(monitor$error())) stop(monitor$error())
    rlang::interrupt()
  }
  if (identical(answer$failure, "internal")) raise_failure(answer) else answer
}

# R looks for Ctrl-C and time limits when it sleeps, but not between operations on long vectors.
# A worker also looks whether the session still waits for it.
notice_interrupt <- function() {
  Sys.sleep(0)
  awaited <- getOption("cytopoint.awaited")
  if (!is.null(awaited) && !file.exists(awaited)) {
    fail("The session has stopped waiting for this work.", class = "cytopoint_error_worker")
  }
}

# The first line of the engine's message is the cause, the second the cure.
raise_failure <- function(answer) {
  lines <- strsplit(answer$message, "\n")[[1]]
  fail(
    c("{lines[1]}", ">" = if (length(lines) > 1) "{lines[2]}"),
    class = paste0("cytopoint_error_", answer$failure)
  )
}

# The engine calls `tick` twenty times a second and stops when it returns FALSE.
new_monitor <- function(task) {
  bar <- NULL
  error <- NULL
  home <- environment()
  show <- function(done, total) {
    if (is.null(bar)) {
      bar <<- cli::cli_progress_bar(
        task, total = if (total > 0) total else NA,
        current = FALSE, auto_terminate = FALSE, .auto_close = FALSE, .envir = home
      )
    }
    cli::cli_progress_update(id = bar, set = done, total = if (total > 0) total, .envir = home)
  }
  tick <- function(done, total) {
    tryCatch(
      allowInterrupts({
        notice_interrupt()
        if (rlang::is_interactive()) show(done, total)
        TRUE
      }),
      interrupt = function(condition) FALSE,
      error = function(condition) {
        error <<- condition
        FALSE
      }
    )
  }
  list(
    tick = tick,
    error = function() error,
    close = function() if (!is.null(bar)) cli::cli_progress_done(id = bar)
  )
}

# availableCores() reads cgroups and the scheduler's settings, which takes milliseconds.
default_threads <- local({
  cores <- NULL
  process <- NULL
  function() {
    if (!identical(process, Sys.getpid())) {
      cores <<- unname(parallelly::availableCores())
      process <<- Sys.getpid()
    }
    cores
  }
})

thread_count <- function() {
  threads <- getOption("cytopoint.threads") %||% default_threads()
  check_count(threads, max = 1024, arg = "options(cytopoint.threads)")
}

# One 52-bit seed from R's generator, from which the engine derives all its streams.
draw_seed <- function() {
  sum(floor(stats::runif(2) * 2^26) * c(2^26, 1))
}

# Evaluates `code` after set.seed(seed), and leaves the caller's random numbers as they were.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  seed <- check_count(seed, min = -.Machine$integer.max)
  keeping_random_state({
    set.seed(seed)
    code
  })
}

keeping_random_state <- function(code) {
  previous <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(
    if (is.null(previous)) {
      rlang::env_unbind(globalenv(), ".Random.seed")
    } else {
      rlang::env_poke(globalenv(), ".Random.seed", previous)
    }
  )
  code
}
