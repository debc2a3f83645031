test_that("every result prints, converts and plots, and leaves the graphics settings alone", {
  withr::local_pdf(NULL)
  set.seed(1)
  weights <- matrix(rpois(400, 2), 20)
  counts <- matrix(rpois(400, weights + 0.2), 20)
  sample <- draw_sample(weights, 40, epsilon = 0.5, fields = data.frame(section = c(col(counts))))
  sample$count <- counts[sample$unit]
  file <- withr::local_tempfile(fileext = ".csv")
  results <- list(
    "40 hits in 2 replicates" = sample, "40 hits" = read_sample(write_sample(sample, file)),
    "simple random" = draw_sample(1:9, 4, "simple"), "6 positions" = draw_positions(exp, 6),
    "12 positions" = draw_positions(as.im(volcano), c(2, 3), frame = 5),
    "Estimated total" = estimate_total(sample), "One replicate" = estimate_total(
      sample[sample$replicate == 1, ]
    ),
    "one direction" = estimate_number(sample, section_fraction = 0.1),
    "n_zero = " = allocate_zeros(weights, 40, 0.1), "delta = " = diagnose_weights(weights, counts),
    "stratified" = compare_designs(weights, counts)
  )
  for (text in names(results)) {
    expect_output(print(results[[text]]), text)
    expect_identical(class(as.data.frame(results[[text]])), "data.frame")
    expect_identical(plot(results[[text]], main = "A title"), results[[text]])
    expect_equal(par("mfrow"), c(1, 1))
  }
})

test_that("a matrix is drawn with its first row on top, and an image with y upwards", {
  withr::local_pdf(NULL)
  upwards <- function() diff(par("usr")[3:4]) > 0
  plot(draw_sample(volcano, 4))
  expect_false(upwards())
  plot(draw_sample(as.im(volcano), 4))
  expect_true(upwards())
})
