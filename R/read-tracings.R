# SWC and Neurolucida ASC. Each parser gives nodes: x, y, z and the row of the `parent`, or NA.

is_tracing_name <- function(file) grepl("[.](swc|asc)$", lower_ascii(file))

tracings_advice <- "Read tracings with {.code as_study(lapply(files, read_fibres, window), subject,
                    group)}."

# The first seven fields of each line as numbers, NA where there is none.
swc_fields <- function(lines) {
  lines <- trimws(gsub("\"", "", sub("#.*", "", lines), fixed = TRUE))
  # Where something else separates the fields, a comma between digits is a decimal mark.
  other <- grepl("^([^\\s;]*[^\\s;,][\\s;]+){6}", lines, perl = TRUE)
  lines[other] <- gsub("(?<=\\d),(?=\\d)", ".", lines[other], perl = TRUE)
  fields <- vapply(strsplit(lines, "[\\s,;]+", perl = TRUE), `[`, character(7), 1:7)
  numbers <- matrix(suppressWarnings(as.numeric(fields)), ncol = 7, byrow = TRUE)
  replace(numbers, !is.na(numbers) & abs(numbers) > 1e15, NA)
}

swc_nodes <- function(text, file) {
  lines <- strsplit(text, "\n", fixed = TRUE)[[1]]
  line <- which(!grepl("^\\s*#|^[\\s,;]*$", lines, perl = TRUE))
  fields <- swc_fields(lines[line])
  # A header.
  if (is.na(fields[1, 1])) {
    fields <- fields[-1, , drop = FALSE]
    line <- line[-1]
  }
  refuse <- function(flags, cause) {
    if (any(flags)) {
      fail_damaged(file, "SWC", paste0(cause, " (", rows_text(line[flags], "line"), ")."))
    }
  }
  refuse(is.na(rowSums(fields[, -6, drop = FALSE])), "A node needs seven numbers")
  refuse(duplicated(fields[, 1]), "A node has the number of an earlier one")
  parent <- match(fields[, 7], fields[, 1])
  refuse(is.na(parent) & fields[, 7] > 0, "A node's parent is not in the file")
  kept <- which(!swc_soma(fields, file))
  data.frame(
    x = fields[kept, 3],
    y = fields[kept, 4],
    z = fields[kept, 5],
    parent = match(parent[kept], kept)
  )
}

# Type 1 is the soma, but the TREES toolbox gives it to the first region, whatever that is. A soma
# is not both far longer than it is thick, and a large part of the whole.
swc_soma <- function(fields, file) {
  soma <- fields[, 2] == 1
  extent <- function(rows) max(vapply(3:5, function(axis) diff(range(fields[rows, axis])), 0))
  thickness <- 2 * max(0, fields[soma, 6], na.rm = TRUE)
  if (any(soma) && extent(soma) > max(4 * thickness, extent(TRUE) / 3)) {
    note("soma", file, "The nodes of type 1 are too long and thin for a soma, and were kept.")
    soma[] <- FALSE
  }
  soma
}

# Points, brackets, the bars between branches, and the words that open a bracket.
asc_tokens <- function(text) {
  text <- gsub("\"[^\"]*+\"|;[^\n]*+(*SKIP)(*FAIL)", " Text ", text, perl = TRUE, useBytes = TRUE)
  text <- gsub(";[^\n]*+|[^\\x01-\\x7f]", " ", text, perl = TRUE, useBytes = TRUE)
  text <- gsub("<[^<>]*+>", " ", text, perl = TRUE, useBytes = TRUE)
  pattern <- "\\(\\s*+[-+.0-9][^()]*+\\)|\\(\\s*+[A-Za-z]\\w*+|[()|]"
  regmatches(text, gregexpr(pattern, text, perl = TRUE, useBytes = TRUE))[[1]]
}

# A bracket that opens with a word is a property, a contour or a set of markers.
asc_tree_tokens <- function(tokens, file) {
  opens <- startsWith(tokens, "(") & !endsWith(tokens, ")")
  closes <- tokens == ")"
  depth <- cumsum(opens - closes)
  if (any(depth < 0) || !identical(utils::tail(depth, 1), 0L)) {
    fail_damaged(file, "Neurolucida ASC", "Its brackets do not match.")
  }
  # At each depth, openings and closings alternate.
  starts <- which(opens)[order(depth[opens])]
  ends <- which(closes)[order(depth[closes])]
  outlines <- which(grepl("^\\(\\s*(CellBody|Closed)$", tokens))
  top <- which(opens & depth == 1)
  skipped <- tokens[starts] != "(" | starts %in% top[findInterval(outlines, top)]
  size <- length(tokens) + 1
  cover <- cumsum(tabulate(starts[skipped], size) - tabulate(ends[skipped] + 1, size))
  tokens[cover[-size] == 0 & (depth > 0 | closes)]
}

asc_nodes <- function(text, file) {
  tokens <- asc_tree_tokens(asc_tokens(text), file)
  is_point <- nchar(tokens) > 1
  fields <- strsplit(trimws(gsub("[(),]", " ", tokens[is_point])), "\\s+", perl = TRUE)
  xyz <- matrix(suppressWarnings(as.numeric(vapply(fields, `[`, character(3), 1:3))), 3)
  bad <- colSums(is.na(xyz) | abs(xyz) > 1e15) > 0
  if (any(bad)) {
    fail_damaged(
      file,
      "Neurolucida ASC",
      paste("A point lacks x, y or z:", some_of(tokens[is_point][bad], 3))
    )
  }
  parent <- forks <- rep(NA_integer_, length(tokens))
  last <- NA_integer_
  depth <- node <- 0L
  for (token in replace(tokens, is_point, "point")) {
    if (token == "point") {
      node <- node + 1L
      parent[node] <- last
      last <- node
    } else if (token == "(") {
      depth <- depth + 1L
      forks[depth] <- last
    } else {
      last <- forks[depth]
      depth <- depth - (token == ")")
    }
  }
  data.frame(x = xyz[1, ], y = xyz[2, ], z = xyz[3, ], parent = parent[seq_len(node)])
}

# Finds each node's tree and its distance from the base, doubling the steps of every round.
traced_fibres <- function(nodes, window, file) {
  is_base <- is.na(nodes$parent)
  ancestor <- ifelse(is_base, seq_along(is_base), nodes$parent)
  generation <- as.double(!is_base)
  for (round in seq_len(ceiling(log2(nrow(nodes))) + 1)) {
    generation <- generation + generation[ancestor]
    ancestor <- ancestor[ancestor]
  }
  if (!all(is_base[ancestor])) {
    fail_damaged(file, "trees", "Some nodes are their own ancestors.")
  }
  nodes$tree <- as.character(match(ancestor, which(is_base)))
  children <- tabulate(nodes$parent, nrow(nodes))
  branches <- which(children > 1)
  rows <- list(
    base = which(is_base),
    branch = branches[order(generation[branches])],
    end = which(children == 0)
  )
  axes <- axis_names(dimension_of(window))
  points <- nodes[unlist(rows), c("tree", axes)]
  points <- data.frame(points[1], type = rep(names(rows), lengths(rows)), points[-1])
  segments <- segments_between(nodes[!is_base, ], nodes[nodes$parent[!is_base], ], axes)
  new_fibres(points, window, segments)
}
