# PEDNAV_DB and PEDNAV_STUDY choose the study, as they do for `pednav`. What a URL leaves out comes
# from the PG* variables and .pgpass.
pednav:
  target: |-
    {%- set server = '(?i)^postgres(ql)?(\\+\\w+)?://|(^|\\s)(host|dbname|service|user|password)\\s*=' -%}
    {{- 'postgres' if modules.re.search(server, env_var('PEDNAV_DB', '')) else 'duckdb' -}}
  outputs:
    duckdb:
      type: duckdb
      # The plugin loads the spatial extension from its wheel and attaches PEDNAV_DB under this
      # alias. The entry under `attach` only tells dbt the name.
      plugins:
        - module: pednav_db.warehouse.dbt_plugin
      attach:
        - {path: ":memory:", alias: pednav_file}
      # The plugin checks the extension's signature once a process, and turns this off again.
      config_options: {allow_unsigned_extensions: true}
      database: pednav_file
      schema: &schema "{{ env_var('PEDNAV_STUDY', '') or 'study' }}"
      threads: 2
    postgres:
      # dbt-postgres, with the address in PEDNAV_DB: see pednav_db/warehouse/dbt_profile.py.
      type: pednav
      schema: *schema
      threads: 2
