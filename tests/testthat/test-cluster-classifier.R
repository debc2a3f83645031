skip_if_not_installed("ranger")

classes <- c("string", "double string", "round")

# Clusters whose features are noise, plus an effect of their subject.
noise_shapes <- function(subjects, each, effect = 0) {
  subject <- rep(seq_len(subjects), each = each)
  feature <- function() rnorm(subjects * each) + effect * rnorm(subjects)[subject]
  data.frame(subject, size = 5, elongation = feature(), end_angle = feature())
}

test_that("the simulated classifier knows shapes made another way, at any scale", {
  set.seed(1)
  truth <- factor(rep(classes, 20), classes)
  for (dimension in 2:3) {
    classifier <- simulated_shape_classifier(dimension, n = 400, ntree = 50)
    for (step in c(1e-3, 10)) {
      predicted <- predict(classifier, arranged_pattern(as.character(truth), dimension, step))
      expect_gt(mean(predicted == truth), 0.9)
    }
  }
  expect_result(classifier, "trained on simulated clusters, not on real cells")
  expect_error(predict(classifier, arranged_pattern("round")), "3D", class = "cytopoint_error")
})

test_that("labels by group, by subject and by cluster give one classifier on any threads", {
  set.seed(2)
  diagnoses <- stats::setNames(rep(classes, each = 3), letters[1:9])
  patterns <- lapply(diagnoses, function(class) arranged_pattern(rep(class, 8)))
  shapes <- cluster_shapes(as_study(patterns, group = factor(diagnoses)))
  train <- function(labels) withr::with_seed(1, train_shape_classifier(shapes, labels, ntree = 30))
  classifier <- train("group")
  expect_lt(classifier$held_out$error, 0.1)
  withr::local_options(cytopoint.threads = 1)
  expect_identical(train(rev(diagnoses)), classifier)
  expect_identical(train(rep(unname(diagnoses), each = 8)), classifier)

  stored <- unserialize(serialize(classifier, NULL))
  expect_identical(predict(stored, shapes), shapes$group)
  expect_equal(rowSums(predict(stored, shapes[1, ], type = "votes")), 1)
  expect_length(predict(stored, shapes[0, ]), 0)
  expect_true(is.na(predict(stored, pattern_of(cbind(1:2, 0), c(1, 1)))))
})

test_that("held-out subjects show chance where the out-of-bag error does not", {
  set.seed(3)
  errors <- replicate(10, {
    shapes <- noise_shapes(20, 10, effect = 20)
    classifier <- train_shape_classifier(shapes, shapes$subject %% 2, ntree = 20)
    c(classifier$held_out$error, classifier$out_of_bag$error)
  })
  expect_mean(errors[1, ], 0.5)
  expect_lt(mean(errors[2, ]), 0.15)
})

test_that("resampling hides the rare class's error, and balancing by tree does not", {
  set.seed(4)
  shapes <- noise_shapes(10, 60)
  labels <- rep(c("rare", rep("common", 9)), 60)
  errors <- function(balance) {
    as.data.frame(train_shape_classifier(shapes, labels, balance = balance, ntree = 60))[2, ]
  }
  resampled <- errors("resample")
  expect_lt(resampled$out_of_bag_error, 0.1)
  expect_gt(resampled$held_out_error, 0.5)
  expect_gt(errors("trees")$out_of_bag_error, 0.3)
  expect_gt(errors("none")$held_out_error, 0.85)
})

test_that("permuting the one telling feature costs each class the share of the others", {
  set.seed(5)
  shapes <- noise_shapes(10, 100)
  labels <- ifelse(shapes$elongation > quantile(shapes$elongation, 0.75), "long", "short")
  importance <- train_shape_classifier(
    shapes, labels, balance = "none", folds = 2, ntree = 100, mtry = 2
  )$importance
  expect_identical(importance$feature[1], "elongation")
  # Of 100 trees, 37 leave out each of the 250 long clusters: a standard error below 0.01.
  expect_lt(max(abs(unlist(importance[1, -1]) - c(0.375, 0.75, 0.25))), 0.04)
  expect_lt(max(abs(as.matrix(importance[-1, -1]))), 0.01)
})

test_that("unusable labels, features and units are named", {
  set.seed(6)
  refused <- function(code, text) expect_error(code, text, class = "cytopoint_error")
  shapes <- noise_shapes(4, 10)
  refused(train_shape_classifier(shapes), "no column")
  refused(train_shape_classifier(shapes, 1:3), "3 labels for 40")
  refused(train_shape_classifier(shapes, rep("a", 40)), "two classes")
  refused(train_shape_classifier(shapes, rep(1:2, 20), features = "depth"), "depth")
  expect_warning(
    train_shape_classifier(shapes, shapes$subject == 1, ntree = 5), "one subject only",
    class = "cytopoint_warning"
  )
  X <- arranged_pattern(rep(classes, 10))
  unitname(X) <- "um"
  classifier <- train_shape_classifier(cluster_shapes(X), rep(classes, 10), ntree = 5)
  unitname(X) <- "mm"
  refused(predict(classifier, X), "learnt lengths in um")
})
