# The sections of the report.

report_page <- function(analysis) {
  html_page(
    analysis$settings$title,
    Filter(
      length,
      list(
        "Findings" = findings_section(analysis),
        "Patterns" = patterns_section(analysis),
        "Density" = density_section(analysis),
        "Arrangement" = arrangement_section(analysis),
        "Cell types" = types_section(analysis),
        "Directions" = directions_section(analysis),
        "Group differences" = differences_section(analysis),
        "Models" = models_section(analysis),
        "Clusters" = cox_section(analysis),
        "Ellipses" = ellipse_section(analysis),
        "Left out" = left_out_section(analysis),
        "Methods" = methods_section(analysis)
      )
    )
  )
}

findings_section <- function(analysis) {
  entries <- Map(
    function(topic, sentences) {
      list(html_tag("dt", topic), html_tag("dd", lapply(sentences, html_text)))
    },
    names(analysis$findings),
    analysis$findings
  )
  list(
    html_tag("dl", unname(entries)),
    html_text(
      "Each test is at level 0.05 by itself. No evidence of a difference does not show that",
      "there is none, least of all with few subjects."
    )
  )
}

# The result of `step` as `show` presents it, or why there is none.
show_step <- function(analysis, step, show) {
  result <- analysis$results[[step]]
  if (is.null(result)) html_text(not_done(analysis, step)) else show(result)
}

interval_columns <- c(
  Group = "group", Subjects = "subjects", Mean = "estimate", SD = "sd", "95% from" = "lower",
  to = "upper"
)

density_section <- function(analysis) {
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
      show_step(analysis, "compare_intensity", function(x) {
        list(html_text(comparison_sentence(x, "density")), contrasts_table(x))
      })
    )
  })
}

# A figure with `panels` panels, as with_panels() lays them out.
panel_figure <- function(draw, panels, caption) {
  layout <- panel_layout(panels)
  html_figure(
    draw, caption, width = if (panels == 1) 6 else 9,
    height = layout[1] * if (layout[2] > 2) 2.9 else 3.9
  )
}

test_figure <- function(test, model) {
  panel_figure(
    function() plot(test),
    length(test$group_tests),
    paste0(
      "The pooled pair correlation of each group against ",
      model,
      ". If the model holds, the whole curve stays ",
      "inside the grey envelope with probability 95%."
    )
  )
}

arrangement_section <- function(analysis) {
  list(
    show_step(analysis, "curves", function(pooled) {
      panel_figure(
        function() plot(pooled),
        2,
        paste(
          "Group curves with pointwise 95% bands from resampling subjects. L sums over all",
          "distances up to r; the pair correlation g looks at distance r alone. Below the dashed",
          "line cells keep apart, above it they cluster."
        )
      )
    }),
    show_step(analysis, "poisson", function(test) test_figure(test, "complete randomness")),
    show_step(analysis, "uneven", uneven_figure)
  )
}

differences_section <- function(analysis) {
  show_step(analysis, "compare_curves", function(comparison) {
    list(
      html_text(comparison_sentence(comparison, "L"), too_few_subjects(comparison)),
      panel_figure(
        function() plot(comparison, subjects = TRUE),
        2,
        paste(
          "Left: L of each subject (thin) and group (thick). Right: how far apart the groups are",
          "at each distance. The grey band is the reach of chance at each distance by itself.",
          "The test weighs all distances together; if it finds a difference, dots mark where",
          "that lies."
        )
      ),
      html_text("The difference in L is averaged over all distances; p tests the whole curve."),
      contrasts_table(comparison)
    )
  })
}

left_out_section <- function(analysis) {
  columns <- c(
    Image = "image", Subject = "subject", Group = "group", Why = "reason", "Left out of" = "steps"
  )
  list(
    if (nrow(analysis$left_out) > 0) {
      html_table(analysis$left_out, columns)
    } else {
      html_text("No image was left out.")
    },
    lapply(names(analysis$skipped), function(step) html_text(not_done(analysis, step)))
  )
}
