# Subjects with so many `images` each, of two types that are mixed, or else keep to their `sides`.
two_type_study <- function(images, group, sides = FALSE, n = 40) {
  subject <- rep(seq_along(images), images)
  patterns <- lapply(rep(rep_len(sides, length(images)), images), function(apart) {
    x <- runif(n)
    types <- if (apart) x > 0.5 else runif(n) > 0.5
    ppp(x, runif(n), marks = factor(types, c(FALSE, TRUE), c("a", "b")))
  })
  as_study(patterns, subject = sprintf("s%02d", subject), group = group[subject])
}

# Subjects with the given rows of `values`, as classify_subjects() holds them.
known_values <- function(values, group) {
  colnames(values) <- paste0("m", seq_len(ncol(values)))
  rows <- seq_along(group)
  subjects <- data.frame(subject = rows, group = factor(group), images = 1, first = rows)
  bag_of(list(subjects = subjects, running = values, pooled = FALSE), TRUE, TRUE)
}

set.seed(1)
apart <- rep(c(FALSE, TRUE), each = 6)
typed <- two_type_study(rep(2, 12), ifelse(apart, "apart", "mixed"), apart)
newcomers <- two_type_study(c(2, 2), c("new", "new"), c(FALSE, TRUE))

test_that("the AUC is that of refitting the rule without each pair of subjects", {
  set.seed(1)
  group <- rep(1:2, c(5, 7))
  known <- known_values(matrix(rnorm(96), 12) + outer(group, c(1, 1, rep(0, 6))), group)
  z <- t(scale_measures(known$values, measure_scales(known$values)))
  wins <- outer(1:5, 6:12, Vectorize(function(i, j) {
    kept <- lapply(list(setdiff(1:5, i), setdiff(6:12, j)), function(rows) z[rows, ])
    variances <- sapply(kept, function(x) {
      (colSums(scale(x, scale = FALSE)^2) + 0.5) / (nrow(x) - 0.5)
    })
    gap <- colMeans(kept[[1]]) - colMeans(kept[[2]])
    welch <- gap^2 / (variances %*% c(1 / 4, 1 / 6))
    sum(welch^2 * gap / rowMeans(variances) * (z[i, ] - z[j, ])) > 0
  }))
  expect_true(any(wins) && !all(wins))
  expect_equal(new_classifier(known, 19, 0.05, TRUE)$auc, mean(wins))
})

test_that("among 200 useless measures the test holds its level, and one good one is found", {
  set.seed(1)
  group <- rep(1:2, each = 8)
  study <- function(shift) {
    values <- matrix(rexp(3200), 16)
    values[, 7] <- values[, 7] + shift * group
    known_values(values, group)
  }
  null <- replicate(150, unlist(new_classifier(study(0), 19, 0.05, TRUE)[c("auc", "p_value")]))
  expect_lt(abs(z_score(null["auc", ], 0.5)), 3)
  expect_lt(abs(mean(null["p_value", ] <= 0.25) - 0.25), 3 * sqrt(0.25 * 0.75 / 150))
  found <- new_classifier(study(6), 199, 0.05, TRUE)
  expect_lte(found$p_value, 0.05)
  expect_identical(found$measures$measure[found$measures$p_adjusted <= 0.05], "m7")
})

test_that("a study is classified by who is with whom, whatever its order or the threads", {
  classify <- function(study, threads) {
    withr::local_options(cytopoint.threads = threads)
    set.seed(1)
    classify_subjects(study, nperm = 199)
  }
  found <- classify(typed, 2)
  expect_equal(c(found$auc, found$interval[["upper"]]), c(1, 1))
  expect_lte(found$p_value, 0.02)
  expect_match(found$measures$measure[1], "with")
  expect_result(found, "AUC is 1.00")
  again <- classify(typed[24:1, ], 1)
  same <- c("p_value", "shuffled", "measures")
  expect_equal(again[same], found[same])
  expect_equal(again$subjects$probability_apart, found$subjects$probability_apart)
  new <- predict(found, newcomers)
  expect_identical(as.character(new$predicted), c("mixed", "apart"))
  expect_equal(new$probability_mixed + new$probability_apart, c(1, 1))
  expect_identical(predict(found), as.data.frame(found))
})

