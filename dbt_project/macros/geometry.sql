{% macro is_straight(line) -%}
    st_npoints(st_simplify({{ line }}, {{ setting('straight_m') }})) <= 2
{%- endmacro %}

{# The straight-line distance between two rows that have x and y. #}
{% macro separation(one, other) -%}
    sqrt(({{ one }}.x - {{ other }}.x) * ({{ one }}.x - {{ other }}.x)
        + ({{ one }}.y - {{ other }}.y) * ({{ one }}.y - {{ other }}.y))
{%- endmacro %}

{# A computed line with the study's CRS in its type, which is how QGIS finds it. #}
{% macro typed_line(line) -%}
    {%- set state = source('study', 'study_state') -%}
    {%- if execute and target.type == 'postgres' -%}
        {%- set srid = run_query("select value from " ~ state ~ " where name = 'srid'")[0][0] -%}
        ({{ line }})::geometry (linestring, {{ srid | int }})
    {%- else -%}
        {{ line }}
    {%- endif -%}
{%- endmacro %}

{# The farthest that a vertex of either line lies from the other line. #}
{% macro hausdorff(one, other) -%}
    {%- if target.type == 'postgres' -%}
        st_hausdorffdistance({{ one }}, {{ other }})
    {%- else -%}
        greatest(
            list_max([st_distance(v.geom, {{ other }}) for v in st_dump(st_points({{ one }}))]),
            list_max([st_distance(v.geom, {{ one }}) for v in st_dump(st_points({{ other }}))])
        )
    {%- endif -%}
{%- endmacro %}

{# A unique key and perhaps a spatial index. DuckDB scans quickly without. #}
{% macro indexes(key, spatial=true) %}
    {% set wanted = [{'columns': key, 'unique': true}] %}
    {% do wanted.append({'columns': ['geom'], 'type': 'gist'}) if spatial %}
    {{ return(wanted if target.type == 'postgres' else []) }}
{% endmacro %}
