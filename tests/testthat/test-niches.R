test_that("planted niches are found, with their number, make-up and names", {
  set.seed(1)
  cases <- list(
    list(k = 3, X = planted_niches(3000, stripes(3), 4)),
    list(k = 2, X = planted_niches(3000, stripes(2), 2, purity = 1)),
    list(k = 3, X = planted_niches(4000, stripes(3), 4, solid = TRUE)),
    list(k = 3, X = planted_niches(6000, islands(3), 5))
  )
  for (case in cases) {
    niches <- find_niches(case$X)
    cells <- as.data.frame(niches)
    expect_equal(niches$k, case$k)
    expect_gt(adjusted_rand(cells$niche, cells$region), 0.8)
    expect_setequal(levels(cells$niche), letters[seq_len(case$k)])
    expect_gt(mean(cells$niche == letters[cells$region]), 0.9)
  }
})

test_that("each cell has the niche whose make-up is nearest to its surroundings", {
  set.seed(2)
  X <- planted_niches(2500, stripes(3), 4)
  X$marks$type[1:300] <- NA
  for (reach in list(list(radius = 0.01), list(neighbours = 12))) {
    niches <- rlang::exec(find_niches, X, 3, !!!reach)
    near <- pairdist(X) <= (reach$radius %||% nndist(X, k = 12) * (1 + 1e-12))
    counts <- near %*% sapply(letters[1:4], function(type) X$marks$type %in% type)
    shares <- counts / rowSums(counts)
    squares <- apply(niches$makeup, 1, function(centre) colSums((t(shares) - centre)^2))
    own <- squares[cbind(1:2500, as.data.frame(niches)$niche)]
    # The engine's shares have single precision.
    expect_equal(own, apply(squares, 1, min), tolerance = 1e-6)
    expect_equal(niches$overall, colMeans(shares, na.rm = TRUE), tolerance = 1e-6)
    expect_equal(c(niches$counts), tabulate(niches$niche))
  }
})

test_that("well-mixed tissue has no niches, even if its images differ in abundance", {
  set.seed(3)
  study <- simulated_study(c(4, 4), function(group) {
    with_types(uniform_pattern(500), letters[1:3], c(1, 1, 8^(group - 1)))
  })
  for (x in list(study, study$pattern[[1]])) expect_identical(find_niches(x)$k, 1L)
  none <- find_niches(study)
  expect_output(print(none), "No clear niches")
  expect_refusal(compare_groups(none), "No clear niches")
  forced <- find_niches(study, 2)
  expect_output(print(forced), "not all\\s+clear")
  expect_lt(compare_groups(forced)$p_value, 0.05)
})

test_that("the excess of a niche holds its level when only abundance differs", {
  set.seed(4)
  niches <- find_niches(planted_niches(1000, stripes(2), 2), 2)
  p_values <- replicate(60, {
    study <- simulated_study(c(5, 5), function(group) {
      with_types(uniform_pattern(80), c("a", "b"), c(group, 1.5))
    })
    compare_groups(predict(niches, study), "excess", nperm = 99)$p_value
  })
  expect_level(p_values)
})

test_that("subjects count equally, and neither groups, order nor threads matter", {
  set.seed(5)
  sizes <- c(3000, 3000, 900, 1000)
  patterns <- Map(planted_niches, sizes, list(stripes(2), stripes(2), stripes(1), stripes(1)), 2, 1)
  study <- as_study(patterns, subject = c("big", "big", "one", "two"), group = c(1, 1, 1, 2))
  niches <- withr::with_seed(1, find_niches(study))
  # Half of one subject's cells are of b, within a standard error of 0.007.
  expect_lt(abs(niches$overall[["b"]] - 0.5 / 3), 4 * 0.007 / 3)
  other <- study[4:1, ]
  other$group <- factor(c(1, 2, 1, 1))
  withr::local_options(cytopoint.threads = 1, cytopoint.portable = TRUE)
  again <- withr::with_seed(1, find_niches(other))
  expect_identical(again[c("makeup", "stability")], niches[c("makeup", "stability")])
  expect_identical(again$counts[4:1, ], niches$counts)
  expect_identical(again$shuffled[4:1, ], niches$shuffled)
})

