# How often compare_models() picks the family that made the data, among all that apply.
strauss <- model_strauss_hardcore(400, 0.2, 0.07, 0.02)
columns <- function(n) {
  function(images) {
    simulate(model_heights(3, 14, 4.3, 2), images, window = c(200, 200, 50), n = n, steps = 50)
  }
}
cases <- list(
  poisson = function(images) simulate(model_poisson(120), images, window = c(1, 1)),
  matern_hardcore = function(images) {
    simulate(model_matern_hardcore(120, 0.035), images, window = c(1, 1))
  },
  strauss_hardcore = function(images) {
    simulate(strauss, images, window = c(1, 1), n = 120, steps = 1e4)
  },
  thinned_cox = function(images) {
    simulate(model_thinned_cox(15, 0.07, 10, 0.01), images, window = c(1, 1))
  },
  elliptical_cluster = function(images) {
    simulate(model_healthy_cartilage(), images, window = c(896, 671))
  },
  heights = columns(150),
  # The default search ends at the spacing in the plane, which is then below the true radius.
  "heights, radius beyond the search" = columns(300)
)
count <- 25

picks <- function(name, images, nsim = 39) {
  family <- sub(",.*", "", name)
  chosen <- cached(
    paste("choice", name, images, nsim),
    replicate(count, {
      study <- as_study(cases[[name]](images), subject = "one")
      suppressWarnings(compare_models(study, nsim = nsim, steps = 1e4)$best)
    })
  )
  wrong <- table(ifelse(is.na(chosen), "none", chosen)[!chosen %in% family])
  paste0(
    sum(chosen %in% family),
    if (length(wrong) > 0) paste0(" (", toString(paste(wrong, names(wrong))), ")")
  )
}

choices <- function(name) {
  data.frame(
    Truth = name, "One image" = picks(name, 1), "Four images" = picks(name, 4), check.names = FALSE
  )
}

list(
  do.call(rbind, lapply(names(cases), choices)),
  paste0(
    "One image with the default of 199 simulations: elliptical clusters ",
    picks("elliptical_cluster", 1, 199), ", heights ", picks("heights", 1, 199), "."
  )
)
