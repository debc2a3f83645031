# What the report says about the elliptical cluster process, which it fits to each subject.

ellipse_parameters <- c(
  Proposals = "proposal_intensity", "Major rate" = "major_rate", "Minor rate" = "minor_rate",
  Thick = "thick_intensity", Thin = "thin_intensity", Background = "background_intensity"
)

ellipse_section <- function() {
  new_section(
    "Ellipses", ellipse_part, function(analysis) analysis$dimension == 2,
    step_titles = c(
      ellipse_fits = "Ellipse fits", elliptical_cluster = "Ellipse model test",
      ellipse_parameters = "Ellipse parameters",
      compare_ellipses = "Comparison of ellipse parameters"
    ),
    run = function(job) if (shows_clusters(job$results[["cox_fits"]])) run_ellipse(job),
    findings = ellipse_findings, methods = ellipse_methods, references = "meinhardt",
    models = list(elliptical_cluster = list(
      description = "strings and elliptical clusters among single cells (elliptical clusters)",
      fits = "ellipse_fits"
    )),
    tables = list(
      ellipse_fits = csv_table("the elliptical cluster parameters of each subject", ellipse_table)
    )
  )
}

# The fit itself simulates, so it is tried on a sample first.
run_ellipse <- function(job) {
  few <- unfit_reasons(job)
  n <- job$images$n
  fit_and_test <- function(bound) {
    fits <- run_step(
      job, "ellipse_fits", fit_elliptical_cluster, few, costs = 2e4 * n, bound = bound
    )
    if (!is.null(fits)) {
      model_step(job, "elliptical_cluster", fits, few, 200 * n, after = "ellipse_fits")
    }
  }
  if (survives(fit_and_test("screen")) && !is.null(job$samples[["ellipse_fits"]])) {
    fit_and_test("model")
  }
  fits <- job$results[["ellipse_fits"]]
  if (!is.null(fits)) {
    parameter_steps(
      job, fits, unname(ellipse_parameters), "ellipse_parameters", "compare_ellipses", few
    )
  }
}

# The fit of each subject, with its number of ellipses and the share of its cells of each kind.
ellipse_table <- function(analysis) {
  fits <- result_of(analysis, "ellipse_fits")
  if (is.null(fits)) {
    return(NULL)
  }
  describe <- function(fit) {
    if (is.null(fit)) {
      return(rep(NA_real_, 4))
    }
    tally <- ellipse_tally(fit$classified)
    c(sum(tally$ellipses), proportions(tally$points))
  }
  found <- t(vapply(fits$fits, describe, numeric(4)))
  colnames(found) <- c("ellipses", paste0(point_kinds, "_share"))
  data.frame(
    fits$table[names(fits$table) != "note"], found,
    note = fits$table$note, row.names = NULL
  )
}

has_ellipses <- function(analysis) identical(chosen_model(analysis), "elliptical_cluster")

# Linkage finds ellipses in any clustered pattern, so they are a finding only if their model leads.
# It then replaces the finding of the thinned Cox process.
ellipse_findings <- function(analysis) {
  if (!has_ellipses(analysis)) {
    return(NULL)
  }
  fits <- ellipse_table(analysis)[is_sound(result_of(analysis, "ellipse_fits")), ]
  describe <- function(rows) {
    shares <- round(100 * colMeans(rows[paste0(point_kinds, "_share")]))
    finding("Clusters", "ellipses", paste0(
      if (several_groups(analysis)) paste0("In ", rows$group[1], ", ") else "On average, ",
      shares[1],
      "% of the cells lie in oval clusters, ", shares[2], "% in strings, and ", shares[3],
      "% alone or in pairs (", counted(nrow(rows), "subject"),
      sample_clause(analysis, "ellipse_fits"), ")."
    ))
  }
  rbind(
    do.call(rbind, lapply(split(fits, fits$group, drop = TRUE), describe)),
    parameter_findings(analysis, "Clusters", "elliptical_cluster", "compare_ellipses")
  )
}

ellipse_part <- function(analysis) {
  show_step(analysis, "ellipse_fits", function(fits) {
    table <- ellipse_table(analysis)
    chosen <- has_ellipses(analysis)
    list(
      html_text(
        "In the elliptical cluster process, thick ellipses are filled with cells, thin ones hold a",
        "string, and background cells keep a gap from both.", ellipse_settings(analysis),
        "The parameters are the density of proposed ellipses, two rates (the higher, the smaller",
        "the ellipses), and the density of cells in each kind of place.",
        if (!chosen) "It is not the model of choice, so read little into the ellipses.",
        paste0("It was fitted to ", sample_text(analysis, "ellipse_fits") %||% "every subject", ".")
      ),
      if (chosen) ellipse_figure(analysis) else html_details(
        "The ellipses", ellipse_figure(analysis)
      ),
      parameter_part(
        analysis, "elliptical_cluster", "ellipse_parameters", "compare_ellipses",
        "Each dot is a subject."
      ),
      html_details("The fit of each subject", html_table(table, c(
        Subject = "subject", Group = "group", Cells = "n", Ellipses = "ellipses",
        ellipse_parameters, Note = "note"
      )))
    )
  })
}

ellipse_settings <- function(analysis) {
  settings <- Find(length, result_of(analysis, "ellipse_fits")$fits)$settings
  lengths <- with_unit(show_number(c(settings$link, settings$hardcore)), analysis$unit)
  paste0(
    "Cells within ", lengths[1], " were joined, which is 3.5 times the hard core of ", lengths[2],
    " estimated from the images; groups of three or more are clusters."
  )
}

# The first image with ellipses of each of the first four groups.
ellipse_figure <- function(analysis) {
  patterns <- ellipse_patterns(result_of(analysis, "ellipse_fits"))
  images <- analysis$images[analysis$images$image %in% names(patterns), ]
  images <- utils::head(images[!duplicated(images$group), ], 4)
  draw <- function(row) {
    title <- paste0(strtrim(images$group[row], 20), ": ", shorten(images$image[row], 24))
    draw_ellipses(patterns[[images$image[row]]], title, images$y_down[row])
  }
  panel_figure(
    function() with_panels(seq_len(nrow(images)), draw), nrow(images),
    "The fitted ellipses over the cells, in the first image of a group.", raster = TRUE
  )
}

ellipse_methods <- function(analysis) {
  if (!is.null(result_of(analysis, "ellipse_fits"))) {
    paste(
      "An elliptical cluster process (Meinhardt et al. 2012) was fitted to the images of each",
      "subject, and corrected for the bias of linkage by indirect inference.",
      ellipse_settings(analysis)
    )
  }
}
