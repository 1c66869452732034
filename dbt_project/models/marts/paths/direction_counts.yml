models:
  - name: direction_counts
    description: >-
      One row per route of a pair in od_pairs.
    data_tests:
      - holds:
          name: direction_counts_is_consistent
          arguments:
            key: [level, walker_id, node_a, node_b, route_key]
    columns:
      - {name: level, description: "{{ doc('level') }}"}
      - {name: walker_id, description: "The walker; null at the aggregate level."}
      - {name: node_a, description: "{{ doc('node_a') }}"}
      - {name: node_b, description: "{{ doc('node_b') }}"}
      - {name: route_key, description: "{{ doc('route_key') }}"}
      - {name: n_forward, description: "{{ doc('n_forward') }}"}
      - {name: n_backward, description: "{{ doc('n_backward') }}"}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
