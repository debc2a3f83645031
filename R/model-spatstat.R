# The methods that lead from a fit back to its data: its window, a changed fit, spatstat's envelope.

# nolint start: object_name_linter.

#' @rdname fit-methods
#' @export
Window.cytopoint_fit <- function(X, ...) {
  check_no_dots(...)
  if (X$dimension == 3) fail(c("The fit is in 3D.", ">" = "Its window is {.code domain(fit)}."))
  X$window
}

#' @rdname fit-methods
#' @export
as.owin.cytopoint_fit <- function(W, ..., fatal = TRUE) {
  if (W$dimension == 2 || !isFALSE(fatal)) Window(W)
}

#' @rdname fit-methods
#' @export
domain.cytopoint_fit <- function(X, ...) X$window

#' @rdname fit-methods
#' @exportS3Method spatstat.explore::envelope cytopoint_fit
envelope.cytopoint_fit <- function(Y, fun = NULL, nsim = 99, ...) {
  if (length(Y$data) > 1) {
    fail(c(
      "spatstat's envelope is for one image, but this fit has {length(Y$data)}.",
      ">" = "Use {.fn envelope_test}, which pools them."
    ))
  }
  family <- family_of(Y)
  X <- Y$data[[1]]
  null <- if (is.null(family$anchor)) Y else anchor_model(Y, X, domain(X))
  nsim <- check_count(nsim)
  waiting <- list()
  draw <- function() {
    if (length(waiting) == 0) {
      drawn <- simulate_patterns(null, X, min(nsim, 100), if (family$gibbs) npoints(X), NULL)
      warn_unmixed(drawn$chain)
      waiting <<- drawn$patterns
    }
    on.exit(waiting <<- waiting[-1])
    if (family$typed) waiting[[1]] else unmark(waiting[[1]])
  }
  data <- if (family$typed) X else unmark(X)
  spatstat.explore::envelope(
    data, fun = fun %||% if (is.ppp(X)) spatstat.explore::Kest else spatstat.explore::K3est,
    nsim = nsim, ..., simulate = as.expression(as.call(list(draw)))
  )
}

# nolint end

#' @rdname fit-methods
#' @importFrom stats update
#' @export
update.cytopoint_fit <- function(object, ...) {
  several <- length(object$data) > 1
  data <- if (several) as_study(object$data) else object$data[[1]]
  changed <- refit_with(object, data, if (several) "study" else "subject", list(...))
  one <- several && identical(changed[["by"]], "study")
  if (one) changed$fits[[1]] else changed
}

#' @export
update.cytopoint_fits <- function(object, ...) {
  refit_with(Find(length, object$fits), cohort_study(object), object$by, list(...))
}

# Calls the function that made `fit` as it was called, but for the arguments in `changes`.
refit_with <- function(fit, data, by, changes) {
  again <- family_of(fit)$fit
  known <- names(formals(again))
  unnamed <- !nzchar(rlang::names2(changes))
  formula <- vapply(changes, rlang::is_formula, NA)
  names(changes)[unnamed] <- ifelse(formula, "trend", known[1])[unnamed]
  if (anyDuplicated(names(changes))) fail("{.fn update} takes each argument once.")
  arguments <- c(list(data, by = by), fit$request[intersect(names(fit$request), known)])
  names(arguments)[1] <- known[1]
  if ("trend" %in% known) {
    before <- stats::formula(fit$trend$terms %||% ~1)
    arguments$trend <- before
    if (rlang::is_formula(changes$trend, lhs = FALSE)) {
      home <- list2env(as.list(environment(before)), parent = environment(changes$trend))
      changes$trend <- `environment<-`(stats::update(before, changes$trend), home)
    }
    shared <- attr(fit$data[[1]], "covariates")
    if (is.null(attr(shared, "by_image")) && length(shared) > 0) {
      shared[names(changes$covariates)] <- check_covariates(changes$covariates)
      changes$covariates <- shared
    }
  }
  arguments[names(changes)] <- changes
  rlang::exec(again, !!!arguments)
}

refuse_unfitted <- function(object) {
  if (inherits(object, "cytopoint_fits")) {
    fail(c(
      "These are the fits of a whole study.",
      ">" = "Take one of them, as in {.code fits$fits[[1]]}."
    ))
  }
  fail(c("This model was not fitted to data.", ">" = "Use a fit, from a {.code fit_*()} function."))
}

# nolint start: object_name_linter.

#' @export
predict.cytopoint_model <- function(object, ...) refuse_unfitted(object)

#' @export
predict.cytopoint_fits <- function(object, ...) refuse_unfitted(object)

#' @export
fitted.cytopoint_model <- function(object, ...) refuse_unfitted(object)

#' @export
fitted.cytopoint_fits <- function(object, ...) refuse_unfitted(object)

#' @export
residuals.cytopoint_model <- function(object, ...) refuse_unfitted(object)

#' @export
residuals.cytopoint_fits <- function(object, ...) refuse_unfitted(object)

#' @export
vcov.cytopoint_model <- function(object, ...) refuse_unfitted(object)

#' @export
vcov.cytopoint_fits <- function(object, ...) refuse_unfitted(object)

#' @export
logLik.cytopoint_model <- function(object, ...) refuse_unfitted(object)

#' @export
logLik.cytopoint_fits <- function(object, ...) refuse_unfitted(object)

#' @export
nobs.cytopoint_model <- function(object, ...) refuse_unfitted(object)

#' @export
nobs.cytopoint_fits <- function(object, ...) refuse_unfitted(object)

#' @export
domain.cytopoint_fits <- function(X, ...) refuse_unfitted(X)

#' @importFrom stats anova
#' @export
anova.cytopoint_model <- function(object, ...) {
  fail(c("There is no analysis of deviance.", ">" = "Use {.fn AIC} or {.fn compare_models}."))
}

#' @export
Window.cytopoint_model <- function(X, ...) refuse_unfitted(X)

#' @export
Window.cytopoint_fits <- function(X, ...) refuse_unfitted(X)

#' @export
as.owin.cytopoint_model <- function(W, ..., fatal = TRUE) if (fatal) refuse_unfitted(W)

#' @export
as.owin.cytopoint_fits <- function(W, ..., fatal = TRUE) if (fatal) refuse_unfitted(W)

#' @export
update.cytopoint_model <- function(object, ...) refuse_unfitted(object)

#' @exportS3Method spatstat.explore::envelope cytopoint_model
envelope.cytopoint_model <- function(Y, fun, ...) refuse_unfitted(Y)

#' @exportS3Method spatstat.explore::envelope cytopoint_fits
envelope.cytopoint_fits <- function(Y, fun, ...) refuse_unfitted(Y)

# nolint end
