# Checkpoint folders: a manifest that says whose they are, and a file for each finished job.

# The seed of a computation and the folder, if any, that keeps its results. `data` and `settings`
# are plain lists of all that the results depend on, and are evaluated only for a checkpoint.
open_run <- function(checkpoint = NULL, data = NULL, settings = NULL, seed = draw_seed()) {
  force(seed)
  if (is.null(checkpoint)) {
    return(list(seed = seed))
  }
  folder <- path.expand(check_string(checkpoint))
  file <- file.path(folder, "checkpoint.rds")
  manifest <- new_result(
    list(seed = seed, data = fingerprint(data), settings = fingerprint(settings)),
    "cytopoint_checkpoint"
  )
  if (file.exists(file)) {
    seed <- check_manifest(file, manifest)$seed
  } else {
    check_empty_folder(folder)
    write_whole(manifest, file)
  }
  list(seed = seed, folder = normalizePath(folder))
}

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
  found <- attempt(readRDS(file))$value
  problem <- if (!inherits(found, "cytopoint_checkpoint")) {
    "has a damaged file checkpoint.rds"
  } else if (found$format_version > format_version) {
    "was written by a later version of cytopoint"
  } else if (!identical(found$data, wanted$data)) {
    "is the checkpoint of other data"
  } else if (!identical(found$settings, wanted$settings)) {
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

# Equal for equal values, whichever R made them and however it stores them. A NULL counts as
# absent, so that a setting added later does not orphan a checkpoint.
fingerprint <- function(x) {
  plain <- function(x) {
    if (is.function(x) || is.language(x)) {
      deparse(x)
    } else if (is.list(x)) {
      lapply(Filter(Negate(is.null), as.list(unclass(x))), plain)
    } else if (is.numeric(x)) {
      stats::setNames(as.double(x), names(x))
    } else {
      enc2utf8(as.character(x))
    }
  }
  file <- tempfile()
  on.exit(unlink(file))
  # The first 14 bytes name the version of R.
  writeBin(serialize(plain(x), NULL, version = 2)[-(1:14)], file)
  unname(tools::md5sum(file))
}

# What identifies the data of a study, or of a fit, in a checkpoint.
data_identity <- function(patterns, images = NULL) {
  one <- function(X) {
    fingerprint(list(engine_pattern(X), if (is.ppp(X)) marks(X), attr(X, "trees")$points))
  }
  list(vapply(patterns, one, "", USE.NAMES = FALSE), images[c("image", "subject", "group")])
}

model_identity <- function(model) {
  if (inherits(model, "cytopoint_fits")) {
    return(lapply(model$fits, model_identity))
  }
  if (is.list(model)) {
    list(model$family, stats::coef(model), model$kernel, model$request, model$driving$v)
  } else {
    model
  }
}

# A reader sees the old file or the new one, never a part.
write_whole <- function(value, file) {
  partial <- tempfile("partial-", dirname(file))
  on.exit(unlink(partial))
  written <- attempt({
    connection <- gzfile(partial, "wb", compression = 1)
    tryCatch(saveRDS(value, connection), finally = close(connection))
    file.rename(partial, file)
  })
  if (!isTRUE(written$value)) {
    fail(
      c(
        "Cannot write the checkpoint {.file {file}}.",
        "i" = "{c(written$warnings, written$error)[1]}"
      ),
      class = "cytopoint_error_checkpoint"
    )
  }
}

block_file <- function(run, index) {
  if (is.null(run$folder)) {
    return(character(length(index)))
  }
  file.path(run$folder, sprintf("%s%06d.rds", run$prefix %||% "", index))
}

write_block <- function(run, index, value) {
  if (!is.null(run$folder)) {
    write_whole(value, block_file(run, index))
  }
  value
}

# NULL if the file is damaged, so that its job is done again.
read_block <- function(run, index) {
  read <- attempt(readRDS(block_file(run, index)))
  if (length(read$warnings) == 0) read$value
}
