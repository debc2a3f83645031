test_that("envelopes and p-values equal those of GET", {
  read <- function(name) utils::read.csv(shared_file("reference", "envelopes", name))
  expected <- read("expected.csv")
  sets <- list(smooth = read("smooth.csv"), tied = read("tied.csv"))
  cases <- split(expected, expected[c("curves", "type", "alternative")], drop = TRUE)
  expect_length(cases, 22)
  for (case in cases) {
    name <- sub("combined_", "", case$curves[1])
    used <- sets[if (name == case$curves[1]) name else names(sets)]
    test <- global_envelope(
      lapply(used, `[[`, "observed"), lapply(used, function(set) as.matrix(set[-(1:2)])),
      lapply(used, `[[`, "r"), case$type[1], case$alternative[1]
    )
    curves <- test$curves[test$curves$statistic == name, c("r", "lower", "upper")]
    label <- paste(case[1, 1:3], collapse = " ")
    if (label == "tied qdir two.sided") {
      # Nearly half of these curves tie at exactly 1. GET counts six of them as less extreme,
      # because x * (1 / x) can round below 1; the definition counts them all.
      residuals <- as.matrix(sets$tied[-1]) - rowMeans(sets$tied[-1])
      scaled <- apply(residuals, 1, function(x) x / quantile(x, c(0.025, 0.975))[1 + (x > 0)])
      largest <- apply(abs(scaled), 1, max, na.rm = TRUE)
      case$p_value <- mean(largest >= largest[1])
    }
    expect_equal(test$p_value, case$p_value[1], label = label)
    expect_equal(curves, case[names(curves)], tolerance = 1e-6, ignore_attr = TRUE, label = label)
  }
})

test_that("rank, deviation and integral p-values equal their definitions", {
  set.seed(1)
  r <- cumsum(runif(12))
  for (trial in 1:10) {
    curves <- replicate(60, cumsum(rnorm(12)))
    test <- function(type) global_envelope(curves[, 1], curves[, -1], r, type)
    ranks <- t(apply(curves, 1, rank))
    ranks <- apply(pmin(ranks, 61 - ranks), 2, sort)
    words <- apply(ranks, 2, function(x) paste(sprintf("%02d", x), collapse = ""))
    expect_equal(test("erl")$p_value, mean(words <= words[1]))
    least <- ranks[1, ]
    expect_equal(test("rank")$p_interval, c(mean(least < least[1]), mean(least <= least[1])))
    gaps <- abs(curves - rowMeans(curves))
    largest <- apply(gaps / apply(curves, 1, sd), 2, max)
    expect_equal(test("st")$p_value, mean(largest >= largest[1]))
    areas <- colSums(diff(r) * (gaps[-1, ] + gaps[-12, ]))
    expect_equal(test("integral")$p_value, mean(areas >= areas[1]))
  }
})

test_that("the pointwise band of 1,000 curves leaves out ranks 1 to 25 and 976 to 1,000", {
  curves <- as.data.frame(global_envelope(c(25, 26), rbind((1:1000)[-25], (1:1000)[-26])))
  expect_equal(c(curves$pointwise_lower, curves$pointwise_upper), c(26, 26, 975, 975))
})

test_that("an envelope says where the curve leaves it", {
  set.seed(2)
  test <- global_envelope(c(0, 0, 9, 9, 0), matrix(rnorm(5 * 199), 5))
  expect_equal(test$p_value, 1 / 200)
  expect_result(test, "too high from 3 to 4")
})

test_that("unusable curves are refused", {
  curves <- matrix(seq_len(3 * 30), 3)
  expect_refusal(global_envelope(1:3, t(curves)), "Each simulation is a column")
  expect_refusal(global_envelope(c(1, NA, 3), curves), "missing or infinite in row 2")
  expect_refusal(global_envelope(1:3, curves[, 1:18]), "too few .* at least 19")
  expect_refusal(global_envelope(1:3, curves, type = "max"), "Choose from")
})
