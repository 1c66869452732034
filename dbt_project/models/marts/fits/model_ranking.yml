models:
  - name: model_ranking
    description: >-
      One row per estimate and model, ranked on held-out walkers. Empty with fewer than two
      walkers.
    data_tests:
      - holds:
          name: model_ranking_is_consistent
          arguments:
            key: [estimate, model]
            condition: gap >= -1e-9
    columns:
      - {name: estimate, description: "{{ doc('estimate') }}"}
      - {name: rank, description: "1 is best."}
      - {name: model, description: "{{ doc('model') }}"}
      - {name: beta, description: "{{ doc('beta') }}"}
      - {name: sigma, description: "{{ doc('sigma') }}"}
      - {name: n_paths, description: "Paths that every model has simulated."}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
      - name: mean_log_probability
        description: "Mean over paths, each scored at the sigma and beta best for the other walkers."
      - {name: gap, description: "How far that is below the best model."}
      - {name: gap_ci_low, description: "Lower end of the 95% interval over walkers for gap."}
      - {name: gap_ci_high, description: "Upper end of that interval."}
