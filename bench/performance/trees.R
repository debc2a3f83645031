# The engine's k-d tree beside the crate kdtree. The times are for each point.
times <- engine_example("trees")
data.frame(
  Dimension = times$V1, Points = format(times$V2, big.mark = ","), Neighbours = times$V3,
  kdtree = paste(signif(1e9 * times$V4, 3), "ns"),
  cytopoint = paste(signif(1e9 * times$V5, 3), "ns"),
  Ratio = show_ratio(times$V4 / times$V5)
)
