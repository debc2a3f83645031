# Builds the pkgdown site into .build/site. pkgdown renders Markdown only at the top of a package,
# so it gets a copy in which the pages of docs/ stand there, with their links changed to match.
copy <- tempfile("site")
dir.create(copy)
pages <- c("README.md", "CONTRIBUTING.md", Sys.glob("docs/*.md"))
parts <- c("DESCRIPTION", "NAMESPACE", "LICENSE", "LICENSE.md", "_pkgdown.yml")
stopifnot(file.copy(c(parts, "inst", "man", "vignettes"), copy, recursive = TRUE))

for (page in pages) {
  text <- gsub("\\]\\((docs|\\.\\.)/", "](", readLines(page))
  text <- gsub("\\]\\(vignettes/([^)]+)\\.Rmd", "](articles/\\1.html", text)
  text <- gsub(".md#", ".html#", text, fixed = TRUE)
  writeLines(text, file.path(copy, basename(page)))
}

options(pkgdown.internet = FALSE)
pkgdown::build_site(
  copy,
  override = list(destination = file.path(getwd(), ".build", "site")),
  install = FALSE, new_process = FALSE, preview = FALSE
)
