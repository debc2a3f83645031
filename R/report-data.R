# The report on the data themselves: the design, what to distrust, and the patterns.

data_section <- function() {
  new_section(
    "Patterns", patterns_part, findings = data_findings, methods = data_methods,
    references = c("hahn", "freedman"),
    tables = list(
      findings = csv_table("every test and statement, with its sentence", function(analysis) {
        analysis$finding_table[names(finding_columns)]
      }),
      images = csv_table("the cells, size and density of each image", function(x) x$images),
      image_measures = csv_table("each image's density, shares and scores", function(analysis) {
        measures_csv(analysis, "image")
      }),
      subject_measures = csv_table("the same for each subject", function(analysis) {
        measures_csv(analysis, "subject")
      }),
      group_tests = csv_table("the p-values of the comparisons between groups", group_tests_csv),
      group_contrasts = csv_table(
        "the differences between pairs of groups, with intervals", group_contrasts_csv
      ),
      left_out = csv_table("the images left out, and why", function(x) x$left_out)
    )
  )
}

data_findings <- function(analysis) {
  images <- analysis$images
  subjects <- study_subjects(images)$table
  sizes <- table(subjects$group)
  design <- paste0(
    counted(sum(images$n), "cell"), " in ", counted(nrow(images), "image"), " of ",
    counted(length(unique(subjects$subject)), "subject"),
    if (length(sizes) > 1) paste0(": ", short_list(paste(sizes, names(sizes)), 12)), "."
  )
  bounded <- if (length(analysis$samples) > 0) {
    paste(
      "To bound the work, some simulations took a random sample of the images, spread over groups",
      "and subjects; a higher effort takes more. Descriptions and comparisons of groups use every",
      "cell."
    )
  }
  solid <- solids_sentence(analysis)
  rbind(
    finding("Data", "design", c(design, solid, bounded, sampling_sentence(analysis))),
    finding("Cautions", "data", data_cautions(analysis))
  )
}

solids_sentence <- function(analysis) {
  solid <- vapply(analysis$patterns, function(X) is_solid(domain(X)), NA)
  if (any(solid)) {
    paste0(
      "For ", named_images(analysis$images$image[solid]), ", volumes, edge corrections and ",
      "simulations follow the window's true shape in 3D; pictures show its silhouette."
    )
  }
}

data_cautions <- function(analysis) {
  images <- analysis$images
  repeats <- repeat_counts(analysis$patterns)
  gaps <- unlist(lapply(analysis$patterns, function(X) attr(domain(X), "gap")))
  pooled <- lapply(analysis$results, function(result) result[["pooled"]] %||% result)
  c(
    analysis$warnings,
    note_sentences(images),
    if (length(gaps) > 0) {
      paste0(
        "A window drawn around the cells takes empty parts wider than about ",
        length_text(signif(stats::median(gaps), 2), analysis), " for holes, so it hides any true ",
        "clustering on that scale."
      )
    },
    if (any(repeats > 0)) {
      paste0(
        "At the very place of another: ", counted(sum(repeats), "cell"), " in ",
        named_images(images$image[repeats > 0]), ". If they were exported twice, they feign ",
        "clustering and hide any minimum distance."
      )
    },
    small_sentence(result_of(analysis, "curves")$small, analysis$unit),
    slight_sentence(unique(unlist(lapply(pooled, `[[`, "slight")))),
    left_out_sentences(analysis)
  )
}

named_images <- function(names) {
  if (length(names) > 6) counted(length(names), "image") else image_list(names)
}

# One sentence for each kind of note, whatever its numbers.
note_sentences <- function(images) {
  notes <- strsplit(images$notes, "(?<=[.]) (?=[A-Z])", perl = TRUE)
  owners <- rep(images$image, lengths(notes))
  notes <- unlist(notes)
  kinds <- gsub("[0-9][0-9.,e+-]*|s\\b", "", notes)
  sentences <- vapply(split(seq_along(notes), match(kinds, kinds)), function(own) {
    example <- if (length(unique(notes[own])) > 1) paste(", such as", owners[own[1]])
    paste0("For ", named_images(unique(owners[own])), example, ": ", notes[own[1]])
  }, "", USE.NAMES = FALSE)
  c(utils::head(sentences, 8), if (length(sentences) > 8) "More notes stand under the patterns.")
}

