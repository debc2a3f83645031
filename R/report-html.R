# The building blocks of the page. htmltools escapes all text that passes through its tags.

html_tag <- function(name, ...) htmltools::tag(name, list(...))

html_text <- function(...) {
  text <- paste(c(...), collapse = " ")
  if (nzchar(text)) html_tag("p", text)
}

html_list <- function(items) {
  html_tag("ul", lapply(unname(items), function(item) html_tag("li", item)))
}

html_details <- function(summary, ...) html_tag("details", html_tag("summary", summary), ...)

# Leads to a place of the page. Its scripts show the `measure` or `image` with that number instead.
html_link <- function(text, heading, measure = NA, image = NA, ...) {
  html_tag(
    "a", href = paste0("#", heading_id(heading)), "data-measure" = if (!is.na(measure)) measure - 1,
    "data-image" = if (!is.na(image)) image - 1, ..., text
  )
}

heading_id <- function(heading) gsub("[^a-z]+", "-", tolower(heading))

# `columns` picks columns by value and gives their headings by name. `opens` is a list with the
# number of the `measure` or the `image` that each row leads to. The rows are pasted, because a tag
# for each cell would take seconds.
html_table <- function(table, columns = stats::setNames(nm = names(table)), opens = NULL) {
  table <- table[columns]
  cells <- lapply(table, function(column) {
    whole <- is.numeric(column) && all(column == round(column) & abs(column) < 1e12, na.rm = TRUE)
    text <- if (whole) {
      format(column, big.mark = ",", scientific = FALSE, trim = TRUE)
    } else if (is.numeric(column)) {
      show_number(column)
    } else {
      htmltools::htmlEscape(enc2utf8(as.character(column)))
    }
    value <- if (is.numeric(column)) {
      sub("NA|NaN", "", sprintf(" class=\"number\" data-value=\"%.15g\"", column))
    }
    paste0("<td", value, ">", ifelse(is.na(column), "\u2013", text), "</td>")
  })
  target <- if (!is.null(opens)) {
    ifelse(is.na(opens[[1]]), "", sprintf(" data-%s=\"%d\"", names(opens), opens[[1]] - 1L))
  }
  rows <- paste0("<tr", target, ">", do.call(paste0, unname(cells)), "</tr>")[seq_len(nrow(table))]
  headings <- Map(names(columns), table, f = function(heading, column) {
    html_tag("th", scope = "col", class = if (is.numeric(column)) "number", heading)
  })
  html_tag("div", class = "table", html_tag(
    "table", html_tag("thead", html_tag("tr", unname(headings))),
    html_tag("tbody", htmltools::HTML(paste(rows, collapse = "\n")))
  ))
}

# Embeds what `draw` plots, on a canvas measured in inches. A plot that fails leaves a sentence.
# It is a vector drawing, fit for print, unless so many marks make a `raster` much smaller.
# `over` is laid over the picture.
html_figure <- function(draw, caption, width = 9, height = 3.6, raster = FALSE, over = NULL) {
  file <- tempfile()
  on.exit(unlink(file))
  drawn <- attempt(draw_to_file(file, draw, width, height, raster))
  if (!is.null(drawn$error)) {
    return(html_text("A figure could not be drawn:", drawn$error))
  }
  source <- base64enc::dataURI(file = file, mime = drawn$value)
  image <- html_tag("img", src = source, alt = caption, width = round(100 * width))
  html_tag("figure", html_tag("div", image, over), html_tag("figcaption", caption))
}

# Returns the file's media type.
draw_to_file <- function(file, draw, width, height, raster) {
  previous <- grDevices::dev.cur()
  cairo <- capabilities("cairo") && !capabilities("aqua")
  if (cairo && !raster) {
    grDevices::svg(file, width, height, pointsize = 11)
  } else {
    grDevices::png(
      file, width, height, units = "in", res = if (raster) 130 else 300, pointsize = 11,
      type = if (cairo) "cairo" else getOption("bitmapType")
    )
  }
  on.exit({
    grDevices::dev.off()
    if (previous > 1) grDevices::dev.set(previous)
  })
  graphics::par(mar = c(4.5, 5, 2.5, 1))
  draw()
  if (cairo && !raster) "image/svg+xml" else "image/png"
}

# `sections` is a list of contents, named by heading, and `data` is for the scripts.
html_page <- function(title, design, sections, data) {
  links <- lapply(names(sections), function(heading) html_link(heading, heading))
  body <- Map(names(sections), sections, f = function(heading, content) {
    html_tag("section", html_tag("h2", id = heading_id(heading), heading), content)
  })
  assets <- page_assets("report/report.css", "report/main.js", data, na = "null")
  c(
    "<!DOCTYPE html>", "<html lang=\"en\">", "<head>", "<meta charset=\"utf-8\">", report_signature,
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:;",
    "  style-src 'unsafe-inline'; script-src 'unsafe-inline'\">",
    as.character(html_tag("title", title)), "<style>", assets$style, "</style>", "</head>",
    "<body>",
    as.character(html_tag("header", html_tag("h1", title), design, html_tag("nav", links))),
    as.character(html_tag("main", unname(body))), page_file("report/evidence.html"),
    "<script id=\"data\" type=\"application/json\">", assets$data, "</script>",
    "<script type=\"module\">", assets$script, "</script>", "</body>", "</html>"
  )
}
