models:
  - name: path_steps
    description: >-
      One row per node of a path, in order.
    data_tests:
      - holds:
          name: path_steps_is_consistent
          arguments:
            key: [walk_id, seq]
    columns:
      - {name: walk_id, description: "{{ doc('walk_id') }}"}
      - {name: seq, description: "Position in the path, from 1."}
      - {name: node_id, description: "The node."}
      - {name: edge_id, description: "The edge to the next node; null at the destination."}
