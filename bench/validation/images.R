# Detection and alignment on real and simulated images, and the proportionator's gain.
source("tests/testthat/helper-image.R", local = TRUE)
real <- function(name) file.path("..", "shared", "files", "image", name)
two_digits <- function(x) sprintf("%.2f", x)

detection <- function(diameter, cover) {
  size <- rep(max(150, 12 * diameter), 2)
  count <- round(cover * prod(size) / (pi * diameter^2 / 4))
  cells <- painted_cells(spaced_centres(count, size, diameter), size, diameter)
  scores <- vapply(c(0, 0.05, 0.25), function(noise) {
    values <- with_noise(cells$values + col(cells$values) / size[1], noise)
    X <- suppressWarnings(suppressMessages(detect_points(sample(c(-1, 1), 1) * values)))
    f1_score(X$x, X$y, cells$labels)
  }, 0)
  names(scores) <- paste("F1 at noise", c(0, 0.05, 0.25))
  data.frame(
    "Simulated diameter, px" = diameter, "Area covered" = paste0(100 * cover, "%"),
    as.list(vapply(scores, two_digits, "")), check.names = FALSE
  )
}

alignment <- function(size) {
  trials <- replicate(4, {
    section <- simulated_section(size)
    shift <- complex(real = stats::runif(1, -9, 9), imaginary = stats::runif(1, -9, 9))
    turned <- turned_image(section, stats::runif(1, 0, 360), shift, rep(max(size), 2))
    found <- align_sections(with_noise(section, 0.03), with_noise(1 - turned$values^2, 0.03))
    places <- section_places(size)
    c(max(alignment_errors(found, places, turned$map(places))), found$quality)
  })
  other <- suppressWarnings(align_sections(simulated_section(size), simulated_section(size)))
  data.frame(
    "Simulated section, px" = paste(size, collapse = " \u00d7 "),
    "Largest error, px" = two_digits(max(trials[1, ])),
    "Lowest quality" = two_digits(min(trials[2, ])),
    "Quality with an unrelated section" = two_digits(other$quality), check.names = FALSE
  )
}

gain <- function() {
  slide <- stained_slide(c(1200, 900), 14, 400)
  classifier <- train_pixel_classifier(slide$values, slide$regions)
  fields <- as.data.frame(field_weights(slide$values, 30, classifier))
  counts <- cells_in_fields(slide$centres, fields, 30)
  do.call(rbind, lapply(c("systematic", "uniform"), function(design) {
    needed <- compare_designs(fields$weight, counts, 100, 0.1, design) |> as.data.frame()
    many <- proportionator(slide$values, 2e5, 30, classifier, design = design, replicates = 4000)
    total <- estimate_total(many, counts[many$unit])
    data.frame(
      Design = design, "True number" = nrow(slide$centres),
      "Mean estimate" = sprintf("%.1f \u00b1 %.1f", total$estimate, total$se),
      "Fields for a CE of 10%" = round(needed$fields_needed), check.names = FALSE
    )
  }))
}

nuclei <- nuclei_scores(real("dsb-nuclei.tif"), real("dsb-nuclei-mask.tif"))
kidney <- align_sections(real("serial-kidney-he.jpg"), real("serial-kidney-panck.jpg"))
landmarks <- lapply(real(paste0("serial-kidney-", c("he", "panck"), ".csv")), kidney_landmarks)
kidney_error <- function(local) {
  stats::median(alignment_errors(kidney, landmarks[[1]], landmarks[[2]], local = local))
}
cases <- expand.grid(cover = c(0.03, 0.4), diameter = c(4, 8, 16, 45))

list(
  data.frame("Real nuclei" = names(nuclei), F1 = two_digits(nuclei), check.names = FALSE),
  do.call(rbind, Map(detection, cases$diameter, cases$cover)),
  sprintf(
    paste(
      "Kidney pair: the median error of the landmarks is %.1f px, or %.1f px without local shifts",
      "and %.0f px unaligned. The quality is %.2f."
    ),
    kidney_error(TRUE), kidney_error(FALSE), stats::median(Mod(landmarks[[1]] - landmarks[[2]])),
    kidney$quality
  ),
  do.call(rbind, lapply(list(c(64, 64), c(200, 150), c(600, 400)), alignment)),
  gain()
)
