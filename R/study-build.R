#' Make a study from point patterns or a table of cells
#'
#' A study is a plain spatstat [hyperframe][spatstat.geom::hyperframe] with one row for each
#' image and the columns `pattern`, `image`, `subject` and `group`. Other columns are kept.
#'
#' The subject (an animal, a patient) is the unit of every comparison, so images of one subject
#' must share its label. With no subject column, each image is taken as a subject of its own;
#' with no group column, all are in one group, `"all"`.
#'
#' Patterns may be 2D or 3D, or trees from [read_fibres()]. Points of a 3D pattern that lie outside
#' its box are left out, with a warning and an entry in the column `notes`.
#'
#' @section A table of cells:
#' A data frame or a file with a row for each cell is read as [read_study()] reads a long table.
#' Columns that are constant within each image, such as a patient's age, become columns of the
#' study and keep their type. Factors keep the order of their levels.
#'
#' @section Objects of other packages:
#' The columns of the cells are read as such a table, and their names become the column `cell_id`
#' unless there is one. `keep` may also name features, which come from the first or default assay.
#'
#' | Object | Coordinates, from the first that it has | Types, if no column is called so |
#' |---|---|---|
#' | SpatialExperiment | `spatialCoords()` | `colLabels()` |
#' | SingleCellExperiment | `reducedDim(x, "spatial")`; `colData()` | `colLabels()` |
#' | Seurat | its images; the reduction `"spatial"`; its metadata | `Idents()` |
#'
#' @param x A hyperframe, a data frame with a list column of patterns, a list of patterns, or
#'   one pattern. The names of a list become the image names. Or a table of cells: a data frame,
#'   the path of a file, a SpatialExperiment, a SingleCellExperiment or a Seurat object.
#' @param subject,group The names of the columns of `x` that hold these labels. By default they
#'   are the columns called `subject` and `group`, or else the likes of `animal` and `treatment`.
#'   If `x` is a list, give the labels themselves, one for each pattern.
#' @param pattern The name of the column of patterns, if there are several.
#' @param image The name of the column of image names, by default `image` or else the row names.
#' @param window `"tissue"` gives each image the [tissue_window()] of its cells. For a table of
#'   cells, also any other window of [read_points()]. For patterns, their true window, or a list
#'   with one for each. For 3D ones (see [prism_window()]) a column `window` of `x` does the same.
#' @param columns,keep For a table of cells, as in [read_points()].
#' @return A hyperframe. `image` and `subject` are text; `group` is a factor.
#' @seealso [read_study()] to read one from files, [analyse_study()] to analyse it.
#' @examples
#' study <- as_study(spatstat.data::pyramidal, group = "group")
#' head(study)
#'
#' as_study(list(a = spatstat.data::cells, b = spatstat.data::redwood), group = c("A", "B"))
#'
#' # Simulated cells of two images.
#' cells <- data.frame(image = c("a", "b"), age = c(61, 74), x = runif(40), y = runif(40))
#' as_study(cells, window = c(1, 1))
#' @export
as_study <- function(x, subject = NULL, group = NULL, pattern = NULL, image = NULL,
                     window = NULL, columns = NULL, keep = NULL) {
  check_given(x)
  roles <- list(subject = subject, group = group, image = image)
  if (is.null(pattern) && holds_cells(x)) {
    return(cells_study(x, roles, window, columns, keep))
  }
  if (!is.null(columns) || !is.null(keep)) {
    fail("{.arg columns} and {.arg keep} are for a table of cells, but {.arg x} is none.")
  }
  in_window(patterns_study(if (is_image(x)) list(x) else x, roles, pattern), window)
}

# The readers have the method.
cells_study <- function(x, roles, window, columns, keep) UseMethod("cells_study")

holds_cells <- function(x) {
  rlang::is_string(x) || is_container(x) ||
    is.data.frame(x) && !any(vapply(x, holds_patterns, NA))
}

# For functions that look at a study several times: cells become one, and are warned of, only once.
study_if_cells <- function(x) {
  if (is_study_like(x) && !is_derived(x) && holds_cells(x)) as_study(x) else x
}

holds_patterns <- function(column) is.list(column) && any(vapply(column, is_image, NA))

patterns_study <- function(x, roles, pattern) {
  if (is.hyperframe(x) || is.data.frame(x)) {
    return(study_from_table(x, roles, pattern))
  }
  if (!is.list(x) || is.object(x) && !inherits(x, c("anylist", "listof"))) {
    fail_argument("x", "a hyperframe, a data frame or a list of point patterns", x)
  }
  if (!is.null(pattern)) {
    fail("{.arg pattern} names a column, but {.arg x} is a list.")
  }
  study <- new_study(unclass(x), roles$image %||% list_names(x), roles$subject, roles$group)
  remark_on_labels(study, roles)
}

is_image <- function(x) is_pattern(x) || is_fibres(x)

list_names <- function(x) {
  names <- rlang::names2(x)
  ifelse(names == "", seq_along(x), names)
}

