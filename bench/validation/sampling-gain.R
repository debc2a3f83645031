# What weights gain over uniform sampling on a real pattern.
source("tests/testthat/helper-sample.R", local = TRUE)
forest <- bei_fields()
compared <- function(label, weights, designs = NULL) {
  table <- as.data.frame(compare_designs(weights, forest$counts, 100, 0.1, designs))
  data.frame(
    Weights = ifelse(table$design %in% c("uniform", "simple"), "None", label),
    Design = table$design, n = table$n, "Exact CE" = sprintf("%.1f%%", 100 * table$ce),
    "Fields for a CE of 10%" = round(table$fields_needed),
    Minutes = round(table$minutes_needed), check.names = FALSE
  )
}
centres <- expand.grid(y = 1:25 * 20 - 10, x = 1:50 * 20 - 10)
slope <- matrix(lookup.im(spatstat.data::bei.extra$grad, centres$x, centres$y), 25)
rbind(compared("Simulated survey", forest$weights), compared("Slope", slope, "systematic"))
