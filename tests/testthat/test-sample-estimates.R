# Two replicates over four sections, whose estimates are 10, 30, 0, 20 and 20, 30, 0, 30.
paw <- data.frame(
  section = c(1, 2, 4, 1, 2, 4), replicate = rep(1:2, each = 3), hits = c(1, 2, 1, 1, 1, 1),
  expected_hits = c(0.1, 0.2, 0.1, 0.1, 0.1, 0.1), count = c(1, 3, 2, 2, 3, 3)
)

test_that("two half samples give the CE of Keller et al. (2013), and Student's interval", {
  total <- estimate_total(paw, level = 0.8)
  expect_equal(total$estimate, 70)
  expect_equal(total$ce, abs(60 - 80) / (60 + 80))
  expect_equal(unname(total$interval), c(t.test(c(60, 80), conf.level = 0.8)$conf.int))
  expect_equal(estimate_total(paw)$interval[["lower"]], 0)
  expect_output(print(total), "CE 14.3%")
  expect_equal(as.data.frame(total)$se, 10)
})

test_that("an error that cannot be estimated is missing, not zero", {
  expect_identical(estimate_total(paw[1:3, ])$ce, NA_real_)
  nothing <- estimate_total(paw, rep(0, 6))
  expect_identical(nothing$ce, NA_real_)
  expect_output(print(nothing), "error is unknown")
})

test_that("lost rows and doubtful counts are noticed", {
  sample <- draw_sample(rep(1, 4), 8)
  expect_error(estimate_total(sample[-1, ], rep(1, 7)), class = "cytopoint_incomplete")
  some <- data.frame(unit = 1:3, count = 2)
  expect_error(estimate_total(merge(sample, some)), class = "cytopoint_incomplete")
  expect_error(estimate_total(subset(sample, unit > 1), rep(1, 6)), class = "cytopoint_incomplete")
  expect_equal(estimate_total(merge(sample, rbind(some, c(4, 0))))$estimate, 6)
  expect_equal(estimate_total(sample[8:5, ], rep(1, 4))$estimate, 4)
  expect_error(estimate_total(sample, c(1, NA, rep(1, 6))), "missing for row 2")
  expect_error(estimate_total(sample, rep(-1, 8)), "negative")
  expect_error(estimate_total(sample, 1:4), "4 counts for the 8 rows")
  expect_error(estimate_total(sample), "no counts")
  expect_warning(estimate_total(sample, 1:8), class = "cytopoint_recount")
})

test_that("the number and its errors follow Keller et al. (2013)", {
  number <- as.data.frame(estimate_number(paw, section_fraction = 1 / 50, directions = 2))
  # The sections' estimates are 15, 30, 0 and 25.
  radicand <- 3 * (15^2 + 30^2 + 25^2 - 100) - 4 * 15 * 30 + 30 * 25
  expect_equal(number$estimate, 70 * 50 / 2)
  expect_equal(number$ce_noise, 10 / 70)
  expect_equal(number$ce_sectioning, sqrt(radicand / 240) / 70)
  expect_equal(number$ce_total, sqrt(100 + radicand / 240) / 70)
  other <- estimate_number(
    paw, section_fraction = 0.5, area_fraction = 0.5, thickness_fraction = 0.25, profile = "jumps"
  )
  expect_equal(other$subjects$estimate, 70 * 16)
  expect_equal(other$subjects$ce_sectioning, sqrt(radicand / 12) / 70)
  expect_equal(estimate_number(paw, section_fraction = 1)$subjects$ce_total, 10 / 70)
  note <- function(sections) {
    sample <- paw
    sample$section <- rep(sections, length.out = nrow(paw))
    estimate_number(sample, section_fraction = 0.1)$subjects$note
  }
  expect_match(note(1:2), "under three sections")
  expect_no_match(note(1:3), "under three sections")
})

test_that("a negative radicand and a zero count are reported, and groups pool their subjects", {
  noisy <- replace(paw, "count", list(c(5, 5, 5, 0, 0, 0)))
  study <- list(a = paw, b = noisy, c = replace(paw, "count", 0), d = paw)
  group <- c(d = "y", a = "x", b = "x", c = "x")
  expect_warning(
    number <- estimate_number(study, section_fraction = 0.1, group = group),
    class = "cytopoint_zero_count"
  )
  expect_equal(number$subjects$ce_sectioning[2:3], c(0, NA))
  expect_output(print(number), "\"b\", the noise hides")
  expect_equal(number$groups$estimate, c((700 + 750 + 0) / 3, 700))
  expect_equal(number$groups$ce_noise, c(sqrt((1 / 49 + 1) / 2), 1 / 7))
})

