# Cells of different images, planes or times are chosen among, never pooled.

# The rows of each label of `role`, in the order of the file. Many rows of a sample sheet may choose
# from one table, which then carries an `index` in which this is kept.
label_rows <- function(cells, role) {
  remembered(cells$index, role, {
    labels <- distinct_labels(cells$rows[[role]])
    id <- data.table::chmatch(cells$rows[[role]], labels)
    rows <- split(seq_along(id), structure(id, levels = labels, class = "factor"))
    list(labels = labels, rows = rows, keys = new.env(), whole_keys = new.env())
  })
}

# `value`, computed once for each `key` if `store` is an environment.
remembered <- function(store, key, value) {
  if (is.null(store)) {
    return(value)
  }
  key <- rlang::hash(key)
  if (!exists(key, store, inherits = FALSE)) store[[key]] <- value
  store[[key]]
}

# The labels of `role` among the rows that have coordinates.
labels_in_use <- function(cells, role) {
  remembered(cells$index, c(role, "in use"), {
    labels <- distinct_labels(cells$rows[[role]])
    if (length(labels) > 1) unique(cells$rows[[role]][is.finite(cells$rows$x)]) else labels
  })
}

# The cells of one image or time point.
choose_cells <- function(cells, role, choice) {
  labels <- labels_in_use(cells, role)
  if (is.null(choice) || length(cells$rows$x) == 0) {
    if (length(labels) > 1) fail_several(cells, role, labels)
    return(cells)
  }
  if (is.null(labels)) {
    fail(c(
      "{.arg {role}} was given, but {.file {cells$file}} has no such column.",
      ">" = "Name it with {.code columns = c({role} = \"...\")}."
    ))
  }
  index <- label_rows(cells, role)
  found <- match_label(choice, index$labels, index$keys)
  if (is.na(found)) {
    # The name of a slide chooses all its cores or slices.
    wholes <- remembered(index$keys, "wholes", sub("[/:][^/:]*$", "", index$labels))
    found <- which(wholes == unique(wholes)[match_label(choice, unique(wholes), index$whole_keys)])
  }
  if (length(found) == 0) {
    fail(c(
      "{.file {cells$file}} has no {role} {.val {choice}}.",
      "i" = "{.val {cells$sources[[role]]}} holds {some_of(labels)}."
    ))
  }
  subset_cells(cells, sort(unlist(index$rows[found], use.names = FALSE)))
}

# Which label is `choice`: exactly, or else alone in being so but for case, the way a number is
# written, or a folder and an extension. NA if none is.
match_label <- function(choice, labels, store) {
  text <- if (is.numeric(choice)) sprintf("%.15g", choice) else mark_utf8(choice)
  bare <- function(x) sub(paste0("([.]ome)?", image_extension, "$"), "", file_name(label_key(x)))
  number <- function(x) suppressWarnings(as.numeric(chartr(",", ".", x)))
  keys <- list(identity, label_key, number, bare)
  for (i in seq_along(keys)) {
    found <- which(remembered(store, i, keys[[i]](labels)) == keys[[i]](text))
    if (length(found) == 1) {
      return(found)
    }
  }
  NA
}

fail_several <- function(cells, role, labels) {
  source <- cells$sources[[role]]
  stack <- source[is_slice_name(source)]
  fail(c(
    "{.file {cells$file}} holds {length(labels)} {sub('time', 'time point', role)}s,
     which must not be pooled.",
    "i" = "The {cli::qty(source)}column{?s} {.val {source}} {?holds/hold} {some_of(labels)}.",
    ">" = if (role != "subject") "Choose one, as in {.code {role} = \"{labels[1]}\"}.",
    ">" = if (role != "time") cells$to_read_all %||% "To read them all, use {.fn read_study}.",
    ">" = if (length(stack) > 0) {
      "For a 3D stack, give {.code columns = c(z = \"{stack[1]}\")}, and the distance between slices
       as the third number of {.arg pixel_size}."
    },
    ">" = "If the rows do belong together, give {.code columns = c({role} = NA)}."
  ), class = "cytopoint_choice")
}

