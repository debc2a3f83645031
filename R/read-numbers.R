# Numbers as people and spreadsheets write them.

# Turns text into numbers; what is not a finite number becomes NA.
#
# Takes "1.5", "1,5", "1,5E+03", "1.234,5", "1,234.5", "1 234,5" and "1'234.5". Only a value such
# as "1,234" can mean two things. It is read like the other values in `text`; if they do not
# settle it, by `decimal` ("." or ",", usually the attribute "decimal" of `read_text_table()`);
# and failing that as `guess_decimal()` says. `where` names the column in messages.
parse_numbers <- function(text, decimal = NULL, where = "the table") {
  text <- tidy_numbers(text)
  shape <- number_shapes(text)
  open <- shape == "open"
  point <- shape == "point"
  comma <- shape == "comma"
  if (any(open)) {
    marks <- c(".", ",")[c(any(point), any(comma))]
    if (length(marks) == 0) marks <- decimal %||% guess_decimal(text, open, where)
    has_comma <- grepl(",", text, fixed = TRUE)
    comma <- comma | open & ifelse(has_comma, "," %in% marks, !"." %in% marks)
  }
  text[comma] <- chartr(",", ".", gsub(".", "", text[comma], fixed = TRUE))
  text[shape == "none"] <- NA
  numbers <- as.numeric(gsub(",", "", text, fixed = TRUE))
  numbers[!is.finite(numbers)] <- NA
  numbers
}

# The decimal mark that the cells of a table agree on, or NULL.
decimal_mark <- function(cells, separator = "") {
  shape <- number_shapes(tidy_numbers(utils::head(cells, 20000)))
  marks <- c(".", ",")[c("point", "comma") %in% shape]
  if (length(marks) == 1) {
    return(marks)
  }
  # Spreadsheets separate with semicolons because the comma is their decimal mark.
  open <- cells[which(shape == "open")]
  if (separator == ";" && length(open) > 0 && all(grepl(",", open, fixed = TRUE))) ","
}

# A point is a decimal point, with a warning if it stands beside far larger whole numbers. So is a
# comma if every value has one, as programs write a fixed number of decimals; but "987" beside
# "1,234" is just what a thousands separator looks like.
guess_decimal <- function(text, open, where) {
  example <- text[open & grepl(",", text, fixed = TRUE)][1]
  cure <- "Save the numbers without thousands separators, or give {.arg decimal} where it is taken."
  if (is.na(example)) {
    whole <- abs(as.numeric(text[number_shapes(text) == "whole"]))
    if (max(0, whole) > max(100, abs(as.numeric(text[open])))) {
      warn(c(
        "In {where}, the point of {.val {text[open][1]}} was taken for decimals, not thousands.",
        ">" = cure
      ), class = "cytopoint_ambiguous")
    }
    return(".")
  }
  if (!all(grepl(",", text[looks_like_number(text)], fixed = TRUE))) {
    fail(c(
      "In {where}, the comma of {.val {example}} may mark decimals or thousands.",
      ">" = cure
    ), class = "cytopoint_ambiguous")
  }
  warn(c(
    "In {where}, the comma of {.val {example}} was taken to mark decimals, not thousands.",
    ">" = cure
  ), class = "cytopoint_ambiguous")
  ","
}
