# Masks in image stacks, and in arrays, as windows.

# In pixels. It has the size of a voxel as its attribute `pixel`, if the file states that.
stack_window <- function(source, header, name, wanted) {
  file <- source$name
  stack <- describe_stack(header, file)
  if (stack$counts[["T"]] > 1) {
    fail(c(
      "{.file {file}} holds {stack$counts[['T']]} time points, but a mask must be one.",
      ">" = "Save the stack of one time point."
    ), class = "cytopoint_choice")
  }
  pages <- choose_pages(stack$pages, stack, NULL, NULL, file)
  if (ncol(pages) == 1) {
    fail(c(
      "{.file {file}} is a stack of {nrow(pages)} channels, but a mask must be one.",
      ">" = "Save the channel that holds the mask."
    ))
  }
  # The background of a palette is not guessed, since slices could disagree on it.
  page_values <- function(page) {
    mask_values(source, replace(header, "pages", page), wanted %||% numeric())
  }
  slice_values <- function(slice) Reduce(pmax, lapply(pages[, slice], page_values))
  window <- slices_window(slice_values, ncol(pages), name, wanted, file)
  known <- length(stack$pixel_size) == 3
  structure(window, pixel = if (known) list(size = stack$pixel_size, unit = "um"))
}

# `values` has a row for each y, a column for each x, and a layer for each slice.
array_window <- function(values, name) {
  if (length(dim(values)) != 3 || !mode(values) %in% c("logical", "numeric") || !length(values)) {
    fail_argument("file", "a path, or an array of three dimensions", values)
  }
  if (anyNA(values)) {
    fail(c("The array has a missing value.", ">" = "Set what is outside the window to 0."))
  }
  slice_values <- function(slice) matrix(values[, , slice], nrow(values))
  window <- slices_window(slice_values, dim(values)[3], name, mask_labels(name), "the array")
  set_unit(window, "pixel")
}

# Takes one slice at a time, so that memory follows the surface of the mask and not its volume.
slices_window <- function(slice_values, count, name, wanted, file) {
  levels <- NULL
  runs <- vector("list", count)
  held <- 0
  for (slice in cli::cli_progress_along(runs, "Reading the mask")) {
    values <- slice_values(slice)
    # Of very many values, the checks need only the background, the wanted ones and examples.
    levels <- unique(c(levels, values))
    levels <- levels[levels %in% c(0, wanted) | seq_along(levels) <= 1000]
    inside <- if (is.null(name)) values != 0 else array(values %in% wanted, dim(values))
    runs[[slice]] <- slice_runs(inside & !is.na(inside), slice)
    held <- held + nrow(runs[[slice]])
    check_memory(paste("The mask of", file), 200 * held, "Smooth it, or lower its resolution.")
  }
  check_mask_values(levels[!is.na(levels)], name, wanted, file)
  if (held == 0) fail("The mask {.file {file}} is empty: all its pixels are 0.")
  window <- voxel_window(do.call(rbind, runs))
  note_mask(volume(window) / (count * length(values)), name, file)
  window
}

note_even_slices <- function(window, conversion, file) {
  if (dimension_of(window) == 3 && conversion$to != "pixel" && length(conversion$pixel$size) == 1) {
    note(
      "slices", file, "Slices were taken to be one pixel apart, as the pixel size is one number.",
      "Give their distance as the third number of `pixel_size`."
    )
  }
}
