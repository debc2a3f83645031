#' Find clusters by generalized single linkage
#'
#' Cuts the edges of the minimum spanning tree that a rule rejects. The pieces are the clusters.
#' They can have any shape, such as strings, and their number need not be known.
#'
#' @param X A `ppp`, a `pp3`, a study (see [as_study()]), or the [spanning_tree()] of a pattern,
#'   which saves computing it again for each rule.
#' @param rule [rule_length()], [rule_size()] or [rule_two_level()]; the result of
#'   [suggest_threshold()] or [tune_linkage()]; or a `function(length, smaller, larger)` that
#'   returns `TRUE` to keep an edge.
#' @param min_size The points of smaller clusters get `NA`. spatstat's plots leave them out; that of
#'   [cluster_shapes()] shows them in grey.
#' @return The pattern or study, with the factor mark `cluster`. Clusters are numbered in the order
#'   of their first points. `marks()` gives that factor, or a table with it as the column
#'   `cluster` if there were marks before.
#' @seealso [cluster_shapes()] to measure and plot the clusters; `vignette("clusters")`.
#' @inherit rule_length references
#' @examples
#' clustered <- cluster_linkage(spatstat.data::redwood, rule_length(0.1), min_size = 3)
#' table(marks(clustered), useNA = "ifany")
#' plot(cluster_shapes(clustered))
#'
#' # One tree serves many rules. This one allows longer edges to lone points.
#' tree <- spanning_tree(spatstat.data::redwood)
#' cluster_linkage(tree, function(length, smaller, larger) length <= 0.06 + 0.1 / smaller)
#' @export
cluster_linkage <- function(X, rule, min_size = 1) {
  check_given(X, rule)
  rule <- check_rule(rule)
  min_size <- check_count(min_size)
  link <- function(pattern, tree = span_pattern(pattern)) {
    codes <- apply_rule(tree, rule, min_size)
    structure(with_cluster_mark(pattern, codes), linkage = list(rule = rule, min_size = min_size))
  }
  if (is_spanning_tree(X)) {
    return(link(attr(X, "pattern"), stored_tree(X)))
  }
  cohort <- cluster_cohort(X)
  patterns <- for_each_image(cohort, link)
  if (cohort$single) {
    return(patterns[[1]])
  }
  new_study(patterns, cohort$images$image, cohort$images$subject, cohort$images$group, cohort$extra)
}
