models:
  - name: int_grid
    description: >-
      One row per grid point that enters a fit: an estimate, model, beta and sigma, unless it was
      simulated for fewer paths than the model's other points. `fit_id` numbers each estimate and
      model, and the lowest `grid_id` wins a tie.
  - name: int_floors
    description: >-
      One row per fit and probability floor, the least probability that a path is scored with.
      Every fit has its main floor; the distance and vector models have others too, which show how
      much the result depends on it.
  - name: int_probabilities
    description: >-
      One row per path and grid point, with the path's probability and distance bin. A path enters
      a fit only if it has the whole grid, so that every point is scored on the same paths.
  - name: int_bin_totals
    description: >-
      One row per floor, distance bin and grid point: the log-likelihood of the bin's paths, as a
      sum of integer scores. Leaving a path out is then one exact subtraction.
  - name: int_held_out_paths
    description: >-
      One row per path, fit and floor: the path's score at the grid point that is best for the rest
      of its bin. DPF compares these leave-one-out scores.
  - name: int_held_out_walkers
    description: >-
      One row per fit and walker: the score of their paths at the grid point that is best for
      everyone else. Models are ranked on it, so it counts only paths that all of them simulated.
  - name: int_fits
    description: >-
      One row per fit, floor and distance bin (null: all bins together), with the best grid point,
      its log-likelihood and the leave-one-out log-likelihood. The marts of fits select from it.
  - name: int_walker_verdicts
    description: >-
      One row per estimate, floor, walker and distance bin (null: all): how many of their paths
      favour the vector model over the distance model, and by how much in all. Intervals over
      walkers start from it.
  - name: int_pruned
    description: One row per grid point and bin in which that point was pruned, and so does not count.
  - name: int_half_samples
    description: >-
      One row per estimate and half of the walkers, of 63 balanced halves: DPF with both models
      fitted again. The interval of dpf_overall rests on their spread.
  - name: int_dpf
    description: >-
      One row per estimate, floor and distance bin (null: all), with DPF and the mean difference in
      log-probability. Both have a jackknife interval over walkers, and DPF has Wilson's too.
