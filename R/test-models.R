#' Which model explains the pattern?
#'
#' Fits candidate models, scores how well each foretells the data, tests each, and chooses one, or
#' says that none fits.
#'
#' **The score** is taken on summaries that no model is fitted to, by default G, F and the
#' [collinearity()], which tells strings from round clusters, and in 3D the [cylindrical_k()]. It
#' is the continuous ranked probability score of the simulated curves (Gneiting and Raftery 2007),
#' averaged over distances and images. Less is better. The unit is what the closest model would
#' score if it were true: above 1 it misses the data, and below 1 it varies more than they do.
#' Simulations have the observed number of points, so the arrangement is judged and not the
#' density.
#'
#' **Held-out images.** With replicates, each image is scored by a fit to other images: those of its
#' subject if every subject has several, or else those of its group, in up to five folds. A single
#' pattern is scored by its own fit.
#'
#' **The test** is [envelope_test()] of each model's own fits, on `statistic` and the pair
#' correlation together, pooled over the images. It is conservative, so a model that passes is only
#' not contradicted. A model whose fit or chain fails for most images does not pass. Where it fails
#' for a few, it gets the worst score of any candidate for those.
#'
#' **The choice** is the model with the fewest parameters among those that pass, unless another of
#' them scores clearly better on held-out images (by a one-sided paired t-test at level `alpha`).
#' Between equally simple models the score decides.
#'
#' @param X A point pattern or a study.
#' @param candidates Names of families: `"poisson"`, `"matern_hardcore"`, `"strauss_hardcore"`,
#'   `"thinned_cox"`, `"elliptical_cluster"` (2D), `"heights"` (3D) or `"nerve_fibres"` (trees). By
#'   default all that apply. Or a list, named as you like, of such names, of fits to `X`, of
#'   functions that fit `X`, or of models, which are taken as they are.
#' @param ... Must be empty.
#' @param statistic The summary functions that are scored.
#' @param nsim The number of simulations of each image, for the score and for the test.
#' @param by For a study, what each fit of the test is made to; see [fit_poisson()].
#' @inheritParams envelope_test
#' @return An object that prints and plots. `$best` is the name of the chosen model, or `NA` if none
#'   fits, and `$p_value` that of the first row. `as.data.frame()` has a row for each candidate, the
#'   chosen one first and the others by score: `parameters`, `score`, the standard error `se` of its
#'   difference from the first row, the `p_value` of the test, whether it `fits`, and a `note`.
#'   `$fits` and `$tests` hold each candidate's fit and test, and `$scores` each image's scores.
#' @references Gneiting, T. and Raftery, A. E. (2007) Strictly proper scoring rules, prediction, and
#'   estimation. *Journal of the American Statistical Association* 102, 359-378.
#' @examples
#' comparison <- compare_models(
#'   spatstat.data::redwood, c("poisson", "matern_hardcore", "thinned_cox"),
#'   nsim = 99
#' )
#' comparison
#' plot(comparison)
#' comparison$fits[[comparison$best]]
#' @export
compare_models <- function(
  X, candidates = NULL, ..., statistic = c("G", "F", "collinearity"), nsim = 199, by = "subject",
  alpha = 0.05, steps = NULL, checkpoint = NULL, window = NULL
) {
  check_no_dots(...)
  check_given(X)
  default <- missing(statistic)
  X <- in_window(X, window)
  statistic <- check_statistics(statistic, list())
  by <- check_choice(by, c("subject", "image", "group", "study"))
  nsim <- check_count(nsim, min = ceiling(1 / check_share(alpha) - 1e-9) - 1)
  if (!is.null(steps)) {
    steps <- check_count(steps, max = 1e15)
  }
  study <- is_study_like(X)
  least <- max(2, vapply(statistic, function(name) kind_of(name)$least, 0))
  cohort <- usable_cohort(if (study) X else list(check_pattern(X, least)), least)
  warn_left_out(cohort$left_out)
  say_types_pooled(cohort$patterns)
  # Columns of cells show only along an axis.
  if (default && cohort$dimension == 3) statistic <- c(statistic, "cylindrical")
  data <- if (study) cohort_study(cohort) else cohort$patterns[[1]]
  fitted <- lapply(check_candidates(candidates, cohort), fit_candidate, data, by)
  run <- open_run(
    checkpoint,
    data_identity(cohort$patterns, cohort$images),
    list(
      "models", lapply(fitted, function(x) model_identity(x$value)), statistic, nsim, alpha,
      steps = steps
    )
  )
  folds <- held_out_folds(cohort$images, run)
  settings <- list(statistic = statistic, nsim = nsim, alpha = alpha, steps = steps)
  judged <- Map(fitted, seq_along(fitted), f = function(candidate, index) {
    judge_candidate(candidate, cohort, folds, settings, sub_run(run, paste0("model", index)))
  })
  scores <- score_table(lapply(judged, `[[`, "scores"), cohort$images$image)
  table <- rank_models(judged, scores, !is.null(folds), alpha)
  fields <- list(
    best = if (table$fits[1]) table$model[1] else NA_character_,
    p_value = table$p_value[1],
    table = table,
    fits = lapply(fitted, `[[`, "value"),
    tests = lapply(judged, `[[`, "test"),
    scores = scores,
    held_out = folds$within,
    left_out = cohort$left_out
  )
  new_result(c(fields, settings[c("statistic", "nsim", "alpha")]), "cytopoint_model_comparison")
}