# Those of `free` that might name images: they are no measurement, and their first rows have few
# values and no fractions. A large table may have hundreds of counts, so there numbers must also
# come in runs.
few_valued_columns <- function(table, free) {
  measurement <- "intensity|\\b(area|areashape|mean|min|max|counts?|positive|distance|neighbors)\\b"
  free <- free[!grepl(measurement, name_key(table$names[free]))]
  Filter(function(j) {
    text <- table$start[, j]
    values <- unique(text)
    length(values) <= max(1, length(text) / 3) && !any(grepl("^-?\\d*[.,]\\d*[1-9]", values)) &&
      (!isTRUE(table$large) || in_runs(text) || !any(looks_like_number(values)))
  }, free)
}

in_runs <- function(values) length(rle(values)$values) == length(unique(values))

# Looks for a column without a role that splits the cells into sets that overlie each other. Cells
# take up room, so if the closest pairs all span two sets, these are not of one image. Sets that are
# mixed in space but follow each other in the file may be images, or else kinds of cells.
check_overlay <- function(cells, axes, columns) {
  if (anyNA(columns$image)) {
    return()
  }
  sets <- lapply(cells$others[cells$few], function(values) match(values, unique(values)))
  sets <- Filter(function(set) could_be_images(set, cells$rows$type), sets)
  pairs <- if (length(sets) > 0) nearest_pairs(cells$rows[axes])
  for (name in names(sets)) {
    set <- sets[[name]]
    apart <- set[pairs$from] != set[pairs$to]
    chance <- 1 - sum((tabulate(set[pairs$among]) / length(pairs$among))^2)
    runs <- in_runs(set)
    collide <- chance^sum(cumprod(apart)) < ifelse(runs, 2e-3, 1e-9)
    mixed <- runs & mean(apart) > 0.6 * chance
    if (collide || mixed) say_overlay(cells, name, collide & is.null(columns$image))
  }
}

# Whether the sets are few and not tiny, and say more than the types do.
could_be_images <- function(set, types) {
  n <- length(set)
  few <- sum(tabulate(set) >= 4) > 1 && max(set) <= min(n / 3, max(30, n / 50))
  few && data.table::uniqueN(data.table::data.table(types, set)) > data.table::uniqueN(types)
}

# Each cell with its nearest neighbour, the closest pair first, among the 3000 around one cell.
nearest_pairs <- function(xyz) {
  middle <- length(xyz$x) %/% 2
  among <- utils::head(order(Reduce(`+`, lapply(xyz, function(v) (v - v[middle])^2))), 3000)
  xyz <- lapply(xyz, `[`, among)
  X <- pattern_in(xyz, box_window(lapply(xyz, function(v) range(v) + c(-1, 1))))
  to <- nnwhich(X)
  from <- which(seq_along(to) < to | to[to] != seq_along(to))
  from <- from[order(nndist(X)[from])]
  list(from = among[from], to = among[to[from]], among = among)
}

say_overlay <- function(cells, name, certain) {
  cause <- sprintf("The column \"%s\" splits the cells into sets that overlie each other.", name)
  code <- function(x) deparse1(x, width.cutoff = 500)
  cure <- paste0(
    "If these are images or planes, give `columns = list(image = ",
    code(c(cells$sources$image, name)), ")`. If they are kinds of cells, give `columns = c(type = ",
    code(name), ")` or `keep = ", code(name), "`."
  )
  if (!certain) {
    return(note("overlay", cells$file, cause, cure, serious = TRUE))
  }
  fail(c(
    "{cause}", "i" = "Cells of different sets lie closer together than any of one set.",
    ">" = "{cure}"
  ), class = "cytopoint_choice")
}
