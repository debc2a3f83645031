# Lists ("missing") or installs ("install") the R packages needed to "run" or to "develop".
arguments <- commandArgs(trailingOnly = TRUE)

described <- function(fields) {
  entries <- unlist(strsplit(stats::na.omit(read.dcf("DESCRIPTION", fields)[1, ]), ","))
  setdiff(trimws(sub("[(].*", "", entries)), "R")
}

needed <- c(described(c("Depends", "Imports")), "spatstat.data")
if (arguments[2] == "develop") {
  needed <- union(needed, c(described("Suggests"), "lintr", "roxygen2"))
}
absent <- function() needed[!vapply(needed, function(p) nzchar(system.file(package = p)), NA)]

if (arguments[1] == "missing") {
  cat(absent())
} else if (length(absent()) > 0) {
  user_library <- path.expand(Sys.getenv("R_LIBS_USER"))
  dir.create(user_library, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(user_library, .libPaths()))
  if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  # Bioconductor has two of the suggested packages.
  cran <- getOption("repos")["CRAN"]
  utils::setRepositories(ind = 1:3)
  repos <- replace(getOption("repos"), "CRAN", cran)
  try(utils::install.packages(absent(), lib = user_library, repos = repos))
  if (length(absent()) > 0) {
    message(
      "Cannot install these R packages: ", toString(absent()), ".\n",
      "The lines above give the cause. Install them in R, then try again."
    )
    quit(status = 1)
  }
}
