# A section in which the cells follow the stain, and are denser to the right.
graded_section <- function() {
  set.seed(1)
  stain <- matrix(rgamma(400, 4), 20)
  list(stain = stain, cells = matrix(rpois(400, stain * col(stain) / 5), 20))
}

local_variance <- function(sample, counts, ...) {
  rough_total(sample, counts[sample$unit], variance = "local", ...)$variance
}

test_that("a systematic sample's variance is from successive differences in its own order", {
  set.seed(1)
  weights <- runif(60, 1, 3)
  counts <- rpois(60, 5 * weights)
  successive <- function(sample, order) {
    sample <- sample[order(match(sample$unit, order)), ]
    n <- nrow(sample)
    e <- sample$expected_hits
    n / (2 * (n - 1)) * sum((1 - (e[-1] + e[-n]) / 2) * diff(counts[sample$unit] / e)^2)
  }
  smooth <- draw_sample(weights, 15, replicates = 1)
  expect_equal(local_variance(smooth, counts), successive(smooth, smooth_order(weights)))
  expect_equal(local_variance(smooth[sample(15), ], counts), local_variance(smooth, counts))
  given <- draw_sample(weights, 15, replicates = 1, order = "given")
  expect_equal(local_variance(given, counts), successive(given, 1:60))
  uniform <- draw_sample(matrix(weights, 6), 15, "uniform", 1)
  meander <- meander_order(matrix(0, 6, 10))
  expect_equal(local_variance(uniform, counts), successive(uniform, meander))

  weights[1:20] <- 0
  strata <- draw_sample(weights, 15, replicates = 1, order = "given", n_zero = 4)
  apart <- lapply(split(strata, strata$unit > 20), successive, 1:60)
  expect_equal(local_variance(strata, counts), apart[[1]] + apart[[2]])
})

test_that("independent and simple random samples get their textbook variances", {
  section <- graded_section()
  simple <- draw_sample(section$stain, 50, "simple", 1)
  expect_equal(
    local_variance(simple, section$cells),
    400^2 * (1 - 50 / 400) * var(section$cells[simple$unit]) / 50
  )
  again <- draw_sample(section$stain, 200, "replacement", 1)
  terms <- rep(section$cells[again$unit] / again$expected_hits, again$hits)
  expect_gt(max(again$hits), 1)
  expect_equal(local_variance(again, section$cells), 200 * var(terms))
})

test_that("a balanced sample compares each field with its two nearest, within its section", {
  set.seed(1)
  fields <- data.frame(x = runif(200), y = runif(200), section = rep(c("a", "b"), 100))
  counts <- rpois(200, 10)
  sample <- draw_sample(runif(200, 1, 2), 24, "balanced", 1, fields = fields)
  distances <- as.matrix(dist(cbind(sample$x, sample$y, 100 * (sample$section == "a"))))
  terms <- counts[sample$unit] / sample$expected_hits
  doubts <- 1 - outer(sample$expected_hits, sample$expected_hits, `+`) / 2
  nearest <- apply(distances, 1, rank) %in% 2:3
  squares <- doubts * outer(terms, terms, `-`)^2
  expect_equal(local_variance(sample, counts), sum(squares[nearest]) / 4)
})

test_that("certain hits add no variance, and a census has none", {
  census <- expect_no_warning(estimate_total(draw_sample(1:4, 10, replicates = 1), c(5, 0, 2, 9)))
  expect_equal(unname(c(census$se, census$interval)), c(0, 16, 16))
  set.seed(1)
  sample <- draw_sample(c(40, rep(1, 40)), 20, replicates = 1)
  counts <- rpois(41, 4)
  expect_equal(local_variance(sample, replace(counts, 1, 1000)), local_variance(sample, counts))
})

