# TIFF files written byte by byte, in layouts that R's own writer lacks.

# Each page is a list of `chunks`, its strips or tiles as bytes, and of `tags` by number: text,
# bytes, or numbers. The resolutions (282 and 283) are fractions, and the others whole.
tiff_file_bytes <- function(pages) {
  number <- function(x, size = 4) writeBin(as.integer(x), raw(), size, endian = "little")
  bytes <- c(charToRaw("II*"), raw(5))
  link <- 5:8
  for (page in pages) {
    sizes <- lengths(page$chunks)
    places <- list(length(bytes) + cumsum(sizes) - sizes, sizes)
    names(places) <- if (is.null(page$tags[["322"]])) c(273, 279) else c(324, 325)
    tags <- c(page$tags, places)
    bytes <- c(bytes, unlist(page$chunks))
    entries <- number(length(tags), 2)
    for (tag in sort(as.integer(names(tags)))) {
      value <- tags[[as.character(tag)]]
      type <- tiff_type(tag, value)
      data <- switch(as.character(type),
        "2" = c(charToRaw(value), raw(1)), "3" = number(value, 2), "4" = number(value),
        "5" = number(c(value, 1)), "7" = value
      )
      field <- if (length(data) > 4) number(length(bytes)) else c(data, raw(4))[1:4]
      count <- if (type == 2) length(data) else length(value)
      entries <- c(entries, number(c(tag, type), 2), number(count), field)
      if (length(data) > 4) bytes <- c(bytes, data)
    }
    bytes[link] <- number(length(bytes))
    bytes <- c(bytes, entries, raw(4))
    link <- length(bytes) - 3:0
  }
  bytes
}

tiff_type <- function(tag, value) {
  if (is.character(value)) {
    2
  } else if (is.raw(value)) {
    7
  } else if (tag %in% 282:283) {
    5
  } else {
    3 + (max(value) > 65535)
  }
}

# LZW for so few bytes that every code has nine bits.
lzw_bytes <- function(values) {
  words <- c(0:255, "clear", "end")
  codes <- 256
  word <- as.character(values[1])
  for (value in values[-1]) {
    if (paste(word, value) %in% words) {
      word <- paste(word, value)
    } else {
      codes <- c(codes, match(word, words) - 1)
      words <- c(words, paste(word, value))
      word <- as.character(value)
    }
  }
  codes <- c(codes, match(word, words) - 1, 257)
  bits <- c(outer(2^(8:0), codes, function(bit, code) code %/% bit %% 2))
  as.raw(2^(7:0) %*% matrix(c(bits, numeric(-length(bits) %% 8)), 8))
}

tiff_page <- function(size, chunks, ...) {
  tags <- list("256" = size[1], "257" = size[2], "258" = 8, "262" = 1)
  list(chunks = chunks, tags = utils::modifyList(tags, list(...)))
}

# An uncompressed file of 8-bit matrices. `tags` add to or replace the others.
tiff_bytes <- function(pages, description = " ", resolution = 1, tags = list()) {
  tags <- c(list("270" = description, "282" = resolution, "283" = resolution), tags)
  tiff_file_bytes(lapply(pages, function(page) {
    do.call(tiff_page, c(list(dim(page)[2:1], list(as.raw(t(page)))), tags))
  }))
}

# Small files, each with its `bytes` and the `values` that it shows.
unusual_tiffs <- function() {
  colour <- outer(outer(1:32, 1:32, `+`), 1:3)
  shown <- colour[1:18, 1:20, ]
  tiles <- function(encode, layers = 1:3) {
    Map(function(x, y) encode(colour[y + 1:16, x + 1:16, layers]), c(0, 16), c(0, 0, 16, 16))
  }
  case <- function(values, chunks, ...) {
    list(values = values, bytes = tiff_file_bytes(list(tiff_page(dim(values)[2:1], chunks, ...))))
  }
  tiled <- function(chunks, ...) case(shown, chunks, "277" = 3, "322" = 16, "323" = 16, ...)
  planes <- lapply(1:3, function(layer) tiles(function(tile) as.raw(t(tile)), layer))
  jpegs <- tiles(function(tile) jpeg::writeJPEG(tile / 255, raw(), 1))
  # The tables that the tiles share end where the frame starts.
  frame <- grepRaw(as.raw(c(0xff, 0xc0)), jpegs[[1]], fixed = TRUE)
  tables <- c(jpegs[[1]][seq_len(frame - 1)], as.raw(c(0xff, 0xd9)))
  palette <- cbind(c(255, 0, 9, 0), c(0, 255, 9, 0), c(0, 0, 9, 255))
  list(
    tiles = tiled(tiles(function(tile) as.raw(aperm(tile))), "262" = 2),
    planar = tiled(unlist(planes, recursive = FALSE), "262" = 2, "284" = 2),
    lzw = case(
      shown[, , 1] %/% 9, tiles(function(tile) lzw_bytes(t(tile) %/% 9), 1),
      "259" = 5, "322" = 16, "323" = 16
    ),
    jpeg = tiled(jpegs, "262" = 6, "259" = 7),
    tables = tiled(lapply(jpegs, `[`, -(3:(frame - 1))), "262" = 6, "259" = 7, "347" = tables),
    bit = case(255 * rbind(c(1, 0, 1), c(0, 1, 1)), list(as.raw(c(160, 96))), "258" = 1),
    # In group 4, the bit 1 repeats the row above, and the row above the first is white.
    fax = case(matrix(255, 8, 9), list(as.raw(c(255, 0, 16, 1))), "258" = 1, "259" = 4, "262" = 0),
    inverted = case(cbind(255, 55), list(as.raw(c(0, 200))), "262" = 0),
    opacity = case(cbind(7, 9), list(as.raw(c(7, 255, 9, 0))), "277" = 2, "338" = 2),
    signed = case(cbind(-2, 258), list(as.raw(c(254, 255, 2, 1))), "258" = 16, "339" = 2),
    green = case(cbind(3, 200), list(as.raw(c(3, 200))), "262" = 3, "320" = 0:255 %o% c(0, 256, 0)),
    palette = case(
      array(palette, c(1, 4, 3)), list(as.raw(27)), "258" = 2, "262" = 3, "320" = 257 * palette
    )
  )
}
