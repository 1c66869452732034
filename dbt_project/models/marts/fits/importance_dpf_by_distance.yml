models:
  - name: importance_dpf_by_distance
    description: >-
      As dpf_by_distance, by importance sampling.
    data_tests:
      - holds:
          name: importance_dpf_by_distance_is_consistent
          arguments:
            key: [bin_m]
    columns:
      - {name: bin_m, description: "{{ doc('bin_m') }}"}
      - {name: n_vector, description: "{{ doc('n_vector') }}"}
      - {name: n_distance, description: "{{ doc('n_distance') }}"}
      - {name: n_tied, description: "{{ doc('n_tied') }}"}
      - {name: dpf, description: "{{ doc('dpf') }}"}
      - {name: ci_low, description: "{{ doc('ci_low') }}"}
      - {name: ci_high, description: "{{ doc('ci_high') }}"}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
      - {name: walker_ci_low, description: "{{ doc('walker_ci_low') }}"}
      - {name: walker_ci_high, description: "{{ doc('walker_ci_high') }}"}
      - {name: mean_difference, description: "{{ doc('mean_difference') }}"}
      - {name: difference_ci_low, description: "{{ doc('difference_ci_low') }}"}
      - {name: difference_ci_high, description: "{{ doc('difference_ci_high') }}"}
      - {name: estimate, description: "{{ doc('estimate') }}"}
