models:
  - name: detour_by_distance
    description: >-
      One row per bin of separation: walked against shortest length (the paper's figure 1).
    data_tests:
      - holds:
          name: detour_by_distance_is_consistent
          arguments:
            key: [bin_m]
            condition: mean_detour >= 0
    columns:
      - {name: bin_m, description: "{{ doc('bin_m') }}"}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: mean_length_m, description: "Mean walked length, in metres."}
      - {name: mean_shortest_m, description: "Mean shortest distance, in metres."}
      - {name: mean_detour, description: "Mean of walked / shortest - 1."}
      - {name: detour_se, description: "Its standard error, taking paths as independent."}
      - {name: share_shortest, description: "{{ doc('share_shortest') }}"}
