# Printing and drawing the results of envelope tests.

# The stretches of `r` where `flags` hold, as in "1 to 3 and at 7 um".
show_stretches <- function(r, flags, unit = "", most = 4) {
  runs <- rle(flags)
  ends <- cumsum(runs$lengths)[runs$values]
  starts <- ends - runs$lengths[runs$values] + 1
  if (length(starts) > most) {
    span <- paste(show_number(range(r[flags])), collapse = " and ")
    return(paste("in", length(starts), "stretches between", with_unit(span, unit)))
  }
  stretches <- ifelse(
    starts == ends,
    paste("at", show_number(r[starts])),
    paste("from", show_number(r[starts]), "to", show_number(r[ends]))
  )
  with_unit(word_list(stretches), unit)
}

# One clause for each function and side on which the observed curve leaves the envelope.
departures <- function(test) {
  unlist(
    lapply(by_statistic(test$curves), function(curves) {
      above <- curves$observed > curves$central
      sides <- Filter(any, list(low = curves$outside & !above, high = curves$outside & above))
      vapply(
        names(sides),
        function(side) {
          where <- show_stretches(curves$r, sides[[side]], test$unit %||% "")
          paste(statistic_title(curves$statistic[1]), "is too", side, where)
        },
        ""
      )
    }),
    use.names = FALSE
  )
}

say_test_heading <- function(x) {
  say(
    if (x$type == "integral") {
      "Integral test"
    } else {
      paste0("Global envelope test (", envelope_types[[x$type]], ")")
    },
    if (!is.null(x$null_model)) paste(" of", x$null_model),
    ", with ",
    counted(x$nsim, "simulation"),
    if (isTRUE(x$fixed_n)) " of the observed number of points",
    "."
  )
  say_curve_kind(x)
}

say_unmixed <- function(images) {
  unmixed <- images$image[nzchar(images$note)]
  if (length(unmixed) > 0) say("Caution: the chain has not mixed for ", image_list(unmixed), ".")
}

say_fitted_caveat <- function(x) {
  found <- x$calibration
  if (!is.null(found)) {
    say(
      "Calibrated by ", counted(found$nrefit, "refit"),
      if (found$failed > 0) paste0(" (", found$failed, " more failed)"),
      "; the plain test gives ", show_p(found$plain_p_value), "."
    )
  } else if (isTRUE(x$fitted) && isTRUE(x$inhomogeneous)) {
    say("The intensity was estimated from the same data, so the test is approximate.")
  } else if (isTRUE(x$fitted)) {
    say(
      "The model was fitted, so a test on the same data is conservative: it can miss a misfit.",
      if (is.null(x[["pairs"]])) " calibrate = TRUE mends that."
    )
  }
}

#' @export
print.cytopoint_envelope <- function(x, ...) {
  say_test_heading(x)
  say(
    show_p(x$p_value),
    if (!is.null(x$p_interval)) {
      paste0(" (from ", paste(show_number(x$p_interval), collapse = " to "), " by ties)")
    },
    ": the data ",
    if (x$p_value <= x$alpha) "depart from" else "are compatible with",
    " the null model at level ",
    x$alpha,
    "."
  )
  found <- departures(x)
  if (length(found) > 0) {
    band <- if (x$type == "integral") {
      "At single distances, with no allowance for their number: "
    } else {
      "Outside the envelope: "
    }
    say(band, paste(found, collapse = "; "), ".")
  }
  say_fitted_caveat(x)
  if (nzchar(x$note %||% "")) {
    say("Caution: ", x$note)
  }
  invisible(x)
}

#' @export
as.data.frame.cytopoint_envelope <- function(x, ...) {
  x$curves
}

