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

looks_like_number <- function(text) number_shapes(tidy_numbers(text)) != "none"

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
