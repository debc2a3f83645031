# Bytes to UTF-8 text, and comparisons of text that are the same in every locale.

# UTF-16 or UTF-32 if the bytes show it, by a byte-order mark or by their zeros; otherwise NULL.
wide_encoding <- function(bytes) {
  marks <- list(
    "UTF-32LE" = c(0xff, 0xfe, 0, 0), "UTF-32BE" = c(0, 0, 0xfe, 0xff),
    "UTF-16LE" = c(0xff, 0xfe), "UTF-16BE" = c(0xfe, 0xff)
  )
  marked <- vapply(marks, starts_with_bytes, NA, bytes = bytes)
  if (any(marked)) {
    return(names(marks)[marked][1])
  }
  pairs <- min(length(bytes) %/% 2, 500)
  zeros <- rowSums(matrix(bytes[seq_len(2 * pairs)] == as.raw(0), 2)) / max(pairs, 1)
  if (max(zeros) > 0.5 && min(zeros) < 0.1) c("UTF-16BE", "UTF-16LE")[which.max(zeros)]
}

# One UTF-8 string with "\n" for line ends. If `partial`, the last line may be cut, and is dropped.
decode_text <- function(bytes, file, encoding = NULL, partial = FALSE) {
  wide <- wide_encoding(bytes)
  if (!is.null(wide)) {
    text <- parse_or_fail(
      iconv(list(bytes), wide, "UTF-8", sub = if (partial) "?" else NA), file, paste(wide, "text")
    )
    if (is.na(text)) fail_damaged(file, paste(wide, "text"))
    bytes <- charToRaw(text)
    encoding <- "UTF-8"
  }
  if (starts_with_bytes(bytes, c(0xef, 0xbb, 0xbf))) {
    bytes <- bytes[-(1:3)]
    encoding <- NULL
  }
  text <- bytes_as_string(bytes, file)
  if (grepl("\r", text, fixed = TRUE, useBytes = TRUE)) {
    text <- gsub("\r(?:\r?\n)?", "\n", text, perl = TRUE, useBytes = TRUE)
  }
  if (partial) text <- sub("\n[^\n]*+\\z", "\n", text, perl = TRUE, useBytes = TRUE)
  as_utf8(text, file, encoding)
}

bytes_as_string <- function(bytes, file) {
  # DOS programs end a file with Ctrl-Z.
  if (identical(bytes[length(bytes)], as.raw(0x1a))) bytes <- bytes[-length(bytes)]
  text <- tryCatch(rawToChar(bytes), error = function(condition) NA)
  if (is.na(text) || grepl("[\\x01-\\x08\\x1c-\\x1f]", text, perl = TRUE, useBytes = TRUE)) {
    fail(c(
      "{.file {file}} is not text, nor in another format that can be read here.",
      ">" = "See {.code ?read_points} for the formats, or export the table as CSV."
    ), class = "cytopoint_damaged")
  }
  text
}

# Text that is not UTF-8 does not say what it is. Western Windows is the likeliest source.
as_utf8 <- function(text, file, encoding = NULL) {
  if (!is.null(encoding)) {
    text <- iconv(text, encoding, "UTF-8")
    if (anyNA(text)) fail("{.file {file}} is not in the {.arg encoding} {.val {encoding}}.")
  } else if (!all(validUTF8(text))) {
    # The micro sign is the same in nearly all code pages, so it leaves no doubt.
    if (any(grepl("[\\x80-\\xb4\\xb6-\\xff]", text, perl = TRUE, useBytes = TRUE))) {
      inform(c(
        "{.file {file}} is not in UTF-8, and was read as Windows-1252.",
        ">" = "If letters look wrong, save it as UTF-8 or give its {.arg encoding}."
      ))
    }
    text <- from_windows(text)
  }
  Encoding(text) <- "UTF-8"
  text
}

# A UTF-8 file that was edited as Windows-1252 holds both. Its UTF-8 is kept.
from_windows <- function(text) {
  utf8 <- "[\\xc2-\\xc5\\xce][\\x80-\\xbf]|\\xe2[\\x80-\\xbf]{2}"
  if (!any(grepl(utf8, text, perl = TRUE, useBytes = TRUE))) {
    return(iconv(text, "CP1252", "UTF-8", sub = "?"))
  }
  vapply(text, USE.NAMES = FALSE, FUN.VALUE = "", function(one) {
    lines <- strsplit(paste0(one, "\n"), "\n", fixed = TRUE, useBytes = TRUE)[[1]]
    mixed <- lines[!validUTF8(lines)]
    found <- gregexpr(paste0("(?:", utf8, ")(*SKIP)(*FAIL)|[\\x80-\\xff]"), mixed,
      perl = TRUE, useBytes = TRUE
    )
    lines[!validUTF8(lines)] <- unlist(Map(function(line, at) {
      bytes <- as.list(charToRaw(line))
      bytes[at] <- iconv(bytes[at], "CP1252", "UTF-8", sub = "?", toRaw = TRUE)
      rawToChar(unlist(bytes))
    }, mixed, found))
    paste(lines, collapse = "\n")
  })
}

