models:
  - name: length_distribution
    description: >-
      One row per kind of route and bin of length (supplementary figure 3).
    data_tests:
      - holds:
          name: length_distribution_is_consistent
          arguments:
            condition: cumulative_share between 0 and 1
    columns:
      - {name: route, description: "`walked`, `shortest` or `router`."}
      - {name: bin_m, description: "Lower edge of the bin of length, in metres."}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: cumulative_share, description: "Share of routes in this bin or a lower one."}
