# The engine's k-d tree beside the crate kdtree. The times are for each point.
command <- "run --quiet --release --manifest-path src/rust/engine/Cargo.toml --example trees"
times <- utils::read.table(text = system2("cargo", command, stdout = TRUE))
data.frame(
  Dimension = times$V1, Points = format(times$V2, big.mark = ","), Neighbours = times$V3,
  kdtree = paste(signif(1e9 * times$V4, 3), "ns"),
  cytopoint = paste(signif(1e9 * times$V5, 3), "ns"),
  Ratio = show_ratio(times$V4 / times$V5)
)