test_that("two replicates keep the direct CE, and get an interval from both variances", {
  section <- graded_section()
  sample <- draw_sample(section$stain, 60)
  counts <- section$cells[sample$unit]
  halves <- tapply(counts * sample$hits / sample$expected_hits, sample$replicate, sum)
  total <- estimate_total(sample, counts)
  expect_equal(total$ce, abs(halves[[1]] - halves[[2]]) / sum(halves))
  direct <- estimate_total(sample, counts, 0.5, variance = "replicates")
  expect_equal(unname(direct$interval), c(t.test(halves, conf.level = 0.5)$conf.int))

  local <- vapply(split(sample, sample$replicate), local_variance, 0, section$cells)
  variance <- (6 * sum(local) / 4 + var(halves) / 2) / 7
  expect_equal(estimate_total(sample, counts, variance = "steadied")$variance, variance)
  # The ends solve the score equation, the upper one with the fields that expect one hit in all.
  light <- mean(cumsum(sort(60 * section$stain / sum(section$stain))) <= 1)
  allowed <- qt(0.975, 7)^2 * variance + c(0, light * total$estimate)^2
  ends <- unname(total$interval)
  expect_equal((ends - total$estimate)^2, allowed * ends / total$estimate)
  expect_output(print(total), "direct CE")
  expect_error(estimate_total(sample, counts, variance = "jackknife"), class = "cytopoint_error")
})

test_that("on a real pattern one sample covers nine times in ten, at under half the width", {
  set.seed(1)
  forest <- bei_fields()
  truth <- sum(forest$counts)
  interval <- function(replicates, variance) {
    sample <- draw_sample(forest$weights, 64, replicates = replicates, epsilon = 0.4)
    rough_total(sample, forest$counts[sample$unit], variance = variance)$interval
  }
  one <- replicate(200, interval(1, NULL))
  expect_gt(mean(one[1, ] <= truth & truth <= one[2, ]), 0.9 - 2 * sqrt(0.9 * 0.1 / 200))
  expect_lt(mean(diff(one)), mean(diff(replicate(100, interval(2, "replicates")))) / 2)
})

test_that("an interval that cannot be trusted warns, and says why", {
  section <- graded_section()
  total <- function(weights, counts, ...) {
    sample <- draw_sample(weights, 40, replicates = 1, ...)
    estimate_total(sample, counts[sample$unit])
  }
  rough <- "cytopoint_rough_interval"
  expect_no_warning(total(section$stain, section$cells))
  expect_warning(total(section$stain, 1:400 %% 20 == 0), "held anything", class = rough)
  unstained <- replace(section$stain, 1:200, 0)
  expect_warning(poor <- total(unstained, section$cells, epsilon = 1e-3), "lightest", class = rough)
  expect_output(print(poor), "Caution: The lightest 5[0-9]%")
  expect_no_warning(total(unstained, section$cells, epsilon = 2))
})

test_that("every design's interval survives a sheet, and without its order there is a warning", {
  section <- graded_section()
  file <- withr::local_tempfile(fileext = ".csv")
  for (design in c("balanced", "grid", "uniform", "systematic")) {
    sample <- draw_sample(section$stain, if (design == "grid") c(6, 6) else 40, design, 1)
    sample$count <- section$cells[sample$unit]
    sheet <- read.csv(write_sample(sample, file, overwrite = TRUE))
    write.csv(sheet[order(sheet$count), ], file, row.names = FALSE)
    for (auxiliary in list(NULL, col(section$stain))) {
      expected <- estimate_total(sample, auxiliary = auxiliary)
      expect_equal(estimate_total(read_sample(file), auxiliary = auxiliary), expected)
    }
  }
  expect_error(estimate_total(read_sample(file), auxiliary = 1:401), "sample is from 400")
  write.csv(sheet[c("key", "count")], file, row.names = FALSE)
  expect_warning(estimate_total(read_sample(file)), "taken as independent")
})

test_that("one replicate gives the noise of a number", {
  section <- graded_section()
  sample <- draw_sample(section$stain, 40, replicates = 1)
  counts <- section$cells[sample$unit]
  number <- as.data.frame(estimate_number(sample, counts, section_fraction = 1))
  expect_equal(number$ce_total, estimate_total(sample, counts)$ce)
  expect_identical(number$note, "")
})

