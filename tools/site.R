# Builds the pkgdown site into .build/site. pkgdown renders Markdown only at the top of a package,
# so it gets a copy in which the pages of docs/ stand there, with their links changed to match.
copy <- tempfile("site")
dir.create(copy)
pages <- c("README.md", "CONTRIBUTING.md", Sys.glob(c("docs/*.md", "docs/*/*.md")))
parts <- c("DESCRIPTION", "NAMESPACE", "LICENSE", "LICENSE.md", "_pkgdown.yml")
stopifnot(file.copy(c(parts, "inst", "man", "vignettes"), copy, recursive = TRUE))

# `target` is a link on `page`, as it stands in the repository.
moved <- function(target, page) {
  file <- sub("#.*", "", target)
  path <- normalizePath(file.path(dirname(page), file), mustWork = FALSE)
  if (!nzchar(file) || !grepl("[.]R?md$", file)) {
    return(target)
  }
  stopifnot(file.exists(path))
  name <- sub("^README", "index", sub("[.]R?md$", ".html", basename(path)))
  paste0(if (endsWith(file, ".Rmd")) "articles/", name, sub("^[^#]*", "", target))
}

stopifnot(!anyDuplicated(basename(pages)))
for (page in pages) {
  text <- readLines(page)
  links <- gregexpr("(?<=\\]\\()[^):]+(?=\\))", text, perl = TRUE)
  regmatches(text, links) <- lapply(regmatches(text, links), vapply, moved, "", page)
  writeLines(text, file.path(copy, basename(page)))
}

options(pkgdown.internet = FALSE)
pkgdown::build_site(
  copy,
  override = list(destination = file.path(getwd(), ".build", "site")),
  install = FALSE, new_process = FALSE, preview = FALSE
)
