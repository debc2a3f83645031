# The rules of docs/architecture.md, read from the sources.
source_files <- function(folder, ending) {
  folder <- test_path("..", "..", folder)
  files <- list.files(folder, ending, recursive = TRUE)
  skip_if(length(files) < 10, "The sources are not beside the tests.")
  stats::setNames(file.path(folder, files), files)
}

r_sources <- function() {
  files <- source_files("R", "^[a-z]+-.*[.]R$")
  lapply(files[!grepl("^(extendr|cytopoint)-", names(files))], parse, keep.source = FALSE)
}

layers <- c(
  "core", "study", "image", "read", "summary", "model", "cluster", "sample", "test", "report"
)

definitions_of <- function(sources) {
  lapply(sources, Filter, f = function(call) rlang::is_call(call, "<-"))
}

defined_names <- function(definitions) {
  lapply(definitions, vapply, function(call) as.character(call[[2]]), "")
}

test_that("no name is defined twice", {
  names <- unlist(defined_names(definitions_of(r_sources())), use.names = FALSE)
  expect_identical(names[duplicated(names)], character())
})

# "file: name" for each use of a name that a later layer defines.
upward_uses <- function(sources) {
  definitions <- definitions_of(sources)
  defined <- defined_names(definitions)
  rank <- stats::setNames(match(sub("-.*", "", names(sources)), layers), names(sources))
  unlist(lapply(names(sources), function(file) {
    later <- unlist(defined[is.na(rank) | rank > rank[[file]]])
    values <- lapply(definitions[[file]], function(call) rlang::new_function(NULL, call[[3]]))
    # Telling global names from local ones is slow, so it is done only where one occurs at all.
    words <- function(value) unlist(strsplit(deparse(value), "[^[:alnum:]._%|]+"))
    suspects <- Filter(function(value) any(words(value) %in% later), values)
    used <- unlist(lapply(suspects, codetools::findGlobals))
    paste0(file, ": ", intersect(used, later), recycle0 = TRUE)
  }))
}

test_that("no file of R/ calls a later layer", {
  expect_identical(upward_uses(r_sources()), character())
  wrong <- list(
    "core-a.R" = expression(a <- function(c) lapply(c, b)),
    "test-b.R" = expression(b <- function() a(), c <- 1)
  )
  expect_identical(upward_uses(wrong), "core-a.R: b")
})

# The strings among `names` that `code` compares with something.
compared_names <- function(code, names) {
  if (!is.call(code) && !is.expression(code)) {
    return(character())
  }
  comparing <- c("==", "!=", "%in%", "identical", "startsWith", "setdiff", "is_string")
  strings <- function(x) if (rlang::is_call(x, "c")) Filter(is.character, as.list(x)) else x
  own <- if (rlang::is_call(code, "switch")) {
    names(code)
  } else if (rlang::is_call(code, comparing)) {
    Filter(is.character, unlist(lapply(as.list(code)[-1], strings)))
  }
  c(intersect(unlist(own), names), unlist(lapply(as.list(code), compared_names, names)))
}

test_that("only its own files compare the name of a family or of a summary", {
  sources <- r_sources()
  makers <- c(model_families(), summary_kinds())
  # The report's section on a family is one of its files. The others name a kind of plot or curve.
  allowed <- c(
    "report-elliptical.R: elliptical_cluster", "model-type-nulls.R: poisson",
    "summary-cylindrical.R: K"
  )
  found <- Map(names(sources), sources, f = function(file, code) {
    paste0(file, ": ", compared_names(code, names(makers)), recycle0 = TRUE)
  })
  expect_identical(setdiff(unlist(found), allowed), character())
  wrong <- quote(if (x$family %in% c("heights", "other")) switch(name, pcf = 1))
  expect_identical(compared_names(wrong, names(makers)), c("heights", "pcf"))
})

# The paths that the `use` lines and the qualified names of a Rust file refer to.
rust_paths <- function(text) {
  repeat {
    group <- regexpr("[[:alnum:]_:]*::[{][^{}]*[}]", text)
    if (group < 0) break
    found <- strsplit(regmatches(text, group), "[{},[:space:]]+")[[1]]
    regmatches(text, group) <- paste0(found[1], found[-1], collapse = ",")
  }
  unlist(regmatches(text, gregexpr("\\w+(::\\w+)+", text)))
}

# For each module, those that define what it uses. `texts` are named by path, as "crate::a::b".
rust_uses <- function(texts) {
  absolute <- function(path, module) {
    while (startsWith(path, "super::")) {
      path <- substring(path, 8)
      module <- sub("::\\w+$", "", module)
    }
    if (startsWith(path, "crate::")) path else paste0(module, "::", sub("^self::", "", path))
  }
  paths <- function(texts) {
    Map(texts, names(texts), f = function(text, module) {
      vapply(rust_paths(text), absolute, "", module, USE.NAMES = FALSE)
    })
  }
  passing <- "pub([(]\\w+[)])? use [^;]*;"
  passed <- paths(vapply(regmatches(texts, gregexpr(passing, texts)), toString, ""))
  home <- function(path) {
    holding <- names(texts)[startsWith(paste0(path, "::"), paste0(names(texts), "::"))]
    module <- holding[which.max(nchar(holding))]
    item <- sub("^(::\\w+).*", "\\1", substring(path, nchar(module) + 1))
    from <- Filter(function(other) nzchar(item) && endsWith(other, item), passed[[module]])
    if (length(from) > 0 && from[1] != path) home(from[1]) else module
  }
  used <- paths(gsub(passing, "", texts))
  Map(used, names(used), f = function(own, module) setdiff(vapply(unique(own), home, ""), module))
}

in_circles <- function(uses) {
  repeat {
    ends <- !vapply(uses, function(used) any(used %in% names(uses)), NA)
    if (!any(ends)) {
      return(names(uses))
    }
    uses <- uses[!ends]
  }
}

test_that("no files of the engine use one another in a circle", {
  files <- source_files("src/rust/engine/src", "[.]rs$")
  files <- files[!grepl("test(s|ing)[.]rs$", files)]
  texts <- vapply(files, function(file) {
    lines <- sub("//.*", "", readLines(file, encoding = "UTF-8"))
    paste(lines[cumsum(lines == "mod tests {") == 0], collapse = " ")
  }, "")
  names(texts) <- gsub("/", "::", sub("(/mod|/lib)?[.]rs$", "", paste0("crate/", names(texts))))
  expect_length(in_circles(rust_uses(texts)), 0)
  wrong <- c(
    crate = "pub use a::A;", "crate::a" = "use super::{b::B, c};", "crate::b" = "use crate::A;",
    "crate::c" = ""
  )
  expect_identical(in_circles(rust_uses(wrong)), c("crate::a", "crate::b"))
})
