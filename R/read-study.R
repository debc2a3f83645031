#' Read a study of many images
#'
#' Reads the cells of every image, with its subject and group, from a sample sheet, a folder or
#' one long table. The files may be in any format that [read_points()] reads. All problems are
#' reported together, each with its file and row.
#'
#' @section A sample sheet:
#' A CSV file or Excel workbook with a row for each file:
#'
#' ```
#' file,subject,group,window
#' cells/a1.csv,007,control,1240 x 1000
#' cells/a2.csv,007,control,outlines/a2.roi
#' cells/b1.csv,012,treated,1240 x 1000
#' ```
#'
#' | Column | Holds |
#' |---|---|
#' | `file` | The path, relative to the sheet. The only column that is needed. |
#' | `subject` | The animal or patient; without it, each image is a subject. |
#' | `group` | The group; without it, there is one. |
#' | `window` | A file, `tissue`, or a size in the unit of the result or as `1240 x 1000 px`. |
#' | `width`, `height`, `depth` | The size, in place of `window`. |
#' | `image` | The name of the image, which also chooses it from a file of several. |
#' | `pixel_size` | One number, or one for each axis: `0.5 x 0.5 x 2`. |
#' | `unit`, `file_unit`, `window_name`, `time`, `sheet` | As the arguments, for that row. |
#' | `y_down` | `FALSE` if y points up. |
#'
#' An empty cell falls back on the argument. Other columns are kept.
#'
#' A `file` may also be a PNG, JPEG or TIFF image. Its cells are then found by [detect_points()],
#' and its window is the whole image unless you give one.
#'
#' @section A folder:
#' Files laid out as `group/subject/image.csv`. An outline beside a table is its window if it has
#' the same name (`.roi`, `.zip`, `.geojson`, `.annotations`) or adds `_mask`, `_outline` or
#' `_window` to it. If the folder holds a sample sheet, that is read instead. Tables of other things
#' than cells, and the files of a report by [analyse_study()], are passed over.
#'
#' @section A long table:
#' A row for each cell, with its coordinates and the columns `image`, `subject` and `group`. The
#' image columns of QuPath, CellProfiler, inForm and HALO are recognised; name others with
#' `columns`. A row with labels but no coordinates stands for an image without cells.
#' Columns that are constant within each image, such as a patient's age, become columns of the
#' study; numbers stay numbers. A message names the others, which `keep` keeps for each cell.
#'
#' @section Labels and units:
#' Labels are text, so subject `007` stays `"007"`. Labels that differ only in case or spaces stay
#' apart, with a warning. Files in different units of length are converted to `unit`, or else to
#' micrometres; pixels or unstated units beside them are an error.
#'
#' Images with no or one cell stay in the study. If they have no window, they get one of the
#' median size of the others, with a warning.
#'
#' @inheritSection read_points Limits
#' @param path A sample sheet, a folder, or a table of the cells of all images.
#' @param window,pixel_size,unit,window_name,file_unit As in [read_points()], for every image
#'   that has none of its own.
#' @param columns As in [read_points()]. For a sample sheet, the roles `file`, `subject` and
#'   `group` name columns of the sheet, and the others name columns of the files.
#' @param time The time point to take from files that hold several.
#' @param sheet The name or number of the worksheet, if `path` is a workbook with several.
#' @param detect For images in a sample sheet, a list with any of the arguments `diameter`,
#'   `prominence`, `threshold`, `cells` and `channel` of [detect_points()]. What it leaves out is
#'   chosen for each image on its own, and recorded in `notes`.
#' @inheritParams read_points
#' @return A study, as from [as_study()]: a hyperframe with a row for each image and the columns
#'   `pattern`, `image`, `subject` and `group`; `y_down`, whether y points down as in an image;
#'   and `notes`, which says what was left out, estimated or converted.
#' @examples
#' folder <- system.file("extdata", "simulated", package = "cytopoint")
#' writeLines(readLines(file.path(folder, "sheet.csv"), 4))
#'
#' study <- read_study(file.path(folder, "sheet.csv"))
#' study
#' plot(study$pattern[[1]], main = study$image[1])
#' @export
read_study <- function(path, window = NULL, pixel_size = NULL, unit = NULL, columns = NULL,
                       time = NULL, window_name = NULL, file_unit = NULL, sheet = NULL,
                       decimal = NULL, encoding = NULL, detect = list(), keep = NULL) {
  check_given(path)
  check_string(path)
  settings <- read_settings(
    window, pixel_size, unit, columns, time, window_name, file_unit, sheet, decimal, encoding, keep
  )
  settings$detect <- check_detect(detect)
  settings$outlines <- new.env()
  entries <- if (dir.exists(native_path(path))) {
    drop_other_tables(load_entries(folder_entries(path, settings)), path)
  } else {
    file_entries(path, settings)
  }
  entries_study(entries, path, settings)
}

