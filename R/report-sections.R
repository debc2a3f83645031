# The report is a list of sections. Each says when it applies, what it computes, what it finds and
# how it looks. A new one is a file and a line here.

report_sections <- function() {
  list(
    data_section(), density_section(), arrangement_section(), differences_section(),
    abundance_section(), pairs_section(), direct_section(), niches_section(), outcome_section(),
    labelling_section(), directions_section(), models_section(), strauss_section(), cox_section(),
    ellipse_section()
  )
}

# `applies` takes the analysis before its steps are run, with its `images` and `settings`. `run`
# takes the job and runs the steps, whose titles are named by their entries in `$results`, and
# `finish` those that need every section's. The other functions take the finished analysis, as does
# `make` of each of the `tables`. `models` has an entry for each family that the section tests: its
# `description`, and the step with its `fits`.
new_section <- function(
  title, page, applies = function(analysis) TRUE, step_titles = character(),
  run = function(job) NULL,
  finish = function(job) NULL, findings = function(analysis) NULL, tables = list(),
  methods = function(analysis) NULL, references = character(), models = list()
) {
  as.list(environment())
}

csv_table <- function(description, make) list(description = description, make = make)

applying_sections <- function(analysis) {
  Filter(function(section) section$applies(analysis), report_sections())
}

# One field of all `sections`, end to end.
of_sections <- function(sections, name) do.call(c, lapply(sections, `[[`, name))

step_title <- function(name) unname(of_sections(report_sections(), "step_titles")[name])

several_groups <- function(analysis) nlevels(analysis$images$group) > 1

has_types <- function(analysis) !is.null(analysis$settings$all_types)

# The result of a step, or NULL. `$` would take a step whose name merely starts like that.
result_of <- function(analysis, step) analysis$results[[step]]

# The sentence in `...` if `step` has a result.
if_done <- function(analysis, step, ...) if (!is.null(result_of(analysis, step))) paste0(...)

# Why a step has no result, or NULL if it has one or did not apply.
not_done <- function(analysis, step) {
  if (step %in% names(analysis$skipped)) {
    paste(step_title(step), "not done.", analysis$skipped[[step]])
  }
}

# The result of `step` as `show` presents it, or why there is none.
show_step <- function(analysis, step, show) {
  result <- result_of(analysis, step)
  if (is.null(result)) html_text(not_done(analysis, step)) else show(result)
}

length_text <- function(x, analysis) with_unit(show_number(x), analysis$unit)
