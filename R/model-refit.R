# Repeating a fit: on other patterns, and on simulations.

# `fit` with the estimates from other `patterns`, for simulation: it has no profile or curve.
refit_patterns <- function(fit, patterns) {
  patterns <- lapply(patterns, function(X) structure(X, covariates = covariates_for(fit, X)))
  refit <- fit_family(fit$family, patterns, fit$request, fit$settings, fit$trend$terms)
  finish_fit(refit, kernel = fit$kernel)
}

# `nulls` say what is simulated for each image of `fit`.
engine_fitted <- function(fit, nulls) {
  list(
    settings = c(list(family = fit$family), fit$request),
    images = trend_basis(fit$trend$terms, fit$data)$images,
    cases = unname(Map(engine_case, fit$data, nulls))
  )
}

# The distinct causes among `messages`, the commonest first. Numbers in them do not count.
failure_table <- function(messages) {
  causes <- sub("\n.*", "", as.character(messages))
  kinds <- gsub("[0-9][0-9.e+-]*", "", causes)
  first <- !duplicated(kinds)
  table <- data.frame(
    cause = causes[first],
    count = tabulate(match(kinds, kinds[first]), sum(first))
  )
  data.frame(table[order(-table$count), ], row.names = NULL)
}

warn_failed_refits <- function(failures, total, fate = "left out") {
  failed <- sum(failures$count)
  if (failed > 0) {
    warn(
      c(
        "{failed} refit{?s} failed and {?was/were} {fate}; {total} {?was/were} asked for.",
        bullets_for(failures$count, failures$cause, most = 3)
      ),
      class = "cytopoint_warning_refit"
    )
  }
}

# What a bootstrap simulates in place of each image of `fit`. Heights keep their planar positions,
# but trees get new base points, whose intensity is a parameter.
bootstrap_nulls <- function(fit, truth, fix_n, steps) {
  family <- family_of(fit)
  if (!is.null(fix_n) && check_flag(fix_n) && !family$gibbs) {
    fail("{.arg fix_n} is for the Strauss model; here the count carries a parameter.")
  }
  if (isFALSE(fix_n) && family$relabels) fail("A conditional fit always keeps its cells.")
  steps <- check_steps(steps, truth)
  lapply(fit$data, function(X) {
    model <- if (family$needs_positions) anchor_model(truth, X, domain(X)) else truth
    list(model = model, n = if (fix_n %||% family$gibbs) npoints(X), steps = steps)
  })
}

refit_block <- function(job) rlang::exec(engine_call, engine_refit, !!!job, .task = "Refitting")

# Repeats `fit` on `nsim` sets of simulations of `nulls`.
run_refits <- function(fit, nulls, nsim, run) {
  shared <- list(dimension = fit$dimension, fit = engine_fitted(fit, nulls))
  blocks <- run_blocks(run, nsim, shared, refit_block, "Refitting")
  warn_unmixed(blocks[[1]]$chain)
  all <- unlist(lapply(blocks, `[[`, "estimates"), recursive = FALSE)
  failures <- failure_table(unlist(lapply(all, `[[`, "failure")))
  good <- Filter(function(refit) is.null(refit$failure), all)
  if (length(good) < 2) {
    fail(c(
      "{sum(failures$count)} of {nsim} refits failed.",
      bullets_for(failures$count, failures$cause)
    ))
  }
  warn_failed_refits(failures, nsim)
  as_trend <- trend_basis(fit$trend$terms, fit$data)$as_trend
  indices <- family_of(fit)$indices(fit$request)
  estimates <- lapply(good, function(refit) {
    values <- indexed(stats::setNames(refit$values, refit$names), indices)
    coef.cytopoint_model(as_trend(values, refit$trend))
  })
  list(
    estimates = do.call(rbind, estimates),
    smallest_distance = vapply(good, `[[`, 0, "smallest_distance"),
    cautions = failure_table(unlist(lapply(good, `[[`, "cautions"))),
    failures = failures,
    nsim = nsim,
    fixed_n = !is.null(nulls[[1]]$n),
    note = mixing_note(blocks[[1]]$chain)
  )
}

say_refit_problems <- function(refits) {
  if (nrow(refits$failures) > 0) {
    say(
      sum(refits$failures$count), " of ", refits$nsim,
      " refits failed and were left out, most often ", "with: ", refits$failures$cause[1]
    )
  }
  if (NROW(refits$cautions) > 0) {
    say(
      counted(refits$cautions$count[1], "refit"),
      " came with a caution like: ",
      refits$cautions$cause[1]
    )
  }
  if (nzchar(refits$note %||% "")) say("Caution: ", refits$note)
}
