# Writers of small files in each format, from the formats' descriptions.

bytes_file <- function(bytes, path = tempfile()) {
  dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
  writeBin(bytes, path)
  path
}

text_bytes <- function(lines, encoding = "UTF-8", end = "\n") {
  iconv(enc2utf8(paste0(lines, end, collapse = "")), "UTF-8", encoding, toRaw = TRUE)[[1]]
}

text_file <- function(..., path = tempfile()) bytes_file(text_bytes(c(...)), path)

file_bytes <- function(path) readBin(path, "raw", file.size(path))

# A folder of files, given as lines or bytes and named by their paths.
folder_of <- function(...) {
  folder <- tempfile()
  files <- list(...)
  for (name in names(files)) {
    content <- files[[name]]
    bytes_file(if (is.raw(content)) content else text_bytes(content), file.path(folder, name))
  }
  folder
}

gzip_bytes <- function(bytes) {
  path <- tempfile()
  connection <- gzfile(path, "wb")
  writeBin(bytes, connection)
  close(connection)
  file_bytes(path)
}

# `files` is a named list of bytes. `stated` overrides the unpacked size in the directory.
zip_bytes <- function(files, stated = NULL) {
  number <- function(x, size) writeBin(as.integer(x), raw(), size, endian = "little")
  body <- directory <- raw()
  for (name in names(files)) {
    # A gzip file is a header of 10 bytes, the deflated data, the checksum and the size.
    gzip <- gzip_bytes(files[[name]])
    packed <- gzip[11:(length(gzip) - 8)]
    fields <- c(
      number(c(20, 0, 8, 0, 33), 2), gzip[length(gzip) - 7:4],
      number(c(length(packed), stated %||% length(files[[name]])), 4), number(c(nchar(name), 0), 2)
    )
    directory <- c(
      directory, number(0x02014b50, 4), number(20, 2), fields, raw(10), number(length(body), 4),
      charToRaw(name)
    )
    body <- c(body, number(0x04034b50, 4), fields, charToRaw(name), packed)
  }
  c(
    body, directory, number(c(0x06054b50, 0), 4), number(rep(length(files), 2), 2),
    number(c(length(directory), length(body)), 4), raw(2)
  )
}

