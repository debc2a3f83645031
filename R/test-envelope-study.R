# The envelope test of a study: each image, each group and all together.

test_study <- function(cohort, model, request, setup) {
  typed <- names_types(request) || !is.null(model) && family_of(model)$typed
  if (typed && !is.function(request$statistic)) cohort <- leave_out_untyped(cohort)
  if (inherits(model, "cytopoint_fits")) {
    cohort <- match_fits(cohort, model)
    fit_of <- cohort$images$fit
    models <- model$fits[fit_of]
    cohort$images$fit <- NULL
  } else {
    models <- rep(list(model), nrow(cohort$images))
    fit_of <- if (is.null(model)) seq_along(models) else rep(1, length(models))
  }
  run <- run_envelope_test(cohort, models, request, setup, fit_of)
  groups <- levels(droplevels(cohort$images$group))
  failures <- vapply(run$images, function(image) gsub("\n", " ", image$message %||% ""), "")
  cohort <- leave_out(cohort, failures)
  warn_left_out(cohort$left_out)
  tests <- lapply(run$images[!nzchar(failures)], function(image) run$dress(image$test, image$chain))
  field <- function(tests, name, type) vapply(tests, `[[`, type, name, USE.NAMES = FALSE)
  images <- data.frame(
    cohort$images, p_value = field(tests, "p_value", 0), note = field(tests, "note", ""),
    row.names = NULL
  )
  warn_unmixed_images(images)

  group_tests <- lapply(
    Filter(length, stats::setNames(run$pooled[seq_along(groups)], groups)),
    run$dress
  )
  group <- droplevels(images$group)
  # A study of one image pools nothing.
  pooled <- run$dress(run$pooled[[length(groups) + 1]] %||% run$images[[1]]$test)
  if (length(group_tests) == 0) {
    group_tests <- stats::setNames(list(pooled), groups)
  }
  fields <- list(
    p_value = pooled$p_value,
    images = images,
    groups = data.frame(
      group = levels(group),
      images = as.vector(table(group)),
      rejected = as.vector(tapply(images$p_value <= setup$settings$alpha, group, sum)),
      p_value = field(group_tests, "p_value", 0)
    ),
    pooled = pooled,
    group_tests = group_tests,
    image_tests = stats::setNames(tests, images$image),
    left_out = cohort$left_out
  )
  shared <- pooled[c(
    "type", "alpha", "nsim", "null_model", "fitted", "fixed_n", "unit", "calibration"
  )]
  about_types <- pooled[intersect(c("pairs", "inhomogeneous", "sigma"), names(pooled))]
  new_result(note_untyped(c(fields, shared, about_types), cohort$patterns), "cytopoint_study_test")
}

warn_unmixed_images <- function(images) {
  unmixed <- images[nzchar(images$note), ]
  if (nrow(unmixed) > 0) {
    warn(
      c(
        "The simulations of {nrow(unmixed)} image{?s} depend on their start.",
        bullets_for(unmixed$image, unmixed$note)
      ),
      class = "cytopoint_warning_mixing"
    )
  }
}
