# Trims the vendored crates to what a build needs, and credits their authors in the staged package.
# Usage: Rscript tools/crates.R <vendor folder> <package folder>
arguments <- commandArgs(trailingOnly = TRUE)
manifest <- "--manifest-path=src/rust/Cargo.toml"
command <- c("metadata", "--locked", "--format-version=1", manifest)
crates <- jsonlite::fromJSON(system2("cargo", command, stdout = TRUE), simplifyVector = FALSE)
crates <- Filter(function(crate) !is.null(crate$source), crates$packages)

# cargo wants every locked crate, but compiles only those of the platform.
targets <- c("x86_64-unknown-linux-gnu", "aarch64-apple-darwin", "x86_64-pc-windows-gnu")
tree <- c("tree", "--locked", "--edges=normal,build", "--prefix=none", paste0("--target=", targets))
compiled <- sub(" .*", "", system2("cargo", c(tree, manifest), stdout = TRUE))

for (folder in list.dirs(arguments[1], recursive = FALSE)) {
  spare <- c("tests", "benches", "examples", "fixtures", ".github", "Cargo.lock", "Cargo.toml.orig")
  unlink(file.path(folder, spare), recursive = TRUE)
  files <- list.files(folder, recursive = TRUE, full.names = TRUE)
  # These are emptied and not removed, since the sources may include them in their documentation.
  idle <- grepl("/(images|test-data)/|/(CHANGELOG|RELEASES)[.]md$|/tests_[^/]*[.]json$", files)
  foreign <- "android|aix|emscripten|fuchsia|haiku|hurd|newlib|nto|redox|solarish|uclibc|vxworks"
  idle <- idle | grepl(paste0("/libc/src/(.*/)?(", foreign, ")/"), files)
  unused <- !sub("-[0-9][0-9.]+.*$", "", basename(folder)) %in% compiled
  file.create(files[idle | unused & endsWith(files, ".rs")])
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
