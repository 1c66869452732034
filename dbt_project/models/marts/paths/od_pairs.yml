models:
  - name: od_pairs
    description: >-
      One row per pair of nodes that qualifies for the asymmetry test: at the tested separation,
      passed often enough each way, and with no straight route.
    data_tests:
      - holds:
          name: od_pairs_is_consistent
          arguments:
            key: [level, walker_id, node_a, node_b]
            condition: node_a < node_b and (level = 'aggregate') = (walker_id is null)
    columns:
      - {name: level, description: "{{ doc('level') }}"}
      - {name: walker_id, description: "The walker; null at the aggregate level."}
      - {name: node_a, description: "{{ doc('node_a') }}"}
      - {name: node_b, description: "{{ doc('node_b') }}"}
      - {name: separation_m, description: "{{ doc('separation_m') }}"}
      - {name: n_forward, description: "{{ doc('n_forward') }}"}
      - {name: n_backward, description: "{{ doc('n_backward') }}"}
      - {name: n_routes, description: "Distinct routes observed."}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
