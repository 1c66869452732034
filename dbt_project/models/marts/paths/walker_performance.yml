models:
  - name: walker_performance
    description: >-
      One row per walker with enough paths: their share of shortest paths against a control
      matched on length (supplementary figure 6).
    data_tests:
      - holds:
          name: walker_performance_is_consistent
          arguments:
            key: [walker_id]
    columns:
      - {name: walker_id, description: "{{ doc('walker_id') }}"}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: share_shortest, description: "{{ doc('share_shortest') }}"}
      - name: control_mean
        description: "Expected share among paths drawn from the same bins of length."
      - {name: control_sd, description: "Standard deviation of that share."}
      - {name: z_score, description: "(share_shortest - control_mean) / control_sd."}
