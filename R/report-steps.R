# Running the steps of a report, each within a bound on its work.

# The fewest points to which the report fits a model.
report_min_points <- 10

# The simulations with which a model is screened. If the data are more extreme than all of them, a
# test with more would seldom pass it: for 0.3% of the data sets, if the model is true.
screen_nsim <- 39

# The operations that one step may take at an effort of 1: to screen a model, to test a null model
# whose p-value is quoted, and to test a model that has passed its screen. An operation is about the
# work of counting one pair of cells.
work_bounds <- c(screen = 6e8, test = 2e9, model = 1e10)

# The state of a report in the making. It has the fields of the analysis, so that what asks about
# one can ask about the other.
new_job <- function(analysis, cohort, folder = NULL) {
  job <- list2env(c(analysis, list(cohort = cohort, folder = folder, results = list())))
  job$started <- Sys.time()
  by_name <- order(cohort$images$image, method = "radix")
  job$shuffled <- by_name[with_step_seed(job, "sample", sample.int(length(by_name)))]
  job$problems <- pattern_problems(cohort$patterns, 0, cohort$dimension)
  repeated <- 2 * repeat_counts(cohort$patterns) >= pmax(cohort$images$n, 1)
  job$problems[repeated] <- "Half or more of its cells are duplicates, at the place of another."
  job
}

# Each step has its own random numbers, whichever others are run.
with_step_seed <- function(job, name, code) {
  with_run_seed(sub_run(list(seed = job$settings$seed), name), code)
}

# The `rows` of the images in an order that goes round the groups, and in each round its subjects.
spread_order <- function(images, rows) {
  turn <- function(...) stats::ave(rows, paste(...), FUN = seq_along)
  rows <- rows[order(turn(images$group[rows], images$subject[rows]))]
  rows[order(turn(images$group[rows]))]
}

# The first images in that order, of those that are `open`, whose `costs` stay within the bound.
# One that would take more than its group's part of the bound is passed over, unless it is the
# cheapest there.
affordable <- function(job, open, costs, bound) {
  limit <- job$settings$effort * work_bounds[[bound]]
  if (sum(costs[open]) <= limit) {
    return(open)
  }
  group <- job$images$group
  costs[!open] <- Inf
  fitting <- costs <= pmax(limit / nlevels(group), stats::ave(costs, group, FUN = min))
  order <- spread_order(job$images, job$shuffled[(open & fitting)[job$shuffled]])
  seq_along(open) %in% order[cumsum(costs[order]) <= limit | !duplicated(group[order])]
}

# The operations for one pair correlation of each image, with its simulation and ranking.
curve_costs <- function(job, cohort = job$cohort) {
  n <- point_counts(cohort$patterns)
  reach <- max(job$settings$statistic$r)
  ball <- if (cohort$dimension == 2) pi * reach^2 else 4 / 3 * pi * reach^3
  2000 + 60 * n + n^2 / 2 * pmin(1, ball / window_areas(cohort$patterns))
}

# Runs `run(study)` on the images of `on` without one of the `reasons` against them, and keeps its
# result. With `costs` for each image, it takes as many as the `bound` allows, and none beyond the
# sample of the step `after`. `trial` may find reasons against the rows taken. The warnings only
# repeat what the result records, so they are dropped.
run_step <- function(job, name, run, reasons = "", on = job$cohort, costs = NULL, bound = "test",
                     after = NULL, trial = NULL) {
  if (rlang::is_interactive() || difftime(Sys.time(), job$started, units = "secs") > 30) {
    cli::cli_alert_info(step_title(name))
  }
  reasons <- ifelse(nzchar(job$problems), job$problems, reasons)
  taken <- open <- !nzchar(reasons)
  if (!is.null(costs)) {
    earlier <- if (!is.null(after)) job$samples[[after]]
    usable <- open & on$images$n > 1
    eligible <- usable & (is.null(earlier) | on$images$image %in% earlier)
    within <- affordable(job, eligible, costs, bound)
    if (any(usable & !within)) taken <- within
  }
  if (!is.null(trial)) {
    reasons[taken] <- with_step_seed(job, paste(name, "trial"), trial(which(taken)))
  }
  left_out <- left_out_rows(on$images, reasons)
  kept <- taken | !open
  on[c("images", "patterns")] <- list(on$images[kept, ], on$patterns[kept])
  folder <- paste0(name, if (bound == "screen") "-screen", if (!all(kept)) paste0("-", sum(taken)))
  outcome <- attempt(in_checkpoint(job, folder, function() {
    with_step_seed(job, name, run(cohort_study(leave_out(on, reasons[kept]))))
  }))
  job$results[name] <- list(outcome$value)
  job$errors[[name]] <- outcome$error
  job$dropped[[name]] <- rbind(left_out, outcome$value$left_out)
  job$samples[[name]] <- if (!all(kept)) job$cohort$images$image[taken]
  invisible(outcome$value)
}

