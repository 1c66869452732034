{# Built after every model named, so it exists only for a build that got that far.
   `pednav status` compares it with the study's inputs. #}
{% macro stamp_after(models) %}
    {% for model in models %}
        -- after {{ ref(model) }}
    {% endfor %}
    select * from {{ ref('int_inputs') }}
{% endmacro %}
