#' Analyse a study and write a report
#'
#' Runs the whole analysis and writes one self-contained web page, `report.html`, with CSV tables
#' beside it. The page opens with the findings in plain words: how dense the cells are, how they
#' are arranged, whether the groups differ, and whether a model explains the pattern.
#'
#' The steps are those that you can also run one by one:
#'
#' 1. The intensity, L and the pair correlation by group, with [pool_summary()].
#' 2. Whether the groups differ in intensity and in L, with [compare_groups()].
#' 3. Tests of complete spatial randomness, and of Matérn II and Strauss hard-core processes fitted
#'    to each image, with [envelope_test()] on the pair correlation.
#' 4. Whether the groups differ in the Strauss parameters.
#' 5. Whether a trend improves the Strauss fits, with [compare_trend()].
#' 6. A thinned Cox process for each subject, with [fit_thinned_cox()]. If at least half the
#'    subjects of some group show clustering, it is tested, and the groups are compared in its
#'    parameters. A 2D study then gets the same with [fit_elliptical_cluster()].
#' 7. The choice between these models, with [compare_models()]. The page leads with that model.
#'
#' A 3D study also gets projections of its patterns, and the [cylindrical L][cylindrical_k] along
#' each axis. Images of 500 cells or more also get the inhomogeneous pair correlation.
#'
#' If the cells have types, each pair of the ten commonest (with 10 cells or more) is tested against
#' random labelling and compared between the groups, with p-values adjusted over the pairs. The
#' groups are also compared in the density of each of these types.
#'
#' An image of more than 20,000 cells, or `max_points` if that is more, counts as a whole slide.
#' Curves and comparisons of groups use all its cells. The tests by simulation use a random sample,
#' 70,711 of a million, with more of the rare types, and no model is fitted to it.
#'
#' An image that fails in a step is left out of that step, and a step that cannot be done is
#' skipped; the report says which and why. Models are fitted to images with at least 10 points, and
#' an image whose Strauss chain does not mix in a trial run is left out of that model's test and
#' trend check. If only the test's many chains show it, the image stays in, with a note.
#' Files are replaced only once the new report is complete, so a failed or interrupted run leaves
#' an earlier report whole.
#'
#' Nearly all the time goes into the Strauss simulations: a few seconds for each image of a few
#' hundred cells on two threads, and more in proportion for larger ones.
#'
#' @param study A study (see [as_study()]), or a path for [read_study()].
#' @param output The folder to write to. It is made if need be.
#' @inheritParams envelope_test
#' @param nsim The number of simulations for each image and model. The trend check and the choice
#'   of a model use at most 199.
#' @param nperm The number of permutations for each comparison of groups.
#' @param r The distances for L and the pair correlation; see [envelope_test()] for the default.
#' @param seed The seed of the analysis. By default one is drawn, and stated in the report.
#' @param trend Whether to check for a trend.
#' @param max_points Images with more points than this are left out of the Strauss fits, whose
#'   simulation would take very long. With `Inf`, whole slides too are analysed in full.
#' @param title The heading of the page.
#' @param block The blocks of the design, as in [compare_groups()].
#' @return Invisibly, an object that prints the findings and plots the group curves. `$file` is the
#'   path of the page, `$results` holds the result of each step, and `as.data.frame()` gives a row
#'   for each image. The page explains the CSV tables.
#' @examples
#' study <- as_study(spatstat.data::pyramidal[c(3:4, 18:19), ])
#' analysis <- analyse_study(study, tempfile(), nsim = 19, nperm = 99, trend = FALSE)
#' analysis
#' if (interactive()) browseURL(analysis$file)
#' @export
analyse_study <- function(
  study, output, ..., nsim = 999, nperm = 9999, r = NULL, seed = NULL, trend = TRUE,
  max_points = 5000, title = "Analysis of cell patterns", block = NULL, checkpoint = NULL
) {
  check_no_dots(...)
  check_given(study, output)
  settings <- list(
    nsim = check_count(nsim, min = 19, max = 1e5),
    nperm = check_count(nperm, min = 19, max = 1e6),
    r = if (!is.null(r)) check_distances(r),
    trend = check_flag(trend),
    seed = check_count(seed %||% sample.int(1e6, 1), min = -.Machine$integer.max),
    max_points = if (identical(max_points, Inf)) Inf else check_count(max_points),
    title = check_string(title)
  )
  output <- check_output(output)
  study <- if (is.character(study)) read_study(study) else as_study(study)
  parts <- study_parts(study)
  # With no usable image there is nothing to report.
  usable <- usable_parts(study)
  settings$statistic <- study_statistics("pcf", usable$patterns, settings["r"])$pcf
  settings["steps"] <- list(report_steps(parts$images$n))
  settings$types <- report_types(usable$patterns)
  settings$block <- check_blocks(block, study)
  block_of(study_subjects(parts$images)$table, settings$block)
  run <- open_run(
    checkpoint, data_identity(parts$patterns, parts$images),
    list("report", settings[setdiff(names(settings), c("seed", "title"))], seed = seed),
    seed = settings$seed
  )
  settings$seed <- run$seed

  steps <- with_seed(settings$seed, run_steps(parts, settings, run$folder))
  analysis <- list(
    images = image_table(parts, study), patterns = parts$patterns, unit = parts$unit,
    dimension = parts$dimension, settings = settings,
    results = lapply(steps, `[[`, "value"),
    skipped = unlist(lapply(steps, `[[`, "error")),
    left_out = left_out_table(steps)
  )
  analysis$findings <- findings(analysis)
  analysis$file <- publish_report(output, report_page(analysis), report_tables(analysis))
  inform(c("v" = "Wrote {.file {analysis$file}}."))
  invisible(new_result(analysis, "cytopoint_analysis"))
}

