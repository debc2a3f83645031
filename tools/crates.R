# Trims the vendored crates to what a build needs, and credits their authors in the staged package.
# Usage: Rscript tools/crates.R <vendor folder> <package folder>
arguments <- commandArgs(trailingOnly = TRUE)
command <- c("metadata", "--locked", "--format-version=1", "--manifest-path=src/rust/Cargo.toml")
crates <- jsonlite::fromJSON(system2("cargo", command, stdout = TRUE), simplifyVector = FALSE)
crates <- Filter(function(crate) !is.null(crate$source), crates$packages)

for (folder in list.dirs(arguments[1], recursive = FALSE)) {
  unlink(file.path(folder, c("tests", "benches", "examples", ".github")), recursive = TRUE)
  # cargo checks each file that is listed here.
  file <- file.path(folder, ".cargo-checksum.json")
  writeLines(sprintf('{"files":{},"package":"%s"}', jsonlite::read_json(file)$package), file)
}

credit <- function(crate) {
  authors <- trimws(sub("<.*", "", unlist(crate$authors)))
  authors <- authors[nzchar(authors)]
  c(
    "",
    paste(crate$name, crate$version),
    paste("  Authors:", if (length(authors) > 0) toString(authors) else "the crate's developers"),
    paste("  Licence:", crate$license)
  )
}
lines <- c(
  "This source package includes the Rust crates below, in src/rust/vendor.tar.xz, where their",
  "licence files name their copyright holders.",
  unlist(lapply(crates, credit))
)
writeLines(enc2utf8(lines), file.path(arguments[2], "inst", "AUTHORS"), useBytes = TRUE)
cat(
  "Copyright: The included Rust crates and their authors are listed in inst/AUTHORS.\n",
  file = file.path(arguments[2], "DESCRIPTION"), append = TRUE
)
