# `make report`: analyses STUDY, or the pyramidal neurons of spatstat.data, into OUTPUT.
suppressPackageStartupMessages(library(cytopoint))
# Shows the steps and their progress, as at the console.
options(rlang_interactive = TRUE, warn = 1)

path <- Sys.getenv("STUDY")
analysis <- tryCatch(
  analyse_study(
    if (nzchar(path)) path else spatstat.data::pyramidal,
    Sys.getenv("OUTPUT", "report"),
    seed = 1,
    window = if (nzchar(Sys.getenv("WINDOW"))) Sys.getenv("WINDOW"),
    title = if (nzchar(path)) {
      paste("Analysis of", basename(path))
    } else {
      "Pyramidal neurons in the cingulate cortex"
    }
  ),
  cytopoint_error = function(condition) {
    message("Error: ", conditionMessage(condition))
    quit(status = 1)
  }
)
print(analysis)
