# A program written against 0.1.0. results.rds holds what it read from each call there. In the calls
# of `exact` no p-value is random, since all permutations are taken. The data are simulated.
planar <- function(n, types = NULL) {
  X <- spatstat.geom::ppp(runif(n, 0, 100), runif(n, 0, 80), c(0, 100), c(0, 80))
  if (is.null(types)) X else spatstat.geom::setmarks(X, factor(sample(rep_len(types, n))))
}
solid <- function(n) {
  box <- spatstat.geom::box3(c(0, 60), c(0, 50), c(0, 40))
  spatstat.geom::pp3(runif(n, 0, 60), runif(n, 0, 50), runif(n, 0, 40), box)
}
clumped <- function(n) {
  parent <- sample(n / 6, n, replace = TRUE)
  around <- function(side) runif(n / 6, 5, side - 5)[parent] + runif(n, -4, 4)
  X <- spatstat.geom::ppp(around(100), around(80), c(0, 100), c(0, 80))
  X[spatstat.geom::nndist(X) > 1]
}
study_of <- function(patterns, subject, group, ...) {
  as_study(spatstat.geom::hyperframe(pattern = patterns, subject = subject, group = group, ...))
}
sizes <- c(44, 52, 40, 58, 47, 50, 61, 55, 64, 49, 66, 57)
two <- rep(c("A", "B"), each = 4)
plain <- study_of(lapply(sizes, planar), c(1, 1, 2, 3, 4, 4, 5, 6, 6, 7, 8, 8), gl(2, 6))
three <- study_of(lapply(sizes[1:7], planar), 1:7, c("A", "A", "B", "B", "C", "C", "C"))
typed <- study_of(lapply(2 * sizes[1:8], planar, c("a", "b", "a", "c", "b")), 1:8, two)
paired <- study_of(lapply(sizes, planar), rep(1:6, 2), rep(c("A", "B"), each = 6))
blocked <- study_of(lapply(sizes[1:8], planar), 1:8, two, litter = rep(c("x", "y"), 4))
space <- study_of(lapply(sizes[1:8], solid), 1:8, two)
clusters <- study_of(lapply(rep(c(72, 90), 3), clumped), 1:6, rep(c("A", "B"), each = 3))
dense <- study_of(lapply(c(520, 540), planar), 1:2, "all")
holed <- plain$pattern[[1]][spatstat.geom::owin(poly = list(
  list(x = c(0, 100, 90, 5), y = c(0, 5, 80, 70)), list(x = c(30, 30, 60), y = c(20, 50, 30))
))]
r <- 1:8 * 2

# The analysis, and the tables beside its page as read.csv() gives them.
report <- function(study, ...) {
  output <- tempfile()
  on.exit(unlink(output, recursive = TRUE))
  analysis <- analyse_study(study, output, nsim = 19, nperm = 99, r = r, ...)
  files <- list.files(output, "csv$")
  analysis$file <- basename(analysis$file)
  # The wording is free.
  analysis$findings <- lapply(analysis$findings[c("Data", "Density", "Arrangement", "Model")], mode)
  csv <- lapply(stats::setNames(file.path(output, files), files), function(file) {
    table <- utils::read.csv(file)
    # A note that is empty throughout would be read as logical.
    if ("note" %in% names(table)) table$note <- as.character(table$note)
    table
  })
  c(analysis, list(table = as.data.frame(analysis), csv = csv))
}

exact <- alist(
  k = k_function(plain$pattern[[1]], r),
  k_default = range(k_function(plain$pattern[[1]])$r),
  k_polygon = k_function(holed, r, correction = c("isotropic", "border")),
  pcf = pair_correlation(plain$pattern[[1]], r),
  g = g_function(plain$pattern[[1]], r),
  f = f_function(plain$pattern[[1]], r),
  k_space = k_function(space$pattern[[1]], r),
  cylindrical = cylindrical_k(space$pattern[[1]], 8, r = r),
  type_pairs = type_pairs(typed$pattern[[1]], r = r),
  defaults = pool_summary(plain, c("L", "pcf", "G", "F"), nboot = 19)$statistics,
  defaults_space = pool_summary(space, c("L", "pcf", "cylindrical"), nboot = 19)$statistics,
  defaults_typed = pool_summary(typed, "pcf", from = "all", nboot = 19)$statistics,
  pooled = pool_summary(plain, c("L", "pcf"), r, nboot = 19),
  pooled_intensity = pool_summary(three, "intensity"),
  pooled_uneven = pool_summary(plain, "L", r, intensity = "kernel", nboot = 19),
  pooled_types = pool_summary(typed, "L", r, from = "all", nboot = 19),
  pooled_abundance = pool_summary(typed, "intensity", from = "all"),
  pooled_fits = pool_summary(fit_matern_hardcore(plain)),
  curves = compare_groups(plain, c("L", "pcf"), 99, r),
  curves_equal = compare_groups(plain, "G", 99, r[1:4], weights = "equal"),
  curves_three = compare_groups(three, "L", 99, r),
  curves_paired = compare_groups(paired, "L", 99, r),
  curves_blocked = compare_groups(blocked, "L", 99, r, block = "litter"),
  curves_space = compare_groups(space, c("L", "cylindrical"), 99, r),
  intensity = compare_groups(plain, "intensity", 99),
  intensity_three = compare_groups(three, "intensity", 99),
  intensity_paired = compare_groups(paired, "intensity", 99),
  intensity_blocked = compare_groups(blocked, "intensity", 99, block = "litter"),
  abundance = compare_groups(typed, "intensity", 99, from = "all"),
  one_pair = compare_groups(typed, "L", 99, r, from = "a", to = "b"),
  all_pairs = compare_groups(typed, "L", 99, r, from = "all"),
  matern = fit_matern_hardcore(plain, by = "image"),
  strauss = fit_strauss_hardcore(plain[1:3, ], range = c(6, 9)),
  cox = coef(fit_thinned_cox(clusters[1:2, ])),
  parameters = compare_groups(fit_matern_hardcore(three), nperm = 99),
  parameters_blocked = compare_groups(fit_matern_hardcore(blocked), nperm = 99, block = "litter"),
  shapes = compare_groups(cluster_shapes(cluster_linkage(clusters, rule_length(6))), nperm = 99)
)

random <- alist(
  envelope = envelope_test(plain$pattern[[1]], nsim = 19, r = r),
  envelope_study = envelope_test(fit_matern_hardcore(three), nsim = 19, r = r),
  envelope_space = envelope_test(space, statistic = "L", nsim = 19, r = r),
  labelling = envelope_test(typed, "random_labelling", "K", nsim = 19, r = r),
  intervals = confint(fit_matern_hardcore(plain$pattern[[1]]), nsim = 39),
  report = report(blocked, block = "litter"),
  report_typed = report(typed, trend = FALSE, max_points = 10),
  report_space = report(space[3:6, ], trend = FALSE),
  report_clusters = report(clusters, trend = FALSE),
  report_dense = report(dense, trend = FALSE, max_points = 10)
)
