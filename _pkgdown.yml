destination: .build/site
template:
  bootstrap: 5

articles:
  - title: Worked examples
    navbar: ~
    contents:
      - cytopoint
      - questions
      - inference
      - slides
      - thinned-cox
      - elliptical-clusters
      - nerve-fibres
      - clusters
      - sampling
      - images

reference:
  - title: Start here
    contents: [cytopoint-package, analyse_study, long-runs]
  - title: Reading
    contents: [read_study, as_study, read_points, read_window, tissue_window, read_fibres,
      fibre_points, subset.cytopoint_fibres, prism_window]
  - title: Summaries
    contents:
      [k_function, pair_correlation, g_function, collinearity, cylindrical_k, mark_correlation,
       type_pairs,
       colocalisation, cell_neighbourhoods, find_niches, pool_summary]
  - title: Models
    contents:
      - starts_with("model_")
      - starts_with("fit_")
      - fits
      - fit-methods
      - model-methods
      - simulate.cytopoint_model
      - thin_matern
      - thin_fibres
      - cluster_ellipses
      - drop_close_pairs
  - title: Tests, intervals and power
    contents:
      - envelope_test
      - global_envelope
      - compare_groups
      - outcome_test
      - classify_subjects
      - compare_models
      - compare_trend
      - confint.cytopoint_fit
      - simulate_refits
      - study_power
  - title: Clusters
    contents:
      - spanning_tree
      - cluster_linkage
      - rule_length
      - suggest_threshold
      - tune_linkage
      - detection_score
      - simulate_clusters
      - cluster_shapes
      - summary.cytopoint_shapes
      - ends_with("shape_classifier")
  - title: Counting by sampling
    contents:
      - starts_with("draw_")
      - starts_with("estimate_")
      - design_variance
      - compare_designs
      - diagnose_weights
      - allocate_zeros
      - write_sample
  - title: Images
    contents:
      - read_image
      - detect_points
      - train_pixel_classifier
      - field_weights
      - proportionator
      - align_sections
      - counting_sheet
      - write_fields
  - title: Methods
    contents:
      - matches("^(plot|coef|predict)[.]")