step_titles <- c(
  intensity = "Intensity",
  curves = "Group curves",
  compare_intensity = "Comparison of intensity",
  compare_curves = "Comparison of L",
  poisson = "Test of randomness",
  uneven = "Curves for uneven density",
  labelling = "Test of random labelling",
  compare_abundance = "Comparison of the density of each type",
  compare_types = "Comparison of type pairs",
  directions = "Directional curves",
  direction_test = "Directional test",
  compare_directions = "Comparison of directional curves",
  matern_hardcore = "Mat\u00e9rn II test",
  fits = "Strauss fits",
  strauss_hardcore = "Strauss test",
  parameters = "Strauss parameters",
  compare_parameters = "Comparison of parameters",
  trend = "Trend check",
  cox_fits = "Cluster fits",
  thinned_cox = "Cluster model test",
  cox_parameters = "Cluster parameters",
  compare_cox = "Comparison of cluster parameters",
  ellipse_fits = "Ellipse fits",
  elliptical_cluster = "Ellipse model test",
  ellipse_parameters = "Ellipse parameters",
  compare_ellipses = "Comparison of ellipse parameters",
  models = "Choice of a model"
)

# The fewest points to which the report fits a model.
report_min_points <- 10

run_steps <- function(parts, settings, folder = NULL) {
  r <- settings$statistic$r
  bandwidth <- settings$statistic$bandwidth
  n <- parts$images$n
  none <- rep("", length(n))
  few <- ifelse(n < report_min_points, too_few_points(n, report_min_points), "")
  few <- paste0(few, slide_reasons(n, settings))
  unfit <- ifelse(
    n > settings$max_points,
    paste0("It has more than ", counted(settings$max_points, "point"), " (max_points)."),
    few
  )
  # Each step keeps its work in a folder of its own.
  checkpoint <- NULL
  test <- function(..., r = settings$statistic$r, bandwidth = settings$statistic$bandwidth) {
    envelope_test(..., nsim = settings$nsim, r = r, bandwidth = bandwidth, checkpoint = checkpoint)
  }
  compare <- function(...) compare_groups(..., nperm = settings$nperm, block = settings$block)
  parameters <- c("gamma", "range", "hardcore")

  steps <- list()
  step <- function(name, reasons, run, on = parts) {
    if (rlang::is_interactive()) {
      cli::cli_alert_info(step_titles[[name]])
    }
    checkpoint <<- if (!is.null(folder)) file.path(folder, name)
    steps[[name]] <<- run_step(on, reasons, run)
  }
  step("intensity", none, function(study) pool_summary(study, "intensity"))
  step("curves", none, function(study) pool_summary(study, c("L", "pcf"), r, bandwidth = bandwidth))
  if (nlevels(parts$images$group) > 1) {
    step("compare_intensity", none, function(study) compare(study, "intensity"))
    step("compare_curves", none, function(study) compare(study, "L", r = r))
  }
  sampled <- sampled_parts(parts, settings)
  step("poisson", none, test, on = sampled)
  if (shows_density(n)) {
    step("uneven", none, function(study) {
      pool_summary(study, "pcf", r, bandwidth = bandwidth, intensity = "kernel")
    })
  }
  type_steps(step, test, compare, parts, settings)
  if (parts$dimension == 3) direction_steps(step, test, compare, sampled)
  step("matern_hardcore", few, function(study) test(fit_matern_hardcore(study, by = "image")))
  step("fits", unfit, function(study) fit_strauss_hardcore(study, by = "image"))
  fits <- steps$fits$value
  if (!is.null(fits)) {
    unsettled <- ifelse(nzchar(unfit), unfit, mixing_problems(parts, fits, settings$steps))
    step("strauss_hardcore", unsettled, function(study) test(study, fits, steps = settings$steps))
    step("parameters", unfit, function(study) pool_summary(fits, parameters))
    if (nlevels(parts$images$group) > 1) {
      step("compare_parameters", unfit, function(study) compare(fits, parameters))
    }
    if (settings$trend) {
      step("trend", unsettled, function(study) {
        nsim <- min(settings$nsim, 199)
        trend <- if (parts$dimension == 2) "harmonic" else ~ x + y + z
        compare_trend(
          study, trend, nsim, r,
          bandwidth = bandwidth, steps = settings$steps, checkpoint = checkpoint
        )
      })
    }
  }
  step("cox_fits", few, function(study) fit_thinned_cox(study, by = "subject"))
  clusters <- steps$cox_fits$value
  if (shows_clusters(clusters)) {
    step("thinned_cox", few, function(study) test(study, clusters))
    step("cox_parameters", few, function(study) pool_summary(clusters, cox_parameters))
    if (nlevels(parts$images$group) > 1) {
      step("compare_cox", few, function(study) compare(clusters, cox_parameters))
    }
    ellipse_steps(parts, few, step, test, compare)
  }
  step("models", unfit, function(study) {
    compare_models(
      study, report_candidates(steps),
      nsim = min(settings$nsim, 199), by = "image", steps = settings$steps, checkpoint = checkpoint
    )
  })
  steps
}

