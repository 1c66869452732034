models:
  - name: detour_trend
    description: >-
      One row, if the paths differ in separation: how their detour grows with it.
    columns:
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
      - name: slope
        description: >-
          Change in walked / shortest for each doubling of separation: 0.02 is 2 percentage points.
      - name: ci_low
        description: "Lower end of its 95% interval over walkers; null if it rests on one."
      - {name: ci_high, description: "Upper end of that interval."}
