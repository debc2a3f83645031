# Whether every plan of future, and a run that is killed and resumed, give the same bits.
models <- list(model_matern_hardcore(50, 0.03), model_strauss_hardcore(120, 0.4, 0.08, 0.02))
patterns <- lapply(rep(models, each = 4), function(model) simulate(model, window = c(1, 1))[[1]])
study <- as_study(hyperframe(
  pattern = patterns, subject = rep(1:4, each = 2), group = factor(rep(1:2, each = 4))
))

work <- function() {
  set.seed(1)
  suppressWarnings({
    fits <- fit_strauss_hardcore(study, range = c(0.06, 0.08))
    list(
      coef(fits),
      envelope_test(fits, nsim = 19, steps = 2000, calibrate = TRUE),
      confint(fits$fits[[3]], nsim = 39, steps = 2000),
      compare_models(study, "matern_hardcore", nsim = 19)$table,
      study_power(models, 4, window = c(1, 1), nsim = 16, steps = 2000)
    )
  })
}
expected <- work()
same_under <- function(...) {
  previous <- future::plan(...)
  on.exit(future::plan(previous))
  identical(work(), expected)
}
cluster <- parallel::makePSOCKcluster(2)
same <- c(
  "`sequential`" = same_under(future::sequential),
  "`multicore`" = same_under(future::multicore, workers = 2),
  "`multisession`" = same_under(future::multisession, workers = 2),
  "`cluster` of sockets" = same_under(future::cluster, workers = cluster),
  "`batchtools_local`" = withr::with_dir(tempdir(), same_under(future.batchtools::batchtools_local))
)
parallel::stopCluster(cluster)

# The run is killed by SIGKILL once half of its blocks are on disk.
folder <- tempfile()
fit <- fit_strauss_hardcore(patterns[[5]], range = 0.08)
long <- function(fit, checkpoint = NULL) {
  set.seed(1)
  cytopoint::envelope_test(fit, nsim = 39, steps = 1e4, calibrate = TRUE, checkpoint = checkpoint)
}
process <- callr::r_bg(long, list(fit, folder))
blocks <- function() length(list.files(folder, "^refits"))
while (process$is_alive() && blocks() < 20) Sys.sleep(0.005)
process$kill()
stopifnot(blocks() >= 20, blocks() < 39)
same[["Killed halfway, then resumed"]] <- identical(long(fit, folder), long(fit))

data.frame(Run = names(same), "The same bits" = ifelse(same, "Yes", "No"), check.names = FALSE)
