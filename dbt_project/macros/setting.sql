{# A threshold of the study, as it stood when this run began. #}
{% macro setting(name) -%}
    (select number from {{ ref('int_inputs') }} where name = '{{ name }}')
{%- endmacro %}

{# The lower edge of the bin that holds a distance. #}
{% macro bin_of(metres) -%}
    (floor({{ metres }} / {{ setting('bin_m') }}) * {{ setting('bin_m') }})::integer
{%- endmacro %}
