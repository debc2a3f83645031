# The sources that the sections of a report cite.

report_references <- c(
  andersen = paste(
    "Andersen, I. T. and Hahn, U. (2016) Mat\u00e9rn thinned Cox processes.", "Spatial Statistics."
  ),
  baddeley_inhomogeneous = paste(
    "Baddeley, A., M\u00f8ller, J. and Waagepetersen, R. (2000) Non- and semi-parametric",
    "estimation of interaction in inhomogeneous point patterns. Statistica Neerlandica 54, 329-350."
  ),
  baddeley_turner = paste(
    "Baddeley, A. and Turner, R. (2000) Practical maximum pseudolikelihood for spatial point",
    "patterns. Australian and New Zealand Journal of Statistics 42, 283-322."
  ),
  besag = paste(
    "Besag, J. (1975) Statistical analysis of non-lattice data.", "The Statistician 24, 179-195."
  ),
  gneiting = paste(
    "Gneiting, T. and Raftery, A. E. (2007) Strictly proper scoring rules, prediction, and",
    "estimation. Journal of the American Statistical Association 102, 359-378."
  ),
  hahn = paste(
    "Hahn, U. (2012) A studentized permutation test for the comparison of spatial point patterns.",
    "Journal of the American Statistical Association 107, 754-764."
  ),
  konstantinou = paste(
    "Konstantinou, K. and S\u00e4rkk\u00e4, A. (2022) Pairwise interaction Markov model for 3D",
    "epidermal nerve fibre endings. Journal of Microscopy, doi:10.1111/jmi.13142."
  ),
  mattfeldt = paste(
    "Mattfeldt, T., Eckel, S., Fleischer, F. and Schmidt, V. (2007) Statistical modelling of the",
    "geometry of prostatic capillaries on the basis of stationary Strauss hard-core processes."
  ),
  myllymaki = paste(
    "Myllym\u00e4ki, M., Mrkvi\u010dka, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017) Global",
    "envelope tests for spatial processes. Journal of the Royal Statistical Society B 79,",
    "381-404."
  ),
  stoyan = "Stoyan, D. and Stoyan, H. (1994) Fractals, Random Shapes and Point Fields. Wiley.",
  westfall = "Westfall, P. H. and Young, S. S. (1993) Resampling-Based Multiple Testing. Wiley.",
  meinhardt = paste(
    "Meinhardt, M., L\u00fcck, S., Martin, P., Felka, T., Aicher, W., Rolauffs, B. and Schmidt, V.",
    "(2012) Modeling chondrocyte patterns by elliptical cluster processes. Journal of Structural",
    "Biology."
  ),
  cliff = "Cliff, A. D. and Ord, J. K. (1981) Spatial Processes: Models and Applications. Pion.",
  freedman = paste(
    "Freedman, D. and Lane, D. (1983) A nonstochastic interpretation of reported significance",
    "levels. Journal of Business and Economic Statistics 1, 292-298."
  ),
  benjamini = paste(
    "Benjamini, Y. and Hochberg, Y. (1995) Controlling the false discovery rate. Journal of the",
    "Royal Statistical Society B 57, 289-300."
  )
)
