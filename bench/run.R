# Runs the scripts in bench/performance/ or bench/validation/ and rewrites their tables in
# docs/. Each script ends in a data frame (or a list of data frames and sentences), which replaces
# the text between <!-- name --> and <!-- end -->, `name` being the script's.
# Usage: Rscript bench/run.R performance|validation [name ...]
suppressPackageStartupMessages(library(cytopoint))
options(cytopoint.threads = 2)
source("bench/helpers.R")

arguments <- commandArgs(trailingOnly = TRUE)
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

page_of <- function(marker) {
  pages <- list.files("docs", "[.]md$", full.names = TRUE)
  found <- Filter(function(page) marker %in% readLines(page, encoding = "UTF-8"), pages)
  if (length(found) != 1) stop("Exactly one page of docs/ must have the line ", marker)
  found
}

for (name in names) {
  marker <- paste("<!--", name, "-->")
  page <- page_of(marker)
  set.seed(1)
  text <- as_markdown(source(file.path(folder, paste0(name, ".R")), local = new.env())$value)
  writeLines(c(name, text, ""))
  lines <- readLines(page, encoding = "UTF-8")
  start <- match(marker, lines)
  end <- start + match("<!-- end -->", lines[-seq_len(start)])
  writeLines(c(lines[seq_len(start)], text, lines[end:length(lines)]), page, useBytes = TRUE)
}
