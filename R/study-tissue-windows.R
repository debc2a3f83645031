# `window = "tissue"`: each image gets the window that its own cells show.

is_tissue <- function(window) {
  rlang::is_string(window) && lower_ascii(window) == "tissue" && !utils::file_test("-f", window)
}

tissue_sentence <- "The window was estimated as the tissue around the cells."
box_sentence <- "No window was given, so it was estimated as a box around the points."

# `X` in the window of its tissue, or NULL if its cells are fewer than ten or on one line.
in_tissue <- function(X, file) {
  if (!is.ppp(X)) {
    fail(c(
      "{.code window = \"tissue\"} is for 2D images, but {.file {file}} is in 3D.",
      ">" = "Give a box as the window, or read the cells with {.code columns = c(z = NA)}."
    ))
  }
  window <- if (npoints(X) >= 10) {
    tryCatch(tissue_window(X), cytopoint_error_invalid = function(condition) NULL)
  }
  if (is.null(window)) {
    note("no_tissue", file, "The cells are too few to show the tissue, so the window is unchanged.")
    return(NULL)
  }
  note("tissue", file, tissue_sentence)
  unitname(window) <- unitname(X)
  X$window <- window
  X
}

study_in_tissue <- function(study) {
  columns <- as.list(study)
  outline <- function(X, image) collect_notes(in_tissue(X, image))
  results <- Map(outline, columns$pattern, columns$image)
  for (result in results) if (!is.null(result$error)) stop(result$error)
  notes <- lapply(results, `[[`, "notes")
  say_notes(notes, columns$image)
  patterns <- lapply(results, `[[`, "value")
  changed <- lengths(patterns) > 0
  patterns[!changed] <- columns$pattern[!changed]
  extra <- columns[-(1:4)]
  if (!is.null(extra[["notes"]])) {
    extra$notes <- as.character(extra$notes)
    for (old in c(box_sentence, tissue_sentence)) {
      extra$notes[changed] <- sub(old, "", extra$notes[changed], fixed = TRUE)
    }
  }
  extra$notes <- add_notes(extra[["notes"]], vapply(notes, notes_text, ""))
  new_study(patterns, columns$image, columns$subject, columns$group, extra)
}
