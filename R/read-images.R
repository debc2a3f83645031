# From the entries of a study to its images. A failure becomes one of an entry's `problems`, so
# that all can be reported together.

# Runs one step on an entry, unless an earlier one failed. `step` returns the changed entry.
advance_entry <- function(entry, step) {
  if (length(entry$problems) > 0) {
    return(entry)
  }
  result <- collect_notes(step(entry))
  entry <- result$value %||% entry
  entry$notes <- unique(c(entry$notes, result$notes))
  entry$error <- result$error
  if (!is.null(result$error)) entry$problems <- plain_message(result$error)
  entry
}

# Loads each file once, however many entries name it, and gives an entry for each image.
load_entries <- function(entries) {
  loaded <- new.env()
  load <- function(entry) {
    # What is detected in an image depends on the settings.
    key <- list(entry$file, entry$settings[c("sheet", "time", "pixel_size", "pixel_unit", "unit")])
    if (!grepl(readable_extension, lower_ascii(entry$file))) key[[2]] <- entry$settings$sheet
    result <- remembered(loaded, key, collect_notes({
      cells <- load_or_empty(entry$file, entry$settings, listed = !isTRUE(entry$optional))
      c(cells, list(index = new.env()))
    }))
    c(entry, list(cells = replay_notes(result, entry$file)))
  }
  images <- vector("list", length(entries))
  for (i in cli::cli_progress_along(entries, "Reading files")) {
    entry <- entries[[i]]
    # A row that lacks its labels is still read, so that its other problems show at once.
    known <- entry$problems
    has_file <- !sprintf(missing_cell, "file") %in% known
    if (!is.null(entry$settings) && has_file) entry$problems <- NULL
    entry <- advance_entry(advance_entry(entry, load), narrow_entry)
    entry$problems <- union(known, entry$problems)
    images[[i]] <- if (length(entry$problems) > 0) list(entry) else split_entry(entry)
  }
  unlist(images, recursive = FALSE)
}

# For an image without cells, programs save an empty file, or a header that lacks the coordinates.
# That a header stands for an image is known only if a sheet lists it.
load_or_empty <- function(file, settings, listed) {
  empty <- function(condition) {
    if (grepl(readable_extension, lower_ascii(file))) stop(condition)
    note("empty", file, "The file is empty, and was taken as an image without cells.",
      serious = TRUE
    )
    list(
      rows = list(x = numeric(), y = numeric(), line = integer()), file = file,
      row_word = "line", unit = NA_character_, y_down = TRUE
    )
  }
  tryCatch(load_cells(file, settings),
    cytopoint_empty = empty, cytopoint_no_rows = if (listed) empty else stop
  )
}

# A sheet's image and subject choose among several in the file; otherwise they are only labels.
narrow_entry <- function(entry) {
  for (role in c("subject", "image")) {
    if (!is.null(entry[[role]]) && length(labels_in_use(entry$cells, role)) > 1) {
      entry$cells <- choose_cells(entry$cells, role, entry[[role]])
    }
  }
  time <- entry$settings$time
  is_label <- isTRUE(entry$settings$time_is_label) || !is.null(entry$cells$frame)
  if (!is.null(time) && (!is_label || length(labels_in_use(entry$cells, "time")) > 1)) {
    before <- entry$cells
    entry$cells <- choose_cells(before, "time", time)
    note_lost_labels(before, entry$cells, "at that time")
  }
  entry
}

# Names the groups, subjects and images, of which `after` has no rows left.
note_lost_labels <- function(before, after, where) {
  for (role in c("group", "subject", "image")) {
    lost <- setdiff(labels_in_use(before, role), c("", distinct_labels(after$rows[[role]])))
    if (length(lost) > 0) {
      note("lost", before$file, serious = TRUE, paste0(
        "Left out ", counted(length(lost), role), " without cells ", where, ": ", some_of(lost), "."
      ))
    }
  }
}

# One entry for each image in the entry's cells. What the entry does not say of its subject and
# group is taken from the table.
split_entry <- function(entry) {
  cells <- entry$cells
  open <- Filter(function(role) is.null(entry[[role]]), c("subject", "group"))
  roles <- intersect(c(open, "image"), names(cells$rows))
  # In a file that is listed as one image, "group" is more likely a kind of cell.
  if (!isTRUE(entry$long)) roles <- setdiff(roles, "group")
  if (length(roles) == 0 || length(cells$rows$x) == 0) {
    return(list(entry))
  }
  parts <- image_rows(cells, roles)
  # Beside images with cells, rows without coordinates stand for an image without any.
  located <- any(is.finite(cells$rows$x))
  lapply(parts, function(rows) {
    labels <- lapply(cells$rows[roles], `[`, rows[1])
    entry$cells <- subset_cells(cells, rows)
    entry$cells$part <- located
    entry[intersect(open, roles)] <- labels[intersect(open, roles)]
    if (length(parts) > 1 || isTRUE(entry$long)) entry <- name_part(entry, labels)
    entry
  })
}

