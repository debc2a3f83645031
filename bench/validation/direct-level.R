# The conditional multitype fit: what it finds where there is nothing to find.
inside <- asNamespace("cytopoint")
quiet_fit <- function(...) suppressWarnings(fit_multitype_strauss(..., conditional = TRUE))
row <- function(data, null, runs, rejected, claims = NULL) {
  data.frame(
    Data = data, Null = null, Runs = runs, "Tests at p < 0.05" = show_share(rejected),
    "Runs with a claim" = if (is.null(claims)) "" else show_share(claims), check.names = FALSE
  )
}

# A and B both attract C, and not each other. The fit is told nothing of the holes.
third_type <- function(runs) {
  gamma <- matrix(c(1, 1, 1.3, 1, 1, 1.3, 1.3, 1.3, 1), 3, dimnames = rep(list(LETTERS[1:3]), 2))
  holed <- setminus.owin(owin(), union.owin(disc(0.15, c(0.3, 0.3)), disc(0.2, c(0.7, 0.6))))
  model <- model_multitype_strauss(300, gamma, 0.04, 0.012)
  missed <- vapply(simulate(model, runs, window = holed, n = 700), c(NA, NA), FUN = function(X) {
    Window(X) <- owin()
    table <- coef(summary(quiet_fit(X, 0.04)))[c("direct[A,B]", "direct[A,C]"), ]
    table[, "lower"] > 0 | table[, "upper"] < 0
  })
  nulls <- c("A and B attract only C: A with B", "The same: A with C, which is no null")
  row("Simulated, with holes", nulls, runs, rowMeans(missed))
}

published_rows <- function(name, study, runs) {
  real <- quiet_fit(study)
  range <- real$fits[[1]]$parameters[["range"]]
  shuffled <- replicate(runs, simplify = FALSE, {
    inside$direct_tests(quiet_fit(each_pattern(study, shuffle_types), range))
  })
  subjects <- seq_along(real$fits)
  # Half of the subjects, at random, have the fits of `other`.
  between <- function(other) {
    tests <- replicate(200, simplify = FALSE, {
      second <- sample(subjects %% 2 == 0)
      real$fits[second] <- other$fits[second]
      real$table[second, ] <- other$table[second, ]
      real$images$group <- factor(second[match(real$images$subject, real$table$subject)])
      compare_groups(real, nperm = 199)$tests
    })
    c(
      mean(unlist(lapply(tests, `[[`, "p_value")) < 0.05, na.rm = TRUE),
      mean(vapply(tests, function(own) any(own$p_adjusted <= 0.05, na.rm = TRUE), NA))
    )
  }
  commonest <- names(which.max(colSums(inside$type_counts(study$pattern))))
  changes <- list(
    "Groups shuffled" = identity, "The same; one has holes" = punch_holes,
    "The same; one loses half of the commonest type" = thin_type(commonest, 0.5)
  )
  found <- vapply(changes, numeric(2), FUN = function(change) {
    between(quiet_fit(each_pattern(study, change), range))
  })
  rbind(
    row(
      name, "Types shuffled within images: the report's means", runs,
      mean(unlist(lapply(shuffled, `[[`, "p_value")) < 0.05),
      mean(vapply(shuffled, function(tests) any(tests$q_value <= 0.05), NA))
    ),
    row(name, names(changes), 200, found[1, ], found[2, ])
  )
}

lung <- published_study("lung")
if (!is.null(lung)) rbind(third_type(1000), published_rows("Lung", lung, 20))
