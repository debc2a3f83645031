# The report on the density of all cells.

density_section <- function() {
  new_section(
    "Density", density_part,
    step_titles = c(intensity = "Intensity", compare_intensity = "Comparison of intensity"),
    run = function(job) {
      run_step(job, "intensity", function(study) pool_summary(study, "intensity"))
      compare_step(job, "compare_intensity", "intensity")
    },
    findings = density_findings,
    tables = list(
      intensity = csv_table("the density by group", function(x) result_of(x, "intensity")$groups)
    )
  )
}

# "per um2 is 0.002 (2,000 per mm2) in A and ...", from the groups of a pooled intensity.
mean_densities <- function(groups, analysis) {
  means <- show_number(groups$estimate)
  if (grepl("^([u\u00b5\u03bc]m|micro(n|met(re|er))s?)$", analysis$unit)) {
    large <- signif(groups$estimate * 1000^analysis$dimension, 3)
    large <- vapply(large, format, "", big.mark = ",", scientific = FALSE)
    unit <- per_area(list(unit = "mm", dimension = analysis$dimension))
    means <- paste0(means, " (", large, " ", unit, ")")
  }
  means <- paste0(means, if (nrow(groups) > 1) paste(" in", groups$group))
  paste(per_area(analysis), "is", word_list(means))
}

density_findings <- function(analysis) {
  groups <- result_of(analysis, "intensity")$groups
  if (is.null(groups)) {
    return(skipped_finding(analysis, "Density", "intensity"))
  }
  means <- paste0("The mean number of cells ", mean_densities(groups, analysis), ".")
  rbind(
    finding("Density", "mean density", means),
    comparison_findings(
      analysis, "Density", "compare_intensity", "density", "density", per_area(analysis)
    )
  )
}

density_part <- function(analysis) {
  planar <- analysis$dimension == 2
  show_step(analysis, "intensity", function(pooled) {
    list(
      html_figure(
        function() plot(pooled),
        "Each dot is a subject; bars are the group means.",
        width = min(9, 3 + nrow(pooled$groups))
      ),
      html_table(
        pooled$groups,
        c(interval_columns, if (planar) c("Length density" = "length_density"))
      ),
      html_text(
        paste0("Densities are in cells ", per_area(analysis), "."),
        if (planar) {
          paste(
            "The length density, twice the density, applies only if the points are profiles of",
            "isotropic fibres such as capillaries: it is their length in unit volume."
          )
        }
      ),
      show_step(analysis, "compare_intensity", contrasts_table)
    )
  })
}
