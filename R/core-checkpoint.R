# Checkpoint folders: a manifest that says whose they are, and a file for each finished job.

# The seed of a computation and the folder, if any, that keeps its results. `data` and `settings`
# are plain lists of all that the results depend on, and `probe` is what the user's functions give.
# They are evaluated only for a checkpoint.
open_run <- function(checkpoint = NULL, data = NULL, settings = NULL, seed = draw_seed(),
                     probe = NULL) {
  force(seed)
  if (is.null(checkpoint)) {
    return(list(seed = seed))
  }
  folder <- path.expand(check_string(checkpoint))
  file <- file.path(folder, "checkpoint.rds")
  prints <- lapply(list(data = data, settings = settings, probe = probe), fingerprint)
  manifest <- new_result(c(list(seed = seed), prints), "cytopoint_checkpoint")
  if (file.exists(file)) {
    manifest <- check_manifest(file, manifest)
  } else {
    check_empty_folder(folder)
    write_whole(manifest, file)
    if (anyNA(prints)) warn("The checkpoint cannot be resumed: {unseen_inputs}.")
  }
  # Release 0.1.0 had no probe, and numbered the images by their rows.
  list(seed = manifest$seed, folder = normalizePath(folder), by_row = is.null(manifest$probe))
}

unseen_inputs <- "a function that you gave reads something that cannot be compared"

check_empty_folder <- function(folder) {
  others <- grep("^partial-", list.files(folder), invert = TRUE, value = TRUE)
  if (length(others) > 0) {
    fail_checkpoint(folder, "holds files that are not a checkpoint", "Give a new or empty folder.")
  }
  if (!dir.exists(folder) && !dir.create(folder, showWarnings = FALSE, recursive = TRUE)) {
    fail("Cannot make the checkpoint folder {.file {folder}}.")
  }
}

check_manifest <- function(file, wanted) {
  found <- read_whole(file)
  problem <- if (!inherits(found, "cytopoint_checkpoint")) {
    "has a damaged file checkpoint.rds"
  } else if (found$format_version > format_version) {
    "was written by a later version of cytopoint"
  } else if (!identical(found$data, wanted$data)) {
    "is the checkpoint of other data"
  } else if (anyNA(wanted)) {
    paste("cannot be shown to belong to this call, since", unseen_inputs)
  } else if (!identical(found$settings, wanted$settings) || isTRUE(found$probe != wanted$probe)) {
    "is the checkpoint of a call with other models or settings"
  }
  if (is.null(problem)) {
    return(found)
  }
  fail_checkpoint(dirname(file), problem, paste(
    "To resume, repeat the first call; a fit that uses simulation needs its first seed too.",
    "To start afresh, give another folder."
  ), if (startsWith(problem, "is the checkpoint of")) "cytopoint_error_other_call")
}

fail_checkpoint <- function(folder, problem, cure, class = NULL) {
  fail(
    c("The folder {.file {folder}} {problem}.", ">" = "{cure}"),
    class = c(class, "cytopoint_error_checkpoint")
  )
}

# A reader sees the old file or the new one, never a part.
write_whole <- function(value, file) {
  partial <- tempfile("partial-", dirname(file))
  on.exit(unlink(partial))
  written <- attempt(foreign = TRUE, {
    connection <- gzfile(partial, "wb", compression = 1)
    tryCatch(saveRDS(value, connection), finally = close(connection))
    # On a full disk, R can cut a compressed file short without a word.
    !is.null(read_whole(partial)) && file.rename(partial, file)
  })
  if (!isTRUE(written$value)) {
    fail(class = "cytopoint_error_checkpoint", c(
      "Cannot write the checkpoint {.file {file}}.",
      "i" = "{c(written$warnings, written$error, 'The file came out short.')[1]}",
      ">" = "If the disk is full, make room and repeat the call; finished work is kept."
    ))
  }
}

# NULL if the file is damaged.
read_whole <- function(file) {
  read <- attempt(readRDS(file), foreign = TRUE)
  if (length(read$warnings) == 0) read$value
}

block_file <- function(run, index) {
  if (is.null(run$folder)) {
    return(character(length(index)))
  }
  file.path(run$folder, sprintf("%s%06d.rds", run$prefix %||% "", index))
}

write_block <- function(run, index, value) {
  if (!is.null(run$folder) && !has_failed(value)) {
    write_whole(value, block_file(run, index))
  }
  value
}

# NULL if the job is to be done again.
read_block <- function(run, index) {
  value <- read_whole(block_file(run, index))
  if (!has_failed(value)) value
}

# Its cause may pass, so a failure is never kept.
has_failed <- function(value) is.list(value) && any(lengths(value[c("failure", "error")]) > 0)
