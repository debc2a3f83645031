# Several people's counts of one sample. Each has a column, which the plan's `counters` names.

# One sample from a sheet of each counter. `samples` and `files` are named by counter.
join_counters <- function(samples, files, counter) {
  check_one_sample(samples, files)
  counts <- lapply(samples, `[[`, "count")
  used <- counter %||% names(samples)
  finished <- rowSums(!is.na(list2DF(counts[used])))
  if (any(finished == 0)) {
    fail(c(
      "There is no count for id {some_of(which(finished == 0))} in {.file {files[used]}}.",
      ">" = "Finish these fields. A field without cells needs a 0."
    ), class = "cytopoint_missing")
  }
  if (any(finished < length(used))) {
    warn(c(
      "Not every counter finished id {some_of(which(finished < length(used)))}, so the count there
       is the mean of those who did.",
      ">" = "If one person counted all and the others a part, give that name as {.arg counter}."
    ), class = "cytopoint_unfinished")
  }
  sample <- samples[[used[1]]]
  for (other in samples) {
    absent <- setdiff(names(other), names(sample))
    sample[absent] <- as.data.frame(other)[absent]
  }
  sample$counted_by <- toString(used)
  sample$count <- unname(rowMeans(list2DF(counts[used]), na.rm = TRUE))
  columns <- make.unique(c(names(sample), paste0("count_", names(samples))))[-seq_along(sample)]
  sample[columns] <- counts
  attr(sample, "plan")$counters <- stats::setNames(columns, names(samples))
  sample
}

# The name given to a file, or else the one in it, or else the file's own.
counter_names <- function(samples, files) {
  names <- unlist(Map(function(sample, file, given) {
    written <- toString(unique(stats::na.omit(sample[["counted_by"]])))
    setdiff(c(given, written, file_stem(file)), c("", NA))[1]
  }, samples, files, rlang::names2(files)), use.names = FALSE)
  twice <- names[duplicated(names)]
  if (length(twice) > 0) {
    fail_sheet(c(
      "{.file {files[names == twice[1]]}} are all from the counter {.val {twice[1]}}.",
      ">" = "Give only the latest. To compare them, name the files, as in
             {.code c(first = \"a.csv\", second = \"b.csv\")}."
    ))
  }
  names
}

# Samples of two subjects can have the same design, so their labels must agree too.
check_one_sample <- function(samples, files) {
  labels <- c("subject", "group", "section", "image", "directions", "lookup")
  for (column in c(sample_columns, labels)) {
    values <- Filter(length, lapply(samples, `[[`, column))
    other <- names(values)[!vapply(values, identical, NA, values[[1]])]
    if (length(other) > 0) {
      fail_sheet(c(
        "{.file {files[c(names(values)[1], other[1])]}} are not counts of the same fields: they
         differ in {.field {column}}.",
        ">" = "Give files of one sample, counted in the same way. For several subjects, use
               {.code lapply(files, read_sample)}."
      ))
    }
  }
}

# A row for each pair of counters, over the fields that both finished. NULL for one counter.
counter_agreement <- function(sample) {
  columns <- attr(sample, "plan")$counters
  columns <- columns[columns %in% names(sample)]
  if (length(columns) < 2) {
    return(NULL)
  }
  do.call(rbind, utils::combn(names(columns), 2, simplify = FALSE, function(pair) {
    first <- sample[[columns[[pair[1]]]]]
    second <- sample[[columns[[pair[2]]]]]
    both <- which(!is.na(first + second))
    weight <- sample$hits[both] / sample$expected_hits[both]
    # A field that was drawn twice was counted once.
    once <- both[!duplicated(sample$unit[both])]
    x <- first[once]
    y <- second[once]
    measures <- c(
      difference = mean(y - x), sd = stats::sd(y - x), concordance = concordance(x, y),
      ratio = sum(weight * second[both]) / sum(weight * first[both])
    )
    data.frame(
      first = pair[1], second = pair[2], fields = length(once), equal = sum(x == y),
      as.list(replace(measures, !is.finite(measures), NA))
    )
  }))
}

# Lin (1989): one less the mean squared difference over that of unrelated counts.
concordance <- function(x, y) {
  unrelated <- mean((x - mean(x))^2) + mean((y - mean(y))^2) + (mean(x) - mean(y))^2
  if (length(x) > 1) 1 - mean((x - y)^2) / unrelated else NA_real_
}

say_agreement <- function(agreement) {
  if (is.null(agreement)) {
    return(invisible())
  }
  say("Agreement of the counters, in the fields that both finished:")
  print_table(agreement)
  say(
    "`difference` is second less first, in a field; `ratio` is second's estimate over first's. ",
    "What the counters differ by throughout is not part of the CE."
  )
}
