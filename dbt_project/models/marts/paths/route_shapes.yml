models:
  - name: route_shapes
    description: >-
      One row per path and kind of route between its ends: its Douglas-Peucker outline.
    data_tests:
      - holds:
          name: route_shapes_is_consistent
          arguments:
            key: [walk_id, route]
            condition: first_segment_share between 0 and 1 and decision_points >= 0
    columns:
      - {name: walk_id, description: "{{ doc('walk_id') }}"}
      - name: route
        description: "`walked`, `shortest`, or `straightest` for the initial-straightest-segment model."
      - {name: drawn_m, description: "Length of the line, in metres."}
      - name: first_segment_share
        description: "Share of the line before the first corner of the outline."
      - {name: decision_points, description: "Corners of the outline."}
      - {name: first_segment_m, description: "Length before the first corner, in metres."}
