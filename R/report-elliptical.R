# What the report says about the elliptical cluster process, which it fits to each subject.

ellipse_parameters <- c(
  Proposals = "proposal_intensity", "Major rate" = "major_rate", "Minor rate" = "minor_rate",
  Thick = "thick_intensity", Thin = "thin_intensity", Background = "background_intensity"
)

# `step`, `test` and `compare` are those of run_steps(), and `reasons` leave images out.
ellipse_steps <- function(parts, reasons, step, test, compare) {
  if (parts$dimension != 2) {
    return()
  }
  fits <- step("ellipse_fits", reasons, function(study) fit_elliptical_cluster(study))$value
  if (is.null(fits)) {
    return()
  }
  parameters <- unname(ellipse_parameters)
  step("elliptical_cluster", reasons, function(study) test(study, fits))
  step("ellipse_parameters", reasons, function(study) pool_summary(fits, parameters))
  if (nlevels(parts$images$group) > 1) {
    step("compare_ellipses", reasons, function(study) compare(fits, parameters))
  }
}

# The fit of each subject, with its number of ellipses and the share of its cells of each kind.
ellipse_table <- function(analysis) {
  fits <- analysis$results$ellipse_fits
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

# Linkage finds ellipses in any clustered pattern, so they are a finding only if their model leads.
# It then replaces the finding of the thinned Cox process.
ellipse_finding <- function(analysis) {
  if (!identical(leading_model(analysis), "elliptical_cluster")) {
    return(NULL)
  }
  fits <- ellipse_table(analysis)
  groups <- split(fits, fits$group, drop = TRUE)
  describe <- function(name, rows) {
    shares <- round(100 * colMeans(rows[paste0(point_kinds, "_share")], na.rm = TRUE))
    if (!anyNA(shares)) {
      paste0(
        if (length(groups) > 1) paste0("In ", name, ", ") else "On average, ", shares[1],
        "% of the cells lie in oval clusters, ", shares[2], "% in strings, and ", shares[3],
        "% alone or in pairs."
      )
    }
  }
  c(
    unlist(Map(describe, names(groups), groups), use.names = FALSE),
    subject_fit_sentences(analysis$results$compare_ellipses, "ellipse", fits$note)
  )
}

ellipse_section <- function(analysis) {
  show_step(analysis, "ellipse_fits", function(fits) {
    table <- ellipse_table(analysis)
    list(
      html_text(
        "In the elliptical cluster process, thick ellipses are filled with cells, thin ones hold a",
        "string, and background cells keep a gap from both.", ellipse_settings(analysis),
        "The parameters are the density of proposed ellipses, two rates (the higher, the smaller",
        "the ellipses), and the density of cells in each kind of place.",
        if (!identical(leading_model(analysis), "elliptical_cluster")) {
          "Another model suits these patterns better, so read little into the ellipses."
        }
      ),
      ellipse_figure(analysis),
      parameter_parts(
        analysis, "ellipse_parameters", "compare_ellipses", length(ellipse_parameters),
        "Each dot is a subject; bars are the group means."
      ),
      html_details("The fit of each subject", html_table(table, c(
        Subject = "subject", Group = "group", Cells = "n", Ellipses = "ellipses",
        ellipse_parameters, Note = "note"
      )))
    )
  })
}

ellipse_settings <- function(analysis) {
  settings <- Find(length, analysis$results$ellipse_fits$fits)$settings
  lengths <- with_unit(show_number(c(settings$link, settings$hardcore)), analysis$unit)
  paste0(
    "Cells within ", lengths[1], " were joined, which is 3.5 times the hard core of ", lengths[2],
    " estimated from all images; groups of three or more are clusters."
  )
}

# The first image with ellipses of each of the first four groups.
ellipse_figure <- function(analysis) {
  patterns <- ellipse_patterns(analysis$results$ellipse_fits)
  images <- analysis$images[analysis$images$image %in% names(patterns), ]
  images <- utils::head(images[!duplicated(images$group), ], 4)
  draw <- function(row) {
    title <- paste0(strtrim(images$group[row], 20), ": ", shorten(images$image[row], 24))
    draw_ellipses(patterns[[images$image[row]]], title, images$y_down[row])
  }
  panel_figure(
    function() with_panels(seq_len(nrow(images)), draw), nrow(images),
    "The fitted ellipses over the cells, in the first image of a group."
  )
}

ellipse_methods <- function(analysis) {
  if (!is.null(analysis$results$ellipse_fits)) {
    paste(
      "An elliptical cluster process (Meinhardt et al. 2012) was fitted to the images of each",
      "subject, and corrected for the bias of linkage by indirect inference.",
      ellipse_settings(analysis)
    )
  }
}

ellipse_reference <- paste(
  "Meinhardt, M., L\u00fcck, S., Martin, P., Felka, T., Aicher, W., Rolauffs, B. and Schmidt, V.",
  "(2012) Modeling chondrocyte patterns by elliptical cluster processes. Journal of Structural",
  "Biology."
)
