#' cytopoint: point patterns from microscopy
#'
#' Takes cell coordinates from many images, subjects and groups to summary functions, fitted
#' models, tests and a report. Start with [read_study()] or [as_study()], then
#' [analyse_study()]; `vignette("cytopoint")` goes through the steps one by one.
#'
#' @section Options:
#' * `cytopoint.threads`: the number of threads. The default is
#'   [parallelly::availableCores()]. Results do not depend on it.
#' * `cytopoint.portable`: `TRUE` turns off the AVX2 code. Results do not depend on it.
#'
#' @section Random numbers:
#' Every function that simulates, permutes or resamples follows [set.seed()].
#'
#' @section Conditions:
#' Errors have class `cytopoint_error` and warnings `cytopoint_warning`. Long work shows its
#' progress and stops on Ctrl-C.
#'
#' @useDynLib cytopoint, .registration = TRUE
#' @import spatstat.geom
#' @importFrom rlang %||% caller_arg caller_env
"_PACKAGE"
