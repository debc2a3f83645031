# The CSV tables of a report.

table_descriptions <- c(
  images = "the cells, size and density of each image",
  intensity = "the density by group",
  group_curves = "L and the pair correlation of each group, with bands",
  subject_curves = "the same curves for each subject",
  uneven_curves = "the pair correlation of each group after allowing for uneven density",
  types = "the cells of each type in each image",
  type_tests = "the test of each pair of types against random labelling, by group",
  type_curves = "K between types in each group, with its envelope under random labelling",
  type_group_tests = "the comparison of the groups in each pair of types",
  directions = "the cylindrical L of each group along each axis, with bands",
  group_tests = "the p-values of the comparisons between groups",
  group_differences = "the contrast in L between the groups at each distance",
  group_contrasts = "the differences between pairs of groups, with intervals",
  model_choice = "the score and test of each model",
  model_tests = "the tests of each model by group",
  image_tests = "the tests of each model by image",
  fits = "the Strauss hard-core parameters of each image",
  cluster_fits = "the thinned Cox parameters of each subject",
  ellipse_fits = "the elliptical cluster parameters of each subject",
  parameters = "the parameters of those models by group",
  trend = "the misfit without and with a trend, by group",
  left_out = "the images left out, and why"
)

# Stacks the table that `pick` takes from each result, with the result's label in front.
stack_results <- function(results, labels, column, pick) {
  tables <- Map(
    function(result, label) {
      data.frame(stats::setNames(list(label), column), pick(result))
    },
    results,
    labels
  )
  do.call(rbind, unname(tables))
}

model_titles <- function(tests) vapply(model_families[names(tests)], `[[`, "", "title")

model_table <- function(analysis) {
  tests <- model_tests(analysis)
  stack_results(tests, model_titles(tests), "model", function(test) {
    all <- data.frame(
      group = "all groups",
      t(colSums(test$groups[c("images", "rejected")])),
      p_value = test$p_value
    )
    rbind(test$groups, if (nrow(test$groups) > 1) all)
  })
}

fit_table <- function(analysis) {
  fits <- analysis$results$fits$table
  tests <- analysis$results$strauss_hardcore$images
  if (is.null(fits)) {
    return(NULL)
  }
  rows <- match(fits$image, tests$image)
  notes <- trimws(paste(fits$note, ifelse(is.na(rows), "", tests$note[rows])))
  data.frame(fits[names(fits) != "note"], p_value = as.double(tests$p_value)[rows], note = notes)
}

report_tables <- function(analysis) {
  results <- analysis$results
  tests <- model_tests(analysis)
  labelling <- results$labelling$group_tests
  comparisons <- Filter(
    length,
    results[c(
      "compare_intensity", "compare_curves", "compare_directions", "compare_parameters",
      "compare_ellipses", "compare_cox", "compare_abundance"
    )]
  )
  Filter(
    length,
    list(
      images = analysis$images,
      intensity = results$intensity$groups,
      group_curves = results$curves$groups,
      uneven_curves = results$uneven$groups,
      types = type_count_table(analysis),
      type_tests = labelling_table(analysis),
      type_curves = stack_results(labelling, names(labelling), "group", as.data.frame),
      type_group_tests = results$compare_types$tests,
      directions = results$directions$groups,
      subject_curves = results$curves$subjects,
      group_tests = stack_results(
        comparisons, step_titles[names(comparisons)], "test", function(x) x$tests
      ),
      group_differences = results$compare_curves$curves,
      group_contrasts = do.call(rbind, unname(lapply(comparisons, `[[`, "contrasts"))),
      model_choice = choice_table(analysis),
      model_tests = model_table(analysis),
      image_tests = stack_results(tests, model_titles(tests), "model", function(test) test$images),
      fits = fit_table(analysis),
      cluster_fits = cox_table(analysis),
      ellipse_fits = ellipse_table(analysis),
      parameters = rbind(
        results[["parameters"]]$groups, results$cox_parameters$groups,
        results$ellipse_parameters$groups
      ),
      trend = results$trend$groups,
      left_out = analysis$left_out
    )
  )
}
