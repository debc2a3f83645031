# Simulated images with known truth, and scores that do not use the code under test.

# Points at least `gap` apart and `margin` inside an array of `size` (x, y and perhaps z).
spaced_centres <- function(n, size, gap, margin = gap / 2) {
  centres <- matrix(0, 0, length(size))
  for (try in seq_len(50 * n)) {
    new <- stats::runif(length(size), margin, size - margin)
    if (all(colSums((t(centres) - new)^2) > gap^2)) centres <- rbind(centres, unname(new))
    if (nrow(centres) == n) break
  }
  centres
}

# Ellipses with soft edges, as a matrix of `values` from 0 to about 1 and one of `labels`.
painted_cells <- function(centres, size, diameter, spread = 0.15) {
  values <- labels <- matrix(0, size[2], size[1])
  for (i in seq_len(nrow(centres))) {
    near <- function(axis) which(abs(seq_len(size[axis]) - centres[i, axis]) < diameter + 2)
    x <- near(1)
    y <- near(2)
    offset <- outer(1i * (y - 0.5 - centres[i, 2]), x - 0.5 - centres[i, 1], `+`) *
      exp(1i * stats::runif(1, 0, pi))
    axes <- diameter / 2 * stats::runif(2, 1 - spread, 1 + spread)
    depth <- (1 - sqrt((Re(offset) / axes[1])^2 + (Im(offset) / axes[2])^2)) * diameter / 2
    cell <- stats::runif(1, 1 - 3 * spread, 1) * stats::pnorm(depth, sd = max(0.6, diameter / 20))
    values[y, x] <- pmax(values[y, x], cell)
    labels[y, x][depth > 0] <- i
  }
  list(values = values, labels = labels)
}

# A point is right if it is the first to fall on its cell.
f1_score <- function(x, y, labels) {
  hit <- labels[cbind(pmin(floor(y) + 1, nrow(labels)), pmin(floor(x) + 1, ncol(labels)))]
  2 * length(setdiff(hit, 0)) / (length(hit) + length(setdiff(labels, 0)))
}

# A matrix read at positions in pixels, by bilinear interpolation.
sampled_at <- function(values, x, y, outside = NA) {
  u <- pmin(pmax(x + 0.5, 1), ncol(values) - 1e-9)
  v <- pmin(pmax(y + 0.5, 1), nrow(values) - 1e-9)
  at <- floor(v) + nrow(values) * (floor(u) - 1)
  down <- function(at) values[at] + v %% 1 * (values[at + 1] - values[at])
  result <- down(at) + u %% 1 * (down(at + nrow(values)) - down(at))
  replace(result, x < 0 | y < 0 | x > ncol(values) | y > nrow(values), outside)
}

# An image of `size` whose pixel at x + iy shows `values` at the complex position `back(x + iy)`.
warped_image <- function(values, size, back, outside = values[1]) {
  from <- back(as.vector(outer(1i * (seq_len(size[2]) - 0.5), seq_len(size[1]) - 0.5, `+`)))
  matrix(sampled_at(values, Re(from), Im(from), outside), size[2])
}

# `values` turned about its middle and shifted, with the true `map` of complex positions.
turned_image <- function(values, degrees, shift, size = dim(values)[2:1]) {
  turn <- exp(1i * degrees * pi / 180)
  from <- complex(real = ncol(values), imaginary = nrow(values)) / 2
  to <- complex(real = size[1], imaginary = size[2]) / 2 + shift
  list(
    values = warped_image(values, size, function(z) (z - to) / turn + from),
    map = function(z) (z - from) * turn + to
  )
}

# How far an alignment puts complex positions from where they belong.
alignment_errors <- function(alignment, from, to, ...) {
  found <- stats::predict(alignment, cbind(Re(from), Im(from)), ...)
  Mod(found[, 1] + 1i * found[, 2] - to)
}

# Positions on the tissue of `simulated_section()`.
section_places <- function(size) {
  as.vector(outer(size[1] * seq(0.25, 0.75, 0.125), 1i * size[2] * seq(0.25, 0.75, 0.125), `+`))
}

# Dark tissue with an oval outline and a random texture, on a white slide.
simulated_section <- function(size) {
  texture <- function(grain) {
    coarse <- matrix(stats::rnorm(prod(size %/% grain + 1)), size[2] %/% grain + 1)
    warped_image(coarse, size, function(z) z / grain)
  }
  squares <- function(side) (seq_len(side) / side - 0.5)^2
  radius <- sqrt(outer(squares(size[2]), squares(size[1]), `+`))
  tissue <- 0.5 + 0.08 * texture(4) + 0.1 * texture(max(size) %/% 25)
  0.95 - stats::pnorm((0.43 - radius) * min(size)) * tissue
}

with_noise <- function(values, sd) values + stats::rnorm(length(values), sd = sd)

# A pink slide with brown cells in clusters, a tenth as many between them, and brown debris.
stained_slide <- function(size = c(640, 480), clusters = 6, cells = 150) {
  parents <- spaced_centres(clusters, size, 60)
  centres <- with_noise(parents[sample(clusters, cells, replace = TRUE), ], 16)
  centres <- rbind(centres, spaced_centres(cells / 10, size, 8))
  centres <- centres[colSums(t(centres) > 4 & t(centres) < size - 4) == 2, ]
  painted <- painted_cells(centres, size, 7, spread = 0.08)
  debris <- painted_cells(spaced_centres(cells / 10, size, 8), size, 3)$values
  stain <- pmax(painted$values, debris)
  values <- outer(1 - stain, c(0.9, 0.72, 0.82)) + outer(stain, c(0.42, 0.26, 0.12))
  list(
    values = pmin(pmax(with_noise(values, 0.03), 0), 1), centres = centres,
    regions = list(tissue = stain < 0.01, cell = painted$values > 0.6)
  )
}

# The number of centres in each of the square fields with the middles `x` and `y`.
cells_in_fields <- function(centres, fields, side) {
  mapply(function(x, y) {
    sum(floor((centres[, 1] - x) / side + 0.5) == 0 & floor((centres[, 2] - y) / side + 0.5) == 0)
  }, fields$x, fields$y)
}

png_file <- function(values, ..., path = tempfile(fileext = ".png")) {
  png::writePNG(values, path, ...)
  path
}

# The scores of default detection on an annotated image and on changed copies of it.
nuclei_scores <- function(image_file, mask_file) {
  values <- as.matrix(read_image(image_file))
  labels <- as.matrix(read_image(mask_file))
  score <- function(values, zoom = 1) {
    X <- suppressMessages(detect_points(values))
    f1_score(X$x / zoom, X$y / zoom, labels)
  }
  zoomed <- function(zoom) {
    score(warped_image(values, dim(values)[2:1] * zoom, function(z) z / zoom), zoom)
  }
  c(
    "As it is" = score(image_file), "Half the size" = zoomed(0.5), "Twice the size" = zoomed(2),
    "Inverted" = score(255 - values), "Values times 0.001" = score(values / 1000),
    "Noise of SD 10" = score(with_noise(values, 10)),
    "Noise of SD 25" = score(with_noise(values, 25))
  )
}

kidney_landmarks <- function(file) {
  table <- utils::read.csv(file)[1:69, ]
  complex(real = table$X, imaginary = table$Y)
}
