#' Ripley's K and L functions
#'
#' \eqn{K(r)} is the mean number of other cells within distance \eqn{r} of a cell, divided by the
#' number of cells in unit area. \eqn{L(r) = \sqrt{K(r) / \pi}} equals \eqn{r} if cells lie at
#' random. It is smaller where they keep apart and larger where they cluster.
#'
#' With \eqn{n} points in a window \eqn{W}, the estimate is
#' \deqn{\hat K(r) = \frac{|W|}{n (n - 1)} \sum_{i \ne j} e_{ij} 1\{d_{ij} \le r\}.}
#' The weight \eqn{e_{ij}} makes up for pairs that the window cuts off. It is capped at 100.
#'
#' * `"translate"`: \eqn{|W|} over the area that \eqn{W} shares with a copy shifted by the
#'   pair's difference (Ohser 1983). In a polygon that area is interpolated from a fine table.
#' * `"isotropic"`: one over the share of the circle around \eqn{i} through \eqn{j} that lies in
#'   \eqn{W} (Ripley 1977).
#' * `"border"`: no weights, but only points at least \eqn{r} from the boundary are centres. The
#'   intensity is \eqn{n / |W|}, and the value is `NA` where no centre is left.
#' * `"none"`: no correction, which makes the estimate too small.
#'
#' In 3D, read volume for area and sphere for circle, and \eqn{L(r) = (3 K(r) / 4 \pi)^{1/3}}.
#' spatstat's `K3est()` divides by \eqn{n^2} instead.
#'
#' A mask window is taken as the exact union of its pixels. Memory is linear in the number of
#' points.
#'
#' @section Between types:
#' With `from` and `to`, \eqn{i} runs over the cells of one type and \eqn{j} over those of the
#' other, and the divisor is the product of their numbers, as in spatstat's `Kcross()`. Defaults
#' follow the density of `to`. Otherwise marks are ignored. [type_pairs()] gives all pairs of types.
#'
#' @section Uneven density:
#' Cells that are denser in some parts look clustered. With an `intensity` \eqn{\lambda}, each pair
#' is divided by the intensity at its two cells (Baddeley et al. 2000), as in spatstat's `Kinhom()`
#' and `Kcross.inhom()`:
#' \deqn{\hat K(r) = \frac{c^p}{|W|} \sum_{i \ne j}
#'   \frac{e_{ij} 1\{d_{ij} \le r\}}{\lambda_i \lambda_j}, \quad c = |W| / \sum_i 1 / \lambda_i,}
#' with \eqn{p} the `normpower`. Between types, \eqn{c} is the geometric mean of the two.
#'
#' `"kernel"` estimates the intensity at each cell from all others of its type, with a Gaussian
#' kernel divided by its mass inside the window. It is computed on a lattice, to about 0.1%.
#' Structure much larger than `sigma` counts as density, and much smaller as interaction; the data
#' cannot draw that line, so try more than one value. A cell with no other within about three
#' `sigma` is treated as if it had one there, with a warning.
#'
#' @param X A point pattern in 2D or 3D (`ppp` or `pp3`), for example from [read_points()].
#' @param r Increasing distances, in the unit of `X`; they need not be even or start at zero. By
#'   default 513 values out to a quarter of the window's shorter side (half in 3D), or to the
#'   radius that holds 1,000 neighbours at the mean density, or 3,000 around the typical cell,
#'   whichever is least.
#' @param correction One or more edge corrections: `"translate"`, `"isotropic"`, `"border"`,
#'   `"none"`.
#' @param from,to The type of the centres and that of their neighbours, among the marks of `X`.
#' @param intensity For the inhomogeneous function: `"kernel"`, a value for each cell of `X`, a
#'   pixel image, or a function of x and y (and z). With types, each cell needs the intensity of its
#'   own type: give values, a list of images or functions named by type, or a function whose next
#'   argument is the type. One image or plain function is taken as the intensity of all cells, of
#'   which each type has its share.
#' @param sigma The standard deviation of the `"kernel"`, or one named for each type. By default an
#'   eighth of the window's shorter side, but from 1 to 20 mean spacings of the cells (5 in 3D).
#'   It is printed with the result, and is its attribute `"sigma"`.
#' @param normpower 0, 1 or 2; with 2, only the shape of the `intensity` matters. That is the
#'   default for `"kernel"`, where less makes small samples look clustered. For a given intensity it
#'   is that of `Kinhom`: 1 for all cells and 0 between types. Below 2, there is a warning if
#'   \eqn{\sum_i 1 / \lambda_i} is far from \eqn{|W|}, as it is with a wrong unit.
#' @return A spatstat [fv][spatstat.explore::fv.object] object, which prints and plots. Its
#'   columns are `r`, the Poisson value `theo`, and one for each correction: `trans`, `iso`,
#'   `border`, `un`.
#' @references Ripley, B. D. (1977) Modelling spatial patterns. *Journal of the Royal Statistical
#'   Society B* 39, 172-212.
#'
#'   Ohser, J. (1983) On estimators for the reduced second moment measure of point processes.
#'   *Statistics* 14, 63-71.
#'
#'   Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric estimation of
#'   interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54, 329-350.
#' @seealso [pair_correlation()], [g_function()], and [pool_summary()] for a study.
#' @examples
#' plot(k_function(spatstat.data::cells, correction = c("translate", "isotropic")))
#' plot(l_function(spatstat.data::redwood), . - r ~ r)
#' plot(k_function(spatstat.data::amacrine, from = "on", to = "off"))
#' l_function(spatstat.data::bei, intensity = "kernel")
#' @export
k_function <- function(X, r = NULL, correction = "translate", from = NULL, to = NULL,
                       intensity = NULL, ..., sigma = NULL, normpower = NULL) {
  check_summary_dots(...)
  check_given(X)
  plan <- list(from = from, to = to, intensity = intensity, sigma = sigma, normpower = normpower)
  summary_function("K", check_pattern(X, 2), r, correction, plan = plan)
}

