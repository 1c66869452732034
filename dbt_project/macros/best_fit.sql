{# For each value of the columns `keys`, the row of `totals` whose grid point fits best. `total` is
   a sum of `score`, and the lowest grid_id wins a tie. #}
{% macro best_fit(totals, keys) -%}
    select distinct on ({{ keys }}) *
    from {{ totals }}
    order by {{ keys }}, total desc, grid_id asc
{%- endmacro %}
