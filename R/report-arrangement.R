# The report on the arrangement of all cells, and on whether the groups differ in it.

arrangement_section <- function() {
  new_section(
    "Arrangement", arrangement_part,
    step_titles = c(
      curves = "Group curves", poisson = "Test of randomness", uneven = "Curves for uneven density",
      empty = "Empty parts of the windows"
    ),
    run = run_arrangement, findings = arrangement_findings, methods = arrangement_methods,
    references = c("stoyan", "myllymaki", "baddeley_inhomogeneous"),
    tables = list(
      group_curves = csv_table(
        "L and the pair correlation of each group, with bands",
        function(analysis) result_of(analysis, "curves")$groups
      ),
      subject_curves = csv_table(
        "the same curves for each subject",
        function(analysis) result_of(analysis, "curves")$subjects
      ),
      uneven_curves = csv_table(
        "the pair correlation of each group after allowing for uneven density",
        function(analysis) result_of(analysis, "uneven")$groups
      )
    )
  )
}

run_arrangement <- function(job) {
  pcf <- job$settings$statistic
  pool <- function(study, ...) pool_summary(study, ..., r = pcf$r, bandwidth = pcf$bandwidth)
  run_step(job, "curves", function(study) pool(study, c("L", "pcf")))
  sampled <- sampled_cohort(job)
  null_step(job, "poisson", sampled, curve_costs(job, sampled))
  # A kernel estimate of the density needs some hundreds of cells.
  if (stats::median(job$images$n) >= 500) {
    run_step(job, "uneven", function(study) pool(study, "pcf", intensity = "kernel"))
  }
  # Among fewer cells, a hole cannot be told from the gap between clusters.
  if (job$dimension == 2 && any(job$images$n >= dense_cells)) {
    run_step(job, "empty", on = sampled, function(study) {
      share <- function(X) if (npoints(X) >= dense_cells) empty_share(X) else NA_real_
      shares <- vapply(study$pattern, share, 0, USE.NAMES = FALSE)
      list(images = data.frame(image = unlist(study$image, use.names = FALSE), share = shares))
    })
  }
}

dense_cells <- 200

# The share of a window from which its emptiness is worth a word.
much_empty <- 0.15

empty_sentence <- function(analysis) {
  images <- result_of(analysis, "empty")$images
  empty <- images[which(images$share >= much_empty), ]
  if (NROW(empty) > 0) {
    paste0(
      "In ", named_images(empty$image), ", the cells leave much of the window empty (typically ",
      round(100 * stats::median(empty$share)), "%). Clustering there may be the tissue's and not ",
      "the cells', and the density and the curves depend on how much tissue a window holds. If ",
      "the empty cohort are not tissue, give outlines, or use window = \"tissue\"."
    )
  }
}

# A clause for each side on which the pair correlation leaves its envelope, the larger first.
arrangement_clauses <- function(curves, unit) {
  above <- curves$observed > curves$central
  ratio <- curves$observed / pmax(curves$central, .Machine$double.eps)
  sides <- Filter(any, list(
    "keep apart: pairs are rarer" = curves$outside & !above,
    "cluster: pairs are more common" = curves$outside & above
  ))
  # No pairs at all count as a fivefold shortage, not an endless one.
  size <- vapply(sides, function(flags) max(abs(log(pmax(ratio[flags], 0.2)))), 0)
  clauses <- vapply(names(sides)[order(-size)], function(verb) {
    paste(verb, "than by chance at distances", show_stretches(curves$r, sides[[verb]], unit))
  }, "", USE.NAMES = FALSE)
  slight <- sort(size, decreasing = TRUE) < max(size, 0) / 4
  clauses[slight] <- sub(":", ", far less markedly:", clauses[slight], fixed = TRUE)
  sub("distances at ", "distance ", clauses, fixed = TRUE)
}

# The pair correlation of all cells of a `group`, amid the stretch of the test's `curves` that
# departs most from chance.
correlation_amid <- function(analysis, group, curves) {
  departure <- abs(log(pmax(curves$observed / curves$central, 0.2))) * (1 + 99 * curves$outside)
  side <- curves$outside * sign(curves$observed - curves$central)
  stretch <- cumsum(c(1, diff(side) != 0))
  r <- upper_median(curves$r[stretch == stretch[which.max(departure)[1]]])
  curves <- by_statistic(result_of(analysis, "curves")$groups)$pcf
  curves[which(curves$group == group & curves$r == r), ]
}

arrangement_findings <- function(analysis) {
  describe <- function(test, group, found) {
    curves <- test$curves
    # Many cells show up departures too slight to name beside others.
    marked <- curves$outside & abs(curves$observed - curves$central) > curves$central / 20
    if (any(marked)) curves$outside <- marked
    clauses <- if (found) arrangement_clauses(curves, analysis$unit)
    verdict <- if (!found) {
      "cannot be told from a random arrangement"
    } else if (length(clauses) == 0) {
      "are not arranged at random"
    } else {
      paste(clauses, collapse = ". They also ")
    }
    at <- if (found) correlation_amid(analysis, group, curves)
    list(
      verdict = paste("the cells", verdict),
      effect = if (NROW(at) == 1) at[c("estimate", "lower", "upper")],
      more = if (NROW(at) == 1) {
        paste0(
          " At a distance of ", length_text(at$r, analysis), " the pair correlation is ",
          show_number(at$estimate),
          if (!is.na(at$lower)) paste0(" (", interval_text(at), ")"), ", where chance gives 1."
        )
      }
    )
  }
  rbind(
    null_findings(analysis, "Arrangement", "poisson", "randomness", describe),
    finding("Arrangement", "tissue", c(empty_sentence(analysis), uneven_sentence(analysis)))
  )
}

