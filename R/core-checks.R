# Argument checks. Each returns the value in the type that the engine expects.

# How a wrong value is shown in a message.
describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && !is.object(x) && length(x) == 1) {
    if (is.character(x)) encodeString(x, quote = "\"") else format(x)
  } else if (is.atomic(x) && !is.object(x)) {
    paste("a", mode(x), if (is.matrix(x)) "matrix" else "vector", "of length", length(x))
  } else {
    paste("an object of class", class(x)[1])
  }
}

fail_argument <- function(arg, expected, x) {
  fail("{.arg {arg}} must be {expected}, not {describe_value(x)}.")
}

# Takes the bare names of arguments that have no default.
check_given <- function(...) {
  for (arg in as.list(substitute(list(...)))[-1]) {
    if (eval(call("missing", arg), parent.frame())) {
      fail("{.arg {as.character(arg)}} is missing, and has no default.")
    }
  }
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

check_positive <- function(x, arg = caller_arg(x)) {
  if (!is_number(x) || x <= 0) fail_argument(arg, "one positive number", x)
  as.double(x)
}

check_non_negative <- function(x, arg = caller_arg(x)) {
  if (!is_number(x) || x < 0) fail_argument(arg, "one number, zero or more", x)
  as.double(x)
}

check_share <- function(x, arg = caller_arg(x)) {
  if (!is_number(x) || x <= 0 || x >= 1) fail_argument(arg, "one number between 0 and 1", x)
  as.double(x)
}

check_count <- function(x, min = 1, max = .Machine$integer.max, arg = caller_arg(x)) {
  if (!is_number(x) || x != round(x) || x < min || x > max) {
    bounds <- format(c(min, max), big.mark = ",", scientific = FALSE, trim = TRUE)
    fail_argument(arg, paste("a whole number from", bounds[1], "to", bounds[2]), x)
  }
  as.double(x)
}

check_flag <- function(x, arg = caller_arg(x)) {
  if (!rlang::is_bool(x)) fail_argument(arg, "TRUE or FALSE", x)
  x
}

check_string <- function(x, arg = caller_arg(x)) {
  if (!rlang::is_string(x) || !nzchar(x)) fail_argument(arg, "one string", x)
  x
}

# `aliases` maps other accepted spellings to choices.
check_choice <- function(x, choices, multiple = FALSE, aliases = character(),
                         arg = caller_arg(x)) {
  if (!is.character(x) || length(x) == 0 || (!multiple && length(x) > 1)) {
    expected <- paste(if (multiple) "any of" else "one of", toString(dQuote(choices, FALSE)))
    fail_argument(arg, expected, x)
  }
  chosen <- unname(ifelse(x %in% names(aliases), aliases[x], x))
  if (!all(chosen %in% choices)) {
    fail(c(
      "{.arg {arg}} cannot be {.val {setdiff(chosen, choices)}}.",
      ">" = "Choose from {.val {choices}}."
    ))
  }
  unique(chosen)
}

# An unknown argument is an error, also where a generic forces `...` on us.
check_no_dots <- function(...) {
  if (...length() > 0) {
    names <- setdiff(...names(), c("", NA))
    if (length(names) > 0) fail("Unknown argument{?s}: {.arg {names}}.")
    fail(c("Too many arguments without a name.", ">" = "Name the arguments that follow `...`."))
  }
}

check_label <- function(x, arg = caller_arg(x)) {
  if (!is.null(x) && !is_number(x) && !rlang::is_string(x)) {
    fail_argument(arg, "one name or number", x)
  }
  x
}
