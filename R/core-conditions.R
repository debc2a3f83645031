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

# Runs `code` and returns its value (NULL after an error), the error and the warnings as text.
# A lost worker or a full disk says nothing about the data, so those errors go through.
attempt <- function(code) {
  fatal <- c("cytopoint_error_worker", "cytopoint_error_checkpoint")
  warnings <- character()
  error <- NULL
  value <- withCallingHandlers(
    tryCatch(code, error = function(condition) {
      if (inherits(condition, fatal)) stop(condition)
      error <<- plain_message(condition)
      NULL
    }),
    warning = function(condition) {
      warnings <<- c(warnings, plain_message(condition))
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, error = error, warnings = unique(warnings))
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