# Whether uneven density explains most of the excess of pairs at the longer distances.
uneven_sentence <- function(analysis) {
  far <- function(pooled) {
    curves <- by_statistic(pooled$groups)$pcf
    mean(curves$estimate[curves$r >= max(curves$r) / 2], na.rm = TRUE)
  }
  results <- analysis$results
  if (is.null(results$curves) || is.null(results$uneven)) {
    return(NULL)
  }
  g <- c(far(results$curves), far(results$uneven))
  if (isTRUE(g[1] > 1.05 && g[2] - 1 < (g[1] - 1) / 2)) {
    paste0(
      "At the longer distances, uneven density accounts for most of the clustering: allowing for ",
      "it takes the pair correlation there from ", show_number(g[1]), " to ", show_number(g[2]), "."
    )
  }
}

arrangement_part <- function(analysis) {
  list(
    show_step(analysis, "curves", function(pooled) {
      panel_figure(function() plot(pooled), 2, paste(
        "Group curves with pointwise 95% bands from resampling subjects. L sums over all",
        "distances up to r; the pair correlation g looks at distance r alone. Below the dashed",
        "line cells keep apart, above it they cluster."
      ))
    }),
    show_step(analysis, "poisson", function(test) {
      test_figure(analysis, "poisson", "complete randomness")
    }),
    show_step(analysis, "uneven", function(pooled) {
      panel_figure(function() plot(pooled), 1, paste0(
        "The pair correlation after allowing for uneven density, estimated with a kernel of ",
        "standard deviation ", show_sigma(pooled$sigma, pooled$unit), ". Clustering that is seen ",
        "above but not here lies on a scale larger than that."
      ))
    })
  )
}

arrangement_methods <- function(analysis) {
  pcf <- analysis$settings$statistic
  c(
    paste0(
      "Ripley's L and the pair correlation were estimated with the translation correction at ",
      counted(length(pcf$r), "distance"), " from ", show_number(pcf$r[1]), " to ",
      length_text(max(pcf$r), analysis), ", the latter with an Epanechnikov kernel of half-width ",
      length_text(pcf$bandwidth, analysis), " (Stoyan and Stoyan 1994)."
    ),
    "Images were pooled within subjects, and subjects within groups, with weights equal to their",
    "squared numbers of cells. Bands are pointwise bootstrap intervals over subjects.",
    if_done(
      analysis, "poisson",
      "Complete randomness was tested by global envelopes of the pair correlation, ordered by ",
      "extreme rank length (Myllym\u00e4ki et al. 2017), with ",
      counted(result_of(analysis, "poisson")$nsim, "simulation"),
      " of the observed number of cells",
      sample_clause(analysis, "poisson"),
      ". P-values were adjusted over the groups by Holm's method."
    ),
    if_done(
      analysis, "uneven",
      "The inhomogeneous pair correlation (Baddeley et al. 2000) used a leave-one-out Gaussian ",
      "kernel estimate of the density in each image, with standard deviation ",
      length_text(result_of(analysis, "uneven")$sigma, analysis), "."
    )
  )
}

differences_section <- function() {
  new_section(
    "Group differences", differences_part,
    step_titles = c(compare_curves = "Comparison of L"),
    run = function(job) compare_step(job, "compare_curves", "L", r = job$settings$statistic$r),
    findings = differences_findings,
    tables = list(group_differences = csv_table(
      "the contrast in L between the groups at each distance",
      function(analysis) result_of(analysis, "compare_curves")$curves
    ))
  )
}

differences_findings <- function(analysis) {
  if (!several_groups(analysis)) {
    return(finding("Groups", "design", "The study has one group, so there is nothing to compare."))
  }
  comparison <- result_of(analysis, "compare_curves")
  aspect <- "the arrangement of their cells"
  rows <- comparison_findings(analysis, "Groups", "compare_curves", "L", aspect, analysis$unit)
  few <- if (!is.null(comparison)) too_few_subjects(comparison)
  rbind(
    rows,
    finding("Groups", "design", if (any(rows$claimed) && !is.null(empty_sentence(analysis))) {
      "That may be a difference in the empty parts of the windows; see Arrangement."
    }),
    finding("Cautions", "design", sub("the test cannot", "no comparison of groups can", few))
  )
}

differences_part <- function(analysis) {
  show_step(analysis, "compare_curves", function(comparison) {
    list(
      panel_figure(function() plot(comparison, subjects = TRUE), 2, paste(
        "Left: L of each subject (thin) and group (thick). Right: how far apart the groups are",
        "at each distance. The grey band is the reach of chance at each distance by itself.",
        "The test weighs all distances together; if it finds a difference, dots mark where",
        "that lies."
      )),
      html_text(
        "The table averages the difference in L over all distances, where opposite ones cancel.",
        "Its p tests the whole curve of those two groups."
      ),
      contrasts_table(comparison)
    )
  })
}