test_that("samples may be listed or bound together", {
  set.seed(1)
  samples <- lapply(c(a = "a", b = "b"), function(subject) {
    fields <- data.frame(subject, group = toupper(subject), section = rep(1:5, each = 8))
    sample <- draw_sample(runif(40), 20, fields = fields)
    sample$count <- rpois(40, 4)[sample$unit]
    sample
  })
  listed <- estimate_number(samples, section_fraction = c(b = 0.5, a = 0.1))
  # Binding loses the designs, which the steadied error needs.
  listed$subjects$ce_steadied <- NA_real_
  expect_equal(estimate_number(do.call(rbind, samples), section_fraction = c(0.1, 0.5)), listed)
  expect_equal(listed$subjects$group, c("A", "B"))
  expect_equal(listed$subjects$estimate[2], 2 * estimate_total(samples$b)$estimate)
  samples$a$subject[3] <- "a "
  expect_error(estimate_number(samples$a, section_fraction = 0.1), "several subjects")
})

test_that("sections of unknown order are not guessed at", {
  number <- function(section) {
    estimate_number(replace(paw, "section", list(section)), section_fraction = 0.1)$subjects
  }
  expect_identical(number(NULL)$ce_total, NA_real_)
  expect_equal(number(factor(letters[paw$section], letters)), number(paw$section))
  expect_error(number(letters[paw$section]), "order")
  expect_warning(number(50 * paw$section), class = "cytopoint_section_gaps")
  expect_error(estimate_number(paw, section_fraction = 50), "at most 1")
})

test_that("the total CEs of Keller et al. (2013) follow from their printed parts", {
  reference <- read.csv(shared_file("reference", "proportionator.csv"))
  reference <- reference[reference$table == 1, ]
  for (i in 1:4) {
    # A profile, and replicates of 1 +/- noise, that have just these two parts.
    noise <- reference$input1[i] / 100
    shares <- function(peak) (1 - peak) / 40 + peak * (1:40 == 20)
    excess <- function(peak) {
      products <- 40 * c(acf(shares(peak), 2, "covariance", FALSE, demean = FALSE)$acf)
      (sum(c(3, -4, 1) * products) - 3 * noise^2) / 240 - (reference$input2[i] / 100)^2
    }
    sample <- data.frame(
      section = 1:40, replicate = rep(1:2, each = 40), hits = 1, expected_hits = 1,
      count = c(outer(shares(uniroot(excess, 0:1, tol = 1e-12)$root), 1 + c(noise, -noise)))
    )
    number <- estimate_number(sample, section_fraction = 0.02)$subjects
    expect_equal(100 * number$ce_total, reference$recomputed[i], tolerance = 1e-7)
  }
})

test_that("repeated rows and points beyond the sampled area do not pass unnoticed", {
  set.seed(1)
  sample <- draw_sample(rep(1, 100), 10)
  expect_refusal(estimate_total(rbind(sample, sample), rep(2, 20)), "same unit twice")
  frames <- draw_positions(matrix(1, 3, 4), c(2, 2), frame = 1)
  X <- ppp(c(1, 9), c(1, 9), window = square(10))
  expect_warning(estimate_total(frames, X), class = "cytopoint_outside")
})

test_that("numbers keep their subjects, and are compared between groups", {
  set.seed(1)
  stain <- rexp(200)
  samples <- lapply(1:8, function(k) {
    sample <- draw_sample(stain, 40)
    sample$count <- rpois(200, if (k > 4) 9 * stain else 3 * stain)[sample$unit]
    sample$subject <- paste0("m", k)
    sample
  })
  number <- estimate_number(samples, section_fraction = 1, group = rep(c("a", "b"), each = 4))
  own <- number$subjects
  expect_equal(own$subject, paste0("m", 1:8))
  first <- estimate_total(samples[[1]], variance = "steadied")
  expect_equal(own$ce_steadied[1], first$ce)
  expect_equal(as.data.frame(estimate_total(samples[[1]]))$interval_se, first$se)
  comparison <- compare_groups(number)
  expect_result(comparison, "the groups differ")
  table <- as.data.frame(comparison)
  expect_equal(table$p_value, 2 / choose(8, 4))
  welch <- t.test(own$estimate[5:8], own$estimate[1:4])
  expect_equal(c(table$lower, table$upper), as.vector(welch$conf.int))
  expect_warning(estimate_number(samples[c(1, 1, 2)], section_fraction = 1), "m1")
})
