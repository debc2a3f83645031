# The simulation study of Andersen (2016), Tables DD.2 and DD.3, by the paper's method and by the
# default one. The paper has 500 patterns a case; CYTOPOINT_PATTERNS=500 gives as many.
count <- as.numeric(Sys.getenv("CYTOPOINT_PATTERNS", "200"))

# The settings, then the printed biases and squared errors of kappa, mu and the scale.
cases <- utils::read.table(
  col.names = c("model", "process", "kappa", "scale", "mu", paste0("printed", 1:6)),
  colClasses = rep(c("character", "numeric", "character"), c(2, 3, 6)), text = "
  I    hr  25 0.05 5.4  -0.005  0.074  0.009  0.074  0.074  0.018
  II   hr  25 0.1  6.7   0.100  0.095 -0.028  0.260  0.295  0.076
  III  hr  25 0.05 10   -0.001  0.129  0.005  0.058  0.072  0.007
  IV   hr  25 0.1  17.5  0.099     ~1 -0.010  0.209     ~5  0.048
  V    hr  50 0.05 5.7   0.002  0.085  0.005  0.054  0.068  0.013
  VI   hr  50 0.1  11.4  0.095     ~1   ~200  0.501     ~5 ~1e+06
  VII  hr  50 0.05 11.4  0.009  0.218 -0.008  0.041  0.106  0.007
  VIII hr  50 0.1  22.8  0.069     ~2   ~500  0.540    ~12 ~300000
  I    sr  25 0.05 4.4   0.043 -0.029  0.001  0.086  0.058  0.013
  II   sr  25 0.1  4.7   0.186 -0.055 -0.019  0.355  0.225  0.053
  III  sr  25 0.05 7     0.007 -0.007  0.003  0.070  0.050  0.011
  IV   sr  25 0.1  7.7   0.162 -0.089 -0.041  0.257  0.171  0.043
  V    sr  50 0.05 4.5   0.013 -0.017 -0.012  0.061  0.052  0.010
  VI   sr  50 0.1  5.1   0.150  0.004  0.025  0.356  0.316  0.112
  VII  sr  50 0.05 7.2   0.031 -0.011 -0.006  0.061  0.048  0.009
  VIII sr  50 0.1  8.9   0.124  0.046  0.071  0.327  0.362  0.140
  I    MCP 25 0.05 4     0.044 -0.044 -0.051  0.098  0.057  0.012
  II   MCP 25 0.1  4     0.229 -0.100 -0.075  0.449  0.202  0.054
  III  MCP 25 0.05 6     0.009 -0.033 -0.042  0.073  0.048  0.010
  IV   MCP 25 0.1  6     0.217 -0.123 -0.082  0.295  0.140  0.034
  V    MCP 50 0.05 4     0.039 -0.048 -0.059  0.075  0.053  0.014
  VI   MCP 50 0.1  4     0.349 -0.172 -0.118  0.598  0.187  0.064
  VII  MCP 50 0.05 6     0.027 -0.032 -0.049  0.052  0.035  0.009
  VIII MCP 50 0.1  6     0.244 -0.119 -0.080  0.371  0.153  0.038
  I    TP  25 0.02 4     0.022 -0.040 -0.059  0.073  0.042  0.017
  II   TP  25 0.04 4     0.178 -0.131 -0.100  0.227  0.132  0.042
  III  TP  25 0.02 6     0.020 -0.041 -0.051  0.057  0.032  0.013
  IV   TP  25 0.04 6     0.113 -0.090 -0.082  0.166  0.097  0.029
  V    TP  50 0.02 4     0.031 -0.037 -0.054  0.054  0.039  0.013
  VI   TP  50 0.04 4     0.158 -0.109 -0.091  0.192  0.107  0.035
  VII  TP  50 0.02 6     0.009 -0.015 -0.036  0.050  0.037  0.010
  VIII TP  50 0.04 6     0.119 -0.106 -0.086  0.160  0.094  0.029
"
)
parameters <- c("kappa", "mu", "scale")

# The paper's means are over the central 95% of the estimates.
central_moments <- function(ratios) {
  limits <- stats::quantile(ratios, c(0.025, 0.975))
  errors <- ratios[ratios >= limits[1] & ratios <= limits[2]] - 1
  c(mean(errors), mean(errors^2))
}

run_case <- function(case) {
  hardcore <- case$scale * c(hr = 1 / 3, sr = 1 / 5, MCP = 0, TP = 0)[[case$process]]
  kernel <- if (case$process == "TP") "thomas" else "matern"
  model <- model_thinned_cox(case$kappa, case$scale, case$mu, hardcore, kernel)
  patterns <- simulate(model, count, window = c(1, 1))
  judge <- function(...) {
    fits <- lapply(patterns, function(X) {
      suppressWarnings(fit_thinned_cox(X, hardcore, kernel, ...))
    })
    ratios <- sapply(fits, function(fit) (coef(fit) / coef(model))[parameters])
    flagged <- vapply(fits, function(fit) length(fit$cautions) > 0, NA)
    factors <- apply(pmax(ratios, 1 / ratios), 2, max)
    list(
      moments = apply(ratios, 1, central_moments), flagged = flagged, runaway = factors > 10,
      worst = max(1, factors[!flagged])
    )
  }
  # The paper fits the plain processes with spatstat's defaults.
  paper <- if (hardcore > 0) {
    judge(theory = "approximate")
  } else {
    judge(method = "M1", rmin = 0, correction = "isotropic", divisor = "r")
  }
  list(paper = paper, ours = judge())
}
results <- lapply(seq_len(nrow(cases)), function(row) run_case(cases[row, ]))
labels <- paste(cases$model, cases$process)

moment_table <- function(moment) {
  table <- data.frame(Case = labels)
  for (index in 1:3) {
    column <- function(method) {
      sprintf("%.3f", sapply(results, function(x) x[[method]]$moments[moment, index]))
    }
    printed <- sub("~", "\u2248", cases[[paste0("printed", index + 3 * (moment - 1))]])
    headings <- c(paste0(parameters[index], ": printed"), "paper's", "ours")
    columns <- list2DF(list(printed, column("paper"), column("ours")))
    table <- cbind(table, stats::setNames(columns, headings))
  }
  table
}

both <- function(show) sapply(results, function(x) paste(show(x$paper), "/", show(x$ours)))
total <- function(method, pick) sum(sapply(results, function(x) sum(pick(x[[method]]))))
runaways <- function(method) {
  paste0(
    total(method, function(x) x$runaway), " ran away, ",
    total(method, function(x) x$runaway & !x$flagged), " of them without a caution"
  )
}

list(
  paste("Relative bias (Table DD.2), from", count, "simulated patterns a case:"),
  moment_table(1),
  "Relative mean squared error (Table DD.3):",
  moment_table(2),
  "Cautions, as paper's method / ours. A fit has run away if a parameter is off tenfold:",
  data.frame(
    Case = labels,
    "With a caution (%)" = both(function(x) round(100 * mean(x$flagged))),
    "Ran away" = both(function(x) sum(x$runaway)),
    "Largest factor without a caution" = both(function(x) sprintf("%.1f", x$worst)),
    check.names = FALSE
  ),
  paste0(
    "Of ", count * nrow(cases), " fits by the paper's method ", runaways("paper"), "; of ours ",
    runaways("ours"), "."
  )
)
