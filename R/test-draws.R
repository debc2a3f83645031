# The simulations of an envelope test, image by image, and their way to the engine's tester.

# What settle_curves() gives for a test of `null`, with the `weights` of the request.
test_curves <- function(request, cohort, null) {
  family <- family_of(null$model)
  if (is.numeric(request$intensity)) {
    fail(c(
      "Values of {.arg intensity} at the cells say nothing of the places of simulated cells.",
      ">" = "Give an image, a function or {.val kernel}."
    ))
  }
  marked <- of_marks(request$statistic)
  if (marked && is.null(family$shuffle)) {
    fail("The models have no numeric marks, so these are tested by {.val random_labelling} alone.")
  }
  request <- family$choose(request, cohort$patterns)
  X <- cohort$patterns[[image_order(cohort$images)[1]]]
  unmarked <- !family$typed && any(vapply(cohort$patterns, is.marked, NA))
  hint <- if (is.function(request$statistic) && unmarked) {
    "The models have no marks, so it is given all patterns without them."
  }
  typed <- family$typed && !marked || names_types(request)
  # Simulations number the types as the model does.
  if (!is.function(request$statistic)) request$model_types <- null$model$types
  if (!is.null(null$model$types)) lapply(cohort$patterns, model_codes, null$model$types)
  curves <- settle_curves(request, cohort$patterns, typed, as_simulated(X, family), hint)
  c(curves, list(weights = request$weights %||% "points"))
}

as_simulated <- function(X, family) if (!family$typed && is.marked(X)) unmark(X) else X

# What the engine's tester needs, for the images in `rows`.
test_design <- function(cohort, curves, setup, rows = seq_along(cohort$patterns)) {
  list(
    dimension = cohort$dimension, statistics = curves$bases[curves$members$statistic],
    family = curves$design$typed, subject = study_subjects(cohort$images)$of_image[rows],
    group = as.integer(droplevels(cohort$images$group))[rows],
    nsim = setup$nsim, settings = setup$settings, weights = curves$weights
  )
}

# Gives the engine's `test` and the `chain` of each of the `images`, or its `failure`, and the
# `pooled` tests of each group and of all. `levels` are those of calibrated envelopes, in that
# order.
test_images <- function(cohort, nulls, curves, setup, run, levels = NULL) {
  design <- test_design(cohort, curves, setup)
  tester <- engine_call(engine_start_test, design = design)
  images <- image_order(cohort$images, run)
  keys <- image_keys(cohort$images$image, run) - 1
  blocks <- replicate_blocks(run, setup$nsim + 1, length(images), least = 32)
  image_of <- function(index) images[(index - 1) %/% length(blocks) + 1]
  job <- function(index) {
    image <- image_of(index)
    shared <- list(block = blocks[[(index - 1) %% length(blocks) + 1]], image = keys[image])
    c(shared, draw_job(cohort$patterns[[image]], nulls[[image]], curves, run, keys[image]))
  }
  drawn <- list()
  take <- function(answer, index) {
    drawn <<- c(drawn, list(answer))
    if (length(drawn) == length(blocks)) {
      on.exit(drawn <<- list())
      test_drawn(tester, drawn, design, image_of(index), levels)
    }
  }
  custom <- !is.null(curves$custom)
  work <- if (custom) draw_custom else draw_built_in
  results <-
    run_jobs(run, length(images) * length(blocks), job, work, "Testing", take, local = custom)
  list(
    images = Filter(length, results)[order(images)],
    pooled = engine_call(engine_finish_test, tester = tester, levels = levels[-seq_along(images)])
  )
}

draw_job <- function(X, null, curves, run, key) {
  if (!is.null(curves$custom)) {
    X <- as_simulated(X, family_of(null$model))
    return(list(X = X, null = null, values = curves$custom$values, run = run))
  }
  asked <- engine_request(X, curves$design, curves$bases, everywhere = TRUE)
  case <- engine_case(X, null, asked$pattern)
  # A null model of types simulates those that are asked for.
  case$model[c("request", "seed")] <- list(
    asked$request, sub_run(run, sprintf("model%.0f", key))$seed
  )
  list(dimension = dimension_of(X), request = asked$request, case = case, seed = run$seed)
}

test_drawn <- function(tester, drawn, design, image, levels) {
  failure <- Find(function(answer) !is.null(answer$failure), drawn)
  answer <- failure %||% engine_answer(
    engine_test_image,
    tester = tester, blocks = lapply(drawn, function(answer) answer$value$curves),
    subject = design$subject[image], group = design$group[image], level = levels[image],
    partial = drawn[[1]]$value$partial,
    .task = "Ranking"
  )
  if (is.null(answer$failure)) c(answer$value, list(chain = drawn[[1]]$value$chain)) else answer
}

draw_built_in <- function(job) {
  rlang::exec(engine_answer, engine_draw_curves, !!!job, .task = "Simulating")
}

# A user's function runs in R, on patterns that are simulated a few at a time. Draw 0 is the data.
draw_custom <- function(job) {
  X <- job$X
  name <- sprintf("image%.0f", job$image)
  shuffle <- family_of(job$null$model)$shuffle
  simulate <- function(draws) {
    if (!is.null(shuffle)) {
      runs <- lapply(sprintf("%sdraw%.0f", name, draws), sub_run, run = job$run)
      return(list(patterns = lapply(runs, function(run) with_run_seed(run, shuffle(X)))))
    }
    simulate_patterns(
      job$null$model, X, length(draws), job$null$n, job$null$steps,
      seed = sub_run(job$run, name)$seed, first = draws[1] - 1
    )
  }
  draws <- job$block[1] + seq_len(job$block[2]) - 1
  found <- if (draws[1] == 0) list(custom_curves(list(X), job$values))
  chain <- NULL
  draws <- draws[draws > 0]
  batches <- split(draws, (seq_along(draws) - 1) %/% max(1, floor(1e6 / npoints(X))))
  for (batch in cli::cli_progress_along(batches, "Summarising")) {
    simulations <- simulate(batches[[batch]])
    found <- c(found, list(custom_curves(simulations$patterns, job$values)))
    chain <- chain %||% simulations$chain
  }
  list(value = list(curves = join_curves(found), chain = chain))
}