#' @rdname k_function
#' @param ... Must be empty, but for the `zerocor` that spatstat's `envelope()` passes.
#' @export
l_function <- function(X, r = NULL, correction = "translate", from = NULL, to = NULL,
                       intensity = NULL, ..., sigma = NULL, normpower = NULL) {
  check_summary_dots(...)
  check_given(X)
  plan <- list(from = from, to = to, intensity = intensity, sigma = sigma, normpower = normpower)
  summary_function("L", check_pattern(X, 2), r, correction, plan = plan)
}

#' The pair correlation function
#'
#' \eqn{g(r)} is the density of cells at distance \eqn{r} from a cell, relative to their overall
#' density. It is 1 if cells lie at random, below 1 at distances that they avoid and above 1 at
#' distances that they favour.
#'
#' The estimate is
#' \deqn{\hat g(r) = \frac{|W|}{n (n - 1)} \sum_{i \ne j}
#'   \frac{e_{ij} k(r - d_{ij})}{2 \pi d_{ij}},}
#' with the Epanechnikov kernel \eqn{k} and the edge weights of [k_function()] (Stoyan and
#' Stoyan 1994). The sum is exact: distances are not binned. Within one bandwidth of zero the
#' estimate is too low, because part of the kernel falls on negative distances. The border
#' correction takes as centres the points at least \code{r + bandwidth} from the boundary. In 3D
#' the divisor is \eqn{4 \pi d_{ij}^2}. `from`, `to` and `intensity` work as in [k_function()].
#'
#' @inheritParams k_function
#' @param bandwidth The half-width of the kernel; by default \eqn{0.15 / \sqrt{n / |W|}}, and in
#'   3D \eqn{0.26 / (n / |W|)^{1/3}}.
#'   spatstat's `bw` is the standard deviation, `bandwidth / sqrt(5)`.
#' @param divisor `"d"` divides each pair by its own distance, as above, and leaves out
#'   coincident points with a warning. `"r"` divides by \eqn{r}, and gives `NA` at zero.
#' @inherit k_function return
#' @references Stoyan, D. and Stoyan, H. (1994) *Fractals, Random Shapes and Point Fields*.
#'   Wiley.
#' @examples
#' plot(pair_correlation(spatstat.data::cells))
#' @export
pair_correlation <- function(X, r = NULL, correction = "translate", bandwidth = NULL,
                             divisor = "d", from = NULL, to = NULL, intensity = NULL, ...,
                             sigma = NULL, normpower = NULL) {
  check_summary_dots(...)
  check_given(X)
  X <- check_pattern(X, 2)
  plan <- list(from = from, to = to, intensity = intensity, sigma = sigma, normpower = normpower)
  curve <- summary_function("pcf", X, r, correction, bandwidth, divisor, plan = plan)
  repeats <- if (divisor == "d") length(repeated_points(engine_points(X))) else 0
  if (repeats > 0) {
    warn(c(
      "{repeats} point{?s} repeat{?s/} another; pairs at distance zero are left out.",
      ">" = "If they are the same cell, drop them with {.code unique(X)}."
    ))
  }
  curve
}

