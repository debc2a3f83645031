number <- "(-?[0-9]+(?:[.][0-9]+)?(?:e[-+][0-9]+)?)"

# The numbers that the groups of `pattern` catch in `text`.
caught <- function(text, pattern) {
  found <- regmatches(text, gregexec(pattern, text, perl = TRUE))[[1]]
  if (length(found) > 0) as.double(found[-1, ]) else double()
}

test_that("every number in a test's sentence is that of its row in findings.csv", {
  rows <- report_table(typed_analysis(), "findings")
  rows <- rows[!is.na(rows$p_value), ]
  expect_gt(nrow(rows), 40)
  patterns <- list(
    "estimate lower upper" = paste0(
      "(?:: | is )", number, "[^0-9]*95% interval ", number, " to ", number
    ),
    q_value = paste0("FDR-adjusted p = ", number),
    p_adjusted = paste0("(?:adjusted|any false finding it has) p = ", number),
    p_value = paste0("p = ", number)
  )
  # Distances, sizes of samples and fixed references have no column.
  design <- paste0(
    "(?i)(within|at|distance( of)?|from|to|and) ", number,
    "|[0-9]+ (of (the )?[0-9]+ )?(subject|image|event)|chance gives 1|a ratio of 1.25"
  )
  for (row in split(rows, seq_len(nrow(rows)))) {
    text <- row$text
    for (columns in names(patterns)) {
      stated <- caught(text, patterns[[columns]])
      values <- unlist(row[strsplit(columns, " ")[[1]]], use.names = FALSE)
      if (length(stated) > 0) {
        expect_equal(stated, signif(values, if (length(values) > 1) 3 else 2), label = row$text)
      }
      text <- gsub(patterns[[columns]], "", text, perl = TRUE)
    }
    missed <- caught(text, paste("An effect of up to", number))
    if (length(missed) > 0) expect_equal(missed, signif(max(abs(c(row$lower, row$upper))), 3))
    expect_false(grepl("[0-9]", gsub(design, "", text, perl = TRUE)), label = row$text)
  }
})

test_that("the numbers of a sentence on several tests follow from their rows", {
  rows <- report_table(typed_analysis(), "findings")
  shown <- page_text(typed_analysis(), "//dd//p")
  summaries <- rows[grepl("the least .*p = ", rows$text), ]
  expect_gt(nrow(summaries), 3)
  for (row in split(summaries, seq_len(nrow(summaries)))) {
    own <- rows[rows$topic == row$topic & paste(rows$statistic, "(summary)") == row$statistic, ]
    own <- own[!own$text %in% shown, ]
    least <- min(if (grepl("FDR", row$text)) own$q_value else own$p_adjusted)
    bounds <- pmax(abs(own$lower), abs(own$upper))
    expect_equal(
      caught(row$text, paste0("(?:[(](?=[0-9]+ test)|p = |up to |and of )", number)),
      c(nrow(own), signif(least, 2), signif(c(median(bounds), max(bounds)), 3))
    )
  }
})

test_that("every p-value that the findings quote is in a table, and every link has a target", {
  for (analysis in list(typed_analysis(), analyse(small_study()))) {
    quoted <- caught(page_text(analysis, "//dl"), paste0("p = ", number))
    tables <- xml2::xml_find_all(xml2::read_html(analysis$file), "//table")
    tabled <- unlist(lapply(tables, function(table) {
      columns <- grep("(^| )p$", xml2::xml_text(xml2::xml_find_all(table, ".//th")))
      paths <- sprintf(".//td[%d]/@data-value", columns)
      lapply(paths, function(path) xml2::xml_text(xml2::xml_find_all(table, path)))
    }))
    expect_gt(length(quoted), 3)
    expect_length(setdiff(signif(quoted, 2), signif(as.double(tabled), 2)), 0)
    expect_length(page_text(analysis, "//p[@class = 'claim'][not(following-sibling::a)]"), 0)
    expect_true(all(page_text(analysis, "//@href") %in% paste0("#", page_text(analysis, "//@id"))))
  }
})

test_that("a plotted curve leaves its envelope exactly where its marks and its caption say so", {
  set.seed(1)
  X <- three_types(80, bound = TRUE)
  marks(X) <- factor(c(rep(c("a", "b"), each = 80), rep(c("c", "d", "e", "f"), 20)))
  test <- envelope_test(X, "random_labelling", "K", from = "all", to = "all", nsim = 99)
  panels <- calls_of("draw_envelope_curves", plot(as_l_test(test, 2)))
  leaves <- vapply(panels, function(panel) {
    beyond <- panel$shown$observed < panel$band[[1]] | panel$shown$observed > panel$band[[2]]
    expect_identical(beyond, panel$curves$outside)
    any(beyond)
  }, NA)
  expect_identical(leaves, test$pairs$p_adjusted <= 0.05)
  expect_match(leaving_sentence(test), paste0(": ", sum(leaves), " of 21[.].*0.05[.]$"))
  # The stored envelope agrees, also for pairs that are not found and run along its edge.
  expect_identical(with(test$curves, observed > upper | observed < lower), test$curves$outside)
  unfound <- merge(test$curves, test$pairs[!leaves, c("from", "to")])
  expect_true(with(unfound, any((observed == upper | observed == lower) & upper > lower)))

  test$curves$outside[test$curves$from == "a" & test$curves$to == "b"] <- FALSE
  expect_match(leaving_sentence(test), paste0(": ", sum(leaves) - 1, " of 21.*but for a with b"))
})

