#' How many subjects and images?
#'
#' Simulates whole studies, compares their groups as [compare_groups()] does, and gives the share of
#' them that find the difference: the power, for each number of subjects and of images.
#'
#' **From models.** Each group has a model. Real subjects differ, and that matters more for the
#' power than anything else, so give their `variation`. A subject's parameters are then drawn from
#' lognormal distributions whose means are the group's values. Those that make no model, such as an
#' impossible density, are drawn again.
#'
#' **From a pilot study.** Each simulated subject is one of the pilot's subjects in its group, drawn
#' at random, with that subject's fitted model. Give the [fits] by subject, or the study, for which
#' [compare_models()] picks the family. The pilot's estimation noise counts as variation between
#' subjects, which lowers the power. But its difference between the groups is taken as the true one,
#' and in a small pilot much of that is chance.
#'
#' The groups are independent and of equal size. Smaller designs are parts of the largest one, so a
#' grid of sizes costs little more than that.
#'
#' @param groups A list with a model or a fit for each group, such as
#'   `list(control = ..., treated = ...)`; or a pilot study, or its fits by subject.
#' @param subjects The numbers of subjects in each group to try.
#' @param images The numbers of images of each subject to try.
#' @param window The window of an image, as in [simulate()][simulate.cytopoint_model]. By default
#'   that of the first fitted image.
#' @param ... Must be empty.
#' @param variation For models: the coefficient of variation between subjects. One number for all
#'   parameters, or several named by parameter, as in `c(intensity = 0.2, hardcore = 0.1)`.
#' @param statistic `"L"`, other summary functions as in [compare_groups()], or `"intensity"`.
#' @param nsim The number of simulated studies. The power's standard error is at most
#'   `0.5 / sqrt(nsim)`.
#' @param nperm The number of permutations of each study.
#' @param target The power to aim at.
#' @inheritParams envelope_test
#' @return An object that prints and plots. `as.data.frame()` has a row for each size: `subjects`,
#'   `images`, the `power` with its 95% Monte Carlo interval, and the number of studies that had too
#'   few points for a test, which count as finding nothing. `$needed` has the fewest subjects that
#'   reach the `target` with each number of images.
#' @examples
#' groups <- list(
#'   control = model_matern_hardcore(80, 0.02), treated = model_matern_hardcore(80, 0.035)
#' )
#' power <- study_power(groups, c(4, 6, 9), c(1, 3), c(1, 1), variation = 0.1, nsim = 40)
#' power
#' plot(power)
#' @export
study_power <- function(
  groups, subjects, images = 1, window = NULL, ..., variation = NULL, statistic = "L", r = NULL,
  nsim = 400, nperm = 199, alpha = 0.05, target = 0.8, weights = "points", steps = NULL,
  checkpoint = NULL
) {
  check_no_dots(...)
  check_given(groups, subjects)
  sizes <- expand.grid(subjects = check_sizes(subjects, 2), images = check_sizes(images, 1))
  nsim <- check_count(nsim, min = 2, max = 1e6)
  nperm <- check_count(nperm, min = ceiling(1 / check_share(alpha) - 1e-9) - 1, max = 1e6)
  settings <- list(nperm = nperm, alpha = alpha, weights = check_weights(weights))
  check_share(target)
  if (!is.null(steps)) check_count(steps, max = 1e15)
  check_choice(
    statistic, c("intensity", setdiff(names(summary_kinds()), kinds_with("marked"))),
    multiple = TRUE
  )
  source <- check_power_groups(groups)
  if (!is.null(source$pilot) && !is.null(variation)) {
    fail("{.arg variation} is for models; a pilot study brings its own.")
  }
  fitted_window <- if (is.null(source$pilot)) {
    source$models[[1]]$data[[1]]
  } else {
    source$pilot$patterns[[image_order(source$pilot$images)[1]]]
  }
  window <- check_window(window %||% fitted_window %||% fail("Give the {.arg window} of an image."))
  run <- open_run(
    checkpoint,
    list(engine_window(window), data_identity(source$pilot$patterns, source$pilot$images)),
    list(
      "power", lapply(c(source$models, list(source$fits)), model_identity), sizes, nsim, settings,
      statistic, variation = variation, r = r, steps = steps
    )
  )
  populations <- with_run_seed(
    run,
    if (is.null(source$pilot)) {
      lapply(source$models, model_population, check_variation(variation, source$models), window)
    } else {
      pilot_populations(source, window, run)
    }
  )
  statistics <- with_run_seed(run, power_statistics(statistic, r, populations, window, steps))
  if (length(statistics) == 0) {
    settings$weights <- "equal"
  }
  subject <- function(one) {
    engine_case(window, c(one, list(steps = chain_steps(steps, one$model))))
  }
  shared <- c(
    settings,
    as.list(sizes),
    list(
      groups = unname(lapply(populations, function(all) {
        list(subjects = unname(lapply(all, subject)))
      })),
      dimension = dimension_of(window),
      statistics = statistics
    )
  )
  p_values <- matrix(unlist(run_blocks(run, nsim, shared, power_block, "Simulating")), nrow(sizes))
  table <- power_table(sizes, p_values, alpha)
  fields <- list(
    table = table,
    needed = needed_subjects(table, target),
    target = target,
    nsim = nsim,
    alpha = alpha,
    statistic = statistic,
    groups = names(populations),
    variation = variation,
    pilot = if (!is.null(source$pilot)) model_title(populations[[1]][[1]]$model)
  )
  new_result(fields, "cytopoint_power")
}

