# Telling the user what was dropped, estimated or converted.

# A message, or a warning if `serious`. Inside `collect_notes()` it is kept instead, so that a
# study can say it once for all its images. `sentence` and `cure` are text, not templates.
note <- function(kind, file, sentence, cure = NULL, serious = FALSE) {
  entry <- list(kind = kind, sentence = sentence, cure = cure, serious = serious)
  withRestarts(
    {
      signalCondition(structure(entry, class = c("cytopoint_note", "condition")))
      say_note(entry, "{.file {file}}: {sentence}")
    },
    keep_note = function() NULL
  )
  invisible()
}

say_note <- function(entry, lines, .envir = parent.frame()) {
  values <- list2env(list(cure = entry$cure), parent = .envir)
  lines <- c(lines, ">" = if (!is.null(entry$cure)) "{cure}")
  if (entry$serious) {
    warn(lines, class = paste0("cytopoint_", entry$kind), .envir = values)
  } else {
    inform(lines, .envir = values)
  }
}

# Runs `code`, and returns its `value` or else its `error`, and its `notes`.
collect_notes <- function(code) {
  notes <- list()
  keep <- function(entry, restart) {
    notes[[length(notes) + 1]] <<- entry
    invokeRestart(restart)
  }
  keep_other <- function(condition, serious, restart) {
    kind <- sub("^cytopoint_", "", class(condition)[1])
    keep(list(kind = kind, sentence = plain_message(condition), serious = serious), restart)
  }
  result <- tryCatch(
    list(value = withCallingHandlers(
      code,
      cytopoint_note = function(condition) keep(unclass(condition), "keep_note"),
      cytopoint_warning = function(condition) keep_other(condition, TRUE, "muffleWarning"),
      cytopoint_message = function(condition) keep_other(condition, FALSE, "muffleMessage")
    )),
    cytopoint_error = function(condition) list(error = check_refusal(condition))
  )
  c(result, list(notes = notes))
}

# The value in a result of `collect_notes()`, with its notes and its error raised anew.
replay_notes <- function(result, file) {
  for (entry in result$notes) note(entry$kind, file, entry$sentence, entry$cure, entry$serious)
  if (is.null(result$error)) result$value else stop(result$error)
}

# One warning or message for each kind of note. `notes` has a list of them for each of `places`.
say_notes <- function(notes, places) {
  places <- rep(places, lengths(notes))
  notes <- unlist(notes, recursive = FALSE)
  kinds <- vapply(notes, `[[`, "", "kind")
  for (kind in unique(kinds)) {
    sentences <- vapply(notes[kinds == kind], `[[`, "", "sentence")
    where <- split(places[kinds == kind], factor(sentences, unique(sentences)))
    lines <- paste0(vapply(where, some_of, "", most = 3, quote = FALSE), ": ", names(where))
    if (length(lines) > 10) {
      lines <- c(lines[1:9], paste(length(lines) - 9, "more like these are in the column `notes`."))
    }
    say_note(notes[[match(kind, kinds)]], bullets_of("lines", length(lines), "*"))
  }
}

notes_text <- function(notes) paste(vapply(notes, `[[`, "", "sentence"), collapse = " ")

# Templates that show each element of the variable called `name` as a bullet.
bullets_of <- function(name, n, bullet) {
  stats::setNames(sprintf("{%s[%d]}", name, seq_len(n)), rep(bullet, n))
}

# "line 7" or "lines 7, 9".
rows_text <- function(rows, word) paste0(word, if (length(rows) > 1) "s", " ", some_of(rows, 10))

size_text <- function(sizes) paste(sprintf("%.6g", sizes), collapse = " x ")

ranges_text <- function(ranges) {
  toString(vapply(ranges, function(ends) sprintf("%.6g to %.6g", ends[1], ends[2]), ""))
}
