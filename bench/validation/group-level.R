# How often compare_groups() rejects at 5% in simulated studies.
studies <- 1000

# Each subject has its own hard core and density, which its 1 to 4 images share.
rejection <- function(subjects, density, hardcore) {
  group <- rep(seq_along(subjects), subjects)
  rowMeans(replicate(studies, {
    images <- sample(4, length(group), replace = TRUE)
    patterns <- Map(function(group, images) {
      model <- model_matern_hardcore(density[group] * stats::runif(1, 0.7, 1.3), hardcore(group))
      simulate(model, images, window = c(1, 1))
    }, group, images)
    study <- as_study(
      unlist(patterns, recursive = FALSE, use.names = FALSE),
      subject = rep(seq_along(group), images), group = rep(group, images)
    )
    compare_groups(study, c("L", "pcf"), nperm = 199, r = 1:40 / 160)$tests$p_value <= 0.05
  }))
}

varied <- function(group) stats::runif(1, 0, 0.045)
cases <- list(
  "None; strong subject effect" = list(c(4, 10), c(100, 100), varied),
  "None; strong subject effect " = list(c(3, 6, 9), c(100, 100, 100), varied),
  "Intensity only: 50 and 100, Poisson" = list(c(4, 10), c(50, 100), function(group) 0),
  "Intensity only: 100 and 50, Poisson" = list(c(4, 10), c(100, 50), function(group) 0),
  "Intensity only: 50 and 100, hard core 0.03" = list(c(8, 8), c(50, 100), function(group) 0.03),
  "Hard cores of 0.02 and 0.03" = list(c(6, 6), c(100, 100), function(group) 0.01 * (group + 1))
)
rates <- vapply(cases, function(case) sprintf("%.1f%%", 100 * do.call(rejection, case)), c("", ""))
data.frame(
  "Difference between the groups" = trimws(names(cases)),
  Subjects = vapply(cases, function(case) toString(case[[1]]), ""),
  L = rates[1, ], "Pair correlation" = rates[2, ], check.names = FALSE
)