study_from_table <- function(x, roles, pattern) {
  if (nrow(x) == 0) {
    fail("The study has no images.")
  }
  columns <- as.list(x)
  pattern <- pattern_column(columns, pattern)
  used <- Map(role_column, names(roles), roles, MoreArgs = list(columns = names(columns)))
  labels <- lapply(used, function(name) if (!is.null(name)) unlist(columns[[name]]))
  extra <- columns[setdiff(names(columns), c(pattern, unlist(used)))]
  image <- labels$image %||% row.names(x)
  study <- new_study(columns[[pattern]], image, labels$subject, labels$group, extra)
  # What there is to say of a study was said when it was made.
  core <- c("pattern", "image", "subject", "group")
  made <- identical(names(columns)[1:4], core) && is.factor(labels$group) &&
    identical(c(used$subject, used$group), core[3:4])
  if (made) study else remark_on_labels(study, labels)
}

pattern_column <- function(columns, name) {
  if (!is.null(name)) {
    return(role_column("pattern", name, names(columns)))
  }
  found <- names(Filter(holds_patterns, columns))
  if ("pattern" %in% found) {
    return("pattern")
  }
  if (length(found) == 0) {
    fail_no_patterns(c(">" = "For a row a cell, give a data frame with the columns x and y."))
  }
  if (length(found) > 1) {
    fail(c("The columns {.val {found}} all hold patterns.", ">" = "Choose with {.arg pattern}."))
  }
  found
}

fail_no_patterns <- function(advice) {
  fail(.envir = parent.frame(), c(
    "No column holds point patterns.", advice,
    "i" = "A result of this package becomes a plain table when it is merged or cut."
  ))
}

# The column that plays `role`: the one named, or else one called like the role, or NULL.
role_column <- function(role, name, columns) {
  if (is.null(name)) {
    found <- c(columns[columns == role], columns[tolower(columns) == role])
    return(if (length(found) > 0) found[1] else usual_column(role, columns))
  }
  check_string(name, role)
  if (!name %in% columns) {
    fail(c(
      "There is no column {.val {name}} to take as {.arg {role}}.",
      "i" = "The columns are {.val {columns}}."
    ))
  }
  name
}

# A column such as "animal" or "treatment", as the readers know them.
usual_column <- function(role, columns) {
  found <- if (role %in% c("subject", "group")) {
    columns[matching_keys(name_key(columns), label_names[[role]])]
  }
  if (length(found) > 0) {
    inform("The column {.val {found[1]}} was taken as the {role}.")
    found[1]
  }
}

# The one constructor of studies. `extra` is a named list of further columns.
new_study <- function(patterns, image, subject = NULL, group = NULL, extra = list()) {
  n <- length(patterns)
  if (n == 0) {
    fail("The study has no images.")
  }
  image <- as.character(check_labels(image, n, "image"))
  subject <- as.character(check_labels(subject %||% make.unique(image), n, "subject"))
  group <- check_labels(group %||% "all", n, "group")
  group <- if (is.factor(group)) droplevels(group) else factor(group, unique(group))
  # "1" and "2" in each subject is a common way to name images.
  if (anyDuplicated(image)) {
    image <- make.unique(paste(subject, image, sep = "/"))
  }
  wrong <- !vapply(patterns, is_image, NA)
  if (any(wrong)) {
    fail("Every image needs a point pattern, but {.val {image[wrong]}} {?has/have} none.")
  }
  patterns <- in_column_windows(lapply(patterns, as_pattern), extra[["window"]])
  extra <- with_window_column(extra, patterns)
  boxed <- lapply(patterns, within_box)
  lost <- point_counts(patterns) - point_counts(boxed)
  if (any(lost > 0)) {
    where <- if (holds_solids(extra[["window"]])) "window" else "box"
    notes <- paste0("Left out ", counted(lost, "point"), " outside the ", where, ".")
    notes[lost == 0] <- ""
    warn(
      c(
        "{sum(lost > 0)} image{?s} had points outside {?its/their} {where}.",
        bullets_for(image[lost > 0], notes[lost > 0])
      ),
      class = "cytopoint_outside"
    )
    extra$notes <- add_notes(extra[["notes"]], notes)
    patterns <- boxed
  }
  core <- list(
    pattern = as.anylist(unname(unclass(patterns))), image = image, subject = subject, group = group
  )
  names(extra) <- make.unique(c(names(core), names(extra)))[-seq_along(core)]
  do.call(hyperframe, c(core, lapply(extra, unname), list(stringsAsFactors = FALSE)))
}

add_notes <- function(earlier, notes) {
  earlier <- as.character(earlier %||% "")
  trimws(paste(trimws(replace(earlier, is.na(earlier), "")), notes))
}

# Unlike ppp(), pp3() keeps points outside the window, where edge weights mean nothing.
within_box <- function(X) {
  inside <- if (inherits(X, "pp3")) within_window(engine_points(X), domain(X))
  if (all(inside %in% TRUE)) X else structure(X[inside %in% TRUE], trees = attr(X, "trees"))
}

check_labels <- function(labels, n, role) {
  if (!is.atomic(labels) || !length(labels) %in% c(1, n)) {
    fail_argument(role, paste("one label, or one for each of the", n, "patterns"), labels)
  }
  labels <- unname(rep(labels, length.out = n))
  blank <- which(is.na(labels) | trimws(labels) == "")
  if (length(blank) > 0) {
    fail("The {role} is missing in {cli::qty(length(blank))}row{?s} {blank}.")
  }
  labels
}
