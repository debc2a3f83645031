# A sample of what `make sweep` tries in full.
test_that("bad input gives a result or one of the package's conditions", {
  skip_on_cran()
  skip_if_not_installed("ranger")
  withr::local_options("rlang:::disable_trace_capture" = TRUE)
  withr::local_dir(withr::local_tempdir())
  set.seed(1)
  data <- example_data()
  values <- bad_values()
  for (name in names(example_calls)) {
    resolved <- quietly(resolve_call(example_calls[[name]], data))
    if (length(resolved$open) == 0) next
    for (argument in c(resolved$open[1], sample(resolved$open, 3, replace = TRUE))) {
      value <- sample(names(values), 1)
      # So many steps are a valid request.
      if (argument == "steps" && value == "1e12") next
      problem <- misbehaviour(resolved, argument, values[[value]])
      expect_identical(problem, "", label = sprintf("%s(%s = %s)", name, argument, value))
    }
  }
})
