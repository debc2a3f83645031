# The report on the Strauss hard-core process, which it fits to each image.

strauss_section <- function() {
  new_section(
    "Strauss model", strauss_part,
    step_titles = c(
      fits = "Strauss fits", strauss_hardcore = "Strauss test", parameters = "Strauss parameters",
      compare_parameters = "Comparison of parameters", trend = "Trend check"
    ),
    run = run_strauss, findings = strauss_findings, methods = strauss_methods,
    references = c("mattfeldt", "baddeley_turner"),
    models = list(strauss_hardcore = list(
      description = "a minimum distance with further repulsion or attraction (Strauss hard core)",
      fits = "fits"
    )),
    tables = list(
      fits = csv_table("the Strauss hard-core parameters of each image", fit_table),
      trend = csv_table(
        "the misfit without and with a trend, by group", function(x) result_of(x, "trend")$groups
      )
    )
  )
}

# Small images need fewer steps than the default. NULL leaves it to each image.
report_chain_steps <- function(n) if (300 * max(n) < 1e5) max(2e4, 300 * max(n))

run_strauss <- function(job) {
  unfit <- unfit_reasons(job, gibbs = TRUE)
  fits <- run_step(job, "fits", function(study) fit_strauss_hardcore(study, by = "image"), unfit)
  if (is.null(fits)) {
    return()
  }
  chain <- job$settings$steps
  n <- job$images$n
  costs <- 9 * rep_len(chain %||% pmax(1e5, 300 * n), length(n))
  trial <- mixing_trial(job$cohort, fits, chain)
  test <- model_step(job, "strauss_hardcore", fits, unfit, costs, steps = chain, trial = trial)
  parameter_steps(
    job, fits, c("gamma", "range", "hardcore"), "parameters", "compare_parameters", unfit
  )
  trend <- job$settings$trend
  if (isTRUE(trend)) trend <- if (job$dimension == 2) "harmonic" else ~ x + y + z
  if (!isFALSE(trend)) {
    effort <- follow_up(job, survives(test))
    costs <- 1e7 + 2e4 * n + 2 * effort$nsim * (costs + curve_costs(job))
    pcf <- job$settings$statistic
    run <- function(study) {
      compare_trend(
        study, trend, effort$nsim, pcf$r, bandwidth = pcf$bandwidth, steps = chain,
        checkpoint = job$checkpoint
      )
    }
    run_step(job, "trend", run, unfit, costs = costs, bound = effort$bound, trial = trial)
  }
}

# A function of rows that says why the fit of each cannot be simulated, or "", and tries each once.
# The curves of one chain that condenses would swamp the pooled envelope of its whole group.
mixing_trial <- function(cohort, fits, chain) {
  fits <- fits$fits[match(cohort$images$image, names(fits$fits))]
  known <- rep(NA_character_, length(fits))
  function(rows) {
    runs <- image_runs(open_run(), cohort$images$image)
    for (row in rows[is.na(known[rows])]) {
      X <- cohort$patterns[[row]]
      fit <- fits[[row]]
      run <- if (!is.null(fit)) {
        attempt(simulate_patterns(fit, domain(X), 1, npoints(X), chain, seed = runs[[row]]$seed))
      }
      known[row] <<- run$error %||% mixing_note(run$value$chain)
    }
    known[rows]
  }
}

fit_table <- function(analysis) {
  fits <- result_of(analysis, "fits")$table
  tests <- result_of(analysis, "strauss_hardcore")$images
  if (is.null(fits)) {
    return(NULL)
  }
  rows <- match(fits$image, tests$image)
  notes <- trimws(paste(fits$note, ifelse(is.na(rows), "", tests$note[rows])))
  data.frame(fits[names(fits) != "note"], p_value = as.double(tests$p_value)[rows], note = notes)
}

strauss_findings <- function(analysis) {
  count <- function(notes, text) {
    if (any(nzchar(notes))) sprintf(text, counted(sum(nzchar(notes)), "image"))
  }
  unmixed <- analysis$left_out$image[grepl("has not mixed", analysis$left_out$reason)]
  denser <- isTRUE(result_of(analysis, "compare_intensity")$p_value <= report_alpha)
  rbind(
    parameter_findings(
      analysis, "Model", "strauss_hardcore", "compare_parameters",
      if (denser) "since the groups differ in density, on which these estimates depend"
    ),
    if (is.null(model_fault(analysis, "strauss_hardcore"))) trend_finding(analysis),
    finding("Cautions", "chains", c(
      count(
        result_of(analysis, "strauss_hardcore")$images$note,
        "The Strauss simulations have not settled for %s, which makes that model's test unreliable."
      ),
      count(
        unique(unmixed),
        "The fitted Strauss model draws the cells into clumps for %s, which its test leaves out."
      )
    ))
  )
}

