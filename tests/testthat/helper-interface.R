# A small valid call of every exported function, and of the methods that compute. The tests of bad
# input spoil their arguments, and tools/release.R stores their results.

example_file <- function(...) system.file("extdata", ..., package = "cytopoint")

# The data that the calls name. Each is made when it is first needed.
# nolint start: object_usage_linter.
example_data <- function() {
  data <- new.env()
  define <- function(...) rlang::env_bind_lazy(data, ..., .eval_env = data)
  blobs <- function(n, sd) {
    blob <- function(x, y) outer(dnorm(1:60, y, sd), dnorm(1:80, x, sd))
    Reduce(`+`, Map(blob, runif(n, 0, 80), runif(n, 0, 60)))
  }
  written <- function(extension, write) {
    file <- tempfile(fileext = extension)
    write(file)
    file
  }
  define(
    X = spatstat.data::redwood,
    r = 0:10 / 50,
    typed = lapply(1:8, function(i) uniform_pattern(30) %mark% gl(2, 15, labels = c("a", "b"))),
    study = as_study(
      hyperframe(pattern = typed, group = gl(2, 4, labels = c("A", "B")), age = 8:1)
    ),
    solid = simulate(model_heights(3, 15, 4, 2), window = c(160, 120, 50), n = 100)[[1]],
    trees = read_fibres(example_file("simulated-fibres.csv"), window = c(160, 120, 50)),
    cartilage = simulate(model_healthy_cartilage(), window = c(896, 671))[[1]],
    scenario = simulate_clusters(4, side = 100, half_axes = c(30, 8, 8), centre_intensity = 6e-6),
    shapes = cluster_shapes(cluster_linkage(study, rule_length(0.15), min_size = 3)),
    fit = fit_matern_hardcore(X),
    fits = fit_poisson(study),
    cox = model_thinned_cox(25, 0.05, 5, 0.01),
    stain = rgamma(60, 2),
    cells = rpois(60, 3 * stain),
    drawn = draw_sample(stain, 8),
    image = blobs(40, 2),
    colour = outer(col(image) > 40, c(0.3, 0.5, 0.9)) + runif(60 * 80 * 3, 0, 0.1),
    regions = list(left = owin(c(0, 30), c(0, 60)), right = owin(c(50, 80), c(0, 60))),
    fields = proportionator(image, 4, 20, stain = "bright"),
    picture = written(".png", function(file) png::writePNG(image / max(image), file)),
    sheet = written(".csv", function(file) {
      table <- read.csv(write_sample(drawn, file))
      table$count <- cells[table$unit]
      write.csv(table, file, row.names = FALSE)
    })
  )
  data
}
# nolint end

