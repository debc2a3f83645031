# What the report says about the thinned Cox process, which it fits to each subject.

cox_parameters <- c("kappa", "scale", "mu")

cox_clustered <- function(fits) vapply(fits$fits, function(fit) isTRUE(fit$clustered), NA)

# A few subjects look clustered by chance, so it takes half of a group.
shows_clusters <- function(fits) {
  !is.null(fits) && any(tapply(cox_clustered(fits), fits$table$group, mean) >= 0.5, na.rm = TRUE)
}

cox_table <- function(analysis) {
  fits <- analysis$results$cox_fits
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

cox_finding <- function(analysis) {
  if (!shows_clusters(analysis$results$cox_fits)) {
    return(NULL)
  }
  fits <- cox_table(analysis)
  groups <- split(fits, fits$group, drop = TRUE)
  describe <- function(name, rows) {
    clustered <- rows[rows$clustered, ]
    paste0(
      if (length(groups) > 1) paste0("In ", name, ", the") else "The", " cells cluster in ",
      nrow(clustered), " of ", counted(nrow(rows), "subject"),
      if (nrow(clustered) > 0) {
        paste0(
          ", a typical cluster having ", show_number(stats::median(clustered$cells_per_cluster), 2),
          " cells within a radius of ",
          with_unit(show_number(stats::median(clustered$scale), 2), analysis$unit)
        )
      },
      "."
    )
  }
  c(
    unlist(Map(describe, names(groups), groups), use.names = FALSE),
    subject_fit_sentences(analysis$results$compare_cox, "cluster", fits$note)
  )
}

cox_section <- function(analysis) {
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
      parameter_parts(analysis, "cox_parameters", "compare_cox", 3, paste(
        "Each dot is a subject; bars are the group means. Subjects without clustering are",
        "included, though their values mean little."
      )),
      html_details("The fit of each subject", html_table(cox_table(analysis), columns))
    )
  })
}
