models:
  - name: comparison_summary
    description: >-
      One row per kind of other route and column of path_comparisons (supplementary tables 2 and
      3).
    columns:
      - {name: against, description: "`shortest` or `router`."}
      - {name: measure, description: "The column of path_comparisons."}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: mean, description: "Mean."}
      - {name: sd, description: "Sample standard deviation."}
      - {name: min, description: "Least."}
      - {name: q25, description: "First quartile."}
      - {name: median, description: "Median."}
      - {name: q75, description: "Third quartile."}
      - {name: max, description: "Most."}
