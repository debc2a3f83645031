# The contrast in gamma of Mattfeldt et al. (2007), on the same simulated studies with 0.1.0 too.
one_study <- function(gammas, counts) {
  patterns <- Map(gammas, counts, f = function(gamma, n) {
    unname(simulate(model_strauss_hardcore(1e-4, gamma, 55, 15), 24, window = c(1240, 1000), n = n))
  })
  hyperframe(
    pattern = do.call(c, patterns), subject = rep(1:24, each = 2), group = gl(2, 24)
  )
}

rejected <- function(studies, library) {
  file <- withr::local_tempfile()
  saveRDS(studies, file, compress = FALSE)
  script <- withr::local_tempfile(lines = c(
    "suppressMessages(library(cytopoint)); set.seed(1)",
    "test <- function(study) compare_groups(fit_strauss_hardcore(as_study(study)), 'gamma', 199)",
    "p <- suppressWarnings(sapply(readRDS(commandArgs(TRUE)), function(x) test(x)$p_value))",
    "cat(mean(p <= 0.05))"
  ))
  withr::local_envvar(R_LIBS = library)
  show_share(as.numeric(system2("Rscript", c(script, file), stdout = TRUE)))
}

row <- function(gammas, counts) {
  studies <- replicate(100, one_study(gammas, counts), simplify = FALSE)
  data.frame(
    Gamma = paste(gammas, collapse = " and "), Cells = paste(counts, collapse = " and "),
    "Version 0.1.0" = rejected(studies, first_release()),
    Now = rejected(studies, Sys.getenv("R_LIBS")), check.names = FALSE
  )
}
rbind(row(c(1.3, 0.968), c(130, 190)), row(c(0.968, 0.968), c(130, 190)))
