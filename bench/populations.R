# Fully counted populations for the sampling designs: `weights`, `counts`, the size `n` of a sample,
# and any `epsilon` and `fields`. NULL without the folder `shared` beside the checkout.
real_populations <- function() {
  image <- function(name) file.path("..", "shared", "files", "image", name)
  if (!file.exists(image("dsb-nuclei.tif"))) {
    return(NULL)
  }
  tally <- function(x, y, side, size) {
    cells <- 1 + pmin(y %/% side, size[1] - 1) + size[1] * pmin(x %/% side, size[2] - 1)
    matrix(tabulate(cells, prod(size)), size[1])
  }
  with_epsilon <- function(case) {
    designs <- compare_designs(case$weights, case$counts, 2, 0.9, "systematic")
    c(case, list(epsilon = designs$epsilon))
  }
  from_image <- function(name, cells, side, stain, transform, n) {
    measure <- function(transform) {
      as.matrix(field_weights(image(name), side, stain = stain, transform = transform))
    }
    weights <- measure(transform)
    counts <- tally(cells$x, cells$y, side, dim(weights))
    with_epsilon(list(weights = weights, counts = counts, n = n, amount = measure("none")))
  }
  detected <- function(name) suppressWarnings(suppressMessages(detect_points(image(name))))
  # The cells of one `type` in all images of one subject, weighted by those of any type.
  from_study <- function(name, type, side, subject = 1) {
    cells <- utils::read.csv(file.path("..", "shared", "studies", paste0(name, ".csv.gz")))
    cells <- cells[cells$subject == unique(cells$subject)[subject], ]
    place <- data.frame(section = cells$image, x = cells$x %/% side, y = cells$y %/% side)
    fields <- unique(place)
    field <- match(do.call(paste, place), do.call(paste, fields))
    amount <- tabulate(field)
    counts <- tabulate(field[cells$type == type], nrow(fields))
    list(weights = log1p(amount) + 1, counts = counts, n = 100, fields = fields, amount = amount)
  }
  forest <- with_epsilon(c(bei_fields(), n = 64))
  centres <- expand.grid(y = 1:25 * 20 - 10, x = 1:50 * 20 - 10)
  slope <- matrix(lookup.im(spatstat.data::bei.extra$grad, centres$x, centres$y), 25)
  woods <- spatstat.data::lansing
  species <- function(X) tally(X$x, X$y, 0.05, c(20, 20))
  nuclei <- utils::read.csv(image("dsb-nuclei-centres.csv"))
  he <- "serial-kidney-he.jpg"
  panck <- "serial-kidney-panck.jpg"
  list(
    "Forest, simulated survey" = forest,
    "Forest, slope" = list(weights = slope, counts = forest$counts, n = 64),
    "Maples, all trees" = list(
      weights = species(woods) + 1, counts = species(woods[woods$marks == "maple"]), n = 50
    ),
    "Beta cells, all cells" = from_study("diabetes", "beta", 50),
    "Tumour cells, all cells" = from_study("lung", "CK", 40),
    "Nuclei, log weights" = from_image("dsb-nuclei.tif", nuclei, 32, "bright", "log", 40),
    "Nuclei, raw weights" = from_image("dsb-nuclei.tif", nuclei, 32, "bright", "none", 40),
    "Kidney, haematoxylin" = from_image(he, detected(he), 40, "haematoxylin", "log", 60),
    "Kidney, DAB" = from_image(panck, detected(panck), 40, "dab", "log", 60),
    # These had no part in settling the interval's rules.
    "Hickories, all trees*" = list(
      weights = species(woods) + 1, counts = species(woods[woods$marks == "hickory"]), n = 60
    ),
    "Alpha cells, all cells*" = from_study("diabetes", "alpha", 50, subject = 2),
    "Other cells, all cells*" = from_study("lung", "other", 40, subject = 2),
    "Nuclei, small fields*" = from_image("dsb-nuclei.tif", nuclei, 24, "bright", "log", 70)
  )
}
