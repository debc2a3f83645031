#' From images to sampled fields: the proportionator
#'
#' Weights every field of every section of one subject by [field_weights()], and draws one sample
#' over all of them by [draw_sample()]: systematic and proportional to weight, in the smooth order.
#' Count in the sampled fields with [counting_sheet()], or in QuPath with [write_fields()].
#'
#' Files are read one at a time, so many large sections need only the memory of one. The sample
#' remembers their paths. Images that you give as objects become part of it. There is a warning
#' if a section comes twice, or if files are in the order of the alphabet and not of their numbers.
#'
#' @inheritParams field_weights
#' @param images The subject's sampled sections, in cutting order: the names of files, a list of
#'   images, or one image.
#' @param n The number of fields to draw, over all sections and replicates.
#' @param window The region of interest, as in [field_weights()]: one for all sections, or a list or
#'   a vector of files with one for each.
#' @param design `"systematic"`, `"replacement"`, `"balanced"`, or for comparison `"uniform"` or
#'   `"simple"`.
#' @param replicates,epsilon As in [draw_sample()].
#' @param subject,group Labels that are kept with the counts, for [estimate_number()].
#' @return A sample as from [draw_sample()], with the further columns `section`, `image`, `row`,
#'   `column`, the centre `x` and `y` in the image's unit, and `weight`. Its `unit` numbers the
#'   fields of all sections, each row by row. `plot()` shows the fields on their sections.
#' @references Andersen (2016), PhD thesis, Aarhus University: Paper B.
#' @seealso `vignette("images")`.
#' @examples
#' # Two simulated sections with bright cells in clusters.
#' set.seed(1)
#' section <- function() {
#'   cell <- function(x, y) outer(dnorm(1:300, y, 2), dnorm(1:400, x, 2)) * 20
#'   Reduce(`+`, Map(cell, rnorm(60, runif(3, 50, 350), 15), rnorm(60, runif(3, 50, 250), 15)))
#' }
#' fields <- proportionator(list(section(), section()), n = 20, field_size = 40, stain = "bright")
#' fields
#' plot(fields)
#' @export
proportionator <- function(images, n, field_size, classifier = NULL, class = NULL, stain = NULL,
                           window = NULL, transform = "log", background = NULL, pixel_size = NULL,
                           design = "systematic", replicates = 2, epsilon = NULL, subject = NULL,
                           group = NULL) {
  check_given(images, n, field_size)
  check_shared(check_count(n), check_count(replicates), "`n`")
  design <- check_choice(design, setdiff(names(design_labels), "grid"))
  labels <- list(subject = check_label(subject), group = check_label(group))
  images <- section_list(images)
  check_section_order(images)
  windows <- section_list(window)
  if (!length(windows) %in% c(1, length(images))) {
    fail("{.arg window} needs one region, or one for each of the {length(images)} section{?s}.")
  }
  sections <- Map(function(source, window, index) {
    in_section(index, length(images), {
      image <- as_flat_image(source, pixel_size, "images")
      weights <- field_weights(
        image, field_size, classifier, class, stain, window, transform, background
      )
      if (is.character(source)) source <- normalizePath(native_path(source))
      c(weights, list(
        source = source, picture = pack_picture(image_picture(image)),
        content = rlang::hash(list(image$pixels, weights$edges))
      ))
    })
  }, unname(images), unname(windows), seq_along(images))
  check_distinct_sections(sections)
  fields <- section_fields(sections)
  for (role in names(labels)[lengths(labels) > 0]) fields[[role]] <- as.character(labels[[role]])
  sample <- draw_sample(fields$weight, n, design, replicates, epsilon = epsilon, fields = fields)
  attr(sample, "plan")$sections <- lapply(sections, function(section) {
    section[c("source", "picture", "image", "grid", "edges")]
  })
  attr(sample, "plan")$measured <- sections[[1]]$measured
  class(sample) <- c("cytopoint_fields", class(sample))
  sample
}

