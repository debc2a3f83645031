# Standard errors, likelihoods and tables of a fit.

#' The usual methods of a fit
#'
#' What R and spatstat can do with other fitted models. A method that has no meaning for a model
#' says so. For maps and residuals see [predict.cytopoint_fit()], and for intervals from simulations
#' [confint()][confint.cytopoint_fit].
#'
#' @section Errors and intervals:
#' For Poisson fits `vcov()` is the inverse information. For the Strauss fits it allows for the
#' dependence between neighbours (Coeurjolly and Rubak 2013), and takes the range and the hard core
#' as known, so they have no row. `summary()` and `tidy()` give Wald intervals from it, on the log
#' scale for what is positive. For other models `vcov()` is the covariance of `nsim` refits to
#' simulations, and `summary()` gives no intervals. All hold only if the model does: for clustered
#' cells, the errors of a Poisson trend are far too small, so fit the trend with
#' [fit_thinned_cox()].
#'
#' @section Likelihood:
#' That of a Poisson fit is exact. For the Strauss and height fits it is the pseudolikelihood, a
#' composite likelihood, which compares only fits of one kind to the same data with the same edge
#' correction. For the Strauss fits `df` is the effective number of parameters (Varin and Vidoni
#' 2005), which is often several times their count, plus one for a range or hard core that was
#' estimated. The other models have no likelihood; use [compare_models()].
#'
#' @param object,x,X,W,Y A fit. `update()`, `tidy()` and `glance()` also take the [fits] to a study.
#' @param level,conf.level The confidence level.
#' @param nsim The number of simulations.
#' @param k The penalty for each parameter.
#' @param conf.int Whether to add intervals. Without a formula for them they are `confint()`'s,
#'   and so for fits by group or study, whose intervals rest on the variation between subjects.
#' @param fun A summary function of spatstat, such as `Kest`.
#' @param fatal Not used.
#' @param ... For `update()`, arguments of the `fit_*()` function to change, and without a name a
#'   trend such as `~ . + depth`, or new data. For `AIC()`, more fits. For `envelope()`, arguments
#'   of spatstat's [envelope][spatstat.explore::envelope]. Otherwise empty.
#' @return `summary()` prints, and has the table `$coefficients`. `tidy()` has a row for each
#'   coefficient and `glance()` one for each fit; they need the package generics or broom.
#'   `envelope()` is spatstat's, from simulations that for a Strauss fit keep the number of points.
#' @references Coeurjolly, J.-F. and Rubak, E. (2013) Fast covariance estimation for innovations
#'   computed from a spatial Gibbs point process. *Scandinavian Journal of Statistics* 40, 669-684.
#'
#'   Varin, C. and Vidoni, P. (2005) A note on composite likelihood inference and model selection.
#'   *Biometrika* 92, 519-528.
#' @examples
#' fit <- fit_poisson(spatstat.data::bei, trend = ~grad, covariates = spatstat.data::bei.extra)
#' summary(fit)
#' AIC(fit, update(fit, ~ . + elev))
#' @name fit-methods
NULL

# The `log_likelihood`, its `freedom`, and the `covariance` of the regular coefficients, for those
# that are `logged` on that scale. It costs as much as the fit, so it is worked out when asked for.
inspect_fit <- function(fit) {
  request <- c(fit$request, inspect = TRUE)
  if ("hardcore" %in% names(fit$parameters)) request$hardcore <- fit$parameters[["hardcore"]]
  found <- fit_family(fit$family, fit$data, request, trend = fit$trend$terms)$details
  own <- names(fit$parameters)
  fixed <- base_names(own) %in% c("range", "hardcore")
  names <- append(own[!fixed], names(fit$trend$coefficients)[-1], 1)
  map <- diag(length(names))
  trend <- seq_along(fit$trend$coefficients)
  map[trend, trend] <- found$from_basis
  covariance <- map %*% matrix(found$covariance, length(names)) %*% t(map)
  logged <- stats::setNames(is_positive(names, fit), names)
  estimates <- stats::coef(fit)[names]
  unknown <- !is.finite(estimates) | logged & estimates == 0
  covariance[unknown, ] <- covariance[, unknown] <- NA
  dimnames(covariance) <- list(names, names)
  names <- intersect(names(stats::coef(fit)), names)
  list(
    covariance = covariance[names, names, drop = FALSE], logged = logged[names],
    log_likelihood = found$log_likelihood,
    freedom = found$freedom + sum(!vapply(own[fixed], was_given, NA, fit))
  )
}

