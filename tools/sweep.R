# Gives every bad value to every argument of every exported function, and lists each call that
# crashes, runs on, or fails without the package's classes. Arguments select functions by name.
suppressPackageStartupMessages(library(cytopoint))
for (helper in Sys.glob("tests/testthat/helper-*.R")) source(helper)
options(cytopoint.threads = 1, "rlang:::disable_trace_capture" = TRUE)
patience <- 20
chosen <- grep(c(commandArgs(TRUE), "")[1], names(example_calls), value = TRUE)
setwd(tempdir())
set.seed(1)
data <- example_data()
values <- bad_values()

# Tries the cases from row `first` on in a forked process, which notes each one before it starts.
try_from <- function(resolved, cases, first, log) {
  for (row in first:nrow(cases)) {
    writeLines(as.character(row), log)
    # Some of the values name a file.
    unlink(c(values$text, "NA"), recursive = TRUE)
    problem <- misbehaviour(resolved, cases$argument[row], values[[cases$value[row]]])
    if (nzchar(problem)) report(cases[row, ], problem)
  }
  "done"
}

findings <- tempfile()
report <- function(case, problem) {
  line <- sprintf("%s(%s = %s): %s", case$name, case$argument, case$value, problem)
  line <- strtrim(gsub("\\s+", " ", line), 200)
  writeLines(line)
  cat(line, "\n", file = findings, append = TRUE)
}

# Whether the job came to its end, or else why not.
await <- function(job, log) {
  repeat {
    result <- suppressWarnings(parallel::mccollect(job, wait = FALSE, timeout = 1))
    if (!is.null(result)) {
      return(if (identical(result[[1]], "done")) "done" else "crashed")
    }
    if (difftime(Sys.time(), file.mtime(log), units = "secs") > patience) {
      tools::pskill(job$pid, tools::SIGKILL)
      suppressWarnings(parallel::mccollect(job))
      return("runs on")
    }
  }
}

total <- 0
for (name in chosen) {
  resolved <- suppressMessages(resolve_call(example_calls[[name]], data))
  cases <- expand.grid(
    value = names(values), argument = as.character(resolved$open), name = name,
    stringsAsFactors = FALSE
  )
  # So many steps are a valid request.
  cases <- cases[!(cases$argument == "steps" & cases$value == "1e12"), ]
  total <- total + nrow(cases)
  log <- tempfile()
  first <- 1
  while (first <= nrow(cases)) {
    writeLines(as.character(first), log)
    outcome <- await(parallel::mcparallel(try_from(resolved, cases, first, log)), log)
    last <- as.integer(readLines(log))
    if (outcome != "done") report(cases[last, ], outcome)
    first <- last + 1
  }
}
found <- if (file.exists(findings)) length(readLines(findings)) else 0
cat(total, "calls,", found, "findings\n")
quit(status = as.integer(found > 0))
