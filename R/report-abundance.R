# The report on how common each type of cell is, and which types it is about.

# The study with the types that `types` merges, and the names of those `chosen`: NULL without types.
choose_types <- function(cohort, types) {
  known <- colnames(type_counts(cohort$patterns))
  if (is.null(types)) {
    many <- if (length(known) > max_types) {
      paste("The", length(known), "types are too many to report on. Choose or merge some of them.")
    } else if (are_traced(cohort$patterns)) {
      paste(
        "The images hold traced trees, and the cells of this report are their end points. For the",
        "number, size and shape of the trees, see compare_groups(fit_nerve_fibres(study))."
      )
    }
    return(
      list(cohort = cohort, chosen = if (length(known) %in% 2:max_types) known, warning = many)
    )
  }
  if (length(known) == 0) refuse_untyped(cohort$patterns)
  members <- as.list(types)
  if (length(members) == 0 || !all(vapply(members, is.character, NA) & lengths(members) > 0)) {
    fail_argument(
      "types", "names of cell types, or a list of them named by their merged type", types
    )
  }
  old <- unlist(members, use.names = FALSE)
  check_types(I(old), known, "types")
  new <- rep(rlang::names2(members), lengths(members))
  new <- ifelse(nzchar(new), new, old)
  clashes <- c(old[duplicated(old)], intersect(new, setdiff(known, old)))
  if (length(clashes) > 0) {
    fail(c(
      "{.arg types} gives {.val {unique(clashes)}} two meanings.",
      ">" = "List each type once, and give a merged type a name that no other type has."
    ))
  }
  if (any(new != old)) {
    cohort$patterns <- lapply(cohort$patterns, function(X) {
      own <- cell_types(X)
      if (!is.null(own)) {
        levels(own) <- ifelse(levels(own) %in% old, new[match(levels(own), old)], levels(own))
        marks(X) <- own
      }
      X
    })
  }
  select_types(cohort$patterns, I(unique(new)), NULL, paired = FALSE)
  list(cohort = cohort, chosen = unique(new))
}

abundance_section <- function() {
  new_section(
    "Cell types", abundance_part, has_types,
    step_titles = c(
      compare_shares = "Comparison of the share of each type",
      compare_abundance = "Comparison of the density of each type"
    ),
    run = function(job) {
      types <- I(job$settings$all_types)
      compare_step(job, "compare_shares", "share", from = types)
      compare_step(job, "compare_abundance", "intensity", from = types)
    },
    findings = abundance_findings, references = "westfall",
    methods = function(analysis) {
      if_done(
        analysis, "compare_shares",
        "The shares of the types, and their densities, were each adjusted over the types by the ",
        "step-down method of Westfall and Young (1993) on their own p-values."
      )
    },
    tables = list(types = csv_table("the cells of each type in each image", type_count_table))
  )
}

type_count_table <- function(analysis) {
  counts <- type_counts(analysis$patterns)
  rows <- rep(seq_len(nrow(counts)), each = ncol(counts))
  data.frame(
    analysis$images[rows, c("image", "subject", "group")],
    type = colnames(counts), n = as.vector(t(counts)),
    intensity = as.vector(t(counts / window_areas(analysis$patterns))), row.names = NULL
  )
}

abundance_findings <- function(analysis) {
  types <- analysis$settings$all_types
  by_group <- rowsum(type_counts(analysis$patterns), analysis$images$group)
  absent <- lapply(stats::setNames(nm = rownames(by_group)), function(group) {
    types[by_group[group, types] == 0]
  })
  absent <- Filter(length, absent)
  totals <- colSums(by_group)
  others <- setdiff(names(totals), types)
  shares <- sort(100 * totals[types] / sum(analysis$images$n), decreasing = TRUE)
  compared <- function(step, statistic, unit = "") {
    aspects <- paste("the", statistic, "of", result_of(analysis, step)$tests$from)
    comparison_findings(analysis, "Types", step, statistic, aspects, unit, noun = "type")
  }
  rbind(
    finding("Types", "make-up", c(
      paste0(
        "The report is on ", counted(length(types), "type"), ". The commonest of all cells: ",
        word_list(utils::head(paste0(show_number(shares, 2), "% ", names(shares)), 4)), "."
      ),
      if (length(others) > 0) {
        paste0("Not chosen, and counted as other cells: ", short_list(others), ".")
      },
      untyped_sentence(untyped_cells(analysis$patterns)),
      sprintf("The group %s has no cells of %s.", names(absent), vapply(absent, short_list, ""))
    )),
    compared("compare_shares", "share", "of all cells"),
    compared("compare_abundance", "density", per_area(analysis))
  )
}

composition_table <- function(analysis) {
  table <- type_count_table(analysis)
  type <- factor(table$type, unique(table$type))
  cells <- tapply(table$n, list(type, table$group), sum)
  shares <- 100 * prop.table(cells, 2)
  images <- c(tapply(table$n > 0, type, sum))
  table <- data.frame(levels(type), rowSums(cells), images, matrix(shares, nrow(cells)))
  headings <- if (ncol(cells) > 1) paste("% in", colnames(cells)) else "%"
  html_table(table, stats::setNames(names(table), c("Type", "Cells", "Images", headings)))
}

abundance_part <- function(analysis) {
  tested <- function(statistic) c(statistic, paste("trend in", statistic))
  rows <- analysis$finding_table
  analysis$finding_table <- rows[rows$topic == "Types", ]
  list(
    composition_table(analysis),
    html_text(
      "The table pools the cells; the tests take each subject's share. Shares add up to one, so if",
      "one type grows more common the others shrink. Densities do not, but depend on the windows."
    ),
    show_step(analysis, "compare_shares", function(comparison) {
      clearest_figure(comparison, "The shares that differ most clearly, be they findings or not.")
    }),
    evidence_part(analysis, tested("share"), "The test of each type's share"),
    evidence_part(analysis, tested("density"), "The test of each type's density")
  )
}
