#' Analyse a study and write a report
#'
#' Runs the whole analysis and writes one self-contained web page, `report.html`, with CSV tables
#' beside it. The page opens with the findings in plain words: how dense the cells are, how they
#' are arranged, which types lie together, whether the groups differ, and whether a model explains
#' the pattern. `findings.csv` has a row for each test and sentence.
#'
#' The steps are those that you can also run one by one:
#'
#' 1. The intensity, L and the pair correlation by group, with [pool_summary()], whether the groups
#'    differ in them, with [compare_groups()], and a test of randomness, with [envelope_test()].
#' 2. If the cells have types: their shares and densities, and the [colocalisation()] of every pair,
#'    and the shares of any [niches][find_niches], all compared between the groups. The ten
#'    commonest types also get curves against random labelling.
#' 3. With an `outcome`, the [outcome_test()] of the density and of those shares and scores.
#' 4. For a 3D study, the [cylindrical L][cylindrical_k] along each axis.
#' 5. Matérn II and Strauss hard-core processes for each image, the latter also with a trend
#'    ([compare_trend()]), and a thinned Cox process for each subject. If half the subjects of some
#'    group show clustering, that is tested too, and in 2D so is [fit_elliptical_cluster()].
#' 6. The choice between these models, with [compare_models()], and their parameters by group.
#'
#' An image that fails in a step is left out of that step, and a step that cannot be done is
#' skipped; the report says which and why. Models are fitted to images with at least 10 points.
#'
#' @section What is claimed:
#' A pair of types is claimed to differ at a false discovery rate of 5%, over all tests of pairs on
#' the page: between groups, for a trend and against the outcome. Other questions are each tested at
#' level 0.05, adjusted over their types, groups or parameters. Where nothing is found, the page
#' says how large an effect the intervals leave room for. Nothing is claimed from a model that was
#' rejected, or from a fit that failed or needs care.
#'
#' `findings.csv` has the `topic` and `statistic`; the types `from` and `to`; the groups `first` and
#' `second`; the `estimate` with its 95% interval; `p_value`, `p_adjusted` and `q_value` as in
#' [compare_groups()]; whether the page `claimed` it; and its `text`. Between groups, the estimate
#' is `second` less `first`. Of three or more those are the two that differ most clearly, and the
#' p-values test all. For a trend it is the slope from one group to the next, and against an outcome
#' it is for one standard deviation of the measure. Under the topic Mixing it is the mean score of
#' all subjects, whose p-value asks whether it lies beyond a ratio of 1.25.
#'
#' @section Bounded work:
#' Descriptions and comparisons of groups use every cell. Simulations are bounded, by a count of
#' operations that does not depend on the machine; counting a pair of cells is about one.
#' A model is first screened with 39 simulations, within 6e8 operations. Unless the data are more
#' extreme than all of those, it gets `nsim`, within 1e10. Tests of randomness get `nsim` within
#' 2e9, or 199 simulations if that is not enough for all images.
#' A step that would take more runs on a random sample of the images, spread over the groups
#' and subjects, with at least one of each group; the page and `$samples` name it. `effort`
#' multiplies these bounds. A large study takes about a minute on two threads if its models are
#' rejected, and up to half a minute more for each step on a model that survives.
#'
#' An image of more than 20,000 cells, or `max_points` if that is more, counts as a whole slide.
#' The tests by simulation use a random sample of its cells, 70,711 of a million, with more of the
#' rare types, and no model is fitted to it.
#'
#' @section The output folder:
#' Only files that an earlier report recorded as its own, and that have not been changed since, are
#' replaced or removed. Any other file with a name that this report may need is an error before the
#' work starts. A failed or interrupted run leaves an earlier report whole.
#'
#' @param study A study (see [as_study()]), or a path for [read_study()], or a table of cells.
#' @param output The folder to write to. It is made if need be.
#' @inheritParams envelope_test
#' @param nsim The number of simulations for each image and model. The trend check and the choice
#'   of a model use at most 199.
#' @param nperm The number of permutations for each comparison of groups.
#' @param r The distances for L and the pair correlation; see [envelope_test()] for the default.
#' @param seed The seed of the analysis. By default one is drawn, and stated in the report.
#' @param trend Whether to check for a trend, or its form as in [compare_trend()].
#' @param max_points Images with more points than this are left out of the Strauss fits, whose
#'   simulation would take very long. With `Inf`, whole slides too are analysed in full.
#' @param title The heading of the page.
#' @param block The blocks of the design, as in [compare_groups()].
#' @param types The cell types to report on; by default all. A list merges the types of each named
#'   entry: `list(T = c("Tc", "Th"), "beta", "alpha")`. Types that are not listed are in no test,
#'   but still count among all cells.
#' @param radius The radius of [colocalisation()], or several; by default a few cell spacings.
#' @param adjust Covariates for every comparison of groups and for the outcome, as `~ age + sex`.
#' @param outcome A formula for [outcome_test()], such as `survival::Surv(days, died) ~ 1`, or the
#'   name of a numeric column.
#' @param effort A factor for the bounds on the work. `Inf` gives every image all simulations.
#' @param window As in [as_study()]: `"tissue"`, or the window of cells that are read here.
#' @return Invisibly, an object that prints the findings and plots the group curves. `$file` is the
#'   path of the page, `$results` holds the result of each step, `$findings` the sentences by topic
#'   and `$finding_table` their rows. `as.data.frame()` gives a row for each image. The page
#'   explains the CSV tables.
#' @examples
#' study <- as_study(spatstat.data::pyramidal[c(3:4, 18:19), ])
#' analysis <- analyse_study(study, tempfile(), nsim = 19, nperm = 99, trend = FALSE)
#' analysis
#' if (interactive()) browseURL(analysis$file)
#' @export
analyse_study <- function(
  study, output, ..., nsim = 999, nperm = 9999, r = NULL, seed = NULL, trend = TRUE,
  max_points = 5000, title = "Analysis of cell patterns", block = NULL, checkpoint = NULL,
  types = NULL, radius = NULL, adjust = NULL, outcome = NULL, effort = 1, window = NULL
) {
  check_no_dots(...)
  check_given(study, output)
  settings <- list(
    nsim = check_count(nsim, min = 19, max = 1e5),
    nperm = check_count(nperm, min = 19, max = 1e6),
    r = if (!is.null(r)) check_distances(r),
    trend = if (is.logical(trend)) check_flag(trend) else check_trend(trend) %||% FALSE,
    seed = check_count(seed %||% sample.int(1e6, 1), min = -.Machine$integer.max),
    max_points = if (identical(max_points, Inf)) Inf else check_count(max_points),
    title = check_string(title),
    effort = if (identical(effort, Inf)) Inf else check_positive(effort),
    radius = if (!is.null(radius)) check_levels(radius, "radius")
  )
  output <- check_output(output)
  read <- with_warnings(
    if (is.character(study)) read_study(study, window) else as_study(study, window = window)
  )
  typed <- choose_types(as_cohort(read$value), types)
  cohort <- typed$cohort
  settings <- study_settings(settings, cohort, typed$chosen, block, adjust, outcome)
  analysis <- c(
    list(images = image_table(cohort)), cohort[c("patterns", "unit", "dimension", "columns")],
    list(settings = settings, warnings = c(read$warnings, typed$warning))
  )
  sections <- applying_sections(analysis)
  tables <- of_sections(sections, "tables")
  check_clashes(output, report_files(tables))
  simulated <- c(
    "nsim", "nperm", "r", "trend", "max_points", "statistic", "steps", "types", "block"
  )
  run <- open_run(
    checkpoint, data_identity(cohort$patterns, cohort$images),
    list("report", settings[simulated], seed = seed),
    seed = settings$seed
  )
  analysis$settings$seed <- run$seed

  analysis <- run_sections(analysis, cohort, sections, run$folder)
  analysis$finding_table <- collect_findings(analysis, sections)
  analysis$findings <- finding_sentences(analysis$finding_table)
  contents <- Filter(length, lapply(tables, function(table) table$make(analysis)))
  page <- report_page(analysis, sections, tables[names(contents)])
  analysis$file <- publish_report(output, page, contents)
  inform(c("v" = "Wrote {.file {analysis$file}}."))
  invisible(new_result(analysis, "cytopoint_analysis"))
}

