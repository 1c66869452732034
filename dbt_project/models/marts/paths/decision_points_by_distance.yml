models:
  - name: decision_points_by_distance
    description: >-
      One row per bin of separation and kind of route (supplementary figure 8).
    columns:
      - {name: bin_m, description: "{{ doc('bin_m') }}"}
      - {name: route, description: "`walked` or `shortest`."}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: mean_decision_points, description: "Mean corners of a route."}
      - {name: mean_per_km, description: "Mean corners a kilometre."}