# Small images need fewer steps than the default. NULL leaves it to each image.
report_steps <- function(n) if (300 * max(n) < 1e5) max(2e4, 300 * max(n))

# Why the fit of each image cannot be simulated, or "". The curves of one chain that condenses
# would swamp the pooled envelope of its whole group.
mixing_problems <- function(parts, fits, steps) {
  fits <- fits$fits[match(parts$images$image, names(fits$fits))]
  problem <- function(fit, X) {
    run <- if (!is.null(fit)) attempt(simulate_patterns(fit, domain(X), 1, npoints(X), steps))
    run$error %||% mixing_note(run$value$chain)
  }
  unlist(Map(problem, fits, parts$patterns), use.names = FALSE)
}

# Runs one step on the images without a reason against them. Its warnings only repeat what the
# result records, so they are dropped.
run_step <- function(parts, reasons, run) {
  problems <- pattern_problems(parts$patterns, 0, parts$dimension)
  reasons <- ifelse(nzchar(problems), problems, reasons)
  left_out <- left_out_rows(parts$images, reasons)
  outcome <- attempt(run(parts_as_study(leave_out(parts, reasons))))
  list(
    value = outcome$value,
    error = outcome$error,
    left_out = rbind(left_out, outcome$value$left_out)
  )
}

# One row for each image and reason, with the steps that it concerns.
left_out_table <- function(steps) {
  rows <- Map(
    function(step, title) cbind(step$left_out, steps = rep(title, nrow(step$left_out))),
    steps,
    step_titles[names(steps)]
  )
  rows <- do.call(rbind, unname(rows))
  key <- paste(rows$image, rows$reason)
  rows$steps <- stats::ave(rows$steps, key, FUN = function(titles) {
    paste(unique(titles), collapse = "; ")
  })
  rows <- rows[!duplicated(key), ]
  data.frame(rows[order(match(rows$image, rows$image)), ], row.names = NULL)
}

image_table <- function(parts, study) {
  columns <- as.list(study)
  area <- window_areas(parts$patterns)
  data.frame(
    parts$images,
    stats::setNames(list(area), if (parts$dimension == 2) "area" else "volume"),
    intensity = parts$images$n / area,
    y_down = (columns[["y_down"]] %||% FALSE) %in% TRUE,
    notes = if (is.character(columns[["notes"]])) {
      unname(replace(columns$notes, is.na(columns$notes), ""))
    } else {
      ""
    }
  )
}

#' @export
print.cytopoint_analysis <- function(x, ...) {
  for (topic in names(x$findings)) {
    say(topic, ": ", paste(x$findings[[topic]], collapse = " "))
  }
  writeLines(paste("Report:", x$file))
  invisible(x)
}

#' @export
plot.cytopoint_analysis <- function(x, ...) {
  plot(x$results$curves %||% x$results$intensity, ...)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_analysis <- function(x, ...) {
  x$images
}