test_that("one subject alone gets the measures that it had in its study, from every source", {
  set.seed(1)
  clumps <- lapply(1:6, function(i) {
    X <- simulate(model_thinned_cox(10 + 4 * i, 0.05, 8, 0.005), window = c(1, 1))[[1]]
    unmark(X) %mark% factor(sample(c("a", "b", if (i > 1) "c"), X$n, TRUE))
  })
  study <- as_study(clumps, group = gl(2, 3))
  shapes <- cluster_shapes(cluster_linkage(study, rule_length(0.05), min_size = 3))
  sources <- list(
    study, study, near = colocalisation(study, neighbours = 4), shapes, summary(shapes),
    quietly(fit_matern_hardcore(study)), quietly(fit_thinned_cox(study))
  )
  statistic <- list(NULL, c("pcf", "J"), NULL, NULL, "corrected_intensity", NULL, NULL)
  old <- suppressMessages(measure_subjects(sources, statistic, list()))
  first <- study[1, ]
  first$pattern <- list(clumps[[1]] %mark% factor(marks(clumps[[1]]), c("b", "a")))
  new <- suppressWarnings(remeasure_subjects(first, old$recipes))
  expect_equal(c(new$values), unname(old$values[1, ]))
  expect_equal(old$values[[1, "share of c"]], 0)
  expect_true("near: a with b" %in% colnames(old$values))
})

test_that("new measures must be made as the old ones were", {
  found <- classify_subjects(colocalisation(typed, 0.2), nperm = 19)
  expect_equal(predict(found, colocalisation(newcomers, 0.2)), predict(found, newcomers))
  expect_error(predict(found, colocalisation(newcomers, 0.1)), "not made as")
  expect_error(predict(found, fit_poisson(newcomers)), "not made as")
  metres <- as_study(lapply(newcomers$pattern, `unitname<-`, "m"))
  expect_error(predict(found, metres), "have lengths in")
  shapes <- cluster_shapes(cluster_linkage(typed, rule_length(0.1)))
  chosen <- classify_subjects(shapes[shapes$size > 2, ], nperm = 19)
  expect_error(predict(chosen, newcomers), "cannot be repeated")
  expect_equal(nrow(predict(chosen, shapes[shapes$size > 2, ])), 12)
})

test_that("with few subjects the p-value is exact", {
  set.seed(12)
  study <- simulated_study(c(4, 4), function(group) uniform_pattern(60 * group + sample(9, 1)))
  # Of the 70 labellings, only this one and its mirror image separate the groups.
  expect_equal(classify_subjects(study, "intensity")$p_value, 2 / 70)
})

test_that("studies that cannot be classified say why", {
  expect_error(classify_subjects(typed[1:16, ], "intensity"), "three subjects")
  expect_error(classify_subjects(typed, "intensity"), "No measure differs")
  expect_error(classify_subjects(typed, reference = "healthy"), "mixed")
  expect_error(classify_subjects(typed, radios = 1), "Unknown argument")
  paired <- as_study(typed$pattern[1:8], subject = rep(1:4, 2), group = gl(2, 4))
  expect_error(classify_subjects(paired), "one group only")
})

test_that("groups with unequal numbers of images are evened out", {
  set.seed(1)
  study <- two_type_study(c(4, 4, 4, 2, 1, 1, 1, 3), rep(c("many", "few"), each = 4))
  found <- classify_subjects(study, "share", nperm = 19)
  # By rank, 2, 4, 4 and 4 images meet 1, 1, 1 and 3.
  expect_equal(found$images, c(used = 12, all = 20))
  expect_output(print(found), "numbers of images")
  expect_equal(classify_subjects(study, "share", nperm = 19, match_images = FALSE)$images[[1]], 20)
  shares <- vapply(study$pattern, function(X) mean(X$marks == "a"), 0)
  expect_equal(found$known$values[, "share of a"], unname(c(tapply(shares, study$subject, mean))))
  single <- bag_of(found$known, TRUE, "share of a", 1)$values
  expect_true(all(mapply(`%in%`, single, split(shares, study$subject))))
  expect_warning(
    classify_subjects(fit_matern_hardcore(study), nperm = 19), class = "cytopoint_warning_images"
  )
})

