# The time from Ctrl-C to the prompt in each long call, and whether R works afterwards.
uniform <- function(n) ppp(stats::runif(n), stats::runif(n), check = FALSE)
huge <- uniform(1e7)
large <- uniform(1e6)
typed <- large %mark% gl(5, 1, 1e6)
medium <- uniform(5e4)
solid <- pp3(stats::runif(1e6), stats::runif(1e6), stats::runif(1e6), box3())
study <- as_study(spatstat.data::pyramidal)
gibbs <- fit_strauss_hardcore(spatstat.data::swedishpines)
cox <- model_thinned_cox(2e4, 0.002, 10, 2e-4)
clustered <- simulate(cox, window = c(1, 1))[[1]]
cartilage <- simulate(model_healthy_cartilage(), window = c(3e4, 3e4))[[1]]
scenarios <- simulate_clusters(300)
labelled <- cluster_linkage(large, rule_length(8e-4), min_size = 3)
weights <- stats::rgamma(1e7, 2)
image <- matrix(stats::runif(2.5e7), 5000)
picture <- tempfile(fileext = ".png")
png::writePNG(image, picture)
cells <- tempfile(fileext = ".csv")
data.table::fwrite(data.frame("x (um)" = huge$x, "y (um)" = huge$y, check.names = FALSE), cells)
far <- 1:50 / 200

calls <- alist(
  k_function(huge, far),
  k_function(large, far, "isotropic", intensity = "kernel"),
  pair_correlation(large, far),
  j_function(huge),
  collinearity(huge),
  cylindrical_k(solid, 0.2, r = far),
  type_pairs(typed, r = far),
  pool_summary(as_study(list(large, large)), r = far),
  simulate(gibbs, steps = 1e12),
  simulate(cox, 200, window = c(1, 1)),
  simulate(model_matern_hardcore(1e7, 1e-4), window = c(1, 1)),
  simulate(model_healthy_cartilage(), window = c(1e5, 1e5)),
  simulate(model_heights(3, 15, 4, 2), window = c(320, 432, 50), n = 500, steps = 1e9),
  simulate_clusters(5000),
  thin_matern(huge, 3e-4),
  drop_close_pairs(huge, 3e-4),
  fit_matern_hardcore(huge),
  fit_strauss_hardcore(large),
  fit_thinned_cox(clustered),
  fit_elliptical_cluster(cartilage),
  fit_heights(solid),
  envelope_test(medium, nsim = 1e4),
  envelope_test(typed, "random_labelling"),
  envelope_test(gibbs, calibrate = TRUE),
  confint(gibbs, nsim = 1e4),
  compare_models(study),
  compare_trend(study),
  compare_groups(study, nperm = 2e5),
  study_power(list(gibbs, gibbs), 20),
  analyse_study(study, tempfile()),
  spanning_tree(huge),
  cluster_linkage(large, rule_size(5)),
  cluster_shapes(labelled),
  suggest_threshold(large),
  tune_linkage(scenarios),
  simulated_shape_classifier(n = 2e4, ntree = 2000),
  draw_sample(weights, 1000),
  design_variance(weights, round(weights), 1000),
  compare_designs(weights, round(weights), 1000),
  read_points(cells, c(1, 1)),
  read_image(picture),
  detect_points(image),
  align_sections(image, image),
  proportionator(image, 100, 10, stain = "bright")
)

# Sends the signal after `delay` seconds. NA if the call has ended by then.
response <- function(call, delay) {
  stamp <- withr::local_tempfile()
  gc()
  signal <- "sleep %g && date +%%s.%%N > %s && kill -INT %d"
  system(sprintf(paste0("(", signal, ")"), delay, shQuote(stamp), Sys.getpid()), wait = FALSE)
  ended <- Inf
  tryCatch(
    {
      suppressWarnings(suppressMessages(eval(call, data)))
      ended <- as.numeric(Sys.time())
      Sys.sleep(delay + 5)
    },
    interrupt = identity
  )
  stopped <- as.numeric(Sys.time())
  sent <- as.numeric(readLines(stamp))
  stopifnot(identical(k_function(spatstat.data::cells), usual))
  if (ended < sent) NA else stopped - sent
}
data <- environment()
usual <- k_function(spatstat.data::cells)
worst <- function(call) {
  times <- numeric()
  for (delay in c(0.1, 0.4, 1, 2.5)) {
    times <- c(times, response(call, delay))
    if (anyNA(times)) break
  }
  max(times, 0, na.rm = TRUE)
}

times <- vapply(calls, worst, 0)
slowest <- utils::head(order(-times), 5)
list(
  sprintf(
    "Over %d calls the longest wait has a median of %s. Calls above a second: %d. The slowest:",
    length(calls), show_time(stats::median(times)), sum(times > 1)
  ),
  data.frame(
    Call = paste0("`", vapply(calls[slowest], deparse1, ""), "`"),
    "Longest wait" = show_time(times[slowest]), check.names = FALSE
  )
)