open_study_table <- function(source, settings) {
  open_points(source, settings = settings, function(cells) {
    is_sheet_header(cells, settings$columns) || is_points_header(cells, settings$columns)
  })
}

is_sample_sheet <- function(table, columns) {
  column <- matching_keys(name_key(table$names), sheet_names$file)
  if (!is.null(columns$file) || length(column) == 0 || !is.null(table$axes)) {
    return(!is.null(columns$file))
  }
  # A sheet may have an x and a y too, for the stage. Unlike a long table, it has each file once.
  files <- lower_ascii(table$start[, column[1]])
  known <- grepl(points_extension, files) | grepl(readable_extension, files) & length(files) > 1
  lists_files <- length(files) > 0 && !anyDuplicated(files) && all(known)
  lists_files || !is_points_header(table$names, columns)
}

file_entries <- function(path, settings) {
  source <- open_source(path)
  table <- open_study_table(source, settings)
  if (is_sample_sheet(table, settings$columns)) {
    return(load_entries(sheet_entries(table, settings)))
  }
  cells <- study_cells(table, settings, function() {
    fail(c(
      "{.file {path}} is neither a sample sheet nor a table of cells: it has no column
       {.val file}, and none known as coordinates.",
      "i" = "Its columns are {some_of(table$names, 30)}.",
      ">" = "Name them with {.code columns = c(file = \"...\")} or
             {.code {suggest_columns(table$names)}}."
    ), class = "cytopoint_no_coordinates")
  })
  long_entries(cells, settings)
}

# The cells of a long table. `refuse` is called if it has no coordinates.
study_cells <- function(table, settings, refuse) {
  tryCatch(table_cells(table, settings, long = TRUE), cytopoint_no_coordinates = function(error) {
    if (inherits(error, "cytopoint_not_cells")) stop(error) else refuse()
  })
}

# An entry for each image of a long table, with the columns that describe it.
long_entries <- function(cells, settings) {
  path <- cells$file
  for (role in c("subject", "group")) {
    if (identical(distinct_labels(cells$rows[[role]]), "")) {
      cells$rows[[role]] <- cells$sources[[role]] <- NULL
    }
  }
  note_label_sources(cells$sources, path, long = TRUE)
  entry <- new_entry(path, file_name(path), settings, file_stem(path))
  entries <- split_entry(narrow_entry(c(entry, list(cells = cells, long = TRUE))))
  extra <- image_columns(entries)
  for (i in seq_along(entries)) entries[[i]]$extra <- lapply(extra, `[`, i)
  entries
}

# NULL if the entries have no such label.
entry_labels <- function(entries, name) {
  labels <- lapply(entries, `[[`, name)
  if (any(lengths(labels) > 0)) vapply(labels, function(label) label %||% NA_character_, "")
}

# Programs write tables of other things beside those of the cells.
drop_other_tables <- function(entries, folder) {
  other <- vapply(entries, function(entry) {
    isTRUE(entry$optional) && inherits(entry$error, "cytopoint_no_coordinates")
  }, NA)
  if (all(other) || !any(other)) {
    return(entries)
  }
  note("other_tables", folder, serious = TRUE, paste0(
    "Left out ", counted(sum(other), "file"), " without cells: ",
    some_of(entry_labels(entries[other], "place")), "."
  ))
  entries[!other]
}

# The same cells listed twice would count as two images.
flag_repeats <- function(entries) {
  keys <- vapply(entries, function(entry) {
    file <- normalizePath(native_path(entry$file), mustWork = FALSE)
    part <- entry$settings[c("window", "window_name", "sheet")]
    time <- if (!is.null(entry$cells$frame)) entry$settings$time
    line <- as.double(entry$cells$rows$line)
    rlang::hash(list(file, length(line), line[1], sum(line), part, time))
  }, "")
  for (i in which(duplicated(keys))) {
    if (length(entries[[i]]$problems) == 0) {
      first <- entries[[match(keys[i], keys)]]$place
      entries[[i]]$problems <- paste0("The same cells are already listed in ", first, ".")
    }
  }
  entries
}

