# The error of a total: from one sample, from replicates, or from both.

# With which others each design compares a hit.
design_neighbours <- c(
  systematic = "successive", uniform = "successive", grid = "nearest", balanced = "nearest",
  positions = "nearest", replacement = "all", simple = "all"
)

# What the error from one sample needs of a draw: the `turn` and `stratum` of each row, the number
# of `units` that could be drawn, and how many of the lightest of them, the `unseen`, together
# expect one hit. Unlike the weights, these fit on a sheet.
sample_layout <- function(drawn, scheme, size) {
  units <- count_units(scheme) - scheme$excluded
  list(
    rows = list2DF(list(
      unit = drawn$unit, replicate = drawn$replicate, turn = drawn$turn,
      stratum = 1 + (scheme$stratified & scheme$weights[drawn$unit] == 0)
    )),
    units = as.double(units), unseen = round(units * unseen_share(scheme, size, units))
  )
}

# A large population is judged by 10,000 of its units, at irrational steps.
unseen_share <- function(scheme, size, units) {
  count <- length(scheme$weights)
  picks <- if (count > 1e4) 1 + floor(count * ((1:1e4 * sqrt(2)) %% 1)) else seq_len(count)
  hits <- sort(expected_hits(scheme, size, picks))
  if (length(hits) == 0) 0 else mean(cumsum(hits) * units / length(hits) <= 1)
}

# The hits that each of `units` expects over all replicates; NA if it cannot be drawn.
expected_hits <- function(scheme, size, units = seq_along(scheme$weights)) {
  weights <- scheme$weights[units]
  zero <- which(weights == 0)
  apart <- if (scheme$stratified) scheme$zeros else 0
  shares <- if (uses_weights(scheme$design)) {
    replace(weights, zero, scheme$epsilon) /
      (sum(scheme$weights, na.rm = TRUE) + scheme$epsilon * scheme$zeros)
  } else {
    0 * weights + 1 / (count_units(scheme) - apart)
  }
  hits <- shares * (total_hits(size, scheme) - size$zero)
  if (apart > 0) hits[zero] <- size$zero / apart
  replace(hits, hits == 0, NA)
}

# The `variance` of the mean of the replicates, and its degrees of `freedom`, from within them.
# `terms` are what one hit in each row adds to its replicate.
local_error <- function(sample, terms) {
  scheme <- attr(sample, "plan")
  design <- scheme$design %||% "replacement"
  layout <- scheme$layout$rows
  layout <- if (!is.null(layout)) layout[match(row_keys(sample), row_keys(layout)), ]
  places <- unit_coordinates(sample)
  neighbours <- unname(design_neighbours[design])
  known <- switch(neighbours, successive = !is.null(layout), nearest = !is.null(places), TRUE)
  if (design %in% c("replacement", "positions")) {
    if (any(sample$hits %% 1 != 0) || sum(sample$hits) > 1e7) {
      fail("A local variance needs whole numbers of {.field hits}, and at most 10 million.")
    }
    rows <- rep(seq_along(terms), sample$hits)
    doubts <- rep(1, length(terms))
  } else {
    # The whole part of the expected hits is certain, so chance decided only a hit beyond it.
    rows <- which(sample$hits > floor(sample$expected_hits))
    doubts <- 1 - sample$expected_hits %% 1
  }
  replicate <- match(sample$replicate, unique(sample$replicate))
  stratum <- (layout$stratum %||% rep(1, length(terms)))[rows]
  set <- 2 * replicate[rows] + stratum
  # A stratum with one hit in each replicate is compared across the replicates.
  alone <- tabulate(set)[set] == 1
  set[alone] <- stratum[alone]
  places <- (places %||% matrix(0, 3, length(terms)))[, rows, drop = FALSE]
  places[, alone] <- rep(seq_len(sum(alone)), each = 3)
  sorted <- order(set, ifelse(alone, replicate[rows], layout$turn[rows] %||% 0))
  found <- engine_call(
    engine_local_variance,
    terms = terms[rows][sorted] / max(replicate), doubts = doubts[rows][sorted],
    places = as.double(places[, sorted]), sizes = as.double(rle(set[sorted])$lengths),
    neighbours = if (known) neighbours else "all"
  )
  census <- length(rows) == 0
  list(
    variance = found$variance, freedom = min(found$freedom, most_local_freedom(design)),
    known = known, census = census,
    unseen = if (census || is.null(layout)) 0 else scheme$layout$unseen / scheme$layout$units
  )
}

