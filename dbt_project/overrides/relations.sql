{# dbt puts the name that it connected to before every table. Behind a pooler that is the name of
   the pool, which PostgreSQL takes for another database. #}
{% macro ref() %}
    {{ return(in_this_database(builtins.ref(*varargs, **kwargs))) }}
{% endmacro %}

{% macro source() %}
    {{ return(in_this_database(builtins.source(*varargs, **kwargs))) }}
{% endmacro %}

{# The steps, the report and `erase` look for the models under their own names, beside the study's
   other tables. So a team's project-wide +schema, +database and +alias do not apply to them. #}
{% macro generate_schema_name(custom_schema_name, node) -%}
    {{ var('pednav_study', target.schema) if node.package_name == 'pednav'
        else default__generate_schema_name(custom_schema_name, node) }}
{%- endmacro %}

{% macro generate_database_name(custom_database_name, node) -%}
    {{ target.database if node.package_name == 'pednav'
        else default__generate_database_name(custom_database_name, node) }}
{%- endmacro %}

{% macro generate_alias_name(custom_alias_name, node) -%}
    {{ node.name if node.package_name == 'pednav' and node.resource_type == 'model'
        else default__generate_alias_name(custom_alias_name, node) }}
{%- endmacro %}

{% macro in_this_database(relation) %}
    {% if execute and target.type == 'postgres' %}
        {{ return(relation.include(database=false).replace_path(database=none)) }}
    {% endif %}
    {{ return(relation) }}
{% endmacro %}
