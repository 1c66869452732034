{% macro has_enough_passages(forward, backward) -%}
    {{ forward }} + {{ backward }} >= {{ setting('pair_passages') }}
    and least({{ forward }}, {{ backward }}) >= {{ setting('pair_each_way') }}
{%- endmacro %}
