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

# `columns` picks columns by value and gives their headings by name.
html_table <- function(table, columns = stats::setNames(nm = names(table))) {
  table <- table[columns]
  classes <- ifelse(vapply(table, is.numeric, NA), "number", "text")
  cells <- lapply(table, function(column) {
    whole <- is.numeric(column) && all(column == round(column) & abs(column) < 1e12, na.rm = TRUE)
    text <- if (whole) {
      format(column, big.mark = ",", scientific = FALSE, trim = TRUE)
    } else if (is.numeric(column)) {
      show_number(column)
    } else {
      column
    }
    ifelse(is.na(column), "\u2013", as.character(text))
  })
  row <- function(name, texts) {
    html_tag(
      "tr",
      unname(Map(function(text, class) html_tag(name, class = class, text), texts, classes))
    )
  }
  body <- lapply(seq_len(nrow(table)), function(index) row("td", vapply(cells, `[`, "", index)))
  html_tag(
    "div",
    class = "table",
    html_tag("table", html_tag("thead", row("th", names(columns))), html_tag("tbody", body))
  )
}

# Embeds what `draw` plots, on a canvas measured in inches. A plot that fails leaves a sentence.
html_figure <- function(draw, caption, width = 9, height = 3.6) {
  file <- tempfile(fileext = ".png")
  on.exit(unlink(file))
  failure <- attempt(draw_png(file, draw, width, height))$error
  if (!is.null(failure)) {
    return(html_text("A figure could not be drawn:", failure))
  }
  source <- base64enc::dataURI(file = file, mime = "image/png")
  image <- html_tag("img", src = source, alt = caption, width = round(100 * width))
  html_tag("figure", image, html_tag("figcaption", caption))
}

draw_png <- function(file, draw, width, height) {
  previous <- grDevices::dev.cur()
  type <- if (capabilities("cairo") && !capabilities("aqua")) "cairo" else getOption("bitmapType")
  grDevices::png(file, width, height, units = "in", res = 130, pointsize = 11, type = type)
  on.exit({
    grDevices::dev.off()
    if (previous > 1) grDevices::dev.set(previous)
  })
  graphics::par(mar = c(4.5, 5, 2.5, 1))
  draw()
}

report_style <- "
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2024; max-width: 58rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.8rem; margin-bottom: .3rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5d9dd; }
nav a { margin-right: 1rem; white-space: nowrap; }
a { color: #0b5d94; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .7rem 1.2rem; background: #f2f6f9;
  padding: 1rem 1.2rem; border-radius: 6px; }
dt { font-weight: 600; }
dd { margin: 0; min-width: 0; }
dd p { margin: 0 0 .45rem; }
dd details { margin: 0 0 .45rem; }
.claim { border-left: 3px solid #0b5d94; padding-left: .5rem; }
figure { margin: 1.2rem 0; }
img { max-width: 100%; }
figcaption { color: #50575e; font-size: .9rem; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-size: .92rem; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e1e4e7; text-align: left;
  vertical-align: top; }
th { border-bottom-color: #8b9298; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
td.number { white-space: nowrap; }
summary { cursor: pointer; color: #0b5d94; }
details { margin: .6rem 0; }
@media (max-width: 40rem) { dl { grid-template-columns: 1fr; } }
"

# `sections` is a list of contents, named by heading.
html_page <- function(title, sections) {
  ids <- gsub("[^a-z]+", "-", tolower(names(sections)))
  links <- Map(
    function(id, heading) html_tag("a", href = paste0("#", id), heading),
    ids,
    names(sections)
  )
  body <- Map(
    function(id, heading, content) {
      html_tag("section", html_tag("h2", id = id, heading), content)
    },
    ids,
    names(sections),
    sections
  )
  c(
    "<!DOCTYPE html>", "<html lang=\"en\">", "<head>", "<meta charset=\"utf-8\">", report_signature,
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    as.character(html_tag("title", title)), "<style>", report_style, "</style>", "</head>",
    as.character(html_tag(
      "body", html_tag("h1", title), html_tag("nav", unname(links)), unname(body)
    )),
    "</html>"
  )
}
