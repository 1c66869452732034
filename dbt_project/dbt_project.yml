name: pednav
profile: pednav
require-dbt-version: ">=1.11.0,<1.12.0"

flags:
  send_anonymous_usage_stats: false
  skip_nodes_if_on_run_start_fails: true

macro-paths: [macros, overrides]
on-run-start: "{{ begin_run() }}"

# Models tagged `paths` need matched walks; those tagged `fits` also use the simulations.
models:
  pednav:
    +materialized: pednav_table
    +pre-hook: ["{{ prepare_session() }}", "{{ refuse_if_busy() }}{{ record_lineage() }}"]
    +post-hook: "{{ analyze() }}"
    staging:
      # A DuckDB view would remember the name that the file had in dbt's session.
      +materialized: ephemeral
    intermediate:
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
      # Built with the fits, but due only once `pednav estimate` has run.
      weights:
        +tags: fits
