models:
  - name: floor_sensitivity
    description: >-
      One row per estimate, floor and bin: how sigma and DPF move with the floor (supplementary
      figure 4). After `simulate --prune`, the hits have only the study's own floor.
    columns:
      - {name: estimate, description: "{{ doc('estimate') }}"}
      - {name: probability_floor, description: "The floor c."}
      - {name: bin_m, description: "{{ doc('fit_bin_m') }}"}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: sigma_distance, description: "Best sigma of the distance model."}
      - {name: sigma_vector, description: "Best sigma of the vector model."}
      - {name: dpf, description: "{{ doc('dpf') }}"}
      - {name: n_tied, description: "{{ doc('n_tied') }}"}