#' Nearest-neighbour, empty-space and J functions
#'
#' \eqn{G(r)} is the share of cells whose nearest neighbour is within \eqn{r}. \eqn{F(r)} is the
#' share of the window within \eqn{r} of a cell. \eqn{J = (1 - G) / (1 - F)} is 1 if cells lie at
#' random, above 1 if they keep apart and below 1 if they cluster.
#'
#' The true nearest cell may lie outside the window, so each distance is censored at the
#' distance to the boundary (Baddeley and Gill 1997).
#'
#' * `"km"`: the Kaplan-Meier estimate. It uses the exact distances, so unlike spatstat's it
#'   does not depend on the spacing of `r`.
#' * `"rs"`: the reduced sample, of only those points at least \eqn{r} from the boundary.
#' * `"none"`: no correction.
#'
#' With `from` and `to`, \eqn{G} is the share of the cells of one type that have a cell of the other
#' within \eqn{r}.
#'
#' @inheritParams k_function
#' @param r Increasing distances. By default 513 values out to where a Poisson process has
#'   \eqn{F = 0.999}, or 0.9 for \eqn{J}, and at most to half the window's shorter side.
#' @param correction One or more of `"km"`, `"rs"` and `"none"`.
#' @param locations The number of evenly spread locations from which \eqn{F} is measured; by
#'   default 10,000, or two for each point if that is more.
#' @return A spatstat [fv][spatstat.explore::fv.object] object with the columns `r`, the Poisson
#'   value `theo`, and one for each correction: `km`, `rs`, `raw` (for \eqn{J}, `un`).
#' @references Baddeley, A. and Gill, R. D. (1997) Kaplan-Meier estimators of distance
#'   distributions for spatial point processes. *Annals of Statistics* 25, 263-292.
#' @examples
#' plot(g_function(spatstat.data::cells))
#' plot(j_function(spatstat.data::redwood))
#' @export
g_function <- function(X, r = NULL, correction = "km", from = NULL, to = NULL, ...) {
  check_summary_dots(...)
  check_given(X)
  summary_function("G", check_pattern(X, 2), r, correction, plan = list(from = from, to = to))
}

#' @rdname g_function
#' @export
f_function <- function(X, r = NULL, correction = "km", ..., locations = NULL) {
  check_summary_dots(...)
  check_given(X)
  summary_function("F", check_pattern(X, 1), r, correction, locations = locations)
}

#' @rdname g_function
#' @export
j_function <- function(X, r = NULL, correction = "km", ..., locations = NULL) {
  check_summary_dots(...)
  check_given(X)
  summary_function("J", check_pattern(X, 2), r, correction, locations = locations)
}

#' Do the cells lie in strings?
#'
#' Functions of distances hardly tell strings and columns of cells from round clusters. The
#' collinearity looks at angles, and needs no common direction.
#'
#' Let \eqn{\theta} be the angle at a cell between its two nearest neighbours. In \eqn{d}
#' dimensions the cell scores \eqn{(d \cos^2 \theta - 1) / (d - 1)}, which is 1 if the three lie in
#' a line. \eqn{C(r)} is the mean score of all cells, where those whose second neighbour is farther
#' than \eqn{r} score 0. It is 0 if cells lie at random, and rises over the distances at which they
#' form strings.
#'
#' A hard core or a tight cluster also shifts the angles, so compare with a fitted model: give
#' `statistic = "collinearity"` to [envelope_test()]. A cell that coincides with another scores 0,
#' and between equally near neighbours the choice is arbitrary.
#'
#' @inheritParams g_function
#' @param r Increasing distances; by default those of [g_function()].
#' @param correction `"km"`, `"none"` or both. With `"km"`, a cell counts only if its second
#'   neighbour is nearer than the boundary, and weighs its step of the Kaplan-Meier estimate.
#' @return A spatstat [fv][spatstat.explore::fv.object] object with the columns `r`, the Poisson
#'   value `theo`, and one for each correction: `km`, `raw`.
#' @examples
#' set.seed(1)
#' X <- simulate(model_healthy_cartilage(), window = c(896, 671))[[1]]
#' plot(collinearity(X))
#' envelope_test(fit_thinned_cox(X), statistic = "collinearity", nsim = 99)
#' @export
collinearity <- function(X, r = NULL, correction = "km") {
  check_given(X)
  summary_function("collinearity", check_pattern(X, 3), r, correction)
}

# spatstat's envelope() asks any function with `...` for its best correction near zero.
check_summary_dots <- function(..., zerocor = "none") {
  check_no_dots(...)
  check_choice(zerocor, "none", aliases = c(best = "none"))
}

# Just past the diagonal a curve counts all pairs. Far past it, the unit is likely wrong.
warn_beyond_window <- function(r, X) {
  half <- if (is.null(r)) 0 else max(check_distances(r)) / 2
  diagonal <- diameter_up_to(X, half)
  if (half > diagonal) {
    warn(beyond_windows(r, diagonal), class = "cytopoint_warning_distances")
  }
}

