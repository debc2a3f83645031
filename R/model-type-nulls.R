# The null models of tests between types, or with an intensity. They have no parameters.

labelling_family <- function() {
  new_family(
    "random labelling", fixed_count = "model", typed = TRUE,
    null_about = function(curves) list(null_model = "random labelling", fitted = FALSE),
    shuffle = function(X) {
      order <- sample.int(npoints(X))
      given <- marks(X)
      `marks<-`(X, value = if (is.null(dim(given))) given[order] else given[order, , drop = FALSE])
    },
    check = function(patterns, curves, setup) {
      mixed <- function(X) sum(type_counts(list(X)) > 0) + anyNA(cell_types(X)) > 1
      if (isFALSE(setup$fix_n)) {
        fail(
          "Random labelling keeps the number of cells of each type, so {.arg fix_n} does not apply."
        )
      } else if (!is.null(curves$custom)) {
        if (any(vapply(lapply(patterns, marks), is.null, NA))) {
          fail("Random labelling needs cells with marks.")
        }
      } else if (!of_marks(names(curves$bases)) && is.null(Find(mixed, patterns))) {
        fail(c(
          "The cells of an image all have one type, so random labelling would change nothing.",
          ">" = "Give the pattern with all its cells, or use {.code model = \"poisson\"}."
        ))
      }
    }
  )
}

shift_family <- function() {
  new_family(
    "random shifts", typed = TRUE, choose = shifted_types,
    null_about = function(curves) {
      list(null_model = "independent types, by random shifts", fitted = FALSE)
    },
    check = function(patterns, curves, setup) {
      if (!is.null(curves$design$intensity) || !is.null(setup$fix_n)) {
        fail("Shifts keep each type as it is, so {.arg intensity} and {.arg fix_n} do not apply.")
      }
    }
  )
}

# `request` with the types that stay as `from`, and those that move as `to`.
shifted_types <- function(request, patterns) {
  if (is.function(request$statistic)) {
    fail("Random shifts take the statistics {.val {kinds_with('between')}}, not a function.")
  }
  sides <- shifted_sides(request, select_types(patterns, request$from, request$to)$pairs)
  if (min(lengths(sides)) == 0 || any(sides$from %in% sides$to)) {
    fail(c(
      "Random shifts move the types in {.arg to} against others in {.arg from}.",
      "i" = "The types are {.val {colnames(type_counts(patterns))}}.",
      ">" = "Name different types in {.arg from} and {.arg to}."
    ))
  }
  replace(request, c("from", "to"), lapply(sides, I))
}

# A side that is not named takes the other types. With neither named there must be just two.
shifted_sides <- function(request, pairs) {
  sides <- lapply(pairs[c("from", "to")], unique)
  open <- vapply(request[c("from", "to")], function(own) identical(own %||% "all", "all"), NA)
  if (all(open) && length(sides$from) == 2) {
    return(list(from = sides$from[1], to = sides$from[2]))
  }
  sides[open] <- Map(setdiff, sides, rev(sides))[open]
  sides
}

independent_types_family <- function() {
  new_family("Poisson", fixed_count = "model", null_about = function(curves) {
    design <- curves$design
    uneven <- if (!is.null(design$intensity)) "inhomogeneous "
    title <- if (design$typed) c(
      "independent ", uneven, "Poisson types"
    ) else c("an ", uneven, "Poisson process")
    list(null_model = paste(title, collapse = ""), fitted = identical(design$intensity, "kernel"))
  })
}

# The null model that `model` names or that the `request` implies; else `model` itself.
named_null <- function(model, request) {
  marked <- of_marks(request$statistic)
  shuffled <- marked || names_types(request) && is.null(request$intensity)
  name <- model %||% if (shuffled) "random_labelling" else "poisson"
  if (!is.character(name)) {
    if (!inherits(model, c("cytopoint_model", "cytopoint_fits"))) {
      fail_argument("model", "a model or a fit of this package, such as fit_poisson(X)", model)
    } else if (names_types(request) && !family_of(model)$typed) {
      fail(c(
        "This model has no types to go with {.arg from} and {.arg to}.",
        ">" = "Use {.fn fit_multitype_strauss}, or the {.arg model} {.val random_labelling},
               {.val random_shift} or {.val poisson}."
      ))
    }
    return(model)
  }
  families <- c(
    random_labelling = "random_labelling", random_shift = "random_shift",
    poisson = "independent_types"
  )
  if (rlang::is_string(name, setdiff(names(model_families()), c(families, names(families))))) {
    fail(c(
      "{.arg model} needs a model with its parameters, not the name {.val {name}}.",
      ">" = "Test a fit, as in {.code envelope_test(fit_strauss_hardcore(X))}."
    ))
  }
  name <- check_choice(name, names(families), arg = "model", aliases = c(
    "random labelling" = "random_labelling", labelling = "random_labelling",
    random_labeling = "random_labelling", inhomogeneous_poisson = "poisson",
    "random shift" = "random_shift", random_shifts = "random_shift"
  ))
  if (name != "poisson" || asks_for_types(request)) list(family = families[[name]], name = name)
}
