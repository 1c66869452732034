models:
  - name: paths
    description: >-
      One row per kept walk, on the simplified network.
    data_tests:
      - unique_key:
          arguments: {columns: [walk_id]}
      - holds:
          name: paths_is_consistent
          arguments:
            condition: >-
              length_m >= shortest_m and shortest_m >= separation_m - 0.001 and origin !=
              destination and geom is not null
    columns:
      - {name: walk_id, description: "Key; joins to walks."}
      - {name: walker_id, description: "{{ doc('walker_id') }}"}
      - {name: origin, description: "{{ doc('origin') }}"}
      - {name: destination, description: "{{ doc('destination') }}"}
      - {name: separation_m, description: "{{ doc('separation_m') }}"}
      - {name: length_m, description: "Sum of its edges, in metres."}
      - {name: shortest_m, description: "Length of the shortest route between its ends, in metres."}
      - {name: is_shortest, description: "Whether no route is shorter by a millimetre or more."}
      - {name: bin_m, description: "{{ doc('bin_m') }}"}
      - {name: n_nodes, description: "Its rows in path_steps."}
      - name: speed_mps
        description: "Matched length over duration, in metres a second; null without times."
      - {name: geom, description: "The line along its edges."}
