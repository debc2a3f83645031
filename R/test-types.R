# Envelope tests between types and with an intensity: random labelling and Poisson null models.

type_nulls <- c("random_labelling", "poisson")
null_aliases <- c(
  "random labelling" = "random_labelling", labelling = "random_labelling",
  random_labeling = "random_labelling", inhomogeneous_poisson = "poisson"
)

type_arguments <- c("from", "to", "intensity", "sigma", "normpower")

asks_for_types <- function(plan) !all(vapply(plan[type_arguments], is.null, NA))

names_types <- function(plan) !is.null(plan$from) || !is.null(plan$to)

# The kind of null model of such a test: one of `type_nulls`, or "model". NULL for other tests.
type_null <- function(model, plan) {
  typed <- names_types(plan)
  if (is.character(model)) {
    if (rlang::is_string(model, setdiff(names(model_families), type_nulls))) {
      fail(c(
        "{.arg model} needs a model with its parameters, not the name {.val {model}}.",
        ">" = "Test a fit, as in {.code envelope_test(fit_strauss_hardcore(X))}."
      ))
    }
    kind <- check_choice(model, type_nulls, aliases = null_aliases)
    return(if (kind != "poisson" || asks_for_types(plan)) kind)
  }
  if (typed && !is.null(model)) {
    fail(c(
      "The models of this package have no types, so they do not go with {.arg from} and {.arg to}.",
      ">" = "Use {.code model = \"random_labelling\"} or {.code model = \"poisson\"}."
    ))
  }
  if (asks_for_types(plan)) if (is.null(model)) default_null(plan) else "model"
}

default_null <- function(plan) {
  if (names_types(plan) && is.null(plan$intensity)) "random_labelling" else "poisson"
}

check_type_plan <- function(plan) {
  if (is.numeric(plan$intensity)) {
    fail(c(
      "Values of {.arg intensity} at the cells say nothing of the places of simulated cells.",
      ">" = "Give an image, a function or {.val kernel}."
    ))
  }
  if (plan$null != "model" && !is.null(plan$steps)) {
    fail("{.arg steps} is for Gibbs models.")
  }
  if (plan$null == "random_labelling" && isFALSE(plan$fix_n)) {
    fail("Random labelling keeps the number of cells of each type, so {.arg fix_n} does not apply.")
  }
  if (is.function(plan$statistic) && (plan$null != "random_labelling" || asks_for_types(plan))) {
    fail(c(
      "With a function as {.arg statistic}, choose the types and the intensity inside it.",
      ">" = "Give {.code model = \"random_labelling\"}, or a model such as
             {.code model_thinned_poisson(image, 0)}."
    ))
  }
}

# The `design` of the curves of `patterns`, their `bases` (the statistics), and a table of the
# `members`: each statistic for each pair. A pair is left out if its mirror image is the same.
settle_types <- function(plan, patterns, typed = names_types(plan)) {
  design <- type_design(patterns, plan, typed)
  if (typed) {
    check_choice(plan$statistic, typed_statistics, multiple = TRUE, arg = "statistic")
  }
  density <- neighbour_intensity(design)
  plan$bases <- study_statistics(plan$statistic, patterns, plan, density = density)
  symmetric <- function(base) base$name != "G" && base$correction %in% c("translate", "none")
  if (typed && all(vapply(plan$bases, symmetric, NA))) {
    ends <- lapply(design$pairs, match, design$types)
    design$pairs <- design$pairs[!duplicated(paste(do.call(pmin, ends), do.call(pmax, ends))), ]
  }
  plan$design <- design
  plan$members <- data.frame(
    statistic = rep(names(plan$bases), each = nrow(design$pairs)),
    as.list(design$pairs)
  )
  plan
}

# As run_envelope_test().
run_type_test <- function(parts, models, plan) {
  check_type_plan(plan)
  nulls <- Map(type_hypothesis, parts$patterns, models, list(plan))
  if (is.function(plan$statistic)) {
    plan$custom <- custom_statistic(plan$statistic, check_marked(parts$patterns)[[1]], plan)
    plan$statistics <- plan$custom$statistics
  } else {
    typed <- plan$null == "random_labelling" || names_types(plan)
    plan <- settle_types(plan, parts$patterns, typed)
    plan$statistics <- plan$bases[plan$members$statistic]
  }
  if (plan$null == "random_labelling" && is.null(plan$custom)) check_two_types(parts$patterns)
  about <- describe_type_null(nulls[[1]], plan)
  if (plan$calibrate) refuse_calibration(about$fitted)
  identity <- plan[setdiff(names(plan), c("checkpoint", "custom"))]
  run <- plan$run %||% open_run(
    plan$checkpoint,
    list(data_identity(parts$patterns, parts$images), lapply(parts$patterns, cell_types)),
    list("envelope", lapply(models, model_identity), identity,
      if (!is.null(plan$custom)) plan$custom$values(parts$patterns[[1]]))
  )
  result <- test_images(parts, nulls, plan, run)
  result$dress <- function(test, chain = NULL) {
    more <- list(unit = parts$unit, steps = chain$steps, note = mixing_note(chain))
    dress_type_test(test, plan, c(about, more, list(calibration = NULL)))
  }
  result
}