# The rows of each image, in the order of the file. Rows with neither coordinates nor labels
# (a footer, a repeated header) go to the first, where they are reported.
image_rows <- function(cells, roles) {
  id <- data.table::frankv(cells$rows[roles], ties.method = "dense")
  stray <- which(is.na(cells$rows$x))
  stray <- stray[Reduce(`|`, lapply(roles, function(role) {
    cells$rows[[role]][stray] %in% c("", cells$sources[[role]])
  }))]
  if (length(stray) > 0 && length(stray) < length(id)) id[stray] <- NA
  id <- match(id, setdiff(unique(id), NA))
  parts <- unname(split(seq_along(id), id))
  parts[[1]] <- c(parts[[1]], which(is.na(id)))
  parts
}

name_part <- function(entry, labels) {
  label <- labels$image %||% labels$subject %||% labels$group
  entry$name <- if (isTRUE(entry$long)) label else paste0(entry$name, "/", label)
  entry$place <- paste0(entry$place, " [", paste(unlist(labels), collapse = "/"), "]")
  blank <- names(labels)[labels == ""]
  rows <- rows_text(entry$cells$rows$line, entry$cells$row_word)
  entry$problems <- sprintf(
    "The %1$s is missing in %2$s. Fill it in, or ignore it with `columns = c(%1$s = NA)`.",
    blank, rows
  )
  entry
}

# Gives each entry its pattern, all in one unit where they can be converted.
build_entries <- function(entries, unit) {
  units <- vapply(entries, function(entry) {
    if (length(entry$problems) > 0) {
      NA_character_
    } else {
      unit_conversion(entry$cells, entry$settings)$to
    }
  }, "")
  stated <- intersect(units, names(micrometres))
  common <- if (is_length_unit(unit)) unit else if (length(stated) > 1) "um"
  entries <- lapply(entries, advance_entry, function(entry) {
    # Pixels stay pixels, to be reported with the other units that do not match.
    if (is_length_unit(unit_conversion(entry$cells, entry$settings)$to)) {
      entry$settings$study_unit <- common
    }
    # The size in a row is in that row's unit, even if the study ends up in another.
    own <- entry$settings$unit
    if (isTRUE(entry$settings$own_size) && is_length_unit(own) && isTRUE(own != common)) {
      entry$settings$window <- set_unit(entry$settings$window, own)
    }
    build_entry(entry)
  })
  patterns <- Filter(Negate(is.null), lapply(entries, `[[`, "pattern"))
  if (length(patterns) == 0) entries else lapply(entries, lend_window, usual_sides(patterns))
}

build_entry <- function(entry) {
  window <- entry$settings$window %||% entry$cells$frame
  store <- entry$settings$outlines
  if (is.character(window)) window <- load_window(window, entry$settings$window_name, store)
  entry$pattern <- cells_pattern(choose_cells(entry$cells, "time", NULL), window, entry$settings)
  entry
}

usual_sides <- function(patterns) {
  sides <- lapply(patterns, function(X) vapply(window_ranges(domain(X)), diff, 0))
  sides <- sides[lengths(sides) == most_common(lengths(sides))]
  apply(do.call(rbind, sides), 2, stats::median)
}

# An image with too few points to estimate a window from still counts for the intensity, which
# would be too high without it. It gets a window of the size that is usual in the study.
lend_window <- function(entry, sides) {
  if (!inherits(entry$error, "cytopoint_no_window")) {
    return(entry)
  }
  conversion <- unit_conversion(entry$cells, entry$settings)
  factors <- unit_factors(conversion$from, conversion$to, conversion$pixel)
  ranges <- Map(function(axis, side, factor) {
    values <- entry$cells$rows[[axis]] * factor
    ends <- if (any(is.finite(values))) range(values, finite = TRUE) else c(side, side) / 2
    mean(ends) + c(-1, 1) * max(side, diff(ends)) / 2
  }, c("x", "y", "z")[seq_along(sides)], sides, factors[seq_along(sides)])
  entry$problems <- NULL
  entry$settings$window <- box_window(ranges)
  advance_entry(entry, function(entry) {
    note("borrowed", entry$file, serious = TRUE, cure = "Give the window of each image.", paste(
      "No window was given and the points are too few to estimate one, so it has the median size",
      "of the others."
    ))
    build_entry(entry)
  })
}