# By default, all that the sample allows. Positions often measure a smooth function, for which
# their replicates agree far better than their neighbours suggest.
error_method <- function(variance, scheme, replicates) {
  if (is.null(variance)) {
    local <- !is.null(scheme) && replicates == 1
    return(if (local) "local" else if (is.null(scheme$layout)) "replicates" else "steadied")
  }
  variance <- check_choice(variance, c("local", "steadied", "replicates"))
  if (variance == "steadied" && replicates == 1) "local" else variance
}

# No sample shows how far its design's variance is from the local one, so that counts for only so
# many degrees of freedom. A systematic design is off by up to twice, either way, as `n` changes.
most_local_freedom <- function(design) {
  if (design %in% c("systematic", "uniform", "grid")) 6 else 20
}

# A row for each way to the error that the `direct` and the `local` one, if any, allow.
error_table <- function(estimate, direct, local, level, signed) {
  table <- list(method = "replicates", variance = direct$variance, freedom = direct$freedom)
  if (!is.null(local)) {
    freedom <- c(direct$freedom, local$freedom)
    variance <- c(direct$variance, local$variance)
    table <- list(
      method = c("replicates", "local", "steadied"),
      variance = c(variance, sum(freedom * variance) / sum(freedom)),
      freedom = c(freedom, sum(freedom))
    )
    if (direct$freedom == 0) table <- lapply(table, `[`, 1:2)
  }
  se <- sqrt(table$variance)
  margin <- stats::qt((1 + level) / 2, pmax(table$freedom, 1)) * se
  # A low total of counts comes with a low variance, so the interval must reach farther up.
  skewed <- table$method != "replicates" & !signed & estimate > 0
  stretch <- function(share) 1 + share * (share / 2 + sqrt(1 + share^2 / 4))
  # The lightest fields, which the sample may well have missed, could be as full as the average.
  reach <- sqrt((margin / estimate)^2 + (local$unseen %||% 0)^2)
  lower <- ifelse(skewed, estimate / stretch(margin / estimate), estimate - margin)
  upper <- ifelse(skewed, estimate * stretch(reach), estimate + margin)
  list2DF(c(table, list(
    se = se, ce = if (estimate == 0) NA * se else se / abs(estimate),
    lower = if (signed) lower else pmax(lower, 0), upper = if (signed) upper else pmax(upper, 0)
  )))
}

# Why the interval from the `local` error may cover too rarely.
error_cautions <- function(sample, counts, local) {
  if (local$census) {
    return(character())
  }
  filled <- sum(counts != 0 & !duplicated(sample[["unit"]] %||% seq_along(counts)))
  c(
    character(),
    if (filled < 10) {
      paste0(
        if (filled == 0) "No field" else paste("Only", counted(filled, "field")),
        " held anything, and it takes about 10. Draw more fields, or larger ones."
      )
    } else if (local$variance == 0) {
      "Neighbouring fields agree exactly. That can be chance, and does not show the total is exact."
    },
    if (local$unseen > 0.25) {
      paste0(
        "The lightest ", show_percent(signif(local$unseen, 2)), " of the fields expect only one ",
        "hit in all, so the sample says little of them. If they may hold cells, even out the ",
        "weights, or raise `epsilon`; see allocate_zeros()."
      )
    },
    if (!local$known) {
      paste(
        "The sample does not say which fields were neighbours, so they are taken as independent.",
        "Keep all columns of the sheet."
      )
    }
  )
}

warn_cautions <- function(cautions) {
  if (length(cautions) > 0) {
    warn(
      c("The interval cannot be trusted.", rlang::set_names(cautions, "i")),
      class = "cytopoint_rough_interval"
    )
  }
}

# The column `order_key` of a sheet, or NULL. Each names its own row, so it may be sorted freely.
write_layout <- function(table, layout) {
  if (!is.null(layout)) {
    rows <- layout$rows[match(row_keys(table), row_keys(layout$rows)), ]
    do.call(sprintf, c("order1_%.0f_%.0f_%.0f_%.0f_%.0f_%.0f", rows, layout[c("units", "unseen")]))
  }
}

# NULL unless `text` describes all the rows of `keys`: the estimate does not need it.
read_layout <- function(text, keys) {
  rows <- utils::strcapture(
    paste0("order1", strrep("_([0-9]{1,9})", 6), "\"?$"), lower_ascii(text %||% ""),
    data.frame(unit = 0, replicate = 0, turn = 0, stratum = 0, units = 0, unseen = 0)
  )
  whole <- setequal(row_keys(rows), row_keys(keys)) && all(rows$stratum %in% 1:2, rows$units > 0)
  if (whole) list(rows = rows[1:4], units = rows$units[1], unseen = rows$unseen[1])
}

row_keys <- function(rows) rows$unit + 2^31 * rows$replicate
