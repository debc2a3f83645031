# Which subjects may change places in a permutation: all, or those of one block.

# The block of each subject, named by subject, from a column of `x` or from such a vector.
check_blocks <- function(block, x) {
  if (is.null(block)) {
    return(NULL)
  }
  if (rlang::is_string(block) && is.null(names(block))) {
    columns <- if (inherits(x, "cytopoint_fits")) {
      x$columns
    } else if (!is_cluster_result(x)) {
      label_columns(as_study(x))
    }
    if (is.null(columns)) {
      fail("Give {.arg block} as a vector named by subject.")
    }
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

# Leaves out the subjects that can take no part in a comparison.
comparable_parts <- function(parts, blocks = NULL) {
  subjects <- study_subjects(parts$images)
  sizes <- table(subjects$table$group)
  if (sum(sizes >= 2) < 2) {
    fail(c(
      "A comparison needs two groups with at least two subjects each.",
      "i" = "Usable subjects: {paste(sizes, 'in', names(sizes))}.",
      ">" = if (length(sizes) == 1) "Name the column of groups in {.code as_study(x, group = )}."
    ))
  }
  partnered <- has_partner(subjects$table$group, block_of(subjects$table, blocks))
  if (!any(partnered)) {
    fail(c(
      "No block holds more than one group, so blocks and groups cannot be told apart.",
      ">" = "If whole blocks were given one treatment, they are the units: make them the subjects."
    ))
  }
  reasons <- ifelse(partnered, "", "Its subject has no partner in another group.")
  reasons[subjects$table$group %in% names(sizes)[sizes < 2]] <- "Its group has only one subject."
  parts <- leave_out(parts, reasons[subjects$of_image])
  if (any(nzchar(reasons))) comparable_parts(parts, blocks) else parts
}

# The designs that the engine tests: of all groups, then of each pair if there are more than two.
# A pair that has too few subjects in common blocks is NULL.
group_designs <- function(subjects, blocks) {
  block <- block_of(subjects, blocks)
  design <- function(groups) {
    members <- which(subjects$group %in% groups)
    members <- members[has_partner(subjects$group[members], block[members])]
    group <- match(subjects$group[members], groups)
    if (all(tabulate(group, length(groups)) >= 2)) {
      list(members = members, group = group, block = match(block[members], unique(block[members])))
    }
  }
  groups <- levels(subjects$group)
  pairs <- utils::combn(groups, 2, simplify = FALSE)
  kinds <- unique(sub(" .*", "", block))
  list(
    all = design(groups), pairs = lapply(pairs, design), names = pairs,
    kind = if (length(unique(block)) == 1) {
      "independent"
    } else if (identical(kinds, "subject")) {
      "paired"
    } else {
      "blocked"
    }
  )
}

# The share of the relabellings that only rename the groups, and so give the observed contrast.
smallest_p <- function(design) {
  counts <- table(design$block, design$group)
  alike <- table(apply(counts, 2, paste, collapse = " "))
  exp(sum(lfactorial(counts)) + sum(lfactorial(alike)) - sum(lfactorial(rowSums(counts))))
}