# The value of `code`, and the text of its warnings, which go on to the user too.
with_warnings <- function(code) {
  warnings <- character()
  value <- withCallingHandlers(code, cytopoint_warning = function(condition) {
    warnings <<- c(warnings, plain_message(condition))
  })
  list(value = value, warnings = unique(warnings))
}

# Adds the settings that depend on the study, and fails if one of the user's does not suit it.
study_settings <- function(settings, cohort, types, block, adjust, outcome) {
  study <- cohort_study(cohort)
  # With no usable image there is nothing to report.
  usable <- usable_cohort(study)
  if (!is.null(settings$radius) && is.null(types)) {
    fail("{.arg radius} is for pairs of cell types, but the study has fewer than two types.")
  }
  setup <- list(blocks = check_blocks(block, study), adjust = check_formula(adjust, study))
  subjects <- design_subjects(cohort$images, setup)
  if (!is.null(adjust) && nlevels(cohort$images$group) > 1 && !anyNA(subjects$covariates)) {
    if (!is.null(group_designs(design_subjects(cohort$images, setup["blocks"]))$all)) {
      full_designs(subjects, setup)
    }
  }
  c(settings, list(
    statistic = study_statistics("pcf", usable$patterns, settings["r"])$pcf,
    steps = report_chain_steps(cohort$images$n), all_types = types,
    types = commonest_types(usable$patterns, types), block = setup$blocks, adjust = adjust,
    outcome = report_outcome(outcome, adjust, study, setup$blocks)
  ))
}

image_table <- function(cohort) {
  columns <- cohort$columns
  area <- window_areas(cohort$patterns)
  table <- data.frame(
    cohort$images,
    stats::setNames(list(area), if (cohort$dimension == 2) "area" else "volume"),
    intensity = cohort$images$n / area,
    y_down = (columns[["y_down"]] %||% FALSE) %in% TRUE,
    notes = if (is.character(columns[["notes"]])) {
      unname(replace(columns$notes, is.na(columns$notes), ""))
    } else {
      ""
    }
  )
  own <- setdiff(names(columns), names(table))
  table[own] <- lapply(columns[own], unname)
  table
}

#' @export
print.cytopoint_analysis <- function(x, ...) {
  rows <- x$finding_table[x$finding_table$shown, ]
  findings <- if (is.null(rows)) x$findings else finding_sentences(rows[stands_open(rows), ])
  for (topic in names(findings)) {
    writeLines(paste0(topic, ":"))
    writeLines(strwrap(paste("-", findings[[topic]]), exdent = 2))
    more <- length(x$findings[[topic]]) - length(findings[[topic]])
    if (more > 0) say("- And ", more, " more, on the page.")
  }
  writeLines(paste("Report:", x$file))
  invisible(x)
}

#' @export
as.data.frame.cytopoint_analysis <- function(x, ...) {
  x$images
}