example_calls <- alist(
  align_sections(image, image[60:1, 80:1]),
  allocate_zeros(c(0, 0, stain), 10, 0.1),
  analyse_study(study[4:5, ], tempfile(), nsim = 19, nperm = 19, trend = FALSE, max_points = 10),
  as_study(typed),
  cell_neighbourhoods(study, 0.2),
  classify_subjects(study, nperm = 19),
  classify_subjects(study, "intensity", reference = "A"),
  cluster_ellipses(cartilage),
  cluster_linkage(X, rule_length(0.1)),
  cluster_shapes(cluster_linkage(X, rule_length(0.1))),
  colocalisation(study, 0.2),
  compare_designs(stain, cells, 8),
  compare_groups(study, nperm = 19, r = r),
  compare_groups(study, nperm = 19, r = r, from = "all"),
  compare_groups(study, nperm = 19, r = r, thinning = "ends"),
  compare_models(X, "poisson", nsim = 19),
  compare_trend(study[1:2, ], nsim = 19, range = 0.1, steps = 1000),
  confint(fit, nsim = 39),
  confint(fits),
  counting_sheet(fields, tempfile(fileext = ".html")),
  cylindrical_k(solid, 10),
  design_variance(stain, cells, 8),
  detect_points(image),
  detection_score(cluster_linkage(scenario, rule_length(10))),
  diagnose_weights(stain, cells),
  draw_positions(function(x, y) x + 0.1, c(2, 2)),
  draw_sample(stain, 8),
  drop_close_pairs(X, 0.025),
  envelope_test(X, nsim = 19, r = r),
  envelope_test(fits, nsim = 19, r = r),
  envelope_test(typed[[1]], "random_labelling", nsim = 19, r = r),
  estimate_number(drawn, cells[drawn$unit], 0.1),
  estimate_total(drawn, cells[drawn$unit]),
  f_function(X),
  fibre_points(trees, "end"),
  field_weights(image, 20, stain = "bright"),
  find_niches(study, 2),
  fit_elliptical_cluster(cartilage, 7.5, estimator = "paper"),
  fit_heights(solid, 15, 4),
  fit_matern_hardcore(X),
  fit_multitype_strauss(spatstat.data::amacrine, 0.08),
  fit_multitype_strauss(study, 0.2, conditional = TRUE),
  fit_nerve_fibres(trees, radius = 15, half_height = 4),
  fit_poisson(study),
  fit_poisson(X, covariates = list(side = function(x, y) x)),
  fit_strauss_hardcore(spatstat.data::swedishpines, 9, trend = ~x),
  fit_thinned_cox(X),
  g_function(X),
  global_envelope(rnorm(5), matrix(rnorm(95), 5)),
  collinearity(X),
  mark_correlation(spatstat.data::spruces),
  mark_variogram(spatstat.data::spruces),
  j_function(X),
  k_function(X),
  l_function(X),
  model_elliptical_cluster(1e-4, 0.1, 0.3, 0.002, 0.03, 1e-4, 7.5),
  model_healthy_cartilage(),
  model_heights(3, 15, 4, 2),
  model_matern_hardcore(100, 0.03),
  model_multitype_strauss(100, matrix(c(0.5, 1, 1, 0.5), 2), 0.07, 0.02),
  model_nerve_fibres(2e-4, 2, 15, 0.5, 2, 14, 2, 2, 3, 15, 4, 2),
  model_nerve_fibres(2e-4, 2, 15, 0.5, 2, 14, 2, 2),
  model_poisson(50),
  model_strauss_hardcore(100, 0.5, 0.07, 0.02),
  model_thinned_cox(25, 0.05, 5, 0.01),
  model_thinned_poisson(as.im(matrix(50:53, 2), square(1)), 0.03),
  outcome_test(colocalisation(study), age ~ 1, nperm = 19),
  pair_correlation(X),
  pool_summary(study, r = r, nboot = 99),
  pool_summary(study, r = r, nboot = 99, from = "all"),
  predict(find_niches(study, 2), typed[[1]]),
  predict(fit, dimyx = 8),
  prism_window(disc(), c(0, 2)),
  proportionator(image, 4, 20, stain = "bright"),
  read_fibres(example_file("simulated-fibres.csv"), c(160, 120, 50)),
  read_image(picture),
  read_points(example_file("simulated", "control", "m01", "field1.csv"), c(400, 300)),
  read_sample(sheet),
  read_study(example_file("simulated", "control", "m01"), c(400, 300)),
  read_window(example_file("simulated-outlines.geojson"), "Tissue", 0.5),
  read_window(array(c(0, 1, 1), c(4, 4, 3))),
  residuals(fit),
  retention_probability(cox),
  rule_length(10),
  rule_size(5),
  rule_two_level(6, 16, 10, 50),
  simulate(cox, window = c(1, 1)),
  simulate(fit),
  simulate(model_healthy_cartilage(), window = c(300, 300)),
  simulate_clusters(side = 100),
  simulate_refits(fit, 19),
  simulate_refits(fit_elliptical_cluster(cartilage, 7.5, estimator = "paper"), 39, validate = TRUE),
  simulated_shape_classifier(n = 60, ntree = 5),
  spanning_tree(X),
  study_power(list(model_poisson(20), model_poisson(40)), 4, window = c(1, 1), nsim = 5),
  subset(trees, TRUE),
  suggest_threshold(X),
  summary(shapes),
  summary(fit_poisson(X, trend = ~x)),
  logLik(fit_poisson(X)),
  update(fit),
  vcov(fit, nsim = 5),
  thin_fibres(trees, 0.5),
  thin_matern(X, 0.05),
  tissue_window(X),
  train_pixel_classifier(colour, regions),
  train_shape_classifier(shapes, ntree = 5, folds = 2),
  tune_linkage(scenario),
  type_pairs(typed[[1]], r = r),
  write_fields(fields, tempfile(fileext = ".geojson")),
  write_sample(drawn, tempfile(fileext = ".csv"))
)
names(example_calls) <- make.unique(vapply(example_calls, function(call) deparse(call[[1]]), ""))