test_that("the survival curves of a measure are Kaplan and Meier's, also with tied times", {
  skip_if_not_installed("survival")
  set.seed(1)
  own <- data.frame(subject = 1:40, value = rnorm(40), time = rpois(40, 6))
  own$status <- rbinom(40, 1, 0.7)
  points <- outcome_view(own, "", "")$points
  fit <- survival::survfit(survival::Surv(time, status) ~ I(value > median(value)), own)
  last <- points[!duplicated(points[c("half", "x")], fromLast = TRUE), ]
  last <- last[order(last$half), ]
  expect_equal(c(last$x, last$y), c(fit$time, fit$surv))
})

test_that("maps thin the largest images first, and keep the cells' places and true counts", {
  expect_equal(map_sizes(c(500, 10, 100), 600), c(490, 10, 100))
  expect_equal(map_sizes(c(500, 10, 100), 110), c(50, 10, 50))
  expect_equal(map_sizes(c(500, 10, 100), 610), c(500, 10, 100))
  analysis <- typed_analysis()
  X <- analysis$patterns[[1]]
  map <- map_data(analysis, hostile_types, total = 28 * 50)[1, ]
  cells <- readBin(base64enc::base64decode(map$cells), 0L, 1e4, 2, FALSE, "little")
  cells <- matrix(cells, ncol = 3, byrow = TRUE)
  nearest <- nncross(ppp(cells[, 1] * map$step, 1 - cells[, 2] * map$step), X)
  expect_length(unique(nearest$which), 50)
  expect_lt(max(nearest$dist), 1 / 65535)
  expect_equal(cells[, 3] / 10 + 1, as.integer(marks(X))[nearest$which])
  expect_equal(c(map$counts), c(table(marks(X)), 0), ignore_attr = TRUE)
})

test_that("plot() draws the page's figures, and refuses what an analysis lacks", {
  analysis <- typed_analysis()
  share <- function(X) c(sum(marks(X) == "=b"), npoints(X))
  counts <- rowsum(t(sapply(analysis$patterns, share)), rep(1:14, each = 2))
  shares <- unname(counts[, 1] / counts[, 2])
  dots <- calls_of("draw_by_group", plot(analysis, measure = "share of =b"))
  expect_equal(dots[[1]]$values, shares)
  curves <- calls_of("draw_outcome", {
    plot(analysis, figure = "outcome", measure = "share of =b")
    plot(analysis$results$outcome_shares, measure = "share of =b")
  })
  for (drawn in curves[1:2]) {
    upper <- with(drawn$view$points, subject[half == 2])
    expect_setequal(upper, paste0("s", which(shares > median(shares))))
  }
  map <- calls_of("draw_pattern", plot(analysis, image = analysis$images$image[2], types = "=b"))
  expect_identical(!is.na(map[[1]]$colour), marks(analysis$patterns[[2]]) == "=b")
  overview <- calls_of("draw_effects", plot(analysis, figure = "overview"))[[1]]
  expect_match(overview$labels[1], "^</script><b> with =b within")
  label <- function(figure) calls_of("draw_heatmap", plot(analysis, figure = figure))[[1]]$label
  expect_identical(c(label("pairs"), label("differences")), c("Score", "Difference in score"))
  expect_refusal(plot(analysis, measure = "size"), "cannot be")
  expect_refusal(plot(analysis, figure = "pairs", image = "a"), "does not take")
  expect_refusal(plot(analysis, image = analysis$images$image[1], depth = 1:2), "3D image")
  expect_refusal(plot(analysis, figure = "outcome", measure = "density of =b"), "not tested")
  expect_refusal(plot(analyse_quickly(small_study()), figure = "overview"), "has no figure")
})

test_that("a measure is drawn against a numeric outcome", {
  set.seed(1)
  study <- simulated_study(6, function(group) uniform_pattern(sample(20:60, 1)))
  study$weight <- c(3, 1, 4, 1, 5, 9)
  result <- outcome_test(study, weight ~ 1, nperm = 99)
  points <- calls_of("draw_outcome", plot(result, measure = "intensity"))[[1]]$view$points
  expect_equal(c(points$x, points$y), unname(c(sapply(study$pattern, npoints), study$weight)))
})

test_that("a difference in a parameter is stated in its unit", {
  set.seed(1)
  study <- simulated_study(c(4, 4), function(group) {
    model <- model_strauss_hardcore(1e-2, 0.4, 9, c(2, 4)[group])
    window <- owin(c(0, 100), c(0, 100), unitname = "um")
    simulate(model, window = window, n = 60, steps = 5000)[[1]]
  })
  rows <- analyse(study, trend = FALSE)$finding_table
  rows <- rows[rows$topic == "Model" & !is.na(rows$p_value), ]
  text <- rows$text[match(c("gamma", "range", "hardcore"), rows$statistic)]
  expect_equal(grepl("[0-9] um, 95% interval", text), c(FALSE, TRUE, TRUE))
  expect_match(text[1], "[0-9], 95% interval")
})
