models:
  - name: street_preferences
    description: >-
      One row per edge that a path or its shortest route uses: whether people walk there more or
      less than their shortest routes would put them.
    data_tests:
      - holds:
          name: street_preferences_is_consistent
          arguments:
            key: [edge_id]
    columns:
      - {name: edge_id, description: "Key."}
      - {name: name, description: "The name of the street."}
      - {name: n_passages, description: "Times that a path passes, in either direction."}
      - {name: n_if_shortest, description: "Times that it would, were every path shortest."}
      - {name: excess, description: "The first less the second."}
      - {name: ci_low, description: "Of the 95% interval over walkers; null under two of them."}
      - {name: ci_high, description: "Its other end."}
      - {name: n_seeking, description: "Walkers who pass more often than their shortest routes."}
      - {name: n_shunning, description: "Walkers who pass less often."}
      - name: verdict
        description: >-
          If q_value is at most 0.05: sought where the street is used more than the shortest routes
          would use it, and shunned where less. It does not show a taste for the street.
      - {name: geom, description: "The edge."}
      - {name: q_value, description: "Benjamini-Hochberg, over the streets that have an interval."}
