# The page: the findings, the sections' parts, what was left out, and the methods.

report_page <- function(analysis, sections, tables) {
  parts <- lapply(sections, function(section) section$page(analysis))
  names(parts) <- of_sections(sections, "title")
  html_page(analysis$settings$title, c(
    list(Findings = findings_part(analysis)), Filter(length, parts),
    list("Left out" = left_out_part(analysis), Methods = methods_part(analysis, sections, tables))
  ))
}

# Of one kind of finding, so many stand open.
open_findings <- 4

# Whether each shown row stands open, and is not folded away behind those of its kind.
stands_open <- function(rows) {
  kind <- paste(rows$topic, rows$statistic)
  place <- stats::ave(seq_along(kind), kind, FUN = seq_along)
  !rows$claimed | place <= open_findings | stats::ave(place, kind, FUN = max) <= open_findings + 1
}

findings_part <- function(analysis) {
  rows <- analysis$finding_table[analysis$finding_table$shown, ]
  paragraphs <- function(rows) {
    unname(Map(rows$text, rows$claimed, f = function(text, claimed) {
      html_tag("p", class = if (claimed) "claim", text)
    }))
  }
  kind <- function(rows) {
    open <- stands_open(rows)
    folded <- if (!all(open)) html_details(paste(sum(!open), "more"), paragraphs(rows[!open, ]))
    list(paragraphs(rows[open, ]), folded)
  }
  in_order <- function(rows, column) unname(split(rows, match(rows[[column]], rows[[column]])))
  entries <- lapply(in_order(rows, "topic"), function(rows) {
    list(html_tag("dt", rows$topic[1]), html_tag("dd", lapply(in_order(rows, "statistic"), kind)))
  })
  list(
    html_tag("dl", entries),
    html_text(
      "A bar marks what is claimed as a finding. Each question is tested at level 0.05 by itself,",
      "adjusted over its groups, types or parameters. The intervals are not adjusted, and a size",
      "that was picked as the clearest tends to be overstated. No evidence of a difference does",
      "not show that there is none. findings.csv has a row for every test."
    )
  )
}

left_out_part <- function(analysis) {
  columns <- c(
    Image = "image", Subject = "subject", Group = "group", Why = "reason", "Left out of" = "steps"
  )
  table <- if (nrow(analysis$left_out) > 0) html_table(analysis$left_out, columns)
  list(
    if (is.null(table)) {
      html_text("No image was left out for a fault.")
    } else if (nrow(analysis$left_out) > 12) {
      html_details(paste(counted(nrow(analysis$left_out), "row"), "of images and reasons"), table)
    } else {
      table
    },
    lapply(names(analysis$skipped), function(step) html_text(not_done(analysis, step))),
    if (length(analysis$samples) > 0) {
      samples <- data.frame(
        step = step_title(names(analysis$samples)), count = lengths(analysis$samples),
        images = vapply(analysis$samples, toString, "")
      )
      list(
        html_text(
          "To bound the work, these steps took a sample of the images that are not too large."
        ),
        html_table(samples, c(Step = "step", Images = "count", Names = "images"))
      )
    }
  )
}

methods_part <- function(analysis, sections, tables) {
  settings <- analysis$settings
  versions <- c(
    paste("cytopoint", utils::packageVersion("cytopoint")),
    paste("R", getRversion()),
    paste("spatstat.geom", utils::packageVersion("spatstat.geom"))
  )
  methods <- lapply(sections, function(section) section$methods(analysis))
  used <- sections[lengths(methods) > 0]
  list(
    lapply(methods, html_text),
    html_text(
      paste0(
        "The seed was ",
        format(settings$seed, scientific = FALSE),
        "; with it, the same data and settings give the same results on any number of threads."
      ),
      paste0("Made on ", Sys.Date(), " with ", word_list(versions), ".")
    ),
    html_tag("h3", "Tables beside this page"),
    html_list(paste0(names(tables), ".csv: ", vapply(tables, `[[`, "", "description"))),
    html_tag("h3", "References"),
    html_list(sort(unique(report_references[of_sections(used, "references")])))
  )
}

# Pieces that several sections share.

interval_columns <- c(
  Group = "group", Subjects = "subjects", Mean = "estimate", SD = "sd", "95% from" = "lower",
  to = "upper"
)

# A figure with `panels` panels, as with_panels() lays them out.
panel_figure <- function(draw, panels, caption) {
  layout <- panel_layout(panels)
  html_figure(
    draw, caption, width = if (panels == 1) 6 else 9,
    height = layout[1] * if (layout[2] > 2) 2.9 else 3.9
  )
}

test_figure <- function(analysis, step, model) {
  test <- result_of(analysis, step)
  panel_figure(function() plot(test), length(test$group_tests), paste0(
    "The pooled pair correlation of each group against ", model, sample_clause(analysis, step),
    ". If the model holds, the whole curve stays inside the grey envelope with probability 95%. ",
    "These p-values are not adjusted over the groups."
  ))
}

# Which groups differ, and by how much.
contrasts_table <- function(comparison) {
  table <- comparison$contrasts
  if (is.null(table)) {
    return(NULL)
  }
  table$groups <- paste(table$second, "\u2212", table$first)
  html_table(table, c(
    if (nrow(comparison$tests) > 1) c(Measure = "statistic"), Groups = "groups",
    Difference = "difference", "95% from" = "lower", to = "upper", "Hedges' g" = "g",
    "Adjusted p" = "p_adjusted"
  ))
}

# The tests among the findings that have one of the `statistics`, the clearest first.
evidence_part <- function(analysis, statistics, summary, by = "p_adjusted") {
  rows <- analysis$finding_table
  rows <- rows[rows$statistic %in% statistics & !is.na(rows$p_value), ]
  if (nrow(rows) == 0) {
    return(NULL)
  }
  rows$groups <- ifelse(nzchar(rows$second), paste(rows$second, "\u2212", rows$first), "")
  rows$claimed <- ifelse(rows$claimed, "yes", "")
  filled <- function(columns) columns[vapply(rows[columns], function(x) any(nzchar(x)), NA)]
  html_details(summary, html_table(rows[order(rows$p_value), ], c(
    if (length(unique(rows$statistic)) > 1) c(Test = "statistic"),
    filled(c(Type = "from", With = "to", Groups = "groups")), Estimate = "estimate",
    "95% from" = "lower", to = "upper", p = "p_value", "Adjusted p" = "p_adjusted",
    if (by == "q_value") c("FDR-adjusted p" = "q_value"), Claimed = "claimed"
  )))
}

# The dots of the subjects in the few measures of a comparison that differ most clearly.
clearest_figure <- function(comparison, caption, most = 6) {
  names <- utils::head(
    comparison$tests$statistic[order(comparison$tests$p_value, na.last = NA)], most
  )
  draw <- function() with_panels(names, function(name) draw_pooled(comparison$pooled, name))
  panel_figure(
    draw, length(names), paste(caption, "Each dot is a subject; bars are the group means.")
  )
}
