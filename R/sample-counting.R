#' Count cells in the sampled fields, in a web page
#'
#' Writes one self-contained HTML page that shows each sampled field with an unbiased counting
#' frame, beside its aligned look-up field if there is one. It needs no network and no R, so you can
#' send it to whoever counts. The page saves the work in the browser as it goes. Its *Download
#' counts* gives a CSV file for [read_sample()], and from there [estimate_number()], which also
#' reports how well several counters agree.
#'
#' @section Counting:
#' The page first asks who is counting, and keeps each counter's work apart. Click each cell that
#' lies at least partly inside the frame and does not touch the solid, forbidden line or its
#' extensions; or type the count. With a look-up field, count only cells that are absent from the
#' other section. Where the region of interest ends, a dotted line shows it: count only cells
#' inside. The page explains these rules, with a drawing.
#'
#' | Key | Action |
#' |---|---|
#' | Digits | Type the count; a field without cells needs a 0 |
#' | Enter | Finish the field, and go to the next that is untouched |
#' | Left and right arrows, N | The previous or next field, or the next that is not finished |
#' | U or Ctrl+Z, R | Undo and redo, across fields |
#' | +, -, W | Zoom in, out, or to the whole field; the wheel zooms too |
#' | Shift and an arrow | Move the picture, as dragging does |
#' | K | A crosshair: arrows move it, Space sets a mark and Delete removes one |
#' | S, F, O | The two sections side by side, flipped in place, or overlaid |
#' | H | Hide or show the frame and the marks |
#' | B, D | Brighter or darker pictures |
#'
#' A click on a mark removes it. A field has a count only once it is finished, which needs marks or
#' a typed number in each direction; changing it opens it again. [read_sample()] refuses a file
#' until every field has a count. The file also holds the marks, so the page can load it on another
#' computer. A field that was drawn twice is shown once. The fields tile the section, so
#' `area_fraction` in [estimate_number()] is 1.
#'
#' Each field shows the `id` that it has in the CSV file and in [write_fields()]. The *match* of a
#' look-up field is the correlation of the two pictures' edges, from 0 to 1. Below 0.1, which is
#' common between different stains, the page asks you to check the pair by eye.
#'
#' The work is kept in the browser's local storage, under the sample, the pictures and the counter's
#' name, which is no password. Firefox also ties it to the path of the page, so download before you
#' move that. The page says so if the browser stores nothing. *Start again* clears one counter's
#' work, and can be undone. Loading a download asks before it replaces stored work.
#'
#' @param sample A sample from [proportionator()].
#' @param file The path of the HTML file.
#' @param lookup The look-up sections, one for each section of the sample: files, a list of images,
#'   or one image. Each is aligned by [align_sections()], and then again for each field. Without
#'   them you count profiles, not cells. The CSV file's column `lookup` records that as `none`, and
#'   otherwise `aligned` or `failed`.
#' @param directions 1 to count in the reference only, or 2 to count in the look-up field too. The
#'   CSV file records it for [estimate_number()].
#' @param images The sections to show, if not those that were weighted: for example if the files
#'   have moved, or to count on the same views at a higher resolution.
#' @param alignments Your own results of [align_sections()] for these images, one for each section.
#' @param guard How much is shown around the frame, as a share of its longer side. It should be
#'   wider than a cell.
#' @param overwrite Whether to replace an existing file.
#' @return `file`, invisibly. A page holds at most 2,000 fields, each at up to 1,400 pixels a side.
#' @references Gundersen (1977), on the counting frame; Sterio (1984), on the disector.
#' @examples
#' spot <- outer(dnorm(1:200, 80, 15), dnorm(1:300, 120, 25)) * 2000
#' fields <- proportionator(spot, n = 10, field_size = 25, stain = "bright")
#' file <- counting_sheet(fields, tempfile(fileext = ".html"))
#' if (interactive()) browseURL(file)
#' @export
counting_sheet <- function(sample, file, lookup = NULL, directions = 1, images = NULL,
                           alignments = NULL, guard = 0.25, overwrite = FALSE) {
  check_given(sample, file)
  sections <- sample_sections(sample)
  check_new_files(check_string(file), overwrite)
  directions <- check_count(directions, max = 2)
  guard <- check_share(guard)
  if (is.null(lookup) && (directions == 2 || !is.null(alignments))) {
    fail("Two {.arg directions} and {.arg alignments} need a {.arg lookup} section.")
  }
  if (length(unique(sample$unit)) > 2000) {
    fail(c(
      "The sample has {length(unique(sample$unit))} fields, but a page holds 2000.",
      ">" = "Draw fewer, or count in QuPath with {.fn write_fields}."
    ), class = "cytopoint_limit")
  }
  count <- length(sections)
  given <- list(
    image = for_sections(images, count), lookup = for_sections(lookup, count),
    alignment = for_sections(alignments, count)
  )
  fields <- lapply(sort(unique(sample$section)), function(index) {
    in_section(index, count, section_views(sample, index, lapply(given, `[[`, index), guard))
  })
  fields <- unlist(fields, recursive = FALSE)
  data <- c(
    sheet_table(sample, directions, fields),
    list(fields = fields, directions = directions),
    list(download = paste0(file_stem(file), "-counts"))
  )
  # Saved work belongs to these fields and these pictures, whatever the file is called. Browsers
  # hold work under this key, so what goes into it must never change.
  pictures <- lapply(data$fields, `[`, c("reference", "lookup"))
  data$storage <- paste0("cytopoint-", rlang::hash(list(data$rows, pictures)))
  data$subject <- toString(unique(sample[["subject"]]))
  write_text(counting_page(data, file_stem(file)), file)
  invisible(file)
}