# A trend follows chance variation too, so this describes and claims nothing.
trend_finding <- function(analysis) {
  trend <- result_of(analysis, "trend")
  if (is.null(trend) || is.na(trend$p_value)) {
    return(NULL)
  }
  reduction <- 100 * paired_residuals(trend$subjects)$reduction
  lower <- trend$p_value <= report_alpha && reduction > 0
  text <- paste0(
    "A trend in density ", if (lower) {
      paste0("lowers the misfit of the Strauss model by ", show_number(reduction), "%")
    } else {
      "does not clearly improve the Strauss model"
    },
    " (", show_p(trend$p_value), sample_clause(analysis, "trend"), ").",
    if (lower) " Further parameters lower it a little in any case.",
    if (any(nzchar(trend$images$note))) " Some simulations of that check have not settled."
  )
  finding("Model", "trend in density", text, estimate = reduction, p_value = trend$p_value)
}

strauss_part <- function(analysis) {
  show_step(analysis, "fits", function(fits) {
    columns <- c(
      Image = "image", Group = "group", Cells = "n", beta = "beta", gamma = "gamma",
      Range = "range", "Hard core" = "hardcore", "Test p" = "p_value", Note = "note"
    )
    list(
      html_text(
        "No two cells are nearer than the hard core. Out to the range they repel each other if",
        "gamma is below 1, and attract if it is above. The range is chosen where gamma departs",
        "most from 1, so a departure alone is no evidence of interaction."
      ),
      parameter_part(
        analysis, "strauss_hardcore", "parameters", "compare_parameters",
        "Each dot is the mean over a subject's images."
      ),
      html_details("The fit and test of each image", html_table(fit_table(analysis), columns)),
      show_step(analysis, "strauss_hardcore", worst_images),
      show_step(analysis, "trend", function(trend) trend_part(trend, analysis))
    )
  })
}

worst_images <- function(test) {
  worst <- utils::head(order(test$images$p_value), 6)
  draw <- function() {
    with_panels(worst, function(index) {
      one <- test$image_tests[[index]]
      draw_envelope(
        one,
        one$curves,
        paste0(shorten(test$images$image[index], 20), ": ", show_p(one$p_value))
      )
    })
  }
  html_details(
    "The images that the Strauss model fits least",
    panel_figure(draw, length(worst), "Single images against their own fits.")
  )
}

trend_part <- function(trend, analysis) {
  groups <- trend$groups
  groups$reduction <- round(100 * groups$reduction)
  html_details(
    paste0("The model with a trend in density", sample_clause(analysis, "trend")),
    html_text(
      "The misfit is the mean squared difference between observed and simulated pair correlation."
    ),
    html_table(groups, c(
      Group = "group", Subjects = "subjects", "Misfit, stationary" = "stationary",
      "Misfit, with trend" = "trend", "Reduction (%)" = "reduction", "Paired p" = "p_value"
    ))
  )
}

strauss_methods <- function(analysis) {
  chain <- analysis$settings$steps
  c(
    if_done(
      analysis, "strauss_hardcore",
      "Following Mattfeldt et al. (2007), a Strauss hard-core process was fitted to each image by ",
      "translation-corrected maximum pseudolikelihood (Baddeley and Turner 2000), with the range ",
      "chosen from 81 values by its profile. It was simulated with the number of cells fixed, by ",
      "Metropolis-Hastings chains of ", counted(chain %||% 1e5, "step"),
      if (is.null(chain)) ", or 300 steps a cell if that was more",
      "; chains from a packed start checked their mixing."
    ),
    if_done(
      analysis, "trend",
      "Stationarity was checked by refitting with ", trend_name(analysis),
      ", and comparing the mean squared residuals of the pair correlation (",
      counted(result_of(analysis, "trend")$nsim, "simulation"), ") by paired t-tests over subjects."
    )
  )
}

trend_name <- function(analysis) {
  if (!is.logical(analysis$settings$trend)) {
    return(paste("the trend", deparse1(analysis$settings$trend)))
  }
  if (analysis$dimension == 2) "a harmonic trend of degree 2" else "a linear trend"
}
