# The envelope test of a study: each image, each group and all together.

test_study <- function(parts, model, plan) {
  typed <- names_types(plan) || identical(plan$null, "random_labelling")
  if (typed && !is.function(plan$statistic)) parts <- leave_out_untyped(parts)
  if (inherits(model, "cytopoint_fits")) {
    parts <- match_fits(parts, model)
    fit_of <- parts$images$fit
    models <- model$fits[fit_of]
    parts$images$fit <- NULL
  } else {
    models <- rep(list(model), nrow(parts$images))
    fit_of <- if (is.null(model)) seq_along(models) else rep(1, length(models))
  }
  run <- run_envelope_test(parts, models, plan, fit_of)
  groups <- levels(droplevels(parts$images$group))
  failures <- vapply(run$images, function(image) gsub("\n", " ", image$message %||% ""), "")
  parts <- leave_out(parts, failures)
  warn_left_out(parts$left_out)
  tests <- lapply(run$images[!nzchar(failures)], function(image) run$dress(image$test, image$chain))
  field <- function(tests, name, type) vapply(tests, `[[`, type, name, USE.NAMES = FALSE)
  images <- data.frame(
    parts$images, p_value = field(tests, "p_value", 0), note = field(tests, "note", ""),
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
      rejected = as.vector(tapply(images$p_value <= plan$settings$alpha, group, sum)),
      p_value = field(group_tests, "p_value", 0)
    ),
    pooled = pooled,
    group_tests = group_tests,
    image_tests = stats::setNames(tests, images$image),
    left_out = parts$left_out
  )
  shared <- pooled[c(
    "type", "alpha", "nsim", "null_model", "fitted", "fixed_n", "unit", "calibration"
  )]
  about_types <- pooled[intersect(c("pairs", "inhomogeneous", "sigma"), names(pooled))]
  new_result(note_untyped(c(fields, shared, about_types), parts$patterns), "cytopoint_study_test")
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
