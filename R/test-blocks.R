# The design of a test: which subjects take part, which may change places, and what is allowed for.

# The block of each subject, named by subject, from a column of `x` or from such a vector.
check_blocks <- function(block, x) {
  if (is.null(block)) {
    return(NULL)
  }
  if (rlang::is_string(block) && is.null(names(block))) {
    columns <- study_columns(x) %||% fail("Give {.arg block} as a vector named by subject.")
    block <- stats::setNames(
      columns[[role_column("block", block, names(columns))]],
      columns$subject
    )
  }
  if (!is.atomic(block) || !rlang::is_named(block)) {
    fail_argument("block", "the name of a column, or a vector named by subject", block)
  }
  pairs <- unique(data.frame(subject = names(block), block = as.character(block)))
  split <- unique(pairs$subject[duplicated(pairs$subject)])
  if (length(split) > 0) {
    fail("{cli::qty(length(split))}Subject{?s} {.val {split}} {?is/are} in more than one block.")
  }
  stats::setNames(pairs$block, pairs$subject)
}

# The block of each row of a table of subjects. A subject in several groups is a block of its own.
block_of <- function(subjects, blocks) {
  given <- if (is.null(blocks)) "" else unname(blocks[subjects$subject])
  unknown <- unique(subjects$subject[is.na(given) | (!is.null(blocks) & !nzchar(given))])
  if (length(unknown) > 0) {
    fail("{.arg block} is missing for {cli::qty(length(unknown))}subject{?s} {.val {unknown}}.")
  }
  paired <- subjects$subject %in% subjects$subject[duplicated(subjects$subject)]
  ifelse(paired, paste("subject", subjects$subject), paste("block", given))
}

# Whether each subject shares its block with a subject of another group.
has_partner <- function(group, block) {
  stats::ave(as.integer(group), block, FUN = function(own) length(unique(own))) > 1
}

# study_subjects() with the `block` and the `covariates` of each, from those of `setup`.
design_subjects <- function(images, setup) {
  subjects <- study_subjects(images)
  subjects$block <- block_of(subjects$table, setup$blocks)
  subjects$covariates <- covariate_matrix(setup$adjust, subjects$table)
  subjects
}

# Why each subject can take no part, whatever the others do, or "".
subject_problems <- function(subjects, images, setup) {
  reasons <- rep("", nrow(subjects$table))
  # A block is as precise as its least precise member.
  if (length(unique(subjects$block)) > 1) {
    slight <- subject_weights(images, subjects$of_image) < 0.1
    reasons[slight] <- "Its subject is too small beside the others to be compared within a block."
  }
  if (!is.null(images$reach)) {
    short <- tapply(is.finite(images$reach), subjects$of_image, all)
    reasons[short] <- "Its subject has no window large enough for the distances."
  }
  lacking <- !stats::complete.cases(subjects$covariates, reasons)
  replace(reasons, lacking, paste0(
    "Its subject lacks a value of ", sub(" and ", " or ", covariate_names(setup$adjust$formula)),
    "."
  ))
}

# Leaves out the subjects that can take no part in a comparison.
comparable_cohort <- function(cohort, setup) {
  subjects <- design_subjects(cohort$images, setup)
  sizes <- table(subjects$table$group)
  if (sum(sizes >= 2) < 2) {
    fail(c(
      "A comparison needs two groups with at least two subjects each.",
      "i" = "Usable subjects: {short_list(paste(sizes, 'in', names(sizes)))}.",
      if (NROW(cohort$left_out) > 0) bullets_for(cohort$left_out$image, cohort$left_out$reason),
      ">" = if (length(sizes) == 1) "Name the column of groups in {.code as_study(x, group = )}.",
      ">" = if (length(sizes) > 4) "To test against a number, such as age, use {.fn outcome_test}."
    ))
  }
  partnered <- has_partner(subjects$table$group, subjects$block)
  if (!any(partnered)) {
    fail(c(
      "No block holds more than one group, so blocks and groups cannot be told apart.",
      ">" = "If whole blocks were given one treatment, they are the units: make them the subjects."
    ))
  }
  reasons <- subject_problems(subjects, cohort$images, setup)
  reasons[!partnered] <- "Its subject has no partner in another group."
  reasons[subjects$table$group %in% names(sizes)[sizes < 2]] <- "Its group has only one subject."
  cohort <- leave_out(cohort, reasons[subjects$of_image])
  if (any(nzchar(reasons))) comparable_cohort(cohort, setup) else cohort
}