test_that("each of twenty subjects, judged against the rest, gets another rank", {
  set.seed(1)
  values <- matrix(rexp(20 * 30), 20)
  values[3, 5] <- NA
  judged <- lapply(1:20, function(i) {
    new_reference(known_values(values, 1:20 == i), "FALSE", 0.05, TRUE)
  })
  p <- vapply(judged, function(x) x$subjects$p_value[20], 0)
  expect_equal(sort(p), 1:20 / 20)
  z <- (values[1, ] - colMeans(values[-1, ], TRUE)) / apply(values[-1, ], 2, sd, na.rm = TRUE)
  expect_equal(tail(judged[[1]]$deviations$z, 30), z)
})

test_that("a subject is unusual for a reference alone in what was changed", {
  set.seed(1)
  normal <- classify_subjects(colocalisation(two_type_study(rep(2, 19), rep("mixed", 19)), 0.2))
  judged <- predict(normal, newcomers)
  expect_equal(judged$p_value[2], 0.05)
  expect_match(judged$unusual_in[2], "^a with b")
  expect_lt(judged$z[2], -3)
  expect_result(normal, "19 subjects")
  small <- classify_subjects(colocalisation(typed), reference = "mixed")
  expect_result(small, "no p-value can be below 0.14")
  expect_warning(predict(small, newcomers), "It takes 19")
})

test_that("a subject with one image is judged against one image of each member", {
  set.seed(1)
  normal <- classify_subjects(two_type_study(rep(4, 9), rep("mixed", 9)), "share", alpha = 0.1)
  new <- two_type_study(c(1, 4), c("new", "new"))
  shares <- tapply(vapply(new$pattern, function(X) mean(X$marks == "a"), 0), new$subject, mean)
  members <- lapply(c(1, 4), function(most) bag_of(normal$members, TRUE, 1, most)$values)
  z <- mapply(function(share, others) (share - mean(others)) / sd(others), shares, members)
  expect_equal(abs(predict(normal, new)$z), abs(unname(z)))
})

test_that("healthy and altered cartilage are told apart by their fits", {
  set.seed(1)
  altered <- model_elliptical_cluster(5e-5, 0.077, 0.496, 3.07e-3, 5.24e-2, 4e-4, 7.5)
  donors <- function(n) {
    window <- owin(c(0, 1300), c(0, 1000), unitname = "um")
    images <- lapply(list(model_healthy_cartilage(), altered), simulate, n, window = window)
    as_study(lapply(unname(do.call(c, images)), unmark), group = gl(2, n, labels = c("H", "A")))
  }
  # Some altered donors have so few clusters that their fits come with a caution.
  quietly <- function(code) suppressWarnings(code, classes = "cytopoint_warning_fit")
  fits <- quietly(fit_elliptical_cluster(donors(7), 7.5, estimator = "paper"))
  found <- classify_subjects(fits, nperm = 199)
  expect_lte(found$p_value, 0.05)
  new <- quietly(predict(found, donors(2)))
  expect_identical(as.character(new$predicted), c("H", "H", "A", "A"))
})

test_that("a type under another name is pointed out", {
  renamed <- lapply(as.list(typed)$pattern[1:2], function(X) {
    X %mark% factor(sub("b", "B", marks(X)))
  })
  for (x in list(typed, colocalisation(typed))) {
    found <- classify_subjects(x, if (is.hyperframe(x)) "share", nperm = 19)
    expect_warning(predict(found, renamed), "lack \"b\", and have \"B\"")
  }
})
