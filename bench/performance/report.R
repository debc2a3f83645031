# The main job on a published study, beside spatstat, and on a small one beside version 0.1.0.
suppressPackageStartupMessages(library(spatstat.explore))

their_pairs <- function(X) {
  types <- levels(droplevels(marks(X)))
  for (to in seq_along(types)) {
    for (from in seq_len(to)) Lcross(X, types[from], types[to], correction = "translate")
  }
}

report_apart <- function(study) {
  measure_apart("", sprintf("suppressMessages(analyse_study(%s, tempfile(), seed = 1))", study))
}

study <- published_study("diabetes")
if (!is.null(study)) {
  theirs <- seconds(times = 1, function() suppressWarnings(lapply(study$pattern, their_pairs)))
  report <- report_apart("'../shared/studies/diabetes.csv.gz'")
  pairs <- seconds(function() compare_groups(colocalisation(study)))
  small <- function() report_apart("spatstat.data::pyramidal")[["seconds"]]
  before <- withr::with_envvar(c(R_LIBS = first_release()), small())
  ours <- c(report[["seconds"]], pairs, small())
  peers <- c(theirs, theirs, before)
  list(
    data.frame(
      Work = c(
        "The whole report", "Colocalisation of all pairs, and the comparison of groups",
        "The report on `pyramidal`, beside 0.1.0"
      ),
      Peer = show_time(peers), cytopoint = show_time(ours), Ratio = show_ratio(peers / ours)
    ),
    sprintf("The whole report raises the peak memory by %.0f MB.", report[["memory"]])
  )
}
