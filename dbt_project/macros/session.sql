{# PostGIS may live in a schema that is not on the role's search path. #}
{% macro prepare_session() %}
    {% if target.type == 'postgres' %}
        select
            set_config('search_path', concat_ws(', ', current_setting('search_path'), (
                select pg_extension.extnamespace::regnamespace::text
                from pg_extension
                where pg_extension.extname = 'postgis'
            )), true) as search_path,
            set_config('work_mem', '128MB', true) as work_mem,
            set_config('jit', 'off', true) as jit
    {% endif %}
{% endmacro %}

{# dbt-postgres never does this, and the next model would be planned blind. #}
{% macro analyze() %}
    {% if target.type == 'postgres' %} analyze {{ this }} {% endif %}
{% endmacro %}

{# `pednav` holds this lock while it writes, and for the dbt process that it starts itself. #}
{% macro refuse_if_busy() %}
    {% if execute and target.type == 'postgres' and not env_var('PEDNAV_HOLDS_LOCK', '') %}
        {% set key = local_md5('pednav ' ~ target.schema)[:7] | int(base=16) %}
        {% if not run_query('select pg_try_advisory_xact_lock_shared(' ~ key ~ ')')[0][0] %}
            {{ exceptions.raise_compiler_error(
                'Another job is working on this study. Try again when it has ended.'
            ) }}
        {% endif %}
    {% endif %}
{% endmacro %}

{% macro refuse_unless_matched(state) %}
    {% if execute %}
        {% set query = "select value from " ~ state ~ " where name = 'match'" %}
        {% set found = run_query(query) if load_relation(state) else [] %}
        {% if not found | length or found[0][0] in ('stale', 'unfinished') %}
            {{ exceptions.raise_compiler_error(
                "The study '" ~ target.schema ~ "' has no matched walks. Run `pednav match` first."
            ) }}
        {% endif %}
    {% endif %}
{% endmacro %}
