# How often the tests of numeric marks reject a true null at 5%.
lung <- published_study("lung")
if (!is.null(lung)) {
  # Each cell's mark is its distance to the third nearest, which varies smoothly over real tissue.
  lung <- each_pattern(lung[!duplicated(lung$subject), ], function(X) X %mark% nndist(X, k = 3))
  r <- 1:8 * 10
  patterns <- as.list(lung)$pattern
  thinned <- lapply(patterns, function(X) X[stats::runif(X$n) < 0.5])
  stained <- lapply(patterns, function(X) X %mark% (3 * X$marks))
  groups <- function(changed) {
    function(statistic) {
      drawn <- sample.int(length(patterns), 20)
      study <- as_study(c(patterns[drawn[1:10]], changed[drawn[11:20]]), group = gl(2, 10))
      compare_groups(study, statistic, nperm = 199, r = r, bandwidth = 5)$p_value
    }
  }
  cases <- list(
    "Random labelling of `longleaf`, diameters shuffled" = function(statistic) {
      X <- shuffle_types(spatstat.data::longleaf)
      envelope_test(X, statistic = statistic, nsim = 19, r = 1:16)$p_value
    },
    "Lung, groups shuffled" = groups(patterns),
    "The same; one group's marks are three times as high" = groups(stained),
    "The same; one group loses half its cells" = groups(thinned)
  )
  runs <- c(2000, 400, 400, 400)
  rates <- function(statistic) {
    show_share(mapply(names(cases), runs, FUN = function(name, runs) {
      cached(paste(statistic, name), mean(replicate(runs, cases[[name]](statistic)) <= 0.05))
    }))
  }
  data.frame(
    Null = names(cases), Runs = runs, "Mark correlation" = rates("mark_correlation"),
    "Mark variogram" = rates("mark_variogram"), check.names = FALSE
  )
}