# The groups may be of different families, of which only some have a chain.
chain_steps <- function(steps, model) if (family_of(model)$chain) check_steps(steps, model)

power_block <- function(job) rlang::exec(engine_call, engine_power, !!!job, .task = "Simulating")

check_sizes <- function(x, least, arg = caller_arg(x)) {
  if (!is.numeric(x) || !length(x) %in% 1:100 || !all(x %in% least:1000)) {
    fail_argument(arg, paste("whole numbers from", least, "to 1,000"), x)
  }
  sort(unique(as.double(x)))
}

# Either named `models`, or the parts of a `pilot` and perhaps its `fits`.
check_power_groups <- function(groups) {
  if (inherits(groups, "cytopoint_fits")) {
    if (groups$by != "subject") {
      fail("The fits of a pilot study must be {.code by = \"subject\"}.")
    }
    source <- list(fits = groups, pilot = unclass(groups)[c("patterns", "images")])
  } else if (is.hyperframe(groups) || is.data.frame(groups)) {
    source <- list(pilot = usable_cohort(groups, min_points = 0))
  } else {
    return(list(models = check_group_models(groups)))
  }
  subjects <- study_subjects(source$pilot$images)$table
  if (anyDuplicated(subjects$subject)) {
    warn(c(
      "The pilot study has subjects in several groups, but the power is for independent groups.",
      "i" = "A paired study will usually need fewer subjects."
    ))
  }
  sizes <- table(subjects$group)
  if (length(sizes) < 2 || min(sizes) < 2) {
    fail(c(
      "A pilot study needs two or more groups, each of at least two subjects.",
      "i" = "It has {paste(sizes, 'in', names(sizes))}."
    ))
  }
  source
}

check_group_models <- function(groups) {
  plain <- is.list(groups) && !is.object(groups)
  if (!plain || length(groups) < 2 || !all(vapply(groups, inherits, NA, "cytopoint_model"))) {
    fail_argument("groups", "a list of two or more models, a pilot study or its fits", groups)
  }
  stats::setNames(groups, make.unique(as.character(list_names(groups))))
}

check_variation <- function(variation, models) {
  names <- unique(unlist(lapply(models, function(model) names(model$parameters))))
  if (is.null(variation)) {
    return(NULL)
  }
  if (
    !is.numeric(variation) ||
      length(variation) == 0 ||
      !isTRUE(all(variation >= 0 & variation <= 2))
  ) {
    fail_argument("variation", "coefficients of variation from 0 to 2", variation)
  }
  if (length(variation) == 1 && is.null(names(variation))) {
    return(stats::setNames(rep(variation, length(names)), names))
  }
  if (!all(rlang::names2(variation) %in% names)) {
    fail("{.arg variation} must be one number, or be named by parameters: {.val {names}}.")
  }
  variation
}

