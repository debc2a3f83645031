# What tells the data and settings of one call from those of another.

# Equal for equal values, whichever R made them and however it stores them. A NULL counts as
# absent, so that a setting added later does not orphan a checkpoint. NA if that cannot be shown.
fingerprint <- function(x) {
  seen <- list()
  opaque <- FALSE
  plain <- function(x) {
    code <- is.function(x) || is.language(x)
    if (code || is.environment(x)) {
      again <- any(vapply(seen, identical, NA, x))
      seen <<- c(seen, list(x))
      opaque <<- opaque || any(named_in(x) %in% indirect_reads)
      values <- if (!again) captured_values(x)
      text <- if (code) deparse(x) else environmentName(x)
      if (length(values) == 0) text else list(text, lapply(values, plain))
    } else if (isS4(x)) {
      plain(attributes(x))
    } else if (typeof(x) %in% c("externalptr", "weakref")) {
      opaque <<- TRUE
    } else if (is.list(x)) {
      lapply(Filter(Negate(is.null), as.list(unclass(x))), plain)
    } else if (is.numeric(x)) {
      stats::setNames(as.double(x), names(x))
    } else {
      enc2utf8(as.character(x))
    }
  }
  file <- tempfile()
  on.exit(unlink(file))
  # The first 14 bytes name the version of R.
  writeBin(serialize(plain(x), NULL, version = 2)[-(1:14)], file)
  if (opaque) NA_character_ else unname(tools::md5sum(file))
}

# Calls that reach values which their code does not name.
indirect_reads <- c(
  "get", "get0", "mget", "dynGet", "eval", "parent.frame", "globalenv", ".GlobalEnv", "getOption",
  "Sys.getenv", "Sys.time", "readRDS", "load", "source", "scan", "readLines", "read.csv",
  "read.table", "fread"
)

is_package <- function(env) {
  isNamespace(env) || grepl("^(base$|package:|imports:)", environmentName(env))
}

# The names in the user's own function or formula.
named_in <- function(x) {
  if (is.environment(x) || is_package(environment(x) %||% baseenv())) {
    return(character())
  }
  code <- if (is.function(x)) as.call(c(quote(`{`), formals(x), body(x))) else x
  setdiff(
    all.names(code), c(names(if (is.function(x)) formals(x)), if (is.language(x)) c("x", "y", "z"))
  )
}

# What a function or formula takes from where it was made, or what an environment holds. The
# packages' own names count as fixed, also where a trend has copied them.
captured_values <- function(x) {
  if (is.environment(x)) {
    return(if (!is_package(x)) as.list(x, sorted = TRUE))
  }
  names <- stats::setNames(nm = sort(named_in(x), method = "radix"))
  Filter(Negate(is.null), lapply(names, captured_value, x))
}

captured_value <- function(name, x) {
  home <- environment(x)
  while (!identical(home, emptyenv()) && !exists(name, home, inherits = FALSE)) {
    home <- parent.env(home)
  }
  if (name == "..." && !identical(home, emptyenv())) {
    return(eval(quote(list(...)), home))
  }
  value <- if (!is_package(home)) attempt(get0(name, home), foreign = TRUE)$value
  ours <- is.function(value) && all(identical(environment(value), topenv()), is.language(x))
  if (!ours && !identical(value, get0(name, baseenv()))) value
}

# What identifies the data of a study, or of a fit, in a checkpoint.
data_identity <- function(patterns, images = NULL) {
  one <- function(X) {
    cells <- list(engine_pattern(X), if (is.ppp(X)) marks(X), attr(X, "trees")$points)
    fingerprint(c(cells, attr(X, "covariates")))
  }
  list(vapply(patterns, one, "", USE.NAMES = FALSE), images[c("image", "subject", "group")])
}

model_identity <- function(model) {
  if (inherits(model, "cytopoint_fits")) {
    return(lapply(model$fits, model_identity))
  }
  if (is.list(model)) {
    own <- list(model$family, stats::coef(model), model$kernel, model$request, model$driving$v)
    c(own, unlist(lapply(model[["data"]], attr, "covariates"), recursive = FALSE))
  } else {
    model
  }
}
