# What this package's result classes share.

# Raise this, and add a migration, when a stored field changes its meaning.
format_version <- 1L

new_result <- function(fields, class) {
  structure(c(fields, list(format_version = format_version)), class = class)
}

# Prints plain sentences, wrapped to the console.
say <- function(...) writeLines(strwrap(paste0(...), exdent = 2))

show_number <- function(x, digits = 3) {
  vapply(x, function(value) format(signif(value, digits), digits = digits), character(1))
}

# Each number gets its own format, since a column may hold quantities of any size.
print_table <- function(table) {
  fractional <- vapply(table, function(x) is.double(x) && any(x != round(x), na.rm = TRUE), NA)
  table[fractional] <- lapply(table[fractional], show_number)
  print(table, row.names = FALSE)
}

print_first_rows <- function(table, noun, most = 6) {
  if (nrow(table) > 0) print_table(utils::head(table, most))
  if (nrow(table) > most) say("and ", counted(nrow(table) - most, paste("more", noun)), ".")
}

# "1 image", "2 images".
counted <- function(n, noun, plural = paste0(noun, "s")) {
  paste(format(n, big.mark = ",", scientific = FALSE, trim = TRUE), ifelse(n == 1, noun, plural))
}

show_p <- function(p) {
  text <- vapply(signif(p, 2), format, "", scientific = FALSE, drop0trailing = TRUE)
  ifelse(p < 1e-4 & !is.na(p), "p < 0.0001", paste("p =", text))
}

word_list <- function(words) {
  last <- length(words)
  if (last < 2) words else paste(paste(words[-last], collapse = ", "), "and", words[last])
}

short_list <- function(words, most = 6) {
  more <- length(words) - most
  if (more > 1) words <- c(words[seq_len(most)], paste(more, "more"))
  word_list(words)
}

capitalised <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))

# Okabe and Ito's palette, which is safe for the colour-blind, without its faint yellow.
group_colours <- function(n) {
  safe <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
  if (n <= length(safe)) safe[seq_len(n)] else grDevices::hcl.colors(n, "Viridis")
}

# Opens a plot with `defaults`, which the user's graphical arguments in `...` override.
open_plot <- function(defaults, ...) {
  # Long numbers lie along the axis, or they would run into its title.
  limits <- defaults$ylim
  # R widens limits that are equal by 40%.
  if (length(unique(limits)) == 1) limits <- limits * c(0.6, 1.4)
  long <- is.numeric(limits) && max(nchar(format(pretty(limits))), 0) > 4
  blank <- list(x = NA, y = NA, type = "n", las = if (long) 0 else 1)
  arguments <- utils::modifyList(utils::modifyList(blank, defaults), list(...))
  do.call(graphics::plot.default, arguments, quote = TRUE)
}

show_percent <- function(share) ifelse(is.na(share), "NA", paste0(show_number(100 * share), "%"))

# The engine's NaN means "undefined", which R users know as NA.
as_missing <- function(x) replace(x, is.nan(x), NA)
