{# Before a run changes anything: stop it if it could not end well, or would harm others' work. #}
{% macro begin_run() %}
    {% set tables = [] %}
    {% for id in selected_resources if execute and id.startswith('model.pednav.') %}
        {% do tables.append(graph.nodes[id].name) %}
    {% endfor %}
    {% if tables and flags.WHICH in ('run', 'build') %}
        {% do refuse_other_builds() %}
        {% do refuse_if_busy() %}
        {% do refuse_unless_matched() %}
        {% do refuse_settings_as_vars() %}
        {% if target.type == 'postgres' %}
            {% do refuse_foreign_keys(tables) %}
            {% do run_query(lock_tables(tables, keep=false)) %}
            {% do warn_of_materialized_views(tables) %}
        {% endif %}
        -- Without their records, the tables of a run that is cut short count as unfinished.
        delete from {{ study_table('built_from') }}
        where result in (select unnest({{ text_array(tables) }}));
        {{ 'commit;' if target.type == 'postgres' }}
    {% endif %}
{% endmacro %}

{# A model that is recorded as built must be a whole table of the study, under its own name. A
   team's project outranks this one, so its settings can only be refused. #}
{% macro refuse_other_builds() %}
    {% for flag in ('empty', 'sample', 'favor_state') if invocation_args_dict.get(flag) %}
        {% do refuse('--' ~ flag | replace('_', '-') ~ " would fill the study's tables with other "
            ~ "rows than its own. Add --exclude package:pednav. Nothing has changed.") %}
    {% endfor %}
    {% for node in graph.nodes.values() if node.unique_id.startswith('model.pednav.') %}
        {% set is_inlined = 'staging' in node.fqn or 'ephemeral' in node.raw_code %}
        {% set allowed = ('table', 'ephemeral' if is_inlined else 'pednav_table') %}
        {% set place = (target.database, study_schema(), node.name) %}
        {% if node.config.materialized not in allowed %}
            {% do refuse('Your project sets +materialized: ' ~ node.config.materialized ~ ' for '
                ~ "pednav's models too, which must be tables. In dbt_project.yml, move that "
                ~ "setting under your own project's name. Nothing has changed.") %}
        {% elif (node.database, node.schema, node.alias) != place %}
            {% do refuse("Your project moves pednav's model " ~ node.name ~ ' to ' ~ node.schema
                ~ '.' ~ node.alias ~ ', where the study cannot find or erase it. Limit that '
                ~ 'setting or macro to your own models. Nothing has changed.') %}
        {% endif %}
    {% endfor %}
{% endmacro %}

{# `pednav` holds this lock while it writes, and for the dbt process that it starts itself. A plain
   run shares it for as long as each model takes. #}
{% macro refuse_if_busy() %}
    {% if execute and target.type == 'postgres' and not env_var('PEDNAV_HOLDS_LOCK', '') %}
        {% set key = local_md5('pednav ' ~ study_schema())[:7] | int(base=16) %}
        {% if not run_query('select pg_try_advisory_xact_lock_shared(' ~ key ~ ')')[0][0] %}
            {% do refuse('Another job is working on this study. Try again when it has ended.') %}
        {% endif %}
    {% endif %}
{% endmacro %}

{% macro refuse_unless_matched() %}
    {% set is_matched %}
        select 1 from {{ study_table('study_state') }}
        where name = 'match' and value not in ('stale', 'unfinished') and not exists (
            select 1 from {{ study_table('built_from') }} as lineage
            inner join {{ study_table('settings') }} as settings on lineage.input = settings.name
            where lineage.result = 'match' and lineage.number != settings.value
        )
    {% endset %}
    {% set is_study = adapter.get_relation(target.database, study_schema(), 'study_state') %}
    {% if is_study and not adapter.get_relation(target.database, study_schema(), 'built_from') %}
        {# A study of format 1, which the next `pednav` command migrates. #}
        {% do run_query('create table ' ~ study_table('built_from') ~ ' (result text not null, '
            ~ 'input text not null, number double precision, token text)') %}
    {% endif %}
    {% if not is_study or not run_query(is_matched) | length %}
        {% do refuse(
            "The study '" ~ study_schema() ~ "' has no matched walks. Run `pednav match` first"
            ~ ("." if is_study else ", or name the study's schema in the variable pednav_study.")
        ) %}
    {% endif %}
{% endmacro %}

{# The steps read the settings too, so dbt cannot have values of its own. A variable of a larger
   project may mean something else by the same name. #}
{% macro refuse_settings_as_vars() %}
    {% set names = run_query('select name from ' ~ study_table('settings')).columns[0] | list %}
    {% for name in names + ['timezone'] %}
        {% set advice = name ~ ' is a setting of the study, which a dbt variable does not change. '
            ~ 'Run `pednav settings ' ~ name ~ '=VALUE`, and then what it names next.' %}
        {% if name in invocation_args_dict.get('vars', {}) %}
            {% do refuse(advice) %}
        {% elif var(name, none) is not none %}
            {% do log(advice, true) %}
        {% endif %}
    {% endfor %}
{% endmacro %}

{# New rows replace the ones that a key points at, and may give its ids to other walks. #}
{% macro refuse_foreign_keys(tables) %}
    {% set query %}
        select string_agg(format('%I of %s', conname, conrelid::regclass), ', ')
        from pg_constraint where contype = 'f' and confrelid in ({{ existing(tables) }})
    {% endset %}
    {% set keys = run_query(query)[0][0] %}
    {% if keys %}
        {% do refuse('A foreign key cannot survive the rebuilding of its table: ' ~ keys
            ~ '. Drop it, and run the same command again. Nothing has changed.') %}
    {% endif %}
{% endmacro %}

{% macro warn_of_materialized_views(tables) %}
    {% set query %}
        with recursive users (oid) as (
            {{ existing(tables) }}
            union
            select ev_class from users
            inner join pg_depend on refobjid = users.oid and classid = 'pg_rewrite'::regclass
            inner join pg_rewrite on objid = pg_rewrite.oid
        )
        select string_agg(oid::regclass::text, ', ') from pg_class
        where relkind = 'm' and oid in (select oid from users)
    {% endset %}
    {% set views = run_query(query)[0][0] %}
    {% if views %}
        {% do log('These keep their old rows until `refresh materialized view`: ' ~ views, true) %}
    {% endif %}
{% endmacro %}

{# Waits a stated time for each table, and then names who is in the way. #}
{% macro lock_tables(tables, keep) %}
    do $$
    declare
        wait text := coalesce(nullif(current_setting('lock_timeout'), '0'), '10s');
        wanted regclass;
    begin
        perform set_config('lock_timeout', wait, true);
        for wanted in {{ existing(tables) }} loop
            begin
                execute format('lock table %s in access exclusive mode', wanted);
                {{ "raise sqlstate 'PN000';  -- which lets go of the lock" if not keep }}
            exception when sqlstate 'PN000' then null;
            end;
        end loop;
    exception when lock_not_available then
        raise exception 'Waited % for the table %, which an open transaction is using: %. %',
            wait, wanted, coalesce((
                select string_agg(distinct format(
                    'process %s (%s)', pid, concat_ws(', ', usename, nullif(application_name, ''))
                ), '; ')
                from pg_locks inner join pg_stat_activity using (pid)
                where relation = wanted and granted and pid != pg_backend_pid()
            ), 'it has just ended'), 'Let it end, and run the same command again.';
    end $$
{% endmacro %}

{% macro existing(tables) -%}
    select oid from pg_class
    where relnamespace = '{{ adapter.quote(study_schema()) }}'::regnamespace
        and relname = any({{ text_array(tables) }})
{%- endmacro %}

{% macro refuse(message) %}
    {% do exceptions.raise_database_error(message) %}
{% endmacro %}
