{# For each value of the columns `keys`, the row of `totals` whose grid point fits best. `total` is
   a sum of `score`, and the lowest grid_id wins a tie. #}
{% macro best_fit(totals, keys) -%}
    select distinct on ({{ keys }}) *
    from {{ totals }}
    order by {{ keys }}, total desc, grid_id asc
{%- endmacro %}

{# Whether two rows are of the same estimate, model, beta and sigma. #}
{% macro same_point(one, other) -%}
    {{ one }}.estimate = {{ other }}.estimate
    and {{ one }}.model = {{ other }}.model
    and {{ one }}.sigma = {{ other }}.sigma
    and coalesce({{ one }}.beta, -1) = coalesce({{ other }}.beta, -1)
{%- endmacro %}
