# Patterns, studies and brute-force references for the tests of the main analysis.

holed_window <- function() {
  owin(poly = list(
    list(x = c(0, 10, 11, 6, 5, -1), y = c(0, -1, 8, 6, 10, 7)),
    list(x = c(3, 3, 6, 5), y = c(2, 5, 4, 2))
  ))
}

uniform_pattern <- function(n, window = square(1)) spatstat.random::runifpoint(n, window)

# A study of `subjects[g]` subjects in group g, with `images` patterns from make(g) each.
simulated_study <- function(subjects, make, images = 1) {
  group <- rep(rep(seq_along(subjects), subjects), each = images)
  subject <- rep(seq_len(sum(subjects)), each = images)
  as_study(lapply(group, make), subject = paste0("s", subject), group = LETTERS[group])
}

# Each ordered pair's distance, and its translation weight in a rectangle.
all_pairs <- function(X) {
  dx <- abs(outer(X$x, X$x, "-"))
  dy <- abs(outer(X$y, X$y, "-"))
  sides <- sidelengths(Frame(X))
  distinct <- row(dx) != col(dx)
  data.frame(
    centre = row(dx)[distinct], d = sqrt(dx^2 + dy^2)[distinct],
    weight = pmin(100, prod(sides) / ((sides[1] - dx) * (sides[2] - dy)))[distinct]
  )
}

expect_mean <- function(values, expected, errors = 4) {
  testthat::expect_lt(abs(mean(values) - expected), errors * sd(values) / sqrt(length(values)))
}

expect_same_mean <- function(first, second, errors = 4) {
  error <- sqrt(var(first) / length(first) + var(second) / length(second))
  testthat::expect_lt(abs(mean(first) - mean(second)), errors * error)
}

expect_relative <- function(actual, expected, tolerance) {
  testthat::expect_identical(is.finite(actual), is.finite(expected))
  gaps <- abs(actual - expected) / pmax(abs(expected), 1e-300)
  testthat::expect_lt(max(gaps[is.finite(expected)]), tolerance)
}

# Every result prints, plots and converts.
expect_result <- function(result, text) {
  printed <- paste(utils::capture.output(print(result)), collapse = " ")
  testthat::expect_match(gsub("\\s+", " ", printed), text)
  testthat::expect_gt(nrow(as.data.frame(result)), 0)
  withr::with_pdf(NULL, {
    grDevices::dev.control("enable")
    plot(result)
    testthat::expect_gt(length(grDevices::recordPlot()[[1]]), 3)
  })
}

uniform_solid <- function(n, sides = c(1, 1, 1)) {
  box <- do.call(box3, lapply(sides, function(side) c(0, side)))
  pp3(runif(n, 0, sides[1]), runif(n, 0, sides[2]), runif(n, 0, sides[3]), box)
}

# The invented values of the examples.
fibre_values <- list(
  base_intensity = 30 / (320 * 432), branch_shape = 2, branch_mean = 15, concentration = 0.5,
  end_shape = 2, end_mean = 14, extra_size = 2, extra_mean = 2,
  gamma = 3, radius = 15, half_height = 4, hardcore = 2
)

fibre_model <- function(...) do.call(model_nerve_fibres, utils::modifyList(fibre_values, list(...)))

# Later versions of spatstat correct the pair correlation near zero, unless they are told not to.
plain_pcf <- if ("zerocor" %in% names(formals(spatstat.explore::pcf.ppp))) list(zerocor = "none")

# A study whose intensities are `counts`.
counted_study <- function(counts, subject, group, ...) {
  patterns <- as.anylist(lapply(counts, uniform_pattern))
  as_study(hyperframe(pattern = patterns, subject = as.character(subject), group = group, ...))
}

# Robson and Whitlock's estimate, from the four closest of all pairs.
brute_hardcore <- function(X) {
  power <- ncol(spatstat.geom::coords(X))
  volumes <- sort(stats::dist(spatstat.geom::coords(X)))[1:4]^power
  max(0, volumes[1] - mean(diff(volumes)))^(1 / power)
}
