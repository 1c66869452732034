{% macro is_straight(line) -%}
    st_npoints(st_simplify({{ line }}, {{ setting('straight_m') }})) <= 2
{%- endmacro %}

{# The straight-line distance between two rows that have x and y, perhaps after a prefix. #}
{% macro separation(one, other, prefix='') -%}
    {%- set east = '(' ~ one ~ '.' ~ prefix ~ 'x - ' ~ other ~ '.' ~ prefix ~ 'x)' -%}
    {%- set north = '(' ~ one ~ '.' ~ prefix ~ 'y - ' ~ other ~ '.' ~ prefix ~ 'y)' -%}
    sqrt({{ east }} * {{ east }} + {{ north }} * {{ north }})
{%- endmacro %}

{% macro study_srid() -%}
    {%- set query = "select value from " ~ study_table('study_state') ~ " where name = 'srid'" -%}
    {{ run_query(query)[0][0] | int }}
{%- endmacro %}

{# A computed line with the study's CRS in its type, which is how QGIS finds it. #}
{% macro typed_line(line) -%}
    {%- if execute and target.type == 'postgres' -%}
        ({{ line }})::geometry (linestring, {{ study_srid() }})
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

{# A straight line in the study's CRS. Each end is given as 'x, y'. #}
{% macro line_between(one, other) -%}
    {%- set line = 'st_makeline(st_point(' ~ one ~ '), st_point(' ~ other ~ '))' -%}
    {%- if execute and target.type == 'duckdb' -%}
        ({{ line }})::geometry ('EPSG:{{ study_srid() }}')
    {%- else -%}
        {{ typed_line(line) }}
    {%- endif -%}
{%- endmacro %}

{# A join of lines whose ends are both within a reach of each other, as a hash join on four cells.
   The rows have x, y, end_x, end_y and reach_m. One side lists each row under `cells_of_ends`, and
   the other under the 81 `cells_near_ends`. Cells of one point alone would pair nearly every two
   lines of a crowded district. #}
{% macro cells_of_ends(rows) -%}
    select
        *,
        floor(x / (reach_m + 1))::integer as cell_x,
        floor(y / (reach_m + 1))::integer as cell_y,
        floor(end_x / (reach_m + 1))::integer as cell_end_x,
        floor(end_y / (reach_m + 1))::integer as cell_end_y
    from {{ rows }}
{%- endmacro %}

{% macro cells_near_ends(rows) -%}
    select
        own.*,
        floor(own.x / (own.reach_m + 1))::integer + east.cells as cell_x,
        floor(own.y / (own.reach_m + 1))::integer + north.cells as cell_y,
        floor(own.end_x / (own.reach_m + 1))::integer + end_east.cells as cell_end_x,
        floor(own.end_y / (own.reach_m + 1))::integer + end_north.cells as cell_end_y
    from {{ rows }} as own
    cross join (values (-1), (0), (1)) as east (cells)
    cross join (values (-1), (0), (1)) as north (cells)
    cross join (values (-1), (0), (1)) as end_east (cells)
    cross join (values (-1), (0), (1)) as end_north (cells)
{%- endmacro %}

{% macro in_same_cells(one, other) -%}
    {%- for axis in ('x', 'y', 'end_x', 'end_y') -%}
        {{ one }}.cell_{{ axis }} = {{ other }}.cell_{{ axis }}{{ ' and ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}
