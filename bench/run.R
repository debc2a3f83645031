# Runs the scripts in bench/performance/ or bench/validation/ and rewrites their tables in
# docs/. Each script ends in a data frame (or a list of data frames and sentences), which replaces
# the text between <!-- name --> and <!-- end --> on its page, `name` being the script's.
# Usage: Rscript bench/run.R performance|validation [name ...]
suppressPackageStartupMessages(library(cytopoint))
options(cytopoint.threads = 2)
source("bench/helpers.R")

arguments <- commandArgs(trailingOnly = TRUE)
pages <- Sys.glob(file.path("docs", paste0(arguments[1], c(".md", "/*.md"))))
folder <- file.path("bench", arguments[1])
names <- if (length(arguments) > 1) arguments[-1] else sub("[.]R$", "", list.files(folder, "[.]R$"))

as_markdown <- function(x) {
  if (is.data.frame(x)) {
    row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
    c(row(names(x)), row(rep("---", ncol(x))), apply(format(x, justify = "none"), 1, row))
  } else if (is.list(x)) {
    utils::head(unlist(lapply(x, function(part) c(as_markdown(part), ""))), -1)
  } else {
    x
  }
}

for (name in names) {
  set.seed(1)
  text <- as_markdown(source(file.path(folder, paste0(name, ".R")), local = new.env())$value)
  if (is.null(text)) {
    message(name, " needs data that are absent, so its table stays as it is.")
    next
  }
  writeLines(c(name, text, ""))
  marker <- paste("<!--", name, "-->")
  page <- Find(function(page) marker %in% readLines(page), pages)
  if (is.null(page)) stop("No page has the line ", marker)
  lines <- readLines(page, encoding = "UTF-8")
  start <- match(marker, lines)
  end <- start + match("<!-- end -->", lines[-seq_len(start)])
  writeLines(c(lines[seq_len(start)], text, lines[end:length(lines)]), page, useBytes = TRUE)
}
