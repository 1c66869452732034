models:
  - name: length_summary
    description: >-
      One row per kind of route: lengths in metres (supplementary table 1).
    columns:
      - {name: route, description: "`walked`, `shortest` or `router`."}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: mean_m, description: "Mean."}
      - {name: sd_m, description: "Sample standard deviation."}
      - {name: min_m, description: "Least."}
      - {name: q25_m, description: "First quartile."}
      - {name: median_m, description: "Median."}
      - {name: q75_m, description: "Third quartile."}
      - {name: max_m, description: "Most."}
