# The methods paragraph, written to be adapted for a paper.

methods_section <- function(analysis) {
  settings <- analysis$settings
  versions <- c(
    paste("cytopoint", utils::packageVersion("cytopoint")),
    paste("R", getRversion()),
    paste("spatstat.geom", utils::packageVersion("spatstat.geom"))
  )
  tables <- names(report_tables(analysis))
  list(
    html_text(methods_text(analysis)),
    html_text(
      paste0(
        "The seed was ",
        format(settings$seed, scientific = FALSE),
        "; with it, the same data and settings give the same results on any number of threads."
      ),
      paste0("Made on ", Sys.Date(), " with ", word_list(versions), ".")
    ),
    html_tag("h3", "Tables beside this page"),
    html_list(paste0(tables, ".csv: ", table_descriptions[tables])),
    html_tag("h3", "References"),
    html_list(sort(c(report_references, ellipse_reference)))
  )
}

methods_text <- function(analysis) {
  settings <- analysis$settings
  r <- settings$statistic$r
  done <- function(step, ...) if (!is.null(analysis$results[[step]])) paste0(...)
  length_text <- function(x) with_unit(show_number(x), analysis$unit)
  c(
    paste0(
      "Ripley's L and the pair correlation were estimated with the translation correction at ",
      counted(length(r), "distance"),
      " from ",
      show_number(r[1]),
      " to ",
      length_text(max(r)),
      ", the latter with an Epanechnikov kernel of half-width ",
      length_text(settings$statistic$bandwidth),
      " (Stoyan and Stoyan 1994)."
    ),
    "Images were pooled within subjects, and subjects within groups, with weights equal to their",
    "squared numbers of cells. Bands are pointwise bootstrap intervals over subjects.",
    done(
      "directions",
      "Directions were examined by the cylindrical L function of radius ",
      length_text(analysis$results$directions$statistics[[1]]$radius %||% 0),
      " along each axis, the three tested together (Konstantinou and S\u00e4rkk\u00e4 2022)."
    ),
    done(
      "compare_curves",
      "Groups were compared by studentised permutation tests (after Hahn 2012) with ",
      counted(settings$nperm, "permutation"),
      switch(
        analysis$results$compare_curves$design %||% "",
        paired = " within subjects",
        blocked = " of whole subjects within blocks",
        " of whole subjects"
      ),
      "; p-values of single parameters and pairs of groups were adjusted by Holm's method."
    ),
    paste0(
      "Models were tested by global envelopes of the pair correlation, ordered by extreme rank ",
      "length (Myllym\u00e4ki et al. 2017), with ",
      counted(settings$nsim, "simulation"),
      " of each image. Complete randomness was simulated with the observed number of cells."
    ),
    done(
      "uneven",
      "The inhomogeneous pair correlation (Baddeley et al. 2000) used a leave-one-out Gaussian ",
      "kernel estimate of the density in each image, with standard deviation ",
      length_text(analysis$results$uneven$sigma), "."
    ),
    done(
      "labelling",
      "K between cell types was tested against ", counted(settings$nsim, "random labelling"),
      " of each image. P-values were adjusted over the pairs of types by the step-down method of ",
      "Westfall and Young (1993)",
      if (!is.null(analysis$results$compare_types)) ", as were those between groups", "."
    ),
    sampling_sentence(analysis),
    done(
      "matern_hardcore",
      "The hard core of an image with n cells was its smallest distance times n / (n + 1)."
    ),
    done(
      "strauss_hardcore",
      "Following Mattfeldt et al. (2007), a Strauss hard-core process was fitted to each image by ",
      "translation-corrected maximum pseudolikelihood (Baddeley and Turner 2000), with the range ",
      "chosen from 81 values by its profile. It was simulated with the number of cells fixed, by ",
      "Metropolis-Hastings chains of ",
      counted(settings$steps %||% 1e5, "step"),
      if (is.null(settings$steps)) ", or 300 steps a cell if that was more",
      "; chains from a packed start checked their mixing."
    ),
    done(
      "trend",
      "Stationarity was checked by refitting with a ",
      if (analysis$dimension == 2) "harmonic trend of degree 2" else "linear trend",
      ", and comparing the mean squared residuals of the pair correlation (",
      counted(analysis$results$trend$nsim %||% 0, "simulation"),
      ") by paired t-tests over subjects."
    ),
    done(
      "cox_fits",
      "A Mat\u00e9rn-thinned Mat\u00e9rn cluster process (Andersen and Hahn 2016) was fitted to ",
      "the images of each subject by minimum contrast with power 1/4, between the estimated pair ",
      "correlation and the model's exact one smoothed with the same kernel."
    ),
    ellipse_methods(analysis),
    done(
      "models",
      "The models were ranked by the continuous ranked probability score (Gneiting and Raftery ",
      "2007) of ",
      word_list(vapply(analysis$results$models$statistic, statistic_title, "")),
      if (!is.null(analysis$results$models$held_out)) " on held-out images",
      ", from ",
      counted(analysis$results$models$nsim, "simulation"),
      " of each image."
    )
  )
}

report_references <- c(
  "Andersen, I. T. and Hahn, U. (2016) Mat\u00e9rn thinned Cox processes. Spatial Statistics.",
  paste(
    "Baddeley, A., M\u00f8ller, J. and Waagepetersen, R. (2000) Non- and semi-parametric",
    "estimation of interaction in inhomogeneous point patterns. Statistica Neerlandica 54, 329-350."
  ),
  paste(
    "Baddeley, A. and Turner, R. (2000) Practical maximum pseudolikelihood for spatial point",
    "patterns. Australian and New Zealand Journal of Statistics 42, 283-322."
  ),
  paste(
    "Gneiting, T. and Raftery, A. E. (2007) Strictly proper scoring rules, prediction, and",
    "estimation. Journal of the American Statistical Association 102, 359-378."
  ),
  paste(
    "Hahn, U. (2012) A studentized permutation test for the comparison of spatial point patterns.",
    "Journal of the American Statistical Association 107, 754-764."
  ),
  paste(
    "Konstantinou, K. and S\u00e4rkk\u00e4, A. (2022) Pairwise interaction Markov model for 3D",
    "epidermal nerve fibre endings. Journal of Microscopy, doi:10.1111/jmi.13142."
  ),
  paste(
    "Mattfeldt, T., Eckel, S., Fleischer, F. and Schmidt, V. (2007) Statistical modelling of the",
    "geometry of prostatic capillaries on the basis of stationary Strauss hard-core processes."
  ),
  paste(
    "Myllym\u00e4ki, M., Mrkvi\u010dka, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017) Global",
    "envelope tests for spatial processes. Journal of the Royal Statistical Society B 79,",
    "381-404."
  ),
  "Stoyan, D. and Stoyan, H. (1994) Fractals, Random Shapes and Point Fields. Wiley.",
  "Westfall, P. H. and Young, S. S. (1993) Resampling-Based Multiple Testing. Wiley."
)
