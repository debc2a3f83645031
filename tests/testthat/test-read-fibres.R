read_lines <- function(lines, ...) {
  file <- withr::local_tempfile()
  writeLines(lines, file)
  suppressMessages(read_fibres(file, ...))
}

# A soma with two trees: one with two branching points, and one unbranched.
swc <- c(
  "# id type x y z radius parent",
  "1 1 0 0 0 1 -1",
  "2 3 1 1 1 1 1",
  "3 3 2.5 2 2 1 2",
  "5 3 4 4 5 1 4",
  "6 3 4 5 5 1 4",
  "4 3 1 1 2 1 3",
  "7 3 3 1 4 1 3",
  "8 2 6 6 1 1 1",
  "9 2 7 7 3 1 8"
)
asc <- c(
  "; a \"comment (",
  "(\"Cell; Body\" (CellBody) (0 0 0 1))",
  "(Dot (Name \"a)\") (9 9 9 1))",
  "( (Color RGB (0, 1, 2)) (Dendrite) (1 1 1 1) <(8 8 8 1)> (2.5 2 2 1 S1)",
  "  ( (1 1 2 1) (Cross (8 8 8 1)) ( (4 4 5 1) Normal | (4 5 5 1) Incomplete ) | (3 1 4 1) ) )",
  "( (Axon) (6, 6, 1, 1) (7 7 3 1) )",
  "( (CellBody) (0 1 0 1) (1 0 0 1) )"
)
table <- c(
  "Tree,Type,X (um),Y (um),Z (um)",
  "1,End point,4,4,5",
  "1,root,1,1,1",
  "1,first branch,2.5,2,2",
  "1,tip,4,5,5",
  "1,Branching,1,1,2",
  "1,end,3,1,4",
  "2,base,6,6,1",
  "2,end,7,7,3"
)

test_that("SWC, ASC and a table give the same trees", {
  semicolons <- chartr(" .", ";,", swc)
  for (lines in list(
    swc,
    semicolons,
    c("id,type,x,y,z,r,parent", chartr(" ", ",", swc[-1])),
    asc,
    table
  )) {
    trees <- read_lines(lines, c(10, 10, 10))
    expect_points(fibre_points(trees, "base"), x = c(1, 6), y = c(1, 6), z = c(1, 1))
    expect_points(fibre_points(trees, "first_branch"), x = c(2.5, 7), y = c(2, 7), z = c(2, 3))
    expect_points(fibre_points(trees, "branch"), x = c(2.5, 1), y = c(2, 1), z = c(2, 2))
    ends <- fibre_points(trees, "end")
    expect_points(ends, x = c(4, 4, 3, 7), y = c(4, 5, 1, 7), z = c(5, 5, 4, 3))
    expect_equal(marks(ends), factor(c(1, 1, 1, 2)))
    expect_equal(unit_label(ends), unit_label(box_window(rep(list(0:1), 3), "um")))
    expect_result(trees, "2 trees with 2 base points, 2 branch points and 4 end points")
  }
})

test_that("the tracings have the manifest's trees, branch points and end points", {
  manifest <- utils::read.delim(shared_file("files", "MANIFEST.tsv"), quote = "")
  manifest <- manifest[manifest$format %in% c("swc", "neurolucida_asc"), ]
  expect_equal(nrow(manifest), 5)
  for (row in split(manifest, manifest$file)) {
    trees <- suppressMessages(read_fibres(shared_file("files", row$file)))
    counts <- base::table(trees$points$type)
    expected <- sprintf(
      "trees=%d; branch_points=%d; end_points=%d;",
      counts[1],
      counts[2],
      counts[3]
    )
    expect_match(row$quirks, expected, fixed = TRUE)
    expect_equal(nrow(trees$segments) + counts[[1]], row$n_points)
  }
})

test_that("units are converted, and points outside the window are reported", {
  trees <- read_lines(swc, pixel_size = c(2, 2, 3))
  expect_points(fibre_points(trees, "base"), x = c(2, 12), y = c(2, 12), z = c(3, 3))
  expect_loss(trees <- read_lines(swc, c(6.5, 10, 10)), "1 point of the trees")
  expect_loss(ends <- fibre_points(trees, "end"), "Left out 1 end point")
  expect_equal(npoints(ends), 3)
})

test_that("what is not a set of trees is refused with its line", {
  expect_refusal(read_lines(c(swc, "10 3 1 1 1 1 77")), "parent is not in the file \\(line 11")
  expect_refusal(read_lines(c(swc, "9 3 1 1 1 1 1")), "number of an earlier one")
  expect_refusal(read_lines(c(swc, "10 3 1 1")), "seven numbers")
  expect_refusal(read_lines(c(swc, "10 3 1 1 1 1 11", "11 3 1 1 1 1 10")), "own ancestors")
  expect_refusal(read_lines(asc[1:4]), "brackets do not match")
  expect_refusal(read_lines(asc[1:3]), "holds no trees")
  expect_refusal(read_lines(c(table, "2,base,1,1,1", "2,spine,1,1,1")), "spine.*line 11")
  expect_refusal(read_lines(sub("Tree", "Number", table)), "no column for tree")
  expect_loss(read_lines(table[-8]), "without a base point")
})

test_that("damaged tracings give trees or a classed error", {
  set.seed(1)
  file <- withr::local_tempfile()
  outcomes <- replicate(mutations(300), {
    bytes <- charToRaw(paste(sample(list(swc, asc, table), 1)[[1]], collapse = "\n"))
    changed <- sample(length(bytes), sample(0:3, 1))
    bytes[changed] <- sample(c(charToRaw("()|<>;\"#-.e09 \n,"), as.raw(c(0, 181))), length(changed))
    writeBin(bytes[seq_len(if (runif(1) < 0.3) sample(length(bytes), 1) else length(bytes))], file)
    class(tryCatch(suppressWarnings(suppressMessages(read_fibres(file))), error = function(e) {
      if (inherits(e, "cytopoint_error")) "refused" else stop(e)
    }))
  })
  expect_setequal(outcomes, c("cytopoint_fibres", "character"))
})

test_that("trees stand for their end points", {
  trees <- read_lines(swc, c(10, 10, 10))
  ends <- fibre_points(trees, "end")
  expect_equal(cylindrical_k(trees, 2), cylindrical_k(ends, 2))
  expect_equal(spanning_tree(trees)$length, spanning_tree(ends)$length)
  expect_equal(npoints(thin_matern(trees, 1.1)), 3)
})

test_that("trees of several images are not quietly read as cells", {
  rows <- data.frame(
    image = rep(c("a", "b"), each = 4), tree = rep(1:2, each = 2), type = c("base", "end"),
    x = 1:8, y = c(2, 5, 3, 7)
  )
  expect_refusal(read_fibres(rows, c(10, 10)), "give the list to as_study")
  expect_warning(suppressMessages(as_study(rows, window = c(10, 10))), "points of trees")
})
