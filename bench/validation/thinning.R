# The level and the power of the test of whether one group could be the other, thinned.
trials <- c(null = 400, other = 60)

# Simulated subjects with one sample each, who differ in the density and the size of their trees.
people <- cached("thinning people", lapply(1:400, function(subject) {
  own <- exp(stats::rnorm(2, sd = c(0.3, 0.15)))
  model <- model_nerve_fibres(2.2e-4 * own[1], 2, 15, 0.5, 2, 14 * own[2], 2, 2)
  simulate(model, window = c(640, 432), trees = TRUE)[[1]]
}))
thinned <- function(keep, ...) lapply(people, function(trees) thin_fibres(trees, keep(), ...))
as_patterns <- function(images) as.list(as_study(images))$pattern
healthy <- as_patterns(people)

# The share of studies of 8 + 8 subjects that are rejected, for the ends and perhaps the bases.
simulated <- function(loss, count, second, ..., bases = TRUE) {
  cached(paste("thinning", loss, ...), {
    second <- as_patterns(second)
    test <- function(study, type) {
      compare_groups(study, nperm = 199, from = type, to = type, ...)$p_value
    }
    found <- replicate(count, {
      chosen <- sample.int(length(people), 16)
      study <- as_study(c(healthy[chosen[1:8]], second[chosen[9:16]]), group = gl(2, 8))
      c(test(study, NULL), if (bases) test(study, "base") else NA) <= 0.05
    })
    shares <- ifelse(is.na(found[, 1]), "", show_share(rowMeans(found)))
    data.frame(
      "The second group has lost" = loss,
      Test = paste0("`", names(c(...)), " = ", c(...), "`", collapse = ", "),
      Studies = count, Ends = shares[1], Bases = shares[2], check.names = FALSE
    )
  })
}

# Real patterns in two groups at random, of which the second keeps a share of its points.
shuffled <- function(name, patterns, keep) {
  cached(paste("thinning", name, keep), {
    found <- replicate(trials[["null"]], {
      second <- sample(seq_along(patterns) %% 2 == 0)
      patterns[second] <- lapply(patterns[second], thin_fibres, keep)
      study <- as_study(patterns, group = second)
      suppressWarnings(compare_groups(study, nperm = 199, thinning = "ends"))$p_value <= 0.05
    })
    rejected <- show_share(mean(found))
    data.frame(Data = name, Kept = keep, Studies = length(found), Rejected = rejected)
  })
}

half <- function() 0.5
isolated <- thinned(half, isolation = 4)
neurons <- unname(as.list(spatstat.data::pyramidal)$Neurons)
list(
  rbind(
    simulated("Half its trees", trials[["null"]], thinned(half), thinning = "trees"),
    simulated(
      "20 to 80% of its trees, by subject", trials[["null"]],
      thinned(function() stats::runif(1, 0.2, 0.8)), thinning = "trees", bases = FALSE
    ),
    simulated(
      "Half its ends", trials[["null"]], thinned(half, "ends"), thinning = "ends", bases = FALSE
    ),
    simulated("Half its trees, isolation 4", trials[["other"]], isolated, thinning = "trees"),
    simulated(
      "Half its trees, isolation 4", 2 * trials[["other"]], isolated,
      thinning = "trees", isolation = 4
    ),
    simulated(
      "Half its ends", trials[["other"]], thinned(half, "ends"), thinning = "trees", bases = FALSE
    )
  ),
  "Next, the real pyramidal neurons of 31 people in spatstat.data, put into two groups at random.",
  rbind(shuffled("Pyramidal neurons", neurons, 1), shuffled("Pyramidal neurons", neurons, 0.6))
)