has_formula <- function(fit) !is.null(family_of(fit)$likelihood)

# A row for each coefficient, with its Wald interval if there is an `inspection`.
coefficient_table <- function(fit, inspection, level) {
  estimate <- stats::coef(fit)
  error <- sqrt(diag(inspection$covariance %||% matrix(0, 0, 0)))[names(estimate)]
  error[!is_reported(names(estimate), fit)] <- NA
  logged <- is_positive(names(estimate), fit)
  limit <- function(sign) {
    margin <- sign * stats::qnorm((1 + level) / 2) * error
    ifelse(logged, estimate * exp(margin), estimate + margin)
  }
  data.frame(
    parameter = names(estimate), estimate, error = error * ifelse(logged, estimate, 1),
    lower = limit(-1), upper = limit(1), row.names = NULL
  )
}

#' @rdname fit-methods
#' @export
summary.cytopoint_fit <- function(object, ..., level = 0.95) {
  check_no_dots(...)
  inspection <- if (has_formula(object)) inspect_fit(object)
  fields <- list(
    coefficients = coefficient_table(object, inspection, check_share(level)), level = level,
    log_likelihood = if (!is.null(inspection)) log_likelihood(object, inspection), fit = object
  )
  new_result(fields, "cytopoint_fit_summary")
}

#' @export
print.cytopoint_fit_summary <- function(x, ...) {
  say(fit_heading(x$fit))
  table <- x$coefficients
  if (nrow(table) > 40) {
    pairs <- table[table$parameter %in% family_of(x$fit)$pairs(x$fit)$statistic, ]
    centred <- ifelse(is_positive(pairs$parameter, x$fit), pairs$estimate - 1, pairs$estimate)
    say("The clearest pairs; $coefficients has all.")
    if (nrow(pairs) > 0) table <- utils::head(pairs[order(-abs(centred) / pairs$error), ], 20)
  }
  shown <- Filter(function(column) !all(is.na(column)), table)
  shown[-1] <- lapply(shown[-1], function(values) ifelse(is.na(values), "", show_number(values)))
  print(shown, row.names = FALSE)
  if (is.null(x$log_likelihood)) {
    say("For intervals, use confint(), which refits simulations.")
  } else {
    say(
      "The ", 100 * x$level, "% intervals hold if the model does",
      if (NROW(x$fit$profile) > 1) ", and take the range as known; confint() does not", "."
    )
    print(x$log_likelihood)
  }
  say_fit_notes(x$fit)
  invisible(x)
}

#' @export
as.data.frame.cytopoint_fit_summary <- function(x, ...) x$coefficients

#' @export
coef.cytopoint_fit_summary <- function(object, ...) {
  as.matrix(data.frame(object$coefficients, row.names = 1))
}

#' @export
plot.cytopoint_fit_summary <- function(x, ...) {
  table <- x$coefficients
  known <- !is.na(table$lower)
  with_panels(utils::head(which(known | !any(known)), 12), function(row) {
    own <- table[row, ]
    draw_intervals(own$parameter, own$estimate, own$lower, own$upper, "", ...)
  })
  invisible(x)
}

#' @rdname fit-methods
#' @importFrom stats vcov logLik AIC nobs
#' @export
vcov.cytopoint_fit <- function(object, ..., nsim = 199) {
  check_no_dots(...)
  if (!has_formula(object)) {
    estimates <- simulate_refits(object, nsim)$estimates
    free <- !vapply(colnames(estimates), was_given, NA, object)
    return(as_missing(stats::cov(estimates[, free, drop = FALSE])))
  }
  found <- inspect_fit(object)
  found$covariance * tcrossprod(ifelse(found$logged, stats::coef(object)[names(found$logged)], 1))
}

#' @rdname fit-methods
#' @export
nobs.cytopoint_fit <- function(object, ...) sum(point_counts(object$data))

# NULL for a model that has none.
log_likelihood <- function(fit, inspection = if (has_formula(fit)) inspect_fit(fit)) {
  if (family_of(fit)$needs_positions) {
    inspection <- list(
      log_likelihood = max(fit$profile$log_pseudolikelihood, na.rm = TRUE),
      freedom = sum(!vapply(names(fit$parameters), was_given, NA, fit))
    )
  }
  if (!is.null(inspection)) {
    structure(
      inspection$log_likelihood, df = inspection$freedom, nobs = stats::nobs(fit),
      composite = !identical(family_of(fit)$likelihood, "full"),
      class = c("cytopoint_loglik", "logLik")
    )
  }
}

