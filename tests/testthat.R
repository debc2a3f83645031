library(testthat)
library(cytopoint)

test_check("cytopoint")
