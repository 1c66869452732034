models:
  - name: likelihood_curves
    description: >-
      One row per estimate, model, bin, beta and sigma: the log-likelihood there, and whether it
      rests on a sample because `pednav simulate --prune` dropped that sigma.
    columns:
      - {name: estimate, description: "{{ doc('estimate') }}"}
      - {name: model, description: "The route model."}
      - {name: bin_m, description: "Lower bound of the bin of straight-line distance."}
      - {name: beta, description: "Null for a model without that parameter."}
      - {name: sigma, description: "Spread of the log-normal noise on costs."}
      - {name: log_likelihood, description: "Of all the bin's paths; an estimate if is_sampled."}
      - {name: n_paths, description: "{{ doc('n_paths') }}"}
      - {name: n_simulated, description: "Those of them that were simulated at this sigma."}
      - {name: is_sampled, description: "Whether that is only some of them."}
