odd_images <- function() {
  small <- square(0.02)
  list(
    "two cells" = ppp(c(0.2, 0.21), c(0.5, 0.5)),
    "two cells in a tiny window" = ppp(c(0.005, 0.015), c(0.01, 0.01), window = small),
    "many cells in a tiny window" = uniform_pattern(60, small),
    "two cells in a huge window" = ppp(c(2, 30), c(5, 5), window = square(40))
  )
}

with_image <- function(study, X, subject) {
  as_study(
    c(unname(as.list(study$pattern)), list(X)),
    subject = c(unlist(study$subject), subject), group = c(as.character(unlist(study$group)), "B")
  )
}

test_that("an odd image moves no default by over a tenth", {
  set.seed(1)
  defaults <- function(study) {
    suppressWarnings({
      curves <- pool_summary(study, c("pcf", "G", "F"), nboot = 19)$statistics
      typed <- pool_summary(study, "pcf", from = "a", to = "b", intensity = "kernel", nboot = 19)
    })
    c(
      sapply(curves, function(curve) max(curve$r)), curves$pcf$bandwidth, typed$sigma,
      typed$statistics$pcf$bandwidth, colocalisation(study)$pairs$radius[1]
    )
  }
  for (count in c(1, 4)) {
    study <- simulated_study(count, function(group) three_types(30))
    for (X in odd_images()) {
      marks(X) <- factor(rep_len(c("a", "b"), npoints(X)))
      expect_relative(defaults(with_image(study, X, "odd")), defaults(study), 0.1)
    }
  }
  solids <- lapply(1:3, function(i) uniform_solid(60))
  reaches <- function(patterns) {
    pooled <- suppressWarnings(pool_summary(patterns, c("L", "cylindrical"), nboot = 19))
    sapply(pooled$statistics, function(curve) max(curve$r))
  }
  expect_equal(
    reaches(c(solids, list(uniform_solid(5, c(1, 1, 0.01))))), reaches(solids), tolerance = 0.1
  )
})

test_that("an odd image reverses no finding and decides no interval", {
  set.seed(2)
  study <- simulated_study(c(6, 6), function(group) {
    simulate(model_matern_hardcore(c(60, 90)[group], c(0.01, 0.05)[group]), window = c(1, 1))[[1]]
  })
  effects <- function(study, statistic) {
    result <- suppressWarnings(compare_groups(study, statistic, nperm = 1999))
    expect_lt(result$p_value, 0.02)
    unlist(result$contrasts[c("difference", "lower", "upper")])
  }
  for (subject in c("s12", "odd")) {
    for (X in odd_images()) {
      expect_relative(effects(with_image(study, X, subject), "L"), effects(study, "L"), 0.25)
    }
    tiny <- with_image(study, odd_images()[[2]], subject)
    expect_relative(effects(tiny, "intensity"), effects(study, "intensity"), 0.1)
  }
})

test_that("a narrow image is named, and counts as far as it reaches", {
  set.seed(3)
  study <- simulated_study(c(2, 2), function(group) uniform_pattern(50))
  narrow <- uniform_pattern(30, owin(c(0, 0.1), c(0, 1)))
  r <- c(0.05, 0.2)
  expect_warning(
    pooled <- pool_summary(with_image(study, narrow, "s4"), "K", r),
    "image 5, whose curves count up to 0.09", class = "cytopoint_warning_small"
  )
  own <- k_function(study$pattern[[4]], r)$trans
  both <- weighted.mean(c(own[1], k_function(narrow, r)$trans[1]), c(50, 30)^2)
  expect_equal(tail(pooled$subjects$value, 2), c(both, own[2]))
  result <- suppressWarnings(compare_groups(with_image(study, narrow, "odd"), "K", r = r))
  expect_match(result$left_out$reason, "no window large enough")
  expect_equal(result$curves$r, r)
})
