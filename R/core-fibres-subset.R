# Parts of traced trees.

#' Choose some trees
#'
#' @param x Trees, from [read_fibres()] or simulated.
#' @param i The names or the numbers of trees, negative numbers for those to drop, or one logical
#'   value for each.
#' @param subset A condition on the columns `tree` (its name), `ends` and `branches` (their
#'   numbers), and `x`, `y` and `z` (its base).
#' @param ... Must be empty.
#' @return The chosen trees, whole and in their old order, in the same window.
#' @seealso [thin_fibres()] to choose at random.
#' @examples
#' file <- system.file("extdata", "simulated-fibres.csv", package = "cytopoint")
#' trees <- read_fibres(file, window = c(160, 120, 50))
#' trees[1:3]
#' subset(trees, ends > 2 & x < 100)
#' @export
subset.cytopoint_fibres <- function(x, subset, ...) {
  check_no_dots(...)
  check_given(subset)
  chosen <- rlang::try_fetch(
    rlang::eval_tidy(rlang::enquo(subset), tree_table(x)),
    error = function(cause) {
      message <- c("{.arg subset} failed.", "i" = "It may use {.field {names(tree_table(x))}}.")
      fail(message, parent = cause)
    }
  )
  if (!is.logical(chosen)) fail_argument("subset", "a condition", chosen)
  x[chosen %in% TRUE]
}

#' @rdname subset.cytopoint_fibres
#' @export
`[.cytopoint_fibres` <- function(x, i, ...) {
  check_no_dots(...)
  if (missing(i)) {
    return(x)
  }
  names <- levels(x$points$tree)
  if (is.factor(i)) i <- as.character(i)
  # Trees are also a list, whose fields are taken by name.
  if (is.character(i) && length(i) > 0 && all(i %in% setdiff(names(x), names))) {
    return(unclass(x)[i])
  }
  keep_points(x, x$points$tree %in% chosen_trees(i, names))
}

chosen_trees <- function(i, names) {
  valid <- if (is.character(i)) {
    all(i %in% names)
  } else if (is.logical(i)) {
    length(i) %in% c(1, length(names)) && !anyNA(i)
  } else {
    is.numeric(i) && all(abs(i) %in% seq_along(names)) && length(unique(sign(i))) < 2
  }
  if (!valid) {
    fail(c(
      "{.arg i} must be names or numbers of the {length(names)} tree{?s}, or a logical value for
       each, not {describe_value(i)}.",
      "i" = "The trees are {some_of(names)}."
    ))
  }
  if (is.character(i)) i else names[i]
}

# A row for each tree, at its base.
tree_table <- function(trees) {
  points <- trees$points
  count <- function(type) tabulate(points$tree[points$type == type], nlevels(points$tree))
  bases <- points[points$type == "base", ]
  names <- levels(points$tree)
  places <- lapply(bases[fibre_axes(trees)], `[`, match(names, bases$tree))
  list2DF(c(list(tree = names, ends = count("end"), branches = count("branch")), places))
}

# The trees with the `kept` rows of their points, and the segments that lead to those.
keep_points <- function(trees, kept) {
  points <- trees$points[kept, ]
  segments <- trees$segments
  if (!is.null(segments)) {
    segments <- segments[segments$tree %in% points$tree, ]
    if (any(trees$points$tree[!kept] %in% points$tree)) {
      segments <- segments[leads_to(segments, points, fibre_axes(trees)), ]
    }
    row.names(segments) <- NULL
  }
  new_fibres(points, trees$window, segments)
}

# Whether each segment, from a node to its parent, lies between a base and some of `points`.
leads_to <- function(segments, points, axes) {
  key <- function(table, columns) do.call(paste, unname(as.list(table[c("tree", columns)])))
  nodes <- key(segments, axes)
  # A node that was traced twice at one place is one node, with the parent of the first.
  parents <- match(key(segments, paste0("to_", axes)), nodes)
  needed <- logical(length(nodes))
  front <- match(key(points, axes), nodes)
  own <- match(nodes, nodes)
  while (length(front <- unique(front[!is.na(front) & !needed[front]])) > 0) {
    needed[front] <- TRUE
    front <- parents[own %in% front]
  }
  needed[own]
}

point_types <- c("base", "branch", "end")

# Trees stand for their ends. If `from` or `to` name kinds of points, those are their types instead.
with_point_types <- function(X, from, to) {
  asked <- Filter(is.character, list(from, to))
  trees <- attr(X, "trees")
  named <- intersect(point_types, unlist(asked))
  if (is.null(trees) || length(setdiff(named, levels(trees$points$tree))) == 0) {
    return(X)
  }
  every <- length(asked) < 2 || !all(unlist(asked) %in% point_types)
  typed_points(trees, if (every) point_types else named)
}
