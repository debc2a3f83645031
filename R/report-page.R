# The page: the findings, the sections' parts, what was left out, and the methods.

report_page <- function(analysis, sections, tables) {
  analysis$measures <- report_measures(analysis)
  analysis$finding_table$measure <- finding_measures(analysis$finding_table, analysis$measures)
  cohort <- lapply(sections, function(section) section$page(analysis))
  names(cohort) <- of_sections(sections, "title")
  cohort <- Filter(length, c(cohort, list(
    "All tests" = tests_table(analysis, analysis$finding_table),
    "Left out" = left_out_part(analysis), Methods = methods_part(analysis, sections, tables)
  )))
  analysis$finding_table$heading <- finding_headings(analysis$finding_table, names(cohort))
  html_page(
    analysis$settings$title, design_part(analysis),
    c(list(Findings = findings_part(analysis)), cohort), script_data(analysis)
  )
}

design_part <- function(analysis) {
  images <- analysis$images
  types <- length(analysis$settings$all_types)
  html_tag("ul", class = "design", lapply(FUN = html_tag, name = "li", c(
    counted(nlevels(images$group), "group"), counted(length(unique(images$subject)), "subject"),
    counted(nrow(images), "image"), counted(sum(images$n), "cell"),
    if (types > 0) counted(types, "type")
  )))
}

# The heading under which each finding has its evidence: its topic, or else that of its section.
finding_headings <- function(rows, headings) {
  ifelse(rows$topic %in% headings, rows$topic, ifelse(rows$section %in% headings, rows$section, NA))
}

# Of one kind of finding, so many stand open.
open_findings <- 4

# Whether each shown row stands open, and is not folded away behind those of its kind.
stands_open <- function(rows) {
  kind <- paste(rows$topic, rows$statistic)
  place <- stats::ave(seq_along(kind), kind, FUN = seq_along)
  !rows$claimed | place <= open_findings | stats::ave(place, kind, FUN = max) <= open_findings + 1
}

# The cautions come first, then the topics with claims between subjects, then those with any claim.
findings_part <- function(analysis) {
  rows <- analysis$finding_table[analysis$finding_table$shown, ]
  between <- nzchar(rows$second) | rows$topic == "Outcome"
  weight <- 3 * (rows$topic == "Cautions") + rows$claimed * (1 + between)
  rows <- rows[order(
    -stats::ave(weight, rows$topic, FUN = max), match(rows$topic, rows$topic), !rows$claimed
  ), ]
  paragraphs <- function(rows) {
    .mapply(dots = rows, MoreArgs = NULL, function(text, claimed, topic, heading, measure, ...) {
      linked <- !is.na(heading) && topic != "Cautions"
      html_tag(
        "div", html_tag("p", class = if (claimed) "claim", text),
        if (linked) html_link("Evidence", heading, measure)
      )
    })
  }
  kind <- function(rows) {
    open <- stands_open(rows)
    folded <- if (!all(open)) html_details(paste(sum(!open), "more"), paragraphs(rows[!open, ]))
    list(paragraphs(rows[open, ]), folded)
  }
  in_order <- function(rows, column) unname(split(rows, match(rows[[column]], rows[[column]])))
  entries <- lapply(in_order(rows, "topic"), function(rows) {
    html_tag(
      "div", class = if (rows$topic[1] == "Cautions") "cautions", html_tag("dt", rows$topic[1]),
      html_tag("dd", lapply(in_order(rows, "statistic"), kind))
    )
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
panel_figure <- function(draw, panels, caption, ...) {
  layout <- panel_layout(panels)
  html_figure(
    draw, caption, width = if (panels == 1) 6 else 9,
    height = layout[1] * if (layout[2] > 2) 2.9 else 3.9, ...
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

# The tests among `rows` of findings, the clearest first. Each leads to its measure.
tests_table <- function(analysis, rows, fdr = TRUE) {
  rows <- rows[order(rows$p_value, na.last = NA), ]
  if (nrow(rows) == 0) {
    return(NULL)
  }
  rows$groups <- ifelse(nzchar(rows$second), paste(rows$second, "\u2212", rows$first), rows$first)
  rows$claimed <- ifelse(rows$claimed, "yes", "")
  trend <- startsWith(rows$statistic, "trend in") & nzchar(rows$second)
  rows$groups[trend] <- paste("a step from", rows$first, "to", rows$second)[trend]
  rows$reach <- analysis$measures$about$reach[rows$measure]
  filled <- function(columns) columns[vapply(rows[columns], function(x) any(nzchar(x)), NA)]
  varied <- function(columns) columns[lengths(lapply(rows[columns], unique)) > 1]
  html_table(rows, opens = rows["measure"], c(
    varied(c(Topic = "topic", Test = "statistic")), filled(c(Type = "from", With = "to")),
    if (length(setdiff(rows$reach, c("", NA))) > 1) c(Distance = "reach"),
    filled(c(Groups = "groups")), Estimate = "estimate", "95% from" = "lower", to = "upper",
    p = "p_value", "Adjusted p" = "p_adjusted", if (fdr) c("FDR-adjusted p" = "q_value"),
    Claimed = "claimed"
  ))
}

# Those that have one of the `statistics`, folded behind a `summary`.
evidence_part <- function(analysis, statistics, summary, by = "p_adjusted") {
  rows <- analysis$finding_table
  table <- tests_table(analysis, rows[rows$statistic %in% statistics, ], by == "q_value")
  if (!is.null(table)) html_details(summary, table)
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
