# PEDNAV_DB and PEDNAV_STUDY choose the study, as they do for `pednav`. What a URL leaves out comes
# from the PG* variables and .pgpass.
pednav:
  target: "{{ 'postgres' if modules.re.match('postgres(ql)?(\\\\+\\\\w+)?://', env_var('PEDNAV_DB', '')) else 'duckdb' }}"
  outputs:
    duckdb:
      type: duckdb
      # The plugin loads the spatial extension from its wheel and attaches PEDNAV_DB under this
      # alias. The entry under `attach` only tells dbt the name.
      plugins:
        - module: pednav_db.warehouse.dbt_plugin
      attach:
        - {path: ":memory:", alias: pednav_file}
      database: pednav_file
      schema: &schema "{{ env_var('PEDNAV_STUDY', '') or 'study' }}"
      threads: 2
    postgres:
      type: postgres
      schema: *schema
      threads: 2
      # dbt renders each value alone and has no URL parser. So each value finds its own part, in
      # the query or else before it, and undoes the percent-encoding.
      host: |-
        {%- set url = env_var('PEDNAV_DB') -%}
        {%- set found = modules.re.findall('[?&]host=([^&]*)', url)
          or modules.re.findall('://(?:[^/?]*@|[^:/?]*:(?![0-9]+/).*@|)\\[?((?<=\\[)[^]]*|[^:/?]*)', url) -%}
        {{- modules.re.sub('%(?=[0-9a-fA-F]{2})', '\\\\x', (found + [''])[0].replace('\\', '%5c'))
          .encode().decode('unicode_escape').encode('latin-1').decode()
          or env_var('PGHOST', '') -}}
      dbname: |-
        {%- set url = env_var('PEDNAV_DB') -%}
        {%- set found = modules.re.findall('[?&]dbname=([^&]*)', url)
          or modules.re.findall('://(?:[^/?]*@|[^:/?]*:(?![0-9]+/).*@|)[^/?]*/?([^?]*)', url) -%}
        {{- modules.re.sub('%(?=[0-9a-fA-F]{2})', '\\\\x', (found + [''])[0].replace('\\', '%5c'))
          .encode().decode('unicode_escape').encode('latin-1').decode()
          or env_var('PGDATABASE', env_var('PGUSER', env_var('USER', ''))) -}}
      user: |-
        {%- set url = env_var('PEDNAV_DB') -%}
        {%- set found = modules.re.findall('[?&]user=([^&]*)', url)
          or modules.re.findall('://([^:/?]*)(?:@|:(?![0-9]+/).*@)', url) -%}
        {{- modules.re.sub('%(?=[0-9a-fA-F]{2})', '\\\\x', (found + [''])[0].replace('\\', '%5c'))
          .encode().decode('unicode_escape').encode('latin-1').decode()
          or env_var('PGUSER', '') -}}
      password: |-
        {%- set url = env_var('PEDNAV_DB') -%}
        {%- set found = modules.re.findall('[?&]password=([^&]*)', url)
          or modules.re.findall('://[^:/?]*:(?![0-9]+/)(.*)@', url) -%}
        {{- modules.re.sub('%(?=[0-9a-fA-F]{2})', '\\\\x', (found + [''])[0].replace('\\', '%5c'))
          .encode().decode('unicode_escape').encode('latin-1').decode()
          or env_var('PGPASSWORD', '') -}}
      sslrootcert: |-
        {%- set url = env_var('PEDNAV_DB') -%}
        {%- set found = modules.re.findall('[?&]sslrootcert=([^&]*)', url) -%}
        {{- modules.re.sub('%(?=[0-9a-fA-F]{2})', '\\\\x', (found + [''])[0].replace('\\', '%5c'))
          .encode().decode('unicode_escape').encode('latin-1').decode()
          or env_var('PGSSLROOTCERT', '') -}}
      port: |-
        {{- ((modules.re.findall('[?&]port=([0-9]+)', env_var('PEDNAV_DB'))
          + modules.re.findall(':([0-9]+)(?:[/?][^@]*)?$', env_var('PEDNAV_DB'))
          + [env_var('PGPORT', '5432')])[0]) | int -}}
      sslmode: |-
        {{- (modules.re.findall('[?&]sslmode=([a-z-]+)', env_var('PEDNAV_DB')) + [''])[0] -}}