# list.files() puts sec10 before sec2.
check_section_order <- function(images) {
  files <- if (all(vapply(images, rlang::is_string, NA))) unlist(images, use.names = FALSE)
  if (length(files) < 2 || length(unique(gsub("[0-9]+", "", files))) > 1) {
    return(invisible())
  }
  alphabetic <- !is.unsorted(files) || !is.unsorted(order(files, method = "radix"))
  if (alphabetic && is.unsorted(natural_order(files))) {
    warn(c(
      "The files are not in the order of their numbers: {some_of(basename(files))}.",
      ">" = "Give them in cutting order, on which the sectioning error depends."
    ), class = "cytopoint_section_order")
  }
}

# One slide may hold several sections, each with a region of its own.
check_distinct_sections <- function(sections) {
  contents <- vapply(sections, `[[`, "", "content")
  again <- anyDuplicated(contents)
  if (again > 0) {
    warn(c(
      "Sections {match(contents[again], contents)} and {again} are the same image and region, so
       their cells count twice.",
      ">" = "Give each section once."
    ), class = "cytopoint_same_section")
  }
}

# One item for each section.
section_list <- function(x, arg = caller_arg(x)) {
  several <- is.character(x) || is.list(x) && (!is.object(x) || inherits(x, "anylist"))
  if (several && length(x) == 0) fail("{.arg {arg}} is empty.")
  if (several) as.list(x) else list(x)
}

# Says which section an error or a warning is about, and frees the image of the one before.
in_section <- function(index, count, code) {
  if (count == 1) {
    return(code)
  }
  if (index > 1) gc(full = FALSE)
  withCallingHandlers(
    code,
    cytopoint_error = function(cause) {
      fail("Section {index} cannot be used.", parent = cause, class = class(cause)[1])
    },
    cytopoint_warning = function(cause) {
      warn("Section {index}: {plain_message(cause)}", class = class(cause)[1])
      invokeRestart("muffleWarning")
    }
  )
}

# The fields of all sections in one table.
section_fields <- function(sections) {
  units <- unique(vapply(sections, function(section) section$image$unit, ""))
  if (length(units) > 1) {
    fail(c(
      "The sections are in different units: {.val {units}}.",
      ">" = "Give the size of a pixel with {.arg pixel_size}."
    ), class = "cytopoint_pixel_size")
  }
  if (all(vapply(sections, function(section) all(section$fields$amount == 0), NA))) {
    warn(c(
      "In every field {sections[[1]]$measured} is 0, so the weights cannot guide the sample.",
      ">" = "Check the class or the stain with {.fn field_weights}. For a stain, try a lower
             {.arg background}."
    ), class = "cytopoint_no_weights")
  }
  spans <- unlist(lapply(sections, `[[`, "span"))
  do.call(rbind, Map(function(section, index) {
    name <- if (nzchar(section$image$name)) section$image$name else paste("section", index)
    fields <- section$fields[c("row", "column", "x", "y")]
    fields$weight <- amount_weights(section$fields$amount, section$transform, spans)
    data.frame(section = index, image = name, fields)
  }, sections, seq_along(sections)))
}

# The sections of a sample from proportionator().
sample_sections <- function(sample) {
  sections <- attr(sample, "plan")$sections
  if (is.null(sections) && is.data.frame(sample) && all(c("image", "row") %in% names(sample))) {
    fail(c(
      "{.arg sample} no longer knows its images, which a CSV file does not keep.",
      ">" = "Give the result of {.fn proportionator} itself. To keep that for another session, use
             {.fn saveRDS} and {.fn readRDS}."
    ))
  }
  if (is.null(sections) || !all(c("section", "row", "column") %in% names(sample))) {
    fail_argument("sample", "a sample from proportionator(), with all its columns", sample)
  }
  check_sample(sample)
  sections
}

# Each of a section's sampled fields once: the `id` of its first row, and its top left corner.
sampled_fields <- function(sample, index) {
  id <- which(!duplicated(sample$unit) & sample$section == index)
  id <- id[order(sample$unit[id])]
  grid <- attr(sample, "plan")$sections[[index]]$grid
  data.frame(
    id = id, left = grid$origin[1] + (sample$column[id] - 1) * grid$field[1],
    top = grid$origin[2] + (sample$row[id] - 1) * grid$field[2]
  )
}

