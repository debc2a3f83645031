# How often the tests between types, and with an intensity, reject a true null at 5%.
runs <- 500
r <- 1:16 / 100
slope <- as.im(function(x, y) 40 * exp(3 * x), square(1), dimyx = 32)
sloped <- function() spatstat.random::rpoispp(slope)
bump <- as.im(function(x, y) 130 + 700 * exp(-((x - 0.4)^2 + (y - 0.6)^2) / 0.06), square(1))
typed <- function(X) {
  X %mark% factor(sample(letters[1:4], npoints(X), replace = TRUE, prob = c(60, 25, 12, 3)))
}
clustered <- function() typed(spatstat.random::rMatClust(20, 0.06, 10))
p_value <- function(X, ...) envelope_test(X, ..., nsim = 39, r = r)$p_value
groups <- function() {
  study <- as_study(replicate(10, clustered(), simplify = FALSE), group = rep(1:2, c(4, 6)))
  compare_groups(study, nperm = 199, r = r, from = "all")$p_value
}

cases <- list(
  "Random labelling, L of 10 pairs, clustered cells" = function() {
    p_value(clustered(), "random_labelling", "L")
  },
  "Inhomogeneous Poisson, true intensity, L" = function() {
    p_value(sloped(), statistic = "L", intensity = slope)
  },
  "Inhomogeneous Poisson, kernel estimate, L" = function() {
    p_value(sloped(), statistic = "L", intensity = "kernel")
  },
  "Inhomogeneous Poisson, kernel estimate, pair correlation" = function() {
    p_value(sloped(), intensity = "kernel")
  },
  "The same, with a bump in place of the slope" = function() {
    p_value(spatstat.random::rpoispp(bump), intensity = "kernel")
  },
  "The same, with an even intensity" = function() {
    p_value(spatstat.random::rpoispp(250), intensity = "kernel")
  },
  "Equal groups of 4 and 6 subjects, L of 10 pairs" = groups
)
counts <- c(rep(runs, 6), runs / 5)
rates <- unlist(Map(
  function(name, count) cached(name, mean(replicate(count, cases[[name]]()) <= 0.05)),
  names(cases), counts
))
data.frame(Null = names(cases), Runs = counts, Rejected = show_share(rates))
