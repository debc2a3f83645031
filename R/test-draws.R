# The simulations of an envelope test, image by image, and their way to the engine's tester.

# `plan` with its `statistics` settled for `patterns`, and `custom` if they are a user's function.
settle_statistics <- function(plan, patterns) {
  if (!is.function(plan$statistic)) {
    plan$statistics <- study_statistics(plan$statistic, patterns, plan)
    return(plan)
  }
  hint <- if (any(vapply(patterns, is.marked, NA))) {
    "The models have no marks, so it is given all patterns without them."
  }
  plan$custom <- custom_statistic(plan$statistic, without_marks(patterns[[1]]), plan, hint)
  plan$statistics <- plan$custom$statistics
  plan
}

without_marks <- function(X) if (is.marked(X)) unmark(X) else X

# What the engine's tester needs, for the images in `rows`.
test_design <- function(parts, plan, rows = seq_along(parts$patterns)) {
  list(
    dimension = parts$dimension,
    statistics = plan$statistics,
    supplied = if (!is.null(plan$custom)) list(),
    family = plan$design$typed,
    subject = study_subjects(parts$images)$of_image[rows],
    group = as.integer(droplevels(parts$images$group))[rows],
    nsim = plan$nsim,
    settings = plan$settings,
    weights = plan$weights
  )
}

engine_case <- function(X, null) {
  list(
    pattern = engine_pattern(X), model = engine_model(null$model, domain(X)), n = null$n,
    steps = null$steps
  )
}

# Gives the engine's `test` and the `chain` of each of the `images`, or its `failure`, and the
# `pooled` tests of each group and of all. `levels` are those of calibrated envelopes, in that
# order.
test_images <- function(parts, nulls, plan, run, levels = NULL) {
  design <- test_design(parts, plan)
  tester <- engine_call(engine_start_test, design = design)
  images <- order(design$subject)
  blocks <- replicate_blocks(run, plan$nsim + 1, length(images), least = 32)
  image_of <- function(index) images[(index - 1) %/% length(blocks) + 1]
  job <- function(index) {
    image <- image_of(index)
    shared <- list(block = blocks[[(index - 1) %% length(blocks) + 1]], image = image - 1)
    c(shared, draw_job(parts$patterns[[image]], nulls[[image]], plan, run))
  }
  drawn <- list()
  take <- function(answer, index) {
    drawn <<- c(drawn, list(answer))
    if (length(drawn) == length(blocks)) {
      on.exit(drawn <<- list())
      test_drawn(tester, drawn, design, image_of(index), levels)
    }
  }
  custom <- !is.null(plan$custom)
  work <- if (!is.null(plan$null)) draw_types else if (custom) draw_custom else draw_built_in
  results <-
    run_jobs(run, length(images) * length(blocks), job, work, "Testing", take, local = custom)
  list(
    images = Filter(length, results)[order(images)],
    pooled = engine_call(engine_finish_test, tester = tester, levels = levels[-seq_along(images)])
  )
}

draw_job <- function(X, null, plan, run) {
  if (!is.null(plan$null)) {
    type_job(X, null, plan, run)
  } else if (is.null(plan$custom)) {
    list(
      dimension = dimension_of(X), statistics = plan$statistics, case = engine_case(X, null),
      seed = run$seed
    )
  } else {
    list(X = without_marks(X), null = null, values = plan$custom$values, run = run)
  }
}

test_drawn <- function(tester, drawn, design, image, levels) {
  failure <- Find(function(answer) !is.null(answer$failure), drawn)
  answer <- failure %||% engine_answer(
    engine_test_image,
    tester = tester, blocks = lapply(drawn, function(answer) answer$value$curves),
    subject = design$subject[image], group = design$group[image], level = levels[image],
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
  seed <- sub_run(job$run, paste0("image", job$image))$seed
  draws <- job$block[1] + seq_len(job$block[2]) - 1
  values <- if (draws[1] == 0) job$values(X)
  size <- if (draws[1] == 0) npoints(X)
  chain <- NULL
  draws <- draws[draws > 0]
  for (some in split(draws, (seq_along(draws) - 1) %/% max(1, floor(1e6 / npoints(X))))) {
    simulations <- simulate_patterns(
      job$null$model, domain(X), length(some), job$null$n, job$null$steps,
      seed = seed, first = some[1] - 1
    )
    curves <- lapply(cli::cli_progress_along(some, "Summarising"), function(index) {
      job$values(simulations$patterns[[index]])
    })
    values <- c(values, unlist(curves))
    size <- c(size, point_counts(simulations$patterns))
    chain <- chain %||% simulations$chain
  }
  curves <- list(
    values = values, size = as.double(size), length = length(values) / length(size), power = 2
  )
  list(value = list(curves = curves, chain = chain))
}
