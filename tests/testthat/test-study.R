cells <- spatstat.data::cells

test_that("a hyperframe becomes a study and keeps its other columns", {
  expect_warning(study <- as_study(spatstat.data::osteo, subject = "id"), "outside")
  expect_s3_class(study, "hyperframe")
  kept <- c("shortid", "brick", "depth")
  expect_named(study, c("pattern", "image", "subject", "group", kept, "notes"))
  expect_equal(study$subject, as.character(spatstat.data::osteo$id))
  expect_equal(levels(study$group), "all")
})

test_that("with no subject column each image is its own subject", {
  study <- as_study(spatstat.data::pyramidal)
  expect_length(unique(study$subject), 31)
  expect_equal(as.vector(table(study$group)), c(12, 9, 10))
})

test_that("a list takes its labels directly, and they stay text", {
  study <- as_study(list(a = cells, b = cells), subject = c("007", "7"), group = c("z", "a"))
  expect_equal(study$image, c("a", "b"))
  expect_equal(study$subject, c("007", "7"))
  expect_equal(levels(study$group), c("z", "a"))
  expect_identical(as_study(study), study)
})

test_that("a data frame with a list column is a study", {
  table <- data.frame(Animal = c(1, 1, 2), Group = "wt", image = c(1, 2, 1))
  table$cells <- list(cells, cells, cells)
  study <- as_study(table, subject = "Animal")
  expect_equal(study$image, c("1/1", "1/2", "2/1"))
  expect_equal(as.character(study$group), rep("wt", 3))
})

test_that("bad studies are refused with their cause", {
  refuses <- function(code, cause) expect_error(code, cause, class = "cytopoint_error")
  refuses(as_study(spatstat.data::pyramidal, group = "diagnosis"), "no column")
  refuses(as_study(list(cells, "x")), "needs a point pattern")
  refuses(as_study(list(cells, cells), group = c("a", NA)), "missing in row 2")
  refuses(as_study(list(cells, cells), group = 1:3), "one for each")
  refuses(as_study(list()), "no images")
  refuses(as_study(data.frame(u = 1, v = 2)), "No column holds")
})

test_that("usual names of subjects and groups are recognised, with a message", {
  table <- hyperframe(cells = rep(list(spatstat.data::cells), 2), Animal = c("a", "a"))
  expect_message(study <- as_study(table), "Animal")
  expect_equal(study$subject, c("a", "a"))
})
