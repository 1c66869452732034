models:
  - name: speed_distribution
    description: >-
      One row per bin of walking speed, for paths with times (supplementary figure 2).
    columns:
      - {name: bin_mps, description: "Lower edge of the bin, in metres a second."}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: share, description: "Their share of paths with times."}
