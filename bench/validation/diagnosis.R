# The level of classify_subjects(), what it separates, and the level of its conformal p-value.
# Subjects are measured once, and each study is then drawn from those measures.
internal <- asNamespace("cytopoint")
times <- 1000
quietly <- function(code) suppressWarnings(suppressMessages(code))
measured <- function(x) quietly(internal$measure_subjects(x, NULL, list()))

# Distinct random subjects in groups of these `sizes`, with at `most` so many images in the last.
drawn <- function(known, sizes, most = Inf) {
  group <- rep(seq_along(sizes), sizes)
  rows <- sample.int(nrow(known$values), sum(sizes))
  study <- internal$bag_of(known, rows, TRUE, ifelse(group == length(sizes), most, Inf))
  study$subjects$group <- factor(group)
  study
}

level <- function(label, known, sizes, most = Inf, matched = TRUE) {
  found <- replicate(times, {
    result <- internal$new_classifier(drawn(known, sizes, most), 99, 0.05, matched)
    c(result$auc, result$p_value <= 0.05, any(result$measures$p_adjusted <= 0.05))
  })
  data.frame(
    "Null study" = label, Subjects = paste(sizes, collapse = " + "), Measures = ncol(known$values),
    "Mean AUC" = sprintf("%.3f", mean(found[1, ])), Rejects = show_share(mean(found[2, ])),
    "Names a measure" = show_share(mean(found[3, ])), check.names = FALSE
  )
}

# The share of subjects of `new` that have p <= 0.05 against 19 others of `known`.
unusual <- function(label, known, new = known, most = Inf) {
  p <- replicate(2 * times, {
    rows <- sample.int(nrow(known$values), 20)
    used <- internal$usable_measures(known$values[rows[-1], ])
    members <- internal$bag_of(known, rows[-1], used)
    internal$judge_subjects(members, internal$bag_of(new, rows[1], used, most), TRUE)$p_value
  })
  data.frame("New subject" = label, "p <= 0.05" = show_share(mean(p <= 0.05)), check.names = FALSE)
}

# The AUC that the rule reaches on all other subjects is the truth for its interval.
power <- function(label, known, size) {
  group <- known$subjects$group
  found <- replicate(times / 5, {
    rows <- unlist(lapply(split(seq_along(group), group), sample, size))
    result <- internal$new_classifier(internal$bag_of(known, rows, TRUE), 99, 0.05, TRUE)
    rule <- result$rule
    values <- internal$scale_measures(known$values[-rows, rule$used], rule$scales)
    scores <- split(crossprod(values, rule$weights * rule$means %*% c(-1, 1)), group[-rows])
    truth <- mean(outer(scores[[1]], scores[[2]], `<`))
    c(result$auc, truth, result$p_value <= 0.05, prod(result$interval - truth) <= 0)
  })
  data.frame(
    "Altered cartilage" = label, Subjects = paste(size, "+", size),
    "Mean AUC" = sprintf("%.3f", mean(found[1, ])),
    "AUC on new subjects" = sprintf("%.3f", mean(found[2, ])),
    Rejects = show_share(mean(found[3, ])), "Interval holds that" = show_share(mean(found[4, ])),
    check.names = FALSE
  )
}

typed <- as_study(
  replicate(600, simplify = FALSE, {
    ppp(stats::runif(300), stats::runif(300), marks = factor(sample(letters[1:20], 300, TRUE)))
  }),
  subject = rep(1:200, each = 3)
)
useless <- measured(colocalisation(typed, 0.1))

# The marks tell which cells are in clusters, which real images do not.
cartilage <- function(proposals, background) {
  model <- model_elliptical_cluster(proposals, 0.077, 0.496, 3.07e-3, 5.24e-2, background, 7.5)
  lapply(unname(simulate(model, 600, window = c(896, 671))), unmark)
}
donors <- cartilage(1.25e-4, 2.47e-4)
with_donors <- function(images) {
  measured(as_study(c(donors, images), subject = rep(1:400, each = 3), group = gl(2, 600)))
}
much <- with_donors(cartilage(7e-5, 3.5e-4))
slightly <- with_donors(cartilage(1.05e-4, 2.75e-4))
healthy <- internal$bag_of(much, much$subjects$group == 1, TRUE)
altered <- internal$bag_of(much, much$subjects$group == 2, TRUE)

slides <- published_study("lung", window = "tissue")
if (!is.null(slides)) {
  lung <- measured(slides)
  diabetes <- measured(published_study("diabetes", window = "tissue"))
  list(
    rbind(
      level("Random types, 3 images", useless, c(10, 10)),
      level("Cartilage, 3 images", healthy, c(8, 8)),
      level("Cartilage, 3 images against 1", healthy, c(15, 6), 1),
      level("Diabetes, shuffled", diabetes, c(4, 4, 4)),
      level("Lung, shuffled", lung, c(25, 25)),
      level("Lung, all images against 1", lung, c(38, 12), 1),
      level("The same, `match_images = FALSE`", lung, c(38, 12), 1, FALSE)
    ),
    rbind(power("Much", much, 6), power("Slightly", slightly, 10), power("Slightly", slightly, 25)),
    rbind(
      unusual("Random types", useless),
      unusual("Random types, 1 image against 3", useless, most = 1),
      unusual("Healthy cartilage", healthy),
      unusual("Lung", lung),
      unusual("Lung, 1 image against all", lung, most = 1),
      unusual("Much altered cartilage", healthy, altered)
    )
  )
}
