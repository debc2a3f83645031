# Cell types: which pairs of them are asked for, and how the engine gets them.

# More than this many are not types, and their pairs would not fit in memory.
max_types <- 100

# The type of each cell as a factor, or NULL if the marks are no types.
cell_types <- function(X) {
  types <- marks(X)
  if (is.hyperframe(types)) {
    types <- as.data.frame(types, warn = FALSE)
  }
  if (is.data.frame(types)) {
    columns <- Filter(function(column) is.factor(column) || is.character(column), types)
    types <- if (length(columns) == 1) columns[[1]] else columns[["type"]]
  }
  if (is.character(types) || is.logical(types)) types <- factor(types)
  if (is.factor(types)) {
    # A blank is how tables mark a cell that was not classified.
    if ("" %in% levels(types)) levels(types)[levels(types) %in% ""] <- NA
    types
  }
}

untyped_cells <- function(patterns, counts = type_counts(patterns)) {
  sum(point_counts(patterns)) - sum(counts)
}

untyped_sentence <- function(count) {
  if (isTRUE(count > 0)) {
    paste0("In no pair of types: ", counted(count, "cell"), " whose type is missing or blank.")
  }
}

# Records in a result how many cells have no type, if any.
note_untyped <- function(result, patterns, ...) {
  count <- if (!is.null(result[["pairs"]])) untyped_cells(patterns, ...)
  if (isTRUE(count > 0)) result$untyped <- count
  result
}

# Leaves out the images that have cells but no types, unless no image has types.
leave_out_untyped <- function(cohort, counts = type_counts(cohort$patterns)) {
  typed <- rowSums(counts) > 0
  if (!any(typed) || all(typed)) {
    return(cohort)
  }
  leave_out(cohort, ifelse(typed | cohort$images$n == 0, "", "Its cells have no types."))
}

# The ends of trees are marked with their tree, whose name means nothing in another image.
are_traced <- function(patterns) length(patterns) > 1 && is_traced(patterns[[1]])

refuse_untyped <- function(patterns) {
  if (are_traced(patterns)) {
    fail(c(
      "The ends of trees have no types.",
      ">" = "For the kinds of points, give {.code from = \"base\", to = \"end\"} to
             {.fn compare_groups} or {.fn colocalisation}."
    ))
  }
  given <- marks(Find(function(X) !is.null(marks(X)), patterns) %||% patterns[[1]])
  if (!is.null(dim(given))) {
    fail(c(
      "It is not clear which column of the marks holds the types: {.field {names(given)}}.",
      ">" = "Choose one, as in {.code marks(X) <- factor(marks(X)$column)}, or name it
             {.field type}."
    ))
  }
  if (is.numeric(given)) {
    fail(c(
      "The marks are numbers, which are not taken as types.",
      ">" = "If they stand for types, use {.code marks(X) <- factor(marks(X))}."
    ))
  }
  fail(c(
    "The cells have no types.",
    ">" = "Make the marks one factor, as in {.code marks(X) <- factor(types)}."
  ))
}

# The number of cells of each type that occurs, with a row for each pattern.
type_counts <- function(patterns) {
  types <- lapply(patterns, if (are_traced(patterns)) function(X) NULL else cell_types)
  levels <- lapply(types, attr, "levels")
  names <- unique(unlist(levels, use.names = FALSE))
  counts <- matrix(0, length(patterns), length(names), dimnames = list(NULL, names))
  sizes <- lengths(levels)
  own <- Map(tabulate, types[sizes > 0], sizes[sizes > 0])
  places <- cbind(rep(seq_along(levels), sizes), match(unlist(levels, use.names = FALSE), names))
  counts[places] <- as.double(unlist(own, use.names = FALSE))
  counts[, colSums(counts) > 0, drop = FALSE]
}

check_types <- function(types, known, arg) {
  if (identical(types, "all") && "all" %in% known) {
    inform("{.code {arg} = \"all\"} takes every type. For the type of that name, use
            {.code I(\"all\")}.")
  }
  if (is.null(types) || identical(types, "all")) {
    return(known)
  }
  if (!mode(types) %in% c("character", "numeric") || length(types) == 0) {
    fail_argument(arg, "names of cell types", types)
  }
  types <- unique(as.character(types))
  if (!all(types %in% known)) {
    fail(c(
      "No cell has the type {.val {setdiff(types, known)}}, which {.arg {arg}} asks for.",
      "i" = "The types are {.val {known}}."
    ))
  }
  types
}

# The types that `from` and `to` name, their `counts` in each pattern, and all their `pairs`.
# Unless `paired`, there is no `to`.
select_types <- function(patterns, from, to, paired = TRUE, counts = type_counts(patterns)) {
  if (ncol(counts) == 0) refuse_untyped(patterns)
  from <- check_types(from, colnames(counts), "from")
  to <- if (paired) check_types(to, colnames(counts), "to") else from
  used <- colnames(counts) %in% c(from, to)
  if (sum(used) > max_types) {
    fail(c(
      "There are {sum(used)} types, above the limit of {max_types}.",
      ">" = "Merge some, or choose among them with {.arg from} and {.arg to}."
    ))
  }
  list(
    types = colnames(counts)[used],
    counts = counts[, used, drop = FALSE],
    pairs = data.frame(from = rep(from, each = length(to)), to = to)
  )
}

# The index of each cell's type in the design; one more than the last for cells of other types.
type_codes <- function(X, design) {
  if (!design$typed) {
    return(rep(1L, npoints(X)))
  }
  types <- cell_types(X) %||% factor(rep(NA, npoints(X)))
  other <- length(design$types) + 1L
  codes <- match(levels(types), design$types, nomatch = other)[unclass(types)]
  if (anyNA(codes)) replace(codes, is.na(codes), other) else codes
}

pair_label <- function(from, to) paste(from, "to", to)
