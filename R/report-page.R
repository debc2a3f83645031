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

# More patterns than this would make the page large and tell little.
patterns_a_group <- 48

patterns_section <- function(analysis) {
  images <- analysis$images
  colours <- group_colours(nlevels(images$group))
  views <- c("xy", if (analysis$dimension == 3) "xz")
  gallery <- function(rows) {
    shown <- utils::head(rows, patterns_a_group)
    columns <- min(6, max(2, length(views) * table(images$group)))
    lines <- ceiling(length(views) * length(shown) / columns)
    draw <- function() {
      graphics::par(mfrow = c(lines, columns), mar = c(0.3, 0.3, 1.6, 0.3))
      for (row in shown) {
        label <- paste0(shorten(images$image[row], 96 / columns), " (", images$n[row], ")")
        colour <- colours[images$group[row]]
        for (view in views) {
          title <- if (view == "xy") label else "from the side"
          draw_pattern(analysis$patterns[[row]], title, colour, images$y_down[row], view)
        }
      }
    }
    caption <- paste0(
      images$group[rows[1]],
      ": ",
      if (length(shown) < length(rows)) paste("the first", length(shown), "of "),
      counted(length(rows), "image"),
      ", each scaled to fit, with the number of cells in brackets.",
      if (length(views) > 1) " Each is seen from above (x and y), and from the side (x and z)."
    )
    html_figure(draw, caption, height = lines * (9 / columns + 0.1))
  }
  columns <- c(
    Image = "image",
    Subject = "subject",
    Group = "group",
    Cells = "n",
    if (analysis$dimension == 2) c(Area = "area") else c(Volume = "volume"),
    Density = "intensity"
  )
  noted <- images[nzchar(images$notes), ]
  list(
    lapply(unname(split(seq_len(nrow(images)), images$group)), gallery),
    html_details("All images", html_table(images, columns)),
    if (nrow(noted) > 0) html_table(noted, c(Image = "image", Note = "notes"))
  )
}

interval_columns <- c(
  Group = "group",
  Subjects = "subjects",
  Mean = "estimate",
  SD = "sd",
  "95% from" = "lower",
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
    draw,
    caption,
    width = if (panels == 1) 6 else 9,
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
    show_step(analysis, "poisson", function(test) test_figure(test, "complete randomness"))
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

models_section <- function(analysis) {
  list(
    choice_part(analysis),
    html_tag("h3", "Tests by group and image"),
    html_text(
      "Each model is fitted to each image (the cluster model to each subject) and simulated, and",
      "the pair correlations are compared.",
      "A small p-value means that the model does not explain the pattern. Tests of fitted models",
      "are conservative, so a large one is weak support."
    ),
    if (length(model_tests(analysis)) > 0) {
      html_table(
        model_table(analysis),
        c(
          Model = "model",
          Group = "group",
          Images = "images",
          "Images rejected" = "rejected",
          "Pooled p" = "p_value"
        )
      )
    },
    model_figures(analysis),
    html_tag("h3", "Strauss hard-core parameters"),
    show_step(analysis, "parameters", parameters_part),
    show_step(analysis, "compare_parameters", function(comparison) {
      html_table(
        comparison$tests,
        c(Parameter = "statistic", "p between groups" = "p_value", "Adjusted p" = "p_adjusted")
      )
    }),
    show_step(analysis, "fits", function(fits) {
      columns <- c(
        Image = "image",
        Group = "group",
        Cells = "n",
        beta = "beta",
        gamma = "gamma",
        Range = "range",
        "Hard core" = "hardcore",
        "Test p" = "p_value",
        Note = "note"
      )
      html_details("The fit and test of each image", html_table(fit_table(analysis), columns))
    }),
    show_step(analysis, "trend", trend_part)
  )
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

parameters_part <- function(pooled) {
  list(
    html_text(
      "No two cells are nearer than the hard core. Out to the range they repel each other if",
      "gamma is below 1, and attract if it is above. The range is chosen where gamma departs",
      "most from 1, so a departure alone is no evidence of interaction; and the hard core, being",
      "the smallest distance, comes out larger in images with few cells."
    ),
    panel_figure(
      function() plot(pooled),
      3,
      "Each dot is the mean over a subject's images; bars are the group means."
    ),
    html_table(pooled$groups, c(Parameter = "statistic", interval_columns))
  )
}

trend_part <- function(trend) {
  groups <- trend$groups
  groups$reduction <- round(100 * groups$reduction)
  list(
    html_tag("h3", "Is there a trend in density?"),
    html_text(
      trend_sentence(trend),
      "The misfit is the mean squared difference between observed and simulated pair correlation."
    ),
    html_table(
      groups,
      c(
        Group = "group",
        Subjects = "subjects",
        "Misfit, stationary" = "stationary",
        "Misfit, with trend" = "trend",
        "Reduction (%)" = "reduction",
        "Paired p" = "p_value"
      )
    )
  )
}

left_out_section <- function(analysis) {
  columns <- c(
    Image = "image",
    Subject = "subject",
    Group = "group",
    Why = "reason",
    "Left out of" = "steps"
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
