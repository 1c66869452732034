models:
  - name: detour_overall
    description: >-
      One row, if there are paths: how much longer than the shortest they are.
    columns:
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
      - {name: mean_detour, description: "Mean of walked / shortest - 1."}
      - name: ci_low
        description: "Lower end of its 95% interval over walkers; null for one walker."
      - {name: ci_high, description: "Upper end of that interval."}
      - {name: share_shortest, description: "{{ doc('share_shortest') }}"}