# So many possible subjects stand for the continuous distribution.
population_size <- 500

# The subjects that a group could have, each a `model` with its `n`, if that is fixed.
model_population <- function(model, variation, window) {
  variation <- variation[variation > 0 & names(variation) %in% names(model$parameters)]
  if (length(variation) == 0) {
    return(list(possible_subject(model, window)))
  }
  if (!is.null(model$trend) || !is.null(model$driving)) {
    fail("{.arg variation} cannot be added to a model with a trend.")
  }
  sd <- sqrt(log1p(variation^2))
  # Evenly spread quantiles give the population the stated mean and spread, whatever the seed.
  scores <- stats::qnorm(stats::ppoints(population_size))
  scores <- vapply(sd, function(one) sample(scores), scores)
  subjects <- lapply(seq_len(population_size), function(row) {
    for (try in 1:100) {
      factors <- exp(sd * (if (try == 1) scores[row, ] else stats::rnorm(length(sd))) - sd^2 / 2)
      varied <- model
      varied$parameters[names(sd)] <- model$parameters[names(sd)] * factors
      answer <- engine_answer(engine_check_model, model = engine_model(varied))
      if (is.null(answer$failure)) {
        return(possible_subject(varied, window, c(factors, beta = 1)[["beta"]]))
      }
    }
    raise_failure(answer)
  })
  subjects
}

# A fitted Gibbs model may run away if its count is free, so it keeps the density of its data.
possible_subject <- function(model, window, factor = 1) {
  family <- family_of(model)
  counted <- family$chain && !family$traced && !is.null(model$data)
  if (!counted && family$needs_positions) {
    fail("A model of heights has no density, so give a fit of it.")
  }
  list(
    model = model,
    n = if (counted) round(factor * pooled_intensity(model$data) * volume(window))
  )
}

pilot_populations <- function(source, window, run) {
  fits <- source$fits
  if (is.null(fits)) {
    folder <- if (!is.null(run$folder)) file.path(run$folder, "models")
    comparison <- compare_models(cohort_study(source$pilot), nsim = 39, checkpoint = folder)
    fits <- comparison$fits[[comparison$table$model[1]]]
    if (is.na(comparison$best)) {
      warn("No model fits the pilot study, so the power is a rough guide; the closest is used.")
    }
  }
  rows <- if (isTRUE(run$by_row)) seq_along(fits$fits) else order(name_ranks(names(fits$fits)))
  fitted <- rows[lengths(fits$fits)[rows] > 0]
  populations <- split(
    lapply(fits$fits[fitted], possible_subject, window),
    fits$table$group[fitted]
  )
  if (any(lengths(populations) < 2)) {
    fail(
      "Fewer than two subjects have a fit in {.val {names(populations)[lengths(populations) < 2]}}."
    )
  }
  populations
}

# The distances that compare_groups() would take, from some simulated images.
power_statistics <- function(statistic, r, populations, window, steps) {
  patterns <- lapply(populations, function(all) {
    lapply(all[sample.int(length(all), 8, replace = TRUE)], function(one) {
      simulations <- simulate_patterns(one$model, window, 1, one$n, chain_steps(steps, one$model))
      list(X = simulations$patterns[[1]], chain = simulations$chain)
    })
  })
  patterns <- unlist(unname(patterns), recursive = FALSE)
  warn_unmixed(Find(function(one) nzchar(mixing_note(one$chain)), patterns)$chain)
  patterns <- lapply(patterns, `[[`, "X")
  if (identical(statistic, "intensity")) {
    if (!is.null(r)) {
      fail("{.arg r} is for curves only.")
    }
    return(list())
  }
  if (max(point_counts(patterns)) < 2) {
    fail(c(
      "The models put hardly any points in the window.",
      ">" = "Check that they use its unit."
    ))
  }
  study_statistics(statistic, patterns, list(r = r))
}
