# Both estimators on simulations in the eight windows of Meinhardt et al. (2012), and in others.
healthy <- model_healthy_cartilage()
eight <- rep(list(c(628, 469), c(896, 671)), c(3, 5))
refits <- function(model, nsim, windows, estimator) {
  result <- suppressWarnings(simulate_refits(model, nsim, windows, estimator = estimator))
  as.data.frame(result)[1:6, ]
}
relative <- function(table) {
  sprintf("%+.1f (%.0f)", 100 * table$relative_bias, 100 * table$sd / table$truth)
}
digits <- function(values) formatC(values, digits = 3, format = "g")

paper <- refits(healthy, 999, eight, "paper")
printed <- c(1.07e-4, 7.98e-2, 0.456, 3.04e-3, 5.37e-2, 2.77e-4)
main <- data.frame(
  Parameter = paste0("`", paper$parameter, "`"), Truth = digits(paper$truth),
  "Table 2's mean" = digits(printed), "Paper's estimator: mean" = digits(paper$mean),
  "Off Table 2 (%)" = sprintf("%+.1f", 100 * (paper$mean / printed - 1)),
  "Bias (sd), %" = relative(paper),
  "Corrected: bias (sd), %" = relative(refits(healthy, 999, eight, "corrected")),
  check.names = FALSE
)

rows <- function(name, model, nsim, windows) {
  do.call(rbind, lapply(c("paper", "corrected"), function(estimator) {
    table <- refits(model, nsim, windows, estimator)
    cells <- stats::setNames(as.list(relative(table)), sub("_.*", "", table$parameter))
    data.frame(Setting = name, Refits = nsim, Estimator = estimator, cells)
  }))
}
model <- function(...) model_elliptical_cluster(..., hardcore = 7.5)
sparse <- model(1.25e-4, 0.077, 0.496, 2.3e-3, 0.04, 2.47e-4)
list(
  main,
  "Bias (sd) in other settings, as percentages of the truth:",
  rbind(
    rows("Healthy, one large image", healthy, 300, c(896, 671)),
    rows("Few, full clusters", model(6e-5, 0.06, 0.4, 4.2e-3, 0.06, 1.2e-4), 150, eight),
    rows("Many small clusters", model(2e-4, 0.1, 0.45, 3.5e-3, 0.05, 4e-4), 150, eight),
    rows("Sparse clusters", sparse, 150, eight),
    rows("Sparse clusters, 64 images", sparse, 25, rep(eight, 8))
  )
)