# Subjects and groups that a comparison lacks are named, and other images counted.
left_out_sentences <- function(analysis) {
  tests <- Filter(length, analysis$results[c(
    "compare_intensity", "compare_curves", "compare_pairs", "outcome_intensity"
  )])
  lost <- unique(do.call(rbind, lapply(unname(tests), function(test) {
    kept <- (test[["pooled"]] %||% test)$subjects$subject
    test$left_out[!test$left_out$subject %in% kept, c("subject", "group", "reason")]
  })))
  lost <- if (NROW(lost) > 0) lost[!duplicated(lost[c("subject", "group")]), ]
  reasons <- if (!is.null(lost)) split(lost, match(lost$reason, lost$reason))
  out <- unique(analysis$left_out$image)
  c(
    vapply(reasons, USE.NAMES = FALSE, FUN.VALUE = "", function(rows) {
      labels <- paste0(rows$subject, if (several_groups(analysis)) paste0(" (", rows$group, ")"))
      reason <- sub("^It has", "An image has", sub("^Its subject", "Each", rows$reason[1]))
      paste0("Subjects that some tests lack: ", short_list(labels), ". ", reason)
    }),
    if (length(out) > 0) paste0("Left out of some steps: ", named_images(out), "; see Left out.")
  )
}

data_methods <- function(analysis) {
  comparison <- result_of(analysis, "compare_intensity")
  c(
    "The subject is the unit: its images were pooled before any comparison.",
    if (!is.null(comparison)) {
      paste0(
        "Groups were compared by studentised permutation tests (after Hahn 2012) with up to ",
        counted(analysis$settings$nperm, "permutation"),
        switch(
          comparison$design,
          paired = " within subjects", blocked = " of whole subjects within blocks",
          " of whole subjects"
        ),
        if (!is.null(comparison$adjusted)) {
          paste0(", adjusted for ", comparison$adjusted, " (Freedman and Lane 1983)")
        },
        ". Intervals of differences are those of t."
      )
    },
    sampling_sentence(analysis)
  )
}

# Stacks the table that `pick` takes from each result, with the result's label in front.
stack_results <- function(results, labels, column, pick) {
  tables <- Map(results, labels, f = function(result, label) {
    data.frame(stats::setNames(list(label), column), pick(result))
  })
  do.call(rbind, unname(tables))
}

tabled_comparisons <- function(analysis) {
  Filter(length, analysis$results[c(
    "compare_intensity", "compare_curves", "compare_directions", "compare_parameters",
    "compare_ellipses", "compare_cox", "compare_abundance"
  )])
}

group_tests_csv <- function(analysis) {
  comparisons <- tabled_comparisons(analysis)
  stack_results(comparisons, step_title(names(comparisons)), "test", function(x) {
    x$tests[c("statistic", "p_value", "p_adjusted", "q_value")]
  })
}

group_contrasts_csv <- function(analysis) {
  do.call(rbind, lapply(unname(tabled_comparisons(analysis)), function(x) {
    x$contrasts[names(x$contrasts) != "from"]
  }))
}

measures_csv <- function(analysis, by) {
  kinds <- report_measures(analysis)$kinds
  names <- c(
    Density = "density", "Densities of types" = "density", Shares = "share",
    Pairs = "colocalisation"
  )
  do.call(rbind, lapply(intersect(names(names), names(kinds)), function(kind) {
    rows <- measure_table(kinds[[kind]]$measures, by)
    labels <- rows[intersect(c("image", "subject", "group"), names(rows))]
    about <- c(rows, list(from = "", to = "", radius = NA_real_))[c("from", "to", "radius")]
    data.frame(labels, statistic = names[[kind]], about, rows["value"])
  }))
}
