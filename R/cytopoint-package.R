#' cytopoint: point patterns from microscopy
#'
#' Takes cell coordinates from many images, subjects and groups to summary functions, fitted
#' models, tests and a report. Start with [read_study()] or [as_study()], then
#' [analyse_study()]; `vignette("cytopoint")` goes through the steps one by one.
#'
#' | To | See | Vignette |
#' |---|---|---|
#' | Describe a pattern | [k_function()], [pair_correlation()], [pool_summary()] | `cytopoint` |
#' | Compare groups, plan a study | [compare_groups()], [study_power()] | `inference` |
#' | Test against an outcome | [outcome_test()] | `slides` |
#' | Classify subjects | [classify_subjects()] | `elliptical-clusters` |
#' | Choose and test a model | [compare_models()], [envelope_test()], [long-runs] | `inference` |
#' | Relate cell types | [colocalisation()], [type_pairs()], [tissue_window()] | `slides` |
#' | Model types, or covariates | [fit_multitype_strauss()], [fit_poisson()] | `slides` |
#' | Look around each cell | [cell_neighbourhoods()], [find_niches()] | `slides` |
#' | Model clusters | [fit_thinned_cox()] | `thinned-cox` |
#' | Model cartilage | [fit_elliptical_cluster()] | `elliptical-clusters` |
#' | Model nerve endings in 3D | [fit_heights()], [fit_nerve_fibres()] | `nerve-fibres` |
#' | Find clusters | [cluster_linkage()], [cluster_shapes()] | `clusters` |
#' | Count in a sample of fields | [draw_sample()], [estimate_number()] | `sampling` |
#' | Start from images | [detect_points()], [proportionator()] | `images` |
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
