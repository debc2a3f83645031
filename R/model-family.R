# A family is all that other code may know of a model. A new one is a file and a line here.

model_families <- function() {
  list(
    poisson = poisson_family, matern_hardcore = matern_family, strauss_hardcore = strauss_family,
    thinned_cox = cox_family, heights = heights_family, nerve_fibres = fibres_family,
    elliptical_cluster = elliptical_family, thinned_poisson = thinned_poisson_family,
    random_labelling = labelling_family, random_shift = shift_family,
    independent_types = independent_types_family, planar_fibres = planar_fibres_family,
    multitype_strauss = multitype_family, conditional_types = conditional_family
  )
}

family_named <- function(name) model_families()[[name]]()

family_of <- function(model) family_named(model$family)

new_family <- function(
  title,
  # The function that fits it, if any, and the parameters that a refit takes as known.
  fit = NULL, given = character(),
  dimensions = 2:3,
  # Whether it is simulated by a Markov chain.
  chain = FALSE,
  # Whether tests of a "model" and of a "fit" keep the number of points.
  fixed_count = character(),
  # What a test is of if it keeps that number, and nothing else was fitted.
  conditional_title = NULL,
  # For a model of heights: a function that picks its planar positions from a pattern or trees.
  anchor = NULL,
  # Whether it is fitted to trees, whose number is then the `n` of simulate().
  traced = FALSE,
  # Whether it draws only the types of given cells.
  relabels = FALSE,
  # "full" or "composite", if the engine's fit gives that likelihood and a covariance.
  likelihood = NULL,
  # What goes in the brackets of a parameter that is a vector, in place of numbers.
  indices = function(request) NULL,
  # The parameters that can be negative; and those that stand for a fit, if not all do.
  signed = character(), reported = NULL,
  # The `statistic`, `from` and `to` of the parameters that belong to a pair of types.
  pairs = function(fit) NULL,
  # The power of the unit of length in each parameter that has one; NA for that of a density.
  powers = c(hardcore = 1),
  # The parameters that differ with the density even if the arrangement is the same.
  by_density = character(),
  # What the engine needs besides the parameters.
  engine = function(model, window) NULL,
  # A simulation from the engine's `cells`.
  dress = function(cells, window, model) pattern_in(cells$points, window),
  # A row of confint() by the family's own rule, or NULL for the common one.
  interval = function(name, fit, refits, level) NULL,
  subtitle = function(model) NULL,
  # The sentence under the parameters of a fit.
  describe = function(fit) NULL,
  show = function(model) print_values(stats::coef(model)),
  # Further plots of a fit, by name. The first is its default.
  draw_profile = NULL, draw = list(),
  # The `window` and `n` of the simulation that plot() shows.
  example = even_example,
  # A `model` with its `window` and `n`, for the checks of `make validate`; `share` scales its
  # density. It may add what is `given` to the fit, and the `truth` where that is not the model's.
  typical = NULL,
  # Whether it has types, so that a test takes them unasked.
  typed = FALSE,
  # For a null model without parameters: what a test of `curves` says of it, which types it takes,
  # what it refuses, and its simulation in R if it has one.
  null_about = NULL, choose = function(request, patterns) request,
  check = function(patterns, curves, setup) NULL, shuffle = NULL
) {
  # The density of one that needs positions is not a parameter, but that of the positions.
  c(
    as.list(environment()),
    needs_positions = !is.null(anchor) && !traced, gibbs = chain && is.null(anchor)
  )
}

# A window with room for about 200 points.
even_example <- function(model) {
  density <- attempt(intensity(model))$value %||% model$parameters[[1]]
  list(window = rep(if (density > 0) (200 / density)^(1 / model$dimension) else 1, model$dimension))
}

is_reported <- function(names, fit) {
  base_names(names) %in% (family_of(fit)$reported %||% base_names(names))
}

# "gamma" for "gamma[a,b]".
base_names <- function(names) sub("\\[.*", "", names)

# A list of parameters, in which names may repeat, as a vector with names such as "gamma[2]".
indexed <- function(values, indices = NULL) {
  names <- rep(names(values), lengths(values))
  for (name in union(names[duplicated(names)], intersect(names, names(indices)))) {
    own <- names == name
    names[own] <- paste0(name, "[", indices[[name]] %||% seq_len(sum(own)), "]")
  }
  stats::setNames(as_missing(as.double(unlist(values))), names)
}

is_positive <- function(names, fit) {
  names %in% names(fit$parameters) & !base_names(names) %in% family_of(fit)$signed
}

# The unit of a parameter, or "" if it has none. That of a density needs the `dimension`.
parameter_unit <- function(name, unit, dimension = NA) {
  powers <- unlist(lapply(unname(model_families()), function(make) make()$powers))
  if (!nzchar(unit) || !base_names(name) %in% names(powers)) {
    return("")
  }
  power <- powers[[base_names(name)]]
  if (is.na(power)) power <- -dimension
  switch(
    as.character(power),
    "1" = unit, "-1" = paste("per", unit),
    "-2" = , "-3" = per_area(list(unit = unit, dimension = -power)),
    paste("lengths in", unit)
  )
}

parameter_label <- function(name, unit) axis_label(name, parameter_unit(name, unit))