for_sections <- function(x, count, arg = caller_arg(x)) {
  if (is.null(x)) {
    return(vector("list", count))
  }
  items <- section_list(x, arg)
  if (length(items) != count) {
    fail("{.arg {arg}} has {length(items)} item{?s}, but the sample has {count} section{?s}.")
  }
  items
}

# The sheet of write_sample() as text, with the `unit` of each row. The page fills in the counts.
sheet_table <- function(sample, directions, fields) {
  table <- as.data.frame(sample)
  table$count <- NULL
  table$directions <- directions
  states <- vapply(fields, function(field) {
    if (is.null(field$lookup)) "none" else if (field$failed) "failed" else "aligned"
  }, "")
  table$lookup <- states[match(table$unit, vapply(fields, `[[`, 0, "unit"))]
  sheet <- as_sheet(table, attr(sample, "plan"))
  cells <- lapply(sheet, function(column) {
    text <- if (is.numeric(column)) sprintf("%.15g", column) else as_inert_text(paste(column))
    replace(text, is.na(column), "")
  })
  list(
    header = as_inert_text(names(sheet)), rows = unname(do.call(cbind, cells)),
    units = I(sheet$unit)
  )
}

# What the page needs of each sampled field of one section.
section_views <- function(sample, index, given, guard) {
  section <- attr(sample, "plan")$sections[[index]]
  image <- as_flat_image(given$image %||% section$source, arg = "images")
  scale <- image$size[1:2] / section$image$size[1:2]
  if (abs(diff(scale)) > 2 * max(scale / section$image$size[1:2])) {
    fail(c(
      "The image has {size_text(image$size[1:2])} pixels, but the one that was weighted had
       {size_text(section$image$size[1:2])}.",
      ">" = "Give the same view, at any resolution."
    ))
  }
  lookup <- if (!is.null(given$lookup)) as_flat_image(given$lookup, arg = "lookup")
  alignment <- if (!is.null(lookup)) pair_alignment(given$alignment, image, lookup)
  limits <- lapply(Filter(length, list(image, lookup)), display_limits)
  frame <- section$grid$field * scale
  margin <- ceiling(guard * max(frame))
  sides <- frame + 2 * margin
  unit <- with_unit("", image_unit(section$image))
  fields <- sampled_fields(sample, index)
  Map(function(id, left, top) {
    corner <- c(left, top) * scale - margin
    view <- list(
      id = id, unit = sample$unit[id], size = sides, frame = c(margin, margin, frame),
      pixel = list(size = section$image$pixel_size[1] / scale[1], unit = unit),
      label = sprintf("%s, row %d, column %d", sample$image[id], sample$row[id], sample$column[id]),
      outline = outline_path(section$edges * scale - corner, sides),
      reference = picture_address(image, corner, sides, NULL, limits[[1]])
    )
    if (is.null(lookup)) {
      return(view)
    }
    fit <- engine_call(
      engine_refine_field,
      reference = image, lookup = lookup, map = alignment, corner = corner, sides = sides
    )
    c(view, list(
      lookup = picture_address(lookup, corner + fit$shift, sides, alignment, limits[[2]]),
      match = round(fit$correlation, 2), failed = alignment$failed
    ))
  }, fields$id, fields$left, fields$top)
}

pair_alignment <- function(alignment, image, lookup) {
  if (identical(image$pixels, lookup$pixels)) {
    fail(c(
      "The look-up section is the reference itself, so no cell could be counted.",
      ">" = "Give the neighbouring section as {.arg lookup}."
    ), class = "cytopoint_same_section")
  }
  if (is.null(alignment)) {
    alignment <- suppressWarnings(align_sections(image, lookup), classes = "cytopoint_alignment")
    if (alignment$failed) {
      warn_unaligned(alignment, "give {.arg alignments} from
        {.code align_sections(reference, lookup, mirrored = TRUE)}.")
    }
    return(alignment)
  }
  if (!inherits(alignment, "cytopoint_alignment")) {
    fail_argument("alignments", "results of align_sections()", alignment)
  }
  if (any(alignment$reference$size != image$size, alignment$lookup$size != lookup$size)) {
    fail("The alignment was made for images of other sizes.")
  }
  alignment
}

picture_address <- function(image, corner, sides, map, limits) {
  picture <- image_picture(image, corner, sides, 1400, map, limits)
  base64enc::dataURI(jpeg::writeJPEG(picture, raw(), quality = 0.95), mime = "image/jpeg")
}

# The edges that may cross a view, as an SVG path.
outline_path <- function(edges, sides) {
  near <- function(axis) {
    ends <- list(edges[axis, ], edges[axis + 2, ])
    do.call(pmax, ends) >= 0 & do.call(pmin, ends) <= sides[axis]
  }
  edges <- edges[, near(1) & near(2), drop = FALSE]
  lines <- sprintf("M%.1f %.1fL%.1f %.1f", edges[1, ], edges[2, ], edges[3, ], edges[4, ])
  paste(lines, collapse = "")
}

counting_page <- function(data, title) {
  as.character(rlang::inject(htmltools::htmlTemplate(
    text_ = page_file("counting/sheet.html"), document_ = FALSE, title = title,
    !!!lapply(page_assets("counting/sheet.css", "counting/main.js", data), htmltools::HTML)
  )))
}