# The function that fits each family that suits the study.
applicable_fits <- function(cohort) {
  traced <- is_traced(cohort$patterns[[1]])
  applies <- function(family) {
    cohort$dimension %in% family$dimensions && (traced || !family$traced) && !family$typed
  }
  families <- Filter(applies, lapply(model_families(), do.call, list()))
  Filter(length, lapply(families, `[[`, "fit"))
}

# A named list of fitting functions, fits and models.
check_candidates <- function(candidates, cohort) {
  fits <- applicable_fits(cohort)
  families <- names(fits)
  candidates <- candidates %||% families
  if (is.object(candidates) || is.function(candidates)) {
    candidates <- list(candidates)
  }
  if (length(candidates) == 0) {
    fail("{.arg candidates} is empty.")
  }
  candidates <- lapply(candidates, function(candidate) {
    if (is.character(candidate)) {
      check_choice(candidate, families, arg = "candidates")
    } else if (
      is.function(candidate) || inherits(candidate, c("cytopoint_model", "cytopoint_fits"))
    ) {
      candidate
    } else {
      fail_argument("Each candidate", "a family's name, a fit, a model or a function", candidate)
    }
  })
  default_name <- function(candidate) {
    if (is.function(candidate)) {
      c(Find(function(name) identical(candidate, fits[[name]]), families), "model")[1]
    } else {
      if (is.character(candidate)) candidate else candidate$family
    }
  }
  names <- rlang::names2(candidates)
  names[names == ""] <- vapply(candidates[names == ""], default_name, "")
  stats::setNames(candidates, make.unique(names, sep = "_"))
}

fit_candidate <- function(candidate, data, by) {
  fitted <- attempt(
    foreign = is.function(candidate),
    if (is.character(candidate)) {
      family_named(candidate)$fit(data, by = by)
    } else if (is.function(candidate)) {
      candidate(data)
    } else {
      candidate
    }
  )
  if (is.null(fitted$error) && !inherits(fitted$value, c("cytopoint_model", "cytopoint_fits"))) {
    fail("A function in {.arg candidates} must return a fit, not {describe_value(fitted$value)}.")
  }
  if (is.null(fitted$error) && family_of(fitted$value)$typed) {
    fail(c(
      "The models are compared with the types pooled, so none can have types.",
      ">" = "Test such a model with {.fn envelope_test}, and compare its fits by {.fn AIC}."
    ))
  }
  fitted
}

# The `set` of replicates and the `fold` of each image, or NULL if some image has no replicate.
held_out_folds <- function(images, run) {
  sets <- list(
    subject = study_subjects(images)$of_image,
    group = as.integer(droplevels(images$group))
  )
  within <- Find(function(name) min(tabulate(sets[[name]])) > 1, names(sets))
  if (!is.null(within)) {
    set <- sets[[within]]
    rows <- if (isTRUE(run$by_row)) seq_along(set) else image_order(images)
    fold <- stats::ave(order(rows), set, FUN = rank) %% 5
    list(within = within, set = set, fold = fold, rows = rows)
  }
}