test_that("predict() assigns new cells by the names of their types", {
  set.seed(6)
  X <- planted_niches(2000, stripes(2), 3)
  niches <- find_niches(X, 2)
  expect_identical(predict(niches, X)[names(niches)], niches[names(niches)])
  new <- planted_niches(2000, islands(2, 0.2), 3)
  new$marks$type <- factor(replace(as.character(new$marks$type), 1:5, "z"), c("z", "c", "b", "a"))
  expect_warning(cells <- as.data.frame(predict(niches, new)), "z", class = "cytopoint_warning")
  expect_gt(mean(cells$niche == letters[cells$region]), 0.9)
  expect_refusal(predict(niches, planted_niches(9, stripes(2), 2, solid = TRUE)), "2D cells")
  expect_refusal(predict(niches, spatstat.data::amacrine), "do not know")
  expect_refusal(predict(find_niches(X, 2, 0.1), spatstat.data::amacrine), "radius of the niches")
  expect_refusal(find_niches(X, 1), "from 2 to 50")
  expect_refusal(find_niches(X, 2, radius = 5), "too few different surroundings")
  expect_refusal(find_niches(X %mark% factor("a")), "from 2 to 100 types")
  withr::local_pdf(NULL)
  for (what in c("makeup", "map", "stability")) expect_silent(plot(niches, what))
})

test_that("the islets of the diabetes study are a niche", {
  study <- quietly(read_study(shared_file("studies", "diabetes.csv.gz")))
  set.seed(7)
  cells <- as.data.frame(find_niches(study))
  endocrine <- cells$type %in% c("alpha", "beta", "delta", "gamma")
  islet <- grepl("alpha|beta", cells$niche)
  expect_gt(mean(islet[endocrine]), 0.8)
  expect_lt(mean(islet[cells$type == "acinar"]), 0.1)
})

test_that("the report finds the niche that differs, and keeps its name as text", {
  set.seed(8)
  study <- simulated_study(c(6, 6), function(group) {
    X <- planted_niches(600, function(x, y) 1 + (x > 0.3 * group), 3, 0.8)
    X %mark% factor(X$marks$type, labels = c("<b>%s", "=b", "c"))
  })
  study$size <- as.integer(study$group) + rnorm(12, sd = 0.1)
  analysis <- analyse_quickly(study, r = 1:5 / 100, outcome = size ~ 1)
  rows <- report_table(analysis, "findings")
  row <- rows[rows$statistic == "share of niche <b>%s", ]
  expect_true(row$claimed && row$from == "")
  # A share of 600 cells has a standard error of 0.02, and each group has six.
  expect_lt(abs(row$estimate - 0.3), 4 * 0.02 * sqrt(2 / 6))
  expect_true(rows$claimed[rows$statistic == "share of niche =b and outcome"])
  expect_match(page_text(analysis, "//dl"), "share of niche <b>%s: it is higher in B", fixed = TRUE)
  expect_length(page_text(analysis, "//b"), 0)
  expect_false(grepl("could not be drawn", page_text(analysis)))
  counts <- report_table(analysis, "niches")
  expect_setequal(counts$niche, c("<b>%s", "'=b"))
  expect_equal(sum(counts$n), 7200)

  bounded <- analyse_quickly(study, r = 1:5 / 100, effort = 5.5 * 600 * niche_cost / 2e9)
  expect_equal(nrow(bounded$results$niches$images), 5)
  expect_match(bounded$findings$Niches[1], "a sample of 5 of the 12 images")
})

test_that("a classifier repeats niches and closeness on new subjects", {
  set.seed(9)
  tissue <- function(group) planted_niches(900, function(x, y) 1 + (x > 0.3 * group), 3, 0.9)
  study <- simulated_study(c(4, 4), tissue)
  new <- simulated_study(c(1, 1), tissue)
  niches <- find_niches(study, 2)
  by_niches <- classify_subjects(niches, nperm = 19)
  expect_equal(as.character(predict(by_niches, new)$predicted), as.character(new$group))
  expect_equal(predict(by_niches, new), predict(by_niches, predict(niches, new)))
  by_closeness <- classify_subjects(cell_neighbourhoods(study, 0.05), nperm = 19)
  expect_equal(predict(by_closeness, new), predict(by_closeness, cell_neighbourhoods(new, 0.05)))
})
