# How often compare_groups() rejects at 5% when two groups differ only in a nuisance: for every
# summary and every family of the registry. Each condition has a pool of simulated subjects, which
# are summarised or fitted once, and each study draws its subjects from the pools.
inside <- asNamespace("cytopoint")
studies <- 1000
pool_size <- as.integer(Sys.getenv("CYTOPOINT_SUBJECTS", "480"))
setup <- list(weights = "points", level = 0.95, alpha = 0.05, nboot = 19, nperm = 199)

condition <- function(share = 1, stretch = 1, images = 2, spread = 0) as.list(environment())
conditions <- list(
  base = condition(), sparse = condition(share = 0.5), narrow = condition(stretch = c(1.25, 0.5)),
  single = condition(images = 1), varied = condition(spread = 0.2)
)
# The condition and the size of the first group, and the size of the second, which has the base.
cases <- list(
  Density = list("sparse", 12, 12), Window = list("narrow", 12, 12),
  Images = list("single", 12, 12),
  Sizes = list("base", 5, 19), Spread = list("varied", 12, 12)
)

# `images(condition)` gives those of one subject.
pooled_study <- function(images) {
  group <- factor(rep(names(conditions), each = pool_size), names(conditions))
  patterns <- lapply(conditions[group], images)
  counts <- lengths(patterns)
  patterns <- unlist(patterns, recursive = FALSE, use.names = FALSE)
  as_study(patterns, subject = rep(seq_along(group), counts), group = rep(group, counts))
}

# The subjects of one study, as rows of a table with their `group`.
drawn_subjects <- function(case, group) {
  first <- sample(which(group == case[[1]]), case[[2]])
  c(first, sample(setdiff(which(group == "base"), first), case[[3]]))
}

# In a varied group, each subject's density is scaled by a factor whose mean is one.
typical_images <- function(family, condition) {
  factor <- 1 + condition$spread * sqrt(3) * stats::runif(1, -1, 1)
  typical <- family$typical(condition$share * factor)
  stretch <- c(condition$stretch, 1, 1)[seq_along(typical$window)]
  n <- if (!is.null(typical$n)) round(typical$n * prod(stretch))
  simulate(
    typical$model, condition$images, window = typical$window * stretch, n = n,
    steps = if (family$gibbs) 100 * n, trees = family$traced
  )
}

parameter_pool <- function(family) {
  study <- pooled_study(function(condition) typical_images(family, condition))
  fits <- do.call(family$fit, c(list(study), family$typical(1)$given))
  measures <- do.call("as_measures", list(fits, list()), envir = inside)
  subjects <- inside$study_subjects(measures$images)
  values <- inside$subject_values(measures, subjects$of_image)$compared
  colnames(values) <- measures$about$statistic
  list(values = values, group = subjects$table$group)
}

# All studies of a case are columns of one table, and share its permutations.
measure_p_values <- function(values, group) {
  images <- data.frame(subject = seq_along(group), group)
  design <- inside$full_designs(inside$design_subjects(images, setup), setup)$all
  sets <- list(list(columns = seq_len(ncol(values)), design = design))
  own <- list(values = values, weights = rep(1, nrow(values)))
  inside$permute_sets(sets, own, modifyList(setup, list(nperm = 999)))$table$p_value
}

parameter_levels <- function(pool, case) {
  own <- do.call(cbind, replicate(studies, simplify = FALSE, {
    pool$values[drawn_subjects(case, pool$group), , drop = FALSE]
  }))
  p_values <- measure_p_values(own, factor(rep(1:2, unlist(case[2:3]))))
  rowMeans(matrix(p_values <= 0.05, ncol = studies))
}

