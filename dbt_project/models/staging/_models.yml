models:
  - name: stg_matches
    description: >-
      One row per walk or router route that the matcher returned, failures included. It adds the
      walker, trip and role of the trace to the match.
  - name: stg_probabilities
    description: >-
      One row per estimate, path, model, beta and sigma: the probability that the model draws the
      path. It puts hit shares and importance estimates in one shape, so that one fit serves both.
  - name: stg_pruned_sigmas
    description: >-
      One row per model, beta, sigma and bin that `pednav simulate --prune` left unfinished. It is
      empty for a study of an earlier format.
