#' cytopoint: point patterns from microscopy
#'
#' Takes cell coordinates from many images, subjects and groups to summary functions, fitted
#' models, tests and a report. Start with [read_study()] or [as_study()], then
#' [analyse_study()]; `vignette("cytopoint")` goes through the steps one by one, and
#' `vignette("questions")` leads from a question to the function that answers it.
#'
#' @section Options:
#' * `cytopoint.threads`: the number of threads. The default is
#'   [parallelly::availableCores()]. Results do not depend on it.
#' * `cytopoint.portable`: `TRUE` turns off the AVX2 code. Results do not depend on it.
#' * `cytopoint.memory`: the bytes that one computation may take; larger ones are refused before
#'   they start. The default is three fifths of what Linux allows the process, and elsewhere 8e9.
#'
#' @section Random numbers:
#' Every function that simulates, permutes or resamples follows [set.seed()]. An image's random
#' numbers go by its name, so the order of a study's rows does not matter. On another operating
#' system or processor, results agree to rounding, and simulations as those of two seeds do.
#'
#' @section Conditions:
#' Errors have class `cytopoint_error` and warnings `cytopoint_warning`. Long work shows its
#' progress and stops on Ctrl-C. The parsing of one file runs to its end first, which for a table
#' takes about a second a gigabyte.
#'
#' @useDynLib cytopoint, .registration = TRUE
#' @import spatstat.geom
#' @importFrom rlang %||% caller_arg caller_env
"_PACKAGE"