# What the engine needs to test the `members` of `subjects`: their `group`, or the `slope` along a
# number. NULL if the covariates leave nothing to test that with.
new_design <- function(subjects, members, group, slope = NULL) {
  by_name <- order(match(members, subjects$order))
  members <- members[by_name]
  group <- group[by_name]
  slope <- slope[by_name]
  block <- match(subjects$block[members], unique(subjects$block[members]))
  covariates <- subjects$covariates[members, , drop = FALSE]
  if (ncol(covariates) > 0 || !is.null(slope)) {
    indicators <- function(labels) outer(labels, seq_len(max(labels)), "==")
    given <- cbind(indicators(block), scale(covariates, scale = FALSE))
    tested <- cbind(if (is.null(slope)) indicators(group)[, -1] else slope - mean(slope))
    rank <- qr(cbind(given, tested))$rank
    if (rank - qr(given)$rank < ncol(tested) || length(members) <= rank) {
      return(NULL)
    }
  }
  list(
    members = members, group = group, block = block, slope = if (!is.null(slope)) as.double(slope),
    covariates = if (ncol(covariates) > 0) as.double(covariates)
  )
}

# The designs for the subjects `among` all: of all groups that have two of them, of each pair of
# groups, and of the trend over ordered groups. One that has too few subjects is NULL.
group_designs <- function(subjects, among = TRUE) {
  group <- subjects$table$group
  design <- function(groups, trend = FALSE) {
    members <- which(group %in% groups & among)
    members <- members[has_partner(group[members], subjects$block[members])]
    own <- match(group[members], groups)
    enough <- tabulate(own, length(groups)) >= 2
    if (all(enough)) {
      found <- new_design(subjects, members, own, if (trend) as.integer(group[members]))
      if (!is.null(found)) c(found, list(groups = groups))
    } else if (sum(enough) >= 2) {
      design(groups[enough], trend)
    }
  }
  pairs <- utils::combn(levels(group), 2, simplify = FALSE)
  list(
    all = design(levels(group)), pairs = lapply(pairs, design), names = pairs,
    trend = if (has_trend(group)) design(levels(group), TRUE),
    kind = if (length(unique(subjects$block)) == 1) {
      "independent"
    } else if (all(startsWith(subjects$block, "subject"))) {
      "paired"
    } else {
      "blocked"
    }
  )
}

has_trend <- function(group) is.ordered(group) && nlevels(group) > 2

# group_designs() for all subjects, who must allow a test.
full_designs <- function(subjects, setup) {
  designs <- group_designs(subjects)
  if (is.null(designs$all)) {
    fail(c(
      "With these {nrow(subjects$table)} subjects, the groups cannot be told apart from
       {covariate_names(setup$adjust$formula)}.",
      ">" = "Give fewer covariates in {.arg adjust}, and none that is fixed by the group."
    ))
  }
  designs
}

# The share of the relabellings that only rename the groups, and so give the observed contrast.
# Covariates tell the subjects of a group apart.
smallest_p <- function(design) {
  counts <- table(design$block, design$group)
  alike <- table(apply(counts, 2, paste, collapse = " "))
  same <- if (is.null(design$covariates)) sum(lfactorial(counts)) + sum(lfactorial(alike)) else 0
  exp(same - sum(lfactorial(rowSums(counts))))
}

# ", within blocks and adjusted for age", for a result with a `design` and perhaps `adjusted`.
design_clause <- function(x) {
  paste0(
    switch(x$design %||% "", paired = ", paired within subjects", blocked = ", within blocks", ""),
    if (!is.null(x$adjusted)) paste(", adjusted for", x$adjusted)
  )
}
