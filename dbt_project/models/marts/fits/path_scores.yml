models:
  - name: path_scores
    description: >-
      One row per path, estimate and model: its leave-one-out score.
    data_tests:
      - holds:
          name: path_scores_is_consistent
          arguments:
            key: [walk_id, estimate, model]
    columns:
      - {name: walk_id, description: "{{ doc('walk_id') }}"}
      - {name: estimate, description: "{{ doc('estimate') }}"}
      - {name: model, description: "{{ doc('model') }}"}
      - name: beta
        description: "The beta that is best for the rest of its bin, if the model has one."
      - {name: sigma, description: "The sigma that is best for the rest of its bin."}
      - {name: log_probability, description: "Its floored log-probability there."}
