models:
  - name: walk_outcomes
    description: >-
      One row per reject reason, and one for the walks that were kept.
    data_tests:
      - holds:
          name: walk_outcomes_is_consistent
          arguments:
            key: [outcome]
    columns:
      - {name: outcome, description: "`kept`, or a reject reason."}
      - {name: n_walks, description: "Number of walks."}
      - {name: n_fixes, description: "Their fixes."}
      - {name: median_quality, description: "Their median match quality."}