# Each step keeps its work in a folder of its own. The report's checkpoint has vouched for the data
# and the settings, so work of another call there is that of another version, and is left alone.
in_checkpoint <- function(job, name, work) {
  job$checkpoint <- if (!is.null(job$folder)) file.path(job$folder, name)
  tryCatch(work(), cytopoint_error_other_call = function(condition) {
    in_checkpoint(job, paste0(name, "-again"), work)
  })
}

job_test <- function(job, ..., nsim = job$settings$nsim, r = job$settings$statistic$r,
                     bandwidth = job$settings$statistic$bandwidth) {
  envelope_test(..., nsim = nsim, r = r, bandwidth = bandwidth, checkpoint = job$checkpoint)
}

# A step that compares the groups, if there are several, in `x` or else in the study.
compare_step <- function(job, name, ..., x = NULL, reasons = "", nperm = job$settings$nperm) {
  if (several_groups(job)) {
    settings <- job$settings
    run_step(job, name, reasons = reasons, function(study) {
      compare_groups(
        x %||% study, ..., nperm = nperm, block = settings$block, adjust = settings$adjust
      )
    })
  }
}

outcome_step <- function(job, name, ..., x = NULL) {
  settings <- job$settings
  if (!is.null(settings$outcome)) {
    run_step(job, name, function(study) {
      outcome_test(
        x %||% study, settings$outcome, ..., nperm = settings$nperm, block = settings$block
      )
    })
  }
}

# Tests a null model that has no fit. Where not all images can have all simulations, more images
# tell more than a finer p-value would.
null_step <- function(job, name, on, costs, ...) {
  nsim <- job$settings$nsim
  if (nsim * sum(costs) > job$settings$effort * work_bounds[["test"]]) nsim <- min(nsim, 199)
  run_step(job, name, on = on, costs = nsim * costs, function(study) {
    job_test(job, study, ..., nsim = nsim)
  })
}

# Tests the `fits` of a model with a few simulations, and with all only if it survives that. `costs`
# are those of simulating each image once.
model_step <- function(job, name, fits, reasons, costs, ..., after = NULL, trial = NULL) {
  job$costs[[name]] <- costs
  costs <- costs + curve_costs(job)
  test <- function(nsim, bound) {
    run <- function(study) job_test(job, study, fits, nsim = nsim, ...)
    run_step(
      job, name, run, reasons, costs = nsim * costs, bound = bound, after = after, trial = trial
    )
  }
  nsim <- job$settings$nsim
  cheap <- nsim * sum(costs[!nzchar(reasons)]) <= job$settings$effort * work_bounds[["screen"]]
  if (nsim > screen_nsim && !cheap) {
    screen <- test(screen_nsim, "screen")
    if (is.null(screen) || screen$p_value <= 1 / (screen_nsim + 1)) {
      return(invisible(screen))
    }
  }
  test(nsim, "model")
}

survives <- function(test) !is.null(test) && test$p_value > report_alpha

# The simulations and the bound of a step that adds to the tests of models: more if one is `alive`.
follow_up <- function(job, alive) {
  if (alive || is.infinite(job$settings$effort)) {
    list(nsim = min(job$settings$nsim, 199), bound = "model")
  } else {
    list(nsim = 19, bound = "screen")
  }
}

# Why no model is fitted to each image, or "". With `gibbs`, why no Strauss process is.
unfit_reasons <- function(job, gibbs = FALSE) {
  n <- job$cohort$images$n
  most <- if (gibbs) job$settings$max_points else slide_points(job$settings)
  reasons <- ifelse(n < report_min_points, too_few_points(n, report_min_points), "")
  replace(reasons, n > most, paste0("It has more than ", counted(most, "point"), " (max_points)."))
}

# The analysis with the results of its `sections`.
run_sections <- function(analysis, cohort, sections, folder = NULL) {
  job <- new_job(analysis, cohort, folder)
  job$errors <- job$dropped <- job$samples <- job$costs <- list()
  for (section in sections) section$run(job)
  for (section in sections) section$finish(job)
  c(analysis, list(
    results = job$results, skipped = unlist(job$errors), left_out = left_out_table(job$dropped),
    samples = job$samples
  ))
}

# One row for each image and reason, with the steps that it concerns.
left_out_table <- function(tables) {
  rows <- Map(tables, step_title(names(tables)), f = function(table, title) {
    cbind(table, steps = rep(title, nrow(table)))
  })
  rows <- do.call(rbind, unname(rows))
  key <- paste(rows$image, rows$reason)
  rows$steps <- stats::ave(rows$steps, key, FUN = function(titles) {
    paste(unique(titles), collapse = "; ")
  })
  rows <- rows[!duplicated(key), ]
  data.frame(rows[order(match(rows$image, rows$image)), ], row.names = NULL)
}

# "a sample of 12 of the 120 images", or NULL if `step` took all that it could.
sample_text <- function(analysis, step) {
  taken <- length(analysis$samples[[step]])
  if (taken > 0) paste("a sample of", taken, "of the", counted(nrow(analysis$images), "image"))
}

sample_clause <- function(analysis, step) {
  if (step %in% names(analysis$samples)) paste0(", in ", sample_text(analysis, step))
}
