# Reference material lies beside a developer's checkout; users do not have it.
shared_file <- function(...) {
  path <- testthat::test_path("..", "..", "..", "shared", ...)
  testthat::skip_if_not(file.exists(path), "the shared reference files are absent")
  path
}
