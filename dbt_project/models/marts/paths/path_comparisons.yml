models:
  - name: path_comparisons
    description: >-
      One row per path and route it is compared with: its shortest, and a router's with about the
      same ends.
    data_tests:
      - holds:
          name: path_comparisons_is_consistent
          arguments:
            key: [walk_id, against]
            condition: jaccard between 0 and 1 and hausdorff_m >= 0
    columns:
      - {name: walk_id, description: "{{ doc('walk_id') }}"}
      - {name: against, description: "`shortest` or `router`."}
      - {name: length_m, description: "Walked length, in metres."}
      - {name: other_m, description: "Length of the other route, in metres."}
      - {name: jaccard, description: "Edges in both routes over edges in either."}
      - name: hausdorff_m
        description: "The farthest that a vertex of one line lies from the other, in metres."
      - {name: route_id, description: "The walk_id in matches of the route of the router."}