# Thinning keeps K and the pair correlation, so it stands for the lower density.
curve_levels <- function(family, cases) {
  study <- pooled_study(function(condition) {
    images <- typical_images(family, modifyList(condition, list(share = 1, spread = 0)))
    kept <- condition$share * 0.75 * (1 + condition$spread * sqrt(3) * stats::runif(1, -1, 1))
    lapply(images, function(X) X[stats::runif(X$n) < kept])
  })
  request <- list(
    statistic = setdiff(names(inside$summary_kinds()), inside$kinds_with("marked")),
    weights = "points", relative = FALSE
  )
  # Every fourth of the default distances, the shortest among them.
  defaults <- inside$study_statistics(request$statistic, study$pattern, request)
  defaults <- defaults[!duplicated(vapply(defaults, `[[`, "", "name"))]
  request$r <- lapply(defaults, function(own) own$r[c(TRUE, FALSE, FALSE, FALSE)])
  names(request$r) <- request$statistic
  all <- inside$study_curves(study, request)
  pool <- inside$pair_curves(all, seq_along(all$bases))
  subjects <- inside$study_subjects(pool$images)
  one_study <- function(case) {
    drawn <- drawn_subjects(case, subjects$table$group)
    rows <- which(subjects$of_image %in% drawn)
    own <- replace(
      pool, c("images", "curves", "custom"), list(pool$images[rows, ], pool$curves[rows], TRUE)
    )
    own$images$group <- factor(1 + (match(subjects$of_image[rows], drawn) > case[[2]]))
    design <- inside$full_designs(inside$design_subjects(own$images, setup), setup)$all
    inside$pool_curves(own, setup, list(design))$comparison$p_values <= 0.05
  }
  levels <- vapply(
    cases, function(case) rowMeans(replicate(studies, one_study(case))), numeric(length(all$bases))
  )
  rownames(levels) <- names(all$bases)
  levels
}

# `exempt` are the rows that truly differ with the density.
level_rows <- function(title, levels, exempt) {
  shown <- array(show_share(levels), dim(levels), dimnames(levels))
  missed <- levels < 0.03 | levels > 0.07
  shown[missed] <- paste0("**", shown[missed], "**")
  shown[exempt, startsWith(colnames(levels), "Density")] <- ""
  data.frame(
    Model = c(title, rep("", nrow(levels) - 1)), Test = rownames(levels), shown, check.names = FALSE
  )
}

families <- Filter(
  function(family) !is.null(family$fit), lapply(inside$model_families(), do.call, list())
)
parameters <- Map(names(families), families, f = function(name, family) {
  pool <- cached(paste("pool", name), suppressWarnings(suppressMessages(parameter_pool(family))))
  levels <- do.call(cbind, lapply(cases, parameter_levels, pool = pool))
  rownames(levels) <- colnames(pool$values)
  changed <- coef(family$typical(1)$model) != coef(family$typical(0.5)$model)
  exempt <- inside$base_names(rownames(levels)) %in% c(family$by_density, names(which(changed)))
  level_rows(family$title, levels, exempt)
})

curves <- lapply(c("poisson", "matern_hardcore", "thinned_cox"), function(name) {
  both <- c(cases, list("Density and sizes" = list("sparse", 4, 10)))
  levels <- cached(paste("curves", name), suppressWarnings(curve_levels(families[[name]], both)))
  nearest <- vapply(rownames(levels), function(own) !is.null(inside$kind_of(own)$empty), NA)
  level_rows(families[[name]]$title, levels, nearest)
})

# Normal measures of three groups, whose standard deviations are 5, 1 and 2.5.
unequal_spread <- function(size) {
  group <- factor(rep(1:3, each = size))
  values <- matrix(stats::rnorm(3 * size * studies, sd = c(5, 1, 2.5)[group]), 3 * size)
  show_share(mean(measure_p_values(values, group) <= 0.05))
}

list(
  do.call(rbind, curves), do.call(rbind, parameters),
  sprintf(
    paste(
      "Three groups with equal means, in which the spread of a normal measure differs fivefold,",
      "give %s with four subjects each and %s with eight."
    ),
    cached("spread of four", unequal_spread(4)), cached("spread of eight", unequal_spread(8))
  )
)
