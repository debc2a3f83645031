# The test of whether one group's patterns could be the other's, thinned.

# `frame` is that of compare_groups().
compare_thinned <- function(frame) {
  arguments <- mget(setdiff(names(formals(compare_groups)), "..."), frame)
  if (is.null(arguments$thinning)) fail("{.arg isolation} has an effect only with {.arg thinning}.")
  loss <- check_loss(arguments$thinning, arguments$isolation, "thinning")
  x <- arguments$x
  scalar <- rlang::is_string(arguments$statistic, scalar_statistics)
  if (!is_study_like(x) || is_derived(x) || scalar) {
    fail(c(
      "{.arg thinning} compares the curves of a study's patterns.",
      ">" = "Give a study and a {.arg statistic} such as {.val L}, or leave out {.arg thinning}."
    ))
  }
  study <- as_study(x)
  groups <- loss_densities(as_cohort(study), loss$remove)
  keep <- groups$density[2] / groups$density[1]
  arguments$x <- thin_study(study, keep, loss, which(study$group == groups$group[1]))
  arguments[c("thinning", "isolation")] <- NULL
  result <- rlang::exec(compare_groups, !!!arguments)
  traced <- is_traced(as.list(study)$pattern[[1]])
  result$thinning <- data.frame(
    thinned = groups$group[1], other = groups$group[2], keep = keep,
    remove = if (traced) loss$remove else "points", isolation = loss$isolation
  )
  structure(result, class = c("cytopoint_thinning_test", class(result)))
}

# The mean over each group's subjects of the density of what is lost, the denser group first. Trees
# grow from the floor, so they and their ends count by its area, whatever the depth.
loss_densities <- function(cohort, remove) {
  subjects <- study_subjects(cohort$images)
  group <- subjects$table$group
  if (nlevels(group) != 2) {
    fail(c(
      "{.arg thinning} needs two groups, but the study has {nlevels(group)}.",
      ">" = "Choose two, as in {.code study[study$group %in% c(\"healthy\", \"mild\"), ]}."
    ))
  }
  traced <- lengths(lapply(cohort$patterns, attr, "trees")) > 0
  if (any(traced) && !all(traced)) {
    fail(c(
      "Some images have trees, but {.val {cohort$images$image[!traced]}} {?has/have} only points.",
      ">" = "Give trees for all images, or for none."
    ))
  }
  counts <- vapply(cohort$patterns, function(X) sum(loss_units(X, remove)$inside), 0)
  size <- function(X) if (all(traced)) area(window_view(domain(X))) else volume(domain(X))
  sizes <- vapply(cohort$patterns, size, 0)
  own <- rowsum(counts, subjects$of_image) / rowsum(sizes, subjects$of_image)
  groups <- data.frame(group = levels(group), density = as.vector(tapply(own, group, mean)))
  if (any(groups$density == 0)) {
    fail(c(
      "The group {.val {groups$group[groups$density == 0]}} has no {remove} in its windows.",
      ">" = "Compare the groups' {.val intensity} instead."
    ))
  }
  groups[order(-groups$density, name_ranks(groups$group)), ]
}

#' @export
print.cytopoint_thinning_test <- function(x, ...) {
  own <- x$thinning
  how <- if (own$isolation == 0) {
    "at random"
  } else {
    paste0("with the ", if (own$isolation > 0) "isolated" else "crowded", " lost first (isolation ",
           own$isolation, ")")
  }
  say(
    "Could ", own$other, " be ", own$thinned, ", thinned? To be as sparse, ",
    own$thinned, " keeps ", show_percent(own$keep), " of its ", own$remove, ", ", how, "."
  )
  NextMethod()
  say(if (x$p_value <= x$alpha) {
    paste0("So this thinning of ", own$thinned, " does not explain ", own$other, ".")
  } else {
    paste0("So these data do not rule out that ", own$other, " is ", own$thinned, ", thinned so.")
  })
  invisible(x)
}
