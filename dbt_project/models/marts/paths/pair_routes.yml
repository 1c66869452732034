models:
  - name: pair_routes
    description: >-
      One row per route in direction_counts, with its line.
    data_tests:
      - holds:
          name: pair_routes_is_consistent
          arguments:
            key: [node_a, node_b, route_key]
    columns:
      - {name: pair_route_id, description: "Key."}
      - {name: node_a, description: "{{ doc('node_a') }}"}
      - {name: node_b, description: "{{ doc('node_b') }}"}
      - {name: route_key, description: "{{ doc('route_key') }}"}
      - {name: geom, description: "The route, drawn in either direction."}