#' @rdname fit-methods
#' @export
logLik.cytopoint_fit <- function(object, ...) {
  check_no_dots(...)
  log_likelihood(object) %||% fail(c(
    "The {family_of(object)$title} process is not fitted by a likelihood.",
    ">" = "To choose between models, use {.fn compare_models}."
  ))
}

#' @export
print.cytopoint_loglik <- function(x, ...) {
  say(
    if (attr(x, "composite")) "Log composite likelihood (pseudolikelihood) " else "Log likelihood ",
    show_number(c(x), 7), " (df = ", show_number(attr(x, "df")), ")"
  )
  invisible(x)
}

#' @rdname fit-methods
#' @export
AIC.cytopoint_fit <- function(object, ..., k = 2) {
  all <- lapply(list(object, ...), function(fit) {
    if (is.object(fit)) stats::logLik(fit) else fail_argument("...", "more fits", fit)
  })
  freedom <- vapply(all, attr, 0, "df")
  values <- -2 * vapply(all, c, 0) + check_non_negative(k) * freedom
  composite <- vapply(all, function(own) isTRUE(attr(own, "composite")), NA)
  if (any(composite)) {
    inform("This AIC is of a composite likelihood: compare only like fits to the same data.")
  }
  if (length(unique(lapply(all, attr, "nobs"))) > 1) warn("The fits are not to the same data.")
  if (length(all) == 1) {
    return(values)
  }
  names <- vapply(as.list(substitute(list(object, ...)))[-1], function(x) deparse(x)[1], "")
  data.frame(df = freedom, AIC = values, composite, row.names = make.unique(names))
}

# nolint start: object_name_linter.

#' @rdname fit-methods
#' @exportS3Method generics::tidy
tidy.cytopoint_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  table <- summary(x, level = check_share(conf.level), ...)$coefficients
  if (check_flag(conf.int) && !has_formula(x)) {
    table[c("lower", "upper")] <- as.data.frame(stats::confint(x, level = conf.level))[3:4]
  }
  names(table) <- c("term", "estimate", "std.error", "conf.low", "conf.high")
  table[seq_len(3 + 2 * conf.int)]
}

#' @rdname fit-methods
#' @exportS3Method generics::glance
glance.cytopoint_fit <- function(x, ...) {
  check_no_dots(...)
  value <- log_likelihood(x) %||% structure(NA_real_, df = NA_real_, composite = NA)
  data.frame(
    model = model_title(x), nobs = stats::nobs(x), images = length(x$data), df = attr(value, "df"),
    logLik = c(value), AIC = -2 * c(value) + 2 * attr(value, "df"),
    composite = attr(value, "composite"), note = paste(x$cautions, collapse = " ")
  )
}

#' @exportS3Method generics::tidy
tidy.cytopoint_fits <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  if (x$by %in% c("image", "subject")) {
    return(stack_fits(x, tidy.cytopoint_fit, conf.int, conf.level, ...))
  }
  # The model's own errors would take the cells of different subjects for one pattern.
  check_no_dots(...)
  table <- stack_fits(x, function(fit) {
    data.frame(term = names(stats::coef(fit)), estimate = stats::coef(fit), std.error = NA_real_)
  })
  if (check_flag(conf.int)) {
    limits <- as.data.frame(stats::confint(x, level = check_share(conf.level)))
    wanted <- paste(table$term, table$group %||% "study")
    rows <- match(wanted, paste(limits$parameter, limits$group))
    table[c("conf.low", "conf.high")] <- limits[rows, c("lower", "upper")]
  }
  table
}

#' @exportS3Method generics::glance
glance.cytopoint_fits <- function(x, ...) stack_fits(x, glance.cytopoint_fit, ...)

# nolint end

# The tables that `make` gives for the fits that did not fail, with their labels.
stack_fits <- function(fits, make, ...) {
  rows <- which(lengths(fits$fits) > 0)
  tables <- lapply(unname(fits$fits[rows]), make, ...)
  labels <- fits$table[intersect(c("image", "subject", "group"), names(fits$table))]
  rows <- rep(rows, vapply(tables, nrow, 0))
  data.frame(labels[rows, , drop = FALSE], do.call(rbind, tables), row.names = NULL)
}
