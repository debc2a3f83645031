# Planted niches, tissue without any, and the level of the tests on niches and on closeness.
source("tests/testthat/helper-niches.R", local = TRUE)

planted_row <- function(name, truth, n, regions, types, purity, solid = FALSE, runs = 10) {
  found <- cached(paste("niches", name, n, purity), replicate(runs, {
    niches <- find_niches(planted_niches(n, regions, types, purity, solid))
    cells <- as.data.frame(niches)
    c(niches$k, adjusted_rand(cells$niche, cells$region))
  }))
  data.frame(
    "Simulated tissue" = name, Cells = format(n, big.mark = ","), Types = types,
    Purity = signif(purity, 2), Niches = truth,
    "That number found" = paste(sum(found[1, ] == truth), "of", runs),
    "Adjusted Rand index, median (least)" =
      if (truth > 1) sprintf("%.2f (%.2f)", stats::median(found[2, ]), min(found[2, ])) else "",
    check.names = FALSE
  )
}

planted <- rbind(
  planted_row("Halves", 2, 600, stripes(2), 3, 0.8),
  planted_row("Halves", 2, 4000, stripes(2), 2, 1),
  planted_row("Stripes", 3, 3000, stripes(3), 4, 0.6),
  planted_row("Stripes", 3, 3000, stripes(3), 3, 0.5),
  planted_row("Stripes in 3D", 3, 4000, stripes(3), 4, 0.7, solid = TRUE),
  planted_row("Islands", 3, 6000, islands(3), 5, 0.7),
  planted_row("Chequers", 5, 6000, chequers(5), 8, 0.6),
  planted_row("Well mixed", 1, 300, stripes(1), 2, 0.5, runs = 100),
  planted_row("Well mixed", 1, 2000, stripes(1), 4, 0.7, runs = 50)
)

# Measures depend on the groups only through which images are taken, so they are computed once for
# each version of a study. In a run the subjects are dealt into two groups, and the second takes its
# images from the `changed` version.
level_row <- function(study, measure, case, usual, changed = usual, runs = 400) {
  found <- cached(paste("niche level", study, measure, case), replicate(runs, simplify = FALSE, {
    subjects <- unique(usual$images$subject)
    second <- usual$images$subject %in% sample(subjects, length(subjects) %/% 2)
    usual$images$group <- factor(second)
    for (name in intersect(c("totals", "cells", "counts", "shuffled"), names(usual))) {
      usual[[name]][second, ] <- changed[[name]][second, ]
    }
    compare_groups(usual, nperm = 199, relative = measure == "Excess of niches")$tests
  }))
  p_values <- unlist(lapply(found, `[[`, "p_value"))
  any_found <- vapply(found, function(tests) any(tests$p_adjusted <= 0.05, na.rm = TRUE), NA)
  data.frame(
    Study = study, Measure = measure, Case = case, Runs = runs,
    "p \u2264 0.05" = show_share(mean(p_values <= 0.05, na.rm = TRUE)),
    "Runs with an adjusted finding" = show_share(mean(any_found)), check.names = FALSE
  )
}

study_rows <- function(name, study, type, to) {
  mixed <- each_pattern(study, shuffle_types)
  # Unlike removing them, giving cells another type leaves the positions as they are.
  scarce <- function(study) {
    each_pattern(study, function(X) {
      lost <- X$marks == type & stats::runif(X$n) < 0.75
      others <- X$marks[X$marks != type]
      if (length(others) > 0) X$marks[lost] <- others[sample.int(length(others), sum(lost), TRUE)]
      X
    })
  }
  versions <- list(real = study, mixed = mixed, scarce = each_pattern(scarce(study), shuffle_types))
  near <- lapply(versions, cell_neighbourhoods, neighbours = 10, to = to)
  thinned <- cell_neighbourhoods(each_pattern(study, thin_type(type, 0.25)), NULL, 10, to)
  real <- find_niches(study)
  niches <- lapply(versions[c("mixed", "scarce")], predict, object = real)
  rare <- paste("Types shuffled; one group loses three quarters of", type)
  list(
    rows = rbind(
      level_row(name, "Closeness", "Groups shuffled", near$real),
      level_row(name, "Closeness", rare, near$mixed, near$scarce),
      level_row(
        name, "Closeness", paste("Real types; one group loses three quarters of", type), near$real,
        thinned
      ),
      level_row(name, "Shares of niches", "Groups shuffled", real),
      level_row(name, "Excess of niches", rare, niches$mixed, niches$scarce)
    ),
    text = sprintf(
      "%s: the niches are %s. With the types shuffled within images and %s scarce in every other
       subject, `k` is %d.", name, toString(dQuote(rownames(real$makeup), FALSE)), type,
      find_niches(rbind(
        mixed[as.integer(factor(study$subject)) %% 2 == 0, ],
        versions$scarce[as.integer(factor(study$subject)) %% 2 == 1, ]
      ))$k
    )
  )
}

diabetes <- published_study("diabetes")
lung <- published_study("lung")
if (!is.null(diabetes) && !is.null(lung)) {
  studies <- list(
    study_rows("Diabetes", diabetes, "beta", c("beta", "acinar", "Tc")),
    study_rows("Lung", lung, "CD8", NULL)
  )
  c(
    list(planted, do.call(rbind, lapply(studies, `[[`, "rows"))),
    lapply(studies, function(own) gsub("\\s+", " ", own$text))
  )
}
