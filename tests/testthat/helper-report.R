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

hostile_types <- c("</script><b>", "=b", "c \u00b5")

# A simulated study in which the first two types lie together in group B, whose subjects die sooner.
# It is analysed once for all tests.
typed_analysis <- local({
  analysis <- NULL
  function() {
    testthat::skip_if_not_installed("survival")
    analysis <<- analysis %||% withr::with_seed(1, {
      study <- simulated_study(c(7, 7), images = 2, function(group) {
        X <- three_types(40, bound = group == 2)
        levels(marks(X)) <- hostile_types
        X[-sample(120, sample(20, 1))]
      })
      study$days <- rep(ceiling(rexp(14, rep(c(0.01, 0.2), each = 7))), each = 2)
      study$died <- rep(seq_len(14) %% 4 > 0, each = 2)
      analyse_quickly(
        study, withr::local_tempdir(.local_envir = testthat::teardown_env()), r = 1:20 / 200,
        radius = c(0.05, 0.1), outcome = Surv(days, died) ~ 1
      )
    })
    analysis
  }
})

# A new browser that shows a report. It downloads to the page's `folder`.
local_report <- function(analysis, frame = parent.frame()) {
  folder <- normalizePath(withr::local_tempdir(.local_envir = frame))
  page <- structure(local_browser(folder, frame), folder = folder)
  load_page(page, analysis$file)
  page
}

# The arguments of each call of one of the package's functions while `code` draws.
calls_of <- function(name, code) {
  calls <- list()
  record <- function(frame) calls[[length(calls) + 1]] <<- as.list(frame)
  home <- asNamespace("cytopoint")
  suppressMessages(trace(name, bquote(.(record)(environment())), where = home, print = FALSE))
  on.exit(suppressMessages(untrace(name, where = home)))
  withr::with_pdf(NULL, code)
  calls
}
