{# dbt's own drops the old table with `cascade`, and with it other people's views. This one builds a
   draft, and then either swaps it in or, if anyone has attached something, refills the old table.
   It has a name of its own, as a package may not replace dbt's. #}
{% materialization pednav_table, adapter='postgres' %}
    {% set table = in_this_database(this.incorporate(type='table')) %}
    {% set draft = make_intermediate_relation(table) %}
    {{ run_hooks(pre_hooks, inside_transaction=false) }}
    {{ run_hooks(pre_hooks, inside_transaction=true) }}

    {% call statement('main') %}
        drop table if exists {{ draft }};
        {{ get_create_table_as_sql(false, draft, sql) }}
    {% endcall %}
    {% set is_kept = run_query(has_attachments(table, draft)) | length > 0 %}
    {% do create_indexes(draft) if not is_kept %}
    {% call statement('replace') %}
        {{ lock_tables([table.identifier], keep=true) }};
        {% if is_kept %}
            {{ refill(table, draft) }};
        {% else %}
            drop table if exists {{ table }};
            alter table {{ draft }} rename to {{ adapter.quote(table.identifier) }};
        {% endif %}
        {{ comments(table) }}
    {% endcall %}

    {{ run_hooks(post_hooks, inside_transaction=true) }}
    {% do apply_grants(table, config.get('grants'), should_revoke=is_kept) %}
    {{ adapter.commit() }}
    {{ run_hooks(post_hooks, inside_transaction=false) }}
    {{ return({'relations': [this.incorporate(type='table')]}) }}
{% endmaterialization %}

{# DuckDB replaces a table in one statement. dbt's own way takes eight, and on a small study each
   costs more than the model's query. #}
{% materialization pednav_table, adapter='duckdb' %}
    {% set table, earlier = this.incorporate(type='table'), load_cached_relation(this) %}
    {{ run_hooks(pre_hooks, inside_transaction=false) }}
    {{ run_hooks(pre_hooks, inside_transaction=true) }}
    {% call statement('main') %}
        {{ 'drop view ' ~ table ~ ';' if earlier and earlier.is_view }}
        create or replace table {{ table }} as (
            {{ sql }}
        );
        {{ comments(table) }}
    {% endcall %}
    {{ run_hooks(post_hooks, inside_transaction=true) }}
    {{ adapter.commit() }}
    {{ run_hooks(post_hooks, inside_transaction=false) }}
    {{ return({'relations': [table]}) }}
{% endmaterialization %}

{# What `persist_docs` writes, without a round trip to the database for it. #}
{% macro comments(table) %}
    {% if config.persist_relation_docs() %}
        comment on table {{ table }} is '{{ model.description | replace("'", "''") }}';
    {% endif %}
    {% for name, column in model.columns.items() if config.persist_column_docs() %}
        comment on column {{ table }}.{{ adapter.quote(name) }}
        is '{{ column.description | replace("'", "''") }}';
    {% endfor %}
{% endmacro %}

{# A view, function, index, trigger, policy or grant that the draft lacks. dbt names its own indexes
   by a hash. #}
{% macro has_attachments(table, draft) %}
    select 1 from pg_class as old, pg_class as draft
    where old.oid = to_regclass('{{ table }}') and draft.oid = '{{ draft }}'::regclass and (
        old.relacl::text is distinct from draft.relacl::text
        or old.relowner != draft.relowner
        or old.relrowsecurity
        or exists (select 1 from pg_attribute where attrelid = old.oid and attacl is not null)
        or exists (
            select 1 from pg_depend
            where refobjid in (old.oid, old.reltype) and deptype != 'i' and not exists (
                select 1 from pg_class
                where classid = 'pg_class'::regclass and oid = objid and relname ~ '^[0-9a-f]{32}$'
            )
        )
    )
{% endmacro %}

{% macro refill(table, draft) %}
    do $$
    declare
        change text;
        detail text;
    begin
        truncate {{ table }};
        for change in
            with columns as (
                select attrelid, attnum, attname, format_type(atttypid, atttypmod) as kind
                from pg_attribute where attnum > 0 and not attisdropped
            )
            select case
                when fresh.kind is null then format('drop column %I', attname)
                when kept.kind is null then format('add column %I %s', attname, fresh.kind)
                else format('alter column %I type %s using null', attname, fresh.kind)
            end
            from (select * from columns where attrelid = '{{ table }}'::regclass) as kept
            full join (select * from columns where attrelid = '{{ draft }}'::regclass) as fresh
                using (attname)
            where kept.kind is distinct from fresh.kind
            order by fresh.attnum
        loop
            execute 'alter table {{ table }} ' || change;
        end loop;
        execute (
            select format(
                'insert into {{ table }} (%s) table {{ draft }}',
                string_agg(quote_ident(attname), ', ' order by attnum)
            )
            from pg_attribute where attrelid = '{{ draft }}'::regclass and attnum > 0
        );
        drop table {{ draft }};
    exception when feature_not_supported or dependent_objects_still_exist then
        get stacked diagnostics detail = pg_exception_detail;
        raise exception 'The table {{ table.identifier }} is as it was: it cannot %, as %. %',
            coalesce(change, 'be refilled'), coalesce(nullif(detail, ''), sqlerrm),
            'Drop that, run the same command again, and then create it again.';
    end $$
{% endmacro %}
