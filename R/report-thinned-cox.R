# What the report says about the thinned Cox process, which it fits to each subject.

cox_section <- function() {
  new_section(
    "Clusters", cox_part,
    step_titles = c(
      cox_fits = "Cluster fits", thinned_cox = "Cluster model test",
      cox_parameters = "Cluster parameters", compare_cox = "Comparison of cluster parameters"
    ),
    run = run_cox, findings = cox_findings, references = "andersen",
    methods = function(analysis) {
      if_done(
        analysis, "cox_fits",
        "A Mat\u00e9rn-thinned Mat\u00e9rn cluster process (Andersen and Hahn 2016) was fitted to ",
        "the images of each subject by minimum contrast with power 1/4, between the estimated ",
        "pair correlation and the model's exact one smoothed with the same kernel."
      )
    },
    models = list(thinned_cox = list(
      description = "clusters of cells with a minimum distance (Mat\u00e9rn-thinned Cox process)",
      fits = "cox_fits"
    )),
    tables = list(cluster_fits = csv_table("the thinned Cox parameters of each subject", cox_table))
  )
}

run_cox <- function(job) {
  few <- unfit_reasons(job)
  fits <- run_step(job, "cox_fits", function(study) fit_thinned_cox(study, by = "subject"), few)
  if (shows_clusters(fits)) {
    # Dense cells with a hard core take many proposals for each that stays.
    proposed <- function(fit) if (is.null(fit)) 0 else prod(fit$parameters[c("kappa", "mu")])
    proposals <- vapply(own_models(fits, job$cohort), proposed, 0) * window_areas(job$patterns)
    model_step(job, "thinned_cox", fits, few, 120 * pmax(proposals, job$images$n))
    parameter_steps(job, fits, c("kappa", "scale", "mu"), "cox_parameters", "compare_cox", few)
  }
}

cox_clustered <- function(fits) vapply(fits$fits, function(fit) isTRUE(fit$clustered), NA)

# A few subjects look clustered by chance, so it takes half of a group.
shows_clusters <- function(fits) {
  !is.null(fits) && any(tapply(cox_clustered(fits), fits$table$group, mean) >= 0.5, na.rm = TRUE)
}

cox_table <- function(analysis) {
  fits <- result_of(analysis, "cox_fits")
  if (is.null(fits)) {
    return(NULL)
  }
  surviving <- function(fit) if (is.null(fit)) NA else intensity(fit) / fit$parameters[["kappa"]]
  data.frame(
    fits$table[names(fits$table) != "note"],
    cells_per_cluster = vapply(fits$fits, surviving, 0), clustered = cox_clustered(fits),
    note = fits$table$note, row.names = NULL
  )
}

cox_findings <- function(analysis) {
  faulty <- !is.null(model_fault(analysis, "thinned_cox"))
  if (faulty || has_ellipses(analysis)) {
    return(NULL)
  }
  fits <- cox_table(analysis)[is_sound(result_of(analysis, "cox_fits")), ]
  describe <- function(rows) {
    # Where most clusters are empty or single, the model has found none.
    clustered <- rows[rows$clustered & rows$cells_per_cluster >= 2, ]
    text <- paste0(
      if (several_groups(analysis)) paste0("In ", rows$group[1], ", the") else "The",
      " cluster model finds clusters in ", nrow(clustered), " of ", counted(nrow(rows), "subject"),
      " with a sound fit",
      if (nrow(clustered) > 0) {
        paste0(
          ", a typical one having ", show_number(stats::median(clustered$cells_per_cluster), 2),
          " cells within a radius of ",
          with_unit(show_number(stats::median(clustered$scale), 2), analysis$unit)
        )
      },
      "."
    )
    finding("Clusters", "clusters", text)
  }
  rbind(
    do.call(rbind, lapply(split(fits, fits$group, drop = TRUE), describe)),
    parameter_findings(analysis, "Clusters", "thinned_cox", "compare_cox")
  )
}

cox_part <- function(analysis) {
  columns <- c(
    Subject = "subject", Group = "group", Cells = "n", kappa = "kappa", Radius = "scale", mu = "mu",
    "Hard core" = "hardcore", "Cells a cluster" = "cells_per_cluster", Note = "note"
  )
  show_step(analysis, "cox_fits", function(fits) {
    list(
      html_text(
        "In a Mat\u00e9rn-thinned Cox process, clusters lie at random with density kappa. Each",
        "proposes mu cells on average within a radius (scale), and of two cells nearer than the",
        "hard core the later is lost.",
        if (!shows_clusters(fits)) {
          "In no group do half the subjects show clustering, so this model was not tested."
        }
      ),
      if (shows_clusters(fits)) {
        parameter_part(
          analysis, "thinned_cox", "cox_parameters", "compare_cox", "Each dot is a subject."
        )
      },
      html_details("The fit of each subject", html_table(cox_table(analysis), columns))
    )
  })
}
