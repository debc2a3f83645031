# Long work as jobs, which run here or on the workers of a future plan, and can be checkpointed.
# A job's result depends on the job alone, so it does not matter where or when it runs.

#' Many machines, and runs that resume
#'
#' The long computations split their work into images and blocks of replicates. These run on the
#' threads of this R session, or on the workers of the [future::plan()] that you have set. The
#' result is the same to the last bit.
#'
#' That holds for [envelope_test()], [confint()][confint.cytopoint_fit], [simulate_refits()],
#' [compare_models()], [compare_trend()], [study_power()], [analyse_study()] and fits to a study.
#'
#' @section Threads:
#' `options(cytopoint.threads)` is the number of threads for this machine; by default all cores
#' that R may use. Workers on this machine share that number between them. Workers elsewhere share
#' the cores of their host, or take those that the scheduler gave them. On one machine a plan gains
#' nothing, since the threads already use every core.
#'
#' Every worker needs the same version of cytopoint. A `statistic` that is an R function always
#' runs in this session.
#'
#' @section Slurm:
#' ```r
#' future::plan(
#'   future.batchtools::batchtools_slurm,
#'   template = "slurm.tmpl", resources = list(ncpus = 8, walltime = 3600, memory = 1024),
#'   workers = 50
#' )
#' test <- envelope_test(fits, calibrate = TRUE, checkpoint = "calibration")
#' ```
#' Save this as `slurm.tmpl`, with whatever your site needs to load R:
#'
#' ```
#' #!/bin/bash
#' #SBATCH --job-name=<%= job.name %>
#' #SBATCH --output=<%= log.file %>
#' #SBATCH --cpus-per-task=<%= resources$ncpus %>
#' #SBATCH --time=<%= ceiling(resources$walltime / 60) %>
#' #SBATCH --mem-per-cpu=<%= resources$memory %>
#' Rscript -e 'batchtools::doJobCollection("<%= uri %>")'
#' ```
#'
#' Each worker runs `ncpus` threads, and the work is sent as about four Slurm jobs a worker. The
#' backend is tested in its local form, `batchtools_local`, and not against a real Slurm.
#'
#' @section Checkpoints:
#' With `checkpoint`, a folder, each finished block is written there at once, whole or not at all.
#' If R is stopped or a worker is lost, repeat the call: it does only what is missing, under any
#' plan, and gives the result that the first call would have given. For that it takes the seed of
#' the first call, whatever [set.seed()] says now.
#'
#' A folder belongs to one call. One from other data or settings is refused, and so is a folder
#' that holds other files. Only this session writes to it, so workers need not reach it. Delete it
#' when you have the result.
#'
#' A function among the settings counts with all the values that it names. One that reads files or
#' options, or calls `get()` or `eval()`, cannot be shown to be the same, so its checkpoint is never
#' resumed. Failures are not kept, and a full disk is an error.
#'
#' After Ctrl-C or an error, workers on this machine stop within moments. Others finish their chunk
#' of jobs, unless the installed future can `cancel()` them.
#'
#' @examples
#' fit <- fit_matern_hardcore(spatstat.data::swedishpines)
#' folder <- tempfile()
#' first <- confint(fit, nsim = 199, checkpoint = folder)
#' identical(confint(fit, nsim = 199, checkpoint = folder), first)
#' unlink(folder, recursive = TRUE)
#' @name long-runs
NULL

# A part of `run` with a seed and checkpoint files of its own.
sub_run <- function(run, name) {
  stir <- function(seed, code) (seed %% 2^44) * 251 + seed %/% 2^44 + code
  run$seed <- Reduce(stir, c(utf8ToInt(name), 0), run$seed)
  run$prefix <- paste0(run$prefix, name, "-")
  run
}

# Evaluates `code` with R's own random numbers seeded by `run`.
with_run_seed <- function(run, code) with_seed(run$seed %% .Machine$integer.max, code)

# Cuts `count` replicates of each of `units` things into blocks of c(first, count), counted from
# zero. The cut must not depend on the plan, or a checkpoint could not move between plans.
replicate_blocks <- function(run, count, units = 1, least = 8) {
  whole <- is.null(run$folder) && !has_workers()
  size <- if (whole) count else max(least, ceiling(count * units / 128))
  lapply(seq(0, count - 1, by = size), function(first) {
    as.double(c(first, min(size, count - first)))
  })
}

# Does `work(job(index))` for each index up to `count`, and returns what `take(value, index)`
# makes of each result, in order. Few jobs and results exist at a time. `work` is a function of
# this package, and `local` keeps it in this session.
run_jobs <- function(
  run, count, job, work, task, take = function(value, index) value, local = FALSE
) {
  results <- vector("list", count)
  bar <- job_bar(task, count)
  kept <- file.exists(block_file(run, seq_len(count)))
  remote <- if (!local && !all(kept) && has_workers()) dispatcher(run, which(!kept), job, work)
  if (!is.null(remote)) on.exit(remote$close(), add = TRUE)
  for (index in seq_len(count)) {
    value <- if (kept[index]) {
      read_block(run, index)
    } else if (!is.null(remote)) {
      remote$result(index)
    }
    value <- value %||% write_block(run, index, work(job(index)))
    results[index] <- list(take(value, index))
    if (!is.null(bar)) cli::cli_progress_update(id = bar)
  }
  results
}

job_bar <- function(task, count, .envir = parent.frame()) {
  if (count > 1 && rlang::is_interactive()) {
    cli::cli_progress_bar(
      task, total = count, current = FALSE, auto_terminate = FALSE, .envir = .envir
    )
  }
}

# The results of `work` for the list `shared` with each block of `count` replicates.
run_blocks <- function(run, count, shared, work, task, least = 8, local = FALSE) {
  blocks <- replicate_blocks(run, count, least = least)
  job <- function(index) c(shared, list(block = blocks[[index]], seed = run$seed))
  run_jobs(run, length(blocks), job, work, task, local = local)
}

# `fun` with only those variables of its frame that it names, so that it travels lightly.
travelling <- function(fun) {
  home <- environment(fun)
  used <- intersect(setdiff(all.names(body(fun)), names(formals(fun))), ls(home))
  environment(fun) <- list2env(mget(used, home), parent = parent.env(home))
  fun
}
