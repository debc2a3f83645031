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
