models:
  - name: street_flows
    description: >-
      One row per edge and direction that a path uses.
    data_tests:
      - holds:
          name: street_flows_is_consistent
          arguments:
            key: [flow_id]
    columns:
      - {name: flow_id, description: "Key: twice edge_id, plus 1 from target to source."}
      - {name: edge_id, description: "The edge."}
      - {name: from_node, description: "Where walkers enter."}
      - {name: to_node, description: "Where they leave."}
      - {name: name, description: "The name of the street."}
      - {name: n_passages, description: "Times that a path passes this way."}
      - {name: n_walkers, description: "{{ doc('n_walkers') }}"}
      - {name: geom, description: "The edge, drawn in the direction of travel."}
