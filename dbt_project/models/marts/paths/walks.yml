models:
  - name: walks
    description: >-
      One row per walk, kept or not.
    data_tests:
      - holds:
          name: walks_is_consistent
          arguments:
            key: [walk_id]
    columns:
      - {name: walk_id, description: "Key."}
      - {name: walker_id, description: "{{ doc('walker_id') }}"}
      - {name: trip, description: "The label in the input."}
      - {name: reject_reason, description: "Why the walk is not a path; null if it is one."}
      - {name: started_at, description: "Time of its first fix."}
      - {name: ended_at, description: "Time of its last fix."}
      - {name: n_fixes, description: "Its fixes."}
      - {name: n_dropped, description: "Fixes left out as repeats or outliers."}
      - {name: noise_m, description: "GPS error estimated from its fixes, in metres."}
      - {name: quality, description: "How well it fits the streets, from 0 to 1."}
      - {name: matched_m, description: "Length of geom, in metres."}
      - {name: trace_id, description: "The trace it was cut from; joins to fixes."}
      - {name: geom, description: "The matched line on the real streets; null if matching failed."}
      - name: is_whole
        description: >-
          False for a piece of a walk that left the streets or has a hole in its fixes, so that its
          ends are not the walker's. Null for matches of format 1.
      - {name: hour, description: "Local hour in which it began, 0 to 23; null without times."}
      - {name: weekday, description: "Local day on which it began: 1 is Monday, and 7 Sunday."}
      - name: admitted_by
        description: >-
          What made it count as walking: the input's `label` of its mode, or its `speed`. Null for a
          ride, a pause, a line with neither a mode nor times, and matches before format 4.
      - name: is_between_rides
        description: "Whether a ride runs into it and another out of it. Null before format 4."