test_that("the balanced design has the given probabilities, and its simulated variance", {
  set.seed(1)
  weights <- c(runif(29, 0.2, 2), 9)
  fields <- data.frame(x = runif(30), y = runif(30))
  counts <- rpois(30, 20 * weights * fields$x)
  expected <- 8 * weights / sum(weights)
  hits <- hit_matrix(draw_many(weights, 8, "balanced", 5000, fields = fields), 30)
  expect_true(all(rowSums(hits) == 8, abs(t(hits) - expected) < 1))
  expect_lt(max(abs(vapply(1:30, function(i) z_score(hits[, i], expected[i]), 0))), 4)
  variance <- function(design) design_variance(weights, counts, 8, design, 1, fields = fields)
  expect_lt(abs(z_score((hits %*% (counts / expected) - sum(counts))^2, variance("balanced"))), 4)
  expect_lt(variance("balanced"), variance("replacement") / 2)
  expect_error(draw_sample(weights, 8, "balanced"), "where each unit lies")
  expect_error(draw_sample(weights, 8, "balanced", fields = fields["x"]), "where each unit lies")
})

test_that("a balanced sample is shared among sections, and does not depend on the threads", {
  fields <- expand.grid(x = 1:6, y = 1:6, section = 1:4)
  draw <- function(threads) {
    withr::local_options(cytopoint.threads = threads)
    set.seed(1)
    list(
      draw_many(rep(1, 144), 12, "balanced", 20, fields = fields),
      design_variance(rep(1, 144), fields$x, 12, "balanced", fields = fields)
    )
  }
  expect_identical(draw(1), draw(2))
  expect_true(all(table(draw(1)[[1]][c("section", "replicate")]) == 3))
})

test_that("the regression estimate and its variance are those of least squares", {
  section <- graded_section()
  auxiliary <- data.frame(across = c(col(section$stain) * section$stain), other = runif(400))
  sample <- draw_sample(section$stain, 50, "replacement", 1)
  counts <- section$cells[sample$unit]
  total <- estimate_total(sample, counts, auxiliary = auxiliary)
  drawn <- rep(seq_along(counts), sample$hits)
  x <- (cbind(1, as.matrix(auxiliary))[sample$unit, ] / sample$expected_hits)[drawn, ]
  fit <- lm((counts / sample$expected_hits)[drawn] ~ x)
  known <- c(50, 400, colSums(auxiliary))
  expect_equal(total$estimate, sum(coef(fit) * known))
  expect_equal(unname(total$slopes), unname(coef(fit)[-1]))
  calibrated <- cbind(1, x) %*% solve(crossprod(cbind(1, x)), known)
  without <- calibrated * residuals(fit) / (1 - hatvalues(fit)) * (1 - 1 / 50)
  expect_equal(total$variance, 50 * var(c(without)))
})

test_that("counts that are linear in the auxiliary variables give the exact total", {
  section <- graded_section()
  extra <- list(a = col(section$stain), b = row(section$stain)^2)
  counts <- 2 + 3 * extra$a + extra$b + section$stain
  for (design in c("systematic", "balanced", "simple")) {
    sample <- draw_sample(section$stain, 60, design)
    auxiliary <- c(extra, list(stain = section$stain, twice = 2 * extra$a))
    total <- rough_total(sample, counts[sample$unit], auxiliary = auxiliary)
    expect_equal(c(total$estimate, total$replicates), rep(sum(counts), 3))
  }
  regress <- function(auxiliary, n = 60) {
    sample <- draw_sample(section$stain, n)
    estimate_total(sample, section$cells[sample$unit], auxiliary = auxiliary)
  }
  expect_error(regress(1:60), "every unit")
  expect_error(regress(c(NA, 2:400)), class = "cytopoint_missing")
  expect_error(regress(extra, 4), "cannot determine")
  expect_warning(regress(extra, 20), "3 slopes")
})

test_that("the comparison of designs includes the balanced one and the regression", {
  section <- graded_section()
  fields <- expand.grid(y = 1:20, x = 1:20)
  auxiliary <- fields$x * c(section$stain)
  designs <- compare_designs(
    c(section$stain), c(section$cells), 60, 0.15, fields = fields, auxiliary = auxiliary
  )
  ce <- stats::setNames(designs$table$ce, designs$table$design)
  expect_lt(ce[["balanced"]], ce[["replacement"]])
  errors <- replicate(300, {
    sample <- draw_sample(section$stain, 60, "replacement")
    rough_total(sample, section$cells[sample$unit], 0.95, "replicates", auxiliary)$estimate
  }) / sum(section$cells) - 1
  expect_lt(abs(z_score(errors^2, ce[["replacement + regression"]]^2)), 4)
  expect_result(designs, "balanced \\+ regression")
})