# For each image, the model that `candidate` has for it, or NULL.
own_models <- function(candidate, cohort) {
  if (!inherits(candidate, "cytopoint_fits")) {
    return(rep(list(candidate), length(cohort$patterns)))
  }
  matched <- attempt(match_fits(cohort, candidate))$value$images
  unname(candidate$fits[matched$fit[match(cohort$images$image, matched$image)]])
}

# The same from fits that have not seen the image. A model that was not fitted stays as it is.
held_out_models <- function(template, cohort, folds) {
  key <- paste(folds$set, folds$fold)
  first <- which(!duplicated(key))
  job <- function(index) {
    training <- folds$set == folds$set[first[index]] & key != key[first[index]]
    list(fit = template, patterns = cohort$patterns[intersect(folds$rows, which(training))])
  }
  fits <- run_jobs(list(), length(first), job, refit_job, "Fitting")
  lapply(fits, `[[`, "value")[match(key, key[first])]
}

refit_job <- function(job) attempt(refit_patterns(job$fit, job$patterns))

# What test_images() gives for the images that have a model, and NULL for the others. A model
# stands on its own here, so it is not given the planar positions.
test_models <- function(models, cohort, statistic, settings, run) {
  has <- lengths(models) > 0
  nulls <- Map(cohort$patterns[has], models[has], f = function(X, model) {
    family <- family_of(model)
    list(
      model = model, n = if (!family$traced) npoints(X), steps = if (family$gibbs) settings$steps
    )
  })
  setup <- test_setup(settings$nsim, settings$alpha)
  curves <- test_curves(list(statistic = statistic), cohort, nulls[[1]])
  cohort$patterns <- cohort$patterns[has]
  cohort$images <- cohort$images[has, ]
  result <- test_images(cohort, nulls, curves, setup, run)
  result$images <- replace(vector("list", length(has)), has, result$images)
  overall <- result$pooled[[length(result$pooled)]] %||% Find(length, result$images)$test
  if (!is.null(overall)) {
    about <- c(describe_null(nulls[[1]], curves), list(unit = cohort$unit))
    result$test <- dress_test(overall, curves, setup, about)
  }
  result
}

# The first of the images' `notes`, and how many more there are.
first_note <- function(notes, images) {
  noted <- which(nzchar(notes))
  if (length(noted) == 0 || length(notes) == 1) {
    return(notes[1])
  }
  others <- if (length(noted) > 1) paste0(" (one of ", length(noted), " with a note)")
  paste0("For image ", images[noted[1]], others, ": ", notes[noted[1]])
}

# A candidate's `test`, the `scores` of each image, and a `note` on what went wrong.
judge_candidate <- function(candidate, cohort, folds, settings, run) {
  models <- own_models(candidate$value, cohort)
  template <- Find(length, models)
  if (is.null(template)) {
    return(list(note = candidate$error %||% "It has no fit for these images.", parameters = NA))
  }
  is_fit <- inherits(template, "cytopoint_fit")
  tested <- test_models(
    models, cohort, union(settings$statistic, "pcf"), settings, sub_run(run, "own")
  )
  scored <- tested
  if (is_fit && !is.null(folds)) {
    others <- held_out_models(template, cohort, folds)
    scored <- if (any(lengths(others) > 0)) {
      test_models(others, cohort, settings$statistic, settings, sub_run(run, "held"))
    }
  }
  problems <- vapply(
    tested$images,
    function(image) {
      if (is.null(image)) {
        "The fit failed."
      } else {
        sub("\n.*", "", image$message %||% mixing_note(image$chain))
      }
    },
    ""
  )
  trouble <- sum(nzchar(problems))
  # A fit that ends on a bound may be why its family fails.
  cautions <- vapply(models, function(model) paste(model[["cautions"]], collapse = " "), "")
  note <- first_note(unname(if (trouble > 0) problems else cautions), cohort$images$image)
  free <- Filter(function(name) !was_given(name, template), names(stats::coef(template)))
  # The pair correlation of the test comes last, and is not scored unless it was asked for.
  count <- length(study_statistics(settings$statistic, cohort$patterns, list()))
  list(
    title = model_title(template),
    test = tested$test,
    sound = trouble <= length(models) / 2,
    note = note,
    parameters = if (is_fit) length(free) else 0,
    scores = lapply(scored$images, function(image) image$scores[seq_len(count)])
  )
}
