# Tests of shares, adjusted curves, trends and relative curves, on real images with nothing to find.
runs <- 250
r <- 1:12 * 5

level_cases <- function(study) {
  shuffled <- function(groups = study$group) {
    study$group <- sample(groups)
    study
  }
  later <- function(study) study$group == "later"
  test <- function(...) suppressWarnings(compare_groups(..., nperm = 199))
  relative <- function(study) {
    test(study, "K", r = r, from = "CD19", to = c("CD19", "CD8", "CK"), relative = TRUE)$p_value
  }
  holed <- each_pattern(study, punch_holes, later(study))
  list(
    "Shares: groups shuffled, and one loses half its cells" = function() {
      study <- shuffled()
      test(
        each_pattern(study, function(X) X[stats::runif(X$n) < 0.5], later(study)), "share"
      )$p_value
    },
    "Pairs of the rarest type against an outcome that follows its abundance; types shuffled" =
      function() {
        counts <- vapply(study$pattern, function(X) sum(X$marks == "CD19"), 0, USE.NAMES = FALSE)
        study$outcome <- log1p(counts) + stats::rnorm(length(counts))
        scores <- colocalisation(each_pattern(study, shuffle_types), 37, "CD19")
        outcome_test(scores, outcome ~ 1, nperm = 199)$p_value
      },
    "Trend in L: three groups, shuffled" = function() {
      test(shuffled(ordered(rep_len(1:3, nrow(study)))), "L", r = r)$trend$p_value
    },
    "L adjusted for the size of a hole, in which shuffled groups differ" = function() {
      study <- shuffled()
      study$hole <- stats::runif(nrow(study), 0, 0.25) + 0.1 * later(study)
      study$pattern <- Map(as.list(study)$pattern, study$hole, f = function(X, hole) {
        X[abs(X$x - mean(Frame(X)$xrange)) > hole / 2 * diff(Frame(X)$xrange)]
      })
      test(study, "L", r = r, adjust = ~hole)$p_value
    },
    "Relative K: groups shuffled" = function() relative(shuffled()),
    "Relative K: types shuffled, and one group has holes" = function() {
      relative(each_pattern(holed, shuffle_types))
    },
    "Relative K: types shuffled, and one group loses three quarters of the rarest" = function() {
      thinned <- each_pattern(study, thin_type("CD19", 0.25), later(study))
      relative(each_pattern(thinned, shuffle_types))
    }
  )
}

lung <- published_study("lung")
if (!is.null(lung)) {
  cases <- level_cases(lung[!duplicated(lung$subject), ])
  rates <- Map(names(cases), cases, f = function(name, run) {
    mean(cached(paste("measures", name), replicate(runs, run())) <= 0.05)
  })
  data.frame(Case = names(cases), Rejected = show_share(unlist(rates)))
}