summary_function <- function(name, X, r, correction, ..., plan = list()) {
  corrections <- check_correction(correction, name, multiple = TRUE)
  warn_beyond_window(r, X)
  if (!all(vapply(plan, is.null, NA))) {
    return(pair_function(name, X, r, corrections, plan, ...))
  }
  statistics <- lapply(corrections, function(correction) {
    new_statistic(name, list(X), r, correction, shares = (0:512) / 512, ...)
  })
  estimates <- engine_call(
    engine_summary,
    pattern = engine_pattern(X), statistics = statistics, .task = paste("Estimating", name)
  )
  new_curve(stats::setNames(estimates, corrections), statistics[[1]], X)
}

# The same for one pair of types, or with an intensity.
pair_function <- function(name, X, r, corrections, plan, ...) {
  # One pair is asked for, so "all" can only be the name of a type.
  if ("all" %in% levels(cell_types(X))) {
    named <- vapply(plan, identical, NA, "all")
    plan[named] <- list(I("all"))
  }
  design <- type_design(list(X), plan)
  if (nrow(design$pairs) != 1) {
    fail(c(
      "{.arg from} and {.arg to} must each name one type.",
      ">" = "For several pairs of types, use {.fn type_pairs}."
    ))
  }
  if (identical(as.vector(design$counts), 1)) {
    fail("There is only one cell of the type {.val {design$types}}, but at least 2 are needed.")
  }
  density <- neighbour_intensity(design)
  statistics <- lapply(corrections, function(correction) {
    new_statistic(name, list(X), r, correction, shares = (0:512) / 512, ..., density = density)
  })
  curves <- type_curves(X, design, statistics)
  warn_lonely(curves$lonely)
  curve <- new_curve(stats::setNames(curves$values, corrections), statistics[[1]], X)
  curve$theo <- poisson_curve(statistics[[1]], list(X), density$one)
  label_pair_curve(curve, design, unit_label(X))
}

# Adds a subscript such as "inhom, on, off". Types enter it as quoted text, never as code.
label_pair_curve <- function(curve, design, unit) {
  symbol <- attr(curve, "fname")
  # spatstat drops the spaces from a legend, so words are joined by plotmath's.
  spaced <- function(type) Reduce(function(a, b) call("~", a, b), strsplit(type, " ")[[1]])
  types <- if (design$typed) lapply(design$pairs, spaced)
  parts <- c(if (!is.null(design$intensity)) list(quote(inhom)), types)
  subscript <- as.call(c(quote(list), unname(parts)))
  attr(curve, "fname") <- c(symbol, deparse1(subscript))
  # The axis keeps the plain `yexp`: a subscript would not fit in the margin.
  attr(curve, "ylab") <- bquote(.(as.name(symbol))[.(subscript)](r))
  estimates <- paste0("{hat(%s)[%s]^{", names(curve)[-(1:2)], "}}(r)")
  attr(curve, "labl") <- c("r", "{%s[%s]^{pois}}(r)", estimates)
  if (!is.null(design$sigma)) {
    sigma <- gsub("%", "%%", show_sigma(design$sigma, unit), fixed = TRUE)
    attr(curve, "desc")[-(1:2)] <- paste0(attr(curve, "desc")[-(1:2)], ", sigma ", sigma)
    attr(curve, "sigma") <- design$sigma
  }
  curve
}

correction_titles <- c(
  none = "uncorrected", border = "border-corrected", translate = "translation-corrected",
  isotropic = "isotropic-corrected", rs = "reduced-sample", km = "Kaplan-Meier"
)

new_curve <- function(estimates, statistic, X, symbol = kind$symbol) {
  kind <- statistic_kinds[[statistic$name]]
  # As in spatstat, the best correction comes last and is the recommended value.
  corrections <- intersect(names(kind$columns), names(estimates))
  columns <- unname(kind$columns[corrections])
  values <- c(list(statistic$r, poisson_curve(statistic, list(X))), estimates[corrections])
  curve <- spatstat.explore::fv(
    list2DF(stats::setNames(lapply(values, as_missing), c("r", "theo", columns))),
    argu = "r", ylab = call(symbol, quote(r)), valu = columns[length(columns)],
    fmla = ". ~ r", alim = range(statistic$r),
    labl = c("r", "%s[pois](r)", paste0("hat(%s)[", columns, "](r)")),
    desc = c(
      "distance r", "%s of a Poisson process",
      paste(correction_titles[corrections], "estimate of %s")
    ),
    unitname = unitname(X), fname = symbol
  )
  spatstat.explore::fvnames(curve, ".") <- c(rev(columns), "theo")
  attr(curve, "bandwidth") <- statistic$bandwidth
  curve
}
