#' Remove some nerve trees or endings
#'
#' Mimics the loss of nerves in a neuropathy, as Konstantinou and Särkkä (2022, section 6) suggest.
#' To test whether one group could be another that was thinned so, use `thinning` in
#' [compare_groups()].
#'
#' Trees or ends are removed one at a time. Each of those left is the next with a chance
#' proportional to \eqn{d^a}, where \eqn{a} is `isolation` and \eqn{d} is the distance to its
#' nearest neighbour before any was removed. For trees that is from base to base, seen from above.
#' Neighbours beyond the window are not known, so those near its edge seem a little more isolated.
#'
#' Removing ends at random leaves their K function as it is, and removing trees at random leaves
#' that of the bases. But with fewer trees the ends cluster more, since more of an end's neighbours
#' are of its own tree.
#'
#' @param trees Trees from [read_fibres()] or simulated, or a study or list of them. In a plain
#'   pattern each point counts as a tree with one end.
#' @param keep The share to keep, from 0 to 1, or a whole number above 1 to keep in each image. A
#'   share is rounded up or down at random, so that it is right on average.
#' @param remove `"trees"` or `"ends"`. A tree that loses ends keeps its base and branching points.
#' @param isolation 0 removes at random. Above 0 the isolated go first, and below 0 the crowded; at
#'   2, one that is twice as far from its neighbour is four times as likely to go next.
#' @return What was given, thinned; for a list, a study.
#' @inherit model_heights references
#' @examples
#' # Simulated trees, from invented values.
#' model <- model_nerve_fibres(2.2e-4, 2, 15, 0.5, 2, 14, 2, 2)
#' trees <- simulate(model, seed = 1, window = c(320, 432), trees = TRUE)[[1]]
#' thin_fibres(trees, 0.5, remove = "ends")
#' plot(thin_fibres(trees, 10, isolation = 4))
#' @export
thin_fibres <- function(trees, keep, remove = "trees", isolation = 0) {
  check_given(trees, keep)
  if (!is_number(keep) || keep < 0 || keep > 1 && keep != round(keep)) {
    fail_argument("keep", "a share from 0 to 1, or a whole number", keep)
  }
  loss <- check_loss(remove, isolation)
  if (is_image(trees)) {
    return(thin_image(trees, keep, loss, "It"))
  }
  if (!is_study_like(trees)) fail_argument("trees", "trees, a pattern or a study", trees)
  thin_study(as_study(trees), keep, loss)
}

check_loss <- function(remove, isolation, arg = caller_arg(remove)) {
  if (!is_number(isolation) || abs(isolation) > 1000) {
    fail_argument("isolation", "one number from -1000 to 1000", isolation)
  }
  list(remove = check_choice(remove, c("trees", "ends"), arg = arg), isolation = isolation)
}

# Thins the images in `rows`, each with the stream of its name.
thin_study <- function(study, keep, loss, rows = seq_len(nrow(study))) {
  patterns <- as.list(study)$pattern
  images <- as.list(study)$image
  runs <- image_runs(list(seed = draw_seed()), images)
  patterns[rows] <- lapply(rows, function(row) {
    name <- paste("The image", images[row])
    with_run_seed(runs[[row]], thin_image(patterns[[row]], keep, loss, name))
  })
  with_patterns(study, patterns)
}

thin_image <- function(X, keep, loss, name) {
  trees <- if (is_fibres(X)) X else attr(X, "trees")
  units <- loss_units(X, loss$remove)
  count <- length(units$inside)
  if (keep > max(1, count)) {
    fail(c(
      "{name} has {count} {if (is.null(trees)) 'points' else loss$remove}, so {keep} cannot be
       kept.",
      ">" = "Give a smaller {.arg keep}, or a share."
    ))
  }
  kept <- survivors(units$places, keep, loss$isolation)
  if (is.null(trees)) {
    return(X[kept])
  }
  ends <- trees$points$type == "end"
  rows <- if (loss$remove == "trees") kept[trees$points$tree] else replace(!ends, ends, kept)
  thinned <- keep_points(trees, rows)
  if (is_fibres(X)) {
    return(thinned)
  }
  # Ends outside the window were reported when the pattern was made.
  suppressWarnings(as_pattern(thinned), classes = "cytopoint_outside")
}

# The `places` of what may be removed, as a matrix, and whether each is `inside` the window.
loss_units <- function(X, remove) {
  trees <- if (is_fibres(X)) X else attr(X, "trees")
  if (is.null(trees)) {
    return(list(places = do.call(cbind, engine_points(X)), inside = rep(TRUE, npoints(X))))
  }
  points <- trees$points
  # A tree's points begin with its base, or with the nearest thing to one that it has.
  places <- if (remove == "trees") {
    points[!duplicated(points$tree), c("x", "y")]
  } else {
    points[points$type == "end", fibre_axes(trees)]
  }
  window <- if (remove == "trees") window_view(trees$window) else trees$window
  list(places = do.call(cbind, places), inside = within_window(places, window))
}

# Each waits an exponential time to be removed, at a rate that is its weight; the last are kept.
survivors <- function(places, keep, isolation) {
  count <- nrow(places)
  if (keep <= 1) keep <- floor(keep * count + stats::runif(1))
  waits <- log(stats::rexp(count))
  if (isolation != 0 && count > 1) {
    nearest <- nndist(ppx(as.data.frame(places)))
    # Coinciding ones are the most crowded, and still in random order.
    waits <- waits - isolation * log(pmax(nearest, 1e-9 * max(nearest), 1e-300))
  }
  rank(-waits, ties.method = "first") <= keep
}