# The exported functions and registered methods, by name.
public_functions <- function() {
  namespace <- asNamespace("cytopoint")
  methods <- getNamespaceInfo(namespace, "S3methods")
  names <- c(getNamespaceExports(namespace), paste(methods[, 1], methods[, 2], sep = "."))
  mget(sort(names, method = "radix"), namespace)
}

# One line for each, with its arguments and their defaults.
signature_lines <- function(functions = public_functions()) {
  vapply(names(functions), USE.NAMES = FALSE, FUN.VALUE = "", function(name) {
    text <- paste(trimws(utils::head(deparse(args(functions[[name]]), 500), -1)), collapse = " ")
    paste0("`", name, "`", sub("^function ", " <- function", text), " NULL")
  })
}

bad_values <- function() {
  list(
    "NA" = NA, "NA_real_" = NA_real_, "NaN" = NaN, "Inf" = Inf, "-1" = -1, "0" = 0, "NULL" = NULL,
    "1e300" = 1e300, "1e-300" = 1e-300, "1e12" = 1e12, "numeric()" = numeric(),
    "c(1, NA)" = c(1, NA), "text" = "{1} %s", "NA_character_" = NA_character_, "list()" = list(),
    "a function" = function(...) NULL, "an empty data frame" = data.frame(),
    "a matrix of NA" = matrix(NA_real_, 2, 2), "a factor" = factor("a"),
    "no points" = ppp(numeric(), numeric()), "one point" = ppp(0.5, 0.5),
    "one point twice" = ppp(c(0.5, 0.5), c(0.5, 0.5), check = FALSE),
    "no points in 3D" = pp3(numeric(), numeric(), numeric(), box3()),
    "one point in 3D" = pp3(0.5, 0.5, 0.5, box3())
  )
}

# The function that `call` reaches, its evaluated arguments, and the names of all that can be bad.
resolve_call <- function(call, data) {
  name <- deparse(call[[1]])
  arguments <- lapply(as.list(call)[-1], eval, data)
  functions <- public_functions()
  classes <- unlist(lapply(head(arguments, 1), class))
  methods <- intersect(c(name, paste(name, classes, sep = ".")), names(functions))
  fun <- functions[[methods[1]]]
  list(
    fun = fun,
    arguments = as.list(match.call(fun, as.call(c(fun, arguments))))[-1],
    # A method is reached only with its own class first.
    open = setdiff(names(formals(fun)), c("...", if (methods[1] != name) names(formals(fun))[1]))
  )
}

# "" if the call gives a result or refuses in the package's way, and otherwise what went wrong.
misbehaviour <- function(resolved, argument, value) {
  arguments <- resolved$arguments
  arguments[argument] <- list(value)
  problem <- ""
  note <- function(condition) {
    ours <- inherits(condition, c("cytopoint_error", "cytopoint_warning"))
    if (!ours || inherits(condition, "cytopoint_error_internal")) {
      problem <<- paste(class(condition)[1], conditionMessage(condition))
    }
  }
  show <- function() print(do.call(resolved$fun, arguments, quote = TRUE))
  withCallingHandlers(
    tryCatch(suppressMessages(utils::capture.output(show())), error = note),
    warning = function(condition) {
      note(condition)
      invokeRestart("muffleWarning")
    }
  )
  problem
}
