#' Rules for cutting the spanning tree
#'
#' A rule says which edges of the [spanning_tree()] stay; what they join are the clusters of
#' [cluster_linkage()]. These are the three rules of Handl, Hirsch and Schmidt.
#'
#' Each edge has a length and two *sides*: the points that each of its ends reaches by the other
#' edges that are no longer than it, whether or not the rule keeps those.
#'
#' * `rule_length()` keeps the edges up to `length`. This is ordinary single linkage.
#' * `rule_size()` cuts an edge if both sides have more than `size` points. It needs no unit of
#'   length, and divides even a uniform pattern into clusters of moderate size.
#' * `rule_two_level()` keeps the edges up to `short` and cuts those beyond `long`. In between, it
#'   cuts an edge if both sides have more than `small` points and one has more than `large`. So
#'   dense clusters that lie close are parted, while sparse ones hold together.
#'
#' Wherever a rule is expected you can also give a function of an edge's length and the sizes of
#' its smaller and its larger side. It is called once for each edge, and returns `TRUE` to keep it.
#'
#' @param length,short,long Lengths, in the unit of the pattern.
#' @param size,small,large Numbers of points.
#' @return A rule, which prints what it does and plots the edges that it cuts.
#' @references Handl, L., Hirsch, C. and Schmidt, V. Methods based on spatial processes. Book
#'   chapter, Institute of Stochastics, Ulm University.
#' @seealso [suggest_threshold()] and [tune_linkage()] to choose the numbers.
#' @examples
#' rule <- rule_two_level(short = 6.06, long = 16.14, small = 10, large = 50)
#' rule
#' plot(rule)
#' @export
rule_length <- function(length) {
  check_given(length)
  new_rule("length", length = check_rule_length(length))
}

#' @rdname rule_length
#' @export
rule_size <- function(size) {
  check_given(size)
  new_rule("size", size = check_count(size, min = 0))
}

#' @rdname rule_length
#' @export
rule_two_level <- function(short, long, small, large) {
  check_given(short, long, small, large)
  if (check_rule_length(short) > check_rule_length(long)) {
    fail("{.arg short} ({short}) must not exceed {.arg long} ({long}).")
  }
  new_rule(
    "two_level",
    short = as.double(short), long = as.double(long),
    small = check_count(small, min = 0), large = check_count(large, min = 0)
  )
}

check_rule_length <- function(x, arg = caller_arg(x)) {
  if (identical(x, Inf)) x else check_non_negative(x, arg)
}

new_rule <- function(family, ...) new_result(list(family = family, ...), "cytopoint_rule")

check_rule <- function(rule) {
  if (inherits(rule, c("cytopoint_tuning", "cytopoint_threshold"))) rule <- rule$rule
  if (is.function(rule)) {
    arguments <- names(formals(args(rule)))
    if (length(arguments) < 3 && !"..." %in% arguments) {
      fail("A function given as {.arg rule} must take an edge's length and its two sizes.")
    }
  } else if (!inherits(rule, "cytopoint_rule")) {
    fail(c(
      "{.arg rule} must be a rule or a function, not {describe_value(rule)}.",
      ">" = "For single linkage at a distance, use {.fn rule_length}."
    ))
  }
  rule
}

# Each point's cluster number, or NA.
apply_rule <- function(tree, rule, min_size) {
  if (!is.function(rule)) {
    return(engine_call(engine_linkage, tree = tree, rule = rule, min_size = min_size))
  }
  sides <- engine_call(engine_edge_sides, tree = tree)
  lengths <- sides$edges$length
  # Edge by edge, since min(), && and if would go wrong on whole vectors, some of them silently.
  answers <- .mapply(rule, list(lengths, sides$smaller, sides$larger), NULL)
  decides <- function(x) (is.logical(x) || is.numeric(x)) && length(x) == 1 && x %in% 0:1
  wrong <- Position(Negate(decides), answers)
  if (!is.na(wrong)) {
    fail(c(
      "{.arg rule} must return TRUE or FALSE, not {describe_value(answers[[wrong]])}.",
      "i" = "The edge had length {show_number(lengths[wrong])} and sides of
             {sides$smaller[wrong]} and {sides$larger[wrong]} points."
    ))
  }
  engine_call(engine_linkage, tree = tree, keep = as.double(unlist(answers)), min_size = min_size)
}

describe_rule <- function(rule, unit = "") {
  shown <- function(value) with_unit(show_number(value, 4), unit)
  switch(rule$family,
    length = paste0("Single linkage: edges longer than ", shown(rule$length), " are cut."),
    size = paste0(
      "Size rule: an edge is cut if both sides have more than ", counted(rule$size, "point"), "."
    ),
    two_level = paste0(
      "Two-level rule: edges longer than ", shown(rule$long), " are cut, and those longer than ",
      shown(rule$short), " if both sides have more than ", counted(rule$small, "point"),
      " and one has more than ", format(rule$large, scientific = FALSE), "."
    )
  )
}

#' @export
print.cytopoint_rule <- function(x, ...) {
  say(describe_rule(x))
  invisible(x)
}

#' @export
as.data.frame.cytopoint_rule <- function(x, ...) {
  data.frame(x[setdiff(names(x), "format_version")])
}

#' @export
plot.cytopoint_rule <- function(x, ...) {
  bounds <- switch(x$family,
    length = c(x$length, x$length, 0, 0),
    size = c(0, Inf, x$size, x$size),
    two_level = c(x$short, x$long, x$small, max(x$small, x$large))
  )
  longest <- max(0, bounds[1:2][is.finite(bounds[1:2])])
  right <- if (longest > 0) 1.3 * longest else 1
  top <- 1.3 * max(bounds[4], 10)
  open_plot(
    list(
      xlim = c(0, right), ylim = c(0, top), xaxs = "i", yaxs = "i", xlab = "Length of the edge",
      ylab = "Points on its smaller side", xaxt = if (longest > 0) "s" else "n"
    ), ...
  )
  lengths <- pmin(bounds[1:2], right)
  colours <- c("grey90", "#F2C19B", alert_colour)
  graphics::rect(
    c(0, lengths[1], lengths[1], lengths[2]), c(0, bounds[3:4], 0),
    c(right, lengths[2], lengths[2], right), top,
    col = colours[c(1, 2, 3, 3)], border = NA
  )
  labels <- c("Kept", paste("Cut if the other side exceeds", bounds[4]), "Cut")
  used <- c(TRUE, bounds[4] > bounds[3], TRUE)
  graphics::legend("topleft", labels[used], fill = colours[used], bg = "white", cex = 0.85)
  invisible(x)
}
