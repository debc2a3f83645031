# Equal numbers of images. With fewer, a subject's measures scatter more, and a ratio or a logarithm
# is also biased. A classifier would learn that, and a reference would find it unusual.

# A row for each image, with its subject's values from the images up to that one. A subject's rows
# are together, in an order that is haphazard but follows from the names alone.
running_values <- function(measures, of_image) {
  hashes <- vapply(enc2utf8(as.character(measures$images$image)), rlang::hash, "")
  sorted <- order(of_image, hashes, method = "radix")
  turn <- sequence(tabulate(of_image))
  later <- split(seq_along(turn), turn)[-1]
  running <- function(values) {
    values <- unname(values[measures$images$row[sorted], , drop = FALSE])
    for (rows in later) values[rows, ] <- values[rows, ] + values[rows - 1, ]
    values
  }
  values <- measures$ratio(running(measures$totals), running(measures$bases))
  replace(values, !is.finite(values), NA)
}

# Some `rows` and `columns` of the `known` subjects, with at `most` so many images of each.
bag_of <- function(known, rows, columns, most = Inf) {
  subjects <- known$subjects[rows, ]
  images <- pmin(subjects$images, most)
  kept <- sequence(images, subjects$first)
  # Measures that came pooled over a subject's images cannot be cut, and keep their noise.
  subjects$behind <- if (known$pooled) subjects$behind else images
  subjects$images <- images
  subjects$first <- cumsum(images) - images + 1
  running <- known$running[kept, columns, drop = FALSE]
  list(
    values = running[cumsum(images), , drop = FALSE], subjects = subjects, running = running,
    pooled = known$pooled
  )
}

# Groups are alike in their images unless the variance that those leave differs by this factor.
alike_in_images <- 1.25

# `known`, but if the groups differ in their numbers of images, each subject has no more than the
# subject of the same rank in any other group.
match_image_counts <- function(known) {
  images <- known$subjects$images
  group <- known$subjects$group
  noise <- tapply(1 / images, group, mean)
  if (max(noise) <= alike_in_images * min(noise)) {
    return(known)
  }
  if (known$pooled) {
    warn(c(
      "The groups differ in their numbers of images, which the classifier may learn from clusters or
       from fits by subject.",
      ">" = "Take equally many images of each subject, or fit with {.code by = \"image\"}."
    ), class = "cytopoint_warning_images")
  }
  ranks <- stats::ave(as.double(images), group, FUN = function(own) {
    (rank(own, ties.method = "first") - 0.5) / length(own)
  })
  most <- lapply(split(images, group), stats::quantile, ranks, type = 1, names = FALSE)
  bag_of(known, TRUE, TRUE, do.call(pmin, unname(most)))
}
