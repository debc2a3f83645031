# Messages are cli templates. Users' text enters them only as interpolated values, as in
# "{.val {label}}", never by paste(), so that braces in it stay text.

fail <- function(message, ..., class = NULL, call = entry_call(), .envir = parent.frame()) {
  cli::cli_abort(message, ..., class = c(class, "cytopoint_error"), call = call, .envir = .envir)
}

warn <- function(message, ..., class = NULL, .envir = parent.frame()) {
  cli::cli_warn(message, ..., class = c(class, "cytopoint_warning"), .envir = .envir)
}

inform <- function(message, ..., .envir = parent.frame()) {
  cli::cli_inform(message, ..., class = "cytopoint_message", .envir = .envir)
}

# The outermost call into this package, which is the one that the user wrote.
entry_call <- function() {
  namespace <- topenv()
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), namespace)) {
      return(sys.frame(frame))
    }
  }
}

# Runs `code` and returns its value (NULL after a refusal), the refusal and the warnings as text.
# Any other error is a defect of ours, unless the code is `foreign`: another package's or the
# user's.
attempt <- function(code, foreign = FALSE) {
  warnings <- character()
  error <- NULL
  value <- withCallingHandlers(
    tryCatch(code, error = function(condition) {
      error <<- plain_message(check_refusal(condition, foreign))
      NULL
    }),
    warning = function(condition) {
      warnings <<- c(warnings, plain_message(condition))
      invokeRestart("muffleWarning")
    },
    cytopoint_message = function(condition) invokeRestart("muffleMessage")
  )
  list(value = value, error = error, warnings = unique(warnings))
}

# Returns an error that speaks of the data. One that does not must stop the run.
check_refusal <- function(condition, foreign = FALSE) {
  ours <- inherits(condition, "cytopoint_error")
  # Wording our own messages is slow, and none of them is one of R's.
  says <- function(...) {
    openings <- sub("%.*", "", gettext(c(...), domain = "R"))
    !ours && any(startsWith(conditionMessage(condition), openings[nzchar(openings)]))
  }
  fatal <- paste0("cytopoint_error_", c("worker", "checkpoint", "internal", "memory"))
  if (inherits(condition, fatal) || says("reached elapsed time limit", "reached CPU time limit")) {
    stop(condition)
  }
  if (says("cannot allocate vector of size %0.1f Gb", "vector memory exhausted (limit reached?)")) {
    fail(
      c("R ran out of memory.", ">" = "Free some, or take fewer images, distances or simulations."),
      class = "cytopoint_error_memory", parent = condition
    )
  }
  if (!foreign && !ours) {
    fail(
      c("Internal error: this is no fault of the data.", ">" = "Please report this as a bug."),
      class = "cytopoint_error_internal", parent = condition
    )
  }
  condition
}

# A condition's message on one line, without colours or bullets.
plain_message <- function(condition) {
  lines <- strsplit(cli::ansi_strip(conditionMessage(condition)), "\n")[[1]]
  lines <- sub("^(\u2139|\u2192|\u2716|\u2022|[i>x*!]) ", "", lines)
  paste(trimws(lines), collapse = " ")
}

# Stops unless a package from Suggests is there.
need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    fail(c(
      "The package {.pkg {package}} is needed to {purpose}.",
      ">" = "Install it with {.code install.packages(\"{package}\")}."
    ))
  }
}
