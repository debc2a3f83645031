# study_power() beside a direct simulation, which draws subjects in R and calls compare_groups().
window <- c(1, 1)
count <- 500
cases <- list(
  "Hard cores of 0.025 and 0.03, varying by 10%" = list(
    model = function(hardcore) model_matern_hardcore(80, hardcore),
    means = c(0.025, 0.03), variation = c(hardcore = 0.1), subjects = 6, images = 2
  ),
  "Cluster radii of 0.05 and 0.065, varying by 15%" = list(
    model = function(scale) model_thinned_cox(20, scale, 5, 0.005),
    means = c(0.05, 0.065), variation = c(scale = 0.15), subjects = 8, images = 1
  )
)
r <- 1:20 / 200

one_study <- function(case) {
  group <- rep(1:2, each = case$subjects)
  sd <- sqrt(log1p(case$variation^2))
  values <- stats::rlnorm(length(group), log(case$means[group]) - sd^2 / 2, sd)
  patterns <- lapply(values, function(x) simulate(case$model(x), case$images, window = window))
  study <- hyperframe(
    pattern = unlist(lapply(patterns, unname), recursive = FALSE),
    subject = rep(seq_along(group), each = case$images),
    group = factor(rep(group, each = case$images))
  )
  compare_groups(as_study(study), "L", nperm = 199, r = r)$p_value
}

compare <- function(name) {
  case <- cases[[name]]
  powers <- cached(paste("power", name), {
    predicted <- study_power(
      lapply(case$means, case$model), case$subjects, case$images, window,
      variation = case$variation, r = r, nsim = count
    )
    c(predicted$table$power, mean(replicate(count, one_study(case)) <= 0.05))
  })
  shown <- sprintf("%s (%.1f)", show_share(powers), 100 * sqrt(powers * (1 - powers) / count))
  data.frame(
    Groups = name, Subjects = case$subjects, Images = case$images,
    Predicted = shown[1], Direct = shown[2]
  )
}

do.call(rbind, lapply(names(cases), compare))
