models:
  - name: first_segments
    description: >-
      One row per scope and kind of route: the first segment (supplementary figure 7).
    columns:
      - {name: scope, description: "`all` paths, or those whose ends are `near`."}
      - {name: route, description: "As in route_shapes."}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: mean_first_segment_m, description: "Mean length of the first segment, in metres."}
      - {name: mean_first_segment_share, description: "Its mean share of the route."}
