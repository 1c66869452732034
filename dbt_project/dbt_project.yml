name: pednav
profile: pednav
require-dbt-version: ">=1.11.0,<1.12.0"

flags:
  send_anonymous_usage_stats: false

# Models tagged `paths` need matched walks; those tagged `fits` also use the simulations.
models:
  pednav:
    +materialized: table
    +pre-hook: "{{ prepare_session() }}"
    +post-hook: "{{ analyze() }}"
    staging:
      # A DuckDB view would remember the name that the file had in dbt's session.
      +materialized: ephemeral
    intermediate:
      int_inputs:
        +tags: [paths, fits]
      paths:
        +tags: paths
      fits:
        +tags: fits
    marts:
      +persist_docs: {relation: true, columns: true}
      paths:
        +tags: paths
      fits:
        +tags: fits