check_marked <- function(patterns) {
  if (!all(vapply(patterns, function(X) !is.null(marks(X)), NA))) {
    fail("Random labelling needs cells with marks.")
  }
  patterns
}

check_two_types <- function(patterns) {
  mixed <- function(X) sum(type_counts(list(X)) > 0) + anyNA(cell_types(X)) > 1
  if (is.null(Find(mixed, patterns))) {
    fail(c(
      "The cells of an image all have one type, so random labelling would change nothing.",
      ">" = "Give the pattern with all its cells, or use {.code model = \"poisson\"}."
    ))
  }
}

refuse_calibration <- function(fitted) {
  if (fitted) {
    fail("There is no calibrated test with an {.arg intensity}.")
  }
  inform("Nothing was fitted, so the plain test holds its level and needs no calibration.")
}

type_hypothesis <- function(X, model, plan) {
  if (plan$null == "model") {
    c(list(kind = "model"), null_hypothesis(X, model, plan))
  } else {
    list(kind = plan$null, fixed = plan$fix_n %||% TRUE)
  }
}

describe_type_null <- function(null, plan) {
  if (null$kind == "model") {
    return(describe_null(null))
  }
  uneven <- if (!is.null(plan$intensity)) "inhomogeneous "
  title <- if (null$kind == "random_labelling") {
    "random labelling"
  } else if (plan$design$typed) {
    paste0("independent ", uneven, "Poisson types")
  } else {
    "an inhomogeneous Poisson process"
  }
  estimated <- null$kind == "poisson" && identical(plan$intensity, "kernel")
  list(null_model = title, fitted = estimated, fixed_n = null$fixed)
}

type_job <- function(X, null, plan, run) {
  if (!is.null(plan$custom)) {
    return(list(X = X, values = plan$custom$values, run = run))
  }
  if (null$kind == "model") {
    null <- c(list(kind = "model"), engine_case(X, null)[c("model", "n", "steps")])
  }
  list(
    dimension = dimension_of(X), statistics = plan$bases, null = null, seed = run$seed,
    cells = engine_cells(X, plan$design, everywhere = TRUE)
  )
}

draw_types <- function(job) {
  if (is.null(job$values)) {
    return(rlang::exec(engine_answer, engine_draw_types, !!!job, .task = "Simulating"))
  }
  # A user's function runs in R, and sees all the marks. Draw 0 is the data.
  X <- job$X
  given <- marks(X)
  relabelled <- function(draw) {
    if (draw > 0) {
      run <- sub_run(job$run, paste0("image", job$image, "draw", draw))
      order <- with_run_seed(run, sample.int(npoints(X)))
      marks(X) <- if (is.null(dim(given))) given[order] else given[order, , drop = FALSE]
    }
    job$values(X)
  }
  values <- unlist(lapply(job$block[1] + seq_len(job$block[2]) - 1, relabelled))
  size <- rep(as.double(npoints(X)), job$block[2])
  curves <- list(values = values, size = size, length = length(values) / length(size), power = 2)
  list(value = list(curves = curves))
}

# A test between types also has a row for each pair in `pairs`. One of several pairs has a class
# of its own.
dress_type_test <- function(test, plan, about) {
  design <- plan$design
  tested <- if (isTRUE(design$typed)) test$members$index else seq_along(plan$statistics)
  about <- c(about, list(
    statistics = plan$bases %||% plan$statistics,
    inhomogeneous = !is.null(design$intensity),
    sigma = design$sigma
  ))
  arguments <- list(test, names(plan$statistics)[tested], plan$settings, plan$nsim)
  result <- do.call(new_envelope, c(arguments, about))
  if (!isTRUE(design$typed)) {
    return(result)
  }
  result$pairs <- data.frame(plan$members, p_value = NA_real_, p_adjusted = NA_real_)
  result$pairs[tested, c("p_value", "p_adjusted")] <- test$members[c("p_value", "p_adjusted")]
  rows <- rep(tested, vapply(test$curves, function(curve) length(curve$r), 0L))
  curves <- result$curves
  if (length(tested) > 1) {
    # An envelope is the hull of the curves that the test keeps. The joint one drops the data from
    # every pair once any is rejected, so they are put back for the others.
    kept <- result$pairs$p_adjusted[rows] > result$alpha
    curves$lower[kept] <- pmin(curves$lower, curves$observed)[kept]
    curves$upper[kept] <- pmax(curves$upper, curves$observed)[kept]
    curves$outside <- curves$outside & !kept
  }
  result$curves <- data.frame(plan$members[rows, ], curves[-1], row.names = NULL)
  if (nrow(design$pairs) > 1) class(result) <- c("cytopoint_type_test", class(result))
  result
}
