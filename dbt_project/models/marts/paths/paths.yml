models:
  - name: paths
    description: >-
      One row per kept walk: its lengths on the real streets, and its way through the simplified
      network.
    data_tests:
      - holds:
          name: paths_is_consistent
          arguments:
            key: [walk_id]
            condition: >-
              length_m >= shortest_m and network_length_m >= network_shortest_m and
              network_shortest_m >= separation_m - 0.001 and origin != destination and geom is not null
    columns:
      - {name: walk_id, description: "Key; joins to walks."}
      - {name: walker_id, description: "{{ doc('walker_id') }}"}
      - {name: origin, description: "{{ doc('origin') }}"}
      - {name: destination, description: "{{ doc('destination') }}"}
      - {name: separation_m, description: "{{ doc('separation_m') }}"}
      - {name: length_m, description: "Metres walked on the real streets."}
      - {name: shortest_m, description: "Metres of the shortest route on them, between its ends."}
      - name: is_shortest
        description: "Whether length_m is within shortest_within_m, or shortest_share, of shortest_m."
      - {name: bin_m, description: "{{ doc('bin_m') }}"}
      - {name: n_nodes, description: "Its rows in path_steps."}
      - name: speed_mps
        description: "Matched length over duration, in metres a second; null without times."
      - {name: geom, description: "The line along its edges."}
      - {name: network_length_m, description: "Sum of its edges, in metres."}
      - name: network_shortest_m
        description: "Metres of the shortest route from origin to destination along edges."
      - {name: started_at, description: "Time of its first fix; null without times."}
      - {name: hour, description: "Local hour in which it began, 0 to 23; null without times."}
      - {name: weekday, description: "Local day on which it began: 1 is Monday, and 7 Sunday."}
      - {name: n_turns, description: "Its changes of direction by over 45° at a junction."}
      - name: mean_angle
        description: "Its angle to the destination in radians, as a mean over its length."
      - {name: has_loop, description: "Whether it passes a node twice, as no route model does."}
