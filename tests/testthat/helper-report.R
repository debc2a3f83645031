# Quick reports, and what their pages and tables say.

analyse <- function(study, output = withr::local_tempdir(.local_envir = parent.frame()), nsim = 19,
                    nperm = 99, ...) {
  suppressMessages(analyse_study(study, output, nsim = nsim, nperm = nperm, seed = 1, ...))
}

# Without the Strauss model, which takes longest.
analyse_quickly <- function(study, output = withr::local_tempdir(.local_envir = parent.frame()),
                            ...) {
  analyse(study, output, nsim = 39, nperm = 1999, trend = FALSE, max_points = 10, ...)
}

small_study <- function() {
  withr::with_seed(1, simulated_study(c(2, 2), function(group) uniform_pattern(30 * group)))
}

page_text <- function(analysis, path = "//body") {
  xml2::xml_text(xml2::xml_find_all(xml2::read_html(analysis$file), path))
}

report_table <- function(analysis, name) {
  utils::read.csv(file.path(dirname(analysis$file), paste0(name, ".csv")), encoding = "UTF-8")
}

# The claims about pairs of types between subjects.
claimed_pairs <- function(analysis) {
  rows <- analysis$finding_table
  rows[rows$claimed & grepl("colocalisation", rows$statistic), ]
}
