models:
  - name: importance_model_fits
    description: >-
      As model_fits, by importance sampling.
    data_tests:
      - holds:
          name: importance_model_fits_is_consistent
          arguments:
            key: [bin_m, model]
    columns:
      - {name: bin_m, description: "{{ doc('fit_bin_m') }}"}
      - {name: model, description: "{{ doc('model') }}"}
      - {name: sigma, description: "{{ doc('sigma') }}"}
      - {name: log_likelihood, description: "{{ doc('log_likelihood') }}"}
      - {name: beta, description: "{{ doc('beta') }}"}
      - {name: held_out_log_likelihood, description: "{{ doc('held_out_log_likelihood') }}"}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: at_grid_end, description: "{{ doc('at_grid_end') }}"}
      - {name: estimate, description: "{{ doc('estimate') }}"}