#' @export
plot.cytopoint_fields <- function(x, ...) {
  sections <- sample_sections(x)
  with_picture_panels(seq_along(sections), sections[[1]]$image$size, function(index) {
    section <- sections[[index]]
    fields <- sampled_fields(x, index)
    title <- list(main = paste0("Section ", index, ": ", counted(nrow(fields), "field")))
    place <- list(png::readPNG(section$picture), section$image)
    do.call(draw_picture, c(place, utils::modifyList(title, list(...))), quote = TRUE)
    draw_edges(section$edges, section$image, "#E69F00")
    across <- function(offset) from_pixels(fields$left + offset, 1, section$image)
    down <- function(offset) from_pixels(fields$top + offset, 2, section$image)
    field <- section$grid$field
    for (line in list(list(border = "white", lwd = 3), list(border = "#0072B2", lwd = 1.5))) {
      do.call(graphics::rect, c(list(across(0), down(0), across(field[1]), down(field[2])), line))
    }
  })
  invisible(x)
}

#' Export sampled fields for QuPath
#'
#' Writes the fields of a sample as GeoJSON, to count them in QuPath at the slide's full resolution.
#' Open the section's image and drop the file on it. Each field is a locked rectangle, named by the
#' `id` that it has in the sheet from [write_sample()], where the counts go.
#'
#' @param sample A sample from [proportionator()].
#' @param file The path of the GeoJSON file. With several sections there is a file for each, whose
#'   name ends in `-1`, `-2` and so on.
#' @param downsample The factor by which the images were reduced from the slides that you will open.
#' @param overwrite Whether to replace existing files.
#' @return The paths of the files, invisibly.
#' @examples
#' spot <- outer(dnorm(1:200, 80, 15), dnorm(1:300, 120, 25)) * 2000
#' fields <- proportionator(spot, n = 10, field_size = 25, stain = "bright")
#' file <- write_fields(fields, tempfile(fileext = ".geojson"))
#' unlink(file)
#' @export
write_fields <- function(sample, file, downsample = 1, overwrite = FALSE) {
  check_given(sample, file)
  sections <- sample_sections(sample)
  downsample <- check_positive(downsample)
  check_string(file)
  if (length(sections) > 1) {
    stem <- sub("[.][A-Za-z]+$", "", file)
    file <- paste0(stem, "-", seq_along(sections), substring(file, nchar(stem) + 1))
  }
  check_new_files(file, overwrite)
  for (index in seq_along(sections)) {
    fields <- sampled_fields(sample, index)
    sides <- sections[[index]]$grid$field
    features <- Map(function(id, left, top) {
      ring <- cbind(left + sides[1] * c(0, 1, 1, 0, 0), top + sides[2] * c(0, 0, 1, 1, 0))
      list(
        type = "Feature", geometry = list(type = "Polygon", coordinates = list(ring * downsample)),
        properties = list(
          objectType = "annotation", name = paste("id", id), isLocked = TRUE,
          classification = list(name = "Sampled field", color = c(0, 114, 178))
        )
      )
    }, fields$id, fields$left, fields$top)
    collection <- list(type = "FeatureCollection", features = features)
    write_text(jsonlite::toJSON(collection, auto_unbox = TRUE, digits = NA), file[index])
  }
  invisible(file)
}

check_new_files <- function(files, overwrite) {
  present <- files[file.exists(native_path(files))]
  if (!check_flag(overwrite) && length(present) > 0) {
    fail(c(
      "{.file {present}} exist{?s/}.",
      ">" = "Choose another name, or give {.code overwrite = TRUE}."
    ), class = "cytopoint_file_exists")
  }
  folder <- dirname(native_path(files[1]))
  if (!dir.exists(folder)) fail("There is no folder {.file {folder}} to write to.")
}

write_text <- function(text, file) {
  cannot <- function(cause) fail("Cannot write {.file {file}}.", parent = cause)
  rlang::try_fetch(writeLines(enc2utf8(text), native_path(file), useBytes = TRUE), warning = cannot)
}