# Besides trimming, makes text that looks the same be the same: pasted text brings no-break and
# zero-width spaces, and macOS stores an accent apart from its letter.
trim_text <- function(text) {
  wide <- grepl("[\\x80-\\xff]", text, perl = TRUE, useBytes = TRUE)
  if (any(wide)) {
    plain <- utf8::utf8_normalize(iconv(text[wide], "UTF-8", "UTF-8", sub = "?"))
    plain <- gsub("[\u200b\ufeff]", "", plain, perl = TRUE)
    text[wide] <- gsub("[\u00a0\u2007\u2009\u202f\u3000]", " ", plain, perl = TRUE)
  }
  padded <- grepl("^[ \t\n\r]|[ \t\n\r]$", text, perl = TRUE, useBytes = TRUE)
  replace(text, padded, trimws(text[padded]))
}

# tolower() follows the locale: in Turkish it does not take "I" to "i".
lower_ascii <- function(text) {
  chartr(paste(LETTERS, collapse = ""), paste(letters, collapse = ""), text)
}

# Text from the user or the file system, which in the C locale carries no encoding.
mark_utf8 <- function(text) {
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) Encoding(text)[unmarked] <- "UTF-8"
  enc2utf8(text)
}

# A name without case, punctuation or the choice of micro sign: "Centroid_X (um)" is
# "centroid x um". The last two spellings are a micro sign that was decoded wrongly.
name_key <- function(text) {
  text <- as.character(text)
  text <- gsub("\u00c2\u00b5|\u00ce\u00bc|[\u00b5\u03bc\u039c]", "u", mark_utf8(text), perl = TRUE)
  text <- gsub("(?<![A-Za-z])(?:[\u00e6\ufffd?]|\u00a6\u00cc|\u0192\u00ca)(?=m\\b)", "u", text,
    perl = TRUE
  )
  punctuation <- "[\\s!-/:-@\\[-`{-~\u00a0\uff08\uff09\uff3b\uff3d]+"
  trimws(gsub(punctuation, " ", lower_ascii(text), perl = TRUE))
}

# A label without case or spaces. Punctuation stays: "CD8+" is not "CD8-".
label_key <- function(text) {
  gsub("\\s+", "", tolower(lower_ascii(trim_text(mark_utf8(text)))), perl = TRUE)
}

# The order in which people count: "2" before "10".
natural_order <- function(text) {
  padded <- gsub("([0-9]+)", paste0(strrep("0", 15), "\\1"), mark_utf8(text))
  order(lower_ascii(gsub("0*([0-9]{16})", "\\1", padded)), method = "radix")
}

# At most `most` of the values, for a message.
some_of <- function(values, most = 8, quote = is.character(values)) {
  shown <- utils::head(values, most)
  if (quote) shown <- paste0("\"", strtrim(shown, 60), "\"")
  if (is.numeric(shown)) shown <- sprintf("%.15g", shown)
  rest <- length(values) - length(shown)
  paste0(toString(shown), if (rest > 0) paste(" and", rest, "more"))
}

# The positions of the keys that match one of `patterns`, the best first.
matching_keys <- function(keys, patterns) {
  unique(unlist(lapply(paste0("^(", patterns, ")$", recycle0 = TRUE), grep, keys, perl = TRUE)))
}

file_stem <- function(path) {
  sub("(.)[.][A-Za-z0-9]{1,7}$", "\\1", sub("[.]gz$", "", file_name(path)))
}

looks_like_number <- function(text) number_shapes(tidy_numbers(text)) != "none"

# What each value shows of the decimal mark: "point", "comma", "open" (either), "whole" (it has
# no mark) or "none" (it is no number).
number_shapes <- function(text) {
  exponent <- "([eE][-+]?\\d+)?"
  written_with <- function(mark, gap) {
    sprintf("(\\d+[%1$s]\\d*|[%1$s]\\d+)%3$s|[1-9]\\d{0,2}([%2$s]\\d{3})+([%1$s]\\d*)?",
      mark, gap, exponent
    )
  }
  patterns <- c(
    open = "[1-9]\\d{0,2}[.,]\\d{3}", whole = paste0("\\d+", exponent),
    point = written_with(".", ","), comma = written_with(",", ".")
  )
  shape <- rep("none", length(text))
  left <- seq_along(text)
  for (name in names(patterns)) {
    fits <- grepl(paste0("^[-+]?(", patterns[name], ")$"), text[left], perl = TRUE, useBytes = TRUE)
    shape[left[fits]] <- name
    left <- left[!fits]
  }
  shape
}

# Drops a spreadsheet's text prefix and the spaces or apostrophes between thousands, and respells
# full-width digits and the negatives "(1.5)" and "1.5-".
tidy_numbers <- function(text) {
  text <- as.character(text)
  odd <- grepl("[^-0-9.,]|-$", text, perl = TRUE, useBytes = TRUE)
  tidy <- gsub("[\u2212\u2013\uff0d]", "-", trim_text(text[odd]), perl = TRUE)
  tidy <- chartr(intToUtf8(c(0xff0c, 0xff0e, 0xff10:0xff19)), ",.0123456789", tidy)
  tidy <- sub("^(?|[(]([0-9.,]+)[)]|([0-9.,]+)-)$", "-\\1", tidy, perl = TRUE)
  tidy <- sub("^'|^=\"(.*)\"$", "\\1", tidy, perl = TRUE)
  gap <- "[ '\u2019]"
  grouped <- grepl(paste0("^[-+]?\\d{1,3}(", gap, "\\d{3})+([.,]\\d*)?$"), tidy, perl = TRUE)
  tidy[grouped] <- gsub(gap, "", tidy[grouped], perl = TRUE)
  replace(text, odd, tidy)
}
