models:
  - name: missing_links
    description: >-
      One row per place where several walks leave the streets and rejoin them, either way round.
      The map may lack a path there.
    data_tests:
      - holds:
          name: missing_links_is_consistent
          arguments:
            condition: n_walkers between 1 and n_walks
    columns:
      - {name: link_id, description: "Key; 1 has the most walks."}
      - {name: n_walks, description: "Walks with both ends of a gap near those of geom."}
      - {name: n_walkers, description: "Distinct walkers of those walks."}
      - {name: length_m, description: "Length of geom, in metres."}
      - name: geom
        description: "A straight line between the two places on the streets, not the way walked."