#' Plot an envelope test
#'
#' Draws the observed curve, the mean of the simulations and the global envelope, and marks where
#' the curve leaves it. L is drawn as \eqn{L(r) - r}. The test of a study has one panel for the
#' pooled curve of each group; single images are in `x$image_tests`. A test of several pairs of
#' types is a matrix, for a study that of all images pooled; each group's is in `x$group_tests`.
#'
#' @param x The result of [envelope_test()] or [global_envelope()].
#' @param pointwise Whether to add the pointwise band, as dotted lines.
#' @param ... Graphical arguments such as `main`, `xlim` or `ylim`.
#' @return `x`, invisibly.
#' @examples
#' plot(envelope_test(spatstat.data::redwood, statistic = "L", nsim = 199), pointwise = TRUE)
#' @export
plot.cytopoint_envelope <- function(x, pointwise = FALSE, ...) {
  check_flag(pointwise)
  with_panels(by_statistic(x$curves), function(curves) {
    draw_envelope(x, curves, show_p(x$p_value), pointwise, ...)
  })
  invisible(x)
}

envelope_values <- function(curves, view) {
  curves[setdiff(names(curves), c("statistic", "from", "to", "r", "outside"))] - view$offset
}

draw_envelope_curves <- function(curves, shown, band, pointwise, size = 1) {
  draw_band(curves$r, band[[1]], band[[2]])
  if (pointwise) {
    graphics::matlines(curves$r, shown[c("pointwise_lower", "pointwise_upper")], lty = 3, col = 1)
  }
  style <- if (nrow(curves) == 1) "p" else "l"
  graphics::lines(curves$r, shown$central, lty = 2, type = style)
  graphics::lines(curves$r, shown$observed, lwd = 1.8 * size, type = style, pch = 16)
  graphics::points(
    curves$r[curves$outside], shown$observed[curves$outside], pch = 16, cex = 0.7 * size,
    col = alert_colour
  )
}

draw_envelope <- function(test, curves, title, pointwise = FALSE, ...) {
  view <- describe_view(curve_view(curves$statistic[1], curves$r, test$unit %||% ""), test)
  shown <- envelope_values(curves, view)
  global <- test$type != "integral"
  band <- shown[paste0(if (!global) "pointwise_", c("lower", "upper"))]
  limits <- with_headroom(finite_range(shown$observed, unlist(band)), rows = 2)
  open_plot(
    list(
      xlim = range(curves$r), ylim = limits, xlab = view$xlab, ylab = view$ylab, main = title,
      font.main = 1
    ),
    ...
  )
  draw_envelope_curves(curves, shown, band, pointwise && global)
  level <- paste0(100 * (1 - test$alpha), "% ", if (global) "envelope" else "pointwise")
  top_legend(
    c("Observed", "Simulated mean", level, "Outside"),
    lty = c(1, 2, NA, NA),
    lwd = c(1.8, 1, NA, NA),
    pch = c(NA, NA, 15, 16),
    pt.cex = c(1, 1, 1.8, 0.8),
    col = c("black", "black", band_colour, alert_colour),
    ncol = 2
  )
}

#' @export
print.cytopoint_study_test <- function(x, ...) {
  say_test_heading(x)
  say(
    "All images pooled: ", show_p(x$p_value), ". One by one, ", sum(x$images$p_value <= x$alpha),
    " of ", counted(nrow(x$images), "image"), " depart from the model at level ", x$alpha,
    "; chance alone would give about ", show_number(x$alpha * nrow(x$images), 2), "."
  )
  if (nrow(x$groups) > 1) {
    print(x$groups, row.names = FALSE)
  }
  say_tested_pairs(x$pooled)
  say_fitted_caveat(x)
  say_unmixed(x$images)
  say_left_out(x$left_out)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_study_test <- function(x, ...) {
  x$images
}

#' @rdname plot.cytopoint_envelope
#' @export
plot.cytopoint_study_test <- function(x, pointwise = FALSE, ...) {
  check_flag(pointwise)
  if (inherits(x$pooled, "cytopoint_type_test")) {
    plot(x$pooled, pointwise, ...)
    return(invisible(x))
  }
  panels <- Map(
    function(group, test) {
      lapply(by_statistic(test$curves), function(curves) {
        list(group = group, test = test, curves = curves)
      })
    },
    names(x$group_tests),
    x$group_tests
  )
  with_panels(unlist(panels, recursive = FALSE), function(panel) {
    title <- paste0(strtrim(panel$group, 30), ": ", show_p(panel$test$p_value))
    draw_envelope(panel$test, panel$curves, title, pointwise, ...)
  })
  invisible(x)
}