# Each argument is a worksheet: a list of rows, each a list of numbers and strings.
workbook_file <- function(..., path = tempfile()) {
  sheets <- list(...)
  cell <- function(value, at) {
    text <- "<c r=\"%s\" t=\"inlineStr\"><is><t>%s</t></is></c>"
    sprintf(if (is.numeric(value)) "<c r=\"%s\"><v>%s</v></c>" else text, at, value)
  }
  worksheet <- function(rows) {
    cells <- vapply(seq_along(rows), function(i) {
      at <- paste0(LETTERS[seq_along(rows[[i]])], i, recycle0 = TRUE)
      paste(unlist(Map(cell, rows[[i]], at)), collapse = "")
    }, "")
    rows <- sprintf("<row r=\"%d\">%s</row>", seq_along(rows), cells)
    c("<worksheet><sheetData>", rows, "</sheetData></worksheet>")
  }
  i <- seq_along(sheets)
  links <- function(id, type, target) {
    link <- "<Relationship Id=\"%s\" Type=\"relationships/%s\" Target=\"%s\"/>"
    c("<Relationships>", sprintf(link, id, type, target), "</Relationships>")
  }
  files <- list(
    "_rels/.rels" = links("r", "officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels" = links(i, "worksheet", sprintf("worksheets/sheet%d.xml", i)),
    "xl/workbook.xml" = c(
      "<workbook xmlns:r=\"r\"><sheets>",
      sprintf("<sheet name=\"%s\" sheetId=\"%d\" r:id=\"%d\"/>", names(sheets), i, i),
      "</sheets></workbook>"
    )
  )
  files[sprintf("xl/worksheets/sheet%d.xml", i)] <- lapply(sheets, worksheet)
  bytes_file(zip_bytes(lapply(files, text_bytes)), path)
}

# Types: 0 polygon, 1 rectangle, 2 oval, 3 line, 7 freehand, 8 traced, 10 points.
roi_bytes <- function(type, x, y, subpixel = FALSE, path = NULL, counters = NULL, name = "",
                      arc = 0) {
  big <- function(x, size) writeBin(as.integer(x), raw(), size, endian = "big")
  float <- function(x) writeBin(as.double(x), raw(), 4, endian = "big")
  n <- if (type %in% 1:3) 0 else length(x)
  box <- floor(c(min(y), min(x), max(y), max(x)))
  data <- c(
    if (n > 0) big(c(x - box[2], y - box[1]), 2), if (subpixel) float(c(x, y)), float(path)
  )
  second <- 64 + length(data)
  counters_at <- if (is.null(counters)) 0 else second + 64 + 2 * nchar(name)
  c(
    charToRaw("Iout"), big(228, 2), as.raw(c(type, 0)), big(c(box, n), 2), raw(18),
    big(length(path), 4), raw(10), big(c(128 * subpixel, 0, arc), 2), big(c(0, second), 4), data,
    big(c(0, 0, 0, 0, second + 64, nchar(name), rep(0, 6), counters_at, 0, 0, 0), 4),
    big(utf8ToInt(name), 2), big(counters, 4)
  )
}

square_ring <- function(from, to) cbind(c(from, to, to, from, from), c(from, from, to, to, from))

# A ring as ImageJ stores it in a composite: move, lines, close.
ring_path <- function(ring) c(t(cbind(c(0, rep(1, nrow(ring) - 1)), ring)), 4)

feature <- function(type, coordinates, ...) {
  geometry <- list(type = type, coordinates = coordinates)
  list(type = "Feature", geometry = geometry, properties = list(...))
}

geojson_file <- function(...) {
  collection <- list(type = "FeatureCollection", features = list(...))
  text_file(jsonlite::toJSON(collection, auto_unbox = TRUE, digits = NA))
}

cell_counter_lines <- function(properties = "") {
  marker <- "<Marker><MarkerX>%d</MarkerX><MarkerY>%d</MarkerY><MarkerZ>%d</MarkerZ></Marker>"
  c(
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>", "<CellCounter_Marker_File>",
    "<Image_Properties>", properties, "</Image_Properties><Marker_Data>",
    "<Marker_Type><Type>2</Type>", sprintf(marker, 1:2, 3:4, 5:6), "</Marker_Type>",
    "<Marker_Type><Type>3</Type></Marker_Type>",
    "<Marker_Type><Type>1</Type><Name>glia</Name>", sprintf(marker, 7L, 8L, 9L), "</Marker_Type>",
    "</Marker_Data></CellCounter_Marker_File>"
  )
}

quietly <- function(code) suppressMessages(code, "cytopoint_message")

# Messages are wrapped to the console, so a space in `pattern` stands for any white space.
expect_refusal <- function(code, pattern, class = "cytopoint_error") {
  testthat::expect_error(quietly(code), gsub(" ", "\\\\s+", pattern), class = class)
}

expect_loss <- function(code, pattern) {
  testthat::expect_warning(code, gsub(" ", "\\\\s+", pattern), class = "cytopoint_warning")
}

expect_points <- function(X, ...) testthat::expect_equal(as.list(coords(X)), list(...))

unit_of <- function(X) unitname(X)$singular

# Cuts `bytes` short, or overwrites, drops or repeats a few of them.
mutate_bytes <- function(bytes) {
  at <- sample(length(bytes), sample(3, 1))
  switch(sample(5, 1),
    bytes[seq_len(at[1])],
    replace(bytes, at, as.raw(sample(0:255, length(at)))),
    replace(bytes, at, sample(c(bytes, as.raw(c(0, 127, 128, 255))), length(at))),
    bytes[-at],
    append(bytes, bytes[at[1]:min(at[1] + 20, length(bytes))], at[1])
  )
}

# `make fuzz` tries more.
mutations <- function(times) times * as.numeric(Sys.getenv("CYTOPOINT_MUTATIONS", "1"))

# The messages of all errors and warnings that are not this package's own.
foreign_conditions <- function(bytes, read, times) {
  unlist(lapply(seq_len(mutations(times)), function(i) {
    path <- bytes_file(mutate_bytes(bytes))
    on.exit(unlink(path))
    tryCatch(
      {
        collect_notes(read(path))
        NULL
      },
      error = conditionMessage, warning = conditionMessage
    )
  }))
}

two_cells <- c("x,y", "1,2", "3,4")

read_sheet <- function(sheet, ..., files = list(a.csv = two_cells, b.csv = two_cells)) {
  folder <- do.call(folder_of, c(files, list(sheet.csv = sheet)))
  quietly(read_study(file.path(folder, "sheet.csv"), ...))
}

# A PNG of a matrix of indices into the rows of `colours`.
palette_png <- function(indices, colours, bits) {
  number <- function(x) writeBin(as.integer(x), raw(), 4, endian = "big")
  chunk <- function(name, data) {
    body <- c(charToRaw(name), data)
    # A gzip file ends with the same checksum, and then the size.
    c(number(length(data)), body, rev(utils::tail(gzip_bytes(body), 8)[1:4]))
  }
  rows <- apply(indices, 1, function(row) {
    row <- matrix(c(row, numeric(-length(row) %% (8 / bits))), 8 / bits)
    c(0, 2^seq(8 - bits, 0, -bits) %*% row)
  })
  c(
    as.raw(c(137, 80, 78, 71, 13, 10, 26, 10)),
    chunk("IHDR", c(number(rev(dim(indices))), as.raw(c(bits, 3, 0, 0, 0)))),
    chunk("PLTE", as.raw(t(colours))), chunk("IDAT", memCompress(as.raw(rows))),
    chunk("IEND", raw())
  )
}
