models:
  - name: od_trips
    description: >-
      One row per origin and destination of whole paths.
    data_tests:
      - holds:
          name: od_trips_is_consistent
          arguments:
            key: [origin, destination]
            condition: n_routes <= n_paths and n_walkers <= n_paths
    columns:
      - {name: origin, description: "{{ doc('origin') }}"}
      - {name: destination, description: "{{ doc('destination') }}"}
      - {name: separation_m, description: "{{ doc('separation_m') }}"}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
      - {name: n_routes, description: "Distinct sequences of nodes."}
      - {name: mean_length_m, description: "Mean walked length, in metres."}
      - {name: shortest_m, description: "Mean shortest distance between the walks' own ends, in metres."}
      - {name: share_shortest, description: "{{ doc('share_shortest') }}"}
