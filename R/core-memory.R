# The one memory budget, against which R and the engine weigh work before they start on it.

memory_budget <- function() {
  check_positive(getOption("cytopoint.memory") %||% default_memory(), "options(cytopoint.memory)")
}

# Three fifths of what Linux allows this process, which leaves room for R and the data; or 8 GB.
default_memory <- local({
  bytes <- NULL
  function() {
    number <- function(file, line) {
      lines <- if (file.exists(file)) grep(line, readLines(file, warn = FALSE), value = TRUE)
      as.double(sub(paste0(line, ".*"), "\\1", lines))
    }
    if (is.null(bytes)) {
      limits <- c(
        1024 * number("/proc/meminfo", "^MemTotal: +([0-9]+)"),
        number("/proc/self/limits", "^Max address space +([0-9]+)"),
        number("/sys/fs/cgroup/memory.max", "^([0-9]+)")
      )
      bytes <<- if (length(limits) > 0) 0.6 * min(limits) else 8e9
    }
    bytes
  }
})

check_memory <- function(what, bytes, cure) {
  if (bytes > memory_budget()) {
    fail(class = "cytopoint_error_too_large", c(
      "{what} would take about {show_number(bytes / 1e9)} GB of memory, above the limit of
       {show_number(memory_budget() / 1e9)} GB.",
      ">" = "{cure} If there is more memory, raise {.code options(cytopoint.memory)}."
    ))
  }
}
