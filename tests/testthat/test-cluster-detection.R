test_that("the reference scenarios give the known detections", {
  patterns <- lapply(sprintf("%02d.csv", 1:10), function(name) {
    table <- read.csv(shared_file("reference", "linkage", name))
    pattern_of(as.matrix(table[1:3]), table[c("truth", "kind")])
  })
  rates <- function(rule) detection_score(cluster_linkage(patterns, rule))$rates
  expect_equal(rates(rule_length(10.66))$detected, c(38, 37, 75))
  two_level <- rates(paper_rule())
  expect_equal(two_level$detected, c(60, 58, 118))
  expect_equal(two_level$clusters, c(62, 73, 135))
})

test_that("detection follows its definition for random labels", {
  set.seed(1)
  for (tolerance in c(0, 0.3, 2, 3)) {
    truth <- sample(0:8, 90, replace = TRUE)
    found <- ifelse(runif(90) < 0.15, sample(0:8, 90, replace = TRUE), truth)
    X <- pattern_of(clumped_points(90, 2), data.frame(truth, cluster = found))
    expected <- vapply(1:8, function(d) {
      misses <- vapply(1:8, function(k) {
        max(sum(found == k & truth != d), sum(truth == d & found != k))
      }, 1)
      any(misses <= if (tolerance < 1) tolerance * sum(truth == d) else tolerance)
    }, NA)
    score <- detection_score(X, tolerance = tolerance)
    expect_identical(as.data.frame(score)$detected, expected)
  }
  expect_result(score, "of 8")
})

test_that("the simulator follows its seed, and its labels fit its points", {
  patterns <- simulate_clusters(2, seed = 1)
  withr::local_options(cytopoint.threads = 1)
  expect_identical(simulate_clusters(2, seed = 1), patterns)
  flat <- simulate_clusters(
    seed = 2, side = 1500, half_axes = c(40, 10), centre_intensity = 5e-5,
    noise_intensity = 1e-4, dense_intensity = 0.2, sparse_intensity = 0.05
  )[[1]]
  expect_true(all(inside.owin(flat$x, flat$y, Window(flat))))
  labels <- marks(flat)
  shapes <- cluster_shapes(flat %mark% labels$truth)
  own <- labels[match(shapes$cluster, labels$truth), ]
  expect_mean(shapes$size[own$kind == "dense"], 0.2 * 400 * pi)
  expect_mean(shapes$size[own$kind == "sparse"], 0.05 * 400 * pi)
  expect_mean(shapes$half_axis_1[own$shape == "ellipsoid"], 40)
  expect_mean(with(shapes[own$shape == "ball", ], sqrt((half_axis_1^2 + half_axis_2^2) / 2)), 20)
})

test_that("a tuned rule does as well as the paper's where it is fitted, and is scored elsewhere", {
  set.seed(2)
  study <- as_study(simulate_clusters(20), subject = rep(1:10, each = 2))
  tuned <- tune_linkage(study)
  held <- study$image %in% as.data.frame(tuned$held_out)$image
  expect_identical(as.vector(table(study$subject[held])), rep(2L, 3))
  expect_false(any(study$image[held] %in% as.data.frame(tuned$training)$image))
  rates <- function(rows, rule) detection_score(cluster_linkage(study[rows, ], rule))$rates
  expect_identical(tuned$held_out$rates, rates(held, tuned))
  expect_gte(sum(tuned$training$rates$rate[1:2]), sum(rates(!held, paper_rule())$rate[1:2]))
  expect_result(tuned, "Held out: .* in 6 patterns")
})

test_that("one pattern with a lone mark can be tuned, but not scored on others", {
  set.seed(3)
  X <- arranged_pattern(rep("string", 6))
  expect_result(tune_linkage(X, "length", holdout = 0), "6 of 6 .* Nothing was held out")
  expect_error(tune_linkage(X), "two subjects", class = "cytopoint_error")
})

test_that("missing labels and impossible scenarios are refused", {
  refused <- function(code, text) expect_error(code, text, class = "cytopoint_error")
  X <- simulate_clusters(seed = 1)[[1]]
  refused(detection_score(X), "cluster_linkage")
  linked <- cluster_linkage(X, paper_rule())
  refused(detection_score(list(first = linked), truth = "label"), "first.*label")
  refused(detection_score(linked, tolerance = c(dense = 3)), "sparse")
  refused(simulate_clusters(half_axes = c(2, 1)), "all four")
  expect_error(simulate_clusters(dense_intensity = 1e9), class = "cytopoint_error_too_large")
})
