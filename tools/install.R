# Installs the package into the first library that R can write to outside this checkout.
libraries <- .libPaths()[!startsWith(.libPaths(), normalizePath("."))]
target <- libraries[file.access(libraries, 2) == 0][1]
if (is.na(target)) {
  target <- path.expand(Sys.getenv("R_LIBS_USER"))
  dir.create(target, recursive = TRUE)
}
quit(status = tools::Rcmd(c("INSTALL", shQuote(paste0("--library=", target)), ".")))