flag_mixed_units <- function(entries) {
  built <- which(lengths(lapply(entries, `[[`, "problems")) == 0)
  units <- vapply(entries[built], function(entry) window_unit(domain(entry$pattern)), "")
  empty <- is.na(units) & vapply(entries[built], function(entry) npoints(entry$pattern) == 0, NA)
  usual <- c(intersect(units, names(micrometres)), intersect(units, "pixel"), NA)[1]
  for (i in built[empty & !is.na(usual)]) unitname(entries[[i]]$pattern) <- as_spatstat_unit(usual)
  for (i in which(!units %in% usual & !empty)) {
    entries[[built[i]]]$problems <- if (is.na(units[i])) {
      paste0("It states no unit, but other images are in ", usual, ". Give `file_unit` or `unit`.")
    } else {
      paste0("It is in pixels, but other images are in ", usual, ". Give `pixel_size`.")
    }
  }
  entries
}

report_problems <- function(entries, path) {
  found <- lapply(entries, `[[`, "problems")
  if (sum(lengths(found)) == 0) {
    return()
  }
  problems <- data.frame(
    place = rep(entry_labels(entries, "place"), lengths(found)), problem = unlist(found)
  )
  places <- split(problems$place, factor(problems$problem, unique(problems$problem)))
  lines <- paste0(vapply(places, some_of, "", most = 20, quote = FALSE), ": ", names(places))
  fail(c(
    "The study {.file {path}} has {nrow(problems)} problem{?s}.",
    bullets_of("lines", length(lines), "x")
  ), problems = problems, class = "cytopoint_study")
}

entries_study <- function(entries, path, settings) {
  entries <- flag_mixed_units(build_entries(flag_repeats(entries), settings$unit))
  report_problems(entries, path)
  say_notes(lapply(entries, `[[`, "notes"), entry_labels(entries, "place"))
  column <- function(value) do.call(c, lapply(entries, value))
  extra <- lapply(stats::setNames(seq_along(entries[[1]]$extra), names(entries[[1]]$extra)),
    function(j) column(function(entry) entry$extra[[j]])
  )
  own <- list(
    y_down = column(function(entry) entry$settings$y_down %||% entry$cells$y_down),
    notes = column(function(entry) notes_text(entry$notes))
  )
  factors <- entries[[1]]$cells$factors
  group <- entry_labels(entries, "group")
  if (isTRUE(entries[[1]]$long) && !is.null(factors$group)) {
    group <- factor(group, levels(factors$group), ordered = is.ordered(factors$group))
  }
  patterns <- share_levels(lapply(entries, `[[`, "pattern"), levels(factors$type))
  study <- new_study(
    patterns, entry_labels(entries, "name"), entry_labels(entries, "subject"), group, c(own, extra)
  )
  warn_of_design(study)
  warn_of_twins(patterns, unlist(study$image))
  remark_on_labels(study, if (isTRUE(entries[[1]]$long)) factors)
}

# A type that is absent from one image is still a type there, with no cells. Those in `first`
# keep their order.
share_levels <- function(patterns, first = NULL) {
  types <- lapply(patterns, cell_types)
  levels <- unique(unlist(lapply(types, levels)))
  if (length(levels) == 0) {
    return(patterns)
  }
  levels <- union(intersect(first, levels), levels[natural_order(levels)])
  Map(function(X, types) {
    shared <- structure(match(levels(types), levels)[types], levels = levels, class = "factor")
    if (!is.null(dim(marks(X)))) {
      marks(X)$type <- shared
    } else if (!is.null(types) || is.ppp(X) && npoints(X) == 0) {
      marks(X) <- shared
    }
    X
  }, patterns, types)
}

# CellProfiler writes a table for the nuclei, the cells and their cytoplasm. Such twins have as many
# rows, and each row lies where its twin does.
warn_of_twins <- function(patterns, images) {
  n <- point_counts(patterns)
  first <- match(n, n)
  is_twin <- function(row) {
    xy <- lapply(patterns[c(first[row], row)], function(X) do.call(cbind, engine_points(X)[1:2]))
    stats::median(abs(xy[[1]] - xy[[2]])) < 0.5 * stats::sd(xy[[1]][, 1]) / sqrt(n[row])
  }
  twins <- Filter(is_twin, which(first != seq_along(n) & n >= 10))
  if (length(twins) > 0) {
    warn(c(
      "{.val {images[twins]}} {?seems/seem} to hold the same cells as
       {.val {unique(images[first[twins]])}}, so they would count more than once.",
      ">" = "Of tables such as nuclei, cells and cytoplasm, keep one, or list it in a sample sheet."
    ), class = "cytopoint_warning_twins")
  }
}
