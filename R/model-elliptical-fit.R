#' Fit an elliptical cluster process
#'
#' Fits [model_elliptical_cluster()] to one 2D image or many.
#'
#' Points no farther apart than `link` are joined. Groups of three or more are clusters, and the
#' rest is background. Each cluster gets an ellipse along its principal components, with half-axes
#' of two standard deviations. The images of one fit are pooled.
#'
#' `estimator = "paper"` is that of Meinhardt et al. (2012). Each intensity of points is their
#' number over the area or length that they occupy within the windows. The two rates match the
#' mean half-axes, and `proposal_intensity` makes a simulation as dense as the data. This is
#' biased, chiefly because linkage sheds the outer points of clusters into the background.
#'
#' `"corrected"` removes the bias by indirect inference. It finds the parameters whose simulations,
#' in the same windows and through the same linkage, are most like the data in nine measures of
#' the clusters and the background. These estimates scatter two to five times as much as the
#' paper's, which are steady partly because they respond little to the truth. Where the data tell
#' little, as one small image does, they stay near the paper's. See what your images can tell with
#' [simulate_refits()].
#'
#' Both simulate, so call [set.seed()] for a repeatable fit. Between seeds, a corrected estimate
#' varies by about a third of its standard error. `hardcore` and `link` are settled once for all of
#' `X`, and are the same in every fit to a study and in every refit.
#'
#' One image determines the six parameters only roughly, and leaves a bias of up to 10%, so pool a
#' subject's images. Where the cells of a cluster are nearly `link` apart, many sparse clusters look
#' like fewer dense ones, and even eight images leave a bias of up to 20%.
#'
#' @section Cautions:
#' Fewer than three clusters are an error. A fit warns, and keeps the text in `$cautions`, if
#' * there are fewer than ten clusters;
#' * no cluster is thick, or none is thin. That kind's intensity is then zero;
#' * the clusters hold hardly more points than chance would join;
#' * more than 10% of the points have a neighbour within the hard core;
#' * an estimate is on a bound, or the simulations cannot be made to match the data.
#'
#' @inheritParams model_poisson
#' @param X A point pattern (`ppp`), or a study (see [as_study()]).
#' @param hardcore The distance that points of one cluster do not come within; 7.5 µm in the paper.
#'   By default the distance at which close neighbours set in. That is the smallest distance times
#'   \eqn{n / (n + 1)}, unless a few stray pairs stand well apart below the rest.
#' @param link The linkage distance, and the gap between ellipses and background. By default 3.5
#'   hard cores, as in the paper; [suggest_threshold()] gives another opinion.
#' @param estimator `"corrected"` or `"paper"`; see the details.
#' @param drop_close Whether to pass the data through [drop_close_pairs()] first, as the paper
#'   does. It needs `hardcore`.
#' @param x A fit.
#' @param what `"ellipses"` for the fitted ellipses over the cells, or `"pcf"` for the data's pair
#'   correlation in the envelope of 99 simulations.
#' @param ... For `plot()`, the arguments of [plot()][cluster_ellipses] of ellipses, or graphical
#'   arguments for `"pcf"`. Otherwise empty.
#' @return A fit, which is a [model_elliptical_cluster()] that also has its `$settings` and the
#'   number of points `$dropped` from each image. [cluster_ellipses()] gives its ellipses. For a
#'   study, a set of [fits].
#' @inherit model_elliptical_cluster references
#' @examples
#' images <- simulate(model_healthy_cartilage(), nsim = 4, seed = 1, window = c(896, 671))
#' set.seed(1)
#' fit <- fit_elliptical_cluster(images[[1]], hardcore = 7.5)
#' fit
#' plot(fit)
#'
#' fit_elliptical_cluster(images, hardcore = 7.5, by = "study", estimator = "paper")
#' @export
fit_elliptical_cluster <- function(X, hardcore = NULL, link = NULL, by = "subject", ...,
                                   estimator = "corrected", drop_close = FALSE) {
  check_no_dots(...)
  check_given(X)
  if (!is.null(hardcore)) hardcore <- check_positive(hardcore)
  if (!is.null(link)) link <- check_positive(link)
  estimator <- check_choice(estimator, c("corrected", "paper"))
  X <- if (is_study_like(X)) as_study(X) else check_pattern(X, dimensions = 2)
  if (check_flag(drop_close)) {
    X <- drop_close_pairs(X, hardcore %||% fail(c(
      "{.arg drop_close} needs to know which pairs are too close.",
      ">" = "Give {.arg hardcore}; the paper has 7.5 \u00b5m for chondrocytes."
    )))
  }
  hardcore <- hardcore %||% onset_hardcore(X)
  link <- link %||% (3.5 * hardcore)
  if (link <= hardcore) {
    fail(c(
      "A {.arg link} of {show_number(link)} joins no points that keep a hard core of
       {show_number(hardcore)}.",
      ">" = "Give a longer {.arg link}; the paper has 3.5 hard cores."
    ))
  }
  # The seed is drawn here, since the fits of a study may run on other machines.
  settings <- list(hardcore = hardcore, link = link, estimator = estimator, seed = draw_seed())
  fit_by(X, by, dimensions = 2, function(patterns) {
    fit <- fit_family("elliptical_cluster", patterns, settings)
    fit <- finish_fit(
      fit, classified = classify_patterns(patterns, fit$details, hardcore),
      dropped = vapply(patterns, function(X) attr(X, "dropped") %||% 0L, 0L)
    )
    structure(fit, class = c("cytopoint_elliptical_fit", class(fit)))
  })
}

onset_hardcore <- function(X) {
  patterns <- if (is_pattern(X)) list(X) else usable_cohort(X, 0, dimensions = 2)$patterns
  engine_call(engine_onset_hardcore, patterns = lapply(patterns, engine_pattern), .task = "Fitting")
}

# The engine lists the ellipses and the labels of all images end to end.
classify_patterns <- function(patterns, details, hardcore) {
  by_image <- function(values, counts) {
    split(values, factor(rep(seq_along(counts), counts), seq_along(counts)))
  }
  columns <- lapply(details[ellipse_columns], by_image, details$clusters)
  columns$label <- by_image(details$label, point_counts(patterns))
  lapply(seq_along(patterns), function(index) {
    with_ellipses(patterns[[index]], lapply(columns, `[[`, index), hardcore)
  })
}

#' @export
print.cytopoint_elliptical_fit <- function(x, ...) {
  NextMethod()
  say(ellipse_sentence(x$classified))
  say(switch(
    x$settings$estimator,
    corrected = paste(
      "The estimates are corrected for the bias of linkage by simulation, so they vary by several",
      "per cent with the seed.",
      if (sum(point_counts(x$data)) < 10000) {
        "With so few cells some bias is left: up to 10%, and up to 20% if clusters are sparse."
      }
    ),
    paper = "The estimates are those of Meinhardt et al. (2012), which linkage biases."
  ))
  if (sum(x$dropped) > 0) {
    say(dropped_sentence(sum(x$dropped), sum(point_counts(x$data))))
  }
  invisible(x)
}

#' @rdname fit_elliptical_cluster
#' @export
plot.cytopoint_elliptical_fit <- function(x, what = "ellipses", ...) {
  if (check_choice(what, c("ellipses", "pcf")) == "ellipses") {
    plot(cluster_ellipses(x), ...)
  } else {
    NextMethod()
  }
  invisible(x)
}
