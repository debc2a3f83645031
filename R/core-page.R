# Pages of one file, from the styles and scripts under inst/.

page_file <- function(path) {
  file <- system.file(path, package = "cytopoint", mustWork = TRUE)
  paste(readLines(file, encoding = "UTF-8"), collapse = "\n")
}

# The text of a page's `style`, `data` and `script` elements. `...` is for toJSON().
page_assets <- function(style, entry, data, ...) {
  json <- jsonlite::toJSON(data, auto_unbox = TRUE, digits = NA, ...)
  # Without "<", no label can end the script element that holds it.
  json <- gsub("<", "\\u003c", json, fixed = TRUE)
  list(style = page_file(style), data = json, script = join_modules(entry))
}

# A page of one file can import nothing, so its modules become one, each after those it imports.
# They must import by name, without `as`, and no two may define the same name.
join_modules <- function(entry) {
  import <- "(?m)^import \\{[^}]*\\} from \"([^\"]+)\";\n"
  modules <- character()
  add <- function(path) {
    if (path %in% names(modules)) {
      return()
    }
    code <- page_file(path)
    imports <- regmatches(code, gregexpr(import, code, perl = TRUE))[[1]]
    paths <- file.path(dirname(path), sub(import, "\\1", imports, perl = TRUE))
    lapply(gsub("^[^/]+/[.][.]/|/[.](?=/)", "", paths, perl = TRUE), add)
    modules[path] <<- gsub(paste0(import, "|^export "), "", code, perl = TRUE)
  }
  add(entry)
  paste(modules, collapse = "\n\n")
}
