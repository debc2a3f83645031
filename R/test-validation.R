# The validation of Meinhardt et al. (2012): an elliptical cluster fit against its simulations.

validate_fit.cytopoint_elliptical_fit <- function(fit, nsim) { # nolint: object_name_linter.
  check_count(nsim, min = 39, max = 1e6)
  census <- engine_call(
    engine_cluster_census,
    model = engine_model(fit), patterns = lapply(fit$data, engine_pattern), nsim = nsim,
    seed = draw_seed(), .task = "Simulating"
  )
  values <- matrix(as_missing(census$values), ncol = length(census$names), byrow = TRUE)
  simulated <- values[-1, , drop = FALSE]
  middle <- apply(simulated, 2, stats::quantile, c(0.025, 0.975), names = FALSE, na.rm = TRUE)
  p_value <- two_sided_p(values[1, ], simulated)
  axes <- function(source, values) {
    values <- matrix(values, 2)
    data.frame(source = rep(source, ncol(values)), major = values[1, ], minor = values[2, ])
  }
  list(
    clusters = data.frame(
      statistic = census$names, data = values[1, ],
      mean = as_missing(colMeans(simulated, na.rm = TRUE)), lower = middle[1, ],
      upper = middle[2, ], p_value
    ),
    half_axes = rbind(axes("data", census$data_axes), axes("model", census$simulated_axes)),
    envelope = envelope_test(fit, statistic = c("pcf", "G", "F"), nsim = nsim),
    hardcore = fit$parameters[["hardcore"]]
  )
}

#' @export
print.cytopoint_validation <- function(x, ...) {
  NextMethod()
  say("")
  say(
    "The clusters that linkage finds in the data, and in ", counted(x$nsim, "simulation"),
    " of the fit. Numbers are ", per_area(x),
    ", and all but `clusters_seen` are corrected for the edge."
  )
  print_table(x$clusters)
  say("")
  say("The pair correlation, G and F together: ", show_p(x$envelope$p_value), ".")
  off <- x$clusters$statistic[which(x$clusters$p_value <= 0.05)]
  say(
    if (length(off) > 0) paste("At the level 0.05 the model misses", word_list(off)),
    if (length(off) == 0) "At the level 0.05 the model misses none of the clusters' statistics",
    ". As in the paper, the p-values are not adjusted. They are too large where the fit has ",
    "matched a statistic to the data."
  )
  invisible(x)
}

#' @rdname simulate_refits
#' @param x The result of a call with `validate = TRUE`.
#' @param what `"clusters"` for the half-axes in data and model, and each statistic among its
#'   simulations; `"curves"` for the envelopes; or `"refits"`.
#' @export
plot.cytopoint_validation <- function(x, what = "clusters", ...) {
  switch(check_choice(what, c("clusters", "curves", "refits")),
    refits = plot.cytopoint_refits(x, ...),
    curves = plot(x$envelope$pooled %||% x$envelope, ...),
    clusters = with_panels(list(draw_half_axes, draw_census), function(draw) draw(x, ...))
  )
  invisible(x)
}

# The paper's Figure 7. The model has as many points as the data, so that their ranges compare.
draw_half_axes <- function(x, ...) {
  data <- x$half_axes[x$half_axes$source == "data", ]
  model <- utils::head(x$half_axes[x$half_axes$source == "model", ], nrow(data))
  open_plot(list(
    xlim = range(0, data$major, model$major), xlab = axis_label("Major half-axis", x$unit),
    ylim = with_headroom(range(0, data$minor, model$minor)),
    ylab = axis_label("Minor half-axis", x$unit)
  ), ...)
  graphics::abline(h = x$hardcore, lty = 3)
  graphics::points(model$major, model$minor, col = alert_colour, cex = 0.6)
  graphics::points(data$major, data$minor, pch = 16, cex = 0.5)
  top_legend(c("Data", "Model"), col = c("black", alert_colour), pch = c(16, 1), horiz = TRUE)
}

draw_census <- function(x, ...) {
  table <- x$clusters
  relative <- lapply(table[c("data", "lower", "upper")], function(values) {
    2 * (values - table$mean) / (table$upper - table$lower)
  })
  draw_effects(
    table$statistic, relative, (table$p_value <= 0.05) %in% TRUE,
    "Off the mean", c("Within 95%", "Outside")
  )
}
