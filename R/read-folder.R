# Studies laid out in folders, as group/subject/image.

points_extension <- paste0(
  "[.](csv|tsv|txt|tab|dat|xls[xm]?|xml|roi|zip|(geo)?json|h5ad|parquet)([.]gz)?$"
)
outline_extension <- "[.](roi|zip|(geo)?json|annotations)([.]gz)?$"
outline_suffix <- "[-_. ](window|outline|mask|roi|roiset|annotations?)$"

folder_entries <- function(folder, settings) {
  folder <- sub("(.)[/\\]+$", "\\1", mark_utf8(folder))
  files <- mark_utf8(list.files(native_path(folder), recursive = TRUE))
  files <- files[!grepl("(^|/)(~[$]|__MACOSX/|Thumbs[.]db$|desktop[.]ini$)", files)]
  files <- without_reports(folder, files[natural_order(files)])
  sheet <- folder_sheet(folder, files, settings)
  if (!is.null(sheet)) {
    note("sheet", sheet$file, "This sample sheet was used for the folder.")
    return(sheet_entries(sheet, settings))
  }
  pairs <- pair_outlines(files)
  if (nrow(pairs) == 0) {
    images <- any(grepl(readable_extension, lower_ascii(files)))
    fail(c(
      "The folder {.file {folder}} holds no files of points.", if (images) sheet_advice,
      ">" = if (any(is_tracing_name(files))) tracings_advice
    ))
  }
  parts <- strsplit(pairs$file, "/", fixed = TRUE)
  depth <- pmin(lengths(parts), 3)
  used <- depth == most_common(depth)
  note_folder_layout(folder, most_common(depth), pairs$file[!used], setdiff(files, unlist(pairs)))
  note_empty_folders(folder, pairs$file[used], most_common(depth) - 1)
  entries <- Map(function(path, outline) {
    if (!is.na(outline)) settings$window <- paste0(folder, "/", outline)
    relative <- paste(path, collapse = "/")
    name <- c(utils::head(path[-(1:2)], -1), file_stem(relative))
    entry <- new_entry(
      paste0(folder, "/", relative), relative, settings, paste(name, collapse = "/"),
      subject = if (length(path) > 2) path[2], group = if (length(path) > 1) path[1]
    )
    c(entry, list(optional = TRUE))
  }, parts[used], pairs$outline[used])
  separate_subjects(entries, folder)
}

without_reports <- function(folder, files) {
  places <- unique(sub("[^/]*$", "", files))
  own <- lapply(places, function(place) {
    paste0(place, report_own_files(native_path(paste0(folder, "/", place))), recycle0 = TRUE)
  })
  setdiff(files, unlist(own))
}

# The sample sheet at the top of a folder, if there is one.
folder_sheet <- function(folder, files, settings) {
  top <- files[grepl("^[^/]*[.](csv|tsv|txt|xlsx?)$", lower_ascii(files))]
  as_sheet <- function(file) {
    source <- open_source(paste0(folder, "/", file))
    table <- open_study_table(source, settings)
    if (is_sample_sheet(table, settings$columns)) table
  }
  sheets <- Filter(Negate(is.null), lapply(top, function(file) collect_notes(as_sheet(file))$value))
  if (length(sheets) > 1) {
    fail(c(
      "{.file {folder}} holds several sample sheets: {.file {vapply(sheets, `[[`, '', 'file')}}.",
      ">" = "Give the path of one."
    ), class = "cytopoint_choice")
  }
  if (length(sheets) == 1) sheets[[1]]
}

# The files of points, each with its outline or NA. For "a.csv" that is "a.roi", "a.zip" or
# "a.geojson", or a file such as "a_mask.png". "a.tif" is the micrograph, and no mask.
pair_outlines <- function(files) {
  lower <- lower_ascii(files)
  stem <- sub("[.][a-z0-9]+([.]gz)?$", "", lower)
  readable <- grepl(points_extension, lower)
  base <- sub(outline_suffix, "", stem)
  suffixed <- base != stem & base %in% stem[readable] &
    (readable | grepl("[.](png|tiff?|jpe?g)$", lower))
  drawn <- grepl(outline_extension, lower)
  is_outline <- suffixed | drawn & stem %in% stem[readable & !drawn]
  owner <- ifelse(suffixed, base, stem)[is_outline]
  if (anyDuplicated(owner)) {
    fail(c(
      "Several outlines belong to one image:
       {.file {files[is_outline][owner %in% owner[duplicated(owner)]]}}.",
      ">" = "Keep one, or choose in a sample sheet."
    ), class = "cytopoint_choice")
  }
  points <- readable & !is_outline
  # Xenium writes its cells both as text and as Parquet.
  copy <- grepl("[.](h5ad|parquet)$", lower)
  points <- points & !(copy & stem %in% stem[points & !copy])
  data.frame(file = files[points], outline = files[is_outline][match(stem[points], owner)])
}

note_folder_layout <- function(folder, depth, misplaced, others) {
  if (depth < 3) {
    groups <- c("All images form one group,", "The folders are taken as groups,")[depth]
    note("layout", folder, paste(groups, "and each image counts as a subject."),
      "If a subject has several images, lay them out as group/subject/image or use a sheet."
    )
  }
  if (length(misplaced) > 0) {
    note("misplaced", folder, serious = TRUE, paste0(
      "Left out ", counted(length(misplaced), "file"), " at another depth than the rest: ",
      some_of(misplaced), "."
    ), "Lay all images out as group/subject/image, or use a sample sheet.")
  }
  if (length(others) > 0) {
    note("other_files", folder, paste0(
      "Passed over ", counted(length(others), "file"), " of other kinds: ", some_of(others, 4), "."
    ))
  }
}

# A group or subject without files would vanish.
note_empty_folders <- function(folder, used, depth) {
  folders <- mark_utf8(list.dirs(native_path(folder), full.names = FALSE))
  level <- lengths(strsplit(folders, "/", fixed = TRUE))
  filled <- c(sub("/.*", "", used), sub("^([^/]*/[^/]*).*", "\\1", used))
  empty <- setdiff(folders[level %in% seq_len(depth) & !grepl("(^|/)([.]|__)", folders)], filled)
  empty <- Filter(function(one) length(report_own_files(paste0(folder, "/", one))) == 0, empty)
  if (length(empty) > 0) {
    note("empty_folders", folder, serious = TRUE, paste0(
      "Left out ", counted(length(empty), "folder"), " without cells: ", some_of(empty), "."
    ))
  }
}

# "control/mouse1" and "treated/mouse1" are two folders, and are taken as two animals.
separate_subjects <- function(entries, folder) {
  shared <- in_several_groups(entry_labels(entries, "subject"), entry_labels(entries, "group"))
  if (length(shared) == 0) {
    return(entries)
  }
  note("subjects", folder, paste0(
    "Folders of the same name in different groups were taken as different subjects: ",
    some_of(shared), "."
  ))
  lapply(entries, function(entry) {
    entry$subject <- paste0(entry$group, "/", entry$subject)
    entry
  })
}
